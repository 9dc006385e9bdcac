"""A train file with new values: a copy of ours with its comments, or one made from scratch."""

import math
from pathlib import Path
from typing import Any

import tomlkit

from daas.formats.text.files import read_text
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive
from daas.model.train import Train
from daas.model.units import KMH, KN, KW, TONNE

_MARK = "calibrated"


def revised_train(
    source: Path, old: Train, new: Train, efficiency_factor: float, encoding: str | None = None
) -> str:
    """The text of `source`, which describes `old`, with the masses and resistance of `new`."""
    is_ours = source.suffix.lower() == ".toml"
    document: Any = tomlkit.parse(
        read_text(source, encoding) if is_ours else tomlkit.dumps(_described(old))
    )
    for key, value in _resistance(new).items():
        if value != _resistance(old)[key]:
            _set(document["resistance"], key, value)
    if new.load != old.load:
        _set(document, "load_t", _rounded(new.load / TONNE))
        document.setdefault("max_load_t", _rounded(new.max_load / TONNE))
    if not math.isclose(new.empty_mass, old.empty_mass):
        _set(document, "empty_mass_t", _rounded(new.empty_mass / TONNE))
        for car in document.get("cars", ()):
            _set(car, "mass_t", _rounded(car["mass_t"] * new.empty_mass / old.empty_mass))
    if efficiency_factor != 1 and isinstance(old.drive, ElectricDrive):
        _scale_efficiency(document["drive"], efficiency_factor)
    return tomlkit.dumps(document)


def _set(mapping: Any, key: str, value: object) -> None:
    mapping[key] = value
    if not isinstance(mapping, tomlkit.items.InlineTable):
        mapping[key].comment(_MARK)


def _scale_efficiency(drive: Any, factor: float) -> None:
    """The motor takes the change as far as it can without passing 1, then inverter and gear."""
    for key in ("motor_efficiency", "inverter_efficiency", "gear_efficiency"):
        old = drive.unwrap().get(key, 1.0)
        share = min(factor, 1 / (max(e for _, e in old) if isinstance(old, list) else old))
        factor /= share
        if isinstance(old, list):
            _set(drive, key, [[speed, _rounded(value * share)] for speed, value in old])
        elif share != 1:
            _set(drive, key, _rounded(old * share))
        if factor == 1:
            return


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _resistance(train: Train) -> dict[str, float]:
    davis = train.resistance
    return _finite(
        constant_kn=davis.constant / KN,
        linear_kn_per_kmh=davis.linear / KN * KMH,
        quadratic_kn_per_kmh2=davis.quadratic / KN * KMH**2,
        curve_m=train.curve_constant,
    )


def _finite(**values: float) -> dict[str, float]:
    """A limit that does not exist is left out."""
    return {key: _rounded(value) for key, value in values.items() if math.isfinite(value)}


def _by_speed(curve: Curve, unit: float = 1.0) -> object:
    pairs = zip(curve.speeds, curve.values, strict=True)
    points = [[_rounded(speed / KMH), _rounded(value / unit)] for speed, value in pairs]
    return points if len(points) > 1 else points[0][1]


def _described(train: Train) -> dict[str, Any]:
    """A train from another program's file: those have a plain drive and no store."""
    drive = train.drive
    assert isinstance(drive, ElectricDrive)
    regenerates = max(drive.brake_efficiency.values) > 0
    is_rheostatic = not regenerates and max(drive.brake_limit.force.values) > 0
    cars = [
        _finite(length_m=car.length, mass_t=car.mass / TONNE) | {"driven": car.driven}
        for car in train.cars
    ]
    return {
        "name": train.name,
        **_finite(
            empty_mass_t=train.empty_mass / TONNE,
            load_t=train.load / TONNE,
            max_load_t=train.max_load / TONNE,
            rotating_mass_factor=1 + train.rotating_share,
            length_m=train.length,
            top_speed_kmh=train.top_speed / KMH,
            auxiliaries_kw=train.auxiliaries / KW,
            receptivity=0.0 if is_rheostatic else train.receptivity,
        ),
        **({"point_mass": True} if train.point_mass else {}),
        "resistance": _resistance(train),
        "drive": {
            "type": "electric",
            "traction_kn": _by_speed(drive.traction_limit.force, KN),
            "brake_kn": _by_speed(drive.brake_limit.force, KN),
            **_finite(
                traction_kw=drive.traction_limit.power / KW,
                brake_kw=max(drive.brake_limit.power / KW, 1.0),
            ),
            "notches": list(drive.notches),
            "motor_efficiency": _by_speed(drive.traction_efficiency),
            **(
                {"motor_brake_efficiency": _by_speed(drive.brake_efficiency)} if regenerates else {}
            ),
        },
        "brake": {
            **_finite(friction_kn=train.friction_brake / KN),
            "notches": list(train.brake_notches),
        },
        "comfort": _finite(
            max_acceleration_ms2=train.max_acceleration, max_deceleration_ms2=train.max_deceleration
        ),
        "adhesion": _finite(coefficient=train.adhesion, driven_share=train.driven_share),
        **({"cars": cars} if cars else {}),
    }
