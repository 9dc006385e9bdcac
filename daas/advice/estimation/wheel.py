"""Speed and distance as the wheel gives them, with noise, slip, slide and gaps taken out.

Nothing here knows of wheel wear: metres are the wheel's own.
"""

import math

import msgspec

from daas.model.physics import LEVEL, brake_limit, physics_of, traction_limit
from daas.model.train import Train

_SMOOTHING = 0.15  # s
STILL, _MOVING = 0.08, 0.3  # m/s: a train stands below the first until it passes the second
_JITTER = 0.6  # m/s that noise, coarse steps and uneven timestamps can add to a reading
_GAP = 1.5  # s without a reading, after which the filter starts again
_LONGEST_SLIP = 5.0  # s; after that the wheel is believed
_LONGEST_OUTLIER = 1.0  # s, for a speed too far off to be slip
_USUAL_START = 0.6  # m/s²
WANDER = 0.15  # m/s²: unseen for t seconds, a train strays by about this times t²


class Step(msgspec.Struct, frozen=True):
    distance: float  # negative where the speed is
    variance: float = 0.0  # m² of doubt that slip or a gap added; negative where it is cleared


class Wheel(msgspec.Struct):
    most_gain: float  # m/s² that the train itself cannot exceed; a wheel that does is slipping
    most_loss: float
    at: float = -math.inf
    speed: float = 0.0
    acceleration: float = 0.0
    standing: bool = True
    since: float = -math.inf  # when it last stopped or moved off
    last_still: float = -math.inf
    slip_since: float | None = None
    reading: float = 0.0
    highest: float = 0.0  # the speeds that the train could have reached
    lowest: float = 0.0
    grip_speed: float = 0.0  # the last speed that was beyond doubt, carried on through a slip
    trend: float = 0.0  # the acceleration over the last second or so
    counted: float = 0.0  # m turned either way, slip included: what an odometer sees
    odometer: float | None = None
    counted_then: float = 0.0  # `counted` at that odometer reading
    unseen: float = 0.0  # m² of doubt from gaps since then
    owed: float = 0.0  # m by which the odometer is ahead

    @classmethod
    def of(cls, train: Train) -> "Wheel":
        light = physics_of(train, train.empty_mass)
        gain = traction_limit(light, 1.0, LEVEL, 0.0) / light.inertia
        loss = brake_limit(light, 5.0, LEVEL) / light.inertia
        return cls(gain + 0.6, max(loss, 1.2) + 0.8)  # room for gradients and the emergency brake

    def read_speed(self, at: float, reading: float) -> Step:
        elapsed, before = at - self.at, self.reading
        if elapsed <= 0:
            return Step(0.0)
        first = self.at == -math.inf
        self.at, self.reading = at, reading
        turned = 0.0 if first else (before + reading) / 2 * elapsed
        self.counted += abs(turned)
        if elapsed > _GAP:
            self._restart(reading)
            unseen = 0.0 if first or before == reading == 0 else (WANDER * elapsed**2) ** 2
            self.unseen += unseen
            step = Step(turned, unseen)
        elif self.slip_since is None and self._grips(reading, elapsed):
            self._smooth(reading, elapsed)
            step = Step(turned)
        else:
            step = self._ride_through(reading, elapsed)
        self._note_standstill(first)
        return step

    def follow(self, at: float, speed: float, acceleration: float) -> None:
        """Take a speed that needs no cleaning, because no wheel gave it. It is 0 at a stand."""
        first = self.at == -math.inf
        self.at, self.speed, self.reading = at, speed, speed
        self.acceleration = self.trend = acceleration
        if self.standing and speed and self.last_still > at - _GAP:  # noise hid the first metres
            self.last_still -= speed / max(acceleration, _USUAL_START)
        self._note_standstill(first)

    def read_odometer(self, at: float, value: float) -> Step:
        """Trim the integrated speed, and bridge its gaps.

        Only a step that the speed bears out counts, so a wrap at any modulus, a reset or a glitch
        costs one step and needs no setting.
        """
        if value == self.odometer or at - self.at > _GAP:
            return Step(0.0)
        counted = self.counted + abs(self.reading) * (at - self.at)
        before, expected, unseen = self.odometer, counted - self.counted_then, self.unseen
        self.odometer, self.counted_then, self.unseen = value, counted, 0.0
        if before is None:
            return Step(0.0)
        surplus = abs(value - before) - expected
        if abs(surplus) > 2.0 + 0.05 * expected + 3 * math.sqrt(unseen):
            return Step(0.0)
        self.owed += surplus
        paid = self.owed if unseen else 0.1 * self.owed  # frames jitter; a gap does not
        self.owed -= paid
        return Step(-paid if self.speed < 0 else paid, -unseen)

    def bear_out(self, lead: float) -> None:
        """A fix puts the train this far ahead. If the wheel said so too, it was not slipping."""
        if (
            self.slip_since is not None
            and abs(lead) > 2.0
            and lead * (self.reading - self.speed) > 0
        ):
            self._restart(self.reading)

    def _restart(self, reading: float) -> None:
        self.speed = self.highest = self.lowest = self.grip_speed = reading
        self.acceleration, self.trend, self.slip_since = 0.0, 0.0, None

    def _grips(self, reading: float, elapsed: float) -> bool:
        highest = self.highest + self.most_gain * elapsed
        lowest = self.lowest - self.most_loss * elapsed
        self.highest, self.lowest = min(highest, reading), max(lowest, reading)
        self.grip_speed = (
            reading if lowest <= reading <= highest else self.grip_speed + self.trend * elapsed
        )
        return lowest - _JITTER <= reading <= highest + _JITTER

    def _smooth(self, reading: float, elapsed: float) -> None:
        """An alpha-beta filter whose gains follow the frame rate."""
        if reading == 0:
            self.speed = self.acceleration = self.trend = 0.0
            return
        alpha = 1 - math.exp(-elapsed / _SMOOTHING)
        expected = self.speed + self.acceleration * elapsed
        self.speed = expected + alpha * (reading - expected)
        self.acceleration += alpha**2 / (2 - alpha) * (reading - expected) / elapsed
        if self.grip_speed == reading:
            self.trend += (self.acceleration - self.trend) * min(elapsed, 1.0)

    def _ride_through(self, reading: float, elapsed: float) -> Step:
        """Carry on as the train was going, until the wheel comes back or has to be believed."""
        if self.slip_since is None:
            self.slip_since = self.at - elapsed
        else:
            self.grip_speed += self.trend * elapsed
        self.speed = self.grip_speed = max(self.grip_speed, 0.0)
        self.acceleration = self.trend
        lasted, off = self.at - self.slip_since, abs(reading - self.speed)
        distance = self.speed * elapsed
        variance = WANDER**2 * (lasted**4 - (lasted - elapsed) ** 4)
        if lasted > (_LONGEST_SLIP if off < 2 + 0.4 * self.speed else _LONGEST_OUTLIER):
            variance += (off * lasted / 2) ** 2
            self._restart(reading)
        elif off < _JITTER / 2 + 0.2 * lasted:
            self._restart(reading)
        return Step(distance, variance)

    def _note_standstill(self, first: bool) -> None:
        speed = abs(self.reading if self.slip_since is None else self.speed)
        if speed < STILL:
            self.last_still = self.at
            if first or not self.standing:
                self.standing, self.since = True, self.at
        elif self.standing and speed > _MOVING:
            self.standing, self.since = False, self.last_still
