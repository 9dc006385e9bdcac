"""`type = "synchronous"`: motors and gears, with a loss model or an efficiency map."""

import math
from itertools import pairwise
from typing import Annotated

import msgspec
from msgspec import Meta

from daas.formats.reading import ReadContext
from daas.formats.trains.drives import values
from daas.model.drives.synchronous import EfficiencyMap, LossModel, SynchronousDrive
from daas.model.units import KW

_RPM = math.pi / 30
_Torque = Annotated[float, Meta(ge=1, le=1e6)]
_Rpm = Annotated[float, Meta(ge=1, le=1e5)]
_Loss = Annotated[float, Meta(ge=0, le=1e3)]
_Axis = Annotated[
    tuple[Annotated[float, Meta(ge=0, le=1e6)], ...], Meta(min_length=1, max_length=128)
]


class _Losses(msgspec.Struct, frozen=True):
    rated_torque_nm: _Torque
    rated_rpm: _Rpm
    copper_kw: _Loss
    iron_kw: _Loss
    inverter_kw: _Loss
    harmonic_kw: _Loss

    def build(self) -> LossModel:
        losses = (self.copper_kw, self.iron_kw, self.inverter_kw, self.harmonic_kw)
        return LossModel(self.rated_torque_nm, self.rated_rpm * _RPM, *(kw * KW for kw in losses))


class _Map(msgspec.Struct, frozen=True):
    torque_nm: _Axis
    rpm: _Axis
    efficiency: tuple[tuple[values.Share, ...], ...]  # a row for each torque

    def __post_init__(self) -> None:
        for key, axis in (("torque_nm", self.torque_nm), ("rpm", self.rpm)):
            if axis[-1] == 0 or any(high <= low for low, high in pairwise(axis)):
                raise ValueError(f"{key} should rise, to above 0")
        if len(self.efficiency) != len(self.torque_nm):
            raise ValueError(f"efficiency should have {len(self.torque_nm)} rows, one per torque")
        for torque, row in zip(self.torque_nm, self.efficiency, strict=True):
            if not (1 if self.rpm[0] else 2) <= len(row) <= len(self.rpm):
                raise ValueError(
                    f"the efficiency row for {torque:g} N·m has {len(row)} values "
                    f"for {len(self.rpm)} speeds"
                )
            for rpm, efficiency in zip(self.rpm, row, strict=False):
                if torque and rpm and efficiency < 0.01:
                    raise ValueError(
                        f"the efficiency at {torque:g} N·m and {rpm:g} rpm is {efficiency:g}; "
                        "where the motor cannot reach, end the row early"
                    )

    def build(self) -> EfficiencyMap:
        """Zero torque and zero speed say nothing of the losses, and are left out."""
        first_row, first_column = int(self.torque_nm[0] == 0), int(self.rpm[0] == 0)
        rows = (row + row[-1:] * (len(self.rpm) - len(row)) for row in self.efficiency[first_row:])
        return EfficiencyMap(
            self.torque_nm[first_row:],
            tuple(rpm * _RPM for rpm in self.rpm[first_column:]),
            tuple(row[first_column:] for row in rows),
        )


class Section(msgspec.Struct, frozen=True, kw_only=True):
    """Torques, powers and losses are for one motor."""

    motors: values.Motors
    gear_ratio: values.GearRatio
    wheel_diameter_m: values.WheelDiameter
    gear_loss: Annotated[float, Meta(ge=0, le=0.5)] = 0.0
    torque_nm: _Torque
    power_kw: values.Kilowatts
    brake_torque_nm: Annotated[float, Meta(ge=0, le=1e6)] | None = None  # by default as in traction
    brake_power_kw: values.Kilowatts | None = None
    notches: values.Notches = (1.0,)
    losses: _Losses | None = None
    efficiency_map: _Map | None = None

    def __post_init__(self) -> None:
        values.check_notches(self.notches)
        if (self.losses is None) == (self.efficiency_map is None):
            raise ValueError("give one of [drive.losses] and [drive.efficiency_map]")

    def build(self, reading: ReadContext) -> SynchronousDrive:
        losses = self.losses or self.efficiency_map
        assert losses is not None
        return SynchronousDrive(
            self.motors,
            self.gear_ratio,
            self.wheel_diameter_m,
            self.gear_loss,
            self.torque_nm,
            self.power_kw * KW,
            self.torque_nm if self.brake_torque_nm is None else self.brake_torque_nm,
            (self.brake_power_kw or self.power_kw) * KW,
            losses.build(),
            tuple(sorted(self.notches)),
        )
