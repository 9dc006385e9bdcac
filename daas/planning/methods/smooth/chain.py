"""The fastest run of the chain position, speed, acceleration, whose input is a bounded jerk.

The run starts as the speed limit itself and is only ever lowered. Two sweeps, one each way, hold
it to the forces and let the acceleration rise no faster than the jerk bound. A third pass rounds
the peaks, where the acceleration would fall too fast. When none of them changes anything, the
jerk is at its bound or zero wherever a force limit does not rule: the control is bang-bang.

The kernels work on `kinetic`, v²/2 at each node, whose slope by position is the acceleration.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.errors import CannotMeetError
from daas.jit import allocating_kernel, formula, kernel
from daas.model.physics import (
    Physics,
    Track,
    brake_limit,
    physics_of,
    resistance,
    track_of,
    traction_limit,
)
from daas.model.units import KMH, Array
from daas.planning.haul import CRAWL, Haul, State
from daas.planning.methods.smooth.reference import Reference

_STEP = 2.0  # m, unless that makes too many
_MOST_STEPS = 20_000
_END_STEPS = 24  # these shrink towards each end as the cube, to last about as long as each other
_MOST_PASSES = 500
_ROUNDINGS = 7  # odd: every other one is timed by a faster run than its result, so keeps the bound
_SETTLED = 1e-7  # m²/s²
_ON_TIME = 1e-3  # s
_LATE = 0.05  # s by which the fastest run may miss a time and still count as meeting it


class Bounds(NamedTuple):
    jerk: float
    acceleration: float  # either way, on top of the train's own comfort limits
    brake_share: float = 1.0  # of the service brake; a chain takes it from its haul


class _Steps(NamedTuple):
    """The steps in the order of a sweep: forwards (way 1), or backwards from the stop (way −1)."""

    lengths: Array
    tracks: np.ndarray  # of TRACK
    way: int


@formula
def _speed(kinetic: float) -> float:
    return math.sqrt(2 * max(kinetic, 0.0))


@formula
def _most_gain(train: Physics, bounds: Bounds, speed: float, track: Track, way: int) -> float:
    """The most acceleration (way 1) or deceleration (way −1) that the forces allow.

    The run does not count on a store, whose charge it does not know.
    """
    if way > 0:
        force = traction_limit(train, speed, track, 0.0) - resistance(train, speed, track)
    else:
        brake = bounds.brake_share * brake_limit(train, speed, track)
        force = brake + resistance(train, speed, track)
    return min(force / train.inertia, bounds.acceleration)


@formula
def _ramped(gain: float, jerk: float, kinetic: float, step: float) -> float:
    """The acceleration halfway through a step in time, where it rises from `gain` at full jerk."""
    speed, result = _speed(kinetic), gain
    if speed == 0.0:
        return float((jerk * jerk * step / 2) ** (1 / 3))
    for _ in range(8):  # the step's duration depends a little on the answer
        result = gain + jerk * step / (speed + _speed(kinetic + result * step))
    return result


@allocating_kernel
def _foresight(train: Physics, bounds: Bounds, steps: _Steps, kinetic: Array) -> Array:
    """The most gain in each step from which the jerk can get under the force limits ahead."""
    result, ahead = np.empty(len(steps.lengths)), math.inf
    for index in range(len(result) - 1, -1, -1):
        mean = (_speed(kinetic[index]) + _speed(kinetic[index + 1])) / 2
        fall = bounds.jerk * steps.lengths[index] / mean / 2
        result[index] = ahead + fall
        most = _most_gain(train, bounds, mean, track_of(steps.tracks[index]), steps.way)
        ahead = min(most, result[index]) + fall
    return result


@kernel
def _sweep(train: Physics, bounds: Bounds, steps: _Steps, kinetic: Array, foresight: Array) -> None:
    """Lower the run to what traction can follow or, going backwards, the brakes."""
    gain = 0.0  # the most at this node
    for index in range(len(steps.lengths)):
        step, track, here = steps.lengths[index], track_of(steps.tracks[index]), kinetic[index]
        speed = _speed(here)
        most = min(_most_gain(train, bounds, speed, track, steps.way), foresight[index])
        mean = (speed + _speed(min(here + most * step, kinetic[index + 1]))) / 2
        most = min(most, _most_gain(train, bounds, mean, track, steps.way))
        most = min(most, _ramped(gain, bounds.jerk, here, step))
        kinetic[index + 1] = max(min(kinetic[index + 1], here + most * step), 0.0)
        rise = bounds.jerk * step / max(speed + _speed(kinetic[index + 1]), 1e-9)
        # Slowing for something ahead is eased off by the other sweep, so this one may go on from
        # zero. Slowing for want of force is not.
        gain = max((kinetic[index + 1] - here) / step + rise, min(most + rise, 0.0))


@allocating_kernel
def _rounded(jerk: float, steps: Array, kinetic: Array, timed: Array) -> Array:
    """The highest run under `kinetic` whose acceleration falls no faster than the jerk bound.

    There, acceleration + jerk·time never falls, so pooling adjacent violators finds it. The
    times are those of the run `timed`.
    """
    speeds = np.sqrt(2 * timed)
    durations = 2 * steps / (speeds[:-1] + speeds[1:])
    ramp = jerk * (np.cumsum(durations) - durations / 2)
    rising = np.diff(kinetic) / steps + ramp
    firsts, lengths, means = np.empty(len(steps) + 1, np.int64), steps.copy(), rising.copy()
    pools = 0
    for index in range(len(steps)):
        first, length, mean = index, steps[index], rising[index]
        for _ in range(pools):
            if means[pools - 1] <= mean:
                break
            pools -= 1
            mean += (means[pools] - mean) * lengths[pools] / (lengths[pools] + length)
            first, length = firsts[pools], length + lengths[pools]
        firsts[pools], lengths[pools], means[pools] = first, length, mean
        pools += 1
    firsts[pools] = len(steps)
    result = kinetic.copy()
    for pool in range(pools):
        for index in range(firsts[pool], firsts[pool + 1] - 1):
            result[index + 1] = result[index] + (means[pool] - ramp[index]) * steps[index]
    return np.minimum(result, kinetic)


def _nodes(haul: Haul, start: float) -> Array:
    """Positions from `start` to the stop, with one at each change of limit or zone."""
    length = haul.end - start
    step = min(max(_STEP, length / _MOST_STEPS), length / _END_STEPS)
    end = step * _END_STEPS / 3 * np.linspace(0.0, 1.0, _END_STEPS + 1) ** 3
    middle = np.linspace(end[-1], length - end[-1], round((length - 2 * end[-1]) / step) + 1)
    nodes = np.concatenate((start + end[:-1], start + middle, haul.end - end[-2::-1]))
    edges = (*haul.limits.starts, *haul.train.zone_edges(haul.line))
    changes = [at for at in edges if nodes[1] < at < nodes[-2]]
    nodes[np.searchsorted((nodes[:-1] + nodes[1:]) / 2, changes)] = changes
    return np.union1d(nodes, changes)


class Chain:
    """What is left of a haul, and its jerk-limited runs."""

    def __init__(self, haul: Haul, state: State, bounds: Bounds) -> None:
        self._haul, self._state = haul, state
        self._bounds = bounds._replace(brake_share=1.0 - haul.margins.brake_reserve)
        self._train = physics_of(haul.train)
        self._positions = _nodes(haul, state.position)
        lengths = np.diff(self._positions)
        tracks = haul.train.track(haul.line, self._positions)
        self._forwards = _Steps(lengths, tracks, 1)
        self._backwards = _Steps(lengths[::-1].copy(), tracks[::-1].copy(), -1)
        limits = haul.limits.along(self._positions[:-1] + lengths / 2)
        self._limits = np.minimum(np.append(limits[0], limits), np.append(limits, 0.0))

    def fastest(self, top_speed: float = math.inf) -> Reference:
        """The time-optimal run that keeps to a top speed."""
        kinetic = np.minimum(self._limits, self._easing_to(top_speed)) ** 2 / 2
        kinetic[0] = self._state.speed**2 / 2
        for passes in range(_MOST_PASSES):
            before = kinetic
            kinetic = self._lowered(kinetic, is_timed=passes > 0)
            if np.max(before - kinetic) < _SETTLED:
                return Reference(self._positions, np.sqrt(2 * kinetic))
        raise CannotMeetError("no smooth run settles within this train's forces on this haul")

    def on_time(self, time: float) -> Reference:
        """The run with the lowest top speed that keeps the time. It never crawls to lose time."""
        run = self.fastest()
        if run.time > time + _LATE:
            raise CannotMeetError(
                f"{time:g} s cannot be met without jolts: the fastest time is "
                f"{math.ceil(run.time * 10) / 10:.1f} s at a jerk of {self._bounds.jerk:.3g} m/s³"
            )
        low, high = CRAWL, float(run.speeds.max())
        while time - run.time > _ON_TIME and high - low > 1e-9:
            middle = (low + high) / 2
            try:
                slower = self.fastest(middle)
            except CannotMeetError:  # too slow to rush a climb
                slower = None
            if slower is None or slower.time > time:
                low = middle
            else:
                high, run = middle, slower
        return run

    def _easing_to(self, top_speed: float) -> Array | float:
        """The top speed at each node. A train that starts above it comes down gently."""
        excess, jerk = self._state.speed - top_speed, self._bounds.jerk
        if excess <= 0:
            return top_speed
        tracks = self._forwards.tracks
        worst = Track(*(float(tracks[field].min()) for field in Track._fields))
        brake = min(
            _most_gain(self._train, self._bounds, speed, worst, -1)
            for speed in np.linspace(top_speed, self._state.speed, 8)
        )
        peak = min(max(brake, 0.01), math.sqrt(excess * jerk))
        times, tick = np.linspace(0.0, excess / peak + peak / jerk, 1000, retstep=True)
        lost = np.cumsum(np.minimum(jerk * np.minimum(times, times[::-1]), peak))
        speeds = self._state.speed - excess * lost / lost[-1]
        covered = self._state.position + np.cumsum(speeds) * tick
        return np.asarray(np.interp(self._positions, covered, speeds))

    def _lowered(self, kinetic: Array, is_timed: bool) -> Array:
        """The run after one pass of each kind. The bare limits are no guide to its timing."""
        kinetic = self._swept(kinetic, self._backwards, is_timed)
        self._refuse_standstill(kinetic, "the brakes cannot hold the train")
        if _speed(kinetic[0]) < self._state.speed - 1e-6:
            raise CannotMeetError(
                f"from {self._state.speed / KMH:.1f} km/h no smooth run keeps the limits and the "
                f"stop; the speed there should be under {_speed(kinetic[0]) / KMH:.1f} km/h"
            )
        kinetic = self._swept(kinetic, self._forwards, is_timed)
        self._refuse_standstill(kinetic, "the train stalls")
        rounded = kinetic
        for _ in range(_ROUNDINGS):
            rounded = _rounded(self._bounds.jerk, self._forwards.lengths, kinetic, rounded)
        return rounded

    def _swept(self, kinetic: Array, steps: _Steps, is_timed: bool) -> Array:
        kinetic = kinetic[:: steps.way].copy()
        foresight = np.full(len(steps.lengths), math.inf)
        if is_timed:
            foresight = _foresight(self._train, self._bounds, steps, kinetic)
        _sweep(self._train, self._bounds, steps, kinetic, foresight)
        return kinetic[:: steps.way].copy()

    def _refuse_standstill(self, kinetic: Array, why: str) -> None:
        standing = self._positions[1:-1][kinetic[1:-1] <= 0]
        if len(standing):
            where = f"{why} at {self._haul.line.chainage(standing[0]):.0f} m"
            if self._haul.train.supply(self._haul.line).at(standing[0]) == 0:
                where += ": a smooth run cannot cross this neutral section; --method dp can"
            raise CannotMeetError(where)
