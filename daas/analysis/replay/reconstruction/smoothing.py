"""Straight lines through noisy samples, with corners only where the samples demand them.

A driver holds a force for a while and then changes it, so its integral is such a line. An
ordinary filter would round the corners and still leave ripples, and each ripple would be paid for
as traction. Here a penalty on the size of corners (L1 trend filtering) finds where they are. A
penalty on their number then lets those grow to full size. Both are reweighted least squares.
"""

import numpy as np

from daas.jit import kernel
from daas.model.units import Array

_SIZE_COST = 10.0  # s: what a corner costs for each standard deviation a second that it bends by
_SLIGHT = 1e-3  # m/s²: a change of slope too small to count as a corner
_ROUNDS = 20  # with each penalty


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
