"""`type = "induction"`: the motor's equivalent circuit, its inverter, and any generators."""

import math
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from daas.formats.reading import ReadContext
from daas.formats.trains.drives import values
from daas.formats.trains.drives.diesel import Engines
from daas.model.drives.induction import InductionDrive
from daas.model.drives.induction_motor import VOLTAGE_RESERVE, Inverter, Motor
from daas.model.units import KW

_Volts = Annotated[float, Meta(ge=10, le=2e4)]
_Ohms = Annotated[float, Meta(ge=1e-4, le=1e3)]
_Millihenries = Annotated[float, Meta(ge=1e-3, le=1e4)]
_PEAK = math.sqrt(2)  # over the r.m.s. value
_SLOWEST_ROTOR = 20.0  # s
_RUN_UP = 0.4  # s in which full torque would bring a rotor of the default inertia to rated speed


class _Motor(msgspec.Struct, frozen=True, kw_only=True):
    pole_pairs: Annotated[int, Meta(ge=1, le=12)]
    rated_voltage_v: _Volts  # between lines, r.m.s.
    rated_frequency_hz: Annotated[float, Meta(ge=5, le=400)]
    stator_resistance_ohm: _Ohms
    rotor_resistance_ohm: _Ohms
    stator_leakage_mh: _Millihenries
    rotor_leakage_mh: _Millihenries
    magnetising_mh: _Millihenries
    iron_resistance_ohm: Annotated[float, Meta(gt=0)] = math.inf
    inertia_kgm2: Annotated[float, Meta(ge=0.01, le=1e4)] | None = None

    def __post_init__(self) -> None:
        leakage = self.stator_leakage_mh + self.rotor_leakage_mh
        if not 0.002 <= leakage / self.magnetising_mh <= 0.5:
            raise ValueError(
                f"the two leakages add up to {leakage:g} mH and magnetising_mh is "
                f"{self.magnetising_mh:g}; a motor's leakage is about 2 to 15 % of that"
            )
        reactance = self.frequency * self.magnetising_mh / 1e3
        against = f"the magnetising reactance, {reactance:.3g} Ω at rated_frequency_hz"
        for key in ("stator_resistance_ohm", "rotor_resistance_ohm"):
            if getattr(self, key) > reactance / 5:
                raise ValueError(
                    f"{key} is {getattr(self, key):g}, and should be far under {against}; "
                    "are the values in ohms and millihenries?"
                )
        if (lag := self.magnetising_mh / 1e3 / self.rotor_resistance_ohm) > _SLOWEST_ROTOR:
            raise ValueError(
                f"magnetising_mh over rotor_resistance_ohm gives the rotor a time constant of "
                f"{lag:.0f} s; a motor's is about 0.1 to 3 s"
            )
        if self.iron_resistance_ohm < reactance:
            raise ValueError(
                f"iron_resistance_ohm is {self.iron_resistance_ohm:g}, and should be well over "
                f"{against}; it is in parallel, so leave it out for no iron loss"
            )

    @property
    def frequency(self) -> float:
        return 2 * math.pi * self.rated_frequency_hz

    def build(self) -> Motor:
        """The rated flux is that of the rated voltage and frequency, with no load."""
        mutual = self.magnetising_mh / 1e3
        motor = Motor(
            float(self.pole_pairs),
            self.stator_resistance_ohm,
            self.rotor_resistance_ohm,
            mutual + self.stator_leakage_mh / 1e3,
            mutual + self.rotor_leakage_mh / 1e3,
            mutual,
            1 / self.iron_resistance_ohm,
            rated_flux=1.0,
        )
        unit = motor.steady(1.0, np.zeros(1), np.array([self.frequency / self.pole_pairs]))
        phase = self.rated_voltage_v * _PEAK / math.sqrt(3)
        return motor._replace(rated_flux=phase / float(abs(unit.voltage[0])))


class Section(msgspec.Struct, frozen=True, kw_only=True):
    """Currents, which are r.m.s., and powers are for one motor."""

    motors: values.Motors
    gear_ratio: values.GearRatio
    wheel_diameter_m: values.WheelDiameter
    gear_efficiency: values.Efficiency = 1.0
    dc_link_v: _Volts
    max_current_a: Annotated[float, Meta(ge=1, le=1e4)]
    max_brake_current_a: Annotated[float, Meta(ge=0, le=1e4)] | None = None  # as in traction
    inverter_efficiency: values.Efficiency = 1.0
    flux: Literal["rated", "loss-minimising"] = "rated"
    power_kw: values.Kilowatts | None = None  # from the DC link
    brake_power_kw: values.Kilowatts = math.inf  # at the shaft
    notches: values.Notches | None = None
    motor: _Motor
    generators: Engines | None = None

    def __post_init__(self) -> None:
        values.check_notches(self.notches or (1.0,))
        if self.generators:
            for key in ("power_kw", "notches"):
                if getattr(self, key) is not None:
                    raise ValueError(f"leave out {key}: the generators' notch_kw stands for it")
            if self.motors % self.generators.engines:
                engines = self.generators.engines
                raise ValueError(f"{self.motors} motors cannot be shared among {engines} engines")
        self._check_ratings(self.motor.build())

    def _check_ratings(self, motor: Motor) -> None:
        """The inverter and its supply must be able to magnetise the motor, and more."""
        synchronous = np.array([self.motor.frequency / motor.pole_pairs])
        unloaded = motor.steady(motor.rated_flux, np.zeros(1), synchronous)
        magnetising = float(abs(unloaded.current[0])) / _PEAK
        for key in ("max_current_a", "max_brake_current_a"):
            if 0 < (getattr(self, key) or 0) < 1.2 * magnetising:
                raise ValueError(
                    f"{key} is {getattr(self, key):g}, but the rated flux alone takes "
                    f"{magnetising:.3g} A; check it, magnetising_mh and the rated voltage"
                )
        inverter = self._inverter()
        most = max(inverter.current, inverter.brake_current)
        resistance = motor.stator_resistance + motor.rotor_resistance
        if most * resistance >= inverter.voltage * (1 - VOLTAGE_RESERVE):
            raise ValueError(
                f"dc_link_v is {self.dc_link_v:g}, which cannot drive {most / _PEAK:g} A through "
                f"the {resistance:.3g} Ω of stator and rotor"
            )
        lost = float(unloaded.power[0]) / self.inverter_efficiency
        key, power = "power_kw", (self.power_kw or math.inf) * KW
        if self.generators:
            key, each = "notch 1", self.generators.engines / self.motors
            power = self.generators.notch_kw[0] * KW * each
        if power <= lost:
            raise ValueError(
                f"{key} gives a motor {power / KW:.3g} kW, but it loses {lost / KW:.3g} kW with "
                "no load"
            )

    def _inverter(self) -> Inverter:
        """Space-vector modulation gives a phase up to 1/√3 of the DC link's voltage."""
        braking = self.max_brake_current_a
        return Inverter(
            self.dc_link_v / math.sqrt(3),
            self.max_current_a * _PEAK,
            (self.max_current_a if braking is None else braking) * _PEAK,
            self.inverter_efficiency,
            self.flux == "loss-minimising",
        )

    def build(self, reading: ReadContext) -> InductionDrive:
        motor, inverter = self.motor.build(), self._inverter()
        torque = 1.5 * motor.pole_pairs * motor.rated_flux * inverter.current
        generators = self.generators.generators() if self.generators else None
        power, notches = (self.power_kw or math.inf) * KW, tuple(sorted(self.notches or (1.0,)))
        if generators:
            top = generators.notch_powers[-1]
            power = top * generators.engines / self.motors
            notches = tuple(notch / top for notch in generators.notch_powers)
        return InductionDrive(
            self.motors,
            motor,
            inverter,
            self.gear_ratio,
            self.wheel_diameter_m,
            self.motor.inertia_kgm2 or _RUN_UP * torque * motor.pole_pairs / self.motor.frequency,
            self.gear_efficiency,
            power,
            self.brake_power_kw * KW,
            notches,
            generators,
        )
