"""Synchronous motors behind inverters, with losses that depend on torque and speed.

After Shtompel and Khvorost, for the Kharkiv Metro. Torque is in N·m and shaft speed in rad/s,
both of one motor. Braking has the same losses as traction at the same torque and speed.
"""

from dataclasses import dataclass

import numpy as np

from daas.model.drives.drive import Drive
from daas.model.units import Array


@dataclass(frozen=True)
class LossModel:
    """The W that one motor and its inverter lose at the rated point, scaled to any other."""

    rated_torque: float
    rated_speed: float  # above it the field is weakened, to keep the voltage
    copper: float
    iron: float
    inverter: float
    harmonic: float

    def __call__(self, torque: Array, speed: Array) -> Array:
        frequency = speed / self.rated_speed
        flux = 1 / np.maximum(frequency, 1.0)
        current = torque / self.rated_torque / flux
        return (
            self.copper * current**2
            + self.iron * flux**2 * (frequency + frequency**2) / 2  # hysteresis and eddy currents
            + self.inverter * current  # conduction and switching
            + self.harmonic  # the ripple of the modulation, whatever the load
        )


@dataclass(frozen=True)
class EfficiencyMap:
    """Measured efficiency of motor and inverter in traction, on a grid above zero.

    What is interpolated is the loss, which is smooth where the efficiency is not. Under the grid
    the loss stays, so the efficiency falls to zero with the power; over it the efficiency stays.
    """

    torques: tuple[float, ...]
    speeds: tuple[float, ...]
    efficiencies: tuple[tuple[float, ...], ...]  # by [torque][speed]

    def __call__(self, torque: Array, speed: Array) -> Array:
        losses = np.outer(self.torques, self.speeds) * (1 / np.array(self.efficiencies) - 1)
        by_torque, by_speed = _weights(torque, self.torques), _weights(speed, self.speeds)
        return np.asarray(np.einsum("t...,ts,s...->...", by_torque, losses, by_speed))


def _weights(value: Array, knots: tuple[float, ...]) -> Array:
    """What each knot adds to a linear interpolation that grows in proportion past the last."""
    weights = np.array([np.interp(value, knots, one) for one in np.eye(len(knots))])
    return np.asarray(weights * np.maximum(value / knots[-1], 1.0))


@dataclass(frozen=True)
class SynchronousDrive(Drive):
    motors: int
    gear_ratio: float
    wheel_diameter: float
    gear_loss: float  # as a share of the power at the wheel
    max_torque: float  # this and the next three are at the shaft of one motor
    max_power: float
    max_brake_torque: float
    max_brake_power: float
    losses: LossModel | EfficiencyMap
    notches: tuple[float, ...] = (1.0,)  # shares of the most force, rising to 1

    @property
    def _gearing(self) -> float:
        """Radians of the shaft for each metre run."""
        return 2 * self.gear_ratio / self.wheel_diameter

    def _force(self, torque: float, power: float, speed: Array) -> Array:
        """N of all motors within a torque and a power, were the gears lossless."""
        return self.motors * np.minimum(torque * self._gearing, power / np.maximum(speed, 1e-6))

    def traction(self, speed: Array) -> Array:
        most = self._force(self.max_torque, self.max_power, speed) / (1 + self.gear_loss)
        return np.outer(self.notches, most)

    def electric_brake(self, speed: Array) -> Array:
        most = self._force(self.max_brake_torque, self.max_brake_power, speed)
        return most / (1 - self.gear_loss)

    def power(self, force: Array, speed: Array) -> Array:
        """The inverters are off in coasting, and where braking would take more than it gives."""
        torque = (force + self.gear_loss * np.abs(force)) / (self.motors * self._gearing)
        shaft_speed = speed * self._gearing
        power = self.motors * (torque * shaft_speed + self.losses(np.abs(torque), shaft_speed))
        return np.where(force > 0, power, np.minimum(power, 0.0))
