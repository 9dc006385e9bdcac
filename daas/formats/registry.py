"""The formats of lines, trains and timetables, and which of them a file is in."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Literal, NamedTuple

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.text.files import open_file

Content = Literal["line", "train", "timetable"]


class Format(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    readers: Mapping[Content, str]  # modules of this package, with `read_line` and so on
    openings: tuple[bytes, ...] = ()  # how a file begins, for one with an unknown suffix


FORMATS = {
    "toml": Format("TOML", (".toml",), {"train": "trains.toml"}),
    "ttobench": Format(
        "TTOBench JSON", (".json",), {"line": "lines.ttobench", "train": "trains.ttobench"}, (b"{",)
    ),
    "sheets": Format(
        "CSV or XLSX",
        (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"),
        {"line": "lines.sheets", "timetable": "timetables.sheets"},
    ),
    "railtoolkit": Format(
        "railtoolkit YAML",
        (".yaml", ".yml"),
        {"line": "lines.railtoolkit", "train": "trains.railtoolkit"},
        (b"%YAML", b"---"),
    ),
    "gtfs": Format("GTFS", (".zip",), {"timetable": "timetables.gtfs"}),
    "sfera": Format(
        "SFERA XML", (".xml",), {"line": "sfera.line", "timetable": "sfera.timetable"}, (b"<",)
    ),
}
GTFS_TIMES = "stop_times.txt"


def format_of(path: Path) -> str:
    if path.name == GTFS_TIMES:
        return "gtfs"
    if path.is_dir():
        if (path / GTFS_TIMES).exists():
            return "gtfs"
        return "sfera" if any(f.suffix.lower() == ".xml" for f in path.iterdir()) else "sheets"
    with open_file(path, limits.STREAM_BYTES) as stream:
        start = stream.read(4096).translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()
    if b"railtoolkit.org/schema" in start and start.startswith(b"{"):
        return "railtoolkit"
    by_suffix = [key for key, kind in FORMATS.items() if path.suffix.lower() in kind.suffixes]
    by_opening = [key for key, kind in FORMATS.items() if start.startswith(kind.openings)]
    return (*by_suffix, *by_opening, "sheets")[0]


def reader_for(path: Path, content: Content) -> ModuleType:
    """A reader is imported only when it is needed."""
    readers = FORMATS[format_of(path)].readers
    if content not in readers:
        known = "; ".join(kind.title for kind in FORMATS.values() if content in kind.readers)
        raise BadInputError(f"{path}: is not in a format that holds a {content} ({known})")
    return importlib.import_module(f"daas.formats.{readers[content]}")
