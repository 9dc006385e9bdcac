"""Calm re-planning.

Every cycle the rest of the haul is solved again, from where the train will be once the driver has
reacted. A result that would change the advice without warning is held back: the phases already
shown stay, with their switching points moved. If the new ones are clearly better, they follow
after a countdown. `states.py` has the states and their transitions.
"""

import math
from dataclasses import replace

from daas.advice.guidance.cue import Change, Cue, cue_of
from daas.advice.guidance.reaction import Motion
from daas.advice.guidance.replanning.allowances import loss_in_stopping
from daas.advice.guidance.replanning.final_braking import brake_for_stop
from daas.advice.guidance.replanning.lateness import pulls
from daas.advice.guidance.replanning.planner import Planner
from daas.advice.guidance.replanning.states import (
    Decision,
    ReplanMemory,
    ReplanState,
    decide,
    enact,
    foreseen,
    note_advised,
    state_of,
)
from daas.advice.guidance.replanning.timing import (
    ReplanRequest,
    aimed_windows,
    allowed_for,
    early_braking_of,
    miss_of,
    slack_of,
    target_under_power,
    target_without_power,
)
from daas.advice.reasons import Reason
from daas.planning.haul import State, Window
from daas.planning.plan import Mode, Plan
from daas.planning.solver import Solver

_WORTH = 0.02  # of the train's kinetic energy: what a change that was not in the plan must save
_POWERED, _STILL_FREE = (Mode.TRACTION, Mode.HOLD), 3.0  # s of them that give time a steady price
_HELD = 0.7  # m/s from its target within which a hold is planned as if it were exact,
_REGAINING = 8.0  # while it has these seconds left in which to get there
_SMOOTHING = 0.1  # in each cycle, of the times that follow the plan, which in turn follows them
# The share of the tolerance by which a plan may miss its time, in each state that seeks phases.
_TOLERATED = {ReplanState.AFRESH: 0.25, ReplanState.FOLLOWING: 1.0, ReplanState.ANNOUNCING: 0.6}


class Replanner:
    def __init__(self, memory: ReplanMemory, plan: Plan | None = None) -> None:
        self.memory, self.plan = memory, plan
        self.error = 0.0  # s by which the train is expected late

    def replan(
        self, now: float, planner: Planner, tables_version: int, request: ReplanRequest
    ) -> Cue | None:
        """None where the train cannot reach the stop."""
        memory, ahead = self.memory, Motion(request.state.position, request.state.speed)
        request = self._steadied(request, planner.solver(memory.setup))
        previous = self._previous(planner, tables_version)
        chosen = self._choose(now, planner, previous, request, ahead)
        if chosen is None:
            self.plan = None
            return None
        plan, cue = chosen
        self.plan = plan
        if any(p.mode in _POWERED and p.start_time + p.duration > _STILL_FREE for p in plan.phases):
            memory.price = plan.price
        memory.next_mode = cue.next.mode if cue.next else None

        slack, early_braking = slack_of(plan, request), early_braking_of(plan, request)
        in_hand = max(slack - request.tolerance / 2, early_braking)
        memory.in_hand += _SMOOTHING * (in_hand - memory.in_hand)
        advance = max(slack, early_braking)
        error = plan.time + advance - request.time_left
        cue, self.error = brake_for_stop(memory, cue, plan, ahead, request, advance, error)

        note_advised(memory, now, cue)
        if memory.notice and cue.next and memory.notice_due - now < cue.next.in_s:
            wait = max(memory.notice_due - now, 0.0)
            cue.next = Change(memory.notice, wait, wait * ahead.speed, ahead.speed)
        else:
            cue.reason = self._reason(cue, plan, planner, request)
        return cue

    def _steadied(self, request: ReplanRequest, solver: Solver | None) -> ReplanRequest:
        """Allow for the time that will be lost, and for a driver who wavers about a hold."""
        memory, speed = self.memory, request.state.speed
        if self.plan and solver:
            loss = loss_in_stopping(self.plan, solver.stopping_rate)
            known = loss if memory.stopping_loss is None else memory.stopping_loss
            memory.stopping_loss = known + _SMOOTHING * (loss - known)
            request = allowed_for(request, self.plan, memory.stopping_loss)
        if memory.mode is request.advised is Mode.HOLD and abs(speed - memory.target) < _HELD:
            left = self.plan.phases[0].duration if self.plan else math.inf
            speed += (memory.target - speed) * min(left / _REGAINING, 1.0)
            request = request._replace(
                state=State(request.state.position, speed, request.state.stored)
            )
        return request

    def _previous(self, planner: Planner, tables_version: int) -> Plan | None:
        """The last cycle's plan, unless the limits have changed or a table has come."""
        memory, plan = self.memory, self.plan
        solver = planner.solver(memory.setup)
        known, memory.tables_version = memory.tables_version, tables_version
        if not plan or not solver or plan.haul is not solver.haul or tables_version != known:
            return None
        # The plan that was announced must be found again.
        return replace(plan, search=None) if memory.notice else plan

    def _choose(
        self,
        now: float,
        planner: Planner,
        previous: Plan | None,
        request: ReplanRequest,
        ahead: Motion,
    ) -> tuple[Plan, Cue] | None:
        """This cycle's plan and its cue, as the state has it."""
        memory, start = self.memory, request.state
        state = state_of(memory, previous.time if previous else None, request.standing)
        solver = planner.solver(memory.setup)
        advised = Mode.TRACTION if request.standing else memory.mode
        windows = aimed_windows(solver, previous, request)
        if previous and solver and state is not ReplanState.STOPPING:
            memory.lateness.weigh(now, solver, previous, request, windows)
        time_left = self._time_to_plan_for(solver, previous, request, advised, windows)
        if state is ReplanState.STOPPING:
            assert previous is not None
            assert solver is not None
            plan = solver.adjust(previous, start, time_left, advised)
            return plan, cue_of(plan, ahead, advised)

        tolerance = request.tolerance * _TOLERATED[state]
        late = previous is not None and previous.time - time_left > 3 * request.tolerance
        only = None if state is ReplanState.AFRESH or late else memory.setup
        under_way = None if request.standing or advised is Mode.NONE else advised
        found = planner.best(start, time_left, only, previous, under_way, tolerance, windows)
        if found is None:
            return None
        setup, plan = found
        cue = cue_of(plan, ahead, advised)
        if state is not ReplanState.AFRESH and not foreseen(memory, cue):
            assert previous is not None
            assert solver is not None
            kept = solver.adjust(previous, start, time_left, advised, windows)
            kept = replace(kept, search=plan.search)
            kept_cue = cue_of(kept, ahead, advised)
            better = _better(plan, kept, request, windows, tolerance, solver)
            decision = decide(memory, now, cue, kept_cue, better)
            if decision is not Decision.ADOPT:
                enact(memory, decision, now, cue)
                return kept, kept_cue
        enact(memory, Decision.ADOPT, now, cue)
        memory.setup = setup
        return plan, cue

    def _time_to_plan_for(
        self,
        solver: Solver | None,
        previous: Plan | None,
        request: ReplanRequest,
        advised: Mode,
        windows: list[Window],
    ) -> float:
        memory, lateness = self.memory, self.memory.lateness
        time_left = request.time_left - memory.in_hand
        target = target_under_power(request, time_left)
        if previous is None or solver is None:
            return target
        if advised in (Mode.COAST, Mode.BRAKE) and not memory.notice:
            price = min(memory.price, lateness.price)
            as_it_is = solver.time_at_price(previous, request.state, price, windows)
            return target_without_power(request, time_left, as_it_is, lateness.accepted)
        if not lateness.accepted or pulls(previous):
            return target + lateness.accepted
        as_it_is = solver.time_at_price(previous, request.state, lateness.price, windows)
        return min(max(as_it_is, target), target + lateness.accepted)

    def _reason(
        self, cue: Cue, plan: Plan, planner: Planner, request: ReplanRequest
    ) -> Reason | None:
        solver, wide = planner.solver(self.memory.setup), 3 * request.tolerance
        if plan.failed:
            return Reason.SOLVER_FAILED
        if cue.mode is Mode.TRACTION and solver and solver.needs_momentum(request.state):
            return Reason.MOMENTUM
        if abs(self.error) > wide:
            return Reason.LATE if self.error > 0 else Reason.EARLY
        missed = (abs(w.error(plan.time_at(w.position))) > wide for w in request.windows[:1])
        return Reason.WINDOW_MISSED if any(missed) else None


def _better(
    new: Plan,
    kept: Plan,
    request: ReplanRequest,
    windows: list[Window],
    tolerance: float,
    solver: Solver,
) -> bool:
    """Whether the new plan is clearly more punctual or, if both are on time, clearly cheaper."""
    miss, new_miss = miss_of(kept, request, windows), miss_of(new, request, windows)
    if miss > tolerance or new_miss > tolerance:
        return new_miss < miss - tolerance / 2
    saving = kept.cost - new.cost + max(new.price, 0.0) * (kept.time - new.time)
    return saving > _WORTH * solver.course.train.inertia * request.state.speed**2 / 2
