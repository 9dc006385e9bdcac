"""Position and speed from a GNSS receiver alone, and whether they can be trusted.

With no wheel to check them against, fixes are checked against the track and the train's own
motion. They are trusted once they have passed both for a while, which is longer after a failure.
"""

import math
from typing import NamedTuple

import msgspec

from daas.advice.estimation.gnss_filter import GnssFilter
from daas.advice.estimation.map_matching import MapMatcher, Match
from daas.advice.events import GnssFix

NO_FIX = "the GNSS receiver gives no fix"
OFF_LINE = "the GNSS fixes lie off the line"
JUMPED = "the GNSS fixes have jumped"
SETTLING = "the GNSS fixes are being checked"
IMPRECISE = "the GNSS fixes are too imprecise"
NO_SPEED = "the GNSS fixes give too poor a speed; the receiver should send RMC"

_CLOSEST = 0.35  # s between the fixes that are used
_LIFE = (1.0, 2.4)  # s for which a fix is carried on: one may be missed
_LOST = 5.0  # s without a fix that fits, after which the speed is unknown
_PROBATION = (4.0, 30.0)  # s: after silence, and at most after fixes that were off the line
_AFTER_A_JUMP = 60.0  # s, unless the fixes jump back
_BESIDE = 10.0  # m for the next track, and the error of the line's coordinates
_ACCURACY = (3.0, 25.0)  # m: a receiver is never believed to be better, nor used if it is worse
_LATENESS = 0.3  # s by which a fix may be old when it arrives
_FORGETTING = 30.0  # s in which a small jump stops counting against the position
_USUAL_SCATTER = 0.3  # m², until the receiver's own has been learnt
_HARDEST = 2.5  # m/s²
# m/s of doubt, one standard deviation, at which advice ends and begins again. With more, it would
# chase the noise, and cost more energy than it saves.
_WORST_SPEED = (0.75, 0.6)
_STILL, _MOVING = 0.25, 0.5  # m/s: a train stands below the first until it passes the second
_FROZEN = 2.0  # m/s above which the same fix twice is an old one
_FASTEST = 1.2  # of the top speed


class Estimate(NamedTuple):
    position: float
    velocity: float  # along the line; 0 at a stand
    acceleration: float
    accuracy: float  # m, one standard deviation
    speed_doubt: float  # m/s, the same; it changes slowly


class GnssTracker(msgspec.Struct):
    top_speed: float
    filter: GnssFilter | None = None
    heard: float = -math.inf  # when the last fix came, whatever it was worth
    fitted: float = -math.inf  # and the last that the filter took
    place: tuple[float, float] = (0.0, 0.0)  # of the last fix, in degrees
    interval: float = 1.0
    accuracy: float = 0.0
    problem: str = NO_FIX  # of the latest fixes
    astray: float = 0.0  # s of fixes off the line or frozen, since the last trusted one
    trusted_from: float = -math.inf
    last_trusted: tuple[float, float] | None = None  # time and position
    sides: tuple[float, float] = (0.0, 0.0)  # least and most m beside the line, on probation
    shift: float = 0.0  # m that the fixes have jumped along the line since they were trusted
    shifted: float = -math.inf
    standing: bool = True
    farthest: float = 0.0  # that the fixes have got since it moved off; on probation, the first
    speed_doubt: float = math.inf
    speed_is_poor: bool = True

    def estimate(self, now: float) -> Estimate | None:
        """None while nothing can be trusted; `cause` says why."""
        if self.filter is None or self.cause(now):
            return None
        position, velocity, acceleration = self.filter.state_at(now)
        doubt = self.filter.speed_doubt
        self.standing = abs(velocity) < (
            max(_MOVING, 3.5 * doubt) if self.standing else max(_STILL, doubt)
        )
        if self.standing:
            velocity = acceleration = 0.0
        accuracy = math.hypot(self.accuracy, self.shift, _LATENESS * velocity)
        return Estimate(position, velocity, acceleration, accuracy, self.speed_doubt)

    def cause(self, now: float) -> str | None:
        life = self._life
        if now - self.heard > life:
            return NO_FIX
        if self.filter is None or now - self.fitted > life:
            return self.problem
        if self._has_jumped:
            return JUMPED
        if self.fitted < self.trusted_from:
            return SETTLING
        return NO_SPEED if self.speed_is_poor else None

    def read_speed(self, at: float, speed: float, heading: int) -> None:
        """The receiver's own has no sign. `heading` is the way that a standing train should go."""
        motion = self.filter
        if motion is None or at - self.fitted > _LOST:
            return
        if abs(motion.velocity) > 3 * motion.speed_doubt + _MOVING:
            heading = 1 if motion.velocity > 0 else -1
        elif self.fitted < self.trusted_from and speed > _MOVING:
            moved = motion.state[0] - self.farthest
            if abs(moved) < 2 * self.accuracy:  # which way it creeps is not yet known
                self.trusted_from = max(self.trusted_from, at + _LIFE[1])
                return
            heading = 1 if moved > 0 else -1
        motion.read_velocity(at, heading * abs(speed))

    def read_fix(self, fix: GnssFix, map_matcher: MapMatcher) -> None:
        at, motion, elapsed = fix.at, self.filter, fix.at - self.heard
        if elapsed < _CLOSEST:
            return
        place, before = (fix.latitude, fix.longitude), self.place
        self.heard, self.place = at, place
        if elapsed < _LOST:
            self.interval += 0.2 * (elapsed - self.interval)
        if fix.accuracy > _ACCURACY[1]:
            self.problem = IMPRECISE
            return
        accuracy = max(fix.accuracy, _ACCURACY[0])
        near = self.last_trusted[1] if self.last_trusted else None
        match = map_matcher.match(*place, _BESIDE + 2.5 * accuracy, near)
        is_frozen = place == before and motion is not None and abs(motion.velocity) > _FROZEN
        if match is None or is_frozen:
            self.problem = NO_FIX if is_frozen else OFF_LINE
            self.astray += min(elapsed, _LIFE[1]) * (not is_frozen)
        elif motion is None or at - self.fitted > _LOST:
            self._start(at, match, accuracy)
        elif jump := motion.jump(at, match.position):
            self._take_jump(motion, at, match, accuracy, jump)
        else:
            motion.read_position(at, match.position)
            self._take(motion, at, match, accuracy)

    @property
    def _life(self) -> float:
        return min(max(2.4 * self.interval, _LIFE[0]), _LIFE[1])

    @property
    def _has_jumped(self) -> bool:
        return abs(self.shift) > _BESIDE + self.accuracy

    def _start(self, at: float, match: Match, accuracy: float, probation: float = 0.0) -> None:
        """With nothing known of the speed."""
        probation = min(max(probation, self.astray, _PROBATION[0]), _PROBATION[1])
        if self.last_trusted:
            then, there = self.last_trusted
            reach = _FASTEST * self.top_speed * (at - then) + 5 * accuracy
            if abs(match.position - there) > reach or (
                self._has_jumped and at - then < _AFTER_A_JUMP
            ):
                probation = _AFTER_A_JUMP
        learnt = (self.filter.scatter, self.filter.learnt) if self.filter else (_USUAL_SCATTER, 0)
        self.filter = GnssFilter.at_fix(at, match.position, *learnt)
        self.trusted_from = max(self.trusted_from, at + probation)
        self.fitted, self.accuracy, self.standing = at, accuracy, False
        self.sides, self.shift, self.farthest = (match.beside, match.beside), 0.0, match.position

    def _take_jump(
        self, motion: GnssFilter, at: float, match: Match, accuracy: float, jump: float
    ) -> None:
        """An outlier is passed over. Where fixes go on from a jump, so does the filter."""
        self.problem = JUMPED
        if at + self.interval < self.fitted + self._life:
            return
        if self.fitted < self.trusted_from or self.fitted == self.shifted:
            self.shift += jump
            self._start(at, match, accuracy, 2 * _PROBATION[0])  # it is the speed that is wrong
        else:
            motion.shift(at, match.position)
            self.shift, self.shifted, self.fitted = self.shift + jump, at, at

    def _take(self, motion: GnssFilter, at: float, match: Match, accuracy: float) -> None:
        """A fix that lies beside the line is likely to be as far out along it."""
        elapsed, self.fitted = at - self.fitted, at
        self.accuracy = math.hypot(accuracy, max(abs(match.beside) - match.slack, 0.0))
        if not self._has_jumped:
            self.shift *= math.exp(-elapsed / _FORGETTING)
        elif at - self.shifted > _AFTER_A_JUMP:
            self.shift = 0.0
        back = math.copysign(1.0, motion.velocity) * (self.farthest - match.position)
        if at >= self.trusted_from and (back < 0 or self.standing):
            self.farthest, back = match.position, 0.0
        if at < self.trusted_from:  # fixes that only cross the line move sideways, as no train does
            self.sides = min(self.sides[0], match.beside), max(self.sides[1], match.beside)
            if self.sides[1] - self.sides[0] > _BESIDE + match.slack + 8 * motion.scatter**0.5:
                self._start(at, match, accuracy)
        elif (
            abs(motion.state[2]) > _HARDEST
            or abs(motion.velocity) > _FASTEST * self.top_speed
            or back > _BESIDE + accuracy  # the receiver's speed was given the wrong sign
        ):
            self._start(at, match, accuracy, 2 * _PROBATION[0])
        elif not self._has_jumped:
            self.astray, self.last_trusted = 0.0, (at, match.position)
        doubt = motion.speed_doubt
        if self.speed_is_poor or at < self.trusted_from:
            self.speed_doubt = doubt
        else:
            self.speed_doubt += 0.1 * (doubt - self.speed_doubt)
        self.speed_is_poor = self.speed_doubt > _WORST_SPEED[self.speed_is_poor]
