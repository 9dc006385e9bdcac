"""Trains in the JSON of TTOBench (Kouzoupis, Pendharkar and Corman)."""

import math
from pathlib import Path
from typing import Any

from daas.errors import BadInputError
from daas.formats.documents.json_toml import read_json
from daas.formats.documents.ttobench import check_keys, finite_number, member, name_of
from daas.formats.limits import Range
from daas.formats.reading import Problems, ReadContext
from daas.formats.text.units import unit_factor
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.train import Resistance, Train
from daas.model.units import KMH, KN, KW, PERCENT, TONNE, G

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


def read_train(path: Path, reading: ReadContext) -> Train:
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
        name_of(document, path),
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


def _train_values(document: dict[str, Any], path: Path, reading: ReadContext) -> dict[str, float]:
    problems, given = Problems(), {}
    meant = check_keys(document, _TRAIN_KEYS, path, problems, reading)
    for key, (quantity, allowed) in _TRAIN_KEYS.items():
        place, entry = f'{path}, "{key}"', document.get(key)
        with problems.gather():
            if entry is not None and member(entry, "value", object, place) is not None:
                factor = unit_factor(member(entry, "unit", str, place), quantity, place)
                value = finite_number(entry["value"], place) * factor
                is_signed = "braking" in key or "deceleration" in key
                given[key] = allowed.check(abs(value) if is_signed else value, place)
            elif key in _NEEDED and key not in meant:
                problems.add(f'{path}: the key "{key}" is missing')
    problems.refuse()
    return given
