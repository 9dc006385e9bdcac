"""An electric drive whose efficiency depends on speed alone."""

import math
from dataclasses import dataclass

import numpy as np

from daas.model.drives.drive import Curve, Drive
from daas.model.units import Array


@dataclass(frozen=True)
class ForceLimit:
    """A force curve, cut off by a power at the wheel."""

    force: Curve
    power: float = math.inf

    def __call__(self, speed: Array) -> Array:
        return np.minimum(self.force(speed), self.power / np.maximum(speed, 1e-6))


@dataclass(frozen=True)
class ElectricDrive(Drive):
    traction_limit: ForceLimit
    brake_limit: ForceLimit
    traction_efficiency: Curve  # DC link to wheel
    brake_efficiency: Curve  # wheel to DC link
    notches: tuple[float, ...] = (1.0,)  # shares of the limit, rising to 1

    def traction(self, speed: Array) -> Array:
        return np.outer(self.notches, self.traction_limit(speed))

    def electric_brake(self, speed: Array) -> Array:
        return self.brake_limit(speed)

    def power(self, force: Array, speed: Array) -> Array:
        wheel = force * speed
        return np.where(
            force > 0, wheel / self.traction_efficiency(speed), wheel * self.brake_efficiency(speed)
        )
