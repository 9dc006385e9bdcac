"""The rows of CSV files and workbooks, as people save them.

`sheets_of` gives raw rows. `regions.py` finds the headers in them.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext
from daas.formats.sheets.columns import Row
from daas.formats.sheets.headers import Field, heading_of
from daas.formats.text.files import open_file, text_lines

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
HEAD = 60  # rows that are not empty, among which the header must be

_DELIMITERS = "\t;|,"  # the comma last, because it may be a decimal mark
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.I)  # Excel's first line
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    place: str  # for messages
    name: str
    rows: Iterator[Row]  # read on demand; empty ones are left out
    delimiter: str = ""  # none in a workbook


def sheets_of(
    path: Path,
    reading: ReadContext,
    fields: Sequence[Field] = (),
    most_bytes: int = limits.FILE_BYTES,
) -> Iterator[Sheet]:
    """A text file's one sheet, those of a workbook, or those of all such files in a folder.

    Read each sheet before asking for the next. `fields` help to tell the delimiter.
    """
    if path.is_dir():
        for file in _files_in(path):
            yield from sheets_of(file, reading, fields, most_bytes)
        return
    with open_file(path, most_bytes) as stream:
        magic = stream.read(4)
        stream.seek(0)
        if magic == _OLD_EXCEL:
            raise BadInputError(f"{path}: is an old or encrypted workbook; save it as XLSX or CSV")
        if magic == _ZIP:
            from daas.formats.sheets.workbooks import worksheets

            for place, name, rows in worksheets(stream, path, reading):
                yield Sheet(place, name, rows)
        else:
            lines = text_lines(stream, path, reading.options.encoding)
            yield text_sheet(lines, str(path), fields)


def all_rows(sheet: Sheet) -> list[Row]:
    rows = list(islice(sheet.rows, limits.ROWS + 1))
    if len(rows) > limits.ROWS:
        raise BadInputError(f"{sheet.place}: has more than {limits.ROWS} rows")
    return rows


def _files_in(folder: Path) -> list[Path]:
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in TEXT_SUFFIXES + WORKBOOK_SUFFIXES
        and not file.name.startswith((".", "~$"))  # left by file managers and by Excel
        and not file.is_dir()
    ]
    if not 1 <= len(files) <= limits.SHEETS:
        raise BadInputError(f"{folder}: should hold 1 to {limits.SHEETS} CSV or XLSX files")
    return files


def text_sheet(lines: Iterable[str], place: str, fields: Sequence[Field] = ()) -> Sheet:
    """Delimited text from any source of lines, such as a member of a zip file."""
    lines = iter(lines)
    head = list(islice(lines, 4 * HEAD))
    if head and (declared := _DECLARED.fullmatch(head[0])) and declared[1] in _DELIMITERS:
        delimiter, head[0] = declared[1], "\n"
    else:
        delimiter = _delimiter(head, fields)
    return Sheet(place, Path(place).stem, _rows(chain(head, lines), delimiter, place), delimiter)


def _delimiter(head: list[str], fields: Sequence[Field]) -> str:
    """The one that yields the best header, and else the first that splits most rows."""
    known, split = dict.fromkeys(_DELIMITERS, 0), dict.fromkeys(_DELIMITERS, 0)
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            for cells in csv.reader(head, delimiter=delimiter, skipinitialspace=True):
                if 1 < len(cells) <= limits.COLUMNS:
                    split[delimiter] += 1
                    words = (cell.strip() for cell in cells[:100] if cell and not cell[0].isdigit())
                    found = {h.field for word in words if (h := heading_of(word, fields))}
                    known[delimiter] = max(known[delimiter], len(found))
    return max(_DELIMITERS, key=lambda d: (known[d], 2 * split[d] >= max(split.values())))


def _rows(lines: Iterable[str], delimiter: str, place: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > limits.COLUMNS and any(cells[limits.COLUMNS :]):
                raise BadInputError(f"{place}, row {number}: has over {limits.COLUMNS} columns")
            if reader.line_num > number and any(_swallowed(cell, delimiter) for cell in cells):
                raise BadInputError(f"{place}, row {number}: a quotation mark is not closed")
            row = Row(number, [cell.strip() for cell in cells[: limits.COLUMNS]])
            number = reader.line_num + 1
            if any(row.cells):
                yield row
    except csv.Error:
        raise BadInputError(f"{place}, row {number}: a quotation mark is not closed") from None


def _swallowed(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like further rows."""
    later = cell.partition("\n")[2]
    return bool(re.search(rf"\d{re.escape(delimiter)}|{re.escape(delimiter)}-?\d", later))
