"""Lines, from a file in any of the formats."""

from pathlib import Path

from daas.formats.lines.geojson import with_coordinates
from daas.formats.reading import ReadContext
from daas.formats.registry import reader_for
from daas.model.line import Line


def read_line(path: Path, reading: ReadContext | None = None) -> Line:
    reading = reading or ReadContext()
    line: Line = reader_for(path, "line").read_line(path, reading)
    return with_coordinates(line, reading)
