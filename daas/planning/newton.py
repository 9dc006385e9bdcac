"""Moves all switching points of a recipe together, to the least cost that keeps every goal.

This is sequential quadratic programming on the shifts of the arcs. The multipliers of the goals'
times are the prices of time: one for each stretch between goals whose bounds are touched.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.arcs import arcs_of, write_recipe
from daas.planning.course import COASTING, Course
from daas.planning.driving import CEILING, FLOOR, Start, drive
from daas.planning.linearisation import headroom, linearise
from daas.planning.prices import unit_price
from daas.planning.quadratic import Program, minimise

ON_TIME = 1e-3  # s
ROWS_PER_ARC = 7
_SETTLED = 0.1  # of the charge for a phase: a smaller gain is not searched for
_STRAY = 0.02  # of its time, by which a step may take the run further from a goal
_LEEWAY = 2e-5  # s: an exact time is this wide, so that the program has an interior
_UNDER_THE_FLOOR = 2e-4  # m²/s² that a switch may go, since a descent allows a lower floor
_LEAST_DAMPING = 0.02
_UNBREAKABLE = 1e4  # times the highest price of a goal


class Work(NamedTuple):
    """Memory for one haul's re-solves, so that they allocate nothing."""

    run: np.ndarray  # of PIECE
    arcs: np.ndarray  # of ARC
    recipes: np.ndarray  # two rows of ENTRY: the best so far, and a trial
    profile: np.ndarray  # of POINT
    program: Program


class Effort(NamedTuple):
    steps: int  # at most
    thorough: bool  # or else it is enough to land on the times
    precision: float  # s
    give_up: float  # s: a recipe that cannot come this near to a goal is of no interest


class Refined(NamedTuple):
    pieces: int
    entries: int
    cost: float
    steps: int


@macro
def error_of(goal: np.void) -> float:
    return float(goal["time"] - min(max(goal["time"], goal["earliest"]), goal["latest"]))


@subroutine
def _add(
    rows: np.ndarray, count: int, first: int, a: float, b: float, c: float, bound: float
) -> int:
    size = max(abs(a), abs(b), abs(c))
    if not (size > 1e-12 and bound < 1e4 * size):
        return count
    row = rows[count]
    row["first"], row["bound"], row["cap"] = first, bound / size, _UNBREAKABLE * rows[1]["cap"]
    row["by"][0], row["by"][1], row["by"][2] = a / size, b / size, c / size
    return count + 1


@subroutine
def _constrain(course: Course, work: Work, count: int, goals: np.ndarray) -> int:
    """Write the rows of the program, and return their count."""
    rows, arcs, n = work.program.rows, work.arcs, 2 * len(goals)
    for index, goal in enumerate(goals):
        late, early = rows[2 * index], rows[2 * index + 1]
        goal["error"] = error_of(goal)
        late["by"][0], late["bound"] = 1.0, min(goal["latest"] - goal["time"], 1e5) + _LEEWAY
        early["by"][0], early["bound"] = -1.0, min(goal["time"] - goal["earliest"], 1e5) + _LEEWAY
        late["cap"] = goal["late_price"] / course.train.inertia
        early["cap"] = goal["early_price"] / course.train.inertia
    was_own = was_next = 0.0  # how the switching point before moves with its two arcs
    for index in range(count):
        arc, own, next_ = arcs[index], 0.0, 0.0
        n = _add(rows, n, index, arc["opening"], 0.0, 0.0, arc["room"][0])
        n = _add(rows, n, index, -arc["opening"], 0.0, 0.0, arc["room"][1])
        if index < count - 1:
            following, piece = arcs[index + 1], work.run[arc["last"]]
            own, next_ = -arc["closing"] / arc["jump"], following["opening"] / arc["jump"]
            n = _add(rows, n, index, own, next_, 0.0, arc["travel"][0])
            n = _add(rows, n, index, -own, -next_, 0.0, arc["travel"][1])
            if arc["jump"] > 0 and following["bound"] != CEILING:  # a peak, under the ceiling
                side = work.run[arc["last"] - int(arc["last"] > arc["first"])]
                room, falling = headroom(course.nodes, side["step"], piece)
                rate = arc["rate"] + falling
                n = _add(rows, n, index, arc["closing"] + rate * own, rate * next_, 0.0, room)
            if following["bound"] != FLOOR and not (
                arc["bound"] == CEILING and arc["control"] < COASTING
            ):
                rate, room = arc["rate"], piece["room"][1] + _UNDER_THE_FLOOR
                n = _add(rows, n, index, -arc["closing"] - rate * own, -rate * next_, 0.0, room)
        length = arc["end"] - arc["start"]
        if index == 0:
            n = _add(rows, n, 0, -own, -next_, 0.0, length)
        else:
            n = _add(rows, n, index - 1, was_own, was_next - own, -next_, length)
        was_own, was_next = own, next_
    return n


@macro
def _convex(x: np.ndarray, arcs: np.ndarray, count: int, damping: float, trust: float) -> bool:
    """Write the objective, with each negative stiffness taken `trust` times. Is it then convex?"""
    for unknown in x[: count + 2]:
        unknown["diagonal"], unknown["coupling"] = 1e-9, 0.0
    pivot = 1.0
    for index in range(count):
        arc, here = arcs[index], x[index]
        here["gradient"] = arc["gradient"]
        here["diagonal"] += (1 + damping) * arc["curvature"] + (1 - arc["opening"])
        if index < count - 1:
            stiffness = arc["stiffness"] * (1.0 if arc["stiffness"] > 0 else trust)
            stiffness += (_LEAST_DAMPING + damping) * arc["damping"]
            here["diagonal"] += stiffness * arc["closing"] ** 2
            x[index + 1]["diagonal"] += stiffness * arcs[index + 1]["opening"]
            x[index + 1]["coupling"] = -stiffness * arc["closing"] * arcs[index + 1]["opening"]
        pivot = here["diagonal"] - here["coupling"] ** 2 / pivot
        if trust > 0 and pivot < 0.3 * arc["curvature"] + 1e-10:
            return False
    return True


@subroutine
def _step(
    course: Course,
    work: Work,
    count: int,
    goals: np.ndarray,
    rows: int,
    damping: float,
    scale: float,
) -> float:
    """Find the shifts, and what they should do to each goal. Returns the J that they should gain."""
    program, arcs, inertia = work.program, work.arcs, course.train.inertia
    x, gain = program.unknowns, 0.0
    for trust in (0.95, 0.5, -1.0):
        if _convex(x, arcs, count, damping, trust):
            break
    minimise(program, count, len(goals), rows, scale)
    for index in range(count):
        shift = arcs[index]["shift"] = x[index]["value"]
        coupled = x[index]["coupling"] * x[max(index - 1, 0)]["value"]
        gain += inertia * shift * (x[index]["diagonal"] * shift / 2 + coupled)
    for index, goal in enumerate(goals):
        late, early = program.rows[2 * index], program.rows[2 * index + 1]
        goal["multiplier"] = inertia * (late["multiplier"] - early["multiplier"])
        goal["expected"] = late["excess"] - early["excess"]
    return gain


@macro
def _judge(course: Course, goals: np.ndarray, precision: float) -> tuple[float, bool, bool]:
    """The J that a trial's times are worth more than the best run's, by an exact penalty.

    And whether each of the two keeps the times as well as the step could.
    """
    gained, landed, was_landed = 0.0, True, True
    for goal in goals:
        error, before = error_of(goal), goal["error"]
        most = goal["late_price"] if goal["multiplier"] > 0 else goal["early_price"]
        penalty = min(1.3 * abs(goal["multiplier"]) + 0.1 * unit_price(course.train), most)
        gained += penalty * (abs(before) - abs(error))
        if abs(error) > abs(before) + _STRAY * goal["time"] + 0.5:
            gained = -math.inf
        landed = landed and abs(error - goal["expected"]) < precision + ON_TIME * abs(error)
        was_landed = was_landed and abs(before - goal["expected"]) < precision + ON_TIME * abs(
            before
        )
    return gained, landed, was_landed


@macro
def _reprice(course: Course, goals: np.ndarray) -> bool:
    """Take the step's prices. Were those that its curvatures came from not much higher?"""
    price, steady = 0.0, True
    for index in range(len(goals) - 1, -1, -1):
        price += goals[index]["multiplier"]
        steady = steady and abs(goals[index]["price"]) < 3 * (abs(price) + unit_price(course.train))
        goals[index]["price"] = price
    return steady


@subroutine
def refine(
    course: Course,
    work: Work,
    start: Start,
    entries: int,
    goals: np.ndarray,
    seeds: np.ndarray,
    effort: Effort,
) -> Refined:
    """Improve the first recipe. Its run is left in the working memory."""
    best, trial, enough = work.recipes[0], work.recipes[1], _SETTLED * course.charge
    pieces, cost = drive(course, start, best[:entries], goals, work.run)
    count = rows = steps = settled = hopeless = 0
    damping, share, accepted = 0.0, 1.0, True
    for steps in range(1, effort.steps + 1 if cost < math.inf else 0):
        if accepted:
            count = arcs_of(work.run, pieces, seeds[: len(seeds) * (steps == 1)], work.arcs)
            if count == 0:
                break
            linearise(course, work.run, work.arcs, count, goals, work.program.dense, False)
            rows = _constrain(course, work, count, goals)
        scale = 0.3 if effort.thorough and steps == 1 else 0.02
        gain = _step(course, work, count, goals, rows, damping, scale)
        written = write_recipe(course, work.arcs, count, share, trial)
        pieces, tried = drive(course, start, trial[:written], goals, work.run)
        gained, landed, was_landed = _judge(course, goals, effort.precision)
        gained += cost - tried
        accepted = gained > -enough * (1.0 if landed and not was_landed else 0.1)
        landed = landed if accepted else was_landed
        # Damping inflates the multipliers of a step that has an error to mend.
        steady = (was_landed or (accepted and damping < 1)) and _reprice(course, goals)
        done = (
            landed
            and (steady or not effort.thorough)
            and (gain < enough or (accepted and not effort.thorough))
        )
        settled, beyond = (settled + 1) * done, False
        for goal in goals:
            beyond = beyond or abs(goal["expected"]) > effort.give_up
        hopeless = (hopeless + 1) * beyond
        if accepted:
            for index in range(written):
                best[index] = trial[index]
            entries, cost, share = written, tried, min(2 * share, 1.0)
            damping = damping / 3 if gained > gain / 4 and gain > enough else damping + 0.5
        else:
            damping, share = 3 * damping + 1, share / 2
        if settled > effort.thorough or hopeless > 2:
            break
    if not accepted:
        pieces, cost = drive(course, start, best[:entries], goals, work.run)
    return Refined(pieces, entries, cost, steps)
