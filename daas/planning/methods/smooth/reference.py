"""A run given by its speeds alone, and the plan that it makes."""

from dataclasses import dataclass

import numpy as np

from daas.model.units import Array
from daas.planning.haul import SHORTEST_PHASE, Haul
from daas.planning.methods.neutral import named_in_neutral
from daas.planning.plan import BRAKE, COAST, HOLD, TRACTION, Plan

_SLIGHT = 0.01  # m/s²: a smaller acceleration counts as holding, a smaller force as coasting


@dataclass(frozen=True, eq=False)
class Reference:
    """A run whose acceleration is constant from each node to the next."""

    positions: Array
    speeds: Array

    @property
    def durations(self) -> Array:
        return 2 * np.diff(self.positions) / (self.speeds[:-1] + self.speeds[1:])

    @property
    def times(self) -> Array:
        return np.append(0.0, np.cumsum(self.durations))

    @property
    def time(self) -> float:
        return float(self.durations.sum())

    @property
    def accelerations(self) -> Array:
        """Of each step. They are the chain's own at the middle of the step's time."""
        return np.diff(self.speeds) / self.durations

    @property
    def middles(self) -> Array:
        return self.times[1:] - self.durations / 2

    @property
    def jerks(self) -> Array:
        return np.diff(self.accelerations) / np.diff(self.middles)

    def plan(self, haul: Haul, stored: float) -> Plan:
        """Phases are named by their force, but a short one by what the speed does.

        So the first moment of a brake's ramp, while the force still pulls, is no phase of its own.
        """
        gains = self.accelerations
        modes = np.select([gains > 1e-6, gains < -1e-6], [TRACTION, BRAKE], HOLD)
        plan = Plan.from_speeds(haul, self.positions, self.speeds, modes, stored)
        pull = plan.profile["force"][:-1] / haul.train.mass
        by_force = np.select(
            [np.abs(gains) < _SLIGHT, pull > _SLIGHT, pull < -_SLIGHT],
            [HOLD, TRACTION, BRAKE],
            COAST,
        )
        phases = np.cumsum(np.diff(by_force, prepend=by_force[0]) != 0)
        lasts = np.bincount(phases, self.durations)[phases] >= SHORTEST_PHASE
        modes = named_in_neutral(plan, np.where(lasts, by_force, modes))
        return Plan.from_speeds(haul, self.positions, self.speeds, modes, stored)
