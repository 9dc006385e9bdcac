"""Trips as a file lists them, by name and time. Every format comes here to be fitted to a line."""

import datetime as dt
import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Problems, ReadContext, printable, quoted, suggestion
from daas.formats.sheets import times
from daas.formats.sheets.headers import folded
from daas.formats.sheets.times import DAY, Moment
from daas.model.line import Line
from daas.model.timetable import Call, PassingPoint, Timetable, Trip, day_start

_NEAR = 25.0  # m: a position this close to a stop means that stop
_LONGEST_TRIP = 7 * DAY


class Visit(NamedTuple):
    """A trip at a stop or a passing point, which is given by any of its names or by chainage."""

    place: str
    names: tuple[str, ...]
    chainage: float | None = None
    arrival: Moment | None = None
    departure: Moment | None = None
    run_time: float | None = None  # from moving off at the call before
    passes: bool = False
    # A passing point's window: clock times, or seconds that count as `run_time` does.
    earliest: Moment | float | None = None
    latest: Moment | float | None = None
    early_by: float | None = None  # instead: it may be passed this long before its time, not after

    @property
    def leaves(self) -> Moment | None:
        return self.departure or self.arrival


@dataclass
class Itinerary:
    id: str
    visits: list[Visit] = field(default_factory=list)


class StopFinder:
    """Finds a line's stops by name, number or chainage."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.is_unnamed = all(stop.name == f"Stop {n}" for n, stop in enumerate(line.stops, 1))
        self._positions = [stop.position for stop in line.stops]
        self._names: dict[str, list[int]] = {}
        for index, stop in enumerate(line.stops):
            self._names.setdefault(folded(stop.name) or stop.name, []).append(index)

    def adopt(self, names: Sequence[str], place: str, reading: ReadContext) -> None:
        """A line with no names takes those of a trip that has as many calls as it has stops."""
        known = any(self.named([name]) or self.numbered(name) for name in names)
        if self.is_unnamed and len(names) == len(self._positions) and all(names) and not known:
            for index, name in enumerate(names):
                self._names.setdefault(folded(name) or name, []).append(index)
            reading.warnings.append(
                f"{place}: the line's stops have no names, so {quoted(names[0])} is taken as "
                f"its first stop and {quoted(names[-1])} as its last"
            )

    def named(self, names: Sequence[str]) -> list[int]:
        found = (self._names.get(folded(name) or name) for name in names if name)
        return next(filter(None, found), [])

    def numbered(self, name: str) -> list[int]:
        is_number = name.isascii() and name.isdigit() and len(name) < 6
        return [int(name) - 1] if is_number and 1 <= int(name) <= len(self._positions) else []

    def near(self, chainage: float) -> list[int]:
        position = self.line.chainage(chainage)
        after = bisect_left(self._positions, position)
        around = range(max(after - 1, 0), min(after + 1, len(self._positions)))
        index = min(around, key=lambda i: abs(self._positions[i] - position))
        return [index] if abs(self._positions[index] - position) <= _NEAR else []

    def candidates(self, visit: Visit) -> list[int]:
        """More than one where stops share a name, as the two ends of a circle line do."""
        name = visit.names[0] if visit.names else ""
        if found := self.named(visit.names):
            return found
        if visit.chainage is not None:
            if found := self.near(visit.chainage):
                return found
            raise BadInputError(
                f"{visit.place}: the line has no stop at {visit.chainage:.10g} m; "
                'a passing point needs "pass" in a column "type"'
            )
        if found := self.numbered(name):
            return found
        hint = suggestion(name, (stop.name for stop in self.line.stops))
        if self.is_unnamed:
            hint = f"its stops have no names, so number them from 1 to {len(self._positions)}"
        if visit.passes:
            hint += "; a passing point that is not a stop needs its position"
        raise BadInputError(f"{visit.place}: the line has no stop {quoted(name)}; {hint}")


def timetable_from(
    itineraries: list[Itinerary],
    finder: StopFinder,
    zone: str | None,
    file: object,
    reading: ReadContext,
    problems: Problems,
) -> Timetable:
    """`zone` is the file's own time zone, if it names one."""
    if sum(len(itinerary.visits) for itinerary in itineraries) > limits.ENTRIES:
        raise BadInputError(f"{file}: has more than {limits.ENTRIES} calls")
    is_local = any(m.offset is None for itinerary in itineraries for m in _moments(itinerary))
    needs_zone = zone or is_local or reading.options.time_zone
    zone = times.zone_or_local(zone, file, reading) if needs_zone else "UTC"
    trips = []
    for itinerary in itineraries:
        with problems.gather():
            trips.append(trip_from(itinerary, finder, zone, reading))
    problems.refuse()
    if not trips:
        raise BadInputError(f"{file}: holds no trip")
    return Timetable(tuple(trips), zone)


def _moments(itinerary: Itinerary) -> list[Moment]:
    given = (t for v in itinerary.visits for t in (v.arrival, v.departure, v.earliest, v.latest))
    return [time for time in given if isinstance(time, Moment)]


class _Clock:
    """Turns a trip's times, as they come, into rising seconds of its service day."""

    def __init__(self, itinerary: Itinerary, zone: str) -> None:
        self.zone = times.time_zone(zone, zone)
        self.date = next((moment.date for moment in _moments(itinerary) if moment.date), None)
        self.start = day_start(self.date, zone) if self.date else 0.0
        self.latest: float | None = None

    def seconds(self, moment: Moment | None, place: str) -> float | None:
        if moment is None:
            return None
        readings = [
            self._seconds(moment._replace(seconds=moment.seconds + DAY * days), fold, place)
            for days, fold in ((0, 0), (0, 1), (1, 0))
        ]
        if self.latest is None:
            if readings[0] < 0 and self.date:  # by its offset, the trip starts on the day before
                self.date -= dt.timedelta(1)
                self.start = day_start(self.date, self.zone.key)
                return self.seconds(moment._replace(date=moment.date or self.date), place)
            self.latest = readings[0] if self.date or moment.offset is None else readings[0] % DAY
            return self.latest
        # A time that falls has passed midnight, or lies in the hour that a clock change repeats.
        later = [s for s in readings if s >= self.latest and (s == readings[0] or self._soon(s))]
        if not later:
            before = times.clock_text(self.latest)
            found = times.clock_text(moment.seconds)
            raise BadInputError(f"{place}: the time {found} is earlier than {before} before it")
        if later[0] > _LONGEST_TRIP:
            raise BadInputError(f"{place}: the trip lasts more than {_LONGEST_TRIP / DAY:g} days")
        self.latest = later[0]
        return self.latest

    def bound(self, moment: Moment, place: str) -> float:
        """An end of a window. Windows may overlap, so it may lie before the last time."""
        if self.latest is None:
            raise BadInputError(f"{place}: has a clock time, but the stop before has none")
        last = self.latest
        readings = [
            self._seconds(moment._replace(seconds=moment.seconds + DAY * days), fold, place)
            for days, fold in ((0, 0), (0, 1), (1, 0), (-1, 0))
        ]
        nearest = min(readings, key=lambda seconds: abs(seconds - last))
        if abs(nearest - last) > DAY / 2:
            raise BadInputError(f"{place}: the window is over 12 hours from the time before it")
        return nearest

    def _soon(self, seconds: float) -> bool:
        return seconds - (self.latest or 0.0) < DAY / 2

    def _seconds(self, moment: Moment, fold: int, place: str) -> float:
        date = moment.date or self.date
        if date is None:
            if moment.offset is not None and self.zone.key != "UTC":
                raise BadInputError(f"{place}: a time with an offset from UTC needs its date")
            return moment.seconds - (moment.offset or 0.0)
        wall = dt.datetime.combine(date, dt.time()) + dt.timedelta(seconds=moment.seconds)
        if moment.offset is None:
            return round(wall.replace(tzinfo=self.zone, fold=fold).timestamp() - self.start, 3)
        return round(wall.replace(tzinfo=dt.UTC).timestamp() - moment.offset - self.start, 3)


def trip_from(itinerary: Itinerary, finder: StopFinder, zone: str, reading: ReadContext) -> Trip:
    visits = itinerary.visits
    calling = [visit for visit in visits if not visit.passes]
    if len(calling) < 2 or visits[0].passes or visits[-1].passes:
        raise BadInputError(
            f"{visits[0].place}: the trip {quoted(itinerary.id)} should start at one stop "
            "and end at another"
        )
    stops = stops_in_order(calling, finder)
    clock, problems = _Clock(itinerary, zone), Problems()
    calls: list[Call] = []
    points: list[PassingPoint] = []
    for visit in visits:
        with problems.gather():
            if visit.passes:
                ends = (finder.line.stops[stop].position for stop in stops[len(calls) - 1 :][:2])
                points.append(_passing_point(visit, finder, clock, *ends))
                continue
            before = calls[-1] if calls else None
            calls.append(Call(stops[len(calls)]))  # stands in if the times are refused
            calls[-1] = _call(visit, calls[-1].stop, None if problems.found else before, clock)
    problems.refuse()
    if any(visit.arrival is None and visit.run_time is None for visit in calling[1:-1]):
        reading.warnings.append(
            f"{calling[0].place.rpartition(', ')[0]}: gives no arrival at some stops; "
            "the train is due there at its departure time, with no time to stand"
        )
    calls[-1] = replace(calls[-1], departure=None)
    return Trip(printable(itinerary.id), tuple(calls), tuple(points), clock.date)


def stops_in_order(visits: list[Visit], finder: StopFinder) -> list[int]:
    problems, candidates = Problems(), []
    for visit in visits:
        with problems.gather():
            candidates.append(finder.candidates(visit))
    problems.refuse()
    attempts = []
    for way in (1, -1):
        stops: list[int] = []
        for among in candidates:
            onward = [stop for stop in among[::way] if not stops or way * (stop - stops[-1]) > 0]
            if not onward:
                break
            stops.append(onward[0])
        attempts.append(stops)
    stops = max(attempts, key=len)
    if len(stops) < len(visits):
        name, before = (finder.line.stops[i].name for i in (candidates[len(stops)][0], stops[-1]))
        raise BadInputError(
            f"{visits[len(stops)].place}: the stop {quoted(name)} is out of order after "
            f"{quoted(before)}; a trip runs one way, and the way back is another trip"
        )
    return stops


def _call(visit: Visit, stop: int, before: Call | None, clock: _Clock) -> Call:
    arrival = clock.seconds(visit.arrival, visit.place)
    departure = clock.seconds(visit.departure, visit.place)
    if before is None:
        return Call(stop, None, arrival if departure is None else departure)
    if arrival is None and visit.run_time is not None:
        return Call(stop, None, departure, limits.RUN_TIME.check(visit.run_time, visit.place))
    arrival = departure if arrival is None else arrival
    if arrival is None:
        raise BadInputError(
            f"{visit.place}: has neither a time nor a running time; | marks no call"
        )
    left = before.arrival if before.departure is None else before.departure
    if left is None:
        raise BadInputError(f"{visit.place}: has a clock time, but the stop before has none")
    limits.RUN_TIME.check(arrival - left, visit.place)
    return Call(stop, arrival, departure)


def _passing_point(
    visit: Visit, finder: StopFinder, clock: _Clock, start: float, end: float
) -> PassingPoint:
    line = finder.line
    if visit.chainage is None:
        positions = [line.stops[stop].position for stop in finder.candidates(visit)]
    else:
        positions = [line.chainage(visit.chainage)]
    between = [p for p in positions if min(start, end) < p < max(start, end)]
    if not between:
        raise BadInputError(f"{visit.place}: the passing point is not between the stops around it")
    name = printable(visit.names[0]) if visit.names else ""
    point = PassingPoint(between[0], name=name)
    if visit.earliest is not None or visit.latest is not None:
        return _with_window(point, visit, clock)
    if visit.early_by is not None:
        point = replace(point, leeway=(visit.early_by, 0.0))
    if (time := clock.seconds(visit.arrival or visit.departure, visit.place)) is not None:
        return replace(point, clock_time=time)
    if visit.run_time is None:
        raise BadInputError(f"{visit.place}: the passing point has no time")
    return replace(point, run_time=limits.RUN_TIME.check(visit.run_time, visit.place))


def usual_time(earliest: float, latest: float) -> float:
    """The time of a passing point that has only a window: its middle, or its one end."""
    ends = [end for end in (earliest, latest) if math.isfinite(end)]
    return sum(ends) / len(ends)


def _with_window(point: PassingPoint, visit: Visit, clock: _Clock) -> PassingPoint:
    place, moment = visit.place, visit.arrival or visit.departure
    ends = ((visit.earliest, -math.inf), (visit.latest, math.inf))
    given = (visit.earliest, visit.latest, moment)
    by_clock = any(isinstance(time, Moment) for time in given)
    if by_clock and any(isinstance(time, float) for time in (*given, moment or visit.run_time)):
        raise BadInputError(f"{place}: mixes clock times and running times; give one kind")
    earliest, latest = (
        clock.bound(end, place) if isinstance(end, Moment) else open if end is None else end
        for end, open in ends
    )
    text = times.clock_text if by_clock else "{:g} s".format
    if earliest > latest:
        raise BadInputError(
            f"{place}: the earliest time {text(earliest)} is after the latest, {text(latest)}"
        )
    if latest < (before := clock.latest or 0.0 if by_clock else 0.0):
        raise BadInputError(
            f"{place}: the latest time {text(latest)} is earlier than {text(before)} before it"
        )
    time = clock.seconds(moment, place) if by_clock else visit.run_time
    if time is None:
        time = usual_time(earliest, latest)
    elif not earliest <= time <= latest:
        raise BadInputError(f"{place}: the time {text(time)} is outside its own window")
    point = replace(point, leeway=(round(time - earliest, 4), round(latest - time, 4)))
    if not by_clock:
        return replace(point, run_time=limits.RUN_TIME.check(time, place))
    clock.latest = max(clock.latest or 0.0, earliest)
    return replace(point, clock_time=time)


def run_times(trip: Trip) -> list[float]:
    """The scheduled seconds of each haul."""
    return [
        call.run_time
        if call.run_time is not None
        else (call.arrival or 0.0) - (before.departure or before.arrival or 0.0)
        for before, call in pairwise(trip.calls)
    ]
