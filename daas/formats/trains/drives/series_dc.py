"""`type = "series-dc"`: the rating of the motors and their magnetisation curve."""

from typing import Annotated

import msgspec
from msgspec import Meta

from daas.formats.reading import ReadContext
from daas.formats.trains.drives import values
from daas.model.drives.series_dc import Magnetisation, SeriesDrive
from daas.model.units import KMH

_Amperes = Annotated[float, Meta(ge=1, le=1e4)]
_Relative = Annotated[float, Meta(ge=0.01, le=10)]


class _Magnetisation(msgspec.Struct, frozen=True):
    b2: _Relative
    a2: _Relative
    joining_current: _Relative
    b1: _Relative

    def __post_init__(self) -> None:
        peak = self.b2 / (2 * self.a2)
        if self.joining_current > peak:
            raise ValueError(f"joining_current should be at most {peak:.3g}, the parabola's peak")


class Section(msgspec.Struct, frozen=True, kw_only=True):
    """Electrical values are for one motor."""

    motors: values.Motors
    voltage_v: Annotated[float, Meta(ge=10, le=1e4)]
    resistance_ohm: Annotated[float, Meta(ge=0, le=100)]
    rated_current_a: _Amperes
    rated_speed_kmh: Annotated[float, Meta(ge=1, le=650)]
    max_current_a: _Amperes
    max_brake_current_a: Annotated[float, Meta(ge=0, le=1e4)] = 0.0
    gear_efficiency: values.Efficiency = 1.0
    chopper_efficiency: values.Efficiency = 1.0
    notches: values.Notches = (1.0,)
    magnetisation: _Magnetisation

    def __post_init__(self) -> None:
        values.check_notches(self.notches)
        most = max(self.rated_current_a, self.max_current_a, self.max_brake_current_a)
        if most * self.resistance_ohm >= self.voltage_v:
            raise ValueError(f"voltage_v cannot drive {most:g} A through resistance_ohm")

    def build(self, reading: ReadContext) -> SeriesDrive:
        flux = self.magnetisation
        return SeriesDrive(
            self.motors,
            self.voltage_v,
            self.resistance_ohm,
            self.rated_current_a,
            self.rated_speed_kmh * KMH,
            self.max_current_a,
            self.max_brake_current_a,
            Magnetisation(flux.b2, flux.a2, flux.joining_current, flux.b1),
            self.gear_efficiency,
            self.chopper_efficiency,
            tuple(sorted(self.notches)),
        )
