"""The optimal current of a series motor, beside the current that a speed curve really needs.

In relative units the problem is the least ∫ i dτ under dv/dτ = i·φ(i) − f₀ − f₁·v − f₂·v², for a
given distance. With a multiplier λ for the motion and C₀ for the distance, Euler's conditions are

    λ·d(i·φ)/di = 1        dλ/dτ = k·λ + C₀,  where k = f₁ + 2·f₂·v.

For a constant k the second gives λ = (exp(k·(τ + C₁)) − C₀)/k. As k moves with the speed, it is
solved here with its integrating factor, which comes to the same where k is constant. The two
constants make the law meet the equation of motion at both ends of a stretch.
"""

from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

import numpy as np

from daas.model.drives.series_dc import Magnetisation, SeriesDrive
from daas.model.physics import Physics
from daas.model.units import Array

_MOTORING = 0.1  # of the rated current; towards zero current λ has no bound


class Branch(Enum):
    """A range of current over which d(i·φ)/di can be inverted."""

    PARABOLA = "parabola"
    UPPER_PARABOLA = "upper parabola"  # past i = b₂/(3·a₂), where the other root holds
    LINE = "line"


@dataclass(frozen=True, eq=False)
class Stretch:
    """The law over a time on one branch. Currents are relative."""

    branch: Branch
    times: Array  # s
    needed: Array
    law: Array
    multiplier: Array  # λ
    c0: float


def optimal_current(flux: Magnetisation, branch: Branch, multiplier: Array) -> Array:
    """The current at which λ·d(i·φ)/di = 1."""
    if branch is Branch.LINE:
        return (1 / multiplier - flux.a1) / (2 * flux.b1)
    vertex = flux.b2 / (3 * flux.a2)
    root = np.sqrt(np.maximum(vertex**2 - 1 / (3 * flux.a2 * multiplier), 0.0))
    return vertex - root if branch is Branch.PARABOLA else vertex + root


def multiplier_between(first: float, last: float, taus: Array, k: Array) -> tuple[Array, float]:
    """λ with these end values under dλ/dτ = k·λ + C₀, and that C₀."""
    growth = np.exp(_integral(k, taus))
    forced = _integral(1 / growth, taus)
    c0 = (last / growth[-1] - first) / forced[-1]
    return growth * (first + c0 * forced), float(c0)


def _integral(values: Array, taus: Array) -> Array:
    return np.append(0.0, np.cumsum((values[:-1] + values[1:]) / 2 * np.diff(taus)))


def stretches(
    drive: SeriesDrive, train: Physics, times: Array, speeds: Array, currents: Array
) -> list[Stretch]:
    """The law wherever a section motors, given the amperes that it needs at each time."""
    flux, needed = drive.magnetisation, currents / drive.rated_current
    taus = times * drive.rated_force / (train.inertia * drive.rated_speed)
    drag_slope = train.drag_linear + 2 * train.drag_quadratic * speeds
    k = drag_slope * drive.rated_speed / drive.rated_force
    edges = np.minimum([_MOTORING, flux.b2 / (3 * flux.a2), flux.joining], flux.joining)
    ranges = np.searchsorted(edges, needed, side="right")
    found = []
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(ranges)) + 1), len(times)]):
        if ranges[start] and end - start > 2:
            part, branch = slice(start, end), tuple(Branch)[ranges[start] - 1]
            first, last = 1 / flux.torque_slope(needed[[start, end - 1]])
            multiplier, c0 = multiplier_between(first, last, taus[part], k[part])
            law = optimal_current(flux, branch, multiplier)
            found.append(Stretch(branch, times[part], needed[part], law, multiplier, c0))
    return found
