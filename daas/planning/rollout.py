"""Reads a recipe off the table, at a price for each stretch.

That is always one of the table's own prices: a blend of two is the least cost of no real run.

Taking the best control at every step would chatter. Here a control stays until the regret of
keeping it adds up to the charge for a phase, and is then cut back to about where that regret began.
The control that lasts longest from there comes next.

How long before a braking curve the electric brake best comes on is finer than the table can
tell. That is left to the Newton step.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import kernel, macro, subroutine
from daas.model.physics import resistance, track_of
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, STEP, Course
from daas.planning.driving import Start, step_at
from daas.planning.haul import CRAWL
from daas.planning.motion import move, outlay, transit
from daas.planning.table import Table, level_cell, speed_cell

_PER_LOOK = 10.0  # m/s: a faster train passes one more step between two looks at the table
_BLUR = 1e-3  # of the price of its time: a hold that loses less may be as good as any


class _Slice(NamedTuple):
    """A price of the table up to a node, and the mass under the train's with the weight of the next."""

    knot: int
    until: int
    lighter: int
    heavier_share: float


class _Place(NamedTuple):
    step: int  # the one that comes next
    position: float
    speed: float
    stored: float


@macro
def _value(
    course: Course, table: Table, at: _Slice, index: int, speed: float, stored: float
) -> float:
    """The cost to go from the end of a step."""
    _, masses, _, levels, speeds = table.values.shape
    cell, w0, w1, w2, w3 = speed_cell(speed, course.nodes[index + 1]["ceiling"], speeds)
    lower, _, fuller_share = level_cell(stored, course.train.capacity, levels)
    total = 0.0
    for heavier in range(min(masses, 2)):
        by_mass = at.heavier_share if heavier else 1 - at.heavier_share
        for fuller in range(min(levels, 2)):
            weight = by_mass * (fuller_share if fuller else 1 - fuller_share)
            row = table.values[at.knot, at.lighter + heavier, index + 1, lower + fuller]
            total += weight * (
                w0 * row[cell] + w1 * row[cell + 1] + w2 * row[cell + 2] + w3 * row[cell + 3]
            )
    return total


@subroutine
def _advance(course: Course, place: _Place, control: int) -> tuple[_Place, float, float]:
    """One step of a control; the service brake follows the ceiling. Gives its time and cost too."""
    index, position, speed, stored = place
    ahead = course.nodes[index + 1]
    if control == SERVICE:
        step = transit(course, index, ahead["position"] - position, speed, ahead["ceiling"])
    else:
        step = move(course, index, position, speed, control)
    energy, stored = outlay(course, index, step, stored)
    return _Place(index + 1, ahead["position"], step.speed, stored), step.duration, energy


@macro
def _meets_curve(course: Course, place: _Place) -> bool:
    """Whether even coasting would take the train over a braking curve in this step."""
    ceiling = course.nodes[place.step + 1]["ceiling"]
    if ceiling >= course.nodes[place.step]["limit"] or place.speed**2 < ceiling**2 - 40:
        return False
    return bool(_advance(course, place, COASTING)[0].speed == ceiling)


@subroutine
def _regret(
    course: Course, table: Table, at: _Slice, place: _Place, control: int
) -> tuple[float, int]:
    """How much more a control costs over one step than the best one, and which that is."""
    node, price = course.nodes[place.step], table.prices[at.knot]
    early = place.speed**2 < 0.9 * node["eased"]
    brakes = early and place.speed > CRAWL and (course.recovery > 0 or price < 0)
    holds = early or resistance(course.train, place.speed, track_of(node)) > 0
    best, own, chosen = math.inf, math.inf, COASTING
    for rival in range(BRAKING if brakes else COASTING, course.strongest + 1):
        if rival == HOLDING and not holds:
            continue
        after, duration, energy = _advance(course, place, rival)
        total = energy + price * duration
        total += _value(course, table, at, place.step, after.speed, after.stored)
        if total < best:
            best, chosen = total, rival
        if rival == control:
            own = total
    return own - best, chosen


@macro
def _follow(
    course: Course, table: Table, at: _Slice, place: _Place, control: int, patience: float
) -> tuple[int, float]:
    """The last node up to which a control is worth keeping, and its regret so far."""
    nodes, cells, start = course.nodes, table.values.shape[-1] - 1, place.step
    reached, regret, forgiven = (place.step, 0.0), 0.0, 0.0
    for index in range(place.step, at.until):
        if _meets_curve(course, place):
            return index, forgiven + regret
        stride = 1 + int(place.speed / _PER_LOOK)
        if (index - start) % stride:
            place = _advance(course, place, control)[0]
            reached = (index + 1, reached[1]) if reached[0] == index else reached
            continue
        judged, ceiling = place.speed, nodes[index]["ceiling"]
        if control == HOLDING:  # between cells, the cubic's slope errs by more than a hold can lose
            judged = max(round(judged / ceiling * cells), 1) * ceiling / cells
        there = _Place(index, place.position, judged, place.stored)
        loss, _ = _regret(course, table, at, there, control)
        if control == HOLDING:
            loss -= _BLUR * abs(table.prices[at.knot]) * STEP / judged
        regret += stride * max(loss, 0.0)
        if not regret <= patience:
            break
        place = _advance(course, place, control)[0]
        if loss <= 1e-6 * course.charge:
            forgiven, regret = forgiven + regret, 0.0
        if regret <= (patience - course.charge) / 4:
            reached = (index + 1, forgiven + regret)
    return reached


@macro
def _next_phase(
    course: Course, table: Table, at: _Slice, place: _Place, spent: int, patience: float
) -> tuple[int, int]:
    """The control that lasts longest, other than the one just spent, and the node that it gets to."""
    control, furthest, least = COASTING, place.step, 0.0
    for rank in range(course.strongest + 1):
        rival = course.strongest + 1 - rank if rank else COASTING  # the order among equals
        if rank and rival == COASTING:
            rival = BRAKING
        if rival != spent:
            reached, regret = _follow(course, table, at, place, rival, patience)
            if reached > furthest or (reached == furthest > place.step and regret < least):
                control, furthest, least = rival, reached, regret
    if furthest > place.step:
        return control, furthest
    return _regret(course, table, at, place, control)[1], furthest + 1  # none lasts: one step


@kernel
def roll_out(
    course: Course,
    table: Table,
    start: Start,
    ends: np.ndarray,
    knots: np.ndarray,
    recipe: np.ndarray,
    times: np.ndarray,
) -> int:
    """Write the recipe that the table gives, and return its count of entries.

    Each stretch has its end, the index of its price, and a place for about when it ends.
    """
    nodes, masses, lighter, share = course.nodes, table.masses, 0, 0.0
    for knot in range(len(masses) - 1):
        if knot == 0 or masses[knot] <= course.train.mass:
            lighter = knot
            share = (course.train.mass - masses[knot]) / max(masses[knot + 1] - masses[knot], 1.0)
    place = _Place(step_at(nodes, start.position), start.position, start.speed, start.stored)
    count, control, until, patience, time, stretch = 0, SERVICE, place.step, course.charge, 0.0, 0
    for index in range(place.step, len(nodes) - 1):
        if index >= until and _meets_curve(course, place):
            control = SERVICE  # the entry before lasts down the curve
        elif index >= until:
            last = stretch
            for last in range(stretch, len(ends)):
                if last == len(ends) - 1 or knots[last + 1] != knots[stretch]:
                    break
            at = _Slice(knots[stretch], step_at(nodes, ends[last]) + 1, lighter, share)
            control, until = _next_phase(course, table, at, place, control, patience)
            # Controls that take turns are sliding along a blur in the table: put up with more.
            returns = count > 1 and recipe[count - 2]["control"] == control
            patience = 2 * patience if returns else max(patience / 2, course.charge)
        if count == 0 or control not in (SERVICE, recipe[count - 1]["control"]):
            entry, count = recipe[count], count + 1
            entry["control"] = COASTING if control == SERVICE else control
            entry["effort"], entry["waits"] = 1.0, 0
        before, (place, duration, _) = place.position, _advance(course, place, control)
        recipe[count - 1]["until"], time = place.position, time + duration
        for stretch in range(stretch, len(ends)):  # noqa: B020
            if ends[stretch] > place.position:
                break
            times[stretch] = time - duration * (place.position - ends[stretch]) / (
                place.position - before
            )
            if (
                stretch < len(ends) - 1
                and knots[stretch + 1] != knots[stretch]
                and index + 1 >= until
            ):
                control = SERVICE  # any control may follow at the new price
    recipe[count - 1]["until"] = math.inf
    return count
