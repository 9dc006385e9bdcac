"""What time to plan for, and how far off a plan is, for a driver who is not exact."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daas.planning.haul import State, Window
from daas.planning.plan import Mode, Plan
from daas.planning.solver import Solver

_SOFTEST = 0.3  # of its duration, by which the final braking may begin early to use up time
_MOST_SLACK = 6.0  # s
_CLOSING = 6.0  # s before the stand in which the driver looks at the mark alone
_CREEPING = 3.0  # m/s: a stop from under this is too short to lose time in
_APPROACH, _UPON = 40.0, 6.0  # s from a window within which a small error is left, and any error
_DRIFT = 0.01  # of the time left, by which noise in the speed moves the end of a coast
# In scatters of the driver, who loses more by braking early than they gain by braking late:
_AIM_EARLY = 0.5  # how early the train is aimed
_EARLY = 2.0  # how early it is left to be


class ReplanRequest(NamedTuple):
    """What one cycle asks of the replanner."""

    state: State  # once the advice already given has acted
    time_left: float  # s from there to the stop
    tolerance: float  # s of error that are not worth a further phase
    scatter: float  # s by which this driver's arrivals vary of themselves
    windows: Sequence[Window]  # those ahead, in running order
    standing: bool
    advised: Mode  # after the guard
    uncertainty_at_stop: float  # m


def target_under_power(request: ReplanRequest, time_left: float) -> float:
    """The time to plan for, while traction is on."""
    return time_left - _AIM_EARLY * request.scatter


def target_without_power(request: ReplanRequest, time_left: float, as_it_is: float) -> float:
    """The time to plan for, once traction is off.

    All that could still make up a moment is later and harder braking, which wastes far more than
    the moment is worth. Braking sooner to lose a moment saves next to nothing. So a small error is
    left as it is, and a larger one for an uneven driver. Early in a long coast the error is mostly
    noise, and there is time to mend it later.
    """
    earliest = time_left - _EARLY * request.scatter
    latest = time_left + max(request.tolerance / 2 + request.scatter, _DRIFT * time_left)
    return min(max(as_it_is, earliest), latest)


def aimed_windows(
    solver: Solver | None, previous: Plan | None, request: ReplanRequest
) -> list[Window]:
    """The windows to plan for: inside the real ones by the tolerance, where they are wide enough.

    Close to a window, a moment could only be made up or lost by harsh driving, so there the window
    takes in the time that the train is making anyway.
    """
    aimed = []
    for position, earliest, latest in request.windows:
        inset = min(request.tolerance, (latest - earliest) / 2)
        aimed.append(Window(position, earliest + inset, latest - inset))
    for index, (position, earliest, latest) in enumerate(aimed):
        away = (position - request.state.position) / max(request.state.speed, 0.1)
        if away > _APPROACH or not solver or not previous:
            break
        time = solver.follow(request.state, previous.recipe).time_at(position)
        left = request.tolerance * (_APPROACH / away - 1) / 2 if away > _UPON else math.inf
        time = min(max(time, earliest - left), latest + left)
        aimed[index] = Window(position, min(earliest, time), max(latest, time))
    return aimed


def stopping_loss(plan: Plan) -> float:
    """Drivers close on the mark at one rate. That takes longer than braking harder at the end."""
    profile, left = plan.profile, min(_CLOSING, plan.phases[-1].duration)
    position = float(np.interp(plan.time - left, profile["time"], profile["position"]))
    speed = plan.speed_at(position)
    steady = 2 * (plan.haul.end - position) / speed if speed > _CREEPING else 0.0
    return max(steady - (plan.time - plan.time_at(position)), 0.0)


def miss_of(plan: Plan, request: ReplanRequest, windows: Sequence[Window]) -> float:
    """Seconds off at the stop, and at the window that is missed most."""
    advance = max(slack_of(plan, request), early_braking_of(plan, request))
    passing = (abs(window.error(plan.time_at(window.position))) for window in windows)
    return abs(plan.time + advance - request.time_left) + max(passing, default=0.0)


def slack_of(plan: Plan, request: ReplanRequest) -> float:
    """Time in hand that a gentler stop uses up: braking t seconds sooner arrives t later."""
    last = plan.phases[-1]
    most = min(_SOFTEST * last.duration, _MOST_SLACK) if last.mode is Mode.BRAKE else 0.0
    return min(max(request.time_left - _EARLY * request.scatter - plan.time, 0.0), most)


def early_braking_of(plan: Plan, request: ReplanRequest) -> float:
    """Seconds sooner that braking must begin, for the nearest that the stop may be."""
    last = plan.phases[-1]
    if last.mode is not Mode.BRAKE or last.start_speed < 1.0:
        return 0.0
    length = last.end - last.start
    beyond_reserve = request.uncertainty_at_stop - plan.haul.margins.brake_reserve * length
    return min(max(beyond_reserve, 0.0), length) / last.start_speed
