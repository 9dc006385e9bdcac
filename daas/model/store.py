"""The capacitive energy store (CES)."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Store:
    capacity: float  # J that can be used, between the two voltages
    min_voltage: float
    max_voltage: float
    max_power: float = math.inf  # W at the DC link, either way
    efficiency: float = 1.0  # each way through
    initial_soc: float = 1.0  # assumed where nothing says otherwise

    def energy_at(self, voltage: float) -> float:
        """A capacitor holds C·U²/2; what lies under the lowest voltage is out of reach."""
        low, high = self.min_voltage**2, self.max_voltage**2
        return self.capacity * min(max((voltage**2 - low) / (high - low), 0.0), 1.0)

    def voltage_at(self, energy: float) -> float:
        low, high = self.min_voltage**2, self.max_voltage**2
        return math.sqrt(low + (high - low) * energy / self.capacity)
