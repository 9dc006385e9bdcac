"""GTFS feeds, zipped or in a folder: the stop times of the trips that run on the line."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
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
from daas.formats.timetables.itineraries import Itinerary, StopFinder, Visit, trip_from
from daas.model.line import Line
from daas.model.timetable import Timetable, Trip

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LONGEST_CALENDAR = 3_660  # days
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
        return times.parse_date(self.get(key), None, self.place)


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
        itineraries = _itineraries(feed, services, finder, reading)
        for itinerary in itineraries:
            itinerary.days = calendar.get(services[itinerary.id])
        daily = [services[itinerary.id] for itinerary in itineraries if itinerary.days is None]
        if daily and feed.members.keys() & {"calendar.txt", "calendar_dates.txt"}:
            reading.warnings.append(
                f"{path}: the calendar lacks the services {listed(dict.fromkeys(daily))}; "
                "their trips are taken to run every day"
            )
        trips = _fitted(itineraries, finder, zone, path, reading)
        return Timetable(tuple(_repeated(feed, trips, reading)), zone)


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


def _calendar(feed: _Feed, services: set[str]) -> dict[str, frozenset[dt.date]]:
    days: dict[str, set[dt.date]] = defaultdict(set)
    total = 0
    for record in feed.records("calendar.txt", "service_id", "start_date", optional=True):
        if record.get("service_id") in services:
            first = record.date("start_date")
            count = min((record.date("end_date") - first).days + 1, _LONGEST_CALENDAR)
            if (total := total + max(count, 0)) > 5 * limits.VALUES:
                raise BadInputError(
                    f"{record.place}: too many services; {option_hint('route', 'ID')}"
                )
            dates = (first + dt.timedelta(day) for day in range(count))
            running = [record.code(weekday, range(2)) for weekday in _WEEKDAYS]
            days[record.get("service_id")].update(d for d in dates if running[d.weekday()])
    for record in feed.records("calendar_dates.txt", "service_id", "date", optional=True):
        if record.get("service_id") in services:
            own = days[record.get("service_id")]
            is_added = record.code("exception_type", range(1, 3)) == 1
            (own.add if is_added else own.discard)(record.date("date"))
    return {service: frozenset(dates) for service, dates in days.items()}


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


def _itineraries(
    feed: _Feed, services: dict[str, str], finder: StopFinder, reading: ReadContext
) -> list[Itinerary]:
    """Only the calls on the line are kept, so that a country's feed needs little memory."""
    names = _stop_names(feed)
    is_ours = {id: finder.is_unnamed or bool(finder.named(own)) for id, own in names.items()}
    calls: dict[str, list[tuple[int, Visit]]] = defaultdict(list)
    elsewhere: dict[str, str] = {}  # for each trip, a stop that is not on the line
    count = 0
    for record in feed.of_trips(GTFS_TIMES, "stop_id", "stop_sequence"):
        trip, stop = record.get("trip_id"), record.get("stop_id")
        if trip not in services:
            continue
        if not is_ours.get(stop, True):
            elsewhere.setdefault(trip, names[stop][0] if names[stop] else stop)
            continue
        if (count := count + 1) > limits.ENTRIES:
            hint = option_hint("route", "ID")
            raise BadInputError(f"{feed.path}: has more than {limits.ENTRIES} calls here; {hint}")
        passes = {record.get("pickup_type"), record.get("drop_off_type")} <= {"1", "1.0"}
        arrival, departure = record.time("arrival_time"), record.time("departure_time")
        visit = Visit(
            record.place, names.get(stop) or (stop,), None, arrival, departure, None, passes
        )
        calls[trip].append((record.whole("stop_sequence"), visit))
    found = [
        Itinerary(trip, [visit for _, visit in sorted(own, key=lambda pair: pair[0])])
        for trip, own in calls.items()
        if len(own) > 1
    ]
    if not found:
        theirs = f"; the feed has {listed(dict.fromkeys(elsewhere.values()))}" if elsewhere else ""
        raise BadInputError(
            f"{feed.path}: no trip calls at two of the line's stops by name{theirs}"
        )
    if off := dict.fromkeys(elsewhere[trip.id] for trip in found if trip.id in elsewhere):
        reading.warnings.append(
            f"{feed.path}: calls at stops that the line lacks are left out, such as {listed(off)}"
        )
    longest = max(found, key=lambda itinerary: len(itinerary.visits))
    finder.adopt([visit.names[0] for visit in longest.visits], str(feed.path), reading)
    return found


def _fitted(
    itineraries: list[Itinerary], finder: StopFinder, zone: str, path: Path, reading: ReadContext
) -> list[Trip]:
    """A feed serves a whole network, so a trip that does not fit the line is only left out."""
    trips, refusals = [], []
    for itinerary in itineraries:
        visits = [v for v in itinerary.visits if not v.passes or v.arrival or v.departure]
        try:
            visits = _with_all_times(visits or itinerary.visits, finder)
            trips.append(trip_from(replace(itinerary, visits=visits), finder, zone, reading))
        except BadInputError as error:
            refusals.append(error)
    if not trips:
        raise refusals[0]
    if refusals:
        first = str(refusals[0]).partition("\n")[0]
        reading.warnings.append(f"{path}: {len(refusals)} trips are left out; the first: {first}")
    return trips


def _with_all_times(visits: list[Visit], finder: StopFinder) -> list[Visit]:
    """GTFS may leave out the times between timepoints. They are shared out by distance."""
    visits = [visits[0]._replace(passes=False), *visits[1:-1], visits[-1]._replace(passes=False)]
    timed = [(i, v.arrival or v.departure, v.departure or v.arrival) for i, v in enumerate(visits)]
    known = [(i, comes.seconds, leaves.seconds) for i, comes, leaves in timed if comes and leaves]
    for (first, _, leaves), (last, comes, _) in pairwise(known):
        if last > first + 1:
            stops = (finder.candidates(visit)[0] for visit in visits[first : last + 1])
            start, *between, end = (finder.line.stops[stop].position for stop in stops)
            for index, position in enumerate(between, first + 1):
                share = min(max((position - start) / (end - start or 1.0), 0.0), 1.0)
                moment = Moment(round(leaves + share * (comes - leaves)))
                visits[index] = visits[index]._replace(arrival=moment, departure=moment)
    return visits


def _repeated(feed: _Feed, trips: list[Trip], reading: ReadContext) -> list[Trip]:
    """A trip that runs at a headway becomes one trip for each start, named as "12@08:15:00"."""
    patterns = {trip.id: trip for trip in trips}
    repeats: dict[str, list[Trip]] = defaultdict(list)
    calls = 0
    for record in feed.of_trips("frequencies.txt", "headway_secs", optional=True):
        trip = patterns.get(record.get("trip_id"))
        if trip is None or reading.options.trip == trip.id:
            continue
        first, last = record.time("start_time"), record.time("end_time")
        if first is None or last is None or not record.whole("headway_secs"):
            raise BadInputError(f"{record.place}: needs start_time, end_time and headway_secs")
        starts = range(int(first.seconds), int(last.seconds), record.whole("headway_secs"))
        if (calls := calls + len(starts) * len(trip.calls)) > limits.ENTRIES:
            raise BadInputError(f"{record.place}: makes more than {limits.ENTRIES} calls")
        repeats[trip.id] += [_starting_at(trip, start) for start in starts]
    return [each for trip in trips for each in repeats.get(trip.id) or [trip]]


def _starting_at(trip: Trip, start: float) -> Trip:
    def moved(time: float | None) -> float | None:
        return None if time is None else time + start - (trip.calls[0].departure or 0.0)

    calls = (replace(c, arrival=moved(c.arrival), departure=moved(c.departure)) for c in trip.calls)
    points = (replace(point, clock_time=moved(point.clock_time)) for point in trip.passing_points)
    name = f"{trip.id}@{times.clock_text(start)}"
    return replace(trip, id=name, calls=tuple(calls), passing_points=tuple(points))
