"""An induction motor behind its inverter in steady running, from the equivalent circuit.

    u ──Rs──┬──Ls−Lm──┬──Lr−Lm──┐
            Rc        Lm       Rr/s
      ──────┴─────────┴─────────┘

Voltages, currents and fluxes are space vectors, as long as the peak of one phase. Shaft speed is in
rad/s, and slip is the rotor's electrical frequency in rad/s, negative in braking. At one speed and
slip the circuit is linear, so torque and power go as the rotor flux squared.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from daas.model.units import Array

Vectors: TypeAlias = NDArray[np.complexfloating[Any, Any]]

VOLTAGE_RESERVE = 0.05  # of the inverter's voltage, left to the control in steady running
LEAST_FLUX = 0.15  # of the highest at that speed: a motor with less would be slow to answer
_GOLDEN = (math.sqrt(5) - 1) / 2
_SEARCH_STEPS = 28


class Motor(NamedTuple):
    """One phase of the star, with the rotor referred to the stator."""

    pole_pairs: float
    stator_resistance: float
    rotor_resistance: float
    stator_inductance: float  # this and the next are leakage and mutual together
    rotor_inductance: float
    mutual_inductance: float
    iron_conductance: float  # 1/Rc
    rated_flux: float  # of the rotor

    def in_parallel(self, count: float) -> "Motor":
        """The one motor that is equivalent to several on one inverter."""
        pole_pairs, *impedances, conductance, flux = self
        return Motor._make(
            (pole_pairs, *(value / count for value in impedances), conductance * count, flux)
        )

    @property
    def pull_out_slip(self) -> float:
        """Beyond it, a given stator flux gives less torque."""
        coupled = self.mutual_inductance**2 / self.stator_inductance
        return self.rotor_resistance / (self.rotor_inductance - coupled)

    def torque(self, flux: Array | float, slip: Array) -> Array:
        return 1.5 * self.pole_pairs * flux**2 * slip / self.rotor_resistance

    def slip(self, flux: Array, torque: Array) -> Array:
        return torque / self.torque(np.maximum(flux, 1e-9), np.ones(1))

    def steady(self, flux: Array | float, slip: Array, speed: Array) -> "Steady":
        rotor_current: Vectors = np.asarray(-1j * slip * flux / self.rotor_resistance)
        current = (flux - self.rotor_inductance * rotor_current) / self.mutual_inductance
        stator_flux = self.stator_inductance * current + self.mutual_inductance * rotor_current
        emf = 1j * (self.pole_pairs * speed + slip) * stator_flux
        current = current + self.iron_conductance * emf
        return Steady(stator_flux, current, emf + self.stator_resistance * current)


class Steady(NamedTuple):
    """Of the stator, with the rotor flux along the real axis."""

    flux: Vectors
    current: Vectors
    voltage: Vectors

    @property
    def power(self) -> Array:
        return np.asarray(1.5 * (self.voltage * self.current.conjugate()).real)


def _best_slip(merit: Callable[[Array], Array], most: Array) -> Array:
    """The slip up to `most` with the highest merit, by golden section on its logarithm."""
    low, width = np.full(most.shape, math.log(1e-4)), -math.log(1e-4)
    for _ in range(_SEARCH_STEPS):
        lower, upper = low + (1 - _GOLDEN) * width, low + _GOLDEN * width
        low = np.where(merit(most * np.exp(lower)) < merit(most * np.exp(upper)), lower, low)
        width *= _GOLDEN
    return np.asarray(most * np.exp(low + width / 2))


@dataclass(frozen=True)
class Inverter:
    """The limits of one motor's inverter, and how it chooses the flux."""

    voltage: float
    current: float
    brake_current: float
    efficiency: float = 1.0
    minimises_loss: bool = False  # or else it keeps the rated flux while the voltage allows


class SteadyControl:
    """What an inverter makes of its motor at some shaft speeds, pulling (sign 1) or braking (−1).

    Torques are magnitudes. An array of them may have more axes, before those of the speeds.
    """

    def __init__(self, motor: Motor, inverter: Inverter, speed: Array, sign: int) -> None:
        self._motor, self._speed, self._sign = motor, speed, sign
        self._voltage = inverter.voltage * (1 - VOLTAGE_RESERVE)
        self._current = inverter.current if sign > 0 else inverter.brake_current
        self._minimises_loss = inverter.minimises_loss
        # Field weakening: the voltage must also do when the torque is taken off.
        unloaded = motor.steady(1.0, np.zeros_like(speed), speed)
        self.highest_flux: Array = np.minimum(
            motor.rated_flux, self._voltage / np.abs(unloaded.voltage)
        )
        # The searches are made once for each speed that differs.
        self._speeds, first, self._places = np.unique(speed, True, True)
        highest = self.highest_flux.ravel()[first]

        def most_torque(slip: Array) -> Array:
            return motor.torque(np.minimum(highest, self._allowed(slip, self._speeds)), slip)

        slip = _best_slip(most_torque, np.full(len(first), motor.pull_out_slip))
        self._strongest_slip, self.most_torque = self._spread(slip), self._spread(most_torque(slip))

    def _spread(self, values: Array) -> Array:
        return values[self._places].reshape(self._speed.shape)

    def _allowed(self, slip: Array, speed: Array) -> Array:
        """The most flux that the current and the voltage allow at a slip."""
        unit = self._motor.steady(1.0, self._sign * slip, speed)
        return np.minimum(
            self._current / np.abs(unit.current), self._voltage / np.abs(unit.voltage)
        )

    def _thrifty_slip(self) -> Array:
        """The slip that loses least for its torque. It is the same for every torque."""
        motor, speeds = self._motor, self._speeds

        def torque_per_loss(slip: Array) -> Array:
            torque = motor.torque(1.0, slip)
            power = motor.steady(1.0, self._sign * slip, speeds).power
            return torque / (power - self._sign * torque * speeds)

        return self._spread(_best_slip(torque_per_loss, np.full(len(speeds), motor.pull_out_slip)))

    def flux(self, torque: Array) -> Array:
        """The flux that is wanted or, if a limit forbids it, the nearest that is allowed."""
        motor, torque = self._motor, np.minimum(torque, self.most_torque)
        wanted = self.highest_flux + 0 * torque
        if self._minimises_loss:
            thrifty = np.sqrt(torque / motor.torque(1.0, self._thrifty_slip()))
            wanted = np.clip(thrifty, LEAST_FLUX * wanted, wanted)
        speed = np.broadcast_to(self._speed, wanted.shape)
        barred = wanted > self._allowed(motor.slip(wanted, torque), speed)
        # At the slip of the most torque, any less torque is allowed too.
        good = np.sqrt(torque / motor.torque(1.0, self._strongest_slip))[barred]
        bad, torque, speed = wanted[barred], torque[barred], speed[barred]
        for _ in range(_SEARCH_STEPS):
            middle = (good + bad) / 2
            is_allowed = middle <= self._allowed(motor.slip(middle, torque), speed)
            good, bad = np.where(is_allowed, middle, good), np.where(is_allowed, bad, middle)
        wanted[barred] = good
        return wanted

    def steady(self, torque: Array) -> Steady:
        flux = self.flux(torque)
        slip = self._motor.slip(flux, np.minimum(torque, self.most_torque))
        return self._motor.steady(flux, self._sign * slip, self._speed)
