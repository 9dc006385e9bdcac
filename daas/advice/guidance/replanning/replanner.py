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
    Errand,
    aimed_windows,
    caution_of,
    leaning,
    lost_by_sight,
    miss_of,
    slack_of,
    unhurried,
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


class Bearing(msgspec.Struct):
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


class Pilot:
    def __init__(self, bearing: Bearing, plan: Plan | None = None) -> None:
        self.bearing, self.plan = bearing, plan
        self.error = 0.0  # s by which the train is expected late

    def steer(self, now: float, planner: Planner, tables: int, errand: Errand) -> Cue | None:
        """None where the train cannot reach the stop."""
        bearing, state = self.bearing, errand.state
        ahead = Motion(state.position, state.speed)
        if self.plan:
            errand = errand._replace(time=errand.time - lost_by_sight(self.plan))
        if bearing.mode is errand.told is Mode.HOLD and abs(state.speed - bearing.target) < _HELD:
            left = self.plan.phases[0].duration if self.plan else math.inf
            speed = state.speed + (bearing.target - state.speed) * min(left / _REGAINING, 1.0)
            errand = errand._replace(state=State(state.position, speed, state.stored))
        chosen = self._replan(now, planner, tables, errand, ahead)
        if chosen is None:
            self.plan = None
            return None
        self.plan, cue = chosen
        if any(
            p.mode in _POWERED and p.start_time + p.duration > _STILL_FREE for p in self.plan.phases
        ):
            bearing.price = self.plan.price
        bearing.following = cue.next.mode if cue.next else None
        slack, caution = slack_of(self.plan, errand), caution_of(self.plan, errand)
        bearing.in_hand = max(slack - errand.tolerance / 2, caution)
        self.error = self.plan.time + max(slack, caution) - errand.time
        cue = self._stop(cue, self.plan, ahead, max(slack, caution), errand)

        if cue.mode is not bearing.mode:
            bearing.mode, bearing.since, bearing.notice = cue.mode, now, None
        bearing.target = cue.target
        if bearing.notice and cue.next and bearing.notice_due - now < cue.next.in_s:
            wait = max(bearing.notice_due - now, 0.0)
            cue.next = Change(bearing.notice, wait, wait * ahead.speed, ahead.speed)
        else:
            cue.reason = self._reason(cue, self.plan, planner, errand)
        return cue

    def _reason(self, cue: Cue, plan: Plan, planner: Planner, errand: Errand) -> Reason | None:
        solver, wide = planner.solver(self.bearing.setup), 3 * errand.tolerance
        if plan.failed:
            return Reason.SOLVER_FAILED
        if cue.mode is Mode.TRACTION and solver and solver.needs_momentum(errand.state):
            return Reason.MOMENTUM
        if abs(self.error) > wide:
            return Reason.LATE if self.error > 0 else Reason.EARLY
        missed = (abs(w.error(plan.time_at(w.position))) > wide for w in errand.windows[:1])
        return Reason.WINDOW_MISSED if any(missed) else None

    def _replan(
        self, now: float, planner: Planner, tables: int, errand: Errand, ahead: Motion
    ) -> tuple[Plan, Cue] | None:
        bearing, previous, state = self.bearing, self.plan, errand.state
        solver, time = planner.solver(bearing.setup), errand.time - bearing.in_hand
        advised = Mode.TRACTION if errand.standing else bearing.mode
        if previous and (
            solver is None or previous.haul is not solver.haul or tables != bearing.tables
        ):
            previous = None  # the limits have changed, or a table has come
        bearing.tables = tables
        if previous and bearing.notice:  # the plan that was announced must be found again
            previous = replace(previous, search=None)
        windows = aimed_windows(solver, previous, errand)
        if previous and solver and advised in (Mode.COAST, Mode.BRAKE) and not bearing.notice:
            as_it_is = solver.time_at_price(previous, state, bearing.price, windows)
            time = unhurried(errand, time, as_it_is)
        else:
            time = leaning(errand, time)
        if previous and solver and bearing.first_braking and previous.time < _COMMITTED:
            plan = solver.adjust(previous, state, time, advised)
            return plan, cue_of(plan, ahead, advised)

        free = previous is None or errand.standing
        tolerance = errand.tolerance * (0.25 if free else 0.6 if bearing.notice else 1.0)
        late = previous is not None and previous.time - time > 3 * errand.tolerance
        only = None if free or late else bearing.setup
        under_way = None if errand.standing or advised is Mode.NONE else advised
        found = planner.best(state, time, only, previous, under_way, tolerance, windows)
        if found is None:
            return None
        cue = cue_of(found[1], ahead, advised)
        if previous and solver and not free and not self._foreseen(cue):
            kept = replace(
                solver.adjust(previous, state, time, advised, windows), search=found[1].search
            )
            kept_cue = cue_of(kept, ahead, advised)
            better = self._better(found[1], kept, errand, windows, solver)
            if not self._change_over(now, cue, kept_cue, better):
                return kept, kept_cue
        bearing.setup, bearing.notice = found[0], None
        return found[1], cue

    def _foreseen(self, cue: Cue) -> bool:
        """Whether the advice goes on as it is, with nothing new about to come."""
        bearing, change = self.bearing, cue.next
        calm = change is None or change.mode is bearing.following or change.in_s > _NOTICE
        return cue.mode is bearing.mode and calm

    def _change_over(self, now: float, cue: Cue, kept_cue: Cue, better: bool) -> bool:
        """Whether to take the new plan now. If it is to be taken soon, that is announced."""
        bearing = self.bearing
        if kept_cue.mode is not bearing.mode:
            return cue.mode is kept_cue.mode or kept_cue.mode is not bearing.following
        if now - bearing.since < SETTLING or not better:
            bearing.notice = None
            return False
        if bearing.notice is None:
            bearing.notice_due = now + _NOTICE
        bearing.notice = cue.next.mode if cue.mode is bearing.mode and cue.next else cue.mode
        return now >= bearing.notice_due

    def _better(
        self, new: Plan, kept: Plan, errand: Errand, windows: list[Window], solver: Solver
    ) -> bool:
        tolerance = errand.tolerance * (0.6 if self.bearing.notice else 1.0)
        miss, new_miss = miss_of(kept, errand, windows), miss_of(new, errand, windows)
        if miss > tolerance or new_miss > tolerance:
            return new_miss < miss - tolerance / 2
        saving = kept.cost - new.cost + max(new.price, 0.0) * (kept.time - new.time)
        return saving > _WORTH * solver.course.train.inertia * errand.state.speed**2 / 2

    def _stop(self, cue: Cue, plan: Plan, ahead: Motion, advance: float, errand: Errand) -> Cue:
        """The final braking: begun `advance` seconds early, and then not given up lightly."""
        bearing, last, change = self.bearing, plan.phases[-1], cue.next
        distance = last.end - ahead.position
        comes_next = change is not None and _leads_to(change, ahead, last)
        if cue.mode is Mode.BRAKE and change and change.mode is Mode.STOPPED:
            begins = last.start_time < BRIEF
        else:
            begins = comes_next and last.start_time < advance
        if not begins and bearing.first_braking is None:
            if change and comes_next:
                change.in_s = max(change.in_s - advance, 0.0)
                change.in_m = max(change.in_m - advance * last.start_speed, 0.0)
            return cue

        rate = braking(plan, last, ahead)
        if bearing.first_braking is None:
            bearing.first_braking = bearing.braking = rate
            bearing.braking_error = self.error
        too_soon = max(last.start_time - advance, 0.0)
        pointless = rate > _ABANDONED * bearing.first_braking and distance > 10.0
        if errand.standing or pointless or (plan.time > _COMMITTED and too_soon > 2 * BRIEF):
            bearing.first_braking = None
            return cue
        if ahead.speed > 3.0:
            rate *= max(1 - too_soon / _REJOINING, _ABANDONED)
        if cue.mode is Mode.BRAKE and cue.acceleration is not None and cue.target > 0:
            rate = min(rate, cue.acceleration)  # a limit on the way may need more
        duration = ahead.speed / max(-bearing.braking, 0.05)
        if ahead.speed > 3.0 and distance > 1.0:
            duration = plan.time + last.start_time - too_soon / 2
        if ahead.speed > 1.0:  # any slower, and the quotients are all noise
            bearing.braking = rate
        if ahead.speed > _BY_SIGHT:
            bearing.braking_error = duration - errand.time
        self.error = bearing.braking_error
        return Cue(Mode.BRAKE, bearing.braking, 0.0, Change(Mode.STOPPED, duration, distance, 0.0))


def _leads_to(change: Change, ahead: Motion, last: Phase) -> bool:
    near = abs(ahead.position + change.in_m - last.start) < BRIEF * last.start_speed
    return near and last.mode is Mode.BRAKE
