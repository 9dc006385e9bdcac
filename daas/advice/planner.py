"""The solvers for the haul in hand: remade when limits, estimates or tables change."""

from collections.abc import Sequence

from daas.errors import DaasError
from daas.planning.haul import Haul, State, Window
from daas.planning.plan import Mode, Plan
from daas.planning.solver import Solver, stall_of, through
from daas.planning.table import Table, Tables

_ON_TIME = 0.5  # s


class Planner:
    """One solver for each setup of the drive, strongest first."""

    def __init__(self, haul: Haul, tables: Tables) -> None:
        self.haul = haul
        self._tables = tables
        self.setups = haul.setups()
        self._found: list[Table | None] = [None] * len(self.setups)
        self._solvers: dict[int, Solver | None] = {}
        self._estimates = (haul.train.mass, 1.0)
        self._impossible: set[int] = set()

    def refresh(self, mass: float, resistance_scale: float) -> int:
        """Take up new estimates, and any table that has been built. Returns how many there are."""
        if self._estimates != (mass, resistance_scale):
            self._estimates, self._solvers = (mass, resistance_scale), {}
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
        time: float,
        only: int | None = None,
        previous: Plan | None = None,
        under_way: Mode | None = None,
        tolerance: float = 0.0,
        passing: Sequence[tuple[float, float]] = (),
        windows: Sequence[Window] = (),
    ) -> tuple[int, Plan] | None:
        """The setup, of all or of `only` one, that is least late and then cheapest, and its plan.

        None where the train cannot reach the stop. The rest is as for `Solver.solve`.
        """
        plans = []
        for setup in range(len(self.setups)) if only is None else (only,):
            if solver := self.solver(setup):
                own = previous if previous and previous.haul is solver.haul else None
                plan = solver.solve(state, time, own, under_way, tolerance, passing)
                plan = through(solver, state, time, windows) if windows else plan
                if (own and plan.time < own.time + _ON_TIME) or stall_of(plan) is None:
                    plans.append((max(plan.time - time - _ON_TIME, 0.0), plan.cost, setup, plan))
        return min(plans)[2:] if plans else None

    def time_to(self, state: State, run_time: float) -> float:
        """How long a train found in mid-haul has been under way, taking it to be on time."""
        solver = self.solver(0)
        if solver is None:
            return 0.0
        usual = solver.solve(self.haul.departure, run_time).time_at(state.position)
        return min(usual, max(run_time - solver.fastest(state).time, 0.0))
