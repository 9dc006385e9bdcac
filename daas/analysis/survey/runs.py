"""A log cut into runs, each one way along the track, with its course and its stands."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from daas.analysis.survey.traverse import MEASURED, closed
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.logs.ground_track import GroundTrack
from daas.model.geodesy import Polyline, lengths_of
from daas.model.units import KM, Array

STEP = 5.0  # m between the points of a course
SHORTEST = 100.0  # m
_STANDING, _RIDING = 0.5, 3.0  # m/s; nobody walks faster than the second
_STAND = 5.0  # s at the least
_CREEP = 30.0  # m: a train that moves less with no fix has stood
_PAUSE = 600.0  # s with no fix, after which a log may go on somewhere else
_STRIDE = 20.0  # m over which a direction is taken
_BACK = 150.0  # m that a train must go back, or along its own track, for that to be another run
_GAP_DOUBT = 0.1  # of the distance to the nearest fix


class Stand(NamedTuple):
    point: Array
    doubt: float
    arrived: float
    left: float


@dataclass(frozen=True, eq=False)
class Run:
    """The arrays have a row for each fix, but for `course_doubts`."""

    log: str
    times: Array
    points: Array
    doubts: Array  # m, one standard deviation
    speeds: Array
    heights: Array  # NaN where there is none
    stands: list[Stand]
    course: Polyline
    course_doubts: Array
    noise: float  # m, of a step between fixes


def runs_in(log: str, track: GroundTrack) -> Iterator[Run]:
    if len(track.times) < 4 or not len(track.speeds[0]):
        return
    if np.sum(lengths_of(track.velocities) * track.intervals) > limits.SURVEYED_LENGTH:
        raise BadInputError(f"{log}: its fixes cover more than {limits.SURVEYED_LENGTH / KM:g} km")
    (points, doubts), times = closed(track), track.times
    speeds, moved = np.abs(np.interp(times, *track.speeds)), lengths_of(np.diff(points, axis=0))
    stood = track.gaps & (moved < _CREEP)
    speeds[np.append(stood, False) | np.append(False, stood)] = 0.0
    heights = np.where(track.reckoned, np.nan, track.heights)
    pauses = (track.intervals > _PAUSE) & (moved > _CREEP) & (moved < _RIDING * track.intervals)
    for part in np.split(np.arange(len(times)), np.flatnonzero(pauses) + 1):
        for onward in _one_way(points, part[speeds[part] >= _STANDING]):
            if fixes := _ridden(speeds, onward, part):
                stands = list(_stands(times[fixes], points[fixes], doubts[fixes], speeds[fixes]))
                moving = onward[(onward >= fixes.start) & (onward < fixes.stop)]
                marks = [(times[moving], points[moving], doubts[moving])]
                marks += [([s.arrived], [s.point], [s.doubt]) for s in stands]
                when, where, how_well = map(np.concatenate, zip(*marks, strict=True))
                order = np.argsort(when)
                course, course_doubts = _course(where[order], how_well[order], track.noise)
                if course.length >= SHORTEST and course_doubts.min() < 2 * MEASURED:
                    fixed = times[fixes], points[fixes], doubts[fixes]
                    yield Run(
                        log,
                        *fixed,
                        speeds[fixes],
                        heights[fixes],
                        stands,
                        course,
                        course_doubts,
                        track.noise,
                    )


def _one_way(points: Array, moving: np.ndarray) -> Iterator[np.ndarray]:
    """The fixes of each run. A short way back, as in shunting or by noise, is left out."""
    kept: list[int] = []
    behind: list[int] = []  # since the farthest point
    mark, way = points[moving[:1]].ravel(), np.zeros(3)
    for index in moving.tolist():
        step = points[index] - points[kept[-1] if kept else index]
        if step @ way < -0.3 * (back := lengths_of(step)):
            behind.append(index)
            if back > _BACK:
                yield from _without_retracing(points, np.array(kept))
                kept, behind, mark, way = behind, [], points[index], step / back
            continue
        kept.append(index)
        behind = []
        if (distance := lengths_of(points[index] - mark)) >= _STRIDE:
            mark, way = points[index], (points[index] - mark) / distance
    if kept:
        yield from _without_retracing(points, np.array(kept))


def _without_retracing(points: Array, fixes: np.ndarray) -> Iterator[np.ndarray]:
    """A tram turns on a loop, and a circle line comes round again, with no reversal."""
    path = Polyline.through(points[fixes])
    along = np.arange(0.0, path.length, _STRIDE / 2)
    cells = np.floor(path.at(along) / _STRIDE).astype(int).tolist()
    cuts, seen, since = [0.0], dict[tuple[int, ...], float](), (0.0, 0.0)
    for here, (x, y, z) in zip(along.tolist(), cells, strict=True):
        near = (seen.get(cell, -1.0) for cell in product(*(range(n - 1, n + 2) for n in (x, y, z))))
        before = [at for at in near if cuts[-1] <= at < here - _BACK]
        seen[x, y, z] = here
        if not before:
            since = (0.0, 0.0)
        elif not since[0]:
            since = here, max(before)
        elif here > since[0] + _BACK:
            cuts.append(sum(since) / 2 if max(before) < since[1] else since[0])
            since = (0.0, 0.0)
    for first, last in pairwise((*np.searchsorted(path.along, cuts), len(fixes))):
        yield fixes[first:last]


def _ridden(speeds: Array, onward: np.ndarray, part: np.ndarray) -> slice | None:
    """From the stand before the train first ran to that after it last did, without any walk."""
    fast = onward[speeds[onward] > _RIDING]
    if len(fast) < 2:
        return None
    ends = []
    for index, way, last in ((fast[0], -1, part[0]), (fast[-1], 1, part[-1])):
        while index != last and speeds[index] >= _STANDING and speeds[index + way] <= _RIDING:
            index += way
        while index != last and max(speeds[index], speeds[index + way]) < _STANDING:
            index += way
        ends.append(int(index))
    return slice(ends[0], ends[1] + 1)


def _stands(times: Array, points: Array, doubts: Array, speeds: Array) -> Iterator[Stand]:
    edges = np.flatnonzero(np.diff(np.pad(speeds < _STANDING, 1))).reshape(-1, 2)
    for first, end in edges.tolist():
        arrived, left = float(times[first]), float(times[end - 1])
        if left - arrived >= _STAND or first == 0 or end == len(times):
            point = np.median(points[first:end], axis=0)
            yield Stand(point, float(doubts[first]), arrived, left)


def _course(points: Array, doubts: Array, noise: float) -> tuple[Polyline, Array]:
    """A smooth curve through the points, so that noise adds nothing to its length."""
    spacing, starts = max(STEP, 10 * noise), [0, 1]
    for index in range(2, len(points) - 1):
        if lengths_of(points[index] - points[starts[-1]]) > spacing:
            starts.append(index)
    starts = sorted({*starts, len(points) - 1})
    counts = np.diff(starts, append=len(points))
    means, doubts = np.add.reduceat(points, starts) / counts[:, None], doubts[starts]
    knots = Polyline.through(means).along
    apart = np.append(True, np.diff(knots) > spacing / 2)
    apart[-2:] = (apart[-2:].all() or len(apart) == 2, True)
    means, doubts, knots = means[apart], doubts[apart], knots[apart]
    if knots[-1] < SHORTEST:
        return Polyline(means, knots), doubts
    along = np.linspace(0.0, knots[-1], int(knots[-1] / STEP) + 1)
    knot = np.minimum(np.searchsorted(knots, along, "right"), len(knots) - 1) - 1
    span = (knots[knot + 1] - knots[knot])[:, None]
    share = (along - knots[knot])[:, None] / span
    ways, chords = np.gradient(means, knots, axis=0), means[knot + 1] - means[knot]
    bows = (1 - share) * (span * ways[knot] - chords) - share * (span * ways[knot + 1] - chords)
    curve = means[knot] + share * chords + share * (1 - share) * bows  # Hermite's cubic
    unseen = np.maximum(span * np.minimum(share, 1 - share) - 2 * _CREEP, 0.0).ravel()
    course = Polyline.through(smoothed(curve, 15.0 + min(30 * noise, 60.0)))
    return course, np.interp(along, knots, doubts) + _GAP_DOUBT * unseen


def smoothed(points: Array, reach: float) -> Array:
    """Parabolas through the points within `reach` metres, so that curves keep their radius."""
    half = min(int(reach / STEP), len(points) - 1)
    weights = np.linalg.pinv(np.vander(np.arange(-half, half + 1.0), 3))[-1]
    padded = np.pad(points - points[0], ((half, half), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(
        points[0] + np.column_stack([np.convolve(a, weights, "valid") for a in padded.T])
    )
