"""What the train is: its mass and a correction of its resistance, from force and acceleration.

Over a window, (1 + γ)·Δv + g·∫i dt = p·∫F dt/m₀ − q·∫W dt/m₀ is linear in p = m₀/m and
q = p·(resistance scale), so a two-state Kalman filter estimates both.
"""

import math

import msgspec

from daas.model.physics import Track
from daas.model.train import Train
from daas.model.units import G

_WINDOW = 3.0  # s
_RESISTANCE_SCALES = (0.6, 1.5)
_LOAD_DOUBT = 0.08  # of the mass, at the least, after each stop
_RESISTANCE_DOUBT = 0.15
_NOISE = 0.05  # m/s over a window: speed noise, and gradients that are not quite as surveyed
_FORCE_ERROR = 0.03
_MASS_STEP, _RESISTANCE_STEP = 0.01, 0.02  # the plan takes up no smaller change


def mass_range(train: Train) -> tuple[float, float]:
    """What an estimate may be. A train's file is often out by a tenth."""
    return 0.88 * train.empty_mass, 1.12 * max(train.empty_mass + train.max_load, train.mass)


class _Window(msgspec.Struct):
    start: float
    start_speed: float
    at: float
    push: float = 0.0  # ∫F dt/m₀
    drag: float = 0.0  # ∫W dt/m₀
    climb: float = 0.0  # g·∫i dt
    lowest_slope: float = math.inf
    highest_slope: float = -math.inf


class MassEstimator(msgspec.Struct):
    mass: float  # these two are what the plan uses
    resistance_scale: float = 1.0
    from_load_signal: bool = msgspec.field(name="weighed", default=False)
    p: float = 1.0
    q: float = 1.0
    pp: float = 0.0  # the covariance
    pq: float = 0.0
    qq: float = _RESISTANCE_DOUBT**2
    window: _Window | None = None

    @classmethod
    def of(cls, train: Train, resistance_scale: float = 1.0) -> "MassEstimator":
        estimator = cls(train.mass, resistance_scale, q=resistance_scale)
        estimator.reopen_mass(train)
        return estimator

    def reopen_mass(self, train: Train) -> None:
        """People get on and off: the mass is open again, the resistance is not."""
        doubt = (self.p * max(_LOAD_DOUBT, train.max_load / self.mass / 2)) ** 2
        added, ratio = max(doubt - self.pp, 0.0), self.q / self.p
        self.pp += added
        self.pq += added * ratio
        self.qq += added * ratio**2
        self.from_load_signal = False

    def read_load(self, train: Train, load: float) -> None:
        lightest, heaviest = mass_range(train)
        mass = min(max(train.empty_mass + load, lightest), heaviest)
        if not self.from_load_signal or abs(mass / self.mass - 1) > _MASS_STEP:
            p = train.mass / mass
            self.qq = min(self.qq, (p * _RESISTANCE_DOUBT) ** 2)
            self.p, self.q, self.pp, self.pq = p, self.q / self.p * p, 0.0, 0.0
            self.mass, self.from_load_signal = mass, True

    def observe(
        self,
        train: Train,
        at: float,
        speed: float,
        force: float | None,
        track: Track,
        position_uncertainty: float,
    ) -> None:
        """`force` is None where it is not known or teaches nothing."""
        window = self.window
        if force is None or speed < 2.0 or (window and at - window.at > 1.5):
            self.window = None
        elif window is None:
            self.window = _Window(at, speed, at)
        else:
            elapsed, davis, slope = at - window.at, train.resistance, track.slope
            drag = davis.constant + speed * (davis.linear + speed * davis.quadratic * track.tunnel)
            window.at = at
            window.push += force / train.mass * elapsed
            window.drag += drag / train.mass * elapsed
            window.climb += G * slope * elapsed
            window.lowest_slope = min(window.lowest_slope, slope)
            window.highest_slope = max(window.highest_slope, slope)
            if at - window.start >= _WINDOW:
                self._learn(train, window, speed, position_uncertainty)
                self.window = _Window(at, speed, at)

    def _learn(
        self, train: Train, window: _Window, speed: float, position_uncertainty: float
    ) -> None:
        push, drag = window.push, -window.drag
        gained = (1 + train.rotating_share) * (speed - window.start_speed) + window.climb
        error = gained - self.p * push - self.q * drag
        misplaced = (
            G * (window.highest_slope - window.lowest_slope) * (position_uncertainty + 5.0) / speed
        )
        with_p, with_q = self.pp * push + self.pq * drag, self.pq * push + self.qq * drag
        total = push * with_p + drag * with_q
        total += _NOISE**2 + (_FORCE_ERROR * push) ** 2 + misplaced**2
        if error**2 > 9 * total:
            return  # a brake that the force does not show, or a driver who is not coasting
        self.pp -= with_p**2 / total
        self.pq -= with_p * with_q / total
        self.qq += 1e-4 - with_q**2 / total  # wind and unlisted tunnels come and go
        self._adopt(train, self.p + with_p / total * error, self.q + with_q / total * error)

    def _adopt(self, train: Train, p: float, q: float) -> None:
        lightest, heaviest = mass_range(train)
        mass = min(max(train.mass / max(p, 1e-3), lightest), heaviest)
        self.p = train.mass / mass
        scale = min(max(q / self.p, _RESISTANCE_SCALES[0]), _RESISTANCE_SCALES[1])
        self.q = scale * self.p
        if (
            abs(mass / self.mass - 1) > _MASS_STEP
            or abs(scale - self.resistance_scale) > _RESISTANCE_STEP
        ):
            self.mass, self.resistance_scale = mass, scale
