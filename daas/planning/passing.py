"""Plans through passing points.

Up to a point, the train runs as if it were due at the stop at whatever time makes it pass the
point on time. From there it is planned again.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from daas.planning.haul import State
from daas.planning.plan import MODES, Mode, Plan, account

if TYPE_CHECKING:
    from daas.planning.solver import Solver

_TOO_NEAR = 5.0  # s: little can be done about a point so near, and trying would upset the advice
_CLOSE = 0.05  # s


def through_points(
    solver: "Solver",
    state: State,
    time: float,
    previous: Plan | None,
    under_way: Mode | None,
    tolerance: float,
    passing: Sequence[tuple[float, float]],
) -> Plan:
    near = state.position + _TOO_NEAR * state.speed
    ahead = sorted(point for point in passing if near < point[0] < solver.haul.end - 1)
    if not ahead:
        return solver.solve(state, time, previous, under_way, tolerance)
    (position, due), *later = ahead
    head = _passing_on_time(solver, state, time, previous, under_way, tolerance, position, due)
    cut = min(int(np.searchsorted(head.profile["position"], position)), len(head.profile) - 2)
    joint = head.profile[cut]
    there = State(float(joint["position"]), float(joint["speed"]), float(joint["stored"]))
    spent, mode = float(joint["time"]), MODES[head.profile[max(cut - 1, 0)]["mode"]]
    rest = [(place, seconds - spent) for place, seconds in later]
    tail = solver.solve(there, time - spent, head, mode, tolerance, rest)
    profile = np.concatenate((head.profile[:cut], tail.profile))
    # The head's recipe and price are what the next cycle starts from.
    return replace(head, profile=profile, energy=account(solver.course.train, profile))


def _passing_on_time(
    solver: "Solver",
    state: State,
    time: float,
    previous: Plan | None,
    under_way: Mode | None,
    tolerance: float,
    position: float,
    due: float,
) -> Plan:
    """Secant steps on the time to the stop. The passing time rises with it, but never faster."""
    best = plan = solver.solve(state, time, previous, under_way, tolerance)
    response = max(plan.time_at(position) / plan.time, 0.1)
    for _ in range(8):
        error = plan.time_at(position) - due
        if abs(error) <= max(tolerance / 2, _CLOSE):
            break
        last, plan = (
            plan,
            solver.solve(state, plan.time - error / response, plan, under_way, tolerance),
        )
        if abs(plan.time - last.time) < _CLOSE / 10:  # flat-out, or as slow as is allowed
            break
        change = plan.time_at(position) - last.time_at(position)
        response = min(max(change / (plan.time - last.time), 0.1), 1.0)
        if abs(plan.time_at(position) - due) < abs(best.time_at(position) - due) - _CLOSE / 2:
            best = plan
    return best
