"""A run as a curve that can be altered, and then be made to take its old time again.

Speeds are held as w = v²/2 by position, where a steady force is a straight line. An altered curve
gains and loses speed as the driver did: at the run's own rates wherever it pulled or braked, and
elsewhere at the driver's usual ones. So an alteration changes nothing but what it names.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from daas.analysis.replay.accounts.runs import Run
from daas.analysis.replay.reconstruction.motion import drag_of
from daas.model.line import Steps
from daas.model.train import TRACK
from daas.model.units import Array, G

Shape: TypeAlias = Callable[[float], Array]  # w for a parameter; a higher one is no slower

_POINTS = 300
_CHANGING = 0.05  # m/s²: a slower change of speed is neither accelerating nor braking
_USUAL_BRAKING = 0.5  # m/s², for a run that shows none
_ON_TIME = 0.002  # s
_ATTEMPTS = 30


class Rates(NamedTuple):
    """m/s² on each step: the most by which speed may be gained, and lost."""

    rising: Array
    falling: Array


class Way:
    """The steps of a run, with what the train meets on each. All its alterations share them."""

    def __init__(self, run: Run, limits: Steps) -> None:
        self.physics, self.stored = run.physics, run.stored
        covered = np.append(0.0, np.cumsum(run.lengths))
        kept = np.unique(np.linspace(0, len(covered) - 1, _POINTS).astype(int))
        kept = kept[np.diff(covered[kept], append=np.inf) > 0]
        self.positions, self.lengths = run.positions[kept], np.diff(covered[kept])
        self.tracks = np.zeros(len(self.lengths), TRACK)
        for name in ("slope", "tunnel"):
            sums = np.add.reduceat(run.tracks[name] * run.lengths, kept[:-1])
            self.tracks[name] = sums / self.lengths
        self.tracks["supply"] = np.minimum.reduceat(run.tracks["supply"], kept[:-1])
        self.driven = run.speeds[kept] ** 2 / 2
        self.limits = limits.along(self.positions) ** 2 / 2
        self.time = self.time_of(self.driven)

    @staticmethod
    def means(w: Array) -> Array:
        """The speed on each step."""
        speeds = np.sqrt(2 * w)
        return np.asarray(np.maximum(speeds[1:] + speeds[:-1], 1e-3) / 2)

    def time_of(self, w: Array) -> float:
        return float((self.lengths / self.means(w)).sum())

    def against(self, w: Array) -> Array:
        """N of resistance and gradient on each step."""
        drag = drag_of(self.physics, self.means(w), self.tracks["tunnel"])
        return np.asarray(drag + self.physics.mass * G * self.tracks["slope"])

    def of_drive(self, forces: Array, w: Array) -> Array:
        """For each step, from one of the drive's arrays by speed."""
        rows = self.means(w) * self.physics.rows_per_speed
        return np.asarray(np.interp(rows, np.arange(len(forces)), forces))


class Curve:
    def __init__(self, way: Way, w: Array, like: "Curve | None" = None) -> None:
        """`like` is the curve whose driver this one has."""
        self.way, self.w = way, w
        self.rates = np.diff(w) / way.lengths
        self.against = way.against(w)
        self.forces = way.physics.inertia * self.rates + self.against
        self._traction = way.of_drive(way.physics.traction[:, -1], w)
        self._habits: tuple[float, float] = like._habits if like else self._own_habits()

    def _own_habits(self) -> tuple[float, float]:
        """The usual share of full traction, and the usual deceleration."""
        efforts = self.forces / np.maximum(self._traction, 1.0)
        weights = np.abs(np.diff(self.w))

        def median(values: Array, steps: np.ndarray, otherwise: float) -> float:
            if not steps.any():
                return otherwise
            return float(np.quantile(values, 0.5, weights=weights * steps, method="inverted_cdf"))

        effort = min(median(efforts, self.pulls, 1.0), 1.0)
        return effort, median(-self.rates, self.brakes, _USUAL_BRAKING)

    @cached_property
    def pulls(self) -> np.ndarray:
        """The steps on which traction gained speed."""
        slight = _CHANGING * self.way.physics.inertia
        return np.asarray((self.rates > _CHANGING) & (self.forces > slight))

    @cached_property
    def brakes(self) -> np.ndarray:
        """The steps on which the brakes took speed off."""
        slight = _CHANGING * self.way.physics.inertia
        return np.asarray((self.rates < -_CHANGING) & (self.forces < -slight))

    @cached_property
    def cost(self) -> float:
        way, speeds = self.way, np.sqrt(2 * self.w)
        times = np.append(0.0, np.cumsum(way.lengths / way.means(self.w)))
        curve = times, way.positions, speeds, self.forces
        return Run(way.physics, *curve, way.tracks, way.stored).cost

    def rising(self, effort: float) -> Array:
        """The acceleration on each step by a share of full traction, or its own if that is more."""
        physics, free = self.way.physics, np.isinf(self.way.tracks["supply"])
        force = np.minimum(effort * self._traction, physics.traction_grip)
        rates = np.minimum((force - self.against) / physics.inertia, physics.max_acceleration)
        return np.asarray(np.where(free, np.maximum(rates, self.rates), self.rates))

    @cached_property
    def habitual(self) -> Rates:
        effort, deceleration = self._habits
        return Rates(
            np.where(self.pulls, self.rates, self.rising(effort)),
            np.where(self.brakes, -self.rates, np.maximum(-self.rates, deceleration)),
        )

    def altered(
        self, shape: Shape, least: float, most: float, rates: Rates | None = None
    ) -> "Curve | None":
        """The shape that takes the run's time, as far as the rates and the limits let it."""
        way = self.way
        rises, falls = (np.append(0.0, np.cumsum(r * way.lengths)) for r in rates or self.habitual)
        highest, (start, end) = np.maximum(way.limits, self.w), self.w[[0, -1]]
        highest[[0, -1]] = start, end
        lowest = np.maximum(np.maximum(start - falls, end + rises - rises[-1]), 0.0)

        def followed(parameter: float) -> Array:
            w = np.minimum(np.maximum(shape(parameter), lowest), highest)
            w = np.minimum.accumulate(w - rises) + rises
            return np.asarray(np.maximum(np.minimum.accumulate((w + falls)[::-1])[::-1] - falls, 0))

        found = _root(lambda value: way.time_of(followed(value)) - way.time, least, most)
        w = None if found is None else followed(found)
        if w is None or abs(w[0] - start) + abs(w[-1] - end) > 1e-3:
            return None
        return Curve(way, w, self)

    def made_up(
        self, slower: Array, ceiling: Array | float = np.inf, rates: Rates | None = None
    ) -> "Curve | None":
        """A slower curve, with its lost time made up by more speed throughout, up to a ceiling."""
        most = float(self.w.max())
        return self.altered(lambda more: np.minimum(slower + more, ceiling), 0, most, rates)


def _root(lateness: Callable[[float], float], low: float, high: float) -> float | None:
    """Where a falling function is zero, by false position with the Illinois rule."""
    late, early, side = lateness(low), lateness(high), 0
    if not late > 0 > early:
        return None
    for _ in range(_ATTEMPTS):
        guess = low + (high - low) * late / (late - early)
        if abs(error := lateness(guess)) < _ON_TIME:
            return guess
        if error > 0:
            low, late, early, side = guess, error, early / 2 if side > 0 else early, 1
        else:
            high, early, late, side = guess, error, late / 2 if side < 0 else late, -1
    return None
