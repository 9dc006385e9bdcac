"""`type = "diesel"`: engines, their notch table and their fuel curve."""

from itertools import pairwise
from typing import Annotated

import msgspec
from msgspec import Meta

from daas.formats.reading import ReadContext
from daas.formats.trains.drives import values
from daas.model.drives.diesel import DieselDrive
from daas.model.drives.induction import Generators
from daas.model.units import KN, KW, KWH

_LitresPerHour = Annotated[float, Meta(ge=0, le=1e4)]


class Engines(msgspec.Struct, frozen=True, kw_only=True):
    """All but `engines` and `winter_heating` is for one engine."""

    engines: Annotated[int, Meta(ge=1, le=8)]
    winter_heating: bool = False
    notch_kw: Annotated[tuple[values.Kilowatts, ...], Meta(min_length=1, max_length=16)]
    idle_l_per_h: _LitresPerHour
    fuel_l_per_h: Annotated[tuple[tuple[values.Kilowatts, _LitresPerHour], ...], Meta(min_length=1)]
    fuel_kwh_per_l: Annotated[float, Meta(ge=1, le=15)] = 9.9

    def __post_init__(self) -> None:
        if any(high <= low for low, high in pairwise(self.notch_kw)):
            raise ValueError("notch_kw should rise from notch 1; leave out notch 0, which idles")
        points = ((0.0, self.idle_l_per_h), *self.fuel_l_per_h)
        if any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(points)):
            raise ValueError("fuel_l_per_h should be [kW, l/h] pairs that rise from idle_l_per_h")
        if points[-1][0] < self.notch_kw[-1]:
            raise ValueError(f"fuel_l_per_h should reach the top notch, {self.notch_kw[-1]:g} kW")
        for kw, litres in self.fuel_l_per_h:
            if litres * self.fuel_kwh_per_l <= kw:
                raise ValueError(f"fuel_l_per_h: {litres:g} l/h holds less than {kw:g} kW")

    def generators(self) -> Generators:
        watts = self.fuel_kwh_per_l * KW  # in a litre an hour
        return Generators(
            self.engines,
            tuple(kw * KW for kw in self.notch_kw),
            self.idle_l_per_h * watts,
            tuple((kw * KW, litres * watts) for kw, litres in self.fuel_l_per_h),
            self.fuel_kwh_per_l * KWH,
            self.winter_heating,
        )


class Section(Engines, frozen=True, kw_only=True):
    traction_kn: Annotated[float, Meta(ge=0.1, le=1e4)]  # for one engine
    transmission_efficiency: values.Efficiency

    def build(self, reading: ReadContext) -> DieselDrive:
        return DieselDrive(
            max_force=self.traction_kn * KN,
            efficiency=self.transmission_efficiency,
            **vars(self.generators()),
        )
