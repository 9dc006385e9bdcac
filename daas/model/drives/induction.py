"""Induction motors behind inverters, fed by the contact line or by a diesel's generators."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from daas.model.drives.drive import Drive, Readout
from daas.model.drives.induction_motor import Inverter, Motor, SteadyControl
from daas.model.units import Array

_SHARES = np.linspace(0.0, 1.0, 33)  # of the most torque, where power and current are tabulated
_READOUT_SPEEDS = 200.0 * np.linspace(0.0, 1.0, 257) ** 2  # m/s


@dataclass(frozen=True)
class Generators:
    """Engines that each feed an equal share of the motors. The rest is as in `DieselDrive`."""

    engines: int
    notch_powers: tuple[float, ...]
    idle_fuel: float
    fuel_curve: tuple[tuple[float, float], ...]
    fuel_energy: float
    winter_heating: bool = False

    @property
    def fuel_by_power(self) -> tuple[Array, Array]:
        """W from all running generators, and the W of fuel for each."""
        outputs, fuels = self.engines * np.array([(0.0, self.idle_fuel), *self.fuel_curve]).T
        return outputs, fuels


@dataclass(frozen=True)
class InductionDrive(Drive):
    """With generators, the source of energy is the fuel, and electric braking is into resistors."""

    motors: int  # that are fed
    motor: Motor
    inverter: Inverter
    gear_ratio: float
    wheel_diameter: float
    inertia: float  # kg·m² of one rotor with its gears and wheelset, at the shaft
    gear_efficiency: float = 1.0
    max_power: float = math.inf  # W from the DC link for one motor
    max_brake_power: float = math.inf  # W at the shaft of one motor
    notches: tuple[float, ...] = (
        1.0,
    )  # shares of the most force (generators': power), rising to 1
    generators: Generators | None = None

    @property
    def gearing(self) -> float:
        """Radians of the shaft for each metre run."""
        return 2 * self.gear_ratio / self.wheel_diameter

    def force_per_torque(self, sign: int) -> float:
        """N at all wheels for each N·m of one motor, pulling (sign 1) or braking (−1)."""
        return self.motors * self.gearing * self.gear_efficiency**sign

    def control(self, speed: Array, sign: int) -> SteadyControl:
        return SteadyControl(self.motor, self.inverter, speed * self.gearing, sign)

    def _torque_within(self, control: SteadyControl, powers: list[float]) -> Array:
        """The most torque by [power, speed], for powers from the DC link."""
        torques = np.outer(_SHARES, control.most_torque)
        if math.isinf(min(powers)):
            return np.tile(torques[-1], (len(powers), 1))
        taken = control.steady(torques).power / self.inverter.efficiency
        spare = np.reshape(powers, (-1, 1, 1)) - taken[:-1]
        steps_covered = np.clip(spare / np.diff(taken, axis=0), 0.0, 1.0).sum(axis=1)
        return np.asarray(steps_covered * torques[1])

    def traction(self, speed: Array) -> Array:
        """A generator's notch is a power. At low speed it has its share of the force."""
        control = self.control(speed, 1)
        if self.generators is None:
            torque = np.outer(self.notches, self._torque_within(control, [self.max_power]))
        else:
            powers = [notch * self.max_power for notch in self.notches]
            by_current = np.outer(self.notches, self.control(np.zeros(1), 1).most_torque)
            torque = np.minimum(by_current, self._torque_within(control, powers))
        return torque * self.force_per_torque(1)

    def electric_brake(self, speed: Array) -> Array:
        by_power = self.max_brake_power / np.maximum(speed * self.gearing, 1e-6)
        return np.minimum(self.control(speed, -1).most_torque, by_power) * self.force_per_torque(-1)

    def link_power(self, force: Array, speed: Array) -> Array:
        """W at the DC link.

        The inverters are off in coasting, and where braking would take more than it gives.
        """
        force, speed = np.broadcast_arrays(force, speed)
        power = np.zeros(force.shape)
        for sign in (1, -1):
            these = sign * force > 0
            torque = sign * force[these] / self.force_per_torque(sign)
            terminals = self.control(speed[these], sign).steady(torque).power
            power[these] = sign * np.maximum(sign * terminals, 0.0) / self.inverter.efficiency**sign
        return self.motors * power

    def power(self, force: Array, speed: Array) -> Array:
        link = self.link_power(force, speed)
        if self.generators is None:
            return link
        return np.asarray(np.interp(link, *self.generators.fuel_by_power))

    def setups(self) -> tuple[Drive, ...]:
        whole = self.generators
        if whole is None or whole.winter_heating:
            return (self,)
        each = self.motors // whole.engines
        return tuple(
            replace(self, motors=each * engines, generators=replace(whole, engines=engines))
            for engines in range(whole.engines, 0, -1)
        )

    def readout(self, force: float, speed: float) -> Readout:
        """The current is that of one stator, r.m.s."""
        engines, sign = self.generators.engines if self.generators else None, 1 if force > 0 else -1
        if force == 0:
            return Readout(0.0, engines)
        most, currents = _currents(self, sign)
        force_there = float(np.interp(speed, _READOUT_SPEEDS, most))
        if force_there == 0:
            return Readout(0.0, engines)
        row = [np.interp(speed, _READOUT_SPEEDS, by_speed) for by_speed in currents]
        return Readout(float(np.interp(abs(force) / force_there, _SHARES**2, row)), engines)

    def litres(self, energy: float) -> float | None:
        return energy / self.generators.fuel_energy if self.generators else None


@functools.lru_cache(maxsize=32)
def _currents(drive: InductionDrive, sign: int) -> tuple[Array, Array]:
    """The most force by speed, and the current by [root of its share, speed].

    The cab asks for a current in every cycle, and solving the circuit takes milliseconds.
    """
    speeds = _READOUT_SPEEDS
    most = drive.traction(speeds)[-1] if sign > 0 else drive.electric_brake(speeds)
    torques = np.outer(_SHARES**2, most) / drive.force_per_torque(sign)
    return most, np.abs(drive.control(speeds, sign).steady(torques).current) / math.sqrt(2)
