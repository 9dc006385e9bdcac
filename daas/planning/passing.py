"""Plans through the next passing point.

Up to the point, the train runs as if it were due at the stop at whatever time makes it pass the
point on time. From there it is planned again. Later points are kept as each becomes the next.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from daas.model.physics import Physics
from daas.planning.haul import State
from daas.planning.plan import MODES, Mode, Plan, account

TOO_NEAR = 5.0  # s: little can be done about a point so near, and trying would upset the advice
_CLOSE = 0.05  # s

Solve = Callable[[State, float, Plan | None, Mode | None], Plan]


def only_landed(head: Plan, previous: Plan | None) -> bool:
    """Whether the search of a plan that went through a point still stands for its head."""
    if previous is None or len(previous.searches) < 2:
        return False
    return head.searches[0].until == previous.searches[0].until


def head_through(
    solve: Callable[[float, Plan], Plan], plan: Plan, position: float, due: float, tolerance: float
) -> Plan:
    """Secant steps on the time to the stop. The passing time rises with it, but never faster."""
    best, response = plan, max(plan.time_at(position) / plan.time, 0.1)
    for _ in range(8):
        error = plan.time_at(position) - due
        if abs(error) <= max(tolerance / 2, _CLOSE):
            break
        last, plan = plan, solve(plan.time - error / response, plan)
        if abs(plan.time_at(position) - due) < abs(best.time_at(position) - due) - _CLOSE / 2:
            best = plan
        change = plan.time_at(position) - last.time_at(position)
        if min(abs(change), abs(plan.time - last.time)) < _CLOSE / 10:  # it can do no more
            break
        response = min(max(change / (plan.time - last.time), 0.1), 1.0)
    return best


def with_tail(
    solve: Solve, train: Physics, head: Plan, position: float, time: float, previous: Plan | None
) -> Plan:
    """The head as far as a position, and from there the best run to the stop in the time left.

    Its recipe is the head's followed by the tail's, so that the next cycle can start from both.
    """
    cut = min(int(np.searchsorted(head.profile["position"], position)), len(head.profile) - 2)
    joint = head.profile[cut]
    there = State(float(joint["position"]), float(joint["speed"]), float(joint["stored"]))
    mode = MODES[head.profile[max(cut - 1, 0)]["mode"]]
    tail = solve(
        there, time - float(joint["time"]), _tail_of(previous) or replace(head, searches=()), mode
    )
    profile = np.concatenate((head.profile[:cut], tail.profile))
    recipe = np.concatenate([plan.recipe for plan in (head, tail) if plan.recipe is not None])
    energy, searches = account(train, profile), head.searches + tail.searches
    return replace(head, profile=profile, energy=energy, recipe=recipe, searches=searches)


def _tail_of(plan: Plan | None) -> Plan | None:
    if plan is None or plan.recipe is None:
        return None
    rest = plan.recipe[int(np.argmax(np.isinf(plan.recipe["until"]))) + 1 :]
    return replace(plan, recipe=rest, searches=plan.searches[1:]) if len(rest) else None
