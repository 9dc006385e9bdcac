"""Cuts a stream of readings into movements: from one standstill to the next."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daas.advice.events import Reading, Signal
from daas.analysis.replay.reconstruction.noise import noise_of
from daas.formats.logs.samples import Guess
from daas.model.units import KMH, MPH, Array

_MOVING = 1.0  # m/s: above any noise at a standstill
_STANDING = 0.15  # m/s
_LEAD = 30.0  # s kept before a movement is noticed: a heavy train starts slowly
_TAIL = 5.0  # s kept after it
_SHORTEST = 5.0  # m: less is noise or a jolt
_LONGEST = 8 * 3600.0  # s without a standstill, so that memory is bounded whatever the log
_LOST = 120.0  # s without a speed, after which a movement cannot be pieced together
_GAP = 5.0  # s between two speeds that count as a gap
_SPARSEST = 20.0  # s between a standstill and the next speed, within which both are one movement
_UNCHANGED = 900.0  # s for which a recorder may leave out a speed that stays the same
_NEXT_CHANGE = 1.5  # m/s: the most by which such a recorder's next speed differs
_LAST_ROW = 2.5  # times the change from the row before: a lower speed is the last before a stand
_HARDEST = 4.0  # m/s²: with _JUMP, a change of speed that no train makes
_JUMP = 2.5  # m/s
_USUAL = 0.5  # m/s², for the last metres where the samples say nothing


class Series(NamedTuple):
    times: Array
    values: Array

    def at(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self.times, self.values))

    def between(self, start: float, end: float) -> "Series":
        inside = (self.times >= start) & (self.times <= end)
        return Series(self.times[inside], self.values[inside])

    def integral(self) -> "Series":
        areas = np.diff(self.times) * (self.values[1:] + self.values[:-1]) / 2
        return Series(self.times, np.append(0.0, np.cumsum(areas)))


@dataclass(frozen=True, eq=False)
class Movement:
    speed: Series  # from a zero at moving off to a zero at the standstill, if the log has them
    noise: float  # of the speed
    signals: dict[Signal, Series]  # the others, for a little longer
    guesses: Array  # the times of the speeds that are in doubt

    @property
    def cut(self) -> tuple[bool, bool]:
        """Whether the log misses its beginning, and its end."""
        return bool(self.speed.values[0]), bool(self.speed.values[-1])

    @property
    def start(self) -> float:
        return float(self.speed.times[0])

    @property
    def end(self) -> float:
        return float(self.speed.times[-1])

    @cached_property
    def distance(self) -> float:
        return float(self.speed.integral().values[-1])

    @cached_property
    def gaps(self) -> float:
        """Seconds without a speed while the train moved."""
        steps = np.diff(self.speed.times[self.speed.values > 0])
        return float(steps[steps > _GAP].sum())

    @cached_property
    def guessed(self) -> np.ndarray:
        """For each speed, whether it is in doubt."""
        return np.isin(self.speed.times, self.guesses)

    @cached_property
    def doubtful(self) -> float:
        """Seconds in motion with no speed, or with one that is in doubt."""
        steps = np.diff(self.speed.times)
        return self.gaps + float(steps @ (self.guessed[1:] & (steps <= _GAP)))

    @cached_property
    def chainages(self) -> tuple[float, float] | None:
        """Where it began and ended, if the log has positions. A few readings decide each."""
        if Signal.POSITION not in self.signals:
            return None
        times, measured = self.signals[Signal.POSITION].between(self.start, self.end)
        if len(times) < 2:
            return None
        run = self.speed.integral().at(times)
        half = len(times) // 2
        sense = math.copysign(1, np.median(measured[half:]) - np.median(measured[:half]))
        origins = measured - sense * run
        few = max(int(np.searchsorted(times, times[0] + 3.0)), min(5, half))
        first, last = np.median(origins[:few]), np.median(origins[-few:])
        return float(first), float(last + sense * self.distance)


class MovementSplitter:
    """Holds the readings of one movement at a time."""

    def __init__(self, top_speed: float) -> None:
        self._too_fast = 1.5 * top_speed + _JUMP
        self._times: dict[Signal, array[float]] = defaultdict(lambda: array("d"))
        self._values: dict[Signal, array[float]] = defaultdict(lambda: array("d"))
        self._guesses = array("d")
        self._before = self._last = Reading(-math.inf, Signal.SPEED, 0.0)
        self._stood = -math.inf  # when the movement before came to an end
        self._began: float | None = None  # when this one was first faster than _MOVING
        self._ended: float | None = None
        self._trimmed = -math.inf
        self._changes = self._repeats = 0  # of the speed, from one row to another soon after

    def add(self, reading: Reading) -> Movement | None:
        """Gives a movement a moment after its end."""
        done = None
        if reading.signal is Signal.SPEED:
            speed, elapsed = abs(reading.value), reading.at - self._last.at
            wild = abs(speed - abs(self._last.value)) > _JUMP + _HARDEST * elapsed
            if elapsed <= 0 or wild or speed > self._too_fast:
                return None
            self._fill_in(reading.at, speed)
            done = self._follow(reading.at, speed, reading.at - self._last.at)
            self._before, self._last = self._last, reading
            if isinstance(reading, Guess):
                self._guesses.append(reading.at)
        elif self._began is not None and reading.at > self._last.at + _LOST:
            done = self.finish()
        self._times[reading.signal].append(reading.at)
        self._values[reading.signal].append(reading.value)
        if self._began is None and reading.at > self._trimmed + _LEAD:
            self._forget(reading.at)
        return done

    def _fill_in(self, at: float, speed: float) -> None:
        """Some recorders write a row only when the speed changes by a whole km/h or mph."""
        last, elapsed = abs(self._last.value), at - self._last.at
        if last + speed < 4 * _MOVING:  # the train may have stood between them
            return
        if elapsed < _GAP / 2:
            self._repeats += speed == last
            self._changes += speed != last
        elif (
            _GAP < elapsed < _UNCHANGED
            and self._changes > 3 * self._repeats
            and abs(speed - last) < _NEXT_CHANGE
            and _are_whole(last, speed)
        ):
            times = np.arange(at - 1.0, self._last.at + 0.5, -1.0)[::-1].tolist()
            self._times[Signal.SPEED].extend(times)
            self._values[Signal.SPEED].extend([last] * len(times))
            self._last = Reading(times[-1], Signal.SPEED, last)

    def _follow(self, at: float, speed: float, elapsed: float) -> Movement | None:
        done = None
        if self._began is not None:
            if self._ended is not None:
                over = speed > _MOVING or at > self._ended + _TAIL
            else:
                lost = elapsed > _LOST or at > self._began + _LONGEST
                over = lost or self._stood_in_silence(speed, elapsed)
            if over:
                done = self.finish()
            elif self._ended is None and speed < _STANDING:
                self._ended = at
        if self._began is None and speed > _MOVING:
            self._began = at
        return done

    def _stood_in_silence(self, speed: float, elapsed: float) -> bool:
        """Some recorders write nothing while the train stands."""
        if elapsed <= (_SPARSEST if speed < _STANDING else _GAP):
            return False
        last, step = abs(self._last.value), self._last.at - self._before.at
        stopping = _is_last_row(last, abs(self._before.value)) and elapsed > 2 * step
        return last + speed < 4 * _MOVING or (stopping and speed < 2 * _MOVING + _LAST_ROW * step)

    def _forget(self, now: float) -> None:
        self._trimmed = now
        del self._guesses[: bisect_left(self._guesses, now - _LEAD)]
        for signal, times in self._times.items():
            old = min(bisect_left(times, now - _LEAD), len(times) - 1)
            del times[:old], self._values[signal][:old]

    def finish(self) -> Movement | None:
        """End the movement under way, if there is one."""
        began, ended, stood = self._began, self._ended, self._stood
        if began is None:
            return None
        self._stood = self._last.at if ended is None else ended
        self._began = self._ended = None
        signals = {
            signal: Series(np.array(times), np.array(self._values[signal]))
            for signal, times in self._times.items()
        }
        guesses = np.array(self._guesses)
        self._forget(self._last.at)
        times, speeds = signals.pop(Signal.SPEED)
        first = bisect_left(times, stood)
        if first < len(times) - 1 and times[first + 1] - times[first] > _GAP and speeds[first]:
            first += 1  # the last of the movement before
        core = bisect_left(times, began) - first, bisect_right(times, self._stood) - 1 - first
        speed, noise = _trimmed(Series(times[first:], np.abs(speeds[first:])), core)
        movement = Movement(speed, noise, signals, guesses)
        return movement if movement.distance >= _SHORTEST else None


def _are_whole(*speeds: float) -> bool:
    return any(
        all(abs(math.remainder(speed / unit, 1)) < 0.01 for speed in speeds) for unit in (KMH, MPH)
    )


def _is_last_row(speed: float, neighbour: float) -> bool:
    """Whether a recorder that goes by time or by distance had no more to write before a stand."""
    return speed < _LAST_ROW * (neighbour - speed)


def _trimmed(speed: Series, core: tuple[int, int]) -> tuple[Series, float]:
    """The samples in motion around the core, with a zero before and after them; and their noise."""
    times, values = speed
    first, last = core
    noise = noise_of(times[first : last + 1], values[first : last + 1])
    moving = values > min(3 * noise, _MOVING)
    while first > 0 and moving[first - 1] and times[first] - times[first - 1] <= _GAP:
        first -= 1
    while last > first and not moving[last]:
        last -= 1
    while last < len(times) - 1 and moving[last + 1] and times[last + 1] - times[last] <= _GAP:
        last += 1
    inside = Series(times[first : last + 1], values[first : last + 1])
    before = times[first] - times[first - 1] if first else math.inf
    after = times[last + 1] - times[last] if last < len(times) - 1 else math.inf
    lead = _to_zero(inside.times - inside.times[0], inside.values, noise, before)
    tail = _to_zero(inside.times[-1] - inside.times[::-1], inside.values[::-1], noise, after)
    start = [] if lead is None else [times[first] - lead]
    end = [] if tail is None else [times[last] + tail]
    values = np.pad(inside.values, (len(start), len(end)))
    return Series(np.concatenate((start, inside.times, end)), values), noise


def _to_zero(times: Array, speeds: Array, noise: float, silence: float) -> float | None:
    """How long before its first sample a rising speed left zero; None if the log misses that.

    `silence` is the time since the sample before, which showed no motion.
    """
    one_step = 3 * _USUAL * min(times[:2].max(), _GAP)
    is_near = speeds[0] <= max(one_step, 2 * _MOVING) or _is_last_row(speeds[0], speeds[:2].max())
    if silence > _SPARSEST and not is_near:
        return None
    rise = min(12 * noise, speeds.max() / 3)  # further on, the train no longer gains steadily
    count = max(int(np.argmax(speeds > speeds[0] + rise)), 1) + 1
    slope, speed = _USUAL, speeds[0]
    if len(speeds) >= count:
        slope, speed = np.polyfit(times[:count], speeds[:count], 1)
    lead = speed / slope if slope > 0.02 else speeds[0] / _USUAL
    hidden = 4 * noise / max(slope, 0.1)  # for so long, noise may have hidden the motion
    return float(min(max(lead, speeds[0] / _HARDEST, 1e-3), silence + hidden))
