"""What time to plan for, and how far off a plan is, for a driver who is not exact."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daas.planning.haul import State
from daas.planning.plan import Mode, Plan
from daas.planning.solver import Solver

_SOFTEST = 0.3  # of its duration, by which the final braking may begin early to use up time
_MOST_SLACK = 6.0  # s
_CLOSING = 6.0  # s before the stand in which the driver looks at the mark alone
_CREEPING = 3.0  # m/s: a stop from under this is too short to lose time in
# In scatters of the driver, who loses more by braking early than they gain by braking late:
_LEAN = 0.5  # how early the train is aimed
_EARLY = 3.0  # how early it is left to be


class Errand(NamedTuple):
    """What one cycle asks of the pilot."""

    state: State  # once the advice already given has acted
    time: float  # s from there to the stop
    tolerance: float  # s of error that are not worth a further phase
    scatter: float  # s by which this driver's arrivals vary of themselves
    passing: Sequence[tuple[float, float]]
    standing: bool
    told: Mode  # after the guard
    blur_at_stop: float  # m


def leaning(errand: Errand, time: float) -> float:
    """The time to plan for, while traction is on."""
    return time - _LEAN * errand.scatter


def unhurried(solver: Solver, previous: Plan, errand: Errand, time: float) -> float:
    """The time to plan for, once traction is off.

    All that could still make up a moment is later and harder braking, which wastes far more than
    the moment is worth. Braking sooner to lose a moment saves next to nothing. So a small error is
    left as it is, and a larger one for an uneven driver.
    """
    if previous.recipe is None or errand.passing:
        return time
    recipe = previous.recipe.copy()
    recipe["lead"] = np.minimum(recipe["lead"], 1.0)  # gentler braking only ever used up time
    as_it_is = solver.follow(errand.state, recipe).time
    earliest = time - _EARLY * errand.scatter
    return min(max(as_it_is, earliest), time + errand.tolerance / 2 + errand.scatter)


def lost_by_sight(plan: Plan) -> float:
    """Drivers close on the mark at one rate. That takes longer than braking harder at the end."""
    profile, left = plan.profile, min(_CLOSING, plan.phases[-1].duration)
    position = float(np.interp(plan.time - left, profile["time"], profile["position"]))
    speed = plan.speed_at(position)
    steady = 2 * (plan.haul.end - position) / speed if speed > _CREEPING else 0.0
    return max(steady - (plan.time - plan.time_at(position)), 0.0)


def miss_of(plan: Plan, errand: Errand) -> float:
    """Seconds off at the stop, and at a passing point that is still far enough to be helped."""
    advance = max(slack_of(plan, errand), caution_of(plan, errand))
    near = errand.state.position + 10 * errand.state.speed
    passing = (abs(plan.time_at(at) - time) for at, time in errand.passing if at > near)
    return abs(plan.time + advance - errand.time) + max(passing, default=0.0)


def slack_of(plan: Plan, errand: Errand) -> float:
    """Time in hand that a gentler stop uses up: braking t seconds sooner arrives t later."""
    last = plan.phases[-1]
    most = min(_SOFTEST * last.duration, _MOST_SLACK) if last.mode is Mode.BRAKE else 0.0
    return min(max(errand.time - _EARLY * errand.scatter - plan.time, 0.0), most)


def caution_of(plan: Plan, errand: Errand) -> float:
    """Seconds sooner that braking must begin, for the nearest that the stop may be."""
    last = plan.phases[-1]
    if last.mode is not Mode.BRAKE or last.start_speed < 1.0:
        return 0.0
    length = last.end - last.start
    beyond_reserve = errand.blur_at_stop - plan.haul.margins.brake_reserve * length
    return min(max(beyond_reserve, 0.0), length) / last.start_speed
