"""Calm re-planning.

Every cycle the rest of the haul is solved again, from where the train will be once the driver has
reacted. A result that would change the advice without warning is held back: the phases already
shown stay, with their switching points moved. If the new ones are clearly better, they follow
after a countdown.
"""

import math
from dataclasses import replace

import msgspec

from daas.advice.guidance.cue import BRIEF, Change, Cue, braking, cue_of
from daas.advice.guidance.reaction import Motion
from daas.advice.guidance.replanning.planner import Planner
from daas.advice.guidance.replanning.timing import (
    ReplanRequest,
    aimed_windows,
    early_braking_of,
    miss_of,
    slack_of,
    stopping_loss,
    target_under_power,
    target_without_power,
)
from daas.advice.reasons import Reason
from daas.planning.haul import State, Window
from daas.planning.plan import Mode, Phase, Plan
from daas.planning.solver import Solver

SETTLING = 4.0  # s after a change within which the driver is left to act on it
_NOTICE = 2.0  # s of countdown to a change that was not in the plan
_WORTH = 0.02  # of the train's kinetic energy: what such a change must save
_ABANDONED = 0.35  # of the first deceleration: with less left to do, the stop is planned anew
_COMMITTED = 25.0  # s from the stop within which a train that brakes for it gets no new phases
_REJOINING = 2.0  # s in which braking that began too soon eases back onto the plan
_BY_SIGHT = 6.0  # m/s under which a metre of position error would swing the expected arrival
_POWERED, _STILL_FREE = (Mode.TRACTION, Mode.HOLD), 3.0  # s of them that give time a steady price
_HELD = 0.7  # m/s from its target within which a hold is planned as if it were exact,
_REGAINING = 8.0  # while it has these seconds left in which to get there


class ReplanMemory(msgspec.Struct):
    """The pilot's state, but for the plan."""

    mode: Mode = Mode.NONE
    since: float = -math.inf
    target: float = 0.0
    following: Mode | None = None  # the plan's next mode
    setup: int = 0
    tables: int = 0
    in_hand: float = 0.0  # s by which the solver is asked to be early
    notice: Mode | None = None  # a change that has been announced, and when it is due
    notice_due: float = 0.0
    first_braking: float | None = None  # m/s² with which the stop was begun
    braking: float = 0.0
    braking_error: float = 0.0  # s late, as last worked out on the way to the stop
    price: float = 0.0  # W that a second was worth, when traction could last still make it up


class Replanner:
    def __init__(self, memory: ReplanMemory, plan: Plan | None = None) -> None:
        self.memory, self.plan = memory, plan
        self.error = 0.0  # s by which the train is expected late

    def replan(
        self, now: float, planner: Planner, tables: int, request: ReplanRequest
    ) -> Cue | None:
        """None where the train cannot reach the stop."""
        memory, state = self.memory, request.state
        ahead = Motion(state.position, state.speed)
        if self.plan:
            request = request._replace(time_left=request.time_left - stopping_loss(self.plan))
        if memory.mode is request.advised is Mode.HOLD and abs(state.speed - memory.target) < _HELD:
            left = self.plan.phases[0].duration if self.plan else math.inf
            speed = state.speed + (memory.target - state.speed) * min(left / _REGAINING, 1.0)
            request = request._replace(state=State(state.position, speed, state.stored))
        chosen = self._replan(now, planner, tables, request, ahead)
        if chosen is None:
            self.plan = None
            return None
        self.plan, cue = chosen
        if any(
            p.mode in _POWERED and p.start_time + p.duration > _STILL_FREE for p in self.plan.phases
        ):
            memory.price = self.plan.price
        memory.following = cue.next.mode if cue.next else None
        slack, early_braking = slack_of(self.plan, request), early_braking_of(self.plan, request)
        memory.in_hand = max(slack - request.tolerance / 2, early_braking)
        self.error = self.plan.time + max(slack, early_braking) - request.time_left
        cue = self._stop(cue, self.plan, ahead, max(slack, early_braking), request)

        if cue.mode is not memory.mode:
            memory.mode, memory.since, memory.notice = cue.mode, now, None
        memory.target = cue.target
        if memory.notice and cue.next and memory.notice_due - now < cue.next.in_s:
            wait = max(memory.notice_due - now, 0.0)
            cue.next = Change(memory.notice, wait, wait * ahead.speed, ahead.speed)
        else:
            cue.reason = self._reason(cue, self.plan, planner, request)
        return cue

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

    def _replan(
        self, now: float, planner: Planner, tables: int, request: ReplanRequest, ahead: Motion
    ) -> tuple[Plan, Cue] | None:
        memory, previous, state = self.memory, self.plan, request.state
        solver, time = planner.solver(memory.setup), request.time_left - memory.in_hand
        advised = Mode.TRACTION if request.standing else memory.mode
        if previous and (
            solver is None or previous.haul is not solver.haul or tables != memory.tables
        ):
            previous = None  # the limits have changed, or a table has come
        memory.tables = tables
        if previous and memory.notice:  # the plan that was announced must be found again
            previous = replace(previous, search=None)
        windows = aimed_windows(solver, previous, request)
        if previous and solver and advised in (Mode.COAST, Mode.BRAKE) and not memory.notice:
            as_it_is = solver.time_at_price(previous, state, memory.price, windows)
            time = target_without_power(request, time, as_it_is)
        else:
            time = target_under_power(request, time)
        if previous and solver and memory.first_braking and previous.time < _COMMITTED:
            plan = solver.adjust(previous, state, time, advised)
            return plan, cue_of(plan, ahead, advised)

        free = previous is None or request.standing
        tolerance = request.tolerance * (0.25 if free else 0.6 if memory.notice else 1.0)
        late = previous is not None and previous.time - time > 3 * request.tolerance
        only = None if free or late else memory.setup
        under_way = None if request.standing or advised is Mode.NONE else advised
        found = planner.best(state, time, only, previous, under_way, tolerance, windows)
        if found is None:
            return None
        cue = cue_of(found[1], ahead, advised)
        if previous and solver and not free and not self._foreseen(cue):
            kept = replace(
                solver.adjust(previous, state, time, advised, windows), search=found[1].search
            )
            kept_cue = cue_of(kept, ahead, advised)
            better = self._better(found[1], kept, request, windows, solver)
            if not self._change_over(now, cue, kept_cue, better):
                return kept, kept_cue
        memory.setup, memory.notice = found[0], None
        return found[1], cue

    def _foreseen(self, cue: Cue) -> bool:
        """Whether the advice goes on as it is, with nothing new about to come."""
        memory, change = self.memory, cue.next
        calm = change is None or change.mode is memory.following or change.in_s > _NOTICE
        return cue.mode is memory.mode and calm

    def _change_over(self, now: float, cue: Cue, kept_cue: Cue, better: bool) -> bool:
        """Whether to take the new plan now. If it is to be taken soon, that is announced."""
        memory = self.memory
        if kept_cue.mode is not memory.mode:
            return cue.mode is kept_cue.mode or kept_cue.mode is not memory.following
        if now - memory.since < SETTLING or not better:
            memory.notice = None
            return False
        if memory.notice is None:
            memory.notice_due = now + _NOTICE
        memory.notice = cue.next.mode if cue.mode is memory.mode and cue.next else cue.mode
        return now >= memory.notice_due

    def _better(
        self, new: Plan, kept: Plan, request: ReplanRequest, windows: list[Window], solver: Solver
    ) -> bool:
        tolerance = request.tolerance * (0.6 if self.memory.notice else 1.0)
        miss, new_miss = miss_of(kept, request, windows), miss_of(new, request, windows)
        if miss > tolerance or new_miss > tolerance:
            return new_miss < miss - tolerance / 2
        saving = kept.cost - new.cost + max(new.price, 0.0) * (kept.time - new.time)
        return saving > _WORTH * solver.course.train.inertia * request.state.speed**2 / 2

    def _stop(
        self, cue: Cue, plan: Plan, ahead: Motion, advance: float, request: ReplanRequest
    ) -> Cue:
        """The final braking: begun `advance` seconds early, and then not given up lightly."""
        memory, last, change = self.memory, plan.phases[-1], cue.next
        distance = last.end - ahead.position
        comes_next = change is not None and _leads_to(change, ahead, last)
        if cue.mode is Mode.BRAKE and change and change.mode is Mode.STOPPED:
            begins = last.start_time < BRIEF
        else:
            begins = comes_next and last.start_time < advance
        if not begins and memory.first_braking is None:
            if change and comes_next:
                change.in_s = max(change.in_s - advance, 0.0)
                change.in_m = max(change.in_m - advance * last.start_speed, 0.0)
            return cue

        rate = braking(plan, last, ahead)
        if memory.first_braking is None:
            memory.first_braking = memory.braking = rate
            memory.braking_error = self.error
        too_soon = max(last.start_time - advance, 0.0)
        pointless = rate > _ABANDONED * memory.first_braking and distance > 10.0
        if request.standing or pointless or (plan.time > _COMMITTED and too_soon > 2 * BRIEF):
            memory.first_braking = None
            return cue
        if ahead.speed > 3.0:
            rate *= max(1 - too_soon / _REJOINING, _ABANDONED)
        if cue.mode is Mode.BRAKE and cue.acceleration is not None and cue.target > 0:
            rate = min(rate, cue.acceleration)  # a limit on the way may need more
        duration = ahead.speed / max(-memory.braking, 0.05)
        if ahead.speed > 3.0 and distance > 1.0:
            duration = plan.time + last.start_time - too_soon / 2
        if ahead.speed > 1.0:  # any slower, and the quotients are all noise
            memory.braking = rate
        if ahead.speed > _BY_SIGHT:
            memory.braking_error = duration - request.time_left
        self.error = memory.braking_error
        return Cue(Mode.BRAKE, memory.braking, 0.0, Change(Mode.STOPPED, duration, distance, 0.0))


def _leads_to(change: Change, ahead: Motion, last: Phase) -> bool:
    near = abs(ahead.position + change.in_m - last.start) < BRIEF * last.start_speed
    return near and last.mode is Mode.BRAKE
