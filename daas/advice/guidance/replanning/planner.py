"""The solvers for the haul in hand: remade when limits, estimates or tables change."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from daas.errors import DaasError
from daas.planning.haul import Haul, State, Window
from daas.planning.plan import Mode, Plan
from daas.planning.solver import Solver, checked_fastest, stall_of
from daas.planning.table import Table, Tables

_ON_TIME = 0.5  # s
_ERROR_STEP = 0.002  # of the speed
CYCLE_STEPS = 8_000  # of the course, that one cycle's search may drive: a few milliseconds


class Planner:
    """One solver for each setup of the drive, strongest first."""

    def __init__(self, haul: Haul, tables: Tables, steps: float = CYCLE_STEPS) -> None:
        self.haul, self._steps = haul, steps
        self._tables = tables
        self.setups = haul.setups()
        self._found: list[Table | None] = [None] * len(self.setups)
        self._solvers: dict[int, Solver | None] = {}
        self._estimates = (haul.train.mass, 1.0, 0.0)
        self._impossible: set[int] = set()

    def refresh(self, mass: float, resistance_scale: float, speed_error: float = 0.0) -> int:
        """Take up new estimates, and any table that has been built.

        Returns the tables' version: how many of them there are.
        """
        estimates = (mass, resistance_scale, math.ceil(speed_error / _ERROR_STEP) * _ERROR_STEP)
        if self._estimates != estimates:
            self._estimates, self._solvers = estimates, {}
        for setup, haul in enumerate(self.setups):
            if self._found[setup] is None and setup not in self._impossible:
                try:
                    self._found[setup] = self._tables.get(haul)
                except DaasError:
                    self._impossible.add(setup)
                if self._found[setup] is not None:
                    self._solvers.pop(setup, None)
        return sum(table is not None for table in self._found)

    def solver(self, setup: int) -> Solver | None:
        """None where the train's brakes cannot hold it on this haul."""
        if setup not in self._solvers:
            try:
                solver = Solver(self.setups[setup], self._found[setup], *self._estimates)
            except DaasError:
                solver = None
            self._solvers[setup] = solver
        return self._solvers[setup]

    def best(
        self,
        state: State,
        time_left: float,
        only: int | None = None,
        previous: Plan | None = None,
        under_way: Mode | None = None,
        tolerance: float = 0.0,
        windows: Sequence[Window] = (),
    ) -> tuple[int, Plan] | None:
        """The setup, of all or of `only` one, that is least late and then cheapest, and its plan.

        None where the train cannot reach the stop. The rest is as for `Solver.solve`.
        """
        plans = []
        for setup in range(len(self.setups)) if only is None else (only,):
            if solver := self.solver(setup):
                own = previous if previous and previous.haul is solver.haul else None
                try:
                    plan = solver.solve(
                        state, time_left, own, under_way, tolerance, windows, self._steps
                    )
                except (ArithmeticError, LookupError, ValueError):  # as from a table of nonsense
                    plan = replace(solver.cruise(state, time_left), failed=True)
                if stall_of(plan) is None or (state.speed > 0 and self._drivable):
                    missed = (
                        sum(abs(w.error(plan.time_at(w.position))) for w in windows)
                        if only is None
                        else 0.0
                    )
                    late = max(plan.time - time_left - _ON_TIME, 0.0) + max(
                        missed - tolerance - _ON_TIME, 0.0
                    )
                    plans.append((late, plan.cost, setup, plan))
        return min(plans)[2:] if plans else None

    @cached_property
    def _drivable(self) -> bool:
        """As `daas check` judges it. If so, a train that may stall is told to pull all the same."""
        try:
            checked_fastest(self.haul, self.haul.departure)
        except DaasError:
            return False
        return True

    def time_to(self, state: State, run_time: float) -> float:
        """How long a train found in mid-haul has been under way, taking it to be on time."""
        solver = self.solver(0)
        if solver is None:
            return 0.0
        usual = solver.solve(self.haul.departure, run_time, steps=self._steps).time_at(
            state.position
        )
        return min(usual, max(run_time - solver.fastest(state).time, 0.0))
