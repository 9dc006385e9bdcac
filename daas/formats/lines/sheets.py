"""Lines in spreadsheets: one wide region, one long one, or a region for each thing."""

import re
from itertools import pairwise
from pathlib import Path

from daas.errors import BadInputError
from daas.formats.lines.builder import LineBuilder, Mark, Point, Stretch, curvature
from daas.formats.lines.sheet_layouts import USED, VALUES, by_haul, by_type, position_in
from daas.formats.lines.sheet_zones import add_zones, with_usable_zones
from daas.formats.reading import ReadContext, choose, quoted
from daas.formats.sheets import vocabulary
from daas.formats.sheets.columns import Column, Row
from daas.formats.sheets.headers import folded
from daas.formats.sheets.regions import Region, all_regions, no_header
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


def read_line(path: Path, reading: ReadContext) -> Line:
    regions: list[Region] = []
    for sheet in sheets_of(path, reading, LINE_FIELDS):
        notes = ReadContext(reading.options)
        found = all_regions(sheet, LINE_FIELDS, notes, _is_placed)
        parts = (part for region in found for part in by_type(region, reading))
        regions += [with_usable_zones(part, reading) for part in parts]
        if any(not region.columns.keys() & _TIMES for region in found):
            reading.ignored += notes.ignored
            reading.warnings += notes.warnings
        elif not found:
            reading.ignored.append(f"{sheet.place}: no table of the line is in it")
    if not regions:
        raise no_header(path, "position (km), stop, limit (km/h), gradient (‰), radius (m)")
    if not any(map(_may_list_stops, regions)):
        regions = [by_haul(region) for region in regions]
    name, regions = _one_line(regions, path, reading)
    builder = LineBuilder(str(path), name)
    stops = _stop_region(regions, path)
    _add_stops(stops, builder, reading)
    for field, stretches in zip(
        VALUES, (builder.limits, builder.gradients, builder.curvatures), strict=True
    ):
        if region := _only(regions, field):
            stretches += _stretches(region, field, builder)
    if not builder.gradients and (region := _only(regions, "elevation")):
        builder.gradients = _gradients_by_height(region, builder)
    for region in regions:
        _add_marks(region, builder)
        with builder.problems.gather():
            add_zones(region, builder)
        if region is not stops and not region.columns.keys() & {*USED, *_TIMES}:
            reading.ignored.append(f"{region.place}: the table at row {region.header.number}")
    return builder.line(reading)


def _is_placed(names: set[str]) -> bool:
    """A timetable's "from" and "to" are stops."""
    return bool(names & ({"position"} if names & _TIMES else {"position", "start", "length"}))


def _one_line(regions: list[Region], path: Path, reading: ReadContext) -> tuple[str, list[Region]]:
    """A workbook may hold a whole line on each sheet."""
    whole = {t.title: [t] for t in regions if "limit" in t.columns and _stop_column(t)}
    if len(whole) < 2 or any("stop" in t.columns and "limit" not in t.columns for t in regions):
        return path.stem, regions
    chosen = choose(whole, "line", reading.options.line, path)
    reading.warnings += [
        f"{region.place}: may be of any line, and is not used; "
        "put its zones on the line's own sheet"
        for region in regions
        if region.subject in KINDS
    ]
    return chosen[0].title, chosen


def _only(regions: list[Region], field: str) -> Region | None:
    having = [
        region
        for region in regions
        if field in region.columns and any(region.text(field, row) for row in region.rows)
    ]
    return _single(having, field) if having else None


def _single(regions: list[Region], what: str) -> Region:
    if len(regions) > 1:
        first, second = (region.at(region.header) for region in regions[:2])
        raise BadInputError(f"{second}: gives the {what} again, after {first}; keep one of them")
    return regions[0]


def _stop_column(region: Region) -> Column | None:
    return region.columns.get("stop") or region.columns.get("name")


def _is_titled_stops(region: Region) -> bool:
    return folded(region.title) in vocabulary.STOPPING


def _is_bare(region: Region) -> bool:
    return not region.columns.keys() & {*USED, "end"}


def _may_list_stops(region: Region) -> bool:
    """Names beside positions are stops, but not those of gradients, curves or balises."""
    names = region.columns.keys()
    if region.subject in KINDS:
        return False
    is_named = "stop" in names or ("name" in names and ("limit" in names or _is_bare(region)))
    return bool(names & {"position", "start"}) and (is_named or _is_titled_stops(region))


def _stop_region(regions: list[Region], path: Path) -> Region:
    """The region that most plainly lists the stops."""

    def rank(region: Region) -> tuple[bool, ...]:
        names = region.columns.keys()
        return _is_titled_stops(region), not names & _TIMES, "stop" in names, _is_bare(region)

    listing = [region for region in regions if _may_list_stops(region)]
    if not listing:
        raise BadInputError(
            f'{path}: has no stops; add a column "stop" beside the positions, or put a file of '
            "stops with this one in a folder and name the folder"
        )
    best = max(map(rank, listing))
    return _single([region for region in listing if rank(region) == best], "stops")


def _add_stops(region: Region, builder: LineBuilder, reading: ReadContext) -> None:
    names = _stop_column(region)
    kinds = {folded(region.text("type", row)) for row in region.rows}
    is_typed = bool(kinds & vocabulary.STOPPING)
    is_wide = bool(region.columns.keys() & set(USED))
    flags = [_FLAGS.get(region.text("stop", row).lower()) for row in region.rows]
    is_flagged = None not in flags and flags.count(True) > 1  # the column "stop" says yes or no
    for row, flag in zip(region.rows, flags, strict=True):
        name, kind = names.text(row) if names else "", region.text("type", row)
        if is_flagged:
            is_stop, name = bool(flag), region.text("name", row)
        elif is_typed and kind and folded(kind) not in vocabulary.STOPPING:
            is_stop = False
            if name:
                reading.ignored.append(f"{region.place}: the names of type {quoted(kind)}")
        else:
            is_stop = bool(name or not is_wide or (is_typed and kind))
        if is_stop:
            with builder.problems.gather():
                builder.stops.append(Mark(region.at(row), position_in(region, row), name))


def _value(region: Region, field: str, row: Row) -> float | None:
    column = region.columns[field]
    text = column.text(row).lower()
    if field == "radius":
        radius = 0.0 if text in _STRAIGHT else column.number(row)
        return None if radius is None else curvature(radius, column.place(row))
    if field != "gradient":
        return column.number(row)
    direction = folded(region.text("direction", row))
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
        raise region.columns["direction"].refusal(row, 'should be "up" or "down"')
    return abs(slope) if direction in _UP else -abs(slope)


def _stretches(region: Region, field: str, builder: LineBuilder) -> list[Stretch]:
    """With no ends given, a value holds until the next; an empty cell changes nothing."""
    names = region.columns.keys()
    if not names & {"position", "start"}:
        return _end_to_end(region, field, builder)
    listed: list[tuple[Stretch, bool]] = []  # each with whether its cell is filled
    for row in region.rows:
        with builder.problems.gather():
            value, start = _value(region, field, row), position_in(region, row, prefer="start")
            end, length = region.number("end", row), region.number("length", row)
            if end is None and length is not None and field == "radius":
                end = start + builder.sense * length
            listed.append((Stretch(region.at(row), start, value or 0.0, end), value is not None))
    filled = [stretch for stretch, is_filled in listed if is_filled]
    if field == "radius" and all(stretch.value and stretch.end is None for stretch in filled):
        starts = {stretch.start for stretch in filled}  # only the empty cells can end these curves
        filled = [s for s, is_filled in listed if is_filled or s.start not in starts]
    elif field != "radius" and not names & ({*USED, "stop", "name"} - {field}):
        for stretch, is_filled in listed[:-1]:  # the last row may only mark the end
            if not is_filled:
                builder.problems.add(f"{stretch.place}: the {field} is missing")
    return filled[:1] + [b for a, b in pairwise(filled) if a[1:] != b[1:]]


def _end_to_end(region: Region, field: str, builder: LineBuilder) -> list[Stretch]:
    """A profile of lengths alone starts at the first stop."""
    if "length" not in region.columns:
        raise BadInputError(
            f"{region.at(region.header)}: no column gives where each {field} starts"
        )
    if len(builder.stops) < 2:
        return []
    start, way, found = builder.stops[0].chainage, builder.sense, []
    for row in region.rows:
        with builder.problems.gather():
            length, value = region.number("length", row), _value(region, field, row)
            if length is None or length <= 0:
                raise region.columns["length"].refusal(row, "should be more than 0")
            if value is not None:
                found.append(Stretch(region.at(row), start, value, start + way * length))
            start += way * length
    return found


def _gradients_by_height(region: Region, builder: LineBuilder) -> list[Stretch]:
    heights = []
    for row in region.rows:
        with builder.problems.gather():
            if (height := region.number("elevation", row)) is not None:
                heights.append((region.at(row), position_in(region, row), height))
    return [
        Stretch(place, start, (high - low) / abs(end - start), end)
        for (place, start, low), (_, end, high) in pairwise(heights)
        if end != start
    ]


def _add_marks(region: Region, builder: LineBuilder) -> None:
    """The coordinates of stops alone are too far apart to follow the track."""
    names = _stop_column(region)
    is_track = "stop" not in region.columns or not all(names and names.text(r) for r in region.rows)
    for row in region.rows:
        with builder.problems.gather():
            if balise := region.text("balise", row):
                builder.balises.append(Mark(region.at(row), position_in(region, row), balise))
            latitude, longitude = region.number("latitude", row), region.number("longitude", row)
            if (latitude is None) != (longitude is None):
                raise BadInputError(f"{region.at(row)}: give both latitude and longitude")
            if is_track and latitude is not None and longitude is not None:
                point = Point(region.at(row), position_in(region, row), latitude, longitude)
                builder.coordinates.append(point)
