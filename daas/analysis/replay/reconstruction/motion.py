"""What the train did on a haul, worked out from its speed: where it was, and with what force."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from daas.advice.estimation.mass import mass_range
from daas.advice.events import Signal
from daas.advice.track_profile import in_direction
from daas.analysis.replay.reconstruction.matching import DrivenHaul
from daas.analysis.replay.reconstruction.movements import Movement, Series
from daas.analysis.replay.reconstruction.noise import variances_of
from daas.analysis.replay.reconstruction.smoothing import broken_line
from daas.model.line import Line
from daas.model.physics import (
    Physics,
    Track,
    physics_of,
    plain_resistance,
)
from daas.model.train import TRACK, Train
from daas.model.units import Array, G
from daas.planning.haul import Haul

_STEP = 0.2  # s
_STEADY = 0.004  # m/s²
_HELD_FOR = 8.0  # s
_GUESS = 0.1  # of a speed that is in doubt: the error of a second of it
_WHEEL_ERROR = 0.06  # the most that a speed is scaled to fit the distance between the stops


@dataclass(frozen=True, eq=False)
class Motion:
    """A haul from moving off to standstill, in short steps."""

    haul: Haul  # its line runs the way the train did
    driven: DrivenHaul
    physics: Physics
    times: Array
    positions: Array
    speeds: Array
    forces: Array  # for each step; negative brakes
    scale: float  # the true speed over the logged one

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @cached_property
    def tracks(self) -> np.ndarray:
        """Of TRACK, for each step."""
        return tracks_along(self.haul, self.positions)

    @property
    def drag(self) -> Array:
        """N at the end of each step, without gradients and curves."""
        return drag_of(self.physics, self.speeds[1:], self.tracks["tunnel"])

    def signal(self, signal: Signal) -> Series | None:
        return _signal(self.driven, signal)

    @property
    def stored(self) -> Series | None:
        """The measured energy in the store."""
        store = self.haul.train.store
        if store and (charge := self.signal(Signal.STORAGE_SOC)):
            return Series(charge.times, np.clip(charge.values, 0.0, 1.0) * store.capacity)
        if store and (voltage := self.signal(Signal.STORAGE_VOLTAGE)):
            return Series(voltage.times, np.vectorize(store.energy_at)(voltage.values))
        return None


def drag_of(physics: Physics, speeds: Any, tunnels: Any) -> Array:
    """N on level track. As plain Python, the formula takes arrays."""
    return np.asarray(plain_resistance(physics, speeds, Track(0.0, tunnels)))


def _signal(driven: DrivenHaul, signal: Signal) -> Series | None:
    """A signal over the haul, if the log has it throughout."""
    parts = [move.signals[signal] for move in driven.movements if signal in move.signals]
    if not parts:
        return None
    times, first = np.unique(np.concatenate([part.times for part in parts]), return_index=True)
    for move in driven.movements:
        known = times[(times > move.start) & (times < move.end)]
        silences = np.diff(known, prepend=move.start, append=move.end)
        if silences[silences > 5.0].sum() > 0.1 * (move.end - move.start):
            return None
    return Series(times, np.concatenate([part.values for part in parts])[first])


def reconstruct(driven: DrivenHaul, line: Line, train: Train) -> Motion:
    line = in_direction(line, train, 1 if driven.leg.forward else -1)[0]
    stops = [
        line.stops[stop if driven.leg.forward else line.hauls - stop].position
        for stop in driven.leg
    ]
    load = _signal(driven, Signal.LOAD)
    mass = train.empty_mass + np.median(load.values) if load else train.mass
    physics = physics_of(train, np.clip(mass, *mass_range(train)))
    first, last = driven.movements[0].chainages, driven.movements[-1].chainages
    start, end = (line.chainage(first[0]), line.chainage(last[1])) if first and last else stops
    stretch = (end - start) / sum(move.distance for move in driven.movements)
    sure = abs(stretch - 1) < _WHEEL_ERROR and not any(move.gaps for move in driven.movements)
    scale = stretch if sure else 1.0
    haul = Haul(line, train, stops[0], stops[1])
    parts = []
    for move in driven.movements:
        times, positions, speeds, forces = _smoothed(move, haul, physics, start, stretch, scale)
        parts.append((times, positions, speeds, np.append(forces, 0.0)))  # then it stands
        start = positions[-1]
    times, positions, speeds, forces = map(np.concatenate, zip(*parts, strict=True))
    return Motion(
        haul, driven, physics, np.maximum.accumulate(times), positions, speeds, forces[:-1], scale
    )


def tracks_along(haul: Haul, positions: Array) -> np.ndarray:
    """Of TRACK, for each step. Unlike `Train.track`, it takes steps of no length."""
    line, train = haul.line, haul.train
    middles = (positions[1:] + positions[:-1]) / 2
    halves = np.maximum(np.diff(positions) / 2, 0.05)
    starts, ends, tracks = middles - halves, middles + halves, np.ones(len(middles), TRACK)
    tracks["slope"] = (train.climb(line, ends) - train.climb(line, starts)) / (2 * halves)
    if line.tunnels:
        added = train.tunnelling(line, ends) - train.tunnelling(line, starts)
        tracks["tunnel"] += added / (2 * halves)
    tracks["supply"] = train.supply(line).along(middles)
    return tracks


def _smoothed(
    move: Movement, haul: Haul, physics: Physics, start: float, stretch: float, scale: float
) -> tuple[Array, Array, Array, Array]:
    """Times, positions, speeds and forces.

    What is smoothed is the speed with resistance and gradient taken out. That is the integral of
    the driver's force, which is level in a coast whatever the line does. Where a speed is held,
    it is the speed itself that is level, and nothing is taken out.
    """
    times = np.linspace(move.start, move.end, int((move.end - move.start) / _STEP) + 2)
    steps = np.diff(times)
    rough = move.speed.at(times)
    positions = start + Series(times, rough).integral().values * stretch
    middles = (rough[1:] + rough[:-1]) / 2 * scale
    tracks = tracks_along(haul, positions)
    against = drag_of(physics, middles, tracks["tunnel"]) + physics.mass * G * tracks["slope"]
    when, logged, variances = samples_of(move)
    free = ~_held(times, Series(when, broken_line(when, logged, variances)))
    lost = Series(times, np.append(0.0, np.cumsum(against * steps * free)) / physics.inertia)
    pushed = Series(when, broken_line(when, logged * scale + lost.at(when), variances)).at(times)
    speeds = np.maximum(pushed - lost.values, 0.0)
    speeds[[0, -1]] *= move.cut  # a standstill is exact
    forces = physics.inertia * np.diff(pushed - lost.values) / steps + against
    return times, positions, speeds, forces


def _held(times: Array, speed: Series) -> np.ndarray:
    """The steps that lie in a long stretch of steady speed."""
    steady = np.abs(np.diff(speed.at(times)) / np.diff(times)) < _STEADY
    stretch = np.cumsum(~steady)
    return np.asarray(steady & (np.bincount(stretch)[stretch] * _STEP > _HELD_FOR))


def samples_of(move: Movement) -> tuple[Array, Array, Array]:
    """Times, speeds and their variances. Samples closer than a step are averaged."""
    times, speeds = move.speed
    variances = variances_of(times, speeds, move.noise)
    variances += move.guessed * (_GUESS * speeds) ** 2 / min(np.median(np.diff(times)), 1.0)
    group = np.floor((times - times[1]) / _STEP + 1e-6)
    group[0], group[-1] = -1, group[-2] + 1  # the two standstills stay as they are
    starts = np.flatnonzero(np.diff(group, prepend=-2))
    counts = np.diff(starts, append=len(times))
    times, speeds, variances = (
        np.add.reduceat(values, starts) / counts for values in (times, speeds, variances)
    )
    return times, speeds, variances / counts
