"""Reads a recipe off the table, at one of the table's prices for each stretch.

Taking the best control at every step would chatter, so a control stays until the regret of keeping
it adds up to the charge for a phase. How long before a braking curve the electric brake best comes
on is finer than the table can tell, and is left to the Newton step.
"""

import math

import numpy as np

from daas.jit import direct, kernel, macro
from daas.model.physics import resistance, track_of
from daas.planning.course import BRAKING, COASTING, HOLDING, Course, step_at
from daas.planning.haul import CRAWL
from daas.planning.motion import move, outlay
from daas.planning.table import Table, level_cell, speed_cell

_PER_LOOK = 14.0  # m/s: a faster train passes one more step between two looks at the table
_BRIEF = 10.0  # s: a shorter hold was only on the way to the next control
_MOST_PATIENCE = 16  # charges; hills in a row also make controls take turns
_BLUR = 1e-3  # of the price of its time: a hold that loses less may be as good as any

State = tuple[float, float, float]  # position, speed and store


@macro
def _value(
    course: Course, table: Table, knot: int, index: int, speed: float, stored: float
) -> float:
    """The cost to go from a node, between the table's speeds, levels of the store and masses."""
    masses, (levels, speeds) = table.masses, table.values.shape[3:]
    cell, w0, w1, w2, w3 = speed_cell(speed, course.nodes[index]["ceiling"], speeds)
    lower, _, fuller_share = level_cell(stored, course.train.capacity, levels)
    light = int(len(masses) > 2 and course.train.mass > masses[1])
    span = max(masses[min(light + 1, len(masses) - 1)] - masses[light], 1.0)
    heavier_share, total = (course.train.mass - masses[light]) / span * (len(masses) > 1), 0.0
    for heavier in range(min(len(masses), 2)):
        by_mass = heavier_share if heavier else 1 - heavier_share
        for fuller in range(min(levels, 2)):
            row = table.values[knot, light + heavier, index, lower + fuller, cell:]
            cubic = w0 * row[0] + w1 * row[1] + w2 * row[2] + w3 * row[3]
            total += by_mass * (fuller_share if fuller else 1 - fuller_share) * cubic
    return total


@macro
def _regret(
    course: Course, table: Table, knot: int, index: int, state: State, control: int
) -> tuple[float, int]:
    """How much more a control costs over one step than the best one, and which that is."""
    (position, speed, stored), node, price = state, course.nodes[index], table.prices[knot]
    if control == HOLDING:  # between cells, the cubic's slope errs by more than a hold can lose
        cells = (table.values.shape[-1] - 1) / node["ceiling"]
        speed = max(round(speed * cells), 1) / cells
    early = speed**2 < 0.9 * node["eased"]
    brakes = early and speed > CRAWL and (course.recovery > 0 or price < 0)
    holds = speed > CRAWL and (early or resistance(course.train, speed, track_of(node)) > 0)
    best, own, chosen = math.inf, math.inf, COASTING
    for rival in range(BRAKING if brakes else COASTING, course.strongest + 1):
        step = move(course, index, position, speed, rival)
        total, after = outlay(course, index, step, stored)
        total += _value(course, table, knot, index + 1, step.speed, after) + price * step.duration
        if rival == HOLDING:
            total = total - _BLUR * abs(price) * step.duration if holds else math.inf
        best, chosen = (total, rival) if total < best else (best, chosen)
        own = total if rival == control else own
    return own - best, chosen


@direct
@kernel
def roll_out(
    course: Course, table: Table, state: State, stretches: np.ndarray, recipe: np.ndarray
) -> int:
    """Write the recipe, and return its count of entries.

    Each row of `stretches` has its end, the index of its price, and a place for about when it ends.
    """
    nodes, (position, speed, stored) = course.nodes, state
    count, stretch, control, look, regret, time, patience = 0, 0, -2, 0, 0.0, 0.0, course.charge
    since = 0.0
    for index in range(step_at(nodes, position), len(nodes) - 1):
        ahead, stride = nodes[index + 1], 1 + int(speed / _PER_LOOK)
        curbed = ahead["ceiling"] < nodes[index]["limit"] and speed >= ahead["ceiling"]
        if count == 0 or (index >= look and not curbed):
            knot, look = int(stretches[stretch, 1]), index + stride
            loss, best = _regret(course, table, knot, index, (position, speed, stored), control)
            regret = regret + stride * loss if loss > 1e-6 * course.charge else 0.0
            # The way from traction to coasting, or back, leads through a hold, which may last.
            holds = count > 0 and control != HOLDING and (best - HOLDING) * (control - HOLDING) <= 0
            if (holds and regret > patience / 20) or (not regret <= patience and best != control):
                count -= control == HOLDING and count > 1 and time < since + _BRIEF
                # Controls that take turns are sliding along a blur in the table: put up with more.
                control, regret, since = HOLDING if holds else best, 0.0, time
                returns = count > 1 and recipe[count - 2]["control"] == control
                patience *= 2.0 if returns else 0.5
                patience = min(max(patience, course.charge), _MOST_PATIENCE * course.charge)
                entry, count = recipe[count], count + 1
                entry["control"], entry["effort"], entry["waits"] = control, 1.0, 0
        step = move(course, index, position, speed, control)
        stored, time = outlay(course, index, step, stored)[1], time + step.duration
        for stretch in range(stretch, len(stretches)):  # noqa: B020
            beyond = (ahead["position"] - stretches[stretch, 0]) / (ahead["position"] - position)
            stretches[stretch, 2] = time - beyond * step.duration
            if beyond < 0:
                break
        position, speed = ahead["position"], step.speed
        recipe[count - 1]["until"] = position if index < len(nodes) - 2 else math.inf
    return count
