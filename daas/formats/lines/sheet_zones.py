"""Neutral sections, power limits and tunnels in a line's spreadsheet."""

import math
from collections.abc import Iterator
from dataclasses import replace

from daas.errors import BadInputError
from daas.formats.lines.builder import LineBuilder, direction_of
from daas.formats.lines.sheet_layouts import VALUES, position_in
from daas.formats.lines.zones import ListedZone, check_way
from daas.formats.reading import ReadContext, quoted
from daas.formats.sheets import vocabulary
from daas.formats.sheets.columns import Column, Row
from daas.formats.sheets.headers import folded
from daas.formats.sheets.regions import Region
from daas.formats.text import numerals
from daas.formats.zone_kinds import KINDS, NEUTRAL, POWER, TUNNEL

_OUTSIDE = -math.inf  # the value of a cell which says that the zone has ended


def with_usable_zones(region: Region, reading: ReadContext) -> Region:
    """Without tunnels that are only marked or named, and neutral sections that are only points."""
    columns = dict(region.columns)
    if factor := columns.pop("factor", None):
        reading.ignored.append(f"{region.place}: the column {quoted(factor.header)}")
    if TUNNEL in columns and not _gives_factors(columns[TUNNEL], region):
        marks = columns.pop(TUNNEL)
        if region.subject == TUNNEL or any(map(marks.text, region.rows)):
            reading.warnings.append(
                f"{region.place}: the tunnels have no factor on the air resistance, and are left "
                'out; give one, such as 1.8, in a column "tunnel factor"'
            )
    is_bare = region.subject == NEUTRAL and not any(
        region.text(NEUTRAL, row) for row in region.rows
    )
    if is_bare and not _has_ends(region):
        del columns[NEUTRAL]
        reading.warnings.append(
            f"{region.place}: the neutral sections have no ends, and are left out; "
            'give them in the columns "from" and "to"'
        )
    return replace(region, columns=columns)


def _gives_factors(column: Column, region: Region) -> bool:
    if folded(column.header) in vocabulary.TUNNEL_FACTORS:
        return True
    numbers = [number for row in region.rows if (number := numerals.parse_number(column.text(row)))]
    # Under the bare header "tunnel", whole numbers are likelier flags or the tunnels' own numbers.
    factors = [n for n in numbers if n % 1 or (n != 1 and region.subject == TUNNEL)]
    return column.unit in vocabulary.NO_UNIT and bool(factors)


def _has_ends(region: Region) -> bool:
    """Beside a limit, a gradient or a radius, a length is theirs."""
    names = region.columns.keys()
    filled = {n for n in names & {"end", "length"} if any(region.text(n, r) for r in region.rows)}
    return "end" in filled or ("length" in filled and not names & set(VALUES))


def add_zones(region: Region, builder: LineBuilder) -> None:
    for kind in KINDS:
        if kind not in region.columns:
            continue
        if not region.columns.keys() & {"position", "start"}:
            zones = list(_end_to_end(region, kind, builder))
        elif _has_ends(region):
            zones = list(_with_ends(region, kind, builder))
        else:
            zones = list(_until_the_next(region, kind, builder))
        votes = sum((zone.end > zone.start) - (zone.end < zone.start) for zone in zones)
        check_way(zones, direction_of([0, votes]) or builder.sense, builder.problems)
        builder.zones += zones


def _value(region: Region, kind: str, row: Row) -> float | None:
    """None for an empty cell."""
    column = region.columns[kind]
    text = column.text(row)
    word = folded(text) if text.isdigit() or not any(map(str.isdigit, text)) else text
    if not text:
        return None
    if word in vocabulary.ZONE_ENDS or (word == "0" and kind != POWER):
        return _OUTSIDE
    if kind == NEUTRAL:
        if word not in vocabulary.ZONE_BEGINS:
            raise column.refusal(row, 'should be "yes" or "no"')
        return 0.0
    if kind == TUNNEL and numerals.parse_number(text) is None:
        raise column.refusal(row, "is not a factor on the air resistance, such as 1.8")
    number = column.number(row)
    return _OUTSIDE if kind == TUNNEL and number in (0, 1) else number


def _with_ends(region: Region, kind: str, builder: LineBuilder) -> Iterator[ListedZone]:
    for row in region.rows:
        with builder.problems.gather():
            value = _value(region, kind, row)
            if value is None and region.subject == kind == NEUTRAL:
                value = 0.0
            if value is None and region.subject == kind:
                raise BadInputError(f"{region.at(row)}: the {kind} has no value")
            if value is None or value == _OUTSIDE:
                continue
            start, end = position_in(region, row, prefer="start"), region.number("end", row)
            if end is None and region.text("length", row):
                end = start + builder.sense * _length(region, row)
            if end is None:
                raise BadInputError(f"{region.at(row)}: the end of the {kind} is missing")
            yield ListedZone(kind, region.at(row), start, end, value)


def _length(region: Region, row: Row) -> float:
    length = region.number("length", row)
    if length is None or length <= 0:
        raise region.columns["length"].refusal(row, "should be more than 0")
    return length


def _end_to_end(region: Region, kind: str, builder: LineBuilder) -> Iterator[ListedZone]:
    """A profile of lengths alone starts at the first stop."""
    if region.subject == kind or "length" not in region.columns:
        raise BadInputError(f"{region.at(region.header)}: no column gives where each {kind} starts")
    start = builder.stops[0].chainage if builder.stops else 0.0
    for row in region.rows:
        with builder.problems.gather():
            end = start + builder.sense * _length(region, row)
            if (value := _value(region, kind, row)) is not None and value != _OUTSIDE:
                yield ListedZone(kind, region.at(row), start, end, value)
            start = end


def _until_the_next(region: Region, kind: str, builder: LineBuilder) -> Iterator[ListedZone]:
    """An empty cell ends a tunnel or a neutral section only if no cell says where one ends."""
    cells: list[tuple[str, float, float | None]] = []
    known = len(builder.problems.found)
    for row in region.rows:
        with builder.problems.gather():
            position = position_in(region, row, prefer="start")
            cells.append((region.at(row), position, _value(region, kind, row)))
    if len(builder.problems.found) > known or len(builder.stops) < 2:
        return  # a row that was left out would look like a zone with no end
    empty_ends = kind != POWER and all(value != _OUTSIDE for _, _, value in cells)
    filled = {position for _, position, value in cells if value is not None}
    changes = [
        (place, position, _OUTSIDE if value is None else value)
        for place, position, value in cells
        if value is not None or (empty_ends and position not in filled)
    ]
    way = direction_of([position for _, position, _ in cells]) or builder.sense
    line_end = way * max(way * stop.chainage for stop in builder.stops)
    ends = [*(position for _, position, _ in changes[1:]), None]
    for (place, start, value), end in zip(changes, ends, strict=False):
        if value == _OUTSIDE or end == start:
            continue
        if end is not None:
            check_way([ListedZone(kind, place, start, end)], way, builder.problems)
        elif kind == NEUTRAL or kind == region.subject == TUNNEL:
            builder.problems.add(
                f'{place}: the {kind} has no end; write "no" in the row where it ends'
            )
        if end is not None or way * (line_end - start) > 0:
            yield ListedZone(kind, place, start, line_end if end is None else end, value)
