"""The stretches of a haul over which the force is known, and what each says of the train.

Integrated over a stretch, the equation of motion is linear in the unknowns, and nothing noisy is
differentiated:

    ∫F − m·z = a·t + b·∫v + c·∫k·v² + Δm·z + const,   with z = (1 + γ)·v + g·∫i

k is a tunnel's factor, so c is that of the open line. The force is known where it is measured, and
where the train coasts.
"""

import itertools
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from daas.advice.events import Signal
from daas.analysis.replay.reconstruction.motion import Motion, samples_of, tracks_along
from daas.analysis.replay.reconstruction.movements import Series
from daas.model.units import Array, G

_SLOWEST = 2.0  # m/s: starting resistance is not the Davis equation's
_SETTLING = 2.0  # s left out on each side of a change of force
_SHORTEST = 5.0  # s
_LONGEST = 120.0  # s
_FEWEST = 4  # samples
_MODEL_ERROR = 0.01  # m/s: no sample is trusted further than the survey of the line
_PLACE_ERROR = 3.0  # m, one standard deviation
_PROOF = 4.0  # χ² that a further unknown must gain
_SUDDEN = 0.05  # m/s² within a second: a change of notch
_BRAKING = 0.03  # m/s²: a measured force seldom includes the friction brake


@dataclass(frozen=True)
class Stretch:
    """Columns are in m/s and have no mean, because each stretch has a constant of its own."""

    terms: Array  # by [sample, (a, b, c, Δm)]
    left: Array  # the left side of the equation
    impulse: Array  # the part of it that is measured force
    weights: Array
    speeds: tuple[float, float]  # lowest and highest
    duration: float

    def misses(self, unknowns: Array) -> Array:
        return self.left - self.terms @ unknowns


def stretches_of(motion: Motion, doubt: float) -> Iterator[Stretch]:
    """`doubt` is the share by which the resistance that `motion` assumed may be wrong."""
    force = measured_force(motion)
    times, speeds, variances = np.hstack([samples_of(move) for move in motion.driven.movements])
    speeds, weights = speeds * motion.scale, 1 / (variances + _MODEL_ERROR**2)
    table = _equation(motion, force, times, speeds)
    drag = table[:, :3] @ astuple(motion.haul.train.resistance)
    for start, end in _known(motion, force) if force else _coasting(motion, doubt):
        rows = np.flatnonzero((times >= start) & (times <= end))
        if len(rows) >= _FEWEST and not force:
            rows = rows[_not_held(drag[rows], table[rows, 4], speeds[rows], weights[rows])]
        if len(rows) >= _FEWEST:
            yield _stretch(times[rows], speeds[rows], weights[rows], table[rows])


def _equation(motion: Motion, force: Series | None, when: Array, speeds: Array) -> Array:
    """By sample: the four terms, the left side, its impulse, and what a wrong position adds."""
    physics, times, tunnels = motion.physics, motion.times, motion.tracks["tunnel"]

    def over_time(values: Array) -> Array:
        return Series(times, values).integral().at(when)

    def climbed(shift: float) -> Array:
        slopes = tracks_along(motion.haul, motion.positions + shift)["slope"]
        return G * Series(times, np.append(0.0, np.cumsum(slopes * np.diff(times)))).at(when)

    rotating, climb = physics.inertia / physics.mass, climbed(0.0)
    impulse = force.integral().at(when) if force else np.zeros(len(when))
    smooth_z = rotating * np.interp(when, times, motion.speeds) + climb  # noise would bias Δm
    columns = (
        *(over_time(motion.speeds**power) for power in range(2)),
        over_time(np.append(tunnels, tunnels[-1]) * motion.speeds**2),
        smooth_z * (force is not None),
        impulse - physics.mass * (rotating * speeds + climb),
        impulse,
        physics.mass * (climbed(_PLACE_ERROR) - climb),
    )
    return np.asarray(np.column_stack(columns) / physics.inertia)


def _stretch(times: Array, speeds: Array, weights: Array, table: Array) -> Stretch:
    """Takes out of each column its mean, and as much as a wrong position could explain."""
    table = table - np.average(table, 0, weights)
    misplaced = table[:, 6]
    size = max(float(weights @ misplaced**2), 1e-12)
    table = (
        table - np.outer(misplaced, (weights * misplaced) @ table) * (1 - (1 + size) ** -0.5) / size
    )
    span = float(speeds.min()), float(speeds.max())
    return Stretch(table[:, :4], table[:, 4], table[:, 5], weights, span, times[-1] - times[0])


def measured_force(motion: Motion) -> Series | None:
    """A signal that never shows the train pulling is not connected."""
    force = motion.signal(Signal.FORCE)
    return force if force and force.values.max() > _SUDDEN * motion.physics.inertia else None


def _coasting(motion: Motion, doubt: float) -> Iterator[tuple[float, float]]:
    """Where the force that the speed calls for is no more than the doubt about the resistance."""
    drag = np.maximum(motion.drag, 0.005 * motion.physics.inertia)
    excess = motion.forces / drag
    steady = np.abs(np.diff(excess, prepend=0.0)) < 0.3
    return _spans(motion, steady & (excess > -doubt) & (excess < doubt / (1 + doubt)))


def _known(motion: Motion, force: Series) -> Iterator[tuple[float, float]]:
    impulse, times = force.integral(), motion.times[1:]
    before, now, after = (
        impulse.at(times + shift) / motion.physics.inertia for shift in (-1, 0, 1)
    )
    steady = np.abs(after - 2 * now + before) < _SUDDEN
    pulls = ((after - before) / 2 > -_BRAKING) & (motion.forces > -0.2 * motion.physics.inertia)
    return _spans(motion, steady & pulls, settling=_SETTLING / 4)


def _spans(
    motion: Motion, steps: np.ndarray, settling: float = _SETTLING
) -> Iterator[tuple[float, float]]:
    """The times of the long runs of chosen steps."""
    chosen = steps & (motion.speeds[1:] > _SLOWEST)
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    for start, end in motion.times[edges].reshape(-1, 2) + np.array((settling, -settling)):
        if end - start >= _SHORTEST:
            cuts = np.linspace(start, end, int((end - start) / _LONGEST) + 2)
            yield from itertools.pairwise(cuts)


def _not_held(drag: Array, left: Array, speed: Array, weights: Array) -> slice:
    """Holding a speed down a slight slope takes as little force as a coast, but it is no coast.

    The samples to keep, if a steady speed explains the first or the last of them better.
    """
    sums = np.cumsum(
        weights * [np.ones(len(drag)), drag, left, speed, drag**2, drag * left, left**2, speed**2],
        1,
    )
    size, whole = len(drag), sums[:, -1]
    as_coast, as_held = _misfits(whole)
    readings = [(as_coast + _PROOF, slice(None)), (as_held, slice(0))]
    for cut in range(2, size - 2):
        (coast_first, held_first), (coast_last, held_last) = map(
            _misfits, (sums[:, cut], whole - sums[:, cut])
        )
        readings.append((held_first + coast_last + 2 * _PROOF, slice(cut + 1, None)))
        readings.append((coast_first + held_last + 2 * _PROOF, slice(cut + 1)))
    return min(readings, key=lambda reading: reading[0])[1]


def _misfits(sums: Array) -> tuple[float, float]:
    """χ² of some samples as a coast against any multiple of the drag, and as a steady speed."""
    count, drag, left, speed, drag_drag, drag_left, left_left, speed_speed = sums.tolist()
    explained = (drag_left - drag * left / count) ** 2 / max(drag_drag - drag**2 / count, 1e-9)
    return left_left - left**2 / count - explained, speed_speed - speed**2 / count
