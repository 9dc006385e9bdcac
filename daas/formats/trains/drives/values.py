"""The kinds of value in a train file, with their bounds."""

from itertools import pairwise
from typing import Annotated, TypeAlias

from msgspec import Meta

from daas.model.drives.drive import Curve
from daas.model.units import KMH

Share = Annotated[float, Meta(ge=0, le=1)]
Efficiency = Annotated[float, Meta(ge=0.05, le=1)]
Kmh = Annotated[float, Meta(ge=0, le=650)]
Kilonewtons = Annotated[float, Meta(ge=0, le=1e5)]
Kilowatts = Annotated[float, Meta(ge=1, le=1e6)]
Motors = Annotated[int, Meta(ge=1, le=256)]
GearRatio = Annotated[float, Meta(ge=0.5, le=30)]
WheelDiameter = Annotated[float, Meta(ge=0.2, le=2.5)]
Notches = Annotated[
    tuple[Annotated[float, Meta(ge=0.01, le=1)], ...], Meta(min_length=1, max_length=16)
]

# One value for all speeds, or [km/h, value] pairs.
ForceBySpeed: TypeAlias = Kilonewtons | tuple[tuple[Kmh, Kilonewtons], ...]
EfficiencyBySpeed: TypeAlias = Efficiency | tuple[tuple[Kmh, Efficiency], ...]
BySpeed: TypeAlias = float | tuple[tuple[float, float], ...]


def check_curve(key: str, given: BySpeed | None) -> None:
    """For `__post_init__`."""
    if isinstance(given, tuple) and (not given or any(b[0] <= a[0] for a, b in pairwise(given))):
        raise ValueError(f"{key} should be [km/h, value] pairs with rising speeds")


def check_notches(notches: tuple[float, ...]) -> None:
    """For `__post_init__`."""
    if max(notches) != 1 or len(set(notches)) < len(notches):
        raise ValueError("notches should be different shares of the full force, one of them 1")


def curve(given: BySpeed, factor: float = 1.0) -> Curve:
    if not isinstance(given, tuple):
        return Curve.constant(given * factor)
    return Curve(tuple(kmh * KMH for kmh, _ in given), tuple(value * factor for _, value in given))
