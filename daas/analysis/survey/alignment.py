"""Curves from the course, and the fewest of its points that keep its shape."""

from collections.abc import Callable, Iterator

import numpy as np

from daas.analysis.survey.results import Curve
from daas.analysis.survey.runs import STEP
from daas.formats import limits
from daas.model.geodesy import Polyline, left_of, lengths_of
from daas.model.units import Array

_STRAIGHT = 3000.0  # m: a wider curve resists by under 0.2 ‰
_CHORD, _CHORD_PER_NOISE = 15.0, 70.0  # m each way over which a heading is taken
_LEAST_TURN = 0.035  # rad; less may be noise
_SHAPE = 0.5  # m by which the written coordinates may cut a curve


def curves_of(course: Polyline, noise: float) -> Iterator[Curve]:
    """The heading is fitted with straight pieces: each is an arc, or straight track.

    `noise` is that of a step between fixes, in metres. More of it needs longer chords.
    """
    half = min(round((_CHORD + _CHORD_PER_NOISE * min(noise, 1.0)) / STEP), len(course.along) // 3)
    inner, least = slice(half, -half), _LEAST_TURN * (1 + min(noise, 1.0))
    ways = course.points[2 * half :] - course.points[: -2 * half]
    ways /= np.maximum(lengths_of(ways), 1e-9)[:, None]
    sines = np.sum(ways[1:] * left_of(course.points[inner], ways)[:-1], axis=1)
    headings = np.append(0.0, np.cumsum(np.arctan2(sines, np.sum(ways[1:] * ways[:-1], axis=1))))
    along = course.along[inner]

    def misfits(first: int, last: int) -> Array:
        chord = np.interp(along[first:last], along[[first, last]], headings[[first, last]])
        return np.asarray(np.abs(headings[first:last] - chord) / least)

    corners = _simplified(len(along), misfits)
    for index in reversed(range(1, len(corners) - 1)):  # each was placed before its neighbours were
        errors = misfits(corners[index - 1], corners[index + 1])
        corners[index] = corners[index - 1] + int(errors.argmax())
        if errors.max() <= 1:
            del corners[index]
    for start, length, turn in zip(
        along[corners], np.diff(along[corners]), np.abs(np.diff(headings[corners])), strict=False
    ):
        if turn > max(2 * least, length / _STRAIGHT):
            radius = max(float(f"{length / turn:.2g}"), limits.RADIUS.low)
            yield Curve(round(start), round(start + length), radius)


def thinned(course: Polyline) -> Polyline:
    def misfits(first: int, last: int) -> Array:
        chord = Polyline(course.points[[first, last]], course.along[[first, last]])
        return lengths_of(course.points[first:last] - chord.at(course.along[first:last])) / _SHAPE

    kept = _simplified(len(course.along), misfits)
    return Polyline(course.points[kept], course.along[kept])


def _simplified(count: int, misfits: Callable[[int, int], Array]) -> list[int]:
    """Douglas and Peucker's method: split each piece where it fits worst, while that is over 1."""
    kept, pieces = [0], [(0, count - 1)]
    while pieces:
        first, last = pieces.pop()
        errors = misfits(first, last)
        if len(errors) > 1 and errors[worst := int(errors.argmax())] > 1:
            pieces += [(first + worst, last), (first, first + worst)]
        else:
            kept.append(last)
    return kept
