"""XLSX workbooks, through openpyxl. It parses with defusedxml, which refuses XML entities."""

import datetime as dt
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

import openpyxl

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, quoted
from daas.formats.sheets.columns import Cell, Row
from daas.formats.text.archives import open_archive

_EXCEL_ROWS = 1_048_576


def worksheets(
    stream: IO[bytes], path: Path, reading: ReadContext
) -> Iterator[tuple[str, str, Iterator[Row]]]:
    """The place, name and rows of each sheet that is not hidden."""
    with open_archive(stream, path, limits.UNZIPPED_BYTES) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise BadInputError(f"{path}: is not an XLSX workbook; save it as XLSX or CSV")
    with _guarded(path):
        results, formulas = (
            openpyxl.load_workbook(stream, read_only=True, data_only=only, keep_links=False)
            for only in (True, False)
        )
    if len(results.worksheets) > limits.SHEETS:
        raise BadInputError(f"{path}: has more than {limits.SHEETS} sheets")
    for sheet, source in zip(results.worksheets, formulas.worksheets, strict=True):
        place = f"{path}, sheet {quoted(sheet.title)}"
        if sheet.sheet_state == "visible":
            yield place, sheet.title, _rows(sheet, source, place)
        else:
            reading.ignored.append(f"{place}, which is hidden")


@contextmanager
def _guarded(place: object) -> Iterator[None]:
    """openpyxl meets damage with errors of any kind, and features it lacks with warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        raise BadInputError(f"{place}: is a damaged workbook ({quoted(error)})") from None


def _rows(sheet: Any, source: Any, place: str) -> Iterator[Row]:
    for each in (sheet, source):
        each.reset_dimensions()  # some programs declare too few rows
    pairs = zip(sheet.iter_rows(), source.iter_rows(), strict=True)
    numbered = islice(enumerate(pairs, 1), _EXCEL_ROWS + 1)
    present = ((n, pair) for n, pair in numbered if pair[0] or n > _EXCEL_ROWS)
    while True:
        with _guarded(place):
            number, pair = next(present, (0, ((), ())))
            cells = list(map(_cell, pair[0][: limits.COLUMNS], pair[1]))
        if number > _EXCEL_ROWS:
            raise BadInputError(f"{place}: has more than {_EXCEL_ROWS} rows")
        if not number:
            return
        if any(cell != "" for cell in cells):
            yield Row(number, cells)


def _cell(cell: Any, source: Any) -> Cell:
    """What the user sees. A formula that was saved with no result must not pass for empty."""
    value = cell.value
    if value is None:
        return str(source.value) if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, dt.datetime | dt.time | dt.timedelta):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    shown = cell.number_format
    if "%" in shown.replace('"%"', "").replace("\\%", ""):
        return f"{value * 100:.12f}".rstrip("0") + "0000%"  # too many decimals for thousands
    if "0+000" in shown.replace("\\", "").replace('"', "") and value >= 0:
        return f"{value // 1000:.0f}+{value % 1000:08.4f}"
    return float(value)
