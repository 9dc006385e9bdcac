"""The other forms of a line's regions, brought to one: a position, and a column for each thing."""

from dataclasses import replace

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, quoted
from daas.formats.sheets import vocabulary
from daas.formats.sheets.columns import Column, Row
from daas.formats.sheets.headers import Field, Heading, folded, heading_by_clue, heading_of
from daas.formats.sheets.regions import Region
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


def position_in(region: Region, row: Row, *, prefer: str = "position") -> float:
    column = (
        region.columns.get(prefer) or region.columns.get("position") or region.columns.get("start")
    )
    other = region.columns.get("position") or column
    position = column.number(row) if column else None
    position = other.number(row) if position is None and other else position
    if position is None:
        raise BadInputError(f"{region.at(row)}: the position is missing")
    is_whole_km = column and column.text(row).isdigit() and column.factor == KM
    if is_whole_km and region.text("picket", row) not in ("", "0"):
        # Some count kilometres and pickets from 0, and some from 1.
        raise region.columns["picket"].refusal(row, "is not read; write the position as 12+300")
    return position


def by_type(region: Region, reading: ReadContext) -> list[Region]:
    """A long region, with a type and a value in each row, as one region for each type and unit."""
    columns = region.columns
    if "type" not in columns or "value" not in columns:
        return _with_zones_apart(_named_by_title(region))
    shared = {
        name: c for name, c in columns.items() if name in ("position", "start", "end", "length")
    }
    groups: dict[str, tuple[dict[str, Column], list[Row]]] = {}
    headings = _headings_of_types(region, reading)
    for row in region.rows:
        kind = region.text("type", row)
        if (heading := headings.get(kind)) is None:
            continue
        field, unit = heading.field, region.text("unit", row) or heading.unit
        label = columns.get("name") or columns.get("stop")
        is_named = not field.quantity and field.name not in KINDS
        source = label if label and is_named and label.text(row) else columns["value"]
        own = {field.name: replace(source, field=field, header=kind, unit=unit)}
        first, rows = groups.setdefault(field.name, (shared | own, []))
        if field.quantity and first[field.name].unit != unit:
            raise BadInputError(f"{region.at(row)}: the {field.name} changes its unit")
        rows.append(row)
    return [
        replace(region, columns=own, rows=rows, subject=of) for of, (own, rows) in groups.items()
    ]


def _headings_of_types(region: Region, reading: ReadContext) -> dict[str, Heading]:
    """Types are known as headers are: by name, or by a clue where none has the name."""
    units = {region.text("type", row): region.text("unit", row) for row in region.rows}
    found = {}
    for kind in units:
        heading = heading_of("stop" if folded(kind) in vocabulary.STOPPING else kind, LINE_FIELDS)
        if heading and heading.field.name in (*USED, "stop"):
            found[kind] = heading
    given = {heading.field for heading in found.values()}
    for kind in [kind for kind in units if kind not in found]:
        heading = heading_by_clue(f"{kind} ({units[kind]})", _VALUE_FIELDS)
        note = f"{region.place}: the rows of type {quoted(kind)}"
        if heading is None:
            reading.ignored.append(note)
        elif heading.field in given:
            reading.warnings.append(f"{note} are not used; others give the {heading.field.name}")
        else:
            found[kind] = heading
    return found


def by_haul(region: Region) -> Region:
    """A row for each haul, with its two stops and its length, as a row for each stop from 0 m."""
    columns = dict(region.columns)
    length = columns.pop("length", None)
    if "position" in columns and (distance := heading_of(columns["position"].header, LINE_FIELDS)):
        length = length or (columns["position"] if distance.is_vague else None)
    if length is None or not {"from", "to"} <= columns.keys():
        return region
    origin, width = columns["from"], len(region.header.cells)
    rows: list[Row] = []
    position, reached = 0.0, ""
    for row in region.rows:
        if rows and folded(origin.text(row)) != folded(reached):
            raise BadInputError(
                f"{region.at(row)}: the haul does not start where the last one ends"
            )
        if (metres := length.number(row) or 0.0) <= 0:
            raise length.refusal(row, "should be more than 0")
        rows.append(
            Row(row.number, [*(row.cells + [""] * width)[:width], position, origin.text(row)])
        )
        position, reached = position + metres, region.text("to", row)
    rows += [Row(last.number, [*[""] * width, position, reached]) for last in rows[-1:]]
    columns["position"] = replace(length, index=width, unit="m", remainder=None)
    columns["stop"] = replace(origin, index=width + 1)
    return replace(region, columns=columns, rows=rows)


def _named_by_title(region: Region) -> Region:
    """In a region called "Balises", the names are balises; in "Limits", the values are limits."""
    heading = heading_of(region.title, LINE_FIELDS)
    if heading is None and (values := region.columns.get("value")):
        heading = heading_by_clue(f"{region.title[:60]} ({values.unit})", _VALUE_FIELDS)
    if heading and heading.field.name in KINDS:
        return _of_zones(region, heading.field, heading.unit)
    if heading is None or heading.field.name in region.columns:
        return region
    field, columns = heading.field, dict(region.columns)
    source = "value" if field.name in VALUES else "name"
    if field.name in (*VALUES, "stop", "balise") and source in columns:
        column = columns.pop(source)
        columns[field.name] = replace(column, field=field, unit=column.unit or heading.unit)
    return replace(region, columns=columns)


def _of_zones(region: Region, field: Field, unit: str) -> Region:
    """A region whose every row is a zone of one kind, whether or not it has a column for it."""
    columns = dict(region.columns)
    if columns.keys() & {*VALUES, "stop"}:  # a line that is named after its tunnel
        return region
    sources = [name for name in _ZONE_VALUES[field.name] if name in columns]
    if field.name not in columns and sources:
        column = columns.pop(sources[0])
        columns[field.name] = replace(column, field=field, unit=column.unit or unit)
    elif field.name not in columns:
        empty = replace(next(iter(columns.values())), index=limits.COLUMNS, remainder=None)
        columns[field.name] = replace(empty, field=field, header=field.name, unit="")
    elif field.name == TUNNEL and "factor" in columns:  # the column "tunnel" has the names
        columns[TUNNEL] = replace(columns.pop("factor"), field=field)
    return replace(region, columns=columns, subject=field.name)


def _with_zones_apart(region: Region) -> list[Region]:
    """Rows whose type is a kind of zone, beside "from" and "to", as a region for each kind."""
    if not {"type", "end"} <= region.columns.keys():
        return [region]
    groups: dict[Field, list[Row]] = {}
    others = []
    for row in region.rows:
        heading = heading_of(region.text("type", row), LINE_FIELDS)
        if heading and heading.field.name in KINDS:
            groups.setdefault(heading.field, []).append(row)
        else:
            others.append(row)
    if not groups or region.columns.keys() & set(VALUES):
        return [region]

    def part(field: Field, rows: list[Row]) -> Region:
        kept = ("position", "start", "end", "length", field.name, *_ZONE_VALUES[field.name])
        columns = {name: column for name, column in region.columns.items() if name in kept}
        return _of_zones(replace(region, columns=columns, rows=rows), field, "")

    rest = [replace(region, rows=others)] if others else []
    return [*rest, *(part(field, rows) for field, rows in groups.items())]
