"""Timetables in spreadsheets: a row for each call or haul, or else the printed form."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Problems, ReadContext
from daas.formats.sheets import times, vocabulary
from daas.formats.sheets.columns import Row, cell_text
from daas.formats.sheets.headers import folded
from daas.formats.sheets.regions import Region, all_regions, no_header
from daas.formats.sheets.rows import all_rows, sheets_of
from daas.formats.sheets.times import Moment
from daas.formats.sheets.vocabulary import TIMETABLE_FIELDS
from daas.formats.text import numerals
from daas.formats.text.units import factor_of
from daas.formats.timetables.itineraries import Itinerary, StopFinder, Visit, timetable_from
from daas.formats.timetables.printed import Grid
from daas.model.line import Line
from daas.model.timetable import Timetable

_CLOCKS = ("arrival", "departure", "passing time", "time")
_WINDOW = ("earliest", "latest")


def read_timetable(path: Path, line: Line, reading: ReadContext) -> Timetable:
    problems, finder = Problems(), StopFinder(line)
    found: list[tuple[str, Itinerary]] = []
    zones: set[str] = set()
    for sheet in sheets_of(path, reading, TIMETABLE_FIELDS):
        rows = all_rows(sheet)
        notes = ReadContext(reading.options)  # kept only if the sheet turns out to be a timetable
        regions = all_regions(replace(sheet, rows=iter(rows)), TIMETABLE_FIELDS, notes, _is_timed)
        grid = Grid(sheet, rows, finder, reading)
        regions = [region for region in regions if not grid.lists_stops(region.header)]
        for region in regions:
            zones |= {region.text("time zone", row) for row in region.rows} - {""}
            title = region.title if len(regions) > 1 else sheet.name
            found += [(title, trip) for trip in _Rows(region, finder, reading, problems).trips()]
        if regions:
            reading.ignored += notes.ignored
            reading.warnings += notes.warnings
        else:
            found += [(sheet.name, trip) for trip in grid.trips(problems)]
    problems.refuse()
    if not found:
        raise no_header(path, "stop, arrival, departure; or: stop, run time (s)")
    if len(zones) > 1:
        raise BadInputError(f"{path}: names more than one time zone")
    itineraries = _with_own_ids(found)
    calls = max(([v for v in trip.visits if not v.passes] for trip in itineraries), key=len)
    if all(visit.chainage is None for visit in calls):
        finder.adopt([visit.names[0] for visit in calls], str(path), reading)
    return timetable_from(itineraries, finder, next(iter(zones), None), path, reading, problems)


def _is_timed(names: set[str]) -> bool:
    return bool(names & {*_CLOCKS, "running time"})


def _is_by_haul(region: Region) -> bool:
    """Beside "from" and "to" that change with each row, a distance is the haul's length."""
    if region.columns.keys() & {"stop", "name", "stop id"}:
        return False
    origins = [region.text("from", row) for row in islice(region.rows, 2)]
    return "position" not in region.columns or (all(origins) and len(set(origins)) == len(origins))


def _with_own_ids(found: list[tuple[str, Itinerary]]) -> list[Itinerary]:
    """A trip with no id is "1", or is named after its region if there are others."""
    trips: dict[str, Itinerary] = {}
    for number, (title, trip) in enumerate(found, 1):
        name = trip.id or (title if len(found) > 1 else "1")
        name = f"{name} ({number})" if name in trips else name
        trips[name] = replace(trip, id=name)
    return list(trips.values())


class _Rows:
    """A region with a row for each call, or for each haul."""

    def __init__(
        self, region: Region, finder: StopFinder, reading: ReadContext, problems: Problems
    ) -> None:
        self.region, self.finder, self.problems = region, finder, problems
        self.reading = reading
        dated = [c for name, c in region.columns.items() if name in (*_CLOCKS, *_WINDOW, "date")]
        cells = (column.cell(row) for row in region.rows for column in dated)
        self.order = times.date_order(cells) or reading.options.date_order
        self.by_haul = _is_by_haul(region)
        self.date: dt.date | None = None
        self.moved_off = 0.0  # where times are seconds from the trip's start

    def trips(self) -> Iterator[Itinerary]:
        for name, rows in self._grouped():
            trip, self.date, self.moved_off = Itinerary(name), None, 0.0
            for row in rows:
                with self.problems.gather():
                    self._add(row, trip.visits)
            if trip.visits and not self.problems.found:
                with self.problems.gather():
                    yield replace(trip, visits=_times_at_arrival(trip.visits, self.finder))

    def _grouped(self) -> list[tuple[str, list[Row]]]:
        """A blank trip is that of the row above. A trip that starts again is another day's."""
        groups: list[tuple[str, list[Row]]] = []
        latest: dict[str, list[Row]] = {}
        name, text = "", self.region.text
        for row in self.region.rows:
            name = text("trip", row) or name
            rows = latest.get(name)
            if not rows or (
                text("date", row) not in ("", text("date", rows[0]))
                and all(text(key, row) == text(key, rows[0]) for key in ("stop", "name", "from"))
            ):
                rows = latest[name] = []
                groups.append((name, rows))
            rows.append(row)
        return groups

    def _add(self, row: Row, visits: list[Visit]) -> None:
        region = self.region
        if "date" in region.columns:
            self.date = times.date_in(region.columns["date"], row, self.order) or self.date
        if self.by_haul:
            self._without_window(row)
            self._add_haul(row, visits)
            return
        marks = [region.text(name, row) for name in _CLOCKS]
        passes = self._passes(row)
        if any(mark in vocabulary.NO_CALL or folded(mark) in vocabulary.PASSING for mark in marks):
            cells = ["" if cell_text(c) in marks and not _has_digit(c) else c for c in row.cells]
            row, passes = Row(row.number, cells), True
        names = tuple(filter(None, (region.text(key, row) for key in ("stop", "name", "stop id"))))
        visit = Visit(region.at(row), names or ("",), region.number("position", row), passes=passes)
        visit = self._timed(visit, row, is_first=not visits)
        is_timed = (visit.arrival, visit.departure, visit.run_time) != (None, None, None)
        has_window = any(region.text(name, row) for name in _WINDOW)
        if passes and has_window:
            earliest, latest = (self._window_end(name, row) for name in _WINDOW)
            visits.append(visit._replace(earliest=earliest, latest=latest))
        elif has_window and not is_timed and visits:
            raise BadInputError(
                f'{visit.place}: has only a window; a passing point needs "pass" in a column '
                '"type", and a stop needs an arrival'
            )
        elif is_timed or not passes:
            self._without_window(row)
            visits.append(visit)

    def _without_window(self, row: Row) -> None:
        note = (
            f'{self.region.place}: "earliest" and "latest" are not used at stops, '
            'only in rows of the type "pass"'
        )
        if (
            any(self.region.text(name, row) for name in _WINDOW)
            and note not in self.reading.warnings
        ):
            self.reading.warnings.append(note)

    def _window_end(self, name: str, row: Row) -> Moment | float | None:
        elapsed = self._elapsed(name, row)
        return self._moment(name, row) if elapsed is None else elapsed - self.moved_off

    def _passes(self, row: Row) -> bool:
        region, kind = self.region, folded(self.region.text("type", row))
        if kind and kind not in vocabulary.PASSING | vocabulary.STOPPING:
            raise region.columns["type"].refusal(row, 'should be "stop" or "pass"')
        return kind in vocabulary.PASSING or bool(region.text("passing time", row))

    def _add_haul(self, row: Row, visits: list[Visit]) -> None:
        region, place = self.region, self.region.at(row)
        haul = region.text("haul", row)
        start = int(haul) if self.finder.numbered(haul) else len(visits) or 1
        origin, destination = region.text("from", row), region.text("to", row)
        if haul and not origin and not destination and not self.finder.numbered(haul):
            origin, destination = self._ends(haul, row)
        if not origin and not destination:
            origin, destination = str(start), str(start + 1)
            if start > self.finder.line.hauls:
                raise BadInputError(f"{place}: the line has only {self.finder.line.hauls} hauls")
        if not visits:
            visits.append(Visit(place, (origin or "1",)))
        elif origin and folded(origin) != folded(visits[-1].names[0]) and not self.problems.found:
            raise BadInputError(f"{place}: the haul does not start where the one before ends")
        column = region.columns.get("running time") or region.columns.get("time")
        visits[-1] = visits[-1]._replace(departure=self._moment("departure", row))
        run_time = times.duration_in(column, row) if column else None
        visits.append(
            Visit(place, (destination,), None, self._moment("arrival", row), None, run_time)
        )

    def _ends(self, haul: str, row: Row) -> tuple[str, str]:
        """The stops of a haul that is named as "Harbour – Old Market"."""
        for cut, character in enumerate(haul[:200]):
            ends = haul[:cut], haul[cut + 1 :]
            if character in "-–—→>" and all(self.finder.named([end]) for end in ends):
                return ends
        raise self.region.columns["haul"].refusal(
            row, "is neither a haul's number nor its two stops"
        )

    def _timed(self, visit: Visit, row: Row, is_first: bool) -> Visit:
        arrival, departure = self._elapsed("arrival", row), self._elapsed("departure", row)
        if arrival is not None or departure is not None:
            due = departure if arrival is None else arrival
            run_time = None if is_first or due is None else due - self.moved_off
            if not visit.passes:
                self.moved_off = (arrival or 0.0) if departure is None else departure
            return visit._replace(run_time=run_time)
        if self._elapsed("time", row) is not None:
            raise self.region.columns["time"].refusal(
                row, 'may count from the last stop or the first; head it "run time" or "arrival"'
            )
        comes = self._moment("arrival", row) or self._moment("passing time", row)
        leaves = self._moment("departure", row) or self._moment("time", row)
        dwell = self._duration("dwell", row)
        if dwell is not None and not 0 <= dwell <= limits.RUN_TIME.high:
            raise self.region.columns["dwell"].refusal(row, "is not between 0 and 24 hours")
        if dwell and leaves and not comes and not is_first:
            comes = leaves._replace(seconds=leaves.seconds - dwell)
        elif dwell and comes and not leaves:
            leaves = comes._replace(seconds=comes.seconds + dwell)
        run_time = self._duration("running time", row)
        return visit._replace(arrival=comes, departure=leaves, run_time=run_time)

    def _duration(self, name: str, row: Row) -> float | None:
        column = self.region.columns.get(name)
        return times.duration_in(column, row) if column else None

    def _elapsed(self, name: str, row: Row) -> float | None:
        """A plain number under a header such as "arrival (s)" counts from the trip's start."""
        column = self.region.columns.get(name)
        if column is None or factor_of(column.unit, "time") not in (1.0, 60.0):
            return None
        return None if numerals.parse_number(column.text(row)) is None else column.number(row)

    def _moment(self, name: str, row: Row) -> Moment | None:
        column = self.region.columns.get(name)
        moment = times.moment_in(column, row, self.order) if column else None
        return moment and moment._replace(date=moment.date or self.date)


def _has_digit(cell: object) -> bool:
    return any(character.isdigit() for character in str(cell))


def _times_at_arrival(visits: list[Visit], finder: StopFinder) -> list[Visit]:
    """A running time stands beside the stop that it leads to, or else beside the one it leaves.

    If every row has one, the stop that is left out must be an end of the line.
    """
    if not visits[0].run_time:
        return visits
    place, hauls = visits[0].place, finder.line.hauls
    ends = None
    if visits[-1].run_time:
        ends = finder.candidates(visits[0])[0], finder.candidates(visits[-1])[-1]
    if ends == (1, hauls):
        return [Visit(place, (), finder.line.chainage(finder.line.stops[0].position)), *visits]
    if ends == (0, hauls - 1):
        visits = [*visits, Visit(place, (), finder.line.chainage(finder.line.stops[-1].position))]
    if visits[-1].run_time or any(visit.passes for visit in visits):
        raise BadInputError(
            f"{place}: the running times may lead to these stops or away from them; "
            "list the trip's first stop with no time"
        )
    earlier = [None, *(visit.run_time for visit in visits)]
    return [visit._replace(run_time=time) for visit, time in zip(visits, earlier, strict=False)]
