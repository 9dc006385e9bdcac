"""A line: stops, limits, gradients, curves, tunnels and power supply by position.

Positions rise in the direction of travel. Where the railway's own chainage falls that way, a
position is the chainage negated (`sense` is −1), so nothing but the edges knows about direction.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from daas.model.units import Array

ALWAYS = (0.0, 253_402_300_800.0)  # Unix times: from 1970 to the end of the calendar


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

    def mean_integral(self, positions: Array, length: float) -> Array:
        """The mean of `integral` over a length behind each position."""
        if length == 0:
            return self.integral(positions)
        starts, values = np.array(self.starts), np.array(self.values)
        areas = self.integral(starts)
        volumes = np.cumsum(np.append(0.0, (areas[:-1] + areas[1:]) / 2 * np.diff(starts)))

        def volume(ends: Array) -> Array:
            index = self._indices(ends)
            beyond = ends - starts[index]
            return np.asarray(volumes[index] + beyond * (areas[index] + beyond * values[index] / 2))

        return (volume(positions) - volume(positions - length)) / length

    def mirrored(self, end: float, sign: float = 1.0) -> "Steps":
        """The same stretches, met from `end` backwards."""
        ends = (*self.starts[1:], max(end, self.starts[-1] + 1.0))
        return Steps.of((-e, sign * v) for e, v in zip(ends[::-1], self.values[::-1], strict=True))


ZERO = Steps((0.0,), (0.0,))


def _lowest_of(
    stretches: Iterable[tuple[float, float, float]], length: float, first: float
) -> Steps:
    """The lowest value of any (start, end, value) that is under a train, by position of its front.

    The stretches must cover the whole line between them. The result starts at `first` or before,
    so that its start is not taken for a change on the line.
    """
    begin, clear, values = np.array([*stretches]).T
    clear = clear + length
    cuts = np.unique(np.concatenate((begin, clear)))[:-1]
    lowest = np.full(len(cuts), math.inf)
    for since, until, value in zip(begin, clear, values, strict=True):
        covered = lowest[np.searchsorted(cuts, since) : np.searchsorted(cuts, until)]
        np.minimum(covered, value, out=covered)
    cuts[0] = min(first, cuts[1] - 1.0) if len(cuts) > 1 else first
    return Steps.of(zip(cuts, lowest, strict=True))


@dataclass(frozen=True)
class Stop:
    """Where the front of the train stands."""

    position: float
    name: str


@dataclass(frozen=True)
class Restriction:
    """A temporary limit over a stretch, in force between two Unix times. None is no bound."""

    start: float
    end: float
    limit: float
    # Left out of the repr, by which recordings name their tables.
    since: float | None = field(default=None, repr=False)
    until: float | None = field(default=None, repr=False)

    def in_force(self, first: float, last: float) -> bool:
        """At any time from `first` to `last`."""
        return overlap(self.since, self.until, first, last)


@dataclass(frozen=True)
class LowAdhesion:
    """A stretch of slippery rail, with times as a restriction has them."""

    start: float
    end: float
    adhesion: float  # the most force at the rail over the weight
    since: float | None = None
    until: float | None = None

    def in_force(self, first: float, last: float) -> bool:
        return overlap(self.since, self.until, first, last)


def overlap(since: float | None, until: float | None, first: float, last: float) -> bool:
    """Whether a time of validity, whose end is not part of it, meets a period."""
    return (since is None or since <= last) and (until is None or until > first)


@dataclass(frozen=True)
class Zone:
    """A neutral section, a power limit or a tunnel. Zones may overlap; the most adverse holds."""

    start: float
    end: float
    value: float = 0.0  # W of a power limit; a tunnel's factor on the quadratic resistance

    def mirrored(self) -> "Zone":
        return Zone(-self.end, -self.start, self.value)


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
    neutral_sections: tuple[Zone, ...] = ()
    power_limits: tuple[Zone, ...] = ()
    tunnels: tuple[Zone, ...] = ()
    # What a journey brings with its line.
    restrictions: tuple[Restriction, ...] = ()  # those with times; the others are in `limits`
    low_adhesion: tuple[LowAdhesion, ...] = ()
    period: tuple[float, float] = ALWAYS  # Unix times between which it is run
    train_length: float = 0.0  # limits and zones hold for this length, if the train is shorter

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
            tuple(zone.mirrored() for zone in self.neutral_sections[::-1]),
            tuple(zone.mirrored() for zone in self.power_limits[::-1]),
            tuple(zone.mirrored() for zone in self.tunnels[::-1]),
            tuple(replace(r, start=-r.end, end=-r.start) for r in self.restrictions[::-1]),
            tuple(replace(a, start=-a.end, end=-a.start) for a in self.low_adhesion[::-1]),
            self.period,
            self.train_length,
        )

    @property
    def zones(self) -> tuple[Zone, ...]:
        return (*self.neutral_sections, *self.power_limits, *self.tunnels)

    def limits_for(
        self, length: float, restrictions: Iterable[Restriction] = (), advance: float = 0.0
    ) -> Steps:
        """The limit by position of the train's front: each holds until the tail has cleared it.

        A lower limit begins `advance` metres before its sign. The line's own restrictions count
        if they are in force at any time of its `period`.
        """
        return self._limits(max(length, self.train_length), restrictions, advance)

    def signed_limits(self) -> Steps:
        """The limits with the restrictions of the `period`, from sign to sign."""
        return self._limits(0.0, (), 0.0) if self.restrictions else self.limits

    def _limits(self, length: float, given: Iterable[Restriction], advance: float) -> Steps:
        limits = self.limits
        restrictions = (*given, *(r for r in self.restrictions if r.in_force(*self.period)))
        ends = (*limits.starts[1:], math.inf)
        starts = (-math.inf, *limits.starts[1:])
        stretches = [*zip(starts, ends, limits.values, strict=True)]
        stretches += [(r.start, r.end, r.limit) for r in restrictions]
        advanced = ((start - advance, end, value) for start, end, value in stretches)
        return _lowest_of(advanced, length, limits.starts[0])

    def supply_for(self, length: float) -> Steps:
        """W that traction may draw, by position of the front. It is 0 in a neutral section."""
        stretches = [(zone.start, zone.end, 0.0) for zone in self.neutral_sections]
        stretches += [(zone.start, zone.end, zone.value) for zone in self.power_limits]
        stretches.append((-math.inf, math.inf, math.inf))
        return _lowest_of(stretches, max(length, self.train_length), self.limits.starts[0])

    def tunnel_factors(self) -> Steps:
        """The factor on the quadratic resistance: 1 in the open."""
        stretches = [(zone.start, zone.end, -zone.value) for zone in self.tunnels]
        negated = _lowest_of([(-math.inf, math.inf, -1.0), *stretches], 0.0, self.limits.starts[0])
        return Steps(negated.starts, tuple(-value for value in negated.values))
