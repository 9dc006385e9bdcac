"""Tracks in the JSON of TTOBench (Kouzoupis, Pendharkar and Corman)."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from daas.errors import BadInputError
from daas.formats.documents.json_toml import read_json
from daas.formats.documents.ttobench import check_keys, finite_number, member, name_of
from daas.formats.lines.builder import LineBuilder, Mark, Point, Stretch, curvature
from daas.formats.lines.zones import ListedZone, check_way
from daas.formats.reading import Problems, ReadContext, printable, quoted
from daas.formats.text.units import unit_factor
from daas.formats.zone_kinds import NEUTRAL, POWER, TUNNEL
from daas.model.line import Line

# The lists of a track: each column's name among the units, and its quantity if it needs a unit.
_LISTS: dict[str, dict[str, str | None]] = {
    "speed limits": {"position": "length", "velocity": "speed"},
    "gradients": {"position": "length", "slope": "gradient"},
    "curvatures": {"position": "length", "radius at start": "length", "radius at end": "length"},
    "balises": {"position": "length", "id": None},
    "coordinates": {"position": "length", "latitude": None, "longitude": None},
    "neutral sections": {"start": "length", "end": "length"},
    "power limits": {"start": "length", "end": "length", "power": "power"},
    "tunnels": {"start": "length", "end": "length", "factor": None},
}
_ZONES = {"neutral sections": NEUTRAL, "power limits": POWER, "tunnels": TUNNEL}
_UNIT_NAMES = {"start": "position", "end": "position"}


def read_line(path: Path, reading: ReadContext) -> Line:
    track = read_json(path, reading.options.encoding)
    if "stops" not in track and "mass" in track:
        raise BadInputError(f"{path}: is a train, where a line is expected")
    builder = LineBuilder(str(path), name_of(track, path))
    check_keys(track, ("altitude", "stops", *_LISTS), path, builder.problems, reading)
    with builder.problems.gather():
        builder.stops = _stops(track, path)

    def rows(key: str) -> list[list[Any]]:
        with builder.problems.gather():
            return list(_rows(track, key, path, builder.problems))
        return []

    builder.limits = [Stretch(*row) for row in rows("speed limits")]
    builder.gradients = [Stretch(*row) for row in rows("gradients")]
    builder.balises = [Mark(*row) for row in rows("balises")]
    builder.coordinates = [Point(*row) for row in rows("coordinates")]
    for place, start, first, last in rows("curvatures"):
        with builder.problems.gather():
            ends = curvature(first, place), curvature(last, place)
            builder.curvatures.append(Stretch(place, start, ends[0], end_value=ends[1]))
    builder.zones = [ListedZone(kind, *row) for key, kind in _ZONES.items() for row in rows(key)]
    if builder.sense > 0:
        check_way(builder.zones, 1, builder.problems)
    return builder.line(reading)


def _stops(track: dict[str, Any], path: Path) -> list[Mark]:
    mapping, place = member(track, "stops", dict, str(path)), f'{path}, "stops"'
    factor = unit_factor(member(mapping, "unit", str, place), "length", place)
    values = member(mapping, "values", list, place)
    names = member(mapping, "names", list, place) if "names" in mapping else [""] * len(values)
    if len(names) != len(values):
        raise BadInputError(f"{place}: has {len(values)} positions but {len(names)} names")
    places = [f"{place} entry {number}" for number in range(1, len(values) + 1)]
    return [
        Mark(where, finite_number(value, where) * factor, str(name))
        for where, value, name in zip(places, values, names, strict=True)
    ]


def _rows(track: dict[str, Any], key: str, path: Path, problems: Problems) -> Iterator[list[Any]]:
    """Each entry of a list as its place and its values in SI."""
    if key not in track:
        return
    columns, place = _LISTS[key], f'{path}, "{key}"'
    units = member(track[key], "units", dict, place)
    factors = {
        name: unit_factor(
            member(units, _UNIT_NAMES.get(name, name), str, f"{place} units"), quantity, place
        )
        for name, quantity in columns.items()
        if quantity
    }

    def value(name: str, raw: object, where: str) -> float | str:
        if name == "id":
            return printable(str(raw))
        if name.startswith("radius") and str(raw).lower().lstrip("+-") in ("infinity", "inf"):
            return math.inf
        return finite_number(raw, where) * factors.get(name, 1.0)

    for number, row in enumerate(member(track[key], "values", list, place), 1):
        where = f"{place} entry {number}"
        with problems.gather():
            if not isinstance(row, list) or len(row) != len(columns):
                raise BadInputError(
                    f"{where}: expected [{', '.join(columns)}], found {quoted(row)}"
                )
            yield [
                where,
                *(value(name, raw, where) for name, raw in zip(columns, row, strict=True)),
            ]
