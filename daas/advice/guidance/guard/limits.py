"""The last word on speed and power. It sits after the planner and knows nothing of plans or tables.

Whatever it is given, what comes out leads above no limit, restriction or permitted speed and draws
nothing in a neutral section, for a driver at the slow end of their reaction and a train at the far
end of its uncertainty.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator

from daas.advice.guidance.cue import BRIEF, Change, Cue, holding, slowing
from daas.advice.guidance.guard.braking_curve import FEEBLEST, BrakingCurve
from daas.advice.guidance.guard.neutral import NeutralGuard
from daas.advice.guidance.guard.state import Latch, Sight
from daas.advice.reasons import Reason
from daas.advice.track_profile import Ground
from daas.model.line import Steps
from daas.model.physics import Physics, brake_limit
from daas.planning.haul import SHORTEST_PHASE, Margins
from daas.planning.plan import Mode

_OVER = 0.03  # m/s above a limit that is noise
_NEAR = 1.0  # m/s under the cap within which a hold, once begun, goes on
_EASING = 4.0  # s in which a hold comes down by that much
_RECOVERY = 2.0  # s in which to get back under a limit
_HALTING = 0.5  # m/s² at the least, for a permitted speed of nothing
_TAPER = 0.7  # s in which traction uses up the room that is left under a limit
_GENTLEST = 0.1  # m/s² of braking that is worth the name


class Guard:
    def __init__(
        self, limits: Steps, permanent: Steps, ground: Ground, physics: Physics, margins: Margins
    ) -> None:
        """Both limits are by position of the front, with tail and `margins.advance` included.

        `limits` has the restrictions too.
        """
        self._limits, self._permanent = limits, permanent
        self._ground, self._physics, self._margins = ground, physics, margins
        self._curves: dict[int, BrakingCurve] = {}
        self.neutral = NeutralGuard(ground, physics)

    def check(self, cue: Cue, sight: Sight, latch: Latch) -> Cue:
        """The power comes off first, so that the limits are kept by a train that coasts."""
        cue = self._within_limits(self.neutral.cut(cue, sight, latch), sight, latch)
        self.neutral.announce(cue, sight, latch)
        return cue

    def _within_limits(self, cue: Cue, sight: Sight, latch: Latch) -> Cue:
        here, ahead, near, far = sight.here, sight.ahead, sight.near, sight.far
        line_limit = self._limits.lowest(near, far)
        limit = min(line_limit, sight.permitted_soon)
        cap = self._safe(limit, sight)
        reason = Reason.PERMITTED_SPEED if limit < line_limit else self._kind(line_limit, near, far)
        self._retime(cue, sight)
        cue.target = min(cue.target, cap)
        if cue.mode is Mode.HOLD:  # a slightly lower limit needs no brake, if it is met in time
            lower = self._safe(self._limits.lowest(near, far + _EASING * ahead.speed), sight)
            cue.target = lower if cue.target - _NEAR < lower < cue.target else cue.target
        cue = self._slow_for_limit_ahead(cue, sight, latch, far)

        in_force = min(self._limits.at(here.position), sight.permitted)
        over = here.speed > in_force + _OVER or ahead.speed > limit + _OVER
        falling = sight.permitted_rate if limit < line_limit else 0.0
        recovered = ahead.speed < (cap - _NEAR if falling or cap == 0 else cap + 0.1)
        latch.recovering = over or (latch.recovering and not recovered)
        if latch.recovering:
            rate = (cap - ahead.speed) / _RECOVERY + falling
            return _braking(cue, rate if cap > 0 else min(rate, -_HALTING), cap, sight, reason)
        return self._keep_under(cue, sight, latch, limit, reason)

    def _safe(self, limit: float, sight: Sight) -> float:
        """The speed to aim for under a limit."""
        margin = self._margins.speed
        return max(min(limit - margin, limit / (1 + sight.speed_blur) - margin / 2), limit / 2)

    def _kind(self, limit: float, near: float, far: float) -> Reason:
        temporary = limit < self._permanent.lowest(near, far)
        return Reason.RESTRICTION if temporary else Reason.LIMIT

    def _keep_under(
        self, cue: Cue, sight: Sight, latch: Latch, limit: float, reason: Reason
    ) -> Cue:
        """Ease off towards the cap, and hold it."""
        speed, cap = sight.ahead.speed, self._safe(limit, sight)
        hard = limit / (1 + sight.speed_blur)
        room = max((hard - speed - sight.surge) / _TAPER, 0.0)
        was_holding, latch.holding = latch.holding, False
        if cue.mode is Mode.BRAKE:
            return cue
        if cue.mode is Mode.HOLD:
            latch.holding = cue.target > cap - _NEAR
            cue.acceleration = min(holding(speed, cue.target), room)
            cue.reason = reason if cue.target >= cap - 0.05 else cue.reason
            return cue
        if cue.acceleration is None:
            gains = sight.coasting > 0
            reached = speed + sight.coasting * sight.spare > (cap + hard) / 2
        else:
            gains = cue.acceleration > -0.02
            lasts = cue.next is None or cue.next.in_s > SHORTEST_PHASE or speed > hard - 0.05
            reached = lasts and speed > cap - 0.15
            cue.acceleration = min(cue.acceleration, room, max((cap - speed) / 0.3, 0.0))
        if gains and (reached or (was_holding and speed > cap - _NEAR)):
            latch.holding = True
            rate = min(holding(speed, cap), room)
            return Cue(Mode.HOLD, rate, cap, self._release(cue, sight), reason)
        if was_holding and cue.mode is Mode.TRACTION and cue.next and cue.next.in_s < BRIEF:
            latch.holding, cue.mode = True, Mode.HOLD  # too little is left of it to announce
        return cue

    def _release(self, cue: Cue, sight: Sight) -> Change | None:
        """What follows a hold that the plan does not have."""
        position, speed = sight.here.position - sight.blur, max(sight.here.speed, 0.1)
        index = bisect_right(self._limits.starts, position)
        if cue.mode is Mode.TRACTION and 0 < index < len(self._limits.starts):
            distance = self._limits.starts[index] - position
            rises = self._limits.values[index] > self._limits.values[index - 1]
            if rises and (cue.next is None or distance < cue.next.in_m):
                return Change(Mode.TRACTION, distance / speed, distance, speed)
        return None if cue.next and cue.next.mode is Mode.HOLD else cue.next

    def _retime(self, cue: Cue, sight: Sight) -> None:
        """Count down to when the guard will let the next change come, or will bring it."""
        change, limits = cue.next, self._limits
        if change is None or change.speed < 1.0:
            return
        switch, shift = sight.ahead.position + change.in_m, 0.0
        if change.mode is Mode.TRACTION and limits.at(switch - 1.0) < limits.at(switch + 1.0):
            shift = sight.ahead.position - sight.here.position + sight.blur
        elif change.mode is Mode.BRAKE and change.in_s < 30:
            lower = self._lower_limits(switch, change.speed * (1 + sight.speed_blur))
            room = min(
                (start - switch - distance for start, _, distance in lower), default=math.inf
            )
            shift = max(min(room - sight.spare * change.speed - sight.blur, 0.0), -change.in_m)
        change.in_m += shift
        change.in_s = max(change.in_s + shift / change.speed, 0.0)

    def _slow_for_limit_ahead(self, cue: Cue, sight: Sight, latch: Latch, far: float) -> Cue:
        here, speed = sight.here, sight.ahead.speed
        start, latch.braking_for = latch.braking_for, None
        if (due := self._due_for(cue, sight, far)) is not None:
            start = due
        if start is None or here.position > start + SHORTEST_PHASE * speed:
            return cue
        limit = self._limits.at(start)
        target, hard = self._safe(limit, sight), limit / (1 + sight.speed_blur)
        obeyed = here.speed < hard
        resumes = cue.next and cue.next.mode is Mode.BRAKE and cue.next.in_s < SHORTEST_PHASE
        if speed < target + 0.1 and obeyed and not resumes:
            return cue
        latch.braking_for = start
        # The usual driver gets down to the target, and the slowest still to the limit. Nor is the
        # brake eased for advice that should have acted, until the measured speed shows that it has.
        rate = min(
            slowing(speed, target, max(start - sight.ahead.position - sight.blur, speed)),
            slowing(speed, hard, max(start - far, speed)),
            slowing(here.speed, target, max(start - here.position - sight.blur, here.speed)),
        )
        if self._ground.supply.lowest(min(sight.ahead.position, start), start) == 0:
            rate = min(rate, self._braking_in_time(start, sight))
        return _braking(cue, rate, target, sight, self._kind(limit, start, start))

    def _braking_in_time(self, start: float, sight: Sight) -> float:
        """The acceleration by the share of the brake that the rest of the way to a limit needs.

        A steady rate would leave too much for a neutral section, which has no electric brake.
        """
        (position, speed), index = sight.ahead, bisect_right(self._limits.starts, start) - 1
        if self._limits.starts[index] != start:  # the restriction has been lifted
            return 0.0
        share = min(self._curve(index).distance(speed) / max(start - sight.far, speed, 1.0), 1.0)
        brake = brake_limit(self._physics, speed, self._ground.track(position))
        planned = (1 - self._margins.brake_reserve) * brake / self._physics.inertia
        return share * (sight.coasting - planned)

    def _due_for(self, cue: Cue, sight: Sight, far: float) -> float | None:
        """The start of the lower limit for which braking must begin now."""
        speed, high = sight.ahead.speed, 1 + sight.speed_blur
        gain = sight.coasting if cue.acceleration is None else cue.acceleration
        worst = (speed + max(gain * sight.spare, sight.surge)) * high
        due, least = None, 0.0
        for start, limit, distance in self._lower_limits(sight.here.position, worst):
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
        horizon = position + speed**2 / (2 * FEEBLEST) + 10 * speed + 200.0
        for index in range(max(bisect_right(starts, position), 1), bisect_right(starts, horizon)):
            if values[index] < min(speed, values[index - 1]):
                yield starts[index], values[index], self._curve(index).distance(speed)

    def _curve(self, index: int) -> BrakingCurve:
        if index not in self._curves:
            start, limit = self._limits.starts[index], self._limits.values[index]
            share = 1 - self._margins.brake_reserve
            self._curves[index] = BrakingCurve(self._physics, self._ground, start, limit, share)
        return self._curves[index]


def _braking(cue: Cue, rate: float, target: float, sight: Sight, reason: Reason) -> Cue:
    """At least this much braking, down to at most this speed."""
    rate = min(rate, min(sight.coasting, 0.0) - _GENTLEST)
    if cue.mode is Mode.BRAKE and cue.acceleration is not None:
        reason = reason if cue.target > target - 1.0 or cue.reason is None else cue.reason
        return Cue(
            Mode.BRAKE, min(rate, cue.acceleration), min(target, cue.target), cue.next, reason
        )
    speed = sight.ahead.speed
    duration = max(speed - target, 0.0) / -rate
    after = Mode.COAST if cue.mode is Mode.COAST and sight.coasting <= 0 else Mode.HOLD
    change = Change(after, duration, duration * (speed + target) / 2, target)
    return Cue(Mode.BRAKE, rate, target, change, reason)
