"""Changes to the order of a run's controls that are worth a trial, read off its appraised arcs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daas.model.physics import notch_force
from daas.planning.course import COASTING, FIRST_NOTCH, HOLDING, Course
from daas.planning.driving import CEILING, FLOOR
from daas.planning.haul import SHORTEST_PHASE
from daas.planning.naming import mode_of
from daas.planning.recipe import Overlay

_LONG_ENOUGH = 1.1 * SHORTEST_PHASE  # the Newton step changes a phase a little
_DOUBT = 2.0  # times which the loss of an arc may be overestimated
_FIELDS = ["control", "effort", "bound", "start", "end", "duration", "jump", "offers", "loss"]


class Arc(NamedTuple):
    control: int
    effort: float
    bound: int
    start: float
    end: float
    duration: float
    jump: float
    offers: np.ndarray
    loss: float

    def over(self, start: float, end: float) -> Overlay:
        return Overlay(start, end, self.control, self.effort)


class Change(NamedTuple):
    gain: float  # J that it is expected to save
    arc: int
    key: tuple[str, int, int]  # the same for much the same change
    overlays: tuple[Overlay, ...] = ()
    seed: tuple[float, int] | None = None  # the position and control of a new arc


def _key(kind: str, control: int, position: float) -> tuple[str, int, int]:
    return kind, control, round(position / 40)


def _removal(before: Arc | None, arc: Arc, after: Arc) -> tuple[Overlay, ...]:
    """Share an arc's length between its neighbours, so that about the same work is done."""
    share = 0.0 if before is None else 1.0  # that the arc before takes
    if before and after.bound != CEILING and before.jump != -arc.jump:
        share = min(max(arc.jump / (before.jump + arc.jump), 0.0), 1.0)
    switch = arc.start + share * (arc.end - arc.start)
    return (before or after).over(arc.start, switch), after.over(switch, arc.end)


def _resized(course: Course, arc: Arc, after: Arc) -> tuple[Overlay, ...]:
    """The same work, done in just over 3 s or at full effort."""
    control, effort = arc.control, arc.effort * arc.duration / _LONG_ENOUGH
    speed = (arc.end - arc.start) / arc.duration
    for notch in range(control - FIRST_NOTCH, 0, -1):  # a lower one, where that is enough
        ratio = notch_force(course.train, notch, speed) / notch_force(
            course.train, notch - 1, speed
        )
        if effort * ratio > 1:
            break
        control, effort = control - 1, effort * ratio
    end = arc.start + speed * _LONG_ENOUGH * max(effort, 1.0)
    return Overlay(arc.start, end, control, min(effort, 1.0)), after.over(end, max(end, arc.end))


def changes_of(
    course: Course, appraised: np.ndarray, under_way: int, charge: float, mending: bool
) -> Iterator[Change]:
    """Arcs to add and to remove, or else, if `mending`, remedies for phases under 3 s.

    `charge` is what a phase must save.
    """
    arcs = [Arc(*row) for row in appraised[_FIELDS].tolist()] if len(appraised) else []
    arcs = [arc for arc in arcs if arc.duration > 0]
    for index, arc in enumerate(arcs):
        for gain, position, control in () if mending else arc.offers.tolist():
            if gain > charge - course.charge:
                seed = (position, int(control))
                yield Change(gain, index, _key("add", *seed[::-1]), seed=seed)
        if index == len(arcs) - 1 or arc.bound == CEILING:
            continue
        before, after = arcs[index - 1] if index else None, arcs[index + 1]
        brakes = arc.control < COASTING
        if brakes and (after.control < COASTING or (before and before.control < COASTING)):
            continue  # it is only part of a phase
        forces = brakes or arc.control > HOLDING
        remove = (index, _key("remove", arc.control, arc.start), _removal(before, arc, after))
        resize = (index, _key("resize", arc.control, arc.start))
        if arc.effort < 1 and arc.duration > 1.4 * _LONG_ENOUGH:
            yield Change(
                charge, index, _key("firm", arc.control, arc.start), _resized(course, arc, after)
            )
        if not mending:
            if arc.loss < 2 * _DOUBT * charge and arc.bound != FLOOR:
                yield Change(2 * charge - arc.loss / _DOUBT, *remove)
        elif 0.02 < arc.duration < SHORTEST_PHASE and (index or mode_of(arc.control) != under_way):
            if forces:
                yield Change(3 * charge, *resize, _resized(course, arc, after))
            yield Change(2 * charge, *remove)
            if arc.control != HOLDING:
                hold = Overlay(arc.start, arc.end, HOLDING)
                yield Change(charge, index, _key("hold", arc.control, arc.start), (hold,))
