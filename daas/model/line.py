"""A line: stops, limits, gradients and curves by position.

Positions rise in the direction of travel. Where the railway's own chainage falls that way, a
position is the chainage negated (`sense` is −1), so nothing but the edges knows about direction.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from daas.model.units import Array


@dataclass(frozen=True)
class Steps:
    """A value that holds from each start to the next. The first and last hold for ever."""

    starts: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, pairs: Iterable[tuple[float, float]]) -> "Steps":
        """From (start, value) in rising order. Pairs that change nothing are dropped."""
        starts: list[float] = []
        values: list[float] = []
        for start, value in pairs:
            if not values or value != values[-1]:
                starts.append(float(start))
                values.append(float(value))
        return cls(tuple(starts), tuple(values))

    def _index(self, position: float) -> int:
        return max(bisect_right(self.starts, position) - 1, 0)

    def at(self, position: float) -> float:
        return self.values[self._index(position)]

    def lowest(self, start: float, end: float) -> float:
        return min(self.values[self._index(start) : self._index(end) + 1])

    def _indices(self, positions: Array) -> np.ndarray:
        return np.maximum(np.searchsorted(self.starts, positions, side="right") - 1, 0)

    def along(self, positions: Array) -> Array:
        return np.take(self.values, self._indices(positions))

    def integral(self, positions: Array) -> Array:
        """The area from the first start. For gradients, that is the height."""
        starts, values = np.array(self.starts), np.array(self.values)
        areas = np.concatenate(([0.0], np.cumsum(values[:-1] * np.diff(starts))))
        index = self._indices(positions)
        return np.asarray(areas[index] + values[index] * (positions - starts[index]))

    def mirrored(self, end: float, sign: float = 1.0) -> "Steps":
        """The same stretches, met from `end` backwards."""
        ends = (*self.starts[1:], max(end, self.starts[-1] + 1.0))
        return Steps.of((-e, sign * v) for e, v in zip(ends[::-1], self.values[::-1], strict=True))


ZERO = Steps((0.0,), (0.0,))


@dataclass(frozen=True)
class Stop:
    """Where the front of the train stands."""

    position: float
    name: str


@dataclass(frozen=True)
class Restriction:
    """A temporary limit over a stretch."""

    start: float
    end: float
    limit: float


@dataclass(frozen=True)
class Balise:
    position: float
    id: str


@dataclass(frozen=True)
class Coordinate:
    """A surveyed point of the track, in degrees (WGS 84)."""

    position: float
    latitude: float
    longitude: float


@dataclass(frozen=True)
class Line:
    name: str
    stops: tuple[Stop, ...]
    limits: Steps
    gradients: Steps = ZERO  # rise over run
    curvatures: Steps = ZERO  # 1 / radius, never negative
    balises: tuple[Balise, ...] = ()
    coordinates: tuple[Coordinate, ...] = ()
    sense: int = 1
    file: str = field(default="the line", compare=False)  # for messages

    @property
    def hauls(self) -> int:
        return len(self.stops) - 1

    def chainage(self, position: float) -> float:
        """The railway's figure for a position, and the other way round."""
        return self.sense * position + 0.0  # never −0.0

    def reversed(self) -> "Line":
        """The line as a train in the other direction meets it."""
        end = self.stops[-1].position
        return Line(
            self.name,
            tuple(replace(stop, position=-stop.position) for stop in self.stops[::-1]),
            self.limits.mirrored(end),
            self.gradients.mirrored(end, sign=-1.0),
            self.curvatures.mirrored(end),
            tuple(replace(balise, position=-balise.position) for balise in self.balises[::-1]),
            tuple(replace(point, position=-point.position) for point in self.coordinates[::-1]),
            -self.sense,
            self.file,
        )

    def limits_for(self, length: float, restrictions: Iterable[Restriction] = ()) -> Steps:
        """The limit by position of the train's front: each holds until the tail has cleared it."""
        limits = self.limits
        ends = (*limits.starts[1:], math.inf)
        starts = (-math.inf, *limits.starts[1:])
        stretches = [*zip(starts, ends, limits.values, strict=True)]
        stretches += [(r.start, r.end, r.limit) for r in restrictions]
        begin, clear, limit = np.array(stretches).T
        clear = clear + length
        cuts = np.unique(np.concatenate((begin, clear)))[:-1]
        lowest = np.full(len(cuts), math.inf)
        for first, last, value in zip(begin, clear, limit, strict=True):
            covered = lowest[np.searchsorted(cuts, first) : np.searchsorted(cuts, last)]
            np.minimum(covered, value, out=covered)
        cuts[0] = min([limits.starts[0], *(cuts[1:2] - 1.0)])
        return Steps.of(zip(cuts, lowest, strict=True))
