"""A Kalman filter over position, velocity and acceleration along the line, for GNSS alone.

A receiver's error changes slowly, so its steps are far better than its stated accuracy. How much
better is learnt from the fixes themselves.
"""

import math

import msgspec
import numpy as np

from daas.model.units import Array

_JERK = 0.12  # m²/s⁵
_DOPPLER = 0.15  # m/s, one standard deviation
_UNKNOWN = (40.0, 0.7)  # m/s and m/s², at the first fix
_LEAST_SCATTER = 0.1  # m
_LEARNING = 30  # fixes
_GATE = 4.0  # standard deviations
_HARDEST = 2.5  # m/s² that the train may have changed its acceleration by, unseen


class GnssFilter(msgspec.Struct):
    at: float
    state: list[float]
    covariance: list[list[float]]
    scatter: float  # m²: a fix is taken to have this much of its own error, and to wander by twice
    learnt: int = 0
    recent: list[tuple[float, float]] = []  # the last fixes, as time and position

    @classmethod
    def at_fix(cls, at: float, position: float, scatter: float, learnt: int = 0) -> "GnssFilter":
        covariance = np.diag(np.square((scatter**0.5, *_UNKNOWN))).tolist()
        return cls(at, [position, 0.0, 0.0], covariance, scatter, learnt, [(at, position)])

    @property
    def velocity(self) -> float:
        return self.state[1]

    @property
    def speed_doubt(self) -> float:
        """One standard deviation."""
        return math.sqrt(max(self.covariance[1][1], 0.0))

    def state_at(self, at: float) -> tuple[float, float, float]:
        """A train that brakes to a stand stays there."""
        (position, velocity, rate), elapsed = self.state, max(at - self.at, 0.0)
        if velocity * (velocity + rate * elapsed) < 0:
            return position - velocity**2 / (2 * rate), 0.0, 0.0
        return position + (velocity + rate * elapsed / 2) * elapsed, velocity + rate * elapsed, rate

    def jump(self, at: float, position: float) -> float:
        """By how much the fix is off the train's motion; 0 if the train could have got there."""
        error, elapsed = position - self.state_at(at)[0], at - self.recent[-1][0]
        doubt = math.sqrt(self._covariance_at(at)[0, 0] + 3 * self.scatter)
        return error if abs(error) > _GATE * doubt + _HARDEST * elapsed**2 / 2 + 1.0 else 0.0

    def read_position(self, at: float, position: float) -> None:
        self._learn(at, position)
        self._update(at, 0, position, self.scatter, wander=2 * self.scatter)

    def read_velocity(self, at: float, velocity: float) -> bool:
        """False for one that the train cannot have."""
        doubt = math.sqrt(self._covariance_at(at)[1, 1] + _DOPPLER**2)
        if abs(velocity - self.state_at(at)[1]) > _GATE * doubt + _HARDEST * (at - self.at) + 0.5:
            return False
        self._update(at, 1, velocity, _DOPPLER**2)
        return True

    def shift(self, at: float, position: float) -> None:
        """Go on from a fix that has jumped, at the same speed."""
        self.covariance = self._covariance_at(at).tolist()
        self.at, self.state, self.recent = at, [position, *self.state_at(at)[1:]], [(at, position)]

    def _learn(self, at: float, position: float) -> None:
        self.recent = [*self.recent[-2:], (at, position)]
        if len(self.recent) == 3:
            (t0, x0), (t1, x1), (t2, x2) = self.recent
            change = (x2 - x1) / (t2 - t1) - (x1 - x0) / (t1 - t0)
            bend = (change - self.state[2] * (t2 - t0) / 2) * min(t2 - t1, t1 - t0)
            self.learnt = min(self.learnt + 1, _LEARNING)
            self.scatter += (bend**2 / 8 - self.scatter) / (self.learnt + 1)
            self.scatter = max(self.scatter, _LEAST_SCATTER**2)

    def _covariance_at(self, at: float) -> Array:
        t = max(at - self.at, 0.0)
        motion = np.array(((1, t, t**2 / 2), (0, 1, t), (0, 0, 1)))
        jerks = (
            (t**5 / 20, t**4 / 8, t**3 / 6),
            (t**4 / 8, t**3 / 3, t**2 / 2),
            (t**3 / 6, t**2 / 2, t),
        )
        return np.asarray(motion @ np.array(self.covariance) @ motion.T + _JERK * np.array(jerks))

    def _update(
        self, at: float, index: int, value: float, noise: float, wander: float = 0.0
    ) -> None:
        state, covariance = np.array(self.state_at(at)), self._covariance_at(at)
        covariance[0, 0] += wander
        gain = covariance[index] / (covariance[index, index] + noise)
        self.state = (state + gain * (value - state[index])).tolist()
        self.covariance = (covariance - np.outer(gain, covariance[index])).tolist()
        self.at = max(at, self.at)
