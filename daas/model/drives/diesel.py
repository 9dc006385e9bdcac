"""A diesel-electric multiple unit: power cars with one engine each, driven by notches.

After Dmitrienko and Zakovorotniy, for the DEL-02. The source of energy is the fuel.
"""

from dataclasses import dataclass, replace

import numpy as np

from daas.model.drives.drive import Drive, Readout
from daas.model.units import Array


@dataclass(frozen=True)
class DieselDrive(Drive):
    """All but `engines` is for one engine. An engine that is shut down burns nothing."""

    engines: int  # running
    notch_powers: tuple[float, ...]  # W from the generator, rising from notch 1
    max_force: float  # N at the top notch, until the power runs out
    efficiency: float  # generator to wheel
    idle_fuel: float  # W of fuel with no traction
    fuel_curve: tuple[tuple[float, float], ...]  # (W from the generator, W of fuel), rising
    fuel_energy: float  # J in a litre
    winter_heating: bool = False  # each engine heats its own cars, so none may be shut down

    @property
    def _shares(self) -> Array:
        return np.array([power / self.notch_powers[-1] for power in self.notch_powers])

    def _most(self, speed: Array) -> Array:
        by_power = self.notch_powers[-1] * self.efficiency / np.maximum(speed, 1e-6)
        return self.engines * np.minimum(self.max_force, by_power)

    def traction(self, speed: Array) -> Array:
        return np.outer(self._shares, self._most(speed))

    def electric_brake(self, speed: Array) -> Array:
        return np.zeros_like(speed)

    def power(self, force: Array, speed: Array) -> Array:
        """A force between two notches is had by sharing the time between them."""
        most = self._most(speed)
        top_output = most * speed / (self.efficiency * self.engines)
        outputs, fuels = zip((0.0, self.idle_fuel), *self.fuel_curve, strict=True)
        shares = np.append(0.0, self._shares)
        fuel = np.zeros_like(most)
        for share, this_notch in zip(shares, np.eye(len(shares)), strict=True):
            time_share = np.interp(force / most, shares, this_notch)
            fuel += time_share * np.interp(share * top_output, outputs, fuels)
        return self.engines * fuel

    def setups(self) -> tuple[Drive, ...]:
        fewest = self.engines if self.winter_heating else 1
        return tuple(replace(self, engines=n) for n in range(self.engines, fewest - 1, -1))

    def readout(self, force: float, speed: float) -> Readout:
        return Readout(engines=self.engines)

    def litres(self, energy: float) -> float:
        return energy / self.fuel_energy
