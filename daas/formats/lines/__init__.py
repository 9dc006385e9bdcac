"""Lines, from a file in any of the formats."""

from pathlib import Path

from daas.formats.reading import ReadContext
from daas.formats.registry import reader_for
from daas.model.line import Line


def read_line(path: Path, reading: ReadContext | None = None) -> Line:
    line: Line = reader_for(path, "line").read_line(path, reading or ReadContext())
    return line
