"""Tables in sheets: the header among the title rows, and the columns that it names."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from daas.errors import BadInputError
from daas.formats import limits, numerals
from daas.formats.columns import Column, Row, cell_text
from daas.formats.headers import Field, Heading, folded, heading_by_clue, heading_of
from daas.formats.reading import Reading, nearest, quoted
from daas.formats.sheets import HEAD, Sheet, all_rows
from daas.formats.units import factor_of

_SAMPLE = 2_000  # rows that are searched for proof of the decimal mark
_TOTALS = frozenset(("total", "total:", "sum", "разом", "усього", "итого", "всего", "summe"))
_USUAL_MARKS = {",": ".", ";": ","}  # by delimiter


@dataclass(frozen=True)
class Table:
    place: str
    title: str  # the row above the header, or else the sheet's name
    header: Row
    columns: dict[str, Column]  # by the field's name
    rows: Iterable[Row]

    def text(self, name: str, row: Row) -> str:
        return self.columns[name].text(row) if name in self.columns else ""

    def number(self, name: str, row: Row) -> float | None:
        return self.columns[name].number(row) if name in self.columns else None

    def at(self, row: Row) -> str:
        return f"{self.place}, row {row.number}"


def first_table(sheet: Sheet, fields: Sequence[Field], reading: Reading) -> Table | None:
    """The sheet as one table of any length, whose rows are read on demand."""
    for row in islice(sheet.rows, HEAD):
        if _is_header(row, fields):
            return _table(sheet, sheet.name, row, sheet.rows, fields, reading)
    return None


def all_tables(
    sheet: Sheet, fields: Sequence[Field], reading: Reading, wanted: Callable[[set[str]], bool]
) -> list[Table]:
    """The tables of a sheet, which may stand one under another. Their rows can be read again.

    `wanted` tells by the names of its fields whether a table is of use.
    """
    blocks: list[tuple[str, Row, list[Row]]] = []
    above: list[Row] = []
    for count, row in enumerate(all_rows(sheet)):
        if len(blocks) > limits.SHEETS:
            raise BadInputError(f"{sheet.place}: has more than {limits.SHEETS} rows of headers")
        is_unit_row = (
            bool(blocks) and not above and not _has_figures(row) and _all_units(row, fields)
        )
        if not is_unit_row and _is_header(row, fields):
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
    tables = (
        _table(sheet, title, header, rows, fields, reading)
        for title, header, rows in blocks
        if rows and wanted({heading.field.name for heading in _headings(header, fields).values()})
    )
    return [replace(table, rows=list(table.rows)) for table in tables]


def no_header(place: object, example: str) -> BadInputError:
    return BadInputError(f"{place}: has no known row of headers, such as: {example}")


def _filled(row: Row) -> list[str]:
    return [cell_text(cell) for cell in row.cells if cell != ""]


def _has_figures(row: Row) -> bool:
    return any(
        not isinstance(cell, str) or numerals.tidy(cell).lstrip("+-")[:1].isdigit()
        for cell in row.cells
    )


def _pop_remarks(rows: list[Row], header: int | None) -> list[Row]:
    """Takes the titles of the next table, or a footer, off the end of `rows`; the last first.

    They are rows of one text. One that touches the rows above is a title only if it also touches
    the header; else it is a row whose other cells were forgotten.
    """
    count = 0
    while count < len(rows) and len(_filled(rows[~count])) == 1 and not _has_figures(rows[~count]):
        count += 1
    while 0 < count < len(rows) and rows[-count].number == rows[-count - 1].number + 1:
        if rows[-count].number + 1 == header:
            break
        count -= 1
    return [rows.pop() for _ in range(count)]


def _all_units(row: Row, fields: Sequence[Field]) -> bool:
    quantities = {field.quantity for field in fields if field.quantity}
    texts = [text.strip("()[]") for text in _filled(row)]
    return all(
        set(text.lower()) <= set("hms:°-") or any(factor_of(text, q) for q in quantities)
        for text in texts
    )


def _headings(row: Row, fields: Sequence[Field]) -> dict[int, Heading]:
    headers = {i: cell for i, cell in enumerate(row.cells) if cell and isinstance(cell, str)}
    found = {i: h for i, header in headers.items() if (h := heading_of(header, fields))}
    for index, header in headers.items() if found else ():
        absent = [
            f
            for f in fields
            if (f.by_unit or f.by_word) and all(h.field != f for h in found.values())
        ]
        if index not in found and (heading := heading_by_clue(header, absent)):
            found[index] = heading
    return found


def _is_header(row: Row, fields: Sequence[Field]) -> bool:
    """It names two fields, or one that can stand alone with its unit, and holds no number."""
    if any(
        not isinstance(cell, str)
        or numerals.parse_number(cell.replace(":", "").replace("+", "")) is not None
        for cell in row.cells
    ):
        return False
    named = {heading.field: heading.unit for heading in _headings(row, fields).values()}
    if len(named) == 1 and len(_filled(row)) == 1:
        [(field, unit)] = named.items()
        return field.alone and bool(unit)
    return len(named) >= 2


def _table(
    sheet: Sheet,
    title: str,
    header: Row,
    rows: Iterable[Row],
    fields: Sequence[Field],
    reading: Reading,
) -> Table:
    rows = _data_rows(sheet, header, rows)
    sample = list(islice(rows, _SAMPLE))
    has_units = bool(sample) and not _has_figures(sample[0]) and _all_units(sample[0], fields)
    units = sample.pop(0).cells if has_units else []
    headings = _headings(header, fields)
    _check_unread(sheet, header, headings, fields, reading)
    marks = {
        index: numerals.decimal_marks(
            cell for row in sample for cell in row.cells[index : index + 1] if isinstance(cell, str)
        )
        for index in headings
    }
    proved = frozenset().union(*(marks[i] for i, h in headings.items() if h.field.quantity))
    columns: dict[str, Column] = {}
    for index, (field, unit) in sorted(headings.items()):
        name = cell_text(header.cells[index])
        if field.name in columns:
            raise BadInputError(
                f"{sheet.place}, row {header.number}: both {quoted(columns[field.name].header)} "
                f"and {quoted(name)} give the {field.name}; remove or rename one"
            )
        below = cell_text(units[index]).strip("()[]") if index < len(units) else ""
        columns[field.name] = Column(
            field,
            index,
            name,
            unit or below,
            sheet.place,
            reading.options,
            frozenset(marks[index]),
            proved,
            _USUAL_MARKS.get(sheet.delimiter, ""),
        )
    return Table(sheet.place, title, header, columns, chain(sample, rows))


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
    sheet: Sheet, header: Row, found: dict[int, Heading], fields: Sequence[Field], reading: Reading
) -> None:
    """A column that we do not know is passed over, unless it looks like a slip of the pen."""
    absent = {
        name.strip(): field
        for field in fields
        if all(heading.field != field for heading in found.values())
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
