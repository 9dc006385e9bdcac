"""What every drivetrain tells the physics: force by notch and speed, and the power it costs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from daas.model.units import Array


@dataclass(frozen=True)
class Curve:
    """A value by speed: straight between its points, level beyond them."""

    speeds: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def constant(cls, value: float) -> "Curve":
        return cls((0.0,), (value,))

    def __call__(self, speed: Array) -> Array:
        return np.asarray(np.interp(speed, self.speeds, self.values))


@dataclass(frozen=True)
class Readout:
    """What a drivetrain adds to the advice. None where it does not apply."""

    current: float | None = None  # A in one armature, or r.m.s. in one stator
    engines: int | None = None


class Drive(ABC):
    """Subclasses are frozen dataclasses. Forces are at the wheel, for the whole train."""

    @property
    def needs_contact_line(self) -> bool:
        """False for a drive that carries its own source, and so minds no neutral section."""
        return self.litres(0.0) is None

    @abstractmethod
    def traction(self, speed: Array) -> Array:
        """Force by [notch, speed], weakest notch first. The last is all that the drive has."""

    @abstractmethod
    def electric_brake(self, speed: Array) -> Array:
        """The most braking force (positive) without friction."""

    @abstractmethod
    def power(self, force: Array, speed: Array) -> Array:
        """W from the source (DC link or fuel) for any force within those limits.

        Braking force is negative, and so is the power that it returns.
        """

    def setups(self) -> tuple["Drive", ...]:
        """The ways in which the drive can be set for a haul, the strongest (itself) first."""
        return (self,)

    def readout(self, force: float, speed: float) -> Readout:
        return Readout()

    def litres(self, energy: float) -> float | None:
        """The fuel that holds this much energy, for a drive that burns any."""
        return None
