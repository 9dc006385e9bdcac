"""Rolling stock in railtoolkit's YAML.

The resistance formulas and defaults are those that TrainRuns.jl (Kannenberg and Scheidt) takes
from Wende's "Fahrdynamik des Schienenverkehrs", so that a file means here what it means there.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta

from daas.errors import BadInputError
from daas.formats.documents.railtoolkit import Entry, Name, by_id
from daas.formats.documents.yaml_files import read_yaml
from daas.formats.reading import Problems, ReadContext, choose, printable, quoted, suggestion
from daas.formats.trains.drives import values
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.train import Resistance, Train
from daas.model.units import KMH, PERMILLE, TONNE, Array, G

_REFERENCE_SPEED = 100 * KMH  # the coefficients are for speed as a share of this
_HEAD_WIND = 15 * KMH
_ADHESION = 0.2  # of a traction unit with no table of tractive effort
_DECELERATION = {True: 0.375, False: 0.225}  # m/s², by whether the train carries passengers
_STEEPEST = 60 * PERMILLE  # the brake is sized to keep its deceleration on such a descent
_EFFICIENCY = {"electric": 0.85, "diesel": 0.32, "steam": 0.08}  # illustrative; source to wheel

_Tonnes = Annotated[float, Meta(ge=0, le=1e4)]
_Coefficient = Annotated[float, Meta(ge=0, le=100)]


class _Formation(Entry, frozen=True):
    formation: Annotated[list[Name], Meta(min_length=1, max_length=1000)]
    name: Name = ""
    options: dict[str, Any] = msgspec.field(default_factory=dict)


class _Vehicle(Entry, frozen=True):
    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    length: Annotated[float, Meta(ge=0.1, le=1000)]
    mass: Annotated[float, Meta(ge=0.5, le=1e4)]
    load_limit: _Tonnes = 0.0
    mass_traction: _Tonnes | None = None
    speed_limit: Annotated[float, Meta(ge=5, le=650)] | None = None
    power_type: Literal["electric", "diesel", "steam"] = "electric"
    a_braking: Annotated[float, Meta(ge=-10, le=10)] | None = None
    rotation_mass: Annotated[float, Meta(ge=1, le=2)] | None = None
    base_resistance: _Coefficient = 0.0
    rolling_resistance: _Coefficient = 0.0
    air_resistance: _Coefficient = 0.0
    tractive_effort: tuple[tuple[values.Kmh, Annotated[float, Meta(ge=0, le=1e8)]], ...] | None = (
        None
    )
    options: dict[str, Any] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        values.check_curve("tractive_effort", self.tractive_effort)
        if (self.mass_traction or 0.0) > self.mass + self.load_limit:
            raise ValueError("mass_traction is more than the vehicle's mass")
        if self.a_braking is not None and abs(self.a_braking) < 0.01:
            raise ValueError("a_braking is too weak to stop a train")

    @property
    def is_powered(self) -> bool:
        return self.vehicle_type.endswith("unit")

    @property
    def driven_mass(self) -> float:
        return (self.mass_traction or self.mass) * TONNE

    def traction(self) -> Curve:
        return values.curve(self.tractive_effort or _ADHESION * self.driven_mass * G)

    def resistance(self, carries_passengers: bool) -> Array:
        """Newtons by 1, v and v². Wagons count with their load; Strahl's formula has no wind."""
        wind = _HEAD_WIND if self.is_powered or carries_passengers else 0.0
        air = self.air_resistance * np.array([wind**2, 2 * wind, 1.0]) / _REFERENCE_SPEED**2
        if self.is_powered:
            carried = max(self.mass * TONNE - self.driven_mass, 0.0)
            axles = self.base_resistance * self.driven_mass + self.rolling_resistance * carried
            return np.asarray(G * PERMILLE * np.add([axles, 0.0, 0.0], self.mass * TONNE * air))
        rolling = self.rolling_resistance / _REFERENCE_SPEED if carries_passengers else 0.0
        weight = (self.mass + self.load_limit) * TONNE * G
        return np.asarray(weight * PERMILLE * np.add([self.base_resistance, rolling, 0.0], air))


def read_train(path: Path, reading: ReadContext) -> Train:
    """The train is fully loaded, and brakes at a constant deceleration."""
    name, vehicles = _formation(path, reading)
    powered = [vehicle for vehicle in vehicles if vehicle.is_powered]
    speed_limits = [vehicle.speed_limit for vehicle in vehicles if vehicle.speed_limit]
    if not powered or not speed_limits:
        lacking = "speed_limit" if powered else "traction unit or multiple unit"
        raise BadInputError(f"{path}: the train {quoted(name)} has no {lacking}")
    passengers = any(v.vehicle_type in ("passenger", "multiple unit") for v in vehicles)
    empty = sum(vehicle.mass for vehicle in vehicles) * TONNE
    load = sum(vehicle.load_limit for vehicle in vehicles) * TONNE
    rotating = sum(v.mass * (v.rotation_mass or (1.09 if v.is_powered else 1.06)) for v in vehicles)
    factor = rotating * TONNE / empty
    braking = min(abs(v.a_braking or _DECELERATION[passengers]) for v in powered)
    efficiency = _EFFICIENCY[powered[0].power_type]
    reading.warnings.append(
        f"{path}: the format has no efficiency and no electric brake; energies assume an "
        f"illustrative {efficiency:.0%} from source to wheel, and no regeneration"
    )
    return Train(
        printable(name),
        empty,
        min(speed_limits) * KMH,
        Resistance(*np.sum([v.resistance(passengers) for v in vehicles], axis=0).tolist()),
        ElectricDrive(
            ForceLimit(_total([vehicle.traction() for vehicle in powered], path)),
            ForceLimit(Curve.constant(0.0)),
            Curve.constant(efficiency),
            Curve.constant(0.0),
        ),
        friction_brake=(empty + load) * (factor * braking + G * _STEEPEST),
        max_load=load,
        load=load,
        rotating_share=factor - 1,
        length=sum(vehicle.length for vehicle in vehicles),
        max_deceleration=braking,
        point_mass=True,
    )


def _formation(path: Path, reading: ReadContext) -> tuple[str, list[_Vehicle]]:
    """A file of vehicles alone offers each powered one as a train."""
    document, problems = read_yaml(path, reading.options.encoding), Problems()
    vehicles = by_id(document, "vehicles", list[_Vehicle], path)
    trains = {id: _Formation(id, [id]) for id, vehicle in vehicles.items() if vehicle.is_powered}
    if "trains" in document:
        trains = by_id(document, "trains", list[_Formation], path)
    train = choose(trains, "train", reading.options.train, path)
    used = [str(id) for id in train.formation]
    for id in used:
        if id not in vehicles:
            problems.add(
                f"{path}, formation: has no vehicle {quoted(id)}; {suggestion(id, vehicles)}"
            )
    problems.refuse()
    unread = {key for id in used for key in vehicles[id].options} - {"name", "UUID", "picture"}
    reading.ignored += [f"{path}: the vehicles' {quoted(key)}" for key in sorted(unread)]
    return str(train.name or train.id), [vehicles[id] for id in used]


def _total(curves: list[Curve], path: Path) -> Curve:
    speeds = np.unique(np.concatenate([curve.speeds for curve in set(curves)]))
    forces = sum((curves.count(curve) * curve(speeds) for curve in set(curves)), 0 * speeds)
    if forces[0] < 100:
        raise BadInputError(f"{path}, tractive_effort: gives no force to start with; is it in N?")
    return Curve(tuple(speeds.tolist()), tuple(forces.tolist()))
