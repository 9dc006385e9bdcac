"""The other forms of a line's tables, brought to one: a position, and a column for each thing."""

from dataclasses import replace

from daas.errors import BadInputError
from daas.formats import vocabulary
from daas.formats.columns import Column, Row
from daas.formats.headers import Heading, folded, heading_by_clue, heading_of
from daas.formats.reading import Reading, quoted
from daas.formats.tabular import Table
from daas.formats.vocabulary import LINE_FIELDS

VALUES = ("limit", "gradient", "radius")
USED = (*VALUES, "elevation", "balise", "latitude")

_VALUE_FIELDS = [field for field in LINE_FIELDS if field.name in VALUES]


def by_type(table: Table, reading: Reading) -> list[Table]:
    """A long table, with a type and a value in each row, as one table for each type and unit."""
    columns = table.columns
    if "type" not in columns or "value" not in columns:
        return [_named_by_title(table)]
    shared = {
        name: c for name, c in columns.items() if name in ("position", "start", "end", "length")
    }
    groups: dict[str, tuple[dict[str, Column], list[Row]]] = {}
    headings = _headings_of_types(table, reading)
    for row in table.rows:
        kind = table.text("type", row)
        if (heading := headings.get(kind)) is None:
            continue
        field, unit = heading.field, table.text("unit", row) or heading.unit
        label = columns.get("name") or columns.get("stop")
        source = label if label and not field.quantity and label.text(row) else columns["value"]
        own = {field.name: replace(source, field=field, header=kind, unit=unit)}
        first, rows = groups.setdefault(field.name, (shared | own, []))
        if field.quantity and first[field.name].unit != unit:
            raise BadInputError(f"{table.at(row)}: the {field.name} changes its unit")
        rows.append(row)
    return [replace(table, columns=own, rows=rows) for own, rows in groups.values()]


def _headings_of_types(table: Table, reading: Reading) -> dict[str, Heading]:
    """Types are known as headers are: by name, or by a clue where none has the name."""
    units = {table.text("type", row): table.text("unit", row) for row in table.rows}
    found = {}
    for kind in units:
        heading = heading_of("stop" if folded(kind) in vocabulary.STOPPING else kind, LINE_FIELDS)
        if heading and heading.field.name in (*USED, "stop"):
            found[kind] = heading
    given = {heading.field for heading in found.values()}
    for kind in [kind for kind in units if kind not in found]:
        heading = heading_by_clue(f"{kind} ({units[kind]})", _VALUE_FIELDS)
        note = f"{table.place}: the rows of type {quoted(kind)}"
        if heading is None:
            reading.ignored.append(note)
        elif heading.field in given:
            reading.warnings.append(f"{note} are not used; others give the {heading.field.name}")
        else:
            found[kind] = heading
    return found


def by_haul(table: Table) -> Table:
    """A row for each haul, with its two stops and its length, as a row for each stop from 0 m."""
    columns = dict(table.columns)
    length = columns.pop("length", None)
    if "position" in columns and (distance := heading_of(columns["position"].header, LINE_FIELDS)):
        length = length or (columns["position"] if distance.is_vague else None)
    if length is None or not {"from", "to"} <= columns.keys():
        return table
    origin, width = columns["from"], len(table.header.cells)
    rows: list[Row] = []
    position, reached = 0.0, ""
    for row in table.rows:
        if rows and folded(origin.text(row)) != folded(reached):
            raise BadInputError(f"{table.at(row)}: the haul does not start where the last one ends")
        if (metres := length.number(row) or 0.0) <= 0:
            raise length.refusal(row, "should be more than 0")
        rows.append(
            Row(row.number, [*(row.cells + [""] * width)[:width], position, origin.text(row)])
        )
        position, reached = position + metres, table.text("to", row)
    rows += [Row(last.number, [*[""] * width, position, reached]) for last in rows[-1:]]
    columns["position"] = replace(length, index=width, unit="m", remainder=None)
    columns["stop"] = replace(origin, index=width + 1)
    return replace(table, columns=columns, rows=rows)


def _named_by_title(table: Table) -> Table:
    """In a table called "Balises", the names are balises; in "Limits", the values are limits."""
    heading = heading_of(table.title, LINE_FIELDS)
    if heading is None and (values := table.columns.get("value")):
        heading = heading_by_clue(f"{table.title[:60]} ({values.unit})", _VALUE_FIELDS)
    if heading is None or heading.field.name in table.columns:
        return table
    field, columns = heading.field, dict(table.columns)
    source = "value" if field.name in VALUES else "name"
    if field.name in (*VALUES, "stop", "balise") and source in columns:
        column = columns.pop(source)
        columns[field.name] = replace(column, field=field, unit=column.unit or heading.unit)
    return replace(table, columns=columns)
