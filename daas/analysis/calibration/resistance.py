"""Resistance and mass by weighted least squares over stretches.

Logs seldom tell the three Davis terms apart. So the train file is a weak prior: what the logs leave
open keeps the file's proportions, and the covariance shows that it was left open.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from daas.analysis.calibration.stretches import Stretch
from daas.analysis.replay.reconstruction.noise import MAD_TO_SIGMA
from daas.model.train import Train
from daas.model.units import Array

# Standard deviations, as shares.
_PRIOR_SIZE = 1.0  # of all three terms together
_PRIOR_SHAPE = 0.4  # of each against the others
_PRIOR_MASS = 0.5
_STRETCH_ERROR = 0.015  # of one stretch's resistance: wind, and errors in the survey
_FORCE_ERROR = 0.01  # of one stretch's measured force

_OUTLIER = 4.0  # standard deviations, beyond which a stretch has no say
_ROUNDS = 12
_FOLDS = 5


@dataclass(frozen=True)
class Fit:
    unknowns: Array  # a, b, c and Δm
    covariance: Array
    used: tuple[Stretch, ...]  # without the outliers

    def resistance(self, speed: float) -> tuple[float, float]:
        """N, and its standard deviation."""
        powers = np.array((1.0, speed, speed**2, 0.0))
        return float(powers @ self.unknowns), float(powers @ self.covariance @ powers) ** 0.5

    @property
    def duration(self) -> float:
        return float(sum(stretch.duration for stretch in self.used))

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))


def prior_of(train: Train) -> tuple[Array, Array]:
    """The unknowns as the file has them, and their covariance."""
    mean = np.array((*astuple(train.resistance), 0.0))
    powers = (0.7 * train.top_speed) ** np.arange(3)
    usual = max(mean[:3] @ powers, 0.01 * train.mass) / powers  # of each term, were it alone
    size = _PRIOR_SIZE * mean
    own = np.append(_PRIOR_SHAPE * np.maximum(mean[:3], 0.2 * usual), _PRIOR_MASS * train.mass)
    return mean, np.outer(size, size) + np.diag(own**2)


def fit(stretches: Sequence[Stretch], train: Train) -> Fit:
    """A stretch that disagrees with the rest, such as one driven at low power, loses its weight."""
    mean, prior = prior_of(train)
    if not stretches:
        return Fit(mean, prior, ())
    units = np.sqrt(np.diag(prior))  # for a well conditioned system
    grams = np.array([(s.terms.T * s.weights) @ s.terms for s in stretches])
    moments = np.array([(s.terms.T * s.weights) @ s.left for s in stretches])
    impulses = np.array([s.weights @ s.impulse**2 for s in stretches])
    shape = np.append(np.maximum(mean, units / 2)[:3], 0.0)  # the file's resistance, but never 0
    # Each stretch may have a little more or less resistance than the train: take that out.
    along = grams @ shape
    gain = along / (_STRETCH_ERROR**-2 + along @ shape)[:, None]
    grams, moments = (
        grams - gain[:, :, None] * along[:, None],
        moments - gain * (moments @ shape)[:, None],
    )
    information = grams @ shape @ shape
    trust = 1 / (1 + _FORCE_ERROR**2 * impulses)
    stiffness = np.linalg.inv(prior / np.outer(units, units))
    say = np.ones(len(stretches))
    for _ in range(_ROUNDS):
        weights = trust * say
        normal = stiffness + np.tensordot(weights, grams, 1) * np.outer(units, units)
        target = stiffness @ (mean / units) + weights @ moments * units
        solution, inverse = _not_negative(normal, target)
        unknowns = solution * units
        pulls = (moments - grams @ unknowns) @ shape * np.sqrt(trust / information)
        scatter = max(MAD_TO_SIGMA * float(np.median(np.abs(pulls))), 1.0)
        say = np.maximum(1 - (pulls / (_OUTLIER * scatter)) ** 2, 0.0) ** 2
    used = tuple(stretch for stretch, share in zip(stretches, say, strict=True) if share > 0.1)
    return Fit(unknowns, scatter**2 * inverse * np.outer(units, units), used)


def _not_negative(normal: Array, target: Array) -> tuple[Array, Array]:
    """Solve with no Davis term below zero. The inverse is that of the unconstrained system."""
    free = np.ones(4, bool)
    while True:
        solution = np.zeros(4)
        solution[free] = np.linalg.solve(normal[np.ix_(free, free)], target[free])
        if solution[:3].min() >= 0:
            return solution, np.asarray(np.linalg.inv(normal), float)
        free[solution[:3].argmin()] = False


def held_out_error(hauls: Sequence[Sequence[Stretch]], train: Train) -> tuple[float, float] | None:
    """The RMS error in speed on hauls left out of the fit: by the file, and by the fit."""
    hauls = [stretches for stretches in hauls if stretches]
    if len(hauls) < 2:
        return None
    folds, before, after = min(_FOLDS, len(hauls)), [], []
    for fold in range(folds):
        others = [s for n, stretches in enumerate(hauls) if n % folds != fold for s in stretches]
        unknowns = fit(others, train).unknowns
        for stretches in hauls[fold::folds]:
            before += [stretch.misses(prior_of(train)[0]) for stretch in stretches]
            after += [stretch.misses(unknowns) for stretch in stretches]
    return _rms(before), _rms(after)


def _rms(misses: list[Array]) -> float:
    return float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))
