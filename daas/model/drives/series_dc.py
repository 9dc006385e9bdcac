"""Series-wound DC motors behind a chopper.

The armature current is also the field current, so the force goes as i·φ(i). Here i and φ are
relative: current and flux over their rated values.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daas.model.drives.drive import Drive, Readout
from daas.model.units import Array

_CURRENTS = 2049  # points at which the motor's curves are tabulated, to be read backwards


@dataclass(frozen=True)
class Magnetisation:
    """φ = b₂·i − a₂·i² up to the joining current, and φ = a₁ + b₁·i above it."""

    b2: float
    a2: float
    joining: float
    b1: float

    @property
    def a1(self) -> float:
        """The line starts where the parabola ends."""
        return (self.b2 - self.a2 * self.joining - self.b1) * self.joining

    def flux(self, i: Array) -> Array:
        return np.where(i < self.joining, (self.b2 - self.a2 * i) * i, self.a1 + self.b1 * i)

    def torque_slope(self, i: Array) -> Array:
        """d(i·φ)/di."""
        on_parabola = (2 * self.b2 - 3 * self.a2 * i) * i
        return np.where(i < self.joining, on_parabola, self.a1 + 2 * self.b1 * i)


@dataclass(frozen=True)
class SeriesDrive(Drive):
    """Electrical values are for one motor."""

    motors: int
    voltage: float  # the most that the chopper can give
    resistance: float  # Ω of armature and field
    rated_current: float
    rated_speed: float  # of the train, at the full voltage and the rated current and flux
    max_current: float
    max_brake_current: float
    magnetisation: Magnetisation
    gear_efficiency: float = 1.0  # with the motor's iron and friction losses
    chopper_efficiency: float = 1.0
    notches: tuple[float, ...] = (1.0,)  # shares of the most force, rising to 1

    @property
    def _emf_constant(self) -> float:
        """V per m/s at the rated flux, which is also N per A."""
        return (self.voltage - self.resistance * self.rated_current) / self.rated_speed

    @property
    def rated_force(self) -> float:
        """N at the wheels where i·φ = 1."""
        return self.motors * self._emf_constant * self.rated_current * self.gear_efficiency

    @cached_property
    def _curves(self) -> tuple[Array, Array]:
        """Currents in A, and the flux at each."""
        current = np.linspace(0.0, max(self.max_current, self.max_brake_current), _CURRENTS)
        return current, self.magnetisation.flux(current / self.rated_current)

    def _motor_force(self, current: Array) -> Array:
        """N of all motors, before the gears."""
        flux = self.magnetisation.flux(current / self.rated_current)
        return self.motors * self._emf_constant * flux * current

    def _natural_current(self, speed: Array) -> Array:
        """The current at full voltage, which falls as the back EMF rises with speed."""
        current, flux = (curve[:0:-1] for curve in self._curves)
        speeds = (self.voltage - self.resistance * current) / (self._emf_constant * flux)
        return np.asarray(np.interp(speed, speeds, current))

    def _before_gears(self, force: Array) -> Array:
        return np.where(force > 0, force / self.gear_efficiency, force * self.gear_efficiency)

    def current(self, force: Array) -> Array:
        """A in each armature for a force at the wheels, in traction or in electric braking."""
        currents = self._curves[0]
        # Near zero the force goes as the current squared, so its root is what interpolates well.
        roots = np.sqrt(self._motor_force(currents))
        return np.asarray(np.interp(np.sqrt(np.abs(self._before_gears(force))), roots, currents))

    def traction(self, speed: Array) -> Array:
        current = np.minimum(self._natural_current(speed), self.max_current)
        return np.outer(self.notches, self._motor_force(current) * self.gear_efficiency)

    def electric_brake(self, speed: Array) -> Array:
        """The chopper keeps control only while the EMF stays under its voltage."""
        current = np.minimum(self._natural_current(speed), self.max_brake_current)
        return self._motor_force(current) / self.gear_efficiency

    def power(self, force: Array, speed: Array) -> Array:
        copper = self.motors * self.resistance * self.current(force) ** 2
        terminals = self._before_gears(force) * speed + copper
        returned = np.minimum(terminals, 0.0) * self.chopper_efficiency
        return np.where(force > 0, terminals / self.chopper_efficiency, returned)

    def readout(self, force: float, speed: float) -> Readout:
        at = np.array([speed])
        electric = np.clip(force, -self.electric_brake(at), self.traction(at)[-1])
        return Readout(current=float(self.current(electric)[0]))
