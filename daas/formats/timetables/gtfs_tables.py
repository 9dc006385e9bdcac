"""The tables of a GTFS feed, zipped or in a folder, row by row."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, listed, quoted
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
    Visit,
)


class Record(NamedTuple):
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

    def row(self, names: tuple[str, ...]) -> "Row":
        """A call where no one may board or alight is passed, unless the train stands there."""
        arrival, departure = self.time("arrival_time"), self.time("departure_time")
        is_closed = {self.get("pickup_type"), self.get("drop_off_type")} <= {"1", "1.0"}
        stands = arrival and departure and arrival != departure
        visit = Visit(self.place, names, None, arrival, departure, None, is_closed and not stands)
        return Row(self.whole("stop_sequence"), visit, self.get("timepoint") in ("0", "0.0"))


class Row(NamedTuple):
    """Of the stop times."""

    sequence: int
    visit: Visit
    is_estimate: bool


class Feed:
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

    def records(self, name: str, *needed: str, optional: bool = False) -> Iterator[Record]:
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
                    yield Record(
                        f"{place}, row {row.number}", dict(zip(header, cells, strict=False))
                    )
                elif {folded(key) for key in needed} <= set(map(folded, cells)):
                    header = [cell.lower().replace(" ", "_") for cell in cells]
                elif count > HEAD:
                    break
            if not header and not optional:
                raise BadInputError(f"{place}: has no header with {listed(needed)}")

    def of_trips(self, name: str, *needed: str, optional: bool = False) -> Iterator[Record]:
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
