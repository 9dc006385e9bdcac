"""A speed curve that is a sum of the first five Laguerre polynomials in each section of a haul.

The polynomials are of the share of the section's time that has passed. Five conditions fix their
coefficients: the distance, and the speed and acceleration at both ends.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import laguerre

from daas.model.units import Array

_EACH = np.eye(5)
_SLOPES, _AREAS = (
    np.asarray(laguerre.lagder(_EACH), float),
    np.asarray(laguerre.lagint(_EACH), float),
)


def _values(shares: Array, series: Array) -> Array:
    """By [polynomial, share]."""
    return np.asarray(laguerre.lagvander(shares, len(series) - 1) @ series).T


_ENDS = np.array([0.0, 1.0])
_CONDITIONS = np.vstack(
    (_values(_ENDS, _EACH).T, _values(_ENDS, _SLOPES).T, _values(_ENDS[1:], _AREAS).T)
)


class Samples(NamedTuple):
    """By [section, sample]."""

    times: Array
    positions: Array
    speeds: Array
    accelerations: Array


@dataclass(frozen=True, eq=False)
class SpeedCurve:
    """Sections share their values at each cut, so speed and acceleration are continuous."""

    cuts: Array  # positions, with both ends
    speeds: Array
    accelerations: Array
    durations: Array  # of each section

    @cached_property
    def coefficients(self) -> Array:
        """m/s by [section, polynomial]."""
        wanted = (
            self.speeds[:-1],
            self.speeds[1:],
            self.accelerations[:-1] * self.durations,
            self.accelerations[1:] * self.durations,
            np.diff(self.cuts) / self.durations,
        )
        return np.asarray(np.linalg.solve(_CONDITIONS, np.array(wanted)).T, float)

    def sampled(self, shares: Array) -> Samples:
        """Each section at these shares of its time."""
        durations = self.durations[:, None]
        speeds, slopes, areas = (
            np.dot(self.coefficients, _values(shares, series))
            for series in (_EACH, _SLOPES, _AREAS)
        )
        return Samples(
            np.cumsum(durations, axis=0) + (shares - 1) * durations,
            self.cuts[:-1, None] + areas * durations,
            speeds,
            slopes / durations,
        )

    def nodes(self, tick: float) -> tuple[Array, Array]:
        """Positions and speeds at most `tick` seconds apart, and exact at the cuts."""
        positions, speeds = [], []
        for section, duration in enumerate(self.durations):
            samples = self.sampled(np.linspace(0.0, 1.0, int(duration / tick) + 3)[1:-1])
            positions += [self.cuts[section], *samples.positions[section]]
            speeds += [self.speeds[section], *samples.speeds[section]]
        return np.append(positions, self.cuts[-1]), np.append(speeds, self.speeds[-1])
