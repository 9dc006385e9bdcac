"""The time that a run loses against its plan, to the guard and to a driver who stops by sight.

A plan changes force at once and uses each limit to the metre. What that gains is known beforehand,
and is cheap to make up early in the haul. Found out at the end, it is dear or cannot be made up.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daas.advice.guidance.cue import NEAR, TAPER
from daas.planning.haul import WALK
from daas.planning.plan import Mode, Phase, Plan

ALONGSIDE, _CLOSING = 30.0, 6.0  # m and s before the stand, within which drivers go by the mark
_FEEBLE, _ROLLING = 0.35, 2.5  # of the service brake, and the m/s at which they roll on instead
_KEPT = 0.8  # of the slow driver's spare, by which the usual one is still early at a lower limit


class Caution(NamedTuple):
    """What the guard allows for."""

    near: float  # the furthest back that the front may be
    lead: float  # s of the usual reaction
    spare: float  # s by which a reaction may be slower
    uncertainty: float  # m, of the position now
    growth: float  # m by which that grows for each metre run


class Loss(NamedTuple):
    position: float
    seconds: float


def losses_at_limits(plan: Plan, caution: Caution) -> list[Loss]:
    return [*_where_they_change(plan, caution), *_in_reaching_them(plan, caution)]


def _where_they_change(plan: Plan, caution: Caution) -> Iterator[Loss]:
    limits, phases = plan.haul.limits, plan.phases
    starts, here = [phase.start for phase in phases], phases[0].start
    first = max(bisect_right(limits.starts, caution.near), 1)
    for index in range(first, bisect_right(limits.starts, plan.haul.end)):
        at, before, after = limits.starts[index], limits.values[index - 1], limits.values[index]
        doubt = caution.uncertainty + caution.growth * max(at - here, 0.0)
        number = max(bisect_right(starts, at + (1.0 if after > before else -1.0)) - 1, 0)
        if after > before and phases[number].mode is Mode.TRACTION:
            # Power is advised only once the tail is surely clear, and then has to be acted on.
            speed, top = max(plan.speed_at(at), WALK), _last_of(phases, number, 1).end_speed
            if top > speed > before - NEAR:
                wait = min(caution.lead * speed + doubt, at - caution.near)
                yield Loss(at, wait * (1 / speed - 1 / top))
        elif after < before and phases[number].mode is Mode.BRAKE and at > here:
            braking = _last_of(phases, number, -1)
            yield Loss(at, _early_braking(plan, braking, at, after, caution.spare, doubt))


def _last_of(phases: tuple[Phase, ...], number: int, way: int) -> Phase:
    """The furthest phase, onwards or backwards, up to which the mode stays the same."""
    while 0 <= number + way < len(phases) and phases[number + way].mode is phases[number].mode:
        number += way
    return phases[number]


def _early_braking(
    plan: Plan, braking: Phase, at: float, limit: float, spare: float, doubt: float
) -> float:
    """The guard begins in time for the slowest driver, and the usual one then brakes gently."""
    fast, slow, length = braking.start_speed, max(plan.speed_at(at), WALK), at - braking.start
    if fast <= max(limit, slow):
        return 0.0
    unneeded = length * max(limit**2 - slow**2, 0.0) / (fast**2 - slow**2)
    sooner = max(min(spare * fast + doubt - unneeded, braking.start - plan.phases[0].start), 0.0)
    ends = min(_KEPT * spare * limit + doubt, sooner)
    return 2 * (sooner - ends) / (fast + slow) + ends / slow - sooner / fast


def _in_reaching_them(plan: Plan, caution: Caution) -> Iterator[Loss]:
    """Traction is tapered as the train comes up to a limit."""
    for phase in plan.phases:
        if phase.mode is Mode.TRACTION and phase.end_speed > WALK:
            room = plan.haul.limits.at(phase.end - 0.1) - phase.end_speed
            if room < NEAR:
                gain = (phase.end_speed - phase.start_speed) / max(phase.duration, 0.1)
                taper = min(caution.spare + TAPER, phase.duration)
                yield Loss(phase.end, max(gain * taper - room, 0.0) * taper / 2 / phase.end_speed)


def by_sight(braking: Phase) -> bool:
    """Whether the whole of a final braking is so near the mark that drivers go by that alone."""
    return braking.end - braking.start < ALONGSIDE or braking.duration < _CLOSING


def loss_in_stopping(plan: Plan, service: float) -> float:
    """Drivers close on the mark at one rate, and roll on sooner than make that a feeble one.

    `service` is the deceleration by the whole service brake there.
    """
    profile, end = plan.profile, plan.haul.end
    closing = float(np.interp(plan.time - _CLOSING, profile["time"], profile["position"]))
    position = max(min(closing, end - ALONGSIDE), plan.phases[-1].start)
    speed = plan.speed_at(position)
    if speed < WALK or position >= end:
        return 0.0
    steady = 2 * (end - position) / speed
    if speed / steady < _FEEBLE * service:
        steady -= min(speed, _ROLLING) / 2 * (steady / speed - 1 / (_FEEBLE * service))
    return steady - (plan.time - plan.time_at(position))
