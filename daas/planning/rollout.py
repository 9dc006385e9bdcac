"""Reads a recipe off the table, for one price.

It is always one of the table's own prices: a blend of two is the least cost of no real run.

Taking the best control at every step would chatter. Here a control stays until the regret of
keeping it adds up to the charge for a phase, and is then cut back to about where that regret began.
The control that lasts longest from there comes next.

How long before a braking curve the electric brake best comes on is finer than the table can
tell. That is the entry's `lead`, which is settled on the true dynamics.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import resistance, track_of
from daas.planning.course import BRAKING, COASTING, HOLDING, Course
from daas.planning.driving import Run
from daas.planning.haul import CRAWL
from daas.planning.motion import move, outlay, transit
from daas.planning.recipe import tidy, write
from daas.planning.table import Table, level_cell, speed_cell


class _Slice(NamedTuple):
    """A price of the table, and the mass under the train's with the weight of the next."""

    price: float
    knot: int
    lighter: int
    heavier_share: float


class _Place(NamedTuple):
    step: int  # the one that comes next
    speed: float
    stored: float
    time: float
    regret: float


@macro
def _between(knots: np.ndarray, value: float) -> tuple[int, float]:
    knot = 0
    while knot < len(knots) - 2 and knots[knot + 1] <= value:
        knot += 1
    return knot, (value - knots[knot]) / (knots[knot + 1] - knots[knot]) if len(knots) > 1 else 0.0


@macro
def _value(
    course: Course, table: Table, at: _Slice, index: int, speed: float, stored: float
) -> float:
    _, masses, _, levels, speeds = table.values.shape
    cell, w0, w1, w2, w3 = speed_cell(speed, course.nodes[index]["ceiling"], speeds)
    lower, _, fuller_share = level_cell(stored, course.train.capacity, levels)
    total = 0.0
    for heavier in range(min(masses, 2)):
        by_mass = at.heavier_share if heavier else 1 - at.heavier_share
        for fuller in range(min(levels, 2)):
            weight = by_mass * (fuller_share if fuller else 1 - fuller_share)
            row = table.values[at.knot, at.lighter + heavier, index, lower + fuller]
            total += weight * (
                w0 * row[cell] + w1 * row[cell + 1] + w2 * row[cell + 2] + w3 * row[cell + 3]
            )
    return total


@macro
def _meets_curve(course: Course, index: int, position: float, speed: float) -> bool:
    """Whether even coasting would take the train over a braking curve in this step."""
    ceiling = course.nodes[index + 1]["ceiling"]
    if ceiling >= course.nodes[index]["limit"] or speed**2 < ceiling**2 - 40:
        return False
    return bool(move(course, index, position, speed, COASTING).speed == ceiling)


@subroutine
def _regret(
    course: Course,
    table: Table,
    at: _Slice,
    index: int,
    position: float,
    speed: float,
    stored: float,
    control: int,
) -> tuple[float, int]:
    """How much more a control costs over one step than the best one, and which that is."""
    node = course.nodes[index]
    # Near the electric brake's curve, all braking is left to the entry's lead.
    early = speed**2 < 0.9 * node["eased"]
    brakes = early and course.recovery > 0 and speed > CRAWL
    holds = early or resistance(course.train, speed, track_of(node)) > 0
    best, own, chosen = math.inf, math.inf, COASTING
    for rival in range(BRAKING if brakes else COASTING, course.strongest + 1):
        if rival == HOLDING and not holds:
            continue
        step = move(course, index, position, speed, rival)
        energy, after = outlay(course, index, step, stored)
        total = (
            energy
            + at.price * step.duration
            + _value(course, table, at, index + 1, step.speed, after)
        )
        if total < best:
            best, chosen = total, rival
        if rival == control:
            own = total
    return own - best, chosen


@subroutine
def _follow(
    run: Run, table: Table, at: _Slice, start: _Place, control: int, patience: float
) -> _Place:
    """The last place up to which a control is worth keeping."""
    course, nodes, cells = run.course, run.course.nodes, table.values.shape[-1] - 1
    _, speed, stored, time, _ = start
    reached, regret, forgiven = _Place(start.step, speed, stored, time, 0.0), 0.0, 0.0
    for index in range(start.step, len(nodes) - 1):
        position, ceiling = max(nodes[index]["position"], run.position), nodes[index]["ceiling"]
        if _meets_curve(course, index, position, speed):
            return _Place(index, speed, stored, time, forgiven + regret)
        judged = speed
        if control == HOLDING:  # between cells, the cubic's slope errs by more than a hold can lose
            judged = max(round(speed / ceiling * cells), 1) * ceiling / cells
        loss, _ = _regret(course, table, at, index, position, judged, stored, control)
        regret += loss
        if not regret <= patience:
            break
        step = move(course, index, position, speed, control)
        speed, stored, time = (
            step.speed,
            outlay(course, index, step, stored)[1],
            time + step.duration,
        )
        if loss <= 1e-6 * course.charge:
            forgiven, regret = forgiven + regret, 0.0
        if regret <= (patience - course.charge) / 4:
            reached = _Place(index + 1, speed, stored, time, forgiven + regret)
    return reached


@subroutine
def _brake(run: Run, start: _Place) -> _Place:
    """Follow a braking curve to its target."""
    course, (index, speed, stored, time, _) = run.course, start
    while True:
        ahead = course.nodes[index + 1]
        length = ahead["position"] - max(course.nodes[index]["position"], run.position)
        step = transit(course, index, length, speed, ahead["ceiling"])
        speed, stored, time = (
            step.speed,
            outlay(course, index, step, stored)[1],
            time + step.duration,
        )
        index += 1
        if index == len(course.nodes) - 1 or ahead["ceiling"] >= ahead["limit"]:
            return _Place(index, speed, stored, time, 0.0)


@subroutine
def _next_phase(
    run: Run, table: Table, at: _Slice, place: _Place, spent: int, patience: float
) -> tuple[_Place, int]:
    """The control that lasts longest, other than the one just spent, and where it gets to."""
    course, furthest, control = run.course, place, COASTING
    for rank in range(course.strongest + 1):
        rival = course.strongest + 1 - rank if rank else COASTING  # the order among equals
        if rank and rival == COASTING:
            rival = BRAKING
        reached = place if rival == spent else _follow(run, table, at, place, rival, patience)
        if reached.step > furthest.step or (
            reached.step == furthest.step > place.step and reached.regret < furthest.regret
        ):
            furthest, control = reached, rival
    if furthest.step > place.step:
        return furthest, control
    index, speed, stored, time, _ = place  # none lasts at all: take one step with the best
    position = max(course.nodes[index]["position"], run.position)
    _, control = _regret(course, table, at, index, position, speed, stored, control)
    step = move(course, index, position, speed, control)
    stored = outlay(course, index, step, stored)[1]
    return _Place(index + 1, step.speed, stored, time + step.duration, 0.0), control


@subroutine
def roll_out(run: Run, table: Table, knot: int, recipe: np.ndarray) -> float:
    """Write the recipe that the table gives at one of its prices. Returns its time, roughly."""
    course, nodes, start = run.course, run.course.nodes, run.marks[run.first]
    lighter, heavier_share = _between(table.masses, course.train.mass)
    at = _Slice(table.prices[knot], knot, lighter, heavier_share)
    place = _Place(run.first, start["speed"], start["stored"], 0.0, 0.0)
    count, control, patience = 0, -1, course.charge
    while place.step < len(nodes) - 1:
        position = max(nodes[place.step]["position"], run.position)
        if _meets_curve(course, place.step, position, place.speed):
            place, control = _brake(run, place), -1  # the entry before lasts down the curve
            if count == 0:
                write(recipe, 0, COASTING, 0.0)
                count = 1
        else:
            place, control = _next_phase(run, table, at, place, control, patience)
            # Controls that take turns are sliding along a blur in the table: put up with more.
            returns = count > 1 and recipe[count - 2]["control"] == control
            patience = 2 * patience if returns else max(patience / 2, course.charge)
            write(recipe, count, control, 0.0)
            count += 1
        recipe[count - 1]["until"] = nodes[place.step]["position"]
    recipe[count - 1]["until"] = math.inf
    tidy(recipe, run.position, nodes[-1]["position"])
    return place.time
