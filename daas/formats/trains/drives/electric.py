"""`type = "electric"`: force and power limits, and an efficiency by speed."""

import math

import msgspec

from daas.formats.reading import ReadContext
from daas.formats.trains.drives import values
from daas.formats.trains.drives.values import curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.units import KN, KW


class Section(msgspec.Struct, frozen=True, kw_only=True):
    traction_kn: values.ForceBySpeed
    traction_kw: values.Kilowatts = math.inf  # at the wheel
    brake_kn: values.ForceBySpeed = 0.0
    brake_kw: values.Kilowatts = math.inf
    notches: values.Notches = (1.0,)
    motor_efficiency: values.EfficiencyBySpeed
    motor_brake_efficiency: values.EfficiencyBySpeed | None = None  # by default as in traction
    inverter_efficiency: values.Efficiency = 1.0
    gear_efficiency: values.Efficiency = 1.0

    def __post_init__(self) -> None:
        for key in ("traction_kn", "brake_kn", "motor_efficiency", "motor_brake_efficiency"):
            values.check_curve(key, getattr(self, key))
        values.check_notches(self.notches)
        if curve(self.traction_kn).values[0] < 0.1:
            raise ValueError("traction_kn gives no force to start with")

    def build(self, reading: ReadContext) -> ElectricDrive:
        chain = self.inverter_efficiency * self.gear_efficiency
        return ElectricDrive(
            ForceLimit(curve(self.traction_kn, KN), self.traction_kw * KW),
            ForceLimit(curve(self.brake_kn, KN), self.brake_kw * KW),
            curve(self.motor_efficiency, chain),
            curve(self.motor_brake_efficiency or self.motor_efficiency, chain),
            tuple(sorted(self.notches)),
        )
