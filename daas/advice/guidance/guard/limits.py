"""The last word on speed and power. It sits after the planner and knows nothing of plans or tables.

Whatever it is given, what comes out leads above no limit, restriction or permitted speed, passes
no red signal and draws nothing in a neutral section, for a driver at the slow end of their reaction
and a train at the far end of its uncertainty.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator

from daas.advice.guidance.cue import BRIEF, NEAR, TAPER, Change, Cue, holding, slowing
from daas.advice.guidance.guard.braking_curve import WEAKEST_BRAKING, BrakingCurve
from daas.advice.guidance.guard.neutral import NeutralGuard
from daas.advice.guidance.guard.signals import SignalGuard
from daas.advice.guidance.guard.state import GuardInput, GuardState
from daas.advice.reasons import Reason
from daas.advice.track_profile import TrackProfile
from daas.model.line import Steps
from daas.model.physics import Physics, brake_limit
from daas.planning.haul import CRAWL, SHORTEST_PHASE, Margins
from daas.planning.plan import Mode

_OVER = 0.03  # m/s above a limit that is noise
_EASING = 4.0  # s in which a hold comes down by `NEAR`
_RECOVERY = 2.0  # s in which to get back under a limit
_HALTING = 0.5  # m/s² at the least, for a permitted speed of nothing
_RELEASE = 0.7  # s before a lower limit at which the brake is to be off
_JERK = 1.0  # m/s³ at which traction comes off, before the brake can come on


class LimitGuard:
    def __init__(
        self,
        limits: Steps,
        permanent: Steps,
        track_profile: TrackProfile,
        physics: Physics,
        margins: Margins,
    ) -> None:
        """Both limits are by position of the front, with tail and `margins.advance` included.

        `limits` has the restrictions too.
        """
        self._limits, self._permanent = limits, permanent
        self._track_profile, self._physics, self._margins = track_profile, physics, margins
        self._curves: dict[int, BrakingCurve] = {}
        self.neutral = NeutralGuard(track_profile, physics)
        self.signals = SignalGuard(track_profile, physics, 1 - margins.brake_reserve)

    def check(self, cue: Cue, inputs: GuardInput, state: GuardState) -> Cue:
        """The power comes off first, so that the limits are kept by a train that coasts."""
        cue = self._within_limits(self.neutral.cut(cue, inputs, state), inputs, state)
        cue = self.signals.check(cue, inputs, state)
        self.neutral.announce(cue, inputs, state)
        return cue

    def _within_limits(self, cue: Cue, inputs: GuardInput, state: GuardState) -> Cue:
        here, ahead, near, far = inputs.here, inputs.ahead, inputs.near, inputs.far
        line_limit = self._limits.lowest(near, far)
        limit = min(line_limit, inputs.permitted_soon)
        cap = self._safe(limit, inputs)
        reason = Reason.PERMITTED_SPEED if limit < line_limit else self._kind(line_limit, near, far)
        self._retime(cue, inputs)
        cue = _without_burst(cue, inputs, state.mode)
        cue.target = min(cue.target, cap)
        if cue.mode is Mode.HOLD:  # a slightly lower limit needs no brake, if it is met in time
            lower = self._safe(self._limits.lowest(near, far + _EASING * ahead.speed), inputs)
            cue.target = lower if cue.target - NEAR < lower < cue.target else cue.target
        cue = self._slow_for_limit_ahead(cue, inputs, state, far)

        in_force = min(self._limits.at(here.position), inputs.permitted)
        over = here.speed > in_force + _OVER or ahead.speed > limit + _OVER
        falling = inputs.permitted_rate if limit < line_limit else 0.0
        recovered = ahead.speed < (cap - NEAR if falling or cap == 0 else cap + 0.1)
        state.recovering = over or (state.recovering and not recovered)
        if state.recovering:
            rate = (cap - ahead.speed) / _RECOVERY + falling
            return _braking(cue, rate if cap > 0 else min(rate, -_HALTING), cap, inputs, reason)
        return self._keep_under(cue, inputs, state, limit, reason)

    def _safe(self, limit: float, inputs: GuardInput) -> float:
        """The speed to aim for under a limit."""
        margin = self._margins.speed
        return max(
            min(limit - margin, limit / (1 + inputs.speed_uncertainty) - margin / 2), limit / 2
        )

    def _kind(self, limit: float, near: float, far: float) -> Reason:
        temporary = limit < self._permanent.lowest(near, far)
        return Reason.RESTRICTION if temporary else Reason.LIMIT

    def _keep_under(
        self, cue: Cue, inputs: GuardInput, state: GuardState, limit: float, reason: Reason
    ) -> Cue:
        """Ease off towards the cap, and hold it."""
        speed, cap = inputs.ahead.speed, self._safe(limit, inputs)
        hard = limit / (1 + inputs.speed_uncertainty)
        top = min(limit, self._approached(cue, inputs)) / (1 + inputs.speed_uncertainty)
        room = max((top - speed - inputs.surge) / TAPER, 0.0)
        # A driver keeps the last effort that they saw until they react, whatever came before it.
        kept = inputs.lead + inputs.spare + TAPER
        room = min(room, max(top - inputs.here.speed, 0.0) / kept)
        was_holding, state.holding = state.holding or state.mode is Mode.BRAKE, False
        if cue.mode is Mode.BRAKE:
            soon = self._limits.lowest(inputs.near, inputs.far + _EASING * speed)
            if cue.acceleration is not None and inputs.here.speed > self._safe(soon, inputs):
                cue.acceleration = min(cue.acceleration, 0.0)  # not even for a moment
            return cue
        if cue.mode is Mode.HOLD:
            state.holding = cue.target > cap - NEAR
            cue.acceleration = min(holding(speed, cue.target), room)
            cue.reason = reason if cue.target >= cap - 0.05 else cue.reason
            return cue
        if cue.acceleration is None:
            gains = inputs.coasting > 0
            reached = speed + inputs.coasting * inputs.spare > (cap + hard) / 2
        else:
            gains = cue.acceleration > -0.02
            lasts = cue.next is None or cue.next.in_s > SHORTEST_PHASE or speed > hard - 0.05
            reached = lasts and speed > cap - 0.15
            cue.acceleration = min(cue.acceleration, room, max((cap - speed) / 0.3, 0.0))
        if gains and (reached or (was_holding and speed > cap - NEAR)):
            state.holding = True
            rate = min(holding(speed, cap), room)
            return Cue(Mode.HOLD, rate, cap, self._release(cue, inputs), reason)
        if was_holding and cue.mode is Mode.TRACTION and cue.next and cue.next.in_s < BRIEF:
            state.holding, cue.mode = True, Mode.HOLD  # too little is left of it to announce
        return cue

    def _release(self, cue: Cue, inputs: GuardInput) -> Change | None:
        """What follows a hold that the plan does not have."""
        position, speed = (
            inputs.here.position - inputs.position_uncertainty,
            max(inputs.here.speed, 0.1),
        )
        index = bisect_right(self._limits.starts, position)
        if cue.mode is Mode.TRACTION and 0 < index < len(self._limits.starts):
            distance = self._limits.starts[index] - position
            rises = self._limits.values[index] > self._limits.values[index - 1]
            if rises and (cue.next is None or distance < cue.next.in_m):
                return Change(Mode.TRACTION, distance / speed, distance, speed)
        return None if cue.next and cue.next.mode is Mode.HOLD else cue.next

    def _retime(self, cue: Cue, inputs: GuardInput) -> None:
        """Count down to when the guard will let the next change come, or will bring it."""
        change, limits = cue.next, self._limits
        if change is None or change.speed < 1.0:
            return
        switch, shift = inputs.ahead.position + change.in_m, 0.0
        if change.mode is Mode.TRACTION and limits.at(switch - 1.0) < limits.at(switch + 1.0):
            shift = inputs.ahead.position - inputs.here.position + inputs.position_uncertainty
        elif change.mode is Mode.BRAKE and change.in_s < 30:
            lower = self._lower_limits(switch, change.speed * (1 + inputs.speed_uncertainty))
            room = min(
                (start - switch - distance for start, _, distance in lower), default=math.inf
            )
            shift = max(
                min(room - inputs.spare * change.speed - inputs.position_uncertainty, 0.0),
                -change.in_m,
            )
        change.in_m += shift
        change.in_s = max(change.in_s + shift / change.speed, 0.0)

    def _slow_for_limit_ahead(
        self, cue: Cue, inputs: GuardInput, state: GuardState, far: float
    ) -> Cue:
        here, speed = inputs.here, inputs.ahead.speed
        start, state.braking_for = state.braking_for, None
        if (due := self._due_for(cue, inputs)) is not None:
            start = due
        if start is None or here.position > start + SHORTEST_PHASE * speed:
            return cue
        limit = self._limits.at(start)
        target, hard = self._safe(limit, inputs), limit / (1 + inputs.speed_uncertainty)
        obeyed = here.speed < hard
        resumes = cue.next and cue.next.mode is Mode.BRAKE and cue.next.in_s < SHORTEST_PHASE
        if speed < target + 0.1 and obeyed and not resumes:
            return cue
        state.braking_for = start
        rate = _slowing_for(start, target, hard, inputs)
        if self._track_profile.supply.lowest(min(inputs.ahead.position, start), start) == 0:
            rate = min(rate, self._braking_in_time(start, inputs))
        return _braking(cue, rate, target, inputs, self._kind(limit, start, start))

    def _braking_in_time(self, start: float, inputs: GuardInput) -> float:
        """The acceleration by the share of the brake that the rest of the way to a limit needs.

        A steady rate would leave too much for a neutral section, which has no electric brake.
        """
        (position, speed), index = inputs.ahead, bisect_right(self._limits.starts, start) - 1
        if self._limits.starts[index] != start:  # the restriction has been lifted
            return 0.0
        share = min(self._curve(index).distance(speed) / max(start - inputs.far, speed, 1.0), 1.0)
        brake = brake_limit(self._physics, speed, self._track_profile.track(position))
        planned = (1 - self._margins.brake_reserve) * brake / self._physics.inertia
        return share * (inputs.coasting - planned)

    def _approached(self, cue: Cue, inputs: GuardInput) -> float:
        """The lowest limit ahead that a slow driver could speed up past, too late to brake."""
        _, worst, far = _slowest_to_brake(cue, inputs)
        far += TAPER * inputs.ahead.speed
        lower = self._lower_limits(inputs.here.position, worst)
        speed = inputs.ahead.speed * (1 + inputs.speed_uncertainty)
        near = (limit for start, limit, room in lower if speed <= limit and start - far < room)
        return min(near, default=math.inf)

    def _due_for(self, cue: Cue, inputs: GuardInput) -> float | None:
        """The start of the lower limit for which braking must begin now."""
        speed, high = inputs.ahead.speed, 1 + inputs.speed_uncertainty
        gain, worst, far = _slowest_to_brake(cue, inputs)
        due, least = None, 0.0
        for start, limit, distance in self._lower_limits(inputs.here.position, worst):
            room = start - far - distance
            planned = (
                cue.next and cue.next.mode is Mode.BRAKE and far + cue.next.in_m < start + speed
            )
            left = speed**2 + 2 * min(gain, 0.0) * max(start - far, 0.0)
            if not planned and left * high**2 > limit**2:  # a touch of brake would be missed
                room = min(room, start - far - SHORTEST_PHASE * speed)
            if room <= least and speed * high > limit:
                due, least = start, room
        return due

    def _lower_limits(self, position: float, speed: float) -> Iterator[tuple[float, float, float]]:
        """The start, limit and braking distance of each one ahead that is under this speed."""
        starts, values = self._limits.starts, self._limits.values
        horizon = position + speed**2 / (2 * WEAKEST_BRAKING) + 10 * speed + 200.0
        for index in range(max(bisect_right(starts, position), 1), bisect_right(starts, horizon)):
            if values[index] < min(speed, values[index - 1]):
                yield starts[index], values[index], self._curve(index).distance(speed)

    def _curve(self, index: int) -> BrakingCurve:
        if index not in self._curves:
            start, limit = self._limits.starts[index], self._limits.values[index]
            share = 1 - self._margins.brake_reserve
            self._curves[index] = BrakingCurve(
                self._physics, self._track_profile, start, limit, share
            )
        return self._curves[index]


def _slowing_for(start: float, target: float, hard: float, inputs: GuardInput) -> float:
    """The acceleration that gets the usual driver to `target` at `start`, and any to `hard`.

    The brake is not eased for advice that should have acted, until the measured speed shows that it
    has. Once it is on, no reaction is left to allow for, and to go on would undershoot the limit.
    """
    here, ahead, sign = inputs.here, inputs.ahead, start - inputs.position_uncertainty

    def down(speed: float, to: float, room: float) -> float:
        return slowing(speed, to, max(room, speed))

    if inputs.braking:
        sign -= _RELEASE * target
        measured = down(here.speed, hard, sign - here.position)
    else:
        slowest = down(ahead.speed, hard, start - inputs.far)
        measured = min(down(here.speed, target, sign - here.position), slowest)
    return min(down(ahead.speed, target, sign - ahead.position), measured)


def _slowest_to_brake(cue: Cue, inputs: GuardInput) -> tuple[float, float, float]:
    """The acceleration by this cue, and the speed and position at which braking may then begin."""
    gain = inputs.coasting if cue.acceleration is None else cue.acceleration
    swing = max(gain - inputs.coasting, 0.0) / _JERK
    speed = inputs.worst_speed(gain) + max(gain, 0.0) * swing / 2
    return gain, speed * (1 + inputs.speed_uncertainty), inputs.far + swing * inputs.ahead.speed


def _without_burst(cue: Cue, inputs: GuardInput, shown: Mode) -> Cue:
    """Traction is not begun just before braking: it may be taken up at once, and ended late."""
    change, speed = cue.next, inputs.ahead.speed
    if cue.mode is not Mode.TRACTION or shown is Mode.TRACTION or speed < CRAWL:
        return cue
    if change is None or change.mode is not Mode.BRAKE or change.in_s > SHORTEST_PHASE:
        return cue
    if shown is Mode.HOLD and inputs.coasting <= 0:
        return Cue(Mode.HOLD, 0.0, speed, change, cue.reason)
    return Cue(Mode.COAST, None, speed, change, cue.reason)


def _braking(cue: Cue, rate: float, target: float, inputs: GuardInput, reason: Reason) -> Cue:
    """At least this much braking, down to at most this speed."""
    rate = min(rate, inputs.gentlest_braking)
    if cue.mode is Mode.BRAKE and cue.acceleration is not None:
        reason = reason if cue.target > target - 1.0 or cue.reason is None else cue.reason
        return Cue(
            Mode.BRAKE, min(rate, cue.acceleration), min(target, cue.target), cue.next, reason
        )
    speed = inputs.ahead.speed
    duration = max(speed - target, 0.0) / -rate
    after = Mode.COAST if cue.mode is Mode.COAST and inputs.coasting <= 0 else Mode.HOLD
    change = Change(after, duration, duration * (speed + target) / 2, target)
    return Cue(Mode.BRAKE, rate, target, change, reason)
