"""Changes to the order of a run's controls that are worth a trial, read off its appraised arcs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daas.model.physics import notch_force
from daas.planning.course import BRAKING, COASTING, FIRST_NOTCH, HOLDING, Course
from daas.planning.haul import SHORTEST_PHASE
from daas.planning.recipe import Overlay
from daas.planning.solver.arcs import ARC
from daas.planning.solver.driving import FLOOR, LIMIT
from daas.planning.solver.naming import mode_of

_LONG_ENOUGH = 1.1 * SHORTEST_PHASE  # the Newton step changes a phase a little
_DOUBT = 2.0  # times which the loss of an arc may be overestimated


class Change(NamedTuple):
    gain: float  # J that it is expected to save
    arc: int
    key: tuple[object, ...]  # the same for much the same change
    overlays: tuple[Overlay, ...] = ()
    seed: tuple[float, int] | None = None  # the position and control of a new arc


class _Arc(NamedTuple):
    """Some fields of ARC, as Python's own numbers, which are several times faster to work with."""

    control: int
    bound: int
    effort: float
    start: float
    end: float
    duration: float
    jump: float
    offers: np.ndarray
    loss: float


_FIELDS = ARC[list(_Arc._fields)]


def _over(arc: _Arc, start: float, end: float) -> Overlay:
    return start, end, arc.control, arc.effort


def _removed(before: _Arc, arc: _Arc, after: _Arc) -> tuple[Overlay, ...]:
    """Share an arc's length between its neighbours, so that about the same work is done."""
    share = float(before is not after)  # that the arc before takes
    if share and after.bound < LIMIT and before.jump != -arc.jump:
        share = min(max(arc.jump / (before.jump + arc.jump), 0.0), 1.0)
    switch = arc.start + share * (arc.end - arc.start)
    return _over(before, arc.start, switch), _over(after, switch, arc.end)


def _resized(course: Course, arc: _Arc, after: _Arc) -> tuple[Overlay, ...]:
    """The same work, done in just over 3 s or at full effort."""
    control, effort = arc.control, arc.effort * arc.duration / _LONG_ENOUGH
    train, speed = course.train, (arc.end - arc.start) / arc.duration
    for notch in range(control - FIRST_NOTCH, 0, -1):  # a lower one, where that is enough
        ratio = notch_force(train, notch, speed) / max(notch_force(train, notch - 1, speed), 1.0)
        if effort * ratio > 1:
            break
        control, effort = control - 1, effort * ratio
    end = arc.start + speed * _LONG_ENOUGH * max(effort, 1.0)
    return (arc.start, end, control, min(effort, 1.0)), _over(after, end, max(end, arc.end))


def changes_of(
    course: Course, appraised: np.ndarray, under_way: int, charge: float, mending: bool
) -> Iterator[Change]:
    """Arcs to add and to remove, for the `charge` of a phase; or remedies for those under 3 s."""
    arcs = [arc for arc in map(_Arc._make, appraised.view(_FIELDS).tolist()) if arc.duration > 0]
    for index, arc in enumerate(arcs):
        for kind, (gain, at, new) in enumerate(() if mending else arc.offers.tolist()):
            if gain > charge - course.charge and (kind, new) == (2, BRAKING):
                pair = (at - 2, at, BRAKING, 1.0), (at, at + 10, COASTING, 1.0)
                yield Change(gain, index, (new, at), pair)
            elif gain > charge - course.charge:
                yield Change(gain, index, (new, round(at / 40)), seed=(at, int(new)))
        if index == len(arcs) - 1 or arc.bound >= LIMIT:
            continue
        before, after, control = arcs[index - 1 if index else 1], arcs[index + 1], arc.control
        if control < COASTING and min(before.control, after.control) < COASTING:
            continue  # it is only part of a phase
        key = (control, round(arc.start / 40), round(5 * arc.effort**0.5))
        short = 0.02 < arc.duration < SHORTEST_PHASE and (index or mode_of(control) != under_way)
        grown = arc.effort < 1 and arc.duration > 1.4 * _LONG_ENOUGH
        if grown or (short and mending and control not in (COASTING, HOLDING)):
            yield Change(3 * charge, index, (grown, *key), _resized(course, arc, after))
        idle = arc.loss < 2 * _DOUBT * charge and arc.bound != FLOOR
        if short if mending else idle and (index or (control <= HOLDING and arc.duration > 1)):
            gain = 2 * charge - (0.0 if mending else arc.loss / _DOUBT)
            yield Change(gain, index, ("remove", *key), _removed(before, arc, after))
        if short and mending and control != HOLDING:
            yield Change(charge, index, ("hold", *key), ((arc.start, arc.end, HOLDING, 1.0),))
