"""The way that a log's fixes went, and how fast, with their jumps found. It needs no line."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daas.advice.events import Signal
from daas.formats.logs.samples import Gnss, Sample
from daas.model.geodesy import lengths_of, points_at
from daas.model.units import Array

_GAP = 5.0  # s with no fix, unless the log is that sparse throughout
_CLOSEST = 0.9  # s between the fixes that are kept
_STALE = 2.5  # s for which a logger may repeat a fix until it has the next
_WALKING = 1.0  # m/s
_STILL = 0.2  # m/s
_TAPER = 2  # speeds
_FASTEST = 170.0  # m/s
_STEADY_GAIN = 0.3  # m/s² that a train could average through a gap
_WANTED_NOISE = 0.25  # m/s, of a speed that is worked out
_LONGEST_BASE = 4.0  # s over which it may be
_LOOK_BACK = 40  # stretches
_CREEP = 30.0  # m: a train that moves less in a gap has stood through it
# Steps in a running median, and the m/s² by which a true step may differ from it.
_JUMP_TESTS = ((11, 3.0), (5, 1.0))


@dataclass(frozen=True, eq=False)
class GroundTrack:
    """A row for each fix. What is said of steps has one row fewer."""

    times: Array
    points: Array
    heights: Array  # NaN where the log has none
    reckoned: np.ndarray
    logged: tuple[Array, Array]  # the times and values of the log's own speeds, if it has any

    @classmethod
    def of(cls, samples: Iterable[Sample]) -> "GroundTrack":
        """Their times must not fall."""
        keys = (*Gnss, Signal.SPEED)
        rows = ((time, *map(dict(values).get, keys, [np.nan] * 5)) for time, values in samples)
        table = np.fromiter(rows, np.dtype((float, 1 + len(keys))))
        times, latitudes, longitudes, heights, reckoned, speeds = table.T
        fixes, has_speed = np.flatnonzero(np.isfinite(latitudes)), np.isfinite(speeds)
        points = points_at(latitudes, longitudes)
        fixes = fixes[_fresh(times[fixes], points[fixes])]
        fixes = fixes[_thinned(times[fixes])]
        logged = times[has_speed], speeds[has_speed]
        return cls(times[fixes], points[fixes], heights[fixes], reckoned[fixes] == 1, logged)

    @property
    def span(self) -> tuple[float, float]:
        """The times of the first and last fix or speed."""
        ends = np.concatenate((self.times[[0, -1]], self.logged[0][:1], self.logged[0][-1:]))
        return float(ends.min()), float(ends.max())

    @cached_property
    def intervals(self) -> Array:
        return np.diff(self.times)

    @cached_property
    def interval(self) -> float:
        """The usual one."""
        return float(np.median(self.intervals)) if len(self.intervals) else 1.0

    @cached_property
    def longest_interval(self) -> float:
        """A longer one is a gap."""
        return max(_GAP, 3 * self.interval)

    @cached_property
    def gaps(self) -> np.ndarray:
        """For each step."""
        return self.intervals > self.longest_interval

    @cached_property
    def _raw_velocities(self) -> Array:
        return np.asarray(np.diff(self.points, axis=0) / self.intervals[:, None])

    @cached_property
    def noise(self) -> float:
        """m: one standard deviation of a step, along or across the track."""
        return _scatter(self._raw_velocities, self.intervals)

    @cached_property
    def velocities(self) -> Array:
        """For each step. One that no train could make is replaced by that of its neighbours."""
        velocities, intervals = self._raw_velocities, self.intervals
        for width, hardest in _JUMP_TESTS if len(intervals) > 2 else ():
            usual = _running_median(velocities, width)
            spans = np.maximum(intervals, _running_median(intervals, width))
            speeds, neighbours = lengths_of(velocities), np.pad(lengths_of(usual), 1, "edge")
            jumps = np.where(
                self.gaps,
                speeds > np.maximum(neighbours[:-2], neighbours[2:]) + _STEADY_GAIN * intervals,
                lengths_of(velocities - usual) > hardest * spans + 4 * self.noise / intervals,
            )
            velocities = np.where((jumps | (speeds > _FASTEST))[:, None], usual, velocities)
        return np.where(lengths_of(velocities)[:, None] > _FASTEST, 0.0, velocities)

    @cached_property
    def jumps(self) -> np.ndarray:
        """For each step."""
        return np.asarray((self.velocities != self._raw_velocities).any(axis=1))

    @cached_property
    def unbroken(self) -> Array:
        """The points with the jumps closed up: right in shape, but shifted by their sum."""
        steps = self.velocities * self.intervals[:, None]
        return np.asarray(np.cumsum(np.vstack((self.points[:1], steps)), axis=0))

    def drift(self, first: int, last: int) -> float:
        """m that the jumps between two fixes add up to."""
        shifts = self.points[[first, last]] - self.unbroken[[first, last]]
        return float(lengths_of(shifts[1] - shifts[0]))

    @cached_property
    def has_speeds(self) -> bool:
        """Some apps write a speed of 0 throughout, or only here and there."""
        speeds = self.logged[1]
        return len(speeds) > len(self.times) / 2 and bool(speeds.any())

    @cached_property
    def speeds(self) -> tuple[Array, Array]:
        """Times and values: the log's own, or else worked out. Gaps stay, unless it stood."""
        if self.has_speeds or len(self.times) < 2:
            return self.logged
        parts = []
        for fixes in np.split(np.arange(len(self.times)), np.flatnonzero(self.gaps) + 1):
            parts.append(self._differenced(fixes))
            gap = slice(fixes[-1], fixes[-1] + 2)
            if (lengths_of(np.diff(self.points[gap], axis=0)) < _CREEP).any():
                parts.append((self.times[gap] + np.array((2.0, -2.0)), np.zeros(2)))
        times, speeds = map(np.concatenate, zip(*parts, strict=True))
        return times, speeds

    def _differenced(self, fixes: np.ndarray) -> tuple[Array, Array]:
        """From means of a few fixes that do not overlap, so that noise still shows as noise."""
        count = max(int(min(self.noise / _WANTED_NOISE, _LONGEST_BASE) / self.interval + 0.01), 1)
        groups = fixes[: len(fixes) // count * count].reshape(-1, count)
        times, points = self.times[groups].mean(axis=1), self.unbroken[groups].mean(axis=1)
        intervals = np.diff(times)
        velocities = np.diff(points, axis=0) / intervals[:, None]
        noise = min(_scatter(velocities, intervals), self.noise)
        speeds = lengths_of(velocities)
        moving, may_move = (speeds > np.maximum(_STILL, n * noise / intervals) for n in (3.5, 1.5))
        trend = (np.sum(velocities[1:] * velocities[:-1], axis=1) > 0) * np.sign(np.diff(speeds))
        for _ in range(_TAPER):  # a speed within the noise counts where it leads into a stand
            moving[1:] |= moving[:-1] & (trend < 0) & may_move[1:]
            moving[:-1] |= moving[1:] & (trend > 0) & may_move[:-1]
        return times[:-1] + intervals / 2, speeds * moving


def best_chain(worths: Sequence[float], cost: Callable[[int, int], float]) -> list[int]:
    """Which stretches of fixes to believe: those worth most, less the cost of each link."""
    best: list[tuple[float, int]] = []  # the worth of the chain that ends here, and its link back
    leader = 0
    for index, own in enumerate(worths):
        earlier = {leader, *range(max(index - _LOOK_BACK, 0), index)} - {index}
        worth, link = max([(0.0, -1), *((best[i][0] - cost(i, index), i) for i in earlier)])
        best.append((worth + own, link))
        leader = max(leader, index, key=lambda i: best[i][0])
    chain = [leader] if worths else []
    while chain and best[chain[-1]][1] >= 0:
        chain.append(best[chain[-1]][1])
    return chain[::-1]


def _scatter(velocities: Array, intervals: Array) -> float:
    bends = lengths_of(velocities[1:-1] - (velocities[:-2] + velocities[2:]) / 2)
    bends = (bends * intervals[1:-1])[bends > 0]  # at a stand, many receivers hold the fix
    return float(np.median(bends)) / 1.5 if len(bends) else 0.0


def _fresh(times: Array, points: Array) -> np.ndarray:
    """A fix that is repeated is a stand, unless the next shows that the train was moving."""
    if len(times) < 2:
        return np.ones(len(times), bool)
    is_new = np.append(True, np.diff(points, axis=0).any(axis=1))
    lasted, moved = np.diff(times[is_new]), lengths_of(np.diff(points[is_new], axis=0))
    stands = np.append((lasted > _STALE) & (moved < _WALKING * lasted), True)
    return np.asarray(is_new | stands[np.cumsum(is_new) - 1])


def _thinned(times: Array) -> list[int]:
    kept, due = [], -np.inf
    for index, time in enumerate(times.tolist()):
        if time >= due:
            kept.append(index)
            due = time + _CLOSEST
    return kept


def _running_median(values: Array, width: int) -> Array:
    padding = [(width // 2, width // 2)] + [(0, 0)] * (values.ndim - 1)
    windows = sliding_window_view(np.pad(values, padding, "reflect"), width, axis=0)
    return np.asarray(np.median(windows, axis=-1))
