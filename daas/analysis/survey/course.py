"""One centre line from many runs: the best of them, drawn out and corrected by the others."""

from collections.abc import Sequence

import numpy as np

from daas.analysis.survey.runs import STEP, Run, smoothed
from daas.model.geodesy import Polyline, left_of, lengths_of
from daas.model.units import Array

_BESIDE = 30.0  # m within which two runs are on the same line, however sure both are
_FARTHEST = 400.0  # m, however unsure
_USELESS = 100.0  # m of doubt at which a stretch counts half, in choosing the best run
_PARALLEL = 0.8  # the cosine of the angle within which two courses run the same way
_BLEND = 300.0  # m over which one run gives way to another


def reach_for(doubts: Array) -> Array:
    return np.asarray(np.minimum(_BESIDE + 3 * doubts, _FARTHEST))


def positions_on(course: Polyline, doubts: Array, points: Array, own_doubts: Array) -> Array:
    """Of a run's points. NaN for those that are not on the course."""
    farthest = reach_for(doubts.max() + own_doubts.max(initial=0.0))
    along, beside = course.match(points, float(farthest))
    reach = reach_for(np.interp(along, course.along, doubts) + own_doubts)
    return np.where(beside < reach, along, np.nan)


def merged(runs: Sequence[Run]) -> tuple[Polyline, Array]:
    """The course, with the doubt of each point. It goes the way of the first run that is on it."""
    ranked = sorted(runs, key=lambda run: -np.sum(1 / (1 + (run.course_doubts / _USELESS) ** 2)))
    table = np.column_stack((ranked[0].course.points, ranked[0].course_doubts))
    for _ in ranked:  # a run may join on only once another has
        before = len(table)
        for run in ranked[1:]:
            table = _drawn_out(_drawn_out(table, run)[::-1], run)[::-1]
        if len(table) == before:
            break
    course, doubts = _averaged(Polyline.through(table[:, :3]), table[:, 3], ranked)
    for run in runs:
        if way := way_of(positions_on(course, doubts, run.course.points, run.course_doubts)):
            return Polyline.through(course.points[::way]), doubts[::way]
    return course, doubts


def way_of(positions: Array) -> int:
    """1 along the course and −1 against it; 0 for a run that hardly follows it."""
    steps = np.diff(positions)
    gain = float(np.sum(steps[np.abs(steps) < _FARTHEST]))
    return int(np.sign(gain)) if abs(gain) > 2 * _BESIDE else 0


def _drawn_out(table: Array, run: Run) -> Array:
    """Rows of a point and its doubt, with what the run has beyond their end."""
    end, own = table[-1], np.column_stack((run.course.points, run.course_doubts))
    distances = lengths_of(own[:, :3] - end[:3])
    index = int(distances.argmin())
    way = end[:3] - table[-5, :3]
    own_way = own[min(index + 4, len(own) - 1), :3] - own[max(index - 4, 0), :3]
    cosine = way @ own_way / (lengths_of(way) * lengths_of(own_way) + 1e-9)
    if distances[index] > 2 * reach_for(end[3] + own[index, 3]) or abs(cosine) < _PARALLEL:
        return table
    rest = own[index:].copy() if cosine > 0 else own[index::-1].copy()
    run_on = np.arange(len(rest)) * STEP
    beside = left_of(end[None, :3], way[None])[0]
    offset = (end[:3] - rest[0, :3]) @ beside
    if abs(offset) > reach_for(end[3] + rest[0, 3]):
        return table
    rest[:, :3] += (
        np.maximum(1 - run_on / (_BLEND + 10 * abs(offset)), 0)[:, None] * offset * beside
    )
    course = Polyline.through(table[:, :3])
    met = course.match(rest[:, :3], _BESIDE).along
    again = np.flatnonzero(met < course.length - 3 * _BESIDE)  # as on a circle line
    rest = rest[1 : again[0] if len(again) else None]
    return np.vstack((table, rest)) if len(rest) * STEP > _BESIDE else table  # less is noise


def _averaged(course: Polyline, doubts: Array, runs: Sequence[Run]) -> tuple[Polyline, Array]:
    """Each point moves sideways to the mean of the runs, weighted by how sure each is there."""
    sides = left_of(course.points, np.gradient(course.points, axis=0))
    offsets, weights = np.zeros(len(doubts)), np.zeros(len(doubts))
    for run in runs:
        along = positions_on(run.course, run.course_doubts, course.points, doubts)
        across = run.course.at(np.nan_to_num(along)) - course.points
        on = (along > 0) & (along < run.course.length)
        own = np.interp(np.nan_to_num(along), run.course.along, run.course_doubts)
        weight = _faded(on) / own**2
        offsets += weight * np.sum(across * sides, axis=1)
        weights += weight
    weights = np.maximum(weights, 1 / doubts**2)
    shifts = smoothed((offsets / weights)[:, None], _BLEND / 3)
    return Polyline.through(course.points + shifts * sides), weights**-0.5


def _faded(on: np.ndarray) -> Array:
    """Weights that rise from each end of a run's part, so that no kink is left there."""
    index = np.arange(len(on))
    since = index - np.maximum.accumulate(np.where(on, -len(on), index))
    until = np.minimum.accumulate(np.where(on, 2 * len(on), index)[::-1])[::-1] - index
    return np.asarray(np.minimum(np.minimum(since, until) * STEP / _BLEND, 1.0))
