"""Which format a file is in. The module that reads it is imported only when it is needed."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.text.files import open_file

_NAMES = {
    "toml": "TOML",
    "ttobench": "TTOBench JSON",
    "sheets": "CSV or XLSX",
    "railtoolkit": "railtoolkit YAML",
    "sfera": "SFERA XML",
    "gtfs": "GTFS",
}
_BY_SUFFIX = {
    ".toml": "toml",
    ".json": "ttobench",
    ".yaml": "railtoolkit",
    ".yml": "railtoolkit",
    ".xml": "sfera",
    ".zip": "gtfs",
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"), "sheets"),
}
_BY_OPENING = {b"{": "ttobench", b"<": "sfera", b"%YAML": "railtoolkit", b"---": "railtoolkit"}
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
    openings = (kind for opening, kind in _BY_OPENING.items() if start.startswith(opening))
    return _BY_SUFFIX.get(path.suffix.lower()) or next(openings, "sheets")


def reader_for(path: Path, modules: Mapping[str, str], what: str) -> ModuleType:
    """`modules` maps formats to modules of this package."""
    kind = format_of(path)
    if kind not in modules:
        known = "; ".join(_NAMES[name] for name in modules)
        raise BadInputError(f"{path}: is not in a format that holds a {what} ({known})")
    return importlib.import_module(f"daas.formats.{modules[kind]}")
