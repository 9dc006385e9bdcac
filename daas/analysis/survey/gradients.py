"""Gradients from the heights of fixes, on the stretches where they are sure enough.

A receiver's height wanders by metres within a minute, which is as much as a railway climbs. How
much is judged from the heights themselves, and from how well the runs agree.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daas.analysis.survey.results import Gradient
from daas.analysis.survey.stands import Passage
from daas.formats import limits
from daas.model.units import PERMILLE, Array

WORST = 3 * PERMILLE  # two standard deviations
_LONGEST, _SHORTEST = 2000.0, 200.0  # m
_LEAST_WANDER = 0.015  # m²/s: a metre in a minute is assumed, however smooth the heights
_LAG = 4.0  # s over which wander shows, and the track's own changes of gradient hardly do
_FEWEST = 15  # heights in a run
_NEAR = 80.0  # m from each end of a stretch within which a run must have one


class _Profile(NamedTuple):
    """One run's heights on the move, by rising position."""

    positions: Array
    times: Array
    heights: Array
    scatter: float  # m², new at each fix
    wander: float  # m²/s


def has_heights(passage: Passage) -> bool:
    """A logger with none may write 0 throughout."""
    heights = passage.run.heights[np.isfinite(passage.run.heights)]
    return len(heights) > _FEWEST and bool(np.ptp(heights))


def gradients_of(passages: Sequence[Passage], stops: Sequence[float]) -> Iterator[Gradient]:
    """A stretch is halved for as long as both halves are sure enough."""
    profiles = [_profile(passage) for passage in passages if has_heights(passage)]
    stretches = [
        (float(start), float(end))
        for first, last in pairwise(stops)
        for start, end in pairwise(
            np.linspace(first, last, math.ceil((last - first) / _LONGEST) + 1)
        )
    ]
    excess = _disagreement([_slopes(profiles, *stretch) for stretch in stretches])

    def known(start: float, end: float) -> Gradient | None:
        slopes, weights = _slopes(profiles, start, end)
        if not len(slopes):
            return None
        slope = np.average(slopes, weights=weights)
        doubt = 2 * math.sqrt(excess / weights.sum())
        if doubt > WORST or abs(slope) > limits.GRADIENT.high:
            return None
        figures = (round(float(value) / PERMILLE, 1) + 0.0 for value in (slope, doubt))
        return Gradient(round(start), round(end), *figures)

    def finest(start: float, end: float) -> list[Gradient]:
        middle = (start + end) / 2
        halves = finest(start, middle) + finest(middle, end) if middle - start >= _SHORTEST else []
        covered = sum(half.end_m - half.start_m for half in halves)
        whole = None if covered > end - start - 2 else known(start, end)
        return [whole] if whole else halves

    for stretch in stretches:
        yield from finest(*stretch)


def _profile(passage: Passage) -> _Profile:
    run = passage.run
    has = np.isfinite(run.heights)
    times, heights = run.times[has], run.heights[has]
    interval = float(np.median(np.diff(times)))
    lag = min(max(round(_LAG / interval), 2), len(times) // 3)
    near, far = (_bend(heights, step) for step in (1, lag))
    wander = max((far - near) / (2 * (lag - 1) * interval), _LEAST_WANDER)
    stands = (np.searchsorted(times, (stand.arrived, stand.left)) for stand in run.stands)
    still = [(a, min(b, len(times) - 1)) for a, b in stands if min(b, len(times) - 1) > a]
    if still:  # at a stand, any change of height is error
        first, last = np.array(still).T
        changes = np.sum((heights[last] - heights[first]) ** 2 - near / 3)
        wander = max(wander, float(changes / np.sum(times[last] - times[first])))
    moving = np.flatnonzero(has & np.isfinite(passage.positions) & (run.speeds > 1.0))
    moving = moving[np.argsort(passage.positions[moving])]
    scatter = max(near - 2 * wander * interval, 0.0) / 6
    return _Profile(
        passage.positions[moving], run.times[moving], run.heights[moving], scatter, wander
    )


def _bend(heights: Array, lag: int) -> float:
    """The variance of second differences. The largest are the track's own, and are passed over."""
    bends = np.abs(heights[2 * lag :] - 2 * heights[lag:-lag] + heights[: -2 * lag])
    return float(np.quantile(bends, 0.75) / 1.15) ** 2


def _slopes(profiles: Sequence[_Profile], start: float, end: float) -> tuple[Array, Array]:
    """Rise over length, which is what costs energy, by each run; and one over its variance."""
    found, ends = [], np.array((start, end))
    for profile in profiles:
        firsts, lasts = np.searchsorted(profile.positions, (ends - _NEAR, ends + _NEAR))
        if (counts := lasts - firsts).all():
            around = ends[:, None] + np.linspace(-_NEAR, _NEAR, 9) / 2
            low, high = np.interp(around, profile.positions, profile.heights).mean(axis=1)
            seconds = np.ptp(np.interp(ends, profile.positions, profile.times))
            variance = (
                profile.scatter * np.sum(1 / np.clip(counts / 2, 1, 9)) + profile.wander * seconds
            )
            found.append(((high - low) / (end - start), (end - start) ** 2 / max(variance, 0.01)))
    slopes, weights = np.array(found).reshape(-1, 2).T
    return slopes, weights


def _disagreement(stretches: Sequence[tuple[Array, Array]]) -> float:
    """How many times the variance between runs is what their own heights would suggest."""
    squares = sum(
        float(weights @ (slopes - np.average(slopes, weights=weights)) ** 2)
        for slopes, weights in stretches
        if len(slopes)
    )
    freedom = sum(max(len(slopes) - 1, 0) for slopes, _ in stretches)
    return max(squares / freedom, 1.0) if freedom else 1.0
