"""Timetables, from a file in any of the formats."""

from dataclasses import replace
from pathlib import Path

from daas.formats.reading import ReadContext, choose
from daas.formats.registry import reader_for
from daas.model.line import Line
from daas.model.timetable import Timetable


def read_timetable(path: Path, line: Line, reading: ReadContext | None = None) -> Timetable:
    """The file's trips on this line: all of them, or the one that the option `trip` names."""
    reading = reading or ReadContext()
    timetable: Timetable = reader_for(path, "timetable").read_timetable(path, line, reading)
    if reading.options.trip is None:
        return timetable
    trip = choose({trip.id: trip for trip in timetable.trips}, "trip", reading.options.trip, path)
    return replace(timetable, trips=(trip,))
