"""Lines in spreadsheets: one wide table, one long one, or a table for each thing."""

import re
from itertools import pairwise
from pathlib import Path

from daas.errors import BadInputError
from daas.formats.lines.builder import Mark, Point, Stretch, Survey, curvature
from daas.formats.lines.sheet_layouts import USED, VALUES, by_haul, by_type, position_in
from daas.formats.lines.sheet_zones import add_zones, with_usable_zones
from daas.formats.reading import Reading, choose, quoted
from daas.formats.sheets import vocabulary
from daas.formats.sheets.columns import Column, Row
from daas.formats.sheets.headers import folded
from daas.formats.sheets.regions import Table, all_tables, no_header
from daas.formats.sheets.rows import sheets_of
from daas.formats.sheets.vocabulary import LINE_FIELDS
from daas.formats.zone_kinds import KINDS
from daas.model.line import Line

_TIMES = {"arrival", "departure", "running time"}
_STRAIGHT = {"straight", "tangent", "inf", "infinity", "∞", "пряма", "прямая", "gerade"}
_UP, _DOWN = ("up", "uphill", "rise", "r"), ("down", "downhill", "fall", "f")
_RATIO_UNITS = {"1in", "1inx", "1inn", "1x", "1n"}  # as in "gradient (1 in x)"
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "0", ""), False
)
_ONE_IN = re.compile(r"([+-]?)1 ?(?:in|:|/) ?([+-]?[1-9]\d{0,5}(?:\.\d+)?)(?: ?([rf]))?")


def read_line(path: Path, reading: Reading) -> Line:
    tables: list[Table] = []
    for sheet in sheets_of(path, reading, LINE_FIELDS):
        notes = Reading(reading.options)
        found = all_tables(sheet, LINE_FIELDS, notes, _is_placed)
        parts = (part for table in found for part in by_type(table, reading))
        tables += [with_usable_zones(part, reading) for part in parts]
        if any(not table.columns.keys() & _TIMES for table in found):
            reading.ignored += notes.ignored
            reading.warnings += notes.warnings
        elif not found:
            reading.ignored.append(f"{sheet.place}: no table of the line is in it")
    if not tables:
        raise no_header(path, "position (km), stop, limit (km/h), gradient (‰), radius (m)")
    if not any(map(_may_list_stops, tables)):
        tables = [by_haul(table) for table in tables]
    name, tables = _one_line(tables, path, reading)
    survey = Survey(str(path), name)
    stops = _stop_table(tables, path)
    _add_stops(stops, survey, reading)
    for field, stretches in zip(
        VALUES, (survey.limits, survey.gradients, survey.curvatures), strict=True
    ):
        if table := _only(tables, field):
            stretches += _stretches(table, field, survey)
    if not survey.gradients and (table := _only(tables, "elevation")):
        survey.gradients = _gradients_by_height(table, survey)
    for table in tables:
        _add_marks(table, survey)
        with survey.problems.gather():
            add_zones(table, survey)
        if table is not stops and not table.columns.keys() & {*USED, *_TIMES}:
            reading.ignored.append(f"{table.place}: the table at row {table.header.number}")
    return survey.line(reading)


def _is_placed(names: set[str]) -> bool:
    """A timetable's "from" and "to" are stops."""
    return bool(names & ({"position"} if names & _TIMES else {"position", "start", "length"}))


def _one_line(tables: list[Table], path: Path, reading: Reading) -> tuple[str, list[Table]]:
    """A workbook may hold a whole line on each sheet."""
    whole = {t.title: [t] for t in tables if "limit" in t.columns and _stop_column(t)}
    if len(whole) < 2 or any("stop" in t.columns and "limit" not in t.columns for t in tables):
        return path.stem, tables
    chosen = choose(whole, "line", reading.options.line, path)
    reading.warnings += [
        f"{table.place}: may be of any line, and is not used; put its zones on the line's own sheet"
        for table in tables
        if table.subject in KINDS
    ]
    return chosen[0].title, chosen


def _only(tables: list[Table], field: str) -> Table | None:
    having = [
        table
        for table in tables
        if field in table.columns and any(table.text(field, row) for row in table.rows)
    ]
    return _single(having, field) if having else None


def _single(tables: list[Table], what: str) -> Table:
    if len(tables) > 1:
        first, second = (table.at(table.header) for table in tables[:2])
        raise BadInputError(f"{second}: gives the {what} again, after {first}; keep one of them")
    return tables[0]


def _stop_column(table: Table) -> Column | None:
    return table.columns.get("stop") or table.columns.get("name")


def _is_titled_stops(table: Table) -> bool:
    return folded(table.title) in vocabulary.STOPPING


def _is_bare(table: Table) -> bool:
    return not table.columns.keys() & {*USED, "end"}


def _may_list_stops(table: Table) -> bool:
    """Names beside positions are stops, but not those of gradients, curves or balises."""
    names = table.columns.keys()
    if table.subject in KINDS:
        return False
    is_named = "stop" in names or ("name" in names and ("limit" in names or _is_bare(table)))
    return bool(names & {"position", "start"}) and (is_named or _is_titled_stops(table))


def _stop_table(tables: list[Table], path: Path) -> Table:
    """The table that most plainly lists the stops."""

    def rank(table: Table) -> tuple[bool, ...]:
        names = table.columns.keys()
        return _is_titled_stops(table), not names & _TIMES, "stop" in names, _is_bare(table)

    listing = [table for table in tables if _may_list_stops(table)]
    if not listing:
        raise BadInputError(
            f'{path}: has no stops; add a column "stop" beside the positions, or put a file of '
            "stops with this one in a folder and name the folder"
        )
    best = max(map(rank, listing))
    return _single([table for table in listing if rank(table) == best], "stops")


def _add_stops(table: Table, survey: Survey, reading: Reading) -> None:
    names = _stop_column(table)
    kinds = {folded(table.text("type", row)) for row in table.rows}
    is_typed = bool(kinds & vocabulary.STOPPING)
    is_wide = bool(table.columns.keys() & set(USED))
    flags = [_FLAGS.get(table.text("stop", row).lower()) for row in table.rows]
    is_flagged = None not in flags and flags.count(True) > 1  # the column "stop" says yes or no
    for row, flag in zip(table.rows, flags, strict=True):
        name, kind = names.text(row) if names else "", table.text("type", row)
        if is_flagged:
            is_stop, name = bool(flag), table.text("name", row)
        elif is_typed and kind and folded(kind) not in vocabulary.STOPPING:
            is_stop = False
            if name:
                reading.ignored.append(f"{table.place}: the names of type {quoted(kind)}")
        else:
            is_stop = bool(name or not is_wide or (is_typed and kind))
        if is_stop:
            with survey.problems.gather():
                survey.stops.append(Mark(table.at(row), position_in(table, row), name))


def _value(table: Table, field: str, row: Row) -> float | None:
    column = table.columns[field]
    text = column.text(row).lower()
    if field == "radius":
        radius = 0.0 if text in _STRAIGHT else column.number(row)
        return None if radius is None else curvature(radius, column.place(row))
    if field != "gradient":
        return column.number(row)
    direction = folded(table.text("direction", row))
    is_ratio = folded(column.unit) in _RATIO_UNITS
    if one_in := _ONE_IN.fullmatch(text) or (is_ratio and _ONE_IN.fullmatch(f"1 in {text}")):
        slope: float | None = float(f"{one_in[1]}1") / float(one_in[2])
        direction = one_in[3] or direction
    elif text in ("level", "l") or (is_ratio and text == "0"):
        slope = 0.0
    else:
        slope = column.number(row)
    if not slope or not direction:
        return slope
    if direction not in _UP + _DOWN:
        raise table.columns["direction"].refusal(row, 'should be "up" or "down"')
    return abs(slope) if direction in _UP else -abs(slope)


def _stretches(table: Table, field: str, survey: Survey) -> list[Stretch]:
    """With no ends given, a value holds until the next; an empty cell changes nothing."""
    names = table.columns.keys()
    if not names & {"position", "start"}:
        return _end_to_end(table, field, survey)
    listed: list[tuple[Stretch, bool]] = []  # each with whether its cell is filled
    for row in table.rows:
        with survey.problems.gather():
            value, start = _value(table, field, row), position_in(table, row, prefer="start")
            end, length = table.number("end", row), table.number("length", row)
            if end is None and length is not None and field == "radius":
                end = start + survey.sense * length
            listed.append((Stretch(table.at(row), start, value or 0.0, end), value is not None))
    filled = [stretch for stretch, is_filled in listed if is_filled]
    if field == "radius" and all(stretch.value and stretch.end is None for stretch in filled):
        starts = {stretch.start for stretch in filled}  # only the empty cells can end these curves
        filled = [s for s, is_filled in listed if is_filled or s.start not in starts]
    elif field != "radius" and not names & ({*USED, "stop", "name"} - {field}):
        for stretch, is_filled in listed[:-1]:  # the last row may only mark the end
            if not is_filled:
                survey.problems.add(f"{stretch.place}: the {field} is missing")
    return filled[:1] + [b for a, b in pairwise(filled) if a[1:] != b[1:]]


def _end_to_end(table: Table, field: str, survey: Survey) -> list[Stretch]:
    """A profile of lengths alone starts at the first stop."""
    if "length" not in table.columns:
        raise BadInputError(f"{table.at(table.header)}: no column gives where each {field} starts")
    if len(survey.stops) < 2:
        return []
    start, way, found = survey.stops[0].chainage, survey.sense, []
    for row in table.rows:
        with survey.problems.gather():
            length, value = table.number("length", row), _value(table, field, row)
            if length is None or length <= 0:
                raise table.columns["length"].refusal(row, "should be more than 0")
            if value is not None:
                found.append(Stretch(table.at(row), start, value, start + way * length))
            start += way * length
    return found


def _gradients_by_height(table: Table, survey: Survey) -> list[Stretch]:
    heights = []
    for row in table.rows:
        with survey.problems.gather():
            if (height := table.number("elevation", row)) is not None:
                heights.append((table.at(row), position_in(table, row), height))
    return [
        Stretch(place, start, (high - low) / abs(end - start), end)
        for (place, start, low), (_, end, high) in pairwise(heights)
        if end != start
    ]


def _add_marks(table: Table, survey: Survey) -> None:
    """The coordinates of stops alone are too far apart to follow the track."""
    names = _stop_column(table)
    is_track = "stop" not in table.columns or not all(names and names.text(r) for r in table.rows)
    for row in table.rows:
        with survey.problems.gather():
            if balise := table.text("balise", row):
                survey.balises.append(Mark(table.at(row), position_in(table, row), balise))
            latitude, longitude = table.number("latitude", row), table.number("longitude", row)
            if (latitude is None) != (longitude is None):
                raise BadInputError(f"{table.at(row)}: give both latitude and longitude")
            if is_track and latitude is not None and longitude is not None:
                point = Point(table.at(row), position_in(table, row), latitude, longitude)
                survey.coordinates.append(point)
