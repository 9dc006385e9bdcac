"""From logs, and a map of the track if there is one, to what a line file needs."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daas.analysis.survey import results
from daas.analysis.survey.alignment import curves_of
from daas.analysis.survey.course import merged, positions_on, way_of
from daas.analysis.survey.gradients import WORST, gradients_of, has_heights
from daas.analysis.survey.runs import SHORTEST, STEP, Run, runs_in
from daas.analysis.survey.stands import PLATFORM, Passage, Place, places_of
from daas.analysis.survey.traverse import MEASURED
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines.geojson import TrackMap
from daas.formats.logs import read_samples
from daas.formats.logs.ground_track import GroundTrack
from daas.formats.logs.samples import Sample
from daas.formats.reading import ReadContext, printable
from daas.formats.sheets.times import time_zone
from daas.formats.storage.recording import Start
from daas.model.geodesy import Polyline
from daas.model.units import KM, KMH, PERMILLE, Array

_NEAR = 150.0  # m within which a named point of the map is a stop's, or a log's end the line's
_UNSURE = 20.0  # m of doubt in the course that are worth a warning
_ENOUGH = 3  # runs, to tell a stop from a signal


@dataclass(frozen=True)
class Surveyed:
    found: results.Survey
    course: Polyline  # from the first stop to the last
    passages: list[Passage]


def read_runs(paths: Sequence[Path], reading: ReadContext, on_log: Callable[[], None]) -> list[Run]:
    """A log that cannot be used is a warning, unless all are so."""
    zone = time_zone(reading.options.time_zone or "UTC", "time_zone")
    runs, problems, rows = list[Run](), [], 0

    def counted(samples: Iterable[Start | Sample]) -> Iterator[Start | Sample]:
        nonlocal rows
        for sample in samples:
            if (rows := rows + 1) > limits.FIXES:
                raise BadInputError(f"{path}: with it, the logs have more than {limits.FIXES} rows")
            yield sample

    for path in paths:
        try:
            samples = counted(read_samples(path, reading, zone, reading.warnings.append))
            parts = (part for _, part in itertools.groupby(samples, type))  # between clock changes
            tracks = (GroundTrack.of(s for s in part if isinstance(s, tuple)) for part in parts)
            found = [run for track in tracks for run in runs_in(printable(str(path)), track)]
            if not found:
                problems.append(f"{path}: has no latitude and longitude of a run of {SHORTEST:g} m")
            runs += found
        except BadInputError as error:
            if rows > limits.FIXES:
                raise
            problems.append(str(error))
        on_log()
    if problems and not runs:
        raise BadInputError("\n".join(problems))
    reading.warnings += [f"{problem}; it is left out" for problem in problems]
    return runs


def survey(
    runs: Sequence[Run], track_map: TrackMap | None, limit_kmh: float | None, warnings: list[str]
) -> Surveyed:
    course, doubts = _course(runs, track_map)
    length, course, doubts = course.length, course.extended(PLATFORM), np.pad(doubts, 1, "edge")
    passages = list(_passages(runs, course, doubts, warnings))
    places = places_of(passages)
    named = track_map.names_along(course, _NEAR) if track_map else []
    stops = _stops(places, [] if runs else [at for at, _ in named], length, passages)
    if len(stops) > limits.STOPS or length > limits.LINE_LENGTH:
        raise BadInputError(f"the line has {len(stops)} stops in {length / KM:.0f} km: too many")
    origin, end = stops[0].position, stops[-1].position
    marks = [stop.position - origin for stop in stops]
    along = np.linspace(origin, end, max(int((end - origin) / STEP), 10) + 1)
    line, doubts = (
        Polyline(course.at(along), along - origin),
        np.interp(along, course.along, doubts),
    )
    hauls = [_haul(a, b, passages, origin) for a, b in itertools.pairwise(stops)]
    passages = [replace(passage, positions=passage.positions - origin) for passage in passages]
    noise = 0.0 if track_map else float(np.median([run.noise for run in runs]))
    found = results.Survey(
        length_m=round(end - origin),
        limit_kmh=limit_kmh,
        stops=[_stop(stop, number, origin, named) for number, stop in enumerate(stops, 1)],
        holds=[
            results.Hold(round(p.position - origin), p.stood, p.passed, round(p.seconds))
            for p in places
            if p not in stops and origin < p.position < end
        ],
        hauls=hauls,
        curves=[
            c for c in curves_of(line, noise) if np.interp(c.start_m, line.along, doubts) < _UNSURE
        ],
        gradients=list(gradients_of(passages, marks)),
        runs=[_summary(passage) for passage in passages],
        warnings=warnings,
    )
    warnings += _cautions(found, stops, passages, float(np.sum(doubts > _UNSURE)) * STEP)
    return Surveyed(found, line, passages)


def _course(runs: Sequence[Run], track_map: TrackMap | None) -> tuple[Polyline, Array]:
    """The map's is the better one. The runs say which way to take through it."""
    if track_map is None:
        return merged(runs)
    route = track_map.route_along(merged(runs)[0]) if runs else track_map.only_route()
    if route.length < SHORTEST:
        raise BadInputError(f"{track_map.file}: its track is under {SHORTEST:g} m long")
    return route, np.full(len(route.along), MEASURED)


def _passages(
    runs: Sequence[Run], course: Polyline, doubts: Array, warnings: list[str]
) -> Iterator[Passage]:
    for run in runs:
        followed = positions_on(course, doubts, run.course.points, run.course_doubts)
        way, elsewhere = way_of(followed), np.isnan(followed).sum() * STEP
        if not way or elsewhere > 2 * SHORTEST:
            warnings.append(
                f"{run.log}: {elsewhere / KM:.1f} km of it lie off the line, and are not used"
            )
        if way:
            points = np.array([stand.point for stand in run.stands]).reshape(-1, 3)
            own = np.array([stand.doubt for stand in run.stands])
            stands = zip(
                positions_on(course, doubts, points, own).tolist(), run.stands, strict=True
            )
            positions = positions_on(course, doubts, run.points, run.doubts)
            if np.isfinite(positions).any():
                yield Passage(
                    run, way, positions, [pair for pair in stands if np.isfinite(pair[0])]
                )


def _stops(
    places: list[Place], named: list[float], length: float, passages: list[Passage]
) -> list[Place]:
    """A line begins and ends with one, whether or not a train stood there."""
    found = [place for place in places if place.is_stop] + [Place(at, [], 0) for at in named]
    stops: list[Place] = []
    for place in sorted(found, key=lambda place: place.position):
        if not stops or place.position > stops[-1].position + PLATFORM:
            stops.append(place)
    first, last = (
        Place(at, [], sum(p.passes(at, _NEAR) for p in passages)) for at in (0.0, length)
    )
    if not stops or stops[0].position > max(
        SHORTEST / 2, stops[0].apart, min(SHORTEST, length / 3)
    ):
        stops.insert(0, first)
    if len(stops) < 2 or stops[-1].position < length - max(stops[-1].apart, SHORTEST):
        stops.append(last)
    return stops


def _stop(stop: Place, number: int, origin: float, named: list[tuple[float, str]]) -> results.Stop:
    unnamed = f"Stop {number}" if stop.calls else "Start" if number == 1 else "End"
    near = [(abs(at - stop.position), name) for at, name in named]
    _, name = min([*near, (_NEAR, unnamed)])
    seconds = round(stop.seconds) if stop.calls else None
    return results.Stop(name, round(stop.position - origin), stop.stood, stop.passed, seconds)


def _haul(first: Place, last: Place, passages: list[Passage], origin: float) -> results.Haul:
    speeds, times = [], []
    for passage in passages:
        on = (passage.positions > first.position) & (passage.positions < last.position)
        if on.sum() > 2:
            speeds.append(np.sort(passage.run.speeds[on])[-3])  # the two highest may be noise
            spans = [_stood(stop, passage, on) for stop in (first, last)[:: passage.way]]
            if spans[0] and spans[1]:
                times.append(spans[1][0] - spans[0][1])
    return results.Haul(
        round(first.position - origin),
        round(last.position - origin),
        round(max(speeds) / KMH) if speeds else None,
        max(round(np.median(times)), 1) if times else None,
    )


def _stood(stop: Place, passage: Passage, on: np.ndarray) -> tuple[float, float] | None:
    """When the run arrived and left. At an end where none stands, both are when it was nearest."""
    if not stop.calls and passage.passes(stop.position, _NEAR):
        nearest = passage.run.times[on][np.abs(passage.positions[on] - stop.position).argmin()]
        return nearest, nearest
    stands = [call.stand for call in stop.calls if call.passage is passage]
    return (min(s.arrived for s in stands), max(s.left for s in stands)) if stands else None


def _summary(passage: Passage) -> results.RunSummary:
    known = passage.positions[np.isfinite(passage.positions)]
    return results.RunSummary(passage.run.log, round(known[0]), round(known[-1]))


def _cautions(
    found: results.Survey, stops: list[Place], passages: list[Passage], unsure: float
) -> Iterator[str]:
    for stop, place in zip(found.stops, stops, strict=True):
        if passages and not stop.stood:
            yield f"no train stood at {stop.name}: it is only where the logs begin or end"
        if place.apart > 2 * PLATFORM:
            yield f"at {stop.name}, the two directions stand {place.apart:.0f} m apart"
    if any(stop.stood and stop.passed < _ENOUGH for stop in found.stops[1:-1]):
        yield f"with under {_ENOUGH} runs, a stand at a signal cannot be told from a stop"
    if unsure > SHORTEST:
        yield f"{unsure / KM:.1f} km of the course are a guess to over {_UNSURE:g} m, as in tunnels"
    known = sum(gradient.end_m - gradient.start_m for gradient in found.gradients)
    with_heights = sum(map(has_heights, passages))
    if not with_heights:
        yield "no log has heights, so no gradient is given"
    elif known < found.length_m:
        yield (
            f"on {(found.length_m - known) / KM:.1f} km the heights give no gradient to within "
            f"{WORST / PERMILLE:g} ‰; more runs would help"
        )
    if known and with_heights < _ENOUGH:
        yield f"with under {_ENOUGH} runs, a slow drift of the heights may pass for a gradient"
    highest = max(haul.highest_seen_kmh or 0 for haul in found.hauls)
    if found.limit_kmh is not None and highest > found.limit_kmh + 2:
        yield f"trains ran at up to {highest} km/h, over the limit of {found.limit_kmh:g} km/h"
