"""Our own train file. docs/reference/files.md describes its keys."""

import math
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from daas.formats.documents.json_toml import read_toml
from daas.formats.documents.strict import convert
from daas.formats.reading import Problems, ReadContext, printable
from daas.formats.trains.drives import read_drive, values
from daas.model.drives.drive import Drive
from daas.model.store import Store
from daas.model.train import Car, Coupler, Resistance, RunningGear, Train
from daas.model.units import KMH, KN, KW, KWH, TONNE

_Tonnes = Annotated[float, Meta(ge=0.5, le=1e5)]
_Load = Annotated[float, Meta(ge=0, le=1e5)]
_Acceleration = Annotated[float, Meta(ge=0.01, le=10)]
_Volts = Annotated[float, Meta(ge=0, le=1e5)]
_AGREEMENT = 0.01  # between the train's mass or length and the sum over its cars


class _Resistance(msgspec.Struct, frozen=True):
    constant_kn: values.Kilonewtons
    linear_kn_per_kmh: Annotated[float, Meta(ge=0, le=300)]
    quadratic_kn_per_kmh2: Annotated[float, Meta(ge=0, le=10)]
    curve_m: Annotated[float, Meta(ge=0, le=3)] = Train.curve_constant


class _Brake(msgspec.Struct, frozen=True):
    friction_kn: values.Kilonewtons
    notches: values.Notches = (1.0,)

    def __post_init__(self) -> None:
        values.check_notches(self.notches)


class _Comfort(msgspec.Struct, frozen=True):
    max_acceleration_ms2: _Acceleration = math.inf
    max_deceleration_ms2: _Acceleration = math.inf


class _Adhesion(msgspec.Struct, frozen=True):
    coefficient: Annotated[float, Meta(ge=0.01, le=1)] = math.inf
    driven_share: Annotated[float, Meta(ge=0.001, le=1)] = 1.0


class _Cars(msgspec.Struct, frozen=True):
    length_m: Annotated[float, Meta(ge=1, le=500)]
    mass_t: _Tonnes
    count: Annotated[int, Meta(ge=1, le=1000)] = 1
    driven: bool = True


class _Couplers(msgspec.Struct, frozen=True):
    stiffness_kn_per_m: Annotated[float, Meta(ge=100, le=1e5)] = Coupler.stiffness / KN
    damping_kn_s_per_m: Annotated[float, Meta(ge=1, le=2000)] = Coupler.damping / KN


class _RunningGear(msgspec.Struct, frozen=True):
    conicity: Annotated[float, Meta(ge=0.01, le=1)] = RunningGear.conicity
    creep_kn: Annotated[float, Meta(ge=500, le=5e4)] = RunningGear.creep / KN
    lateral_stiffness_kn_per_m: Annotated[float, Meta(ge=1, le=1e4)] = (
        RunningGear.lateral_stiffness / KN
    )
    bogie_spacing: Annotated[float, Meta(ge=0.1, le=1)] = RunningGear.bogie_spacing

    def build(self) -> RunningGear:
        stiffness = self.lateral_stiffness_kn_per_m * KN
        return RunningGear(self.conicity, self.creep_kn * KN, stiffness, self.bogie_spacing)


class _Store(msgspec.Struct, frozen=True):
    capacity_kwh: Annotated[float, Meta(ge=0.01, le=1e4)]
    min_voltage_v: _Volts
    max_voltage_v: _Volts
    max_power_kw: values.Kilowatts = math.inf
    efficiency: values.Efficiency = 1.0
    initial_soc: values.Share = 1.0

    def __post_init__(self) -> None:
        if self.max_voltage_v < self.min_voltage_v + 1:
            raise ValueError("max_voltage_v should be above min_voltage_v")

    def build(self) -> Store:
        return Store(
            self.capacity_kwh * KWH,
            self.min_voltage_v,
            self.max_voltage_v,
            self.max_power_kw * KW,
            self.efficiency,
            self.initial_soc,
        )


class _TrainFile(msgspec.Struct, frozen=True, kw_only=True):
    name: str = ""
    empty_mass_t: _Tonnes
    load_t: _Load = 0.0
    max_load_t: _Load | None = None
    rotating_mass_factor: Annotated[float, Meta(ge=1, le=2)] = 1.0
    length_m: Annotated[float, Meta(ge=0, le=1e4)] | None = None
    point_mass: bool = False
    top_speed_kmh: Annotated[float, Meta(ge=5, le=650)]
    auxiliaries_kw: Annotated[float, Meta(ge=0, le=1e4)] = 0.0
    receptivity: values.Share = 1.0
    resistance: _Resistance
    drive: dict[str, Any]
    brake: _Brake
    comfort: _Comfort = _Comfort()
    adhesion: _Adhesion = _Adhesion()
    store: _Store | None = None
    cars: tuple[_Cars, ...] = ()
    couplers: _Couplers = _Couplers()
    running_gear: _RunningGear = _RunningGear()

    def __post_init__(self) -> None:
        if self.max_load_t is not None and self.load_t > self.max_load_t:
            raise ValueError(f"load_t is {self.load_t:g}, more than max_load_t")
        if sum(cars.count for cars in self.cars) > 1000:
            raise ValueError("there are more than 1000 cars")
        if self.cars and self.point_mass:
            raise ValueError("point_mass is true, but [[cars]] spread the mass; remove one of them")
        if self.cars and not any(cars.driven for cars in self.cars):
            raise ValueError("none of the cars is driven")
        if self.store and self.drive.get("type") == "diesel":
            raise ValueError("a diesel drive cannot have a [store]: it has no electric brake")
        if self.store and "generators" in self.drive:
            raise ValueError("a drive with [drive.generators] cannot have a [store]")
        for key, whole, parts in (
            ("empty_mass_t", self.empty_mass_t, sum(c.count * c.mass_t for c in self.cars)),
            ("length_m", self.length_m, sum(c.count * c.length_m for c in self.cars)),
        ):
            if parts and whole is not None and not math.isclose(whole, parts, rel_tol=_AGREEMENT):
                raise ValueError(f"{key} is {whole:g}, but the cars add up to {parts:g}")

    def build(self, name: str, drive: Drive) -> Train:
        davis = self.resistance
        cars = tuple(
            Car(c.length_m, c.mass_t * TONNE, c.driven) for c in self.cars for _ in range(c.count)
        )
        return Train(
            printable(self.name) or name,
            self.empty_mass_t * TONNE,
            self.top_speed_kmh * KMH,
            Resistance(
                davis.constant_kn * KN,
                davis.linear_kn_per_kmh * KN / KMH,
                davis.quadratic_kn_per_kmh2 * KN / KMH**2,
            ),
            drive,
            self.brake.friction_kn * KN,
            max_load=(self.max_load_t or self.load_t) * TONNE,
            load=self.load_t * TONNE,
            rotating_share=self.rotating_mass_factor - 1,
            length=self.length_m or math.fsum(car.length for car in cars),
            cars=cars,
            max_acceleration=self.comfort.max_acceleration_ms2,
            max_deceleration=self.comfort.max_deceleration_ms2,
            brake_notches=tuple(sorted(self.brake.notches)),
            adhesion=self.adhesion.coefficient,
            driven_share=self.adhesion.driven_share,
            curve_constant=davis.curve_m,
            auxiliaries=self.auxiliaries_kw * KW,
            receptivity=self.receptivity,
            store=self.store.build() if self.store else None,
            coupler=Coupler(
                self.couplers.stiffness_kn_per_m * KN, self.couplers.damping_kn_s_per_m * KN
            ),
            point_mass=self.point_mass,
            running_gear=self.running_gear.build(),
        )


def read_train(path: Path, reading: ReadContext) -> Train:
    document, problems = read_toml(path, reading.options.encoding), Problems()
    with problems.gather():
        described = convert(document, _TrainFile, path)
    if isinstance(document.get("drive"), dict):
        with problems.gather():
            drive = read_drive(document["drive"], path, reading)
    problems.refuse()
    return described.build(path.stem, drive)
