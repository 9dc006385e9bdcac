"""A region of a sheet: a header among the title rows, and the rows of values under it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, nearest, quoted
from daas.formats.sheets.columns import Column, Row, cell_text
from daas.formats.sheets.header_rows import (
    filled,
    has_figures,
    headings_in,
    is_header,
    is_unit_row,
    side_by_side,
    with_joined_header,
)
from daas.formats.sheets.headers import Field, Heading, folded, heading_by_clue
from daas.formats.sheets.rows import HEAD, Sheet, all_rows
from daas.formats.text import numerals
from daas.formats.text.units import factor_of

_SAMPLE = 2_000  # rows that are searched for proof of the decimal mark
_TOTALS = frozenset(("total", "total:", "sum", "разом", "усього", "итого", "всего", "summe"))
_USUAL_MARKS = {",": ".", ";": ","}  # by delimiter


@dataclass(frozen=True)
class Region:
    place: str
    title: str  # the row above the header, or else the sheet's name
    header: Row
    columns: dict[str, Column]  # by the field's name
    rows: Iterable[Row]
    subject: str = ""  # the field of which every row gives one, by the title or the rows' type

    def text(self, name: str, row: Row) -> str:
        return self.columns[name].text(row) if name in self.columns else ""

    def number(self, name: str, row: Row) -> float | None:
        return self.columns[name].number(row) if name in self.columns else None

    def at(self, row: Row) -> str:
        return f"{self.place}, row {row.number}"


def first_region(sheet: Sheet, fields: Sequence[Field], reading: ReadContext) -> Region | None:
    """The sheet as one region of any length, whose rows are read on demand."""
    for row in islice(sheet.rows, HEAD):
        if is_header(row, fields):
            return _region(sheet, sheet.name, row, sheet.rows, fields, reading)
    return None


def all_regions(
    sheet: Sheet, fields: Sequence[Field], reading: ReadContext, wanted: Callable[[set[str]], bool]
) -> list[Region]:
    """The regions of a sheet, side by side or one under another. Their rows can be read again.

    `wanted` tells by the names of its fields whether a region is of use.
    """
    regions = (
        _region(sheet, title, header, rows, fields, reading)
        for part in side_by_side(all_rows(sheet), fields)
        for title, header, rows in _blocks(sheet, with_joined_header(part, fields), fields, reading)
        if rows and wanted({heading.field.name for heading in headings_in(header, fields).values()})
    )
    return [replace(region, rows=list(region.rows)) for region in regions]


def _blocks(
    sheet: Sheet, rows: list[Row], fields: Sequence[Field], reading: ReadContext
) -> list[tuple[str, Row, list[Row]]]:
    """Each header, between its title and its rows."""
    blocks: list[tuple[str, Row, list[Row]]] = []
    above: list[Row] = []
    wordy = 0  # each such row might be a header, which takes long to tell
    for count, row in enumerate(rows):
        if len(blocks) > limits.SHEETS:
            raise BadInputError(f"{sheet.place}: has more than {limits.SHEETS} rows of headers")
        wordy += bool(blocks) and not has_figures(row)
        if wordy > limits.WORDY_ROWS:
            raise BadInputError(f"{sheet.place}: has over {limits.WORDY_ROWS} rows of words alone")
        has_units = bool(blocks) and not above and is_unit_row(row, fields)
        if not has_units and is_header(row, fields):
            titles = _pop_remarks(above, row.number)
            title = " ".join(map(cell_text, titles[0].cells)) if titles else sheet.name
            above = []
            blocks.append((title.strip(), row, above))
        elif blocks or count < HEAD:
            above.append(row)
        else:
            break
    if blocks and (footer := _pop_remarks(above, None)):
        reading.ignored.append(f"{sheet.place}: the text from row {footer[-1].number} on")
    return blocks


def no_header(place: object, example: str) -> BadInputError:
    return BadInputError(f"{place}: has no known row of headers, such as: {example}")


def _pop_remarks(rows: list[Row], header: int | None) -> list[Row]:
    """Takes the titles of the next region, or a footer, off the end of `rows`; the last first.

    They are rows of one text. One that touches the rows above is a title only if it also touches
    the header; else it is a row whose other cells were forgotten.
    """
    count = 0
    while count < len(rows) and len(filled(rows[~count])) == 1 and not has_figures(rows[~count]):
        count += 1
    while 0 < count < len(rows) and rows[-count].number == rows[-count - 1].number + 1:
        if rows[-count].number + 1 == header:
            break
        count -= 1
    return [rows.pop() for _ in range(count)]


def _region(
    sheet: Sheet,
    title: str,
    header: Row,
    rows: Iterable[Row],
    fields: Sequence[Field],
    reading: ReadContext,
) -> Region:
    rows = _data_rows(sheet, header, rows)
    sample = list(islice(rows, _SAMPLE))
    units = sample.pop(0).cells if sample and is_unit_row(sample[0], fields) else []
    headings = _settled(headings_in(header, fields), sample)
    _check_unread(sheet, header, headings, fields, reading)
    marks = {
        index: numerals.decimal_marks(
            cell for row in sample for cell in row.cells[index : index + 1] if isinstance(cell, str)
        )
        for index in headings
    }
    proved = frozenset().union(*(marks[i] for i, h in headings.items() if h.field.quantity))
    columns: dict[str, Column] = {}
    for index, (field, unit, _) in sorted(headings.items()):
        below = cell_text(units[index]).strip("()[]") if index < len(units) else ""
        column = Column(
            field,
            index,
            cell_text(header.cells[index]),
            unit or below,
            sheet.place,
            reading.options,
            frozenset(marks[index]),
            proved,
            _USUAL_MARKS.get(sheet.delimiter, ""),
        )
        first = columns.setdefault(field.name, column)
        if first is not column and field.optional:
            continue
        if first is not column and not _is_remainder(first, column, sample):
            raise BadInputError(
                f"{sheet.place}, row {header.number}: both {quoted(first.header)} "
                f"and {quoted(column.header)} give the {field.name}; remove or rename one"
            )
        if first is not column:
            columns[field.name] = replace(first, remainder=column)
    return Region(sheet.place, title, header, columns, chain(sample, rows))


def _settled(headings: dict[int, Heading], sample: list[Row]) -> dict[int, Heading]:
    """A "location" or a "from" that holds words is a name. A vague header gives way to a rival."""
    settled = {}
    for index, heading in headings.items():
        texts = [cell_text(cell) for row in sample for cell in row.cells[index : index + 1] if cell]
        is_wordy = 2 * sum(any(map(str.isdigit, text)) for text in texts) < len(texts)
        if heading.field.as_text and not heading.unit and is_wordy:
            heading = Heading(heading.field.as_text, "", is_vague=True)
        settled[index] = heading
    plain = {heading.field for heading in settled.values() if not heading.is_vague}
    return {i: h for i, h in settled.items() if not h.is_vague or h.field not in plain}


def _is_remainder(first: Column, second: Column, sample: list[Row]) -> bool:
    """Whether two columns make one number, as whole miles and chains or minutes and seconds do."""
    large, small = (factor_of(c.unit, c.field.quantity or "length") for c in (first, second))
    if second.index != first.index + 1 or not large or not small or large <= small:
        return False
    return all(
        set(first.text(row)) <= set("0123456789")
        and 0 <= (numerals.parse_number(second.text(row)) or 0) * small < large
        for row in sample
    )


def _data_rows(sheet: Sheet, header: Row, rows: Iterable[Row]) -> Iterator[Row]:
    """Without comments, totals and repeats of the header."""
    width = len(header.cells)
    for row in rows:
        first = row.cells[0]
        is_comment = isinstance(first, str) and first[:1] == "#" and first[1:2] in ("", " ", "#")
        if is_comment or row.cells == header.cells or str(first).casefold() in _TOTALS:
            continue
        if sheet.delimiter == "," and any(str(cell).isdigit() for cell in row.cells[width:]):
            raise BadInputError(
                f"{sheet.place}, row {row.number}: has more cells than the header; "
                "with commas between cells, write decimals with a point"
            )
        yield row


def _check_unread(
    sheet: Sheet,
    header: Row,
    found: dict[int, Heading],
    fields: Sequence[Field],
    reading: ReadContext,
) -> None:
    """A column that we do not know is passed over, unless it looks like a slip of the pen."""
    absent = {
        name.strip(): field
        for field in fields
        if not field.optional and all(heading.field != field for heading in found.values())
        for name in field.headers.split(",")
        if len(folded(name)) > 5
    }
    for index, cell in enumerate(header.cells):
        if index in found or cell == "":
            continue
        text = cell_text(cell)
        name = text.partition("(")[0].partition("[")[0].partition(",")[0].strip()
        match = nearest(name, absent, cutoff=0.83)
        if match and abs(len(match) - len(name)) <= 1:
            where = f"{sheet.place}, row {header.number}"
            raise BadInputError(f'{where}: unknown column {quoted(text)}; did you mean "{match}"?')
        if rival := heading_by_clue(text, fields):
            note = f"{sheet.place}: the column {quoted(text)} is not used; another gives the"
            reading.warnings.append(f"{note} {rival.field.name}")
        else:
            reading.ignored.append(f"{sheet.place}: the column {quoted(text)}")
