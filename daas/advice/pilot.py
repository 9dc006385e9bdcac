"""Calm re-planning.

Every cycle the rest of the haul is solved again, from where the train will be once the driver has
reacted. A result that would change the advice without warning is held back: the phases already
shown stay, with their switching points moved. If the new ones are clearly better, they follow
after a countdown.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from daas.advice.cue import BRIEF, Change, Cue, braking, cue_of
from daas.advice.planner import Planner
from daas.advice.reaction import Motion
from daas.advice.reasons import Reason
from daas.planning.haul import State
from daas.planning.plan import Mode, Phase, Plan
from daas.planning.solver import Solver

SETTLING = 4.0  # s after a change within which the driver is left to act on it
_NOTICE = 2.0  # s of countdown to a change that was not in the plan
_WORTH = 0.02  # of the train's kinetic energy: what such a change must save
_SOFTEST = 0.3  # of its duration, by which the final braking may begin early to use up time
_MOST_SLACK = 6.0  # s
_ABANDONED = 0.35  # of the first deceleration: with less left to do, the stop is planned anew
_COMMITTED = 25.0  # s from the stop within which a train that brakes for it gets no new phases
_REJOINING = 2.0  # s in which braking that began too soon eases back onto the plan
# In scatters of the driver, who loses more by braking early than they gain by braking late:
_LEAN = 0.8  # how early the train is aimed
_EARLY = 3.0  # how early it is left to be
_BY_SIGHT = 6.0  # m/s under which a metre of position error would swing the expected arrival
_CLOSING = 6.0  # s before the stand in which the driver looks at the mark alone
_HELD = 0.7  # m/s from its target within which a hold is planned as if it were exact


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


class Pilot:
    def __init__(self, bearing: Bearing, plan: Plan | None = None) -> None:
        self.bearing, self.plan = bearing, plan
        self.error = 0.0  # s by which the train is expected late

    def steer(self, now: float, planner: Planner, tables: int, errand: Errand) -> Cue | None:
        """None where the train cannot reach the stop."""
        bearing, state = self.bearing, errand.state
        ahead = Motion(state.position, state.speed)
        if self.plan:
            errand = errand._replace(time=errand.time - _lost_by_sight(self.plan))
        if bearing.mode is errand.told is Mode.HOLD and abs(state.speed - bearing.target) < _HELD:
            errand = errand._replace(state=State(state.position, bearing.target, state.stored))
        chosen = self._replan(now, planner, tables, errand, ahead)
        if chosen is None:
            self.plan = None
            return None
        self.plan, cue = chosen
        bearing.following = cue.next.mode if cue.next else None
        slack, caution = _slack(self.plan, errand), _caution(self.plan, errand)
        bearing.in_hand = max(slack - errand.tolerance / 2, caution)
        self.error = self.plan.time + max(slack, caution) - errand.time
        cue = self._stop(cue, self.plan, ahead, max(slack, caution), errand)

        if cue.mode is not bearing.mode:
            bearing.mode, bearing.since, bearing.notice = cue.mode, now, None
        bearing.target = cue.target
        if bearing.notice and cue.next and bearing.notice_due - now < cue.next.in_s:
            wait = max(bearing.notice_due - now, 0.0)
            cue.next = Change(bearing.notice, wait, wait * ahead.speed, ahead.speed)
        elif abs(self.error) > 3 * errand.tolerance:
            cue.reason = Reason.LATE if self.error > 0 else Reason.EARLY
        return cue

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
            previous = replace(previous, searches=())
        if previous and solver and advised in (Mode.COAST, Mode.BRAKE) and not bearing.notice:
            time = _unhurried(solver, previous, errand, time)
        else:
            time -= _LEAN * errand.scatter
        if previous and solver and bearing.first_braking and previous.time < _COMMITTED:
            plan = solver.adjust(previous, state, time, advised)
            return plan, cue_of(plan, ahead, advised)

        free = previous is None or errand.standing
        tolerance = errand.tolerance * (0.25 if free else 0.6 if bearing.notice else 1.0)
        late = previous is not None and previous.time - time > 3 * errand.tolerance
        only = None if free or late else bearing.setup
        under_way = None if errand.standing or advised is Mode.NONE else advised
        found = planner.best(state, time, only, previous, under_way, tolerance, errand.passing)
        if found is None:
            return None
        cue = cue_of(found[1], ahead, advised)
        if previous and solver and not free and not self._foreseen(cue, found[1], errand):
            if errand.passing:  # moving switches would forget the points
                kept = replace(_rest_of(previous, state.position), searches=found[1].searches)
            else:
                kept = solver.adjust(previous, state, time, advised)
            kept_cue = cue_of(kept, ahead, advised)
            if not self._change_over(now, found[1], cue, kept, kept_cue, errand, solver):
                return kept, kept_cue
        bearing.setup, bearing.notice = found[0], None
        return found[1], cue

    def _foreseen(self, cue: Cue, new: Plan, errand: Errand) -> bool:
        """Whether the advice goes on as it is, with nothing new about to come."""
        bearing, change = self.bearing, cue.next
        if errand.passing and self.plan and _modes(new) != _modes(self.plan):
            return False
        calm = change is None or change.mode is bearing.following or change.in_s > _NOTICE
        return cue.mode is bearing.mode and calm

    def _change_over(
        self,
        now: float,
        new: Plan,
        cue: Cue,
        kept: Plan,
        kept_cue: Cue,
        errand: Errand,
        solver: Solver,
    ) -> bool:
        """Whether to take the new plan now. If it is to be taken soon, that is announced."""
        bearing = self.bearing
        if kept_cue.mode is not bearing.mode and not errand.passing:
            return cue.mode is kept_cue.mode or kept_cue.mode is not bearing.following
        switching = kept_cue.mode is not bearing.mode
        if (
            switching
            or now - bearing.since < SETTLING
            or not self._better(new, kept, errand, solver)
        ):
            bearing.notice = None
            return False
        if bearing.notice is None:
            bearing.notice_due = now + _NOTICE
        bearing.notice = cue.next.mode if cue.mode is bearing.mode and cue.next else cue.mode
        return now >= bearing.notice_due

    def _better(self, new: Plan, kept: Plan, errand: Errand, solver: Solver) -> bool:
        tolerance = errand.tolerance * (0.6 if self.bearing.notice else 1.0)
        miss, new_miss = _miss(kept, errand), _miss(new, errand)
        if errand.passing:
            return new_miss < miss - 2 * tolerance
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


def _modes(plan: Plan) -> list[Mode]:
    return [phase.mode for phase in plan.phases]


def _rest_of(plan: Plan, position: float) -> Plan:
    """The plan from a position on, as it was. Its energy is still that of the whole."""
    passed = int(plan.profile["position"].searchsorted(position, "right")) - 1
    if not 0 <= passed < len(plan.profile) - 1:
        return plan
    profile, time = plan.profile[passed:].copy(), plan.time_at(position)
    profile["position"][0], profile["speed"][0] = position, plan.speed_at(position)
    profile["time"] = np.maximum(profile["time"] - time, 0.0)
    return replace(plan, profile=profile)


def _unhurried(solver: Solver, previous: Plan, errand: Errand, time: float) -> float:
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


def _lost_by_sight(plan: Plan) -> float:
    """Drivers close on the mark at one rate. That takes longer than braking harder at the end."""
    profile, left = plan.profile, min(_CLOSING, plan.phases[-1].duration)
    position = float(np.interp(plan.time - left, profile["time"], profile["position"]))
    speed = plan.speed_at(position)
    steady = 2 * (plan.haul.end - position) / speed if speed > _BY_SIGHT / 2 else 0.0
    return max(steady - (plan.time - plan.time_at(position)), 0.0)


def _leads_to(change: Change, ahead: Motion, last: Phase) -> bool:
    near = abs(ahead.position + change.in_m - last.start) < BRIEF * last.start_speed
    return near and last.mode is Mode.BRAKE


def _miss(plan: Plan, errand: Errand) -> float:
    """Seconds off at the stop, and at a passing point that is still far enough to be helped."""
    advance = max(_slack(plan, errand), _caution(plan, errand))
    near = errand.state.position + 10 * errand.state.speed
    passing = (abs(plan.time_at(at) - time) for at, time in errand.passing if at > near)
    return abs(plan.time + advance - errand.time) + max(passing, default=0.0)


def _slack(plan: Plan, errand: Errand) -> float:
    """Time in hand that a gentler stop uses up: braking t seconds sooner arrives t later."""
    last = plan.phases[-1]
    most = min(_SOFTEST * last.duration, _MOST_SLACK) if last.mode is Mode.BRAKE else 0.0
    return min(max(errand.time - _EARLY * errand.scatter - plan.time, 0.0), most)


def _caution(plan: Plan, errand: Errand) -> float:
    """Seconds sooner that braking must begin, for the nearest that the stop may be."""
    last = plan.phases[-1]
    if last.mode is not Mode.BRAKE or last.start_speed < 1.0:
        return 0.0
    length = last.end - last.start
    beyond_reserve = errand.blur_at_stop - plan.haul.margins.brake_reserve * length
    return min(max(beyond_reserve, 0.0), length) / last.start_speed
