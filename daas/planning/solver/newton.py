"""Moves all switching points of a recipe together, to the least cost that keeps every goal.

This is sequential quadratic programming on the shifts of the arcs. The multipliers of the goals'
times are the prices of time: one for each stretch between goals whose bounds are touched.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import Course
from daas.planning.prices import unit_price
from daas.planning.solver.arcs import arcs_of, write_recipe
from daas.planning.solver.driving import CURVE, FLOOR, LIMIT, drive
from daas.planning.solver.linearisation import headroom, linearise
from daas.planning.solver.quadratic import Program, minimise

ON_TIME = 1e-3  # s
ROWS_PER_ARC = 7
_SETTLED = 0.1  # of the charge for a phase: a smaller gain is not searched for
_STRAY = 0.02  # of its time, by which a step may take the run further from a goal
_LEEWAY = 2e-5  # s: an exact time is this wide, so that the program has an interior
_UNDER_THE_FLOOR = 2e-4  # m²/s² that a switch may go, since a descent allows a lower floor
_UNBREAKABLE = 1e4  # times the price of being early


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
    cap: float  # a speed not to exceed, for a plain cruise


@macro
def error_of(goal: np.void) -> float:
    return float(goal["time"] - min(max(goal["time"], goal["earliest"]), goal["latest"]))


@subroutine
def _add(rows: np.ndarray, n: int, first: int, by: tuple[float, float, float], most: float) -> int:
    size, row = max(abs(by[0]), abs(by[1]), abs(by[2])), rows[n]
    row["first"], row["bound"], row["cap"] = first, most / size, _UNBREAKABLE * rows[1]["cap"]
    row["by"][0], row["by"][1], row["by"][2] = by[0] / size, by[1] / size, by[2] / size
    return n + int(size > 1e-12 and most < 1e4 * size)


@subroutine
def _constraints(course: Course, work: Work, arcs: np.ndarray, goals: np.ndarray) -> int:
    """Write the rows of the program, and return their count."""
    rows, n = work.program.rows, 2 * len(goals)
    for index, goal in enumerate(goals):
        late, early, goal["error"] = rows[2 * index], rows[2 * index + 1], error_of(goal)
        late["by"][0], late["bound"] = 1.0, min(goal["latest"] - goal["time"], 1e5) + _LEEWAY
        early["by"][0], early["bound"] = -1.0, min(goal["time"] - goal["earliest"], 1e5) + _LEEWAY
        late["cap"] = goal["late_price"] / course.train.inertia
        early["cap"] = goal["early_price"] / course.train.inertia
    was_own = was_next = 0.0  # how the switching point before moves with its two arcs
    for index, arc in enumerate(arcs):
        own = next_ = 0.0
        n = _add(rows, n, index, (arc["opening"], 0.0, 0.0), arc["room"][0])
        n = _add(rows, n, index, (-arc["opening"], 0.0, 0.0), arc["room"][1])
        if index < len(arcs) - 1:
            after, piece, closing = arcs[index + 1], work.run[arc["last"]], arc["closing"]
            own, next_ = -closing / arc["jump"], after["opening"] / arc["jump"]
            n = _add(rows, n, index, (own, next_, 0.0), arc["travel"][0])
            n = _add(rows, n, index, (-own, -next_, 0.0), arc["travel"][1])
            if arc["jump"] > 0 and after["bound"] < LIMIT:  # a peak stays under the ceiling
                side = work.run[arc["last"] - int(arc["last"] > arc["first"])]
                room, falling = headroom(course.nodes, side["step"], piece)
                rate = arc["rate"] + falling
                n = _add(rows, n, index, (closing + rate * own, rate * next_, 0.0), room)
            if after["bound"] != FLOOR and arc["bound"] != CURVE:  # and any switch off the floor
                rate, room = arc["rate"], piece["room"][1] + _UNDER_THE_FLOOR
                n = _add(rows, n, index, (-closing - rate * own, -rate * next_, 0.0), room)
        shortening = (was_own, was_next - own, -next_) if index else (-own, -next_, 0.0)
        n = _add(rows, n, max(index - 1, 0), shortening, arc["end"] - arc["start"])
        was_own, was_next = own, next_
    return n


@macro
def _objective(x: np.ndarray, arcs: np.ndarray, damping: float, trust: float) -> bool:
    """Write it, with each negative stiffness taken `trust` times. Is it then convex?"""
    for here in x[: len(arcs) + 2]:
        here["gradient"], here["diagonal"], here["coupling"] = 0.0, 1e-9, 0.0
    pivot, convex = 1.0, True
    for index, arc in enumerate(arcs):
        here, x[index]["gradient"] = x[index], arc["gradient"]
        here["diagonal"] += (1 + damping) * arc["curvature"] + (1 - arc["opening"])
        if index < len(arcs) - 1:
            stiffness = arc["stiffness"] * (1.0 if arc["stiffness"] > 0 else trust)
            stiffness += (0.02 + damping) * arc["damping"]
            here["diagonal"] += stiffness * arc["closing"] ** 2
            x[index + 1]["diagonal"] += stiffness * arcs[index + 1]["opening"]
            x[index + 1]["coupling"] = -stiffness * arc["closing"] * arcs[index + 1]["opening"]
        pivot = here["diagonal"] - here["coupling"] ** 2 / pivot
        convex = convex and pivot > 0.3 * arc["curvature"] + 1e-10
    return convex


@macro
def _take_step(course: Course, program: Program, arcs: np.ndarray, goals: np.ndarray) -> float:
    """Read the shifts, and what they do to each goal. Returns the J that they should gain."""
    x, gain, inertia = program.unknowns, 0.0, course.train.inertia
    for index, arc in enumerate(arcs):
        shift = arc["shift"] = x[index]["value"]
        coupled = x[index]["coupling"] * x[max(index - 1, 0)]["value"]
        gain += inertia * shift * (x[index]["diagonal"] * shift / 2 + coupled)
    for index, goal in enumerate(goals):
        late, early = program.rows[2 * index], program.rows[2 * index + 1]
        goal["multiplier"] = inertia * (late["multiplier"] - early["multiplier"])
        goal["expected"] = late["excess"] - early["excess"]
    return gain


@macro
def _judge(course: Course, goals: np.ndarray, precision: float) -> tuple[float, bool, bool, float]:
    """The J that a trial's times are worth more than the best run's, by an exact penalty; whether
    each of the two keeps the times as well as the step could; and by how much that misses."""
    gained, landed, was_landed, miss = 0.0, True, True, 0.0
    for goal in goals:
        error, before, expected = error_of(goal), goal["error"], goal["expected"]
        most = goal["late_price"] if goal["multiplier"] > 0 else goal["early_price"]
        penalty = min(1.3 * abs(goal["multiplier"]) + 0.1 * unit_price(course.train), most)
        strays = abs(error) > abs(before) + _STRAY * goal["time"] + 0.5
        gained += -math.inf if strays else penalty * (abs(before) - abs(error))
        landed = landed and abs(error - expected) < precision + ON_TIME * abs(error)
        was_landed = was_landed and abs(before - expected) < precision + ON_TIME * abs(before)
        miss = max(miss, abs(expected))
    return gained, landed, was_landed, miss


@macro
def _reprice(course: Course, goals: np.ndarray) -> bool:
    """Take the step's prices. Were those that its curvatures came from not much higher?"""
    price, steady = 0.0, True
    for goal in goals[::-1]:
        price += goal["multiplier"]
        steady = steady and abs(goal["price"]) < 3 * (abs(price) + unit_price(course.train))
        goal["price"] = price
    return steady


@macro
def refine(
    course: Course, work: Work, entries: int, goals: np.ndarray, seeds: np.ndarray, effort: Effort
) -> tuple[int, float, int, int]:
    """Improve the first recipe. Returns its points, cost and entries, and the steps taken."""
    best, trial, enough = work.recipes[0], work.recipes[1], _SETTLED * course.charge
    points, cost = drive(course, best[:entries], effort.cap, goals, work.run)
    program, arcs, rows = work.program, work.arcs[:0], work.program.rows[:0]
    steps, settled, hopeless, damping, share, accepted = 0, 0, 0, 0.0, 1.0, True
    for steps in range(1, effort.steps + 1 if cost < math.inf else 0):
        if accepted:
            run, seeds = work.run[:points], seeds[: len(seeds) * (steps == 1)]
            arcs = work.arcs[: arcs_of(course, run, seeds, goals[-1]["price"], work.arcs)]
            if len(arcs) == 0:
                break
            linearise(course, run, arcs, goals, program.dense, False)
            rows = program.rows[: _constraints(course, work, arcs, goals)]
        for trust in (0.95, 0.5, -1.0):
            if _objective(program.unknowns, arcs, damping, trust):
                break
        minimise(
            program, len(arcs), len(goals), rows, 0.3 if effort.thorough and steps == 1 else 0.02
        )
        gain, written = (
            _take_step(course, program, arcs, goals),
            write_recipe(course, arcs, share, trial),
        )
        points, tried = drive(course, trial[:written], effort.cap, goals, work.run)
        gained, landed, was_landed, miss = _judge(course, goals, effort.precision)
        accepted = gained + cost - tried > -enough * (1.0 if landed and not was_landed else 0.1)
        # Damping inflates the multipliers of a step that has an error to mend.
        steady = (was_landed or (accepted and damping < 1)) and _reprice(course, goals)
        done = steady and gain < enough if effort.thorough else accepted or gain < enough
        settled = (settled + 1) * (done and (landed if accepted else was_landed))
        hopeless = (hopeless + 1) * (miss > effort.give_up)
        if accepted:
            for index in range(written):
                best[index] = trial[index]
            damping = damping / 3 if 4 * (gained + cost - tried) > gain > enough else damping + 0.5
            entries, cost, share = written, tried, min(2 * share, 1.0)
        else:
            damping, share = 3 * damping + 1, share / 2
        if settled > effort.thorough or hopeless > 2:
            break
    if not accepted:
        points, cost = drive(course, best[:entries], effort.cap, goals, work.run)
    return points, cost, entries, steps
