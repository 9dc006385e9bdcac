"""Report files. Their suffix says which kind, and none is written over another sort of file."""

from collections.abc import Sequence
from pathlib import Path

import msgspec

from daas.analysis.replay.reports import listings
from daas.analysis.replay.reports.page import page
from daas.analysis.replay.results import Curves
from daas.analysis.replay.summary import Summary
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.text.files import open_file

# How each kind of report begins. Only a file that begins so is written over.
_REPORTS = {".html": b"<!DOCTYPE html>", ".csv": b"\xef\xbb\xbflog,", ".json": b'{"schema":'}


def check_report(path: Path) -> None:
    """Before the work, not after it."""
    opening = _REPORTS.get(_kind(path))
    if opening is None:
        raise BadInputError(f"{path}: the name of a report ends in {', '.join(_REPORTS)}")
    if not path.parent.is_dir():
        raise BadInputError(f"{path}: there is no such folder")
    if path.exists():
        with open_file(path, limits.STREAM_BYTES) as file:
            if file.read(len(opening)) not in (opening, b""):
                raise BadInputError(f"{path}: exists and is not a report; choose another name")


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    return ".html" if suffix in ("", ".htm") else suffix


def write_report(path: Path, title: str, summary: Summary, curves: Sequence[Curves]) -> None:
    if _kind(path) == ".json":
        path.write_bytes(msgspec.json.encode(summary) + b"\n")
    elif _kind(path) == ".csv":
        path.write_bytes(listings.csv_text(summary.hauls).encode())
    else:
        path.write_bytes(page(title, summary, curves).encode())
