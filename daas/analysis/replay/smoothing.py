"""Straight lines through noisy samples, with corners only where the samples demand them.

A driver holds a force for a while and then changes it, so its integral is such a line. An
ordinary filter would round the corners and still leave ripples, and each ripple would be paid for
as traction. Here a penalty on the size of corners (L1 trend filtering) finds where they are. A
penalty on their number then lets those grow to full size. Both are reweighted least squares.
"""

import numpy as np

from daas.jit import kernel
from daas.model.units import Array

_SIZE_COST = 15.0  # s: what a corner costs for each standard deviation a second that it bends by
_SLIGHT = 1e-3  # m/s²: a change of slope too small to count as a corner
_ROUNDS = 20  # with each penalty
_MEMORY = 4.0  # s: the longest that an error of rounding is taken to last
_MAD_TO_SIGMA = 1.4826
_LEAST_NOISE = 2e-3  # m/s


def noise_of(times: Array, values: Array) -> float:
    """One standard deviation of a speed's error, from scatter and from rounding."""
    fresh = np.append(True, np.diff(values) != 0)
    times, values = times[fresh], values[fresh]
    if len(values) < 8:
        return _LEAST_NOISE
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    off_chord = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    scatter = _MAD_TO_SIGMA * np.median(np.abs(off_chord) / np.sqrt(2 - 2 * share * (1 - share)))
    return float(max(scatter, _resolution(values) / 12**0.5, _LEAST_NOISE))


def _resolution(values: Array) -> float:
    """The step to which the values are rounded; 0 if none shows."""
    levels = np.unique(values[values > 0])
    if len(levels) < 4:
        return 0.0
    steps = np.diff(levels)
    least = steps.min()
    return (
        float(least)
        if np.mean(np.abs(steps / least - np.round(steps / least)) < 0.2) > 0.9
        else 0.0
    )


def variances_of(times: Array, values: Array, noise: float) -> Array:
    """Repeats of a value, because it is rounded or not yet renewed, share one error."""
    starts = np.flatnonzero(np.append(True, np.diff(values) != 0))
    lengths = np.diff(starts, append=len(values))
    jumps = np.abs(np.diff(values[starts], prepend=np.inf, append=np.inf))
    stale = (lengths > 1) & (lengths <= 1.5 * np.median(lengths))
    step = np.where(stale, np.minimum(np.minimum(jumps[:-1], jumps[1:]), 2.0), 0.0)
    shared = np.clip(_MEMORY / np.median(np.diff(times)), 1, lengths)
    return np.repeat(shared * np.maximum(noise**2, step**2 / 12), lengths)


def broken_line(times: Array, values: Array, variances: Array) -> Array:
    """The fitted value at each time."""
    if len(times) < 4:
        return values
    fitted = np.zeros(len(times))
    _fit(np.diff(times), values, 1 / variances, fitted, np.empty((3, len(times))))
    return fitted


@kernel
def _fit(steps: Array, values: Array, weights: Array, fitted: Array, bands: Array) -> None:
    for attempt in range(2 * _ROUNDS):
        for i in range(len(values)):
            bands[0, i], bands[1, i], bands[2, i] = weights[i], 0.0, 0.0
        for i in range(len(values) - 2):
            first, last = 1 / steps[i], 1 / steps[i + 1]
            middle = -first - last
            corner = first * fitted[i] + middle * fitted[i + 1] + last * fitted[i + 2]
            if attempt < _ROUNDS:
                size = abs(corner) + _SLIGHT if attempt else 0.1
                stiffness = _SIZE_COST * weights[i + 1] ** 0.5 / size
            else:
                stiffness = 1 / (corner**2 + _SLIGHT**2)
            bands[0, i] += stiffness * first * first
            bands[0, i + 1] += stiffness * middle * middle
            bands[0, i + 2] += stiffness * last * last
            bands[1, i] += stiffness * first * middle
            bands[1, i + 1] += stiffness * middle * last
            bands[2, i] += stiffness * first * last
        for i in range(len(values)):
            fitted[i] = weights[i] * values[i]
        _solve(bands, fitted)


@kernel
def _solve(bands: Array, x: Array) -> None:
    """Solve in place a symmetric system given as its diagonal and the two above it."""
    size = len(x)
    for i in range(size - 1):
        near, far = bands[1, i] / bands[0, i], bands[2, i] / bands[0, i]
        bands[0, i + 1] -= near * bands[1, i]
        bands[1, i + 1] -= near * bands[2, i]
        x[i + 1] -= near * x[i]
        if i + 2 < size:
            bands[0, i + 2] -= far * bands[2, i]
            x[i + 2] -= far * x[i]
    for i in range(size - 1, -1, -1):
        if i + 1 < size:
            x[i] -= bands[1, i] * x[i + 1]
        if i + 2 < size:
            x[i] -= bands[2, i] * x[i + 2]
        x[i] /= bands[0, i]
