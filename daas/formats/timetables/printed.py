"""Timetables as they are printed: stops along one side of a grid, and trips along the other."""

import re
from dataclasses import replace
from typing import NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Problems, ReadContext, quoted
from daas.formats.sheets import times
from daas.formats.sheets.columns import Column, Row, cell_text
from daas.formats.sheets.headers import folded, heading_of
from daas.formats.sheets.rows import HEAD, Sheet
from daas.formats.sheets.vocabulary import ARRIVAL, DEPARTURE, NO_CALL, STOP, TIMETABLE_FIELDS
from daas.formats.timetables.itineraries import Itinerary, StopFinder, Visit

_MARKED = re.compile(r"(.{1,200}?)[\s,(]+(\w+)[.)]*")  # Old Market (arr.)


class _Entry(NamedTuple):
    """The cell in which a trip meets a stop."""

    stop: str
    is_arrival: bool
    column: Column
    row: Row


class Grid:
    def __init__(
        self, sheet: Sheet, rows: list[Row], finder: StopFinder, reading: ReadContext
    ) -> None:
        self.rows, self.finder, self.reading = rows, finder, reading
        self.times = Column(DEPARTURE, 0, "", "", sheet.place, reading.options)

    def trips(self, problems: Problems) -> list[Itinerary]:
        """None at all if the sheet is no such grid."""
        grid = self._under_a_header() or self._beside_stops() or self._under_stops()
        trips = [Itinerary(name, self._visits(entries, problems)) for name, entries in grid]
        if _are_two_halves(trips):
            raise BadInputError(
                f"{self.times.sheet}: {quoted(trips[0].id)} and {quoted(trips[1].id)} look like "
                'the times of one trip; head them "arrival" and "departure"'
            )
        return trips

    def lists_stops(self, row: Row) -> bool:
        return sum(self._is_stop(cell_text(cell)) for cell in row.cells) > 1

    def _under_a_header(self) -> list[tuple[str, list[_Entry]]]:
        for count, header in enumerate(self.rows[:HEAD]):
            headings = [heading_of(cell_text(cell), TIMETABLE_FIELDS) for cell in header.cells]
            side = next((i for i, h in enumerate(headings) if h and h.field == STOP), None)
            if side is not None and sum(cell != "" for cell in header.cells) > 1:
                return self._by_column(count, side)
        return []

    def _beside_stops(self) -> list[tuple[str, list[_Entry]]]:
        """The corner says nothing of stops, but the cells under it name the line's."""
        for side in range(3):
            stops = replace(self.times, index=side)
            at = [i for i, row in enumerate(self.rows[:HEAD]) if self._is_stop(stops.text(row))]
            if len(at) > 1 and at[0] > 0:
                return self._by_column(at[0] - 1, side)
        return []

    def _under_stops(self) -> list[tuple[str, list[_Entry]]]:
        """Stops across the top, and a trip in each row."""
        for count, header in enumerate(self.rows[:HEAD]):
            if not self.lists_stops(header):
                continue
            labels = [cell_text(cell) for cell in header.cells]
            at = [index for index, label in enumerate(labels) if self._is_stop(label)]
            body = self._body(count)
            # A column of times under an unknown name is kept, so that the name is refused.
            columns = [
                (*self._stop_in(labels[column.index]), column)
                for column in (replace(self.times, index=i) for i in range(at[0], len(labels)))
                if column.index in at or any(_is_clock(column, row) for row in body)
            ]
            return [
                (self.times.text(row) if at[0] else str(number), entries)
                for number, row in enumerate(body, 1)
                if _is_trip(entries := [_Entry(*column, row) for column in columns])
            ]
        return []

    def _body(self, header: int) -> list[Row]:
        body = self.rows[header + 1 :]
        if len(body) * len(self.rows[header].cells) > 10 * limits.ENTRIES:
            raise BadInputError(f"{self.times.sheet}: has more than {limits.ENTRIES} calls")
        return body

    def _by_column(self, header: int, side: int) -> list[tuple[str, list[_Entry]]]:
        """A stop has one row, or one for each of its two times."""
        stops, name, calls = replace(self.times, index=side), "", []
        for row in self._body(header):
            name, is_arrival = self._stop_in(stops.text(row) or name)
            marks = {folded(cell) for cell in row.cells[: side + 3] if isinstance(cell, str)}
            calls.append((name, is_arrival or bool(marks & ARRIVAL.spellings), row))
        trips = []
        for index, label in enumerate(map(cell_text, self.rows[header].cells)):
            if index > side and label and heading_of(label, TIMETABLE_FIELDS) is None:
                column = replace(self.times, index=index)
                entries = [_Entry(stop, comes, column, row) for stop, comes, row in calls]
                trips += [(label, entries)] if _is_trip(entries) else []
        return trips

    def _stop_in(self, label: str) -> tuple[str, bool]:
        """The stop, and whether the label marks its arrival."""
        marked = None if self.finder.named([label]) else _MARKED.fullmatch(label)
        if marked and folded(marked[2]) in ARRIVAL.spellings | DEPARTURE.spellings:
            return marked[1], folded(marked[2]) in ARRIVAL.spellings
        return label, False

    def _is_stop(self, label: str) -> bool:
        return bool(self.finder.named([self._stop_in(label)[0]]))

    def _visits(self, entries: list[_Entry], problems: Problems) -> list[Visit]:
        visits: list[Visit] = []
        for stop, is_arrival, column, row in entries:
            if column.text(row) in ("", *NO_CALL):
                continue
            if not visits and not self._is_stop(stop) and column.text(row)[0].isalpha():
                self.reading.ignored.append(f"{column.place(row)}: {quoted(stop)}")  # days, class
                continue
            with problems.gather():
                moment = times.moment_in(column, row, column.options.date_order)
                if visits and visits[-1].names == (stop,):
                    first = visits[-1].arrival or visits[-1].departure
                    visits[-1] = visits[-1]._replace(arrival=first, departure=moment)
                elif is_arrival:
                    visits.append(Visit(column.place(row), (stop,), arrival=moment))
                else:
                    visits.append(Visit(column.place(row), (stop,), departure=moment))
        return visits


def _is_clock(column: Column, row: Row) -> bool:
    cell = column.cell(row)
    if isinstance(cell, str):
        return times.parse_clock(cell) is not None
    return not isinstance(cell, float)


def _is_trip(entries: list[_Entry]) -> bool:
    return sum(_is_clock(entry.column, entry.row) for entry in entries) >= 2


def _are_two_halves(trips: list[Itinerary]) -> bool:
    """Arrivals and departures under unknown headers: one lacks the first stop, one the last."""
    if len(trips) != 2 or any(character.isdigit() for trip in trips for character in trip.id):
        return False
    comes, leaves = ([visit.names for visit in trip.visits] for trip in trips)
    return comes != leaves and comes[:-1] == leaves[1:]
