"""Calm re-planning.

Every cycle the plan is solved again from where the train will be, with the phases that the driver
has been shown and only their switching points moved. Other phases are taken up only when these
no longer keep the time, or waste much, and then after a countdown.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from daas.advice.cue import Change, Cue, cue_of, slowing
from daas.advice.planner import Planner
from daas.advice.reaction import Motion
from daas.advice.reasons import Reason
from daas.planning.haul import State
from daas.planning.plan import Mode, Phase, Plan
from daas.planning.solver import Solver

SETTLING = 4.0  # s after a change within which the driver is left to act on it
_NOTICE = 2.0  # s of countdown to a change that was not in the plan
_REVIEW = 1.0  # s between looks for other phases
_WORTH = 0.03  # of the train's kinetic energy: what other phases must save to be taken up
_SOFTEST = 0.3  # of its duration, by which the final braking may begin early to use up time
_ABANDONED = 0.35  # of the planned deceleration: with less left to do, the stop is planned anew
_HELD = 0.7  # m/s from its target within which a hold is planned as if it were exact


class Errand(NamedTuple):
    """What one cycle asks of the pilot."""

    state: State  # once the advice already given has acted
    time: float  # s from there to the stop
    passing: Sequence[tuple[float, float]]
    standing: bool
    blur_at_stop: float  # m


class Bearing(msgspec.Struct):
    """The pilot's state, but for the plan."""

    mode: Mode = Mode.NONE
    since: float = -math.inf
    target: float = 0.0
    setup: int = 0
    tables: int = 0
    reviewed: float = -math.inf
    notice: Mode | None = None  # a change that has been announced, and when it is due
    notice_due: float = 0.0
    stopping: bool = False
    braking: float = 0.0  # m/s² last advised on the way to the stop
    planned_braking: float = 0.0


class Pilot:
    def __init__(self, tolerance: float, bearing: Bearing, plan: Plan | None = None) -> None:
        self._tolerance = tolerance
        self.bearing, self.plan = bearing, plan
        self.error = 0.0  # s by which the train is expected late

    def steer(self, now: float, planner: Planner, tables: int, errand: Errand) -> Cue | None:
        """None where the train cannot reach the stop."""
        bearing, state = self.bearing, errand.state
        ahead = Motion(state.position, state.speed)
        if bearing.mode is Mode.HOLD and abs(state.speed - bearing.target) < _HELD:
            errand = errand._replace(state=State(state.position, bearing.target, state.stored))
        plan = self.plan = self._replan(now, planner, tables, errand)
        if plan is None:
            return None
        cue = cue_of(plan, ahead, Mode.TRACTION if errand.standing else bearing.mode)
        advance = max(self._slack(plan, errand), self._caution(plan, errand))
        self.error = plan.time + advance - errand.time
        cue = self._stop(cue, plan.phases[-1], ahead, advance, errand)
        if bearing.notice and cue.mode is bearing.mode and cue.next:
            wait = max(bearing.notice_due - now, 0.0)
            if wait < cue.next.in_s:
                cue.next = Change(bearing.notice, wait, wait * ahead.speed, ahead.speed)
        if cue.mode is not bearing.mode:
            bearing.mode, bearing.since, bearing.notice = cue.mode, now, None
        bearing.target = cue.target
        if abs(self.error) > 3 * self._tolerance and bearing.notice is None:
            cue.reason = Reason.LATE if self.error > 0 else Reason.EARLY
        return cue

    def _replan(self, now: float, planner: Planner, tables: int, errand: Errand) -> Plan | None:
        bearing, previous = self.bearing, self.plan
        solver = planner.solver(bearing.setup)
        if (
            previous is None
            or solver is None
            or previous.haul is not solver.haul
            or tables != bearing.tables
        ):
            bearing.tables, bearing.reviewed, bearing.notice = tables, now, None
            return self._adopt(self._best(planner, errand, None, any_setup=True))
        time = errand.time - self._caution(previous, errand)
        kept = solver.adjust(
            previous, errand.state, time, None if errand.standing else bearing.mode
        )
        announced = bearing.notice is not None
        settled = errand.standing or now - bearing.since > SETTLING
        due = now >= (bearing.notice_due if announced else bearing.reviewed + _REVIEW)
        if bearing.stopping or not (settled and due):
            return kept
        bearing.reviewed, bearing.notice = now, None
        miss = self._miss(kept, errand)
        found = self._best(
            planner, errand, kept, any_setup=errand.standing or miss > 3 * self._tolerance
        )
        if found is None or not self._better(found[1], kept, errand, solver, announced):
            return None if found is None else kept
        mode = cue_of(
            found[1], Motion(errand.state.position, errand.state.speed), bearing.mode
        ).mode
        if mode is bearing.mode or announced or errand.standing:
            return self._adopt(found)
        bearing.notice, bearing.notice_due = mode, now + _NOTICE
        return kept

    def _adopt(self, found: tuple[int, Plan] | None) -> Plan | None:
        if found is None:
            return None
        self.bearing.setup = found[0]
        return found[1]

    def _best(
        self, planner: Planner, errand: Errand, kept: Plan | None, any_setup: bool
    ) -> tuple[int, Plan] | None:
        """The optimum, over all setups of the drive or with the one in use."""
        bearing = self.bearing
        under_way = None if errand.standing or bearing.mode is Mode.NONE else bearing.mode
        time = errand.time - (self._caution(kept, errand) if kept else 0.0)
        only = None if any_setup else bearing.setup
        return planner.best(
            errand.state, time, only, kept, under_way, self._tolerance / 4, errand.passing
        )

    def _better(
        self, new: Plan, kept: Plan, errand: Errand, solver: Solver, announced: bool
    ) -> bool:
        tolerance = self._tolerance * (0.25 if errand.standing else 0.6 if announced else 1.0)
        miss, new_miss = self._miss(kept, errand), self._miss(new, errand)
        if miss > tolerance:
            return new_miss < miss - tolerance / 2
        if new_miss > tolerance:
            return False
        saving = kept.cost - new.cost + max(new.price, 0.0) * (kept.time - new.time)
        kinetic = solver.course.train.inertia * errand.state.speed**2 / 2
        return saving > _WORTH * kinetic + solver.course.charge

    def _miss(self, plan: Plan, errand: Errand) -> float:
        """Seconds off at the stop, or at a passing point that is still far enough to be helped."""
        advance = max(self._slack(plan, errand), self._caution(plan, errand))
        near = errand.state.position + 10 * errand.state.speed
        passing = (abs(plan.time_at(at) - time) for at, time in errand.passing if at > near)
        return abs(plan.time + advance - errand.time) + max(passing, default=0.0)

    @staticmethod
    def _slack(plan: Plan, errand: Errand) -> float:
        """Time in hand that a gentler stop uses up: braking t seconds sooner arrives t later."""
        last = plan.phases[-1]
        most = min(_SOFTEST * last.duration, 6.0) if last.mode is Mode.BRAKE else 0.0
        return min(max(errand.time - plan.time, 0.0), most)

    @staticmethod
    def _caution(plan: Plan, errand: Errand) -> float:
        """Seconds sooner that braking must begin, for the nearest that the stop may be."""
        last = plan.phases[-1]
        if last.mode is not Mode.BRAKE or last.start_speed < 1.0:
            return 0.0
        length = last.end - last.start
        beyond_reserve = errand.blur_at_stop - plan.haul.margins.brake_reserve * length
        return min(max(beyond_reserve, 0.0), length) / last.start_speed

    def _stop(self, cue: Cue, last: Phase, ahead: Motion, advance: float, errand: Errand) -> Cue:
        """The final braking: one steady deceleration onto the mark, not given up lightly."""
        bearing, distance = self.bearing, last.end - ahead.position
        rate = slowing(ahead.speed, 0.0, distance)
        next_is_last = (
            cue.next and abs(ahead.position + cue.next.in_m - last.start) < 2 * last.start_speed
        )
        if cue.mode is Mode.BRAKE and cue.next and cue.next.mode is Mode.STOPPED:
            begins = last.start_time < 2.0
        else:
            begins = last.mode is Mode.BRAKE and last.start_time < advance and bool(next_is_last)
        if begins and not bearing.stopping and not errand.standing:
            bearing.stopping, bearing.braking = True, rate
            bearing.planned_braking = rate
        elif errand.standing or (rate > _ABANDONED * bearing.planned_braking and distance > 10.0):
            bearing.stopping = False
        if not bearing.stopping:
            if cue.next and next_is_last and last.mode is Mode.BRAKE:
                cue.next.in_s = max(cue.next.in_s - advance, 0.0)
                cue.next.in_m = max(cue.next.in_m - advance * last.start_speed, 0.0)
            return cue
        if cue.mode is Mode.BRAKE and cue.acceleration is not None:
            rate = min(rate, cue.acceleration)
        if ahead.speed > 1.0:  # any slower, and the quotient is all noise
            bearing.braking = rate
        duration = min(2 * max(distance, 0.0) / max(ahead.speed, 0.1), ahead.speed / 0.05)
        self.error = duration - errand.time
        stop = Change(Mode.STOPPED, duration, max(distance, 0.0), 0.0)
        return Cue(Mode.BRAKE, bearing.braking, 0.0, stop)
