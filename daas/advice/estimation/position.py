"""Where the train is: a Kalman filter over position and the wheel-wear scale.

Positions are those of the line as its file has it, whichever way the train runs.
"""

import math
from typing import NamedTuple

import msgspec

from daas.advice.estimation.gnss import Estimate
from daas.advice.estimation.wheel import Step, Wheel

SCALE_DOUBT = 0.012  # one standard deviation of an unknown wheel
_SCALES = (0.9, 1.1)
_DRIFT = 0.002  # m² per m run
_WEAR = 1e-10  # variance of the scale, per m run
_SILENCE = 2.5  # s, after which a source no longer counts as heard
_STOPPING = 2.0  # m: how well drivers hit the mark
_USUAL_SPEED = 15.0  # m/s at which a doubt of the speed is turned into a share
_WIDEST_OFFSET = 150.0  # m by which a fix may correct the position signal


class _Trust(NamedTuple):
    """How a kind of fix is weighed."""

    accuracy: float  # m, one standard deviation, at best
    lateness: float  # s by which it may lag the speed
    readings: int  # that must agree with each other to overrule the filter
    patience: float  # s that they must span
    memory: float = 0.0  # s for which its error stays the same: fixes within that count as one


_SIGNAL = _Trust(1.0, 0.15, 3, 1.0, 10.0)
_GNSS = _Trust(3.0, 0.4, 5, 4.0)
_BALISE = _Trust(1.0, 0.1, 2, 0.0)


class _Source(msgspec.Struct):
    """What one source of fixes has said lately."""

    at: float = -math.inf
    value: float = math.nan
    mark: float = math.nan  # an earlier value, and the wheel's run then: they give the heading
    run_at_mark: float = 0.0
    disputes: int = 0  # fixes rejected in a row
    disputed_since: float = 0.0
    claim: float = 0.0  # how far off the latest of those put the train
    backers: int = 0  # how many of them agree on that, and since when
    claimed_since: float = 0.0


class PositionEstimator(msgspec.Struct):
    wheel: Wheel
    known: bool = False
    position: float = 0.0  # at the last speed reading
    heading: int = 1  # the way in which a positive speed moves the train
    heading_due: float = -math.inf  # until then, the heading is a guess that a fix will settle
    scale: float = 1.0  # true metres in one of the wheel's
    variance: float = 0.0
    covariance: float = 0.0
    scale_variance: float = SCALE_DOUBT**2
    run: float = 0.0  # the wheel's signed distance since the start
    run_at_fix: float = 0.0
    run_at_rest: float = 0.0
    offset: float = 0.0  # what balises and platforms add to the position signal
    signal: _Source = msgspec.field(default_factory=_Source)
    gnss: _Source = msgspec.field(default_factory=_Source)
    balise: _Source = msgspec.field(default_factory=_Source)

    @property
    def velocity(self) -> float:
        """Along the line."""
        return self.heading * self.scale * self.wheel.speed

    @property
    def uncertainty(self) -> float:
        """Two standard deviations of the position."""
        return 2 * math.sqrt(max(self.variance, 0.0))

    @property
    def speed_uncertainty(self) -> float:
        """Two standard deviations of the speed, as a share of it."""
        return 2 * math.sqrt(self.scale_variance)

    @property
    def reach(self) -> float:
        """How far off the estimate a stop may be and still be recognised."""
        return max(self.uncertainty, 2 * SCALE_DOUBT * abs(self.run - self.run_at_fix))

    def position_at(self, now: float) -> float:
        return self.position + self.velocity * min(now - self.wheel.at, 1.0)

    def guided(self, now: float) -> bool:
        """Whether a position signal or GNSS is being heard."""
        return now - max(self.signal.at, self.gnss.at) < _SILENCE

    def disputed(self, now: float) -> bool:
        """Whether the wheel and a position source keep contradicting each other."""
        source = self.signal if self.signal.at >= self.gnss.at else self.gnss
        lasting = source.disputes >= 3 and source.at - source.disputed_since > 0.3
        return lasting and now - source.at < _SILENCE

    def read_speed(self, at: float, speed: float) -> None:
        self._advance(self.wheel.read_speed(at, speed))
        if self.wheel.last_still == at:
            self.run_at_rest = self.run

    def read_odometer(self, at: float, value: float) -> None:
        self._advance(self.wheel.read_odometer(at, value))

    def read_position(self, at: float, position: float) -> None:
        if position == self.signal.value and not self.wheel.standing:
            return  # a coarse, slow or frozen signal says nothing new
        self.wheel.bear_out(self.heading * (position + self.offset - self.position_at(at)))
        self.variance += 0.05 * min(at - self.signal.at, 1.0)  # the signal corrects itself, too
        if self._observe(self.signal, _SIGNAL, at, position + self.offset, 0.0):
            self.position -= self.offset
            self.offset = 0.0
        self.signal.value = position

    def read_gnss(self, at: float, position: float, accuracy: float) -> None:
        if at - self.signal.at > _SILENCE:
            self._observe(self.gnss, _GNSS, at, position, accuracy)

    def read_balise(self, at: float, position: float) -> None:
        if at - self.signal.at > _SILENCE:
            self._observe(self.balise, _BALISE, at, position, 0.0)
        else:
            self._correct_signal(position - self.position_at(at), 3 + 0.2 * abs(self.velocity))

    def follow(self, now: float, estimate: Estimate) -> None:
        """Take everything from a GNSS receiver, where there is no wheel."""
        if estimate.velocity:
            self.heading = 1 if estimate.velocity > 0 else -1
        self.run += self.heading * (estimate.position - self.position) if self.known else 0.0
        self.wheel.follow(now, abs(estimate.velocity), self.heading * estimate.acceleration)
        if self.wheel.standing:
            self.run_at_rest = self.run
        self.scale, self.scale_variance = 1.0, (estimate.speed_doubt / _USUAL_SPEED) ** 2
        self.gnss.at = now
        self.place(estimate.position, estimate.accuracy)

    def stand_at(self, now: float, stop: float, doors_open: bool) -> None:
        """The train stands at this stop. Against a position signal, only open doors prove it."""
        error = stop - self.position
        if not self.guided(now):
            if error**2 > 9 * (self.variance + _STOPPING**2):  # the filter was too sure of itself
                self.variance += error**2
                self.scale_variance = max(self.scale_variance, (SCALE_DOUBT / 2) ** 2)
            self._update(error, _STOPPING**2)
        elif doors_open and now - self.signal.at < _SILENCE:
            self._correct_signal(error, 10.0)

    def place(self, position: float, accuracy: float) -> None:
        self.known, self.position = True, position
        self.variance, self.covariance, self.run_at_fix = accuracy**2, 0.0, self.run

    def place_at_stop(self, stop: float, heading: int) -> None:
        """The train stands at this stop, or has left it since it last stood."""
        self.heading = heading
        self.place(stop + heading * self.scale * (self.run - self.run_at_rest), _STOPPING)

    def _advance(self, step: Step) -> None:
        along, length = self.heading * step.distance, abs(step.distance)
        self.run += step.distance
        self.position += self.scale * along
        self.variance += along * (2 * self.covariance + along * self.scale_variance)
        self.variance += _DRIFT * length + step.variance
        self.covariance += along * self.scale_variance
        self.scale_variance += _WEAR * length

    def _update(self, error: float, noise: float) -> None:
        total = self.variance + noise
        self.position += self.variance / total * error
        self.scale = min(max(self.scale + self.covariance / total * error, _SCALES[0]), _SCALES[1])
        self.scale_variance -= self.covariance**2 / total
        self.covariance *= noise / total
        self.variance *= noise / total
        self.run_at_fix = self.run

    def _correct_signal(self, error: float, least: float) -> None:
        if least < abs(error) < _WIDEST_OFFSET:
            self.offset += error
            self.position += error
            self.signal.mark += error

    def _observe(
        self, source: _Source, trust: _Trust, at: float, position: float, accuracy: float
    ) -> bool:
        """Weigh a fix. True if it overruled the filter."""
        repeats = max(trust.memory / max(at - source.at, 1e-3), 1.0)
        source.at, accuracy = at, max(accuracy, trust.accuracy)
        turned = self._orient(source, position, 6 * accuracy)
        accuracy = math.hypot(accuracy, trust.lateness * self.velocity)
        error = position - self.position_at(at) if self.wheel.at > -math.inf else math.inf
        if not self.known:
            self.heading_due = at + trust.patience
        elif not turned and error != math.inf:
            if error**2 < 25.0 + 9 * (self.variance + accuracy**2):
                source.disputes = 0
                self._update(error, repeats * accuracy**2)
                return False
            if not self._overrules(source, trust, error, accuracy):
                return False
        source.disputes = 0
        self.place(position - self.velocity * min(at - self.wheel.at, 1.0), accuracy)
        return not turned

    def _orient(self, source: _Source, position: float, base: float) -> bool:
        """Take the heading from two fixes as far apart as the wheel says. True if it turned."""
        moved, run = position - source.mark, self.run - source.run_at_mark
        if abs(run) < base and not math.isnan(moved):
            return False
        source.mark, source.run_at_mark = position, self.run
        if not abs(abs(moved) - abs(run)) < 0.4 * abs(run):
            return False
        before, self.heading = self.heading, 1 if moved * run > 0 else -1
        self.heading_due = -math.inf
        return self.heading != before

    def _overrules(self, source: _Source, trust: _Trust, error: float, accuracy: float) -> bool:
        """An outlier stands alone. Fixes that agree with each other show that we were wrong."""
        if not source.disputes:
            source.disputed_since = source.at
        if not source.disputes or abs(error - source.claim) > 2 * accuracy + self.reach / 2:
            source.claim, source.backers, source.claimed_since = error, 0, source.at
        source.disputes += 1
        source.backers += 1
        lasted = source.at - source.claimed_since
        return source.backers >= trust.readings and lasted >= trust.patience
