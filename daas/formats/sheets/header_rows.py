"""Which rows of a sheet are headers, and how they divide it."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, zip_longest

from daas.formats.sheets.columns import Row, cell_text
from daas.formats.sheets.headers import Field, Heading, heading_by_clue, heading_of
from daas.formats.sheets.rows import HEAD
from daas.formats.text import numerals
from daas.formats.text.units import factor_of

_MOST_ABREAST = 20  # regions


def filled(row: Row) -> list[str]:
    return [cell_text(cell) for cell in row.cells if cell != ""]


def has_figures(row: Row) -> bool:
    return any(
        not isinstance(cell, str) or numerals.tidy(cell).lstrip("+-")[:1].isdigit()
        for cell in row.cells
    )


def is_unit_row(row: Row, fields: Sequence[Field]) -> bool:
    quantities = {field.quantity for field in fields if field.quantity}
    texts = [text.strip("()[]") for text in filled(row)]
    return not has_figures(row) and all(
        set(text.lower()) <= set("hms:°-") or any(factor_of(text, q) for q in quantities)
        for text in texts
    )


def headings_in(row: Row, fields: Sequence[Field]) -> dict[int, Heading]:
    """By column. Clues find the fields that no header names outright."""
    headers = {i: cell for i, cell in enumerate(row.cells) if cell and isinstance(cell, str)}
    found = {i: h for i, header in headers.items() if (h := heading_of(header, fields))}
    is_known = bool(found)
    named = {h.field.name for h in found.values() if h.unit or not h.is_vague}
    absent = [f for f in fields if named.isdisjoint([f.name, *f.clue.unless.split()])]
    for index, header in headers.items():
        heading = None if index in found else heading_by_clue(header, absent)
        if heading and (is_known or not any(map(str.isdigit, header))):
            found[index] = heading
            absent.remove(heading.field)
    # With no known header among them, two clues may be a title such as "Stations, gradients".
    return found if is_known or len(found) > 2 or all(h.unit for h in found.values()) else {}


def is_header(row: Row, fields: Sequence[Field]) -> bool:
    """It names two fields, or one that can stand alone with its unit, and holds no number."""
    if any(
        not isinstance(cell, str)
        or numerals.parse_number(cell.replace(":", "").replace("+", "")) is not None
        for cell in row.cells
    ):
        return False
    if len(texts := filled(row)) == 1:
        heading = heading_of(texts[0], fields)
        return heading is not None and heading.field.alone and bool(heading.unit)
    return _field_count(row, fields) >= 2


def _field_count(row: Row, fields: Sequence[Field]) -> int:
    return len({heading.field for heading in headings_in(row, fields).values()})


def with_joined_header(rows: list[Row], fields: Sequence[Field]) -> list[Row]:
    """A header of two rows, such as "Chainage (km)" over "from" and "to", becomes one."""
    for count, (upper, lower) in enumerate(pairwise(rows[:HEAD])):
        pairs = list(zip_longest(upper.cells, lower.cells, fillvalue=""))
        is_spanned = len(filled(upper)) > 1 and any(bottom and not top for top, bottom in pairs)
        is_adjacent = lower.number == upper.number + 1
        if not is_spanned or not is_adjacent or has_figures(upper) or has_figures(lower):
            continue
        cells, span = [], ""
        for top, bottom in pairs:
            cells.append(f"{top or span} {bottom}".strip() if bottom else top)
            span = (str(top) or span) if bottom else ""
        joined = Row(lower.number, cells)
        if _field_count(joined, fields) > max(_field_count(row, fields) for row in (upper, lower)):
            return [*rows[:count], joined, *rows[count + 2 :]]
    return rows


def side_by_side(rows: list[Row], fields: Sequence[Field]) -> Iterator[list[Row]]:
    """The sheet, cut at its empty columns if a header names a field on both sides of one."""
    for count, header in enumerate(rows[:HEAD]):
        if "" not in header.cells or not is_header(header, fields):
            continue
        headings = {i: h.field for i, h in headings_in(header, fields).items() if not h.is_vague}
        if len(set(headings.values())) == len(headings):
            continue
        used = {i for row in rows[count:] for i, cell in enumerate(row.cells) if cell != ""}
        runs = groupby(range(max(used) + 1), used.__contains__)
        regions = [list(columns) for is_used, columns in runs if is_used]
        named = [field for region in regions for field in set(map(headings.get, region)) if field]
        if len(set(named)) == len(named) or len(regions) > _MOST_ABREAST:
            break
        for region in regions:
            parts = (Row(row.number, row.cells[region[0] : region[-1] + 1]) for row in rows)
            yield [part for part in parts if filled(part)]
        return
    yield rows
