"""Reads a recipe off the table, for one price.

Taking the best control at every step would chatter. Here a control stays until the regret of
keeping it adds up to the charge for a phase, and is then cut back to where that regret began.
The control that lasts longest from there comes next.

How long before a braking curve the electric brake best comes on is finer than the table can
tell. That is the entry's `lead`, which is settled on the true dynamics.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import COASTING, Course
from daas.planning.driving import Run
from daas.planning.motion import Move, move, outlay, transit
from daas.planning.recipe import tidy, write
from daas.planning.table import Table, level_cell, speed_cell


class _Slice(NamedTuple):
    """Where a price and a mass lie in the table: the knot under each, and the next one's weight."""

    price: float
    cheaper: int
    dearer_share: float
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
            for dearer in range(2):
                row = table.values[at.cheaper + dearer, at.lighter + heavier, index, lower + fuller]
                cubic = (
                    w0 * row[cell] + w1 * row[cell + 1] + w2 * row[cell + 2] + w3 * row[cell + 3]
                )
                total += cubic * weight * (at.dearer_share if dearer else 1 - at.dearer_share)
    return total


@macro
def _on_curve(course: Course, index: int, coasted: Move) -> bool:
    """Whether coasting would take the train over a braking curve in this step."""
    return bool(coasted.speed == course.nodes[index + 1]["ceiling"] < course.nodes[index]["limit"])


@subroutine
def _follow(run: Run, table: Table, at: _Slice, start: _Place, control: int) -> _Place:
    """The last place up to which a control is worth keeping."""
    course, nodes = run.course, run.course.nodes
    _, speed, stored, time, _ = start
    reached, regret, forgiven = _Place(start.step, speed, stored, time, 0.0), 0.0, 0.0
    for index in range(start.step, len(nodes) - 1):
        position = max(nodes[index]["position"], run.position)
        best = own = math.inf
        chosen, left = Move(0.0, 0.0, 0.0), 0.0
        for rival in range(COASTING, course.strongest + 1):
            step = move(course, index, position, speed, rival)
            if rival == COASTING and _on_curve(course, index, step):
                return _Place(index, speed, stored, time, forgiven + regret)
            energy, after = outlay(course, step, stored)
            total = energy + at.price * step.duration
            total += _value(course, table, at, index + 1, step.speed, after)
            best = min(best, total)
            if rival == control:
                own, chosen, left = total, step, after
        speed, stored, time = chosen.speed, left, time + chosen.duration
        regret += own - best
        if regret > course.charge:
            break
        if own - best <= 1e-6 * course.charge:
            forgiven, regret = forgiven + regret, 0.0
            reached = _Place(index + 1, speed, stored, time, forgiven)
    return reached


@subroutine
def _brake(run: Run, start: _Place) -> _Place:
    """Follow a braking curve to its target."""
    course, (index, speed, stored, time, _) = run.course, start
    while True:
        ahead = course.nodes[index + 1]
        length = ahead["position"] - max(course.nodes[index]["position"], run.position)
        step = transit(course, index, length, speed, ahead["ceiling"])
        speed, stored, time = step.speed, outlay(course, step, stored)[1], time + step.duration
        index += 1
        if index == len(course.nodes) - 1 or ahead["ceiling"] >= ahead["limit"]:
            return _Place(index, speed, stored, time, 0.0)


@subroutine
def roll_out(run: Run, table: Table, price: float, recipe: np.ndarray) -> float:
    """Write the recipe that the table gives at a price. Returns its running time, roughly."""
    course, nodes, start = run.course, run.course.nodes, run.marks[run.first]
    cheaper, dearer_share = _between(table.prices, price)
    lighter, heavier_share = _between(table.masses, course.train.mass)
    at = _Slice(price, cheaper, dearer_share, lighter, heavier_share)
    place, count, spent = _Place(run.first, start["speed"], start["stored"], 0.0, 0.0), 0, -1
    while place.step < len(nodes) - 1:
        furthest, control = place, COASTING
        for rank in range(course.strongest - COASTING + 1):
            rival = course.strongest + 1 - rank if rank else COASTING  # the order among equals
            reached = place if rival == spent else _follow(run, table, at, place, rival)
            if reached.step > furthest.step or (
                reached.step == furthest.step > place.step and reached.regret < furthest.regret
            ):
                furthest, control = reached, rival
        spent, braking = control, furthest.step == place.step
        if braking:  # the entry before lasts down the curve
            furthest, spent = _brake(run, place), -1
        if count == 0 or not braking:
            write(recipe, count, control, 0.0)
            count += 1
        recipe[count - 1]["until"] = nodes[furthest.step]["position"]
        recipe[count - 1]["lead"] = 1.0 if braking else 0.0
        place = furthest
    recipe[count - 1]["until"] = math.inf
    tidy(recipe, run.position, nodes[-1]["position"])
    return place.time
