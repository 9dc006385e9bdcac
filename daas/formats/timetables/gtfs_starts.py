"""When the trips of a GTFS feed run: on which days, and at which headways."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, option_hint, printable, quoted
from daas.formats.sheets import times
from daas.formats.timetables.gtfs_tables import Feed, Record
from daas.model.timetable import Period, ServiceDays, Trip

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def service_days(feed: Feed, services: set[str]) -> dict[str, ServiceDays]:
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


def headway_rows(feed: Feed, services: dict[str, str]) -> dict[str, list[Record]]:
    found: dict[str, list[Record]] = defaultdict(list)
    records = feed.of_trips("frequencies.txt", "headway_secs", optional=True)
    for count, record in enumerate(r for r in records if r.get("trip_id") in services):
        if count > limits.VALUES:
            raise BadInputError(f"{record.place}: too many rows; {option_hint('route', 'ID')}")
        found[printable(record.get("trip_id"))].append(record)
    return found


def with_headways(
    trips: list[tuple[Trip, float | None]], headways: dict[str, list[Record]], reading: ReadContext
) -> Iterator[Trip]:
    """A trip that runs at a headway becomes one trip for each start, named as "12@08:15:00".

    Each trip comes with the departure from its first stop, which may be off the line.
    """
    calls, is_told = 0, False
    for trip, origin in trips:
        records = headways.get(trip.id, [])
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
        elif origin is None:
            raise BadInputError(f"{records[0].place}: the trip has no time at its first stop")
        else:
            yield from (_starting_at(trip, origin, start) for start in sorted(starts))


def _starts(record: Record) -> range:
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
