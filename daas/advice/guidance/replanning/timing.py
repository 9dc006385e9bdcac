"""What time to plan for, and how far off a plan is, for a driver who is not exact."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from daas.advice.guidance.replanning.allowances import ALONGSIDE, Caution, losses_at_limits
from daas.planning.haul import WALK, State, Window
from daas.planning.plan import Mode, Plan
from daas.planning.solver import Solver

_SOFTEST = 0.3  # of its duration, by which the final braking may begin early to use up time
_MOST_SLACK = 6.0  # s
_APPROACH, _UPON = 40.0, 6.0  # s from a window within which a small error is left, and any error
_DRIFT = 0.01  # of the time left, by which noise in the speed moves the end of a coast
_AIM_EARLY = 0.35  # of the leeway: early braking loses more time than late braking gains
_LATE = 0.85  # of the leeway, by which it is left to be late
_SEEN = 2.0  # m by which the stop may be nearer, that drivers put right by sight
_PUNCTUAL = 1.8  # s that the leeway and the doubt of the stop's own time may come to
_LEAST_LEEWAY = 0.25  # the share of it that is kept however great that doubt


class ReplanRequest(NamedTuple):
    """What one cycle asks of the replanner."""

    state: State  # once the advice already given has acted
    time_left: float  # s from there to the stop
    tolerance: float  # s of error that are not worth a further phase
    leeway: float  # s of error that a correction by this driver would only bring back
    lateness_price: float | None  # W, where the operator has set it
    windows: Sequence[Window]  # those ahead, in running order
    standing: bool
    advised: Mode  # after the guard
    uncertainty_at_stop: float  # m
    caution: Caution
    application: float  # s before the final braking at which the brake is put on lightly
    regained: float  # s by which advice will act sooner than at `state`, once the brake is on
    coasting: float  # m/s² with no force


def allowed_for(request: ReplanRequest, plan: Plan, stopping_loss: float) -> ReplanRequest:
    """With less time, by what will be lost, and less leeway where the stop itself is in doubt."""
    losses = losses_at_limits(plan, request.caution)

    def sooner(position: float, time: float) -> float:
        return time - sum(loss.seconds for loss in losses if loss.position <= position)

    alongside = max(plan.speed_at(plan.haul.end - ALONGSIDE), WALK)
    room = 1 - 2 * request.uncertainty_at_stop / alongside / _PUNCTUAL
    return request._replace(
        time_left=sooner(math.inf, request.time_left) - stopping_loss,
        leeway=request.leeway * min(max(1.5 * room, _LEAST_LEEWAY), 1.0),
        windows=[Window(at, sooner(at, a), sooner(at, b)) for at, a, b in request.windows],
    )


def target_under_power(request: ReplanRequest, time_left: float) -> float:
    """The time to plan for, while traction is on."""
    return time_left - _AIM_EARLY * request.leeway


def target_without_power(
    request: ReplanRequest, time_left: float, as_it_is: float, accepted: float
) -> float:
    """The time to plan for, once traction is off.

    All that could still make up a moment is later and harder braking, which wastes far more than
    the moment is worth. Braking sooner to lose a moment saves next to nothing. So a small error is
    left as it is, and a larger one for an uneven driver. Early in a long coast the error is mostly
    noise, and there is time to mend it later.

    `accepted` is lateness that is not worth its price.
    """
    earliest = time_left - request.leeway
    left = max(request.tolerance / 2, _LATE * request.leeway, _DRIFT * time_left, accepted)
    return min(max(as_it_is, earliest), time_left + left)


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


def miss_of(plan: Plan, request: ReplanRequest, windows: Sequence[Window]) -> float:
    """Seconds off at the stop, and at the window that is missed most."""
    advance = max(slack_of(plan, request), early_braking_of(plan, request))
    passing = (abs(window.error(plan.time_at(window.position))) for window in windows)
    return abs(plan.time + advance - request.time_left) + max(passing, default=0.0)


def slack_of(plan: Plan, request: ReplanRequest) -> float:
    """Time in hand that a gentler stop uses up: braking t seconds sooner arrives t later."""
    last = plan.phases[-1]
    most = min(_SOFTEST * last.duration, _MOST_SLACK) if last.mode is Mode.BRAKE else 0.0
    return min(max(request.time_left - request.leeway - plan.time, 0.0), most)


def early_braking_of(plan: Plan, request: ReplanRequest) -> float:
    """Seconds sooner that braking must begin, for the nearest that the stop may be."""
    last = plan.phases[-1]
    if last.mode is not Mode.BRAKE or last.start_speed < 1.0:
        return 0.0
    length = last.end - last.start
    beyond_reserve = request.uncertainty_at_stop - _SEEN - plan.haul.margins.brake_reserve * length
    return min(max(beyond_reserve, 0.0), length) / last.start_speed
