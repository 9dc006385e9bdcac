"""The other forms of a line's tables, brought to one: a position, and a column for each thing."""

from dataclasses import replace

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Reading, quoted
from daas.formats.sheets import vocabulary
from daas.formats.sheets.columns import Column, Row
from daas.formats.sheets.headers import Field, Heading, folded, heading_by_clue, heading_of
from daas.formats.sheets.regions import Table
from daas.formats.sheets.vocabulary import LINE_FIELDS
from daas.formats.zone_kinds import KINDS, NEUTRAL, POWER, TUNNEL
from daas.model.units import KM

VALUES = ("limit", "gradient", "radius")
USED = (*VALUES, "elevation", "balise", "latitude", *KINDS)

_VALUE_FIELDS = [field for field in LINE_FIELDS if field.name in VALUES]
_ZONE_VALUES = {
    NEUTRAL: ("value",),
    POWER: ("value",),
    TUNNEL: ("factor", "value"),
}  # their columns


def position_in(table: Table, row: Row, *, prefer: str = "position") -> float:
    column = (
        table.columns.get(prefer) or table.columns.get("position") or table.columns.get("start")
    )
    other = table.columns.get("position") or column
    position = column.number(row) if column else None
    position = other.number(row) if position is None and other else position
    if position is None:
        raise BadInputError(f"{table.at(row)}: the position is missing")
    is_whole_km = column and column.text(row).isdigit() and column.factor == KM
    if is_whole_km and table.text("picket", row) not in ("", "0"):
        # Some count kilometres and pickets from 0, and some from 1.
        raise table.columns["picket"].refusal(row, "is not read; write the position as 12+300")
    return position


def by_type(table: Table, reading: Reading) -> list[Table]:
    """A long table, with a type and a value in each row, as one table for each type and unit."""
    columns = table.columns
    if "type" not in columns or "value" not in columns:
        return _with_zones_apart(_named_by_title(table))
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
        is_named = not field.quantity and field.name not in KINDS
        source = label if label and is_named and label.text(row) else columns["value"]
        own = {field.name: replace(source, field=field, header=kind, unit=unit)}
        first, rows = groups.setdefault(field.name, (shared | own, []))
        if field.quantity and first[field.name].unit != unit:
            raise BadInputError(f"{table.at(row)}: the {field.name} changes its unit")
        rows.append(row)
    return [
        replace(table, columns=own, rows=rows, subject=of) for of, (own, rows) in groups.items()
    ]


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
    if heading and heading.field.name in KINDS:
        return _of_zones(table, heading.field, heading.unit)
    if heading is None or heading.field.name in table.columns:
        return table
    field, columns = heading.field, dict(table.columns)
    source = "value" if field.name in VALUES else "name"
    if field.name in (*VALUES, "stop", "balise") and source in columns:
        column = columns.pop(source)
        columns[field.name] = replace(column, field=field, unit=column.unit or heading.unit)
    return replace(table, columns=columns)


def _of_zones(table: Table, field: Field, unit: str) -> Table:
    """A table whose every row is a zone of one kind, whether or not it has a column for it."""
    columns = dict(table.columns)
    if columns.keys() & {*VALUES, "stop"}:  # a line that is named after its tunnel
        return table
    sources = [name for name in _ZONE_VALUES[field.name] if name in columns]
    if field.name not in columns and sources:
        column = columns.pop(sources[0])
        columns[field.name] = replace(column, field=field, unit=column.unit or unit)
    elif field.name not in columns:
        empty = replace(next(iter(columns.values())), index=limits.COLUMNS, remainder=None)
        columns[field.name] = replace(empty, field=field, header=field.name, unit="")
    elif field.name == TUNNEL and "factor" in columns:  # the column "tunnel" has the names
        columns[TUNNEL] = replace(columns.pop("factor"), field=field)
    return replace(table, columns=columns, subject=field.name)


def _with_zones_apart(table: Table) -> list[Table]:
    """Rows whose type is a kind of zone, beside "from" and "to", as a table for each kind."""
    if not {"type", "end"} <= table.columns.keys():
        return [table]
    groups: dict[Field, list[Row]] = {}
    others = []
    for row in table.rows:
        heading = heading_of(table.text("type", row), LINE_FIELDS)
        if heading and heading.field.name in KINDS:
            groups.setdefault(heading.field, []).append(row)
        else:
            others.append(row)
    if not groups or table.columns.keys() & set(VALUES):
        return [table]

    def part(field: Field, rows: list[Row]) -> Table:
        kept = ("position", "start", "end", "length", field.name, *_ZONE_VALUES[field.name])
        columns = {name: column for name, column in table.columns.items() if name in kept}
        return _of_zones(replace(table, columns=columns, rows=rows), field, "")

    rest = [replace(table, rows=others)] if others else []
    return [*rest, *(part(field, rows) for field, rows in groups.items())]
