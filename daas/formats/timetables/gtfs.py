"""GTFS feeds: the stop times of the trips that run on the line."""

from bisect import bisect_left
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, choose, listed, option_hint, printable
from daas.formats.registry import GTFS_TIMES
from daas.formats.sheets import times
from daas.formats.sheets.times import Moment
from daas.formats.timetables.gtfs_starts import headway_rows, service_days, with_headways
from daas.formats.timetables.gtfs_tables import Feed, Row
from daas.formats.timetables.itineraries import (
    Itinerary,
    StopFinder,
    Visit,
    stops_in_order,
    trip_from,
)
from daas.formats.timetables.mending import mended
from daas.model.line import Line
from daas.model.timetable import Timetable, Trip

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


class _Pattern(NamedTuple):
    """A trip's visits on the line, and the departure from its first stop, wherever that is."""

    id: str
    visits: list[Visit]
    origin: float | None = None


def read_timetable(path: Path, line: Line, reading: ReadContext) -> Timetable:
    finder = StopFinder(line)
    with ExitStack() as stack:
        feed = Feed(path, reading, stack)
        agency = next(feed.records("agency.txt", "agency_timezone", optional=True), None)
        zone = times.zone_or_local(agency and agency.get("agency_timezone"), path, reading)
        services = _services(feed, reading)
        calendar = service_days(feed, set(services.values()))
        if reading.options.date:
            date = times.parse_date(
                reading.options.date, reading.options.date_order, "the option date"
            )
            services = {id: s for id, s in services.items() if date in calendar.get(s, [date])}
            if not services:
                raise BadInputError(f"{path}: no trip runs on {date}")
        headways = headway_rows(feed, services)
        patterns = _patterns(feed, services, set(headways), finder, reading)
        daily = [services[p.id] for p in patterns if services[p.id] not in calendar]
        if daily and feed.members.keys() & {"calendar.txt", "calendar_dates.txt"}:
            reading.warnings.append(
                f"{path}: the calendar lacks the services {listed(dict.fromkeys(daily))}; "
                "their trips are taken to run every day"
            )
        trips = [
            (replace(trip, days=calendar.get(services[pattern.id])), pattern.origin)
            for trip, pattern in _fitted(patterns, finder, zone, path, reading)
        ]
        return Timetable(tuple(with_headways(trips, headways, reading)), zone)


def _services(feed: Feed, reading: ReadContext) -> dict[str, str]:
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


def _stop_names(feed: Feed) -> dict[str, tuple[str, ...]]:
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
    feed: Feed,
    services: dict[str, str],
    repeated: set[str],
    finder: StopFinder,
    reading: ReadContext,
) -> list[_Pattern]:
    """Only the calls on the line are kept, so that a country's feed needs little memory."""
    names = _stop_names(feed)
    is_ours = {id: finder.is_unnamed or bool(finder.named(own)) for id, own in names.items()}
    is_ours[""] = False  # a zone that is served on demand
    calls: dict[str, list[Row]] = defaultdict(list)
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
        calls[trip].append(record.row(names.get(stop) or (stop,)))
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
    for trip, own in found.items():
        kept = [row for row in own if row.visit.leaves or not row.visit.passes]
        found[trip] = kept if len(kept) > 1 else own
    untimed = {t for t, own in found.items() if not all(own[end].visit.leaves for end in (0, -1))}
    whole = _whole_trips(
        feed, {t for t in found if t in elsewhere and (t in untimed or printable(t) in repeated)}
    )
    return [_pattern(trip, own, whole.get(trip, own)) for trip, own in found.items()]


def _whole_trips(feed: Feed, trips: set[str]) -> dict[str, list[Row]]:
    """The calls beyond the line too, of the few trips whose times depend on them."""
    calls: dict[str, list[Row]] = defaultdict(list)
    records = feed.records(GTFS_TIMES, "trip_id", "stop_sequence") if trips else ()
    for count, record in enumerate(r for r in records if r.get("trip_id") in trips):
        if count > limits.VALUES:
            raise BadInputError(f"{record.place}: too many calls; {option_hint('route', 'ID')}")
        calls[record.get("trip_id")].append(record.row(()))
    return {trip: sorted(own, key=_SEQUENCE) for trip, own in calls.items()}


def _pattern(id: str, ours: list[Row], whole: list[Row]) -> _Pattern:
    """The trip's ends on the line are stops. One with no time gets it by counting calls.

    An estimated passing time is none to keep.
    """
    between = (row for row in ours[1:-1] if not (row.visit.passes and row.is_estimate))
    visits = [row.visit for row in (ours[0], *between, ours[-1])]
    order = [row.sequence for row in whole]
    timed = [index for index, row in enumerate(whole) if row.visit.leaves]
    for end in (0, -1):
        visits[end] = visits[end]._replace(passes=False)
        index = order.index(ours[end].sequence)
        if index not in timed and 0 < (next_timed := bisect_left(timed, index)) < len(timed):
            before, after = timed[next_timed - 1 : next_timed + 1]
            last, following = whole[before].visit, whole[after].visit
            leaves, comes = last.leaves, following.arrival or following.departure
            if leaves and comes:
                span = (comes.seconds - leaves.seconds) % times.DAY
                time = Moment(leaves.seconds + round(span * (index - before) / (after - before)))
                visits[end] = visits[end]._replace(arrival=time, departure=time)
    origin = whole[0].visit.leaves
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
            arrival = last.arrival or last.departure or visit.arrival
            departure = visit.leaves or last.leaves
            found[-1] = last._replace(arrival=arrival, departure=departure, passes=False)
        else:
            found.append(visit)
    return found
