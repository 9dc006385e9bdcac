"""GTFS feeds, zipped or in a folder: the stop times of the trips that run on the line."""

import datetime as dt
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import IO, NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, choose, listed, option_hint, quoted
from daas.formats.registry import GTFS_TIMES
from daas.formats.sheets import times
from daas.formats.sheets.columns import cell_text
from daas.formats.sheets.headers import folded
from daas.formats.sheets.rows import HEAD, text_sheet
from daas.formats.sheets.times import Moment
from daas.formats.text import numerals
from daas.formats.text.archives import open_archive
from daas.formats.text.files import open_file, text_lines
from daas.formats.timetables.itineraries import (
    Itinerary,
    StopFinder,
    Visit,
    stops_in_order,
    trip_from,
)
from daas.formats.timetables.mending import mended
from daas.model.line import Line
from daas.model.timetable import Period, ServiceDays, Timetable, Trip

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SEQUENCE = attrgetter("sequence")
_NOT_RAIL = {
    3,
    4,
    6,
    11,
    *range(200, 300),
    *range(700, 900),
    *range(1000, 1400),
    *range(1500, 1800),
}


class _Record(NamedTuple):
    place: str
    values: dict[str, str]

    def get(self, key: str) -> str:
        return self.values.get(key, "")

    def time(self, key: str) -> Moment | None:
        moment = times.parse_clock(self.get(key)[:40])
        if self.get(key) and (moment is None or moment.offset is not None):
            raise BadInputError(f"{self.place}: {key} {quoted(self.get(key))} is not a time")
        return moment

    def whole(self, key: str) -> int:
        """A spreadsheet may have saved it as 3.0."""
        text = self.get(key)
        number = float(text) if text.isdecimal() else numerals.parse_number(text)
        if number is None or not (number.is_integer() and 0 <= number < 1e11):
            raise BadInputError(f"{self.place}: {key} {quoted(text)} is not a whole number")
        return int(number)

    def code(self, key: str, among: range) -> int:
        """An empty cell is 0."""
        code = self.whole(key) if self.get(key) else 0
        if code not in among:
            found = quoted(self.get(key))
            raise BadInputError(f"{self.place}: {key} {found} is not {among[0]} to {among[-1]}")
        return code

    def date(self, key: str) -> dt.date:
        """A calendar with no end is often given one such as 99991231."""
        text = self.get(key)
        if key != "date" and len(text) == 8 and text.isascii() and text.isdigit():
            text = min(max(text, "19700101"), "22001231")
        return times.parse_date(text, None, self.place)

    def row(self, names: tuple[str, ...]) -> "_Row":
        """A call where no one may board or alight is passed, unless the train stands there."""
        arrival, departure = self.time("arrival_time"), self.time("departure_time")
        is_closed = {self.get("pickup_type"), self.get("drop_off_type")} <= {"1", "1.0"}
        stands = arrival and departure and arrival != departure
        visit = Visit(self.place, names, None, arrival, departure, None, is_closed and not stands)
        return _Row(self.whole("stop_sequence"), visit, self.get("timepoint") in ("0", "0.0"))


class _Row(NamedTuple):
    """Of the stop times."""

    sequence: int
    visit: Visit
    is_estimate: bool


class _Pattern(NamedTuple):
    """A trip's visits on the line, and the departure from its first stop, wherever that is."""

    id: str
    visits: list[Visit]
    origin: float | None = None


class _Feed:
    def __init__(self, path: Path, reading: ReadContext, stack: ExitStack) -> None:
        self.path = path.parent if path.name == GTFS_TIMES else path
        self.encoding, self.warnings = reading.options.encoding, reading.warnings
        self.trips: set[str] = set()  # all that it has, ours or not
        self.open: Callable[[str], IO[bytes]]
        if self.path.is_dir():
            self.members = {file.name: str(file) for file in self.path.iterdir()}
            self.open = lambda member: open_file(Path(member), limits.STREAM_BYTES)
        else:
            stream = stack.enter_context(open_file(path, limits.STREAM_BYTES))
            archive = stack.enter_context(open_archive(stream, path, limits.STREAM_BYTES))
            self.members = {member.rpartition("/")[2]: member for member in archive.namelist()}
            self.open = archive.open

    def records(self, name: str, *needed: str, optional: bool = False) -> Iterator[_Record]:
        place = f"{self.path}/{name}"
        if name not in self.members:
            if optional:
                return
            raise BadInputError(f"{self.path}: has no {name}, which a GTFS feed needs")
        with self.open(self.members[name]) as stream:
            header: list[str] = []
            for count, row in enumerate(
                text_sheet(text_lines(stream, place, self.encoding), place).rows
            ):
                cells = [cell_text(cell) for cell in row.cells]
                if header:
                    yield _Record(
                        f"{place}, row {row.number}", dict(zip(header, cells, strict=False))
                    )
                elif {folded(key) for key in needed} <= set(map(folded, cells)):
                    header = [cell.lower().replace(" ", "_") for cell in cells]
                elif count > HEAD:
                    break
            if not header and not optional:
                raise BadInputError(f"{place}: has no header with {listed(needed)}")

    def of_trips(self, name: str, *needed: str, optional: bool = False) -> Iterator[_Record]:
        """The records that belong to a trip. The first that does not is worth a warning."""
        is_told = False
        for record in self.records(name, "trip_id", *needed, optional=optional):
            if record.get("trip_id") in self.trips:
                yield record
            elif not is_told:
                is_told, trip = True, quoted(record.get("trip_id"))
                self.warnings.append(
                    f"{record.place}: trips.txt has no trip {trip}; such rows are left out"
                )


def read_timetable(path: Path, line: Line, reading: ReadContext) -> Timetable:
    finder = StopFinder(line)
    with ExitStack() as stack:
        feed = _Feed(path, reading, stack)
        agency = next(feed.records("agency.txt", "agency_timezone", optional=True), None)
        zone = times.zone_or_local(agency and agency.get("agency_timezone"), path, reading)
        services = _services(feed, reading)
        calendar = _calendar(feed, set(services.values()))
        if reading.options.date:
            date = times.parse_date(
                reading.options.date, reading.options.date_order, "the option date"
            )
            services = {id: s for id, s in services.items() if date in calendar.get(s, [date])}
            if not services:
                raise BadInputError(f"{path}: no trip runs on {date}")
        headways = _headways(feed, services)
        patterns = _patterns(feed, services, set(headways), finder, reading)
        daily = [services[p.id] for p in patterns if services[p.id] not in calendar]
        if daily and feed.members.keys() & {"calendar.txt", "calendar_dates.txt"}:
            reading.warnings.append(
                f"{path}: the calendar lacks the services {listed(dict.fromkeys(daily))}; "
                "their trips are taken to run every day"
            )
        trips = [
            (replace(trip, days=calendar.get(services[pattern.id])), pattern)
            for trip, pattern in _fitted(patterns, finder, zone, path, reading)
        ]
        return Timetable(tuple(_repeated(trips, headways, reading)), zone)


def _services(feed: _Feed, reading: ReadContext) -> dict[str, str]:
    """The service of each trip that may be ours. Buses often stop at places of the same names."""
    options = reading.options
    routes = list(feed.records("routes.txt", "route_id", optional=True))
    unwanted = {
        route.get("route_id")
        for route in routes
        if route.get("route_type") and route.whole("route_type") in _NOT_RAIL
    }
    if options.route:
        keys = ("route_id", "route_short_name", "route_long_name")
        names = {route.get(key): None for key in keys for route in routes if route.get(key)}
        choose(names, "route", options.route, feed.path)
        unwanted = {r.get("route_id") for r in routes if options.route not in map(r.get, keys)}
    trips = feed.records("trips.txt" if "trips.txt" in feed.members else GTFS_TIMES, "trip_id")
    services = {}
    for trip in trips:
        feed.trips.add(trip.get("trip_id"))
        if trip.get("route_id") not in unwanted:
            services[trip.get("trip_id")] = trip.get("service_id")
        if len(services) > limits.VALUES or len(feed.trips) > 5 * limits.VALUES:
            raise BadInputError(f"{feed.path}: has more than {limits.VALUES} trips")
    if options.trip is None:
        return services
    id = options.trip if options.trip in services else options.trip.partition("@")[0]
    return {id: choose(services, "trip", id, feed.path)}


def _calendar(feed: _Feed, services: set[str]) -> dict[str, ServiceDays]:
    periods: dict[str, list[Period]] = defaultdict(list)
    exceptions: dict[str, dict[dt.date, bool]] = defaultdict(dict)
    rows = chain(
        feed.records("calendar.txt", "service_id", "start_date", optional=True),
        feed.records("calendar_dates.txt", "service_id", "date", optional=True),
    )
    for count, record in enumerate(row for row in rows if row.get("service_id") in services):
        if count > 5 * limits.VALUES:
            raise BadInputError(f"{record.place}: too many services; {option_hint('route', 'ID')}")
        service = record.get("service_id")
        if "start_date" in record.values or "date" not in record.values:
            weekdays = tuple(bool(record.code(weekday, range(2))) for weekday in _WEEKDAYS)
            first, last = record.date("start_date"), record.date("end_date")
            periods[service].append(Period(first, last, weekdays))
        else:
            is_added = record.code("exception_type", range(1, 3)) == 1
            exceptions[service][record.date("date")] = is_added
    return {s: ServiceDays(periods[s], exceptions[s]) for s in {*periods, *exceptions}}


def _stop_names(feed: _Feed) -> dict[str, tuple[str, ...]]:
    """All that a stop may be called on our line. A platform also goes by its station's name."""
    own, parents = {}, {}
    for stop in feed.records("stops.txt", "stop_id", optional=True):
        id = stop.get("stop_id")
        own[id] = tuple(filter(None, (stop.get("stop_name"), stop.get("stop_code"), id)))
        parents[id] = stop.get("parent_station")
        if len(own) > limits.VALUES:
            raise BadInputError(f"{feed.path}: has more than {limits.VALUES} stops")
    return {id: names + own.get(parents[id], ()) for id, names in own.items()}


def _patterns(
    feed: _Feed,
    services: dict[str, str],
    repeated: set[str],
    finder: StopFinder,
    reading: ReadContext,
) -> list[_Pattern]:
    """Only the calls on the line are kept, so that a country's feed needs little memory."""
    names = _stop_names(feed)
    is_ours = {id: finder.is_unnamed or bool(finder.named(own)) for id, own in names.items()}
    is_ours[""] = False  # a zone that is served on demand
    calls: dict[str, list[_Row]] = defaultdict(list)
    elsewhere: dict[str, str] = {}  # for each trip, a stop that is not on the line
    count = 0
    for record in feed.of_trips(GTFS_TIMES, "stop_id", "stop_sequence"):
        trip, stop = record.get("trip_id"), record.get("stop_id")
        if trip not in services:
            continue
        if not is_ours.get(stop, True):
            elsewhere.setdefault(trip, (names.get(stop) or (stop,))[0])
            continue
        if (count := count + 1) > limits.ENTRIES:
            hint = option_hint("route", "ID")
            raise BadInputError(f"{feed.path}: has more than {limits.ENTRIES} calls here; {hint}")
        row = record.row(names.get(stop) or (stop,))
        if not row.visit.passes or _time(row.visit):
            calls[trip].append(row)
    found = {t: sorted(own, key=_SEQUENCE) for t, own in calls.items() if len(own) > 1}
    if not found:
        theirs = f"; the feed has {listed(dict.fromkeys(elsewhere.values()))}" if elsewhere else ""
        raise BadInputError(
            f"{feed.path}: no trip calls at two of the line's stops by name{theirs}"
        )
    if off := dict.fromkeys(elsewhere[trip] for trip in found if trip in elsewhere):
        reading.warnings.append(
            f"{feed.path}: calls at stops that the line lacks are left out, such as {listed(off)}"
        )
    longest = max(found.values(), key=len)
    finder.adopt([row.visit.names[0] for row in longest], str(feed.path), reading)
    untimed = {t for t, own in found.items() if not all(_time(own[end].visit) for end in (0, -1))}
    whole = _whole_trips(feed, (repeated | untimed) & found.keys() & elsewhere.keys())
    return [_pattern(trip, own, whole.get(trip, own)) for trip, own in found.items()]


def _time(visit: Visit) -> Moment | None:
    return visit.departure or visit.arrival


def _whole_trips(feed: _Feed, trips: set[str]) -> dict[str, list[_Row]]:
    """The calls beyond the line too, of the few trips whose times depend on them."""
    calls: dict[str, list[_Row]] = defaultdict(list)
    records = feed.records(GTFS_TIMES, "trip_id", "stop_sequence") if trips else ()
    for count, record in enumerate(r for r in records if r.get("trip_id") in trips):
        if count > limits.VALUES:
            raise BadInputError(f"{record.place}: too many calls; {option_hint('route', 'ID')}")
        calls[record.get("trip_id")].append(record.row(()))
    return {trip: sorted(own, key=_SEQUENCE) for trip, own in calls.items()}


def _pattern(id: str, ours: list[_Row], whole: list[_Row]) -> _Pattern:
    """The trip's ends on the line are stops. One with no time gets it by counting calls.

    An estimated passing time is none to keep.
    """
    between = (row for row in ours[1:-1] if not (row.visit.passes and row.is_estimate))
    visits = [row.visit for row in (ours[0], *between, ours[-1])]
    order = [row.sequence for row in whole]
    timed = [index for index, row in enumerate(whole) if _time(row.visit)]
    for end in (0, -1):
        visits[end] = visits[end]._replace(passes=False)
        index = order.index(ours[end].sequence)
        if index not in timed and 0 < (next_timed := bisect_left(timed, index)) < len(timed):
            before, after = timed[next_timed - 1 : next_timed + 1]
            last, following = whole[before].visit, whole[after].visit
            leaves, comes = _time(last), following.arrival or following.departure
            if leaves and comes:
                span = (comes.seconds - leaves.seconds) % times.DAY
                time = Moment(leaves.seconds + round(span * (index - before) / (after - before)))
                visits[end] = visits[end]._replace(arrival=time, departure=time)
    origin = _time(whole[0].visit)
    return _Pattern(id, visits, origin.seconds if origin else None)


def _fitted(
    patterns: list[_Pattern], finder: StopFinder, zone: str, path: Path, reading: ReadContext
) -> list[tuple[Trip, _Pattern]]:
    """A feed serves a whole network, so a trip that does not fit the line is only left out."""
    trips, refusals, changes = [], [], []
    for pattern in patterns:
        try:
            visits = _once_at_each_stop(_past_midnight(pattern.visits), finder)
            stops = iter(stops_in_order([visit for visit in visits if not visit.passes], finder))
            positions = [
                0.0 if v.passes else finder.line.stops[next(stops)].position for v in visits
            ]
            visits, remarks = mended(visits, positions)
            trips.append((trip_from(Itinerary(pattern.id, visits), finder, zone, reading), pattern))
            changes += remarks[:1]
        except BadInputError as error:
            refusals.append(error)
    if not trips:
        raise refusals[0]
    if refusals:
        first = str(refusals[0]).partition("\n")[0]
        reading.warnings.append(f"{path}: {len(refusals)} trips are left out; the first: {first}")
    if changes:
        reading.warnings.append(
            f"{path}: times are changed in {len(changes)} trips; the first: {changes[0]}"
        )
    return trips


def _past_midnight(visits: list[Visit]) -> list[Visit]:
    """Some feeds write 00:05 for 24:05."""
    latest = 0.0

    def onward(time: Moment | None) -> Moment | None:
        nonlocal latest
        if time is None:
            return None
        latest = time.seconds + times.DAY * (latest - time.seconds > times.DAY / 2)
        return Moment(latest)

    return [v._replace(arrival=onward(v.arrival), departure=onward(v.departure)) for v in visits]


def _once_at_each_stop(visits: list[Visit], finder: StopFinder) -> list[Visit]:
    """Two rows in a row for one station, as where a train changes platform, are one call."""
    found = visits[:1]
    for visit in visits[1:]:
        last, stops = found[-1], finder.named(visit.names)
        if len(stops) == 1 and stops == finder.named(last.names):
            arrival, departure = (
                last.arrival or _time(last) or visit.arrival,
                _time(visit) or _time(last),
            )
            found[-1] = last._replace(arrival=arrival, departure=departure, passes=False)
        else:
            found.append(visit)
    return found


def _headways(feed: _Feed, services: dict[str, str]) -> dict[str, list[_Record]]:
    found: dict[str, list[_Record]] = defaultdict(list)
    records = feed.of_trips("frequencies.txt", "headway_secs", optional=True)
    for count, record in enumerate(r for r in records if r.get("trip_id") in services):
        if count > limits.VALUES:
            raise BadInputError(f"{record.place}: too many rows; {option_hint('route', 'ID')}")
        found[record.get("trip_id")].append(record)
    return found


def _repeated(
    trips: list[tuple[Trip, _Pattern]], headways: dict[str, list[_Record]], reading: ReadContext
) -> Iterator[Trip]:
    """A trip that runs at a headway becomes one trip for each start, named as "12@08:15:00"."""
    calls, is_told = 0, False
    for trip, pattern in trips:
        records = headways.get(pattern.id, [])
        if records and reading.options.trip == trip.id:
            reading.warnings.append(
                f"{records[0].place}: the trip {quoted(trip.id)} runs at a headway, so its own "
                "times are only a pattern; name one start, as in 12@08:15:00"
            )
            records = []
        starts: set[int] = set()
        for record in records:
            own = _starts(record)
            if (calls := calls + len(own) * len(trip.calls)) > limits.ENTRIES:
                raise BadInputError(f"{record.place}: makes more than {limits.ENTRIES} calls")
            starts.update(own)
            if not is_told and not record.code("exact_times", range(2)):
                is_told = True
                reading.warnings.append(
                    f"{record.place}: exact_times is not 1, so the feed promises a headway and no "
                    "times; they are counted from start_time"
                )
        if not records:
            yield trip
        elif pattern.origin is None:
            raise BadInputError(f"{records[0].place}: the trip has no time at its first stop")
        else:
            yield from (_starting_at(trip, pattern.origin, start) for start in sorted(starts))


def _starts(record: _Record) -> range:
    """From the trip's first stop. One leaves at `start_time`, and none at `end_time`."""
    first, last = record.time("start_time"), record.time("end_time")
    if first is None or last is None or not record.whole("headway_secs"):
        raise BadInputError(f"{record.place}: needs start_time, end_time and headway_secs")
    end = last.seconds + times.DAY * (last.seconds < first.seconds)
    return range(int(first.seconds), int(max(end, first.seconds + 1)), record.whole("headway_secs"))


def _starting_at(trip: Trip, origin: float, start: float) -> Trip:
    shift = start - origin + times.DAY * ((trip.calls[0].departure or 0.0) < origin - times.DAY / 2)

    def moved(time: float | None) -> float | None:
        return None if time is None else time + shift

    calls = (replace(c, arrival=moved(c.arrival), departure=moved(c.departure)) for c in trip.calls)
    points = (replace(point, clock_time=moved(point.clock_time)) for point in trip.passing_points)
    name = f"{trip.id}@{times.clock_text(start)}"
    return replace(trip, id=name, calls=tuple(calls), passing_points=tuple(points))
