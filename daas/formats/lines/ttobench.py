"""Tracks and trains in the JSON of TTOBench (Kouzoupis, Pendharkar and Corman)."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.json_toml import read_json
from daas.formats.limits import Range
from daas.formats.lines.builder import Mark, Point, Stretch, Survey, curvature, printable
from daas.formats.lines.zones import NEUTRAL, POWER, TUNNEL, ListedZone, check_way
from daas.formats.reading import Problems, Reading, nearest, quoted
from daas.formats.text.units import unit_factor
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.line import Line
from daas.model.train import Resistance, Train
from daas.model.units import KMH, KN, KW, PERCENT, TONNE, G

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

_FORCE = Range("force", 0.0, 1e5 * KN, "kN", KN)
_POWER = Range("power", 0.0, 1e6 * KW, "kW", KW)
_ACCELERATION = Range("acceleration", 0.01, 10.0, "m/s²")
_TRAIN_KEYS = {
    "mass": ("mass", Range("mass", 0.5 * TONNE, 1e5 * TONNE, "t", TONNE)),
    "length": ("length", Range("length", 0.0, 1e4, "m")),
    "rho": ("share", Range("rotating share", 0.0, 1.0, "%", PERCENT)),
    "max speed": ("speed", Range("speed", 5 * KMH, 650 * KMH, "km/h", KMH)),
    "max traction force": ("force", Range("force", 0.1 * KN, _FORCE.high, "kN", KN)),
    "max traction power": ("power", Range("power", 1 * KW, _POWER.high, "kW", KW)),
    "max reg braking force": ("force", _FORCE),
    "max reg braking power": ("power", _POWER),
    "max pn braking force": ("force", _FORCE),
    "max acceleration": ("acceleration", _ACCELERATION),
    "max deceleration": ("acceleration", _ACCELERATION),
    "rolling resistance r0": ("force", _FORCE),
    "rolling resistance r1": ("force per speed", Range("coefficient", 0.0, 1e6, "N/(m/s)")),
    "rolling resistance r2": ("force per speed squared", Range("coefficient", 0, 1e5, "N/(m/s)²")),
    "efficiency traction": ("share", Range("efficiency", 0.05, 1.0, "%", PERCENT)),
    "efficiency reg brake": ("share", Range("efficiency", 0.0, 1.0, "%", PERCENT)),
}
_NEEDED = ("mass", "max speed", *(f"rolling resistance r{n}" for n in range(3)))
_BEST_ADHESION = 0.4  # bounds a force that the file leaves unbounded


def read_line(path: Path, reading: Reading) -> Line:
    track = read_json(path, reading.options.encoding)
    if "stops" not in track and "mass" in track:
        raise BadInputError(f"{path}: is a train, where a line is expected")
    survey = Survey(str(path), _name(track, path))
    _check_keys(track, ("altitude", "stops", *_LISTS), path, survey.problems, reading)
    with survey.problems.gather():
        survey.stops = _stops(track, path)

    def rows(key: str) -> list[list[Any]]:
        with survey.problems.gather():
            return list(_rows(track, key, path, survey.problems))
        return []

    survey.limits = [Stretch(*row) for row in rows("speed limits")]
    survey.gradients = [Stretch(*row) for row in rows("gradients")]
    survey.balises = [Mark(*row) for row in rows("balises")]
    survey.coordinates = [Point(*row) for row in rows("coordinates")]
    for place, start, first, last in rows("curvatures"):
        with survey.problems.gather():
            ends = curvature(first, place), curvature(last, place)
            survey.curvatures.append(Stretch(place, start, ends[0], end_value=ends[1]))
    survey.zones = [ListedZone(kind, *row) for key, kind in _ZONES.items() for row in rows(key)]
    if survey.sense > 0:
        check_way(survey.zones, 1, survey.problems)
    return survey.line(reading)


def read_train(path: Path, reading: Reading) -> Train:
    document = read_json(path, reading.options.encoding)
    if "stops" in document:
        raise BadInputError(f"{path}: is a line, where a train is expected")
    given = _train_values(document, path, reading)
    grip = _BEST_ADHESION * given["mass"] * G
    regenerates = "max reg braking force" in given or "max reg braking power" in given
    for key, meaning in (
        ("max traction force", f"an adhesion of {_BEST_ADHESION} bounds it"),
        ("efficiency traction", "taken as 100 %"),
        *([("efficiency reg brake", "taken as 100 %")] if regenerates else []),
    ):
        if key not in given:
            reading.warnings.append(f'{path}: has no "{key}"; {meaning}')
    traction = Curve.constant(given.get("max traction force", grip))
    brake = Curve.constant(given.get("max reg braking force", grip if regenerates else 0.0))
    friction = given.get("max pn braking force", grip if "max deceleration" in given else 0.0)
    if not friction and not (brake.values[0] and given.get("max reg braking power", 1.0)):
        raise BadInputError(f'{path}: the train has no brake; give "max pn braking force"')
    return Train(
        _name(document, path),
        given["mass"],
        given["max speed"],
        Resistance(*(given[f"rolling resistance r{n}"] for n in range(3))),
        ElectricDrive(
            ForceLimit(traction, given.get("max traction power", math.inf)),
            ForceLimit(brake, given.get("max reg braking power", math.inf)),
            Curve.constant(given.get("efficiency traction", 1.0)),
            Curve.constant(given.get("efficiency reg brake", 1.0)),
        ),
        friction,
        rotating_share=given.get("rho", 0.0),
        length=given.get("length", 0.0),
        max_acceleration=given.get("max acceleration", math.inf),
        max_deceleration=given.get("max deceleration", math.inf),
    )


def _train_values(document: dict[str, Any], path: Path, reading: Reading) -> dict[str, float]:
    problems, given = Problems(), {}
    meant = _check_keys(document, _TRAIN_KEYS, path, problems, reading)
    for key, (quantity, allowed) in _TRAIN_KEYS.items():
        place, entry = f'{path}, "{key}"', document.get(key)
        with problems.gather():
            if entry is not None and _member(entry, "value", object, place) is not None:
                factor = unit_factor(_member(entry, "unit", str, place), quantity, place)
                value = _number(entry["value"], place) * factor
                is_signed = "braking" in key or "deceleration" in key
                given[key] = allowed.check(abs(value) if is_signed else value, place)
            elif key in _NEEDED and key not in meant:
                problems.add(f'{path}: the key "{key}" is missing')
    problems.refuse()
    return given


def _name(document: dict[str, Any], path: Path) -> str:
    metadata = document.get("metadata")
    name = metadata.get("id") if isinstance(metadata, dict) else None
    return printable(name) if isinstance(name, str) and name else path.stem


def _check_keys(
    document: dict[str, Any], known: Collection[str], path: Path, problems: Problems, notes: Reading
) -> list[str]:
    """Other programs add keys, so only a near miss is a mistake. Returns the keys meant."""
    absent, meant = [key for key in known if key not in document], []
    for key in document:
        if key in known or key == "metadata":
            continue
        if match := nearest(key, absent, cutoff=0.75):
            problems.add(f'{path}: unknown key {quoted(key)}; did you mean "{match}"?')
            meant.append(match)
        else:
            notes.ignored.append(f"{path}: the key {quoted(key)}")
    return meant


def _member(table: object, key: str, kind: type, place: str) -> Any:
    if not isinstance(table, dict):
        raise BadInputError(f'{place}: expected a table with "{key}", found {quoted(table)}')
    if key not in table:
        match = nearest(key, table, cutoff=0.75)
        hint = f"; is {quoted(match)} meant to be it?" if match else ""
        raise BadInputError(f'{place}: the key "{key}" is missing{hint}')
    if not isinstance(table[key], kind):
        wanted = {"list": "a list", "dict": "a table", "str": "text"}[kind.__name__]
        raise BadInputError(f'{place}: "{key}" should be {wanted}, not {quoted(table[key])}')
    if kind is list and len(table[key]) > limits.ENTRIES:
        raise BadInputError(f"{place}: has more than {limits.ENTRIES} entries")
    return table[key]


def _number(raw: object, place: str) -> float:
    if isinstance(raw, bool) or not isinstance(raw, int | float) or not abs(raw) < 1e300:
        raise BadInputError(f"{place}: {quoted(raw)} is not a finite number")
    return float(raw)


def _stops(track: dict[str, Any], path: Path) -> list[Mark]:
    table, place = _member(track, "stops", dict, str(path)), f'{path}, "stops"'
    factor = unit_factor(_member(table, "unit", str, place), "length", place)
    values = _member(table, "values", list, place)
    names = _member(table, "names", list, place) if "names" in table else [""] * len(values)
    if len(names) != len(values):
        raise BadInputError(f"{place}: has {len(values)} positions but {len(names)} names")
    places = [f"{place} entry {number}" for number in range(1, len(values) + 1)]
    return [
        Mark(where, _number(value, where) * factor, str(name))
        for where, value, name in zip(places, values, names, strict=True)
    ]


def _rows(track: dict[str, Any], key: str, path: Path, problems: Problems) -> Iterator[list[Any]]:
    """Each entry of a list as its place and its values in SI."""
    if key not in track:
        return
    columns, place = _LISTS[key], f'{path}, "{key}"'
    units = _member(track[key], "units", dict, place)
    factors = {
        name: unit_factor(
            _member(units, _UNIT_NAMES.get(name, name), str, f"{place} units"), quantity, place
        )
        for name, quantity in columns.items()
        if quantity
    }

    def value(name: str, raw: object, where: str) -> float | str:
        if name == "id":
            return printable(str(raw))
        if name.startswith("radius") and str(raw).lower().lstrip("+-") in ("infinity", "inf"):
            return math.inf
        return _number(raw, where) * factors.get(name, 1.0)

    for number, row in enumerate(_member(track[key], "values", list, place), 1):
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
