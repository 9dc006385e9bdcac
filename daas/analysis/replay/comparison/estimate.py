"""A group's mean energy at given running times, with its variance, and the interval of a saving.

Within a group, each haul has its own mean, and all share one slope with the running time. Runs of
one day have a driver, a load and the weather in common. So the variance is a jackknife's that
leaves out a whole day at a time (a cluster), and the interval is Student's, after Welch.
"""

from typing import NamedTuple

import numpy as np

from daas.model.units import Array

CONFIDENCE = 0.95


class Sample(NamedTuple):
    """By run. Every haul has runs in two clusters at least."""

    hauls: np.ndarray  # numbered from 0, as the clusters are
    clusters: np.ndarray
    times: Array  # less the time at which its haul is compared
    energies: Array


class Estimate(NamedTuple):
    """For each set of weights."""

    mean: Array
    variance: Array
    freedom: Array  # the variance's degrees


def estimate(sample: Sample, weights: Array, steepest: float) -> Estimate:
    """`weights` are by [set, haul], and each set adds up to 1.

    The slope is expected within about `steepest` of zero. Where the times vary too little to show
    it, it is drawn towards zero, and the variance grows by what that may leave uncorrected.
    """
    hauls, clusters, x, y = sample
    sums = np.zeros((clusters.max() + 1, weights.shape[1], 6))
    np.add.at(sums, (clusters, hauls), np.column_stack((x**0, x, y, x * x, x * y, y * y)))
    whole = sums.sum(axis=0)
    # First the whole sample, and then all but each cluster.
    n, sx, sy, sxx, sxy, syy = np.moveaxis(np.concatenate(([whole], whole - sums)), -1, 0)
    spread, covariation = (sxx - sx * sx / n).sum(axis=1), (sxy - sx * sy / n).sum(axis=1)
    scatter = (syy - sy * sy / n)[0].sum() / (len(y) - n.shape[1])
    ridge = max(scatter / steepest**2, 1e-9)
    slopes = covariation / (spread + ridge)
    means = (sy - slopes[:, None] * sx) / n @ weights.T
    uncorrected = steepest * ridge / (spread[0] + ridge) * (weights @ (sx[0] / n[0]))
    variance = (len(sums) - 1) * means[1:].var(axis=0) + uncorrected**2
    shares = sums[..., 0] / n[0] @ weights.T  # a few large clusters count as few
    return Estimate(means[0], variance, np.maximum(1 / (shares**2).sum(axis=0) - 1, 1.0))


def half_width(first: Estimate, second: Estimate, factor: Array | float = 1.0) -> Array:
    """Of the interval of `factor` times the first mean, less the second."""
    one, other = factor**2 * first.variance + 1e-18, second.variance + 1e-18
    freedom = (one + other) ** 2 / (one**2 / first.freedom + other**2 / second.freedom)
    return np.asarray(np.sqrt(one + other) * [student(degrees) for degrees in freedom])


def student(freedom: float) -> float:
    """The two-sided quantile. SciPy has it too, but replay runs where that is not installed.

    With t = √ν·tan θ, the density of θ is cos θ to the power ν − 1.
    """
    angles = np.linspace(0.0, np.arctan(1e4 / freedom**2 + 10 / freedom**0.5), 2001)
    density = np.cos(angles) ** (freedom - 1)
    shares = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
    return float(freedom**0.5 * np.tan(np.interp(CONFIDENCE * shares[-1], shares, angles)))
