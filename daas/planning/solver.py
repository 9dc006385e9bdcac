"""The re-solver: the whole remaining profile, from any position, speed, store and time left."""

import math
from collections.abc import Sequence

import numpy as np

from daas.errors import BadInputError, CannotMeetError
from daas.model.units import KMH, PERMILLE
from daas.planning import search
from daas.planning.course import STEP, course_of, curve_at
from daas.planning.driving import MARK
from daas.planning.haul import Haul, State, Window
from daas.planning.landing import Goal
from daas.planning.passing import TOO_NEAR, head_through, only_landed, with_tail
from daas.planning.plan import MODES, POINT, Mode, Plan
from daas.planning.prices import price_range, unit_price
from daas.planning.recipe import ENTRY, recipe_of
from daas.planning.relanding import NO_SEARCH
from daas.planning.table import Table, Tables

_NO_RECIPE = np.empty(0, ENTRY)
_NO_TABLE = Table(np.empty((0,) * 5, np.float32), np.empty(0), np.empty(0))
_NO_TABLE.values.flags.writeable = False
_NEAREST = 1e-3  # m before the stop: a plan from any nearer starts here
_ADJUST_TOLERANCE = 2.0  # s that `adjust` may give up, to be rid of a phase
_LATE = 0.05  # s by which a plan may miss its time and still count as meeting it


class Solver:
    """Plans one haul for one mass. It holds working memory, so it serves one thread."""

    def __init__(
        self,
        haul: Haul,
        table: Table | None = None,
        mass: float | None = None,
        resistance_scale: float = 1.0,
        step: float = STEP,
    ) -> None:
        self.haul = haul
        self.course = course = course_of(haul, mass, resistance_scale, step)
        nodes = len(course.nodes)
        if table is not None and table.values.shape[2] != nodes:
            raise ValueError("the table is of another haul")
        self._table = _NO_TABLE if table is None else table
        self._prices = price_range(course.train)
        self._usual_price = math.sqrt(unit_price(course.train) * self._prices[1])
        self._flat_out = recipe_of([(haul.start, course.strongest, 1.0)])
        self._fixed_power = course.idle + course.train.auxiliaries
        self._work = search.Work(
            np.zeros(nodes, MARK),
            np.zeros(5 * nodes + 16, POINT),
            np.zeros(5 * nodes + 16, np.int64),
            np.zeros((search.RECIPES, 2 * nodes + 64), ENTRY),
        )

    def solve(
        self,
        state: State,
        time: float,
        previous: Plan | None = None,
        under_way: Mode | None = None,
        tolerance: float = 0.0,
        passing: Sequence[tuple[float, float]] = (),
    ) -> Plan:
        """The least energy to the stop in `time`, or the plan that comes nearest to that time.

        `previous` is the last cycle's plan, which stays unless another is clearly better. What is
        left of the mode `under_way` may be short. The plan will rather be `tolerance` seconds off
        than have one more phase. `passing` holds (position, time) of points on the way.
        """

        def solve(state: State, time: float, previous: Plan | None, mode: Mode | None) -> Plan:
            return self._resolve(self._table, state, time, previous, mode, tolerance, True)

        near = state.position + TOO_NEAR * state.speed
        ahead = [point for point in passing if near < point[0] < self.haul.end - 1]
        if not ahead:
            return solve(state, time, previous, under_way)
        (position, due), as_if = min(ahead), time
        head = self.follow(state, self._flat_out)
        if head.time_at(position) < due:
            if previous is not None and previous.recipe is not None and self._fits(previous):
                as_if = self.follow(state, previous.recipe).time
            head = solve(state, as_if, previous, under_way)
            if not only_landed(head, previous):
                head = head_through(
                    lambda t, p: solve(state, t, p, under_way), head, position, due, tolerance
                )
        return with_tail(solve, self.course.train, head, position, time, previous)

    def adjust(
        self, previous: Plan, state: State, time: float, under_way: Mode | None = None
    ) -> Plan:
        """The phases of `previous`, with their switches moved to arrive nearest to `time`."""
        if under_way is None:
            under_way = MODES[previous.profile[0]["mode"]]
        return self._resolve(
            _NO_TABLE, state, time, previous, under_way, _ADJUST_TOLERANCE, previous.recipe is None
        )

    def cruise(self, state: State, time: float) -> Plan:
        """Full traction, one speed held, and the service brake."""
        return self._resolve(_NO_TABLE, state, time, None, None, 0.0, True)

    def fastest(self, state: State) -> Plan:
        return self.cruise(state, 0.0)

    def at_price(self, state: State, price: float) -> Plan:
        """The least `cost + price·time`, for a price in W."""
        if self._table is _NO_TABLE:
            raise ValueError("planning at a price needs the table")
        price = max(price + self._fixed_power, self._prices[0])
        return self._plan(
            search.at_price(self.course, self._table, self._work, self._start(state), price)
        )

    def follow(self, state: State, recipe: np.ndarray) -> Plan:
        """Drive a recipe just as it is, under the envelope, whenever that arrives."""
        if len(recipe) > self._work.recipes.shape[1]:
            raise BadInputError(f"a recipe of {len(recipe)} steps is too long for this haul")
        return self._plan(search.follow(self.course, self._work, self._start(state), recipe))

    def ceiling(self, position: float) -> float:
        """The highest speed from which every limit and the stop can be met."""
        nodes = self.course.nodes
        index = int(np.searchsorted(nodes["position"], position, side="right"))
        if index == len(nodes):
            return 0.0
        step = max(index - 1, 0)
        curve = curve_at(nodes, step, float(position))
        return float(min(math.sqrt(max(curve, 0.0)), nodes[step]["limit"]))

    def _start(self, state: State) -> tuple[float, float, float]:
        if not math.isfinite(state.position + state.speed + state.stored):
            raise ValueError(f"cannot plan from {state}")
        return (
            float(min(state.position, self.haul.end - _NEAREST)),
            float(max(state.speed, 0.0)),
            float(min(max(state.stored, 0.0), self.course.train.capacity)),
        )

    def _resolve(
        self,
        table: Table,
        state: State,
        time: float,
        previous: Plan | None,
        under_way: Mode | None,
        tolerance: float,
        fall_back: bool,
    ) -> Plan:
        lowest, highest = self._prices
        mode = -1 if under_way is None else MODES.index(under_way)
        goal = Goal(float(time), float(tolerance), mode, lowest, highest)
        recipe, price, last = _NO_RECIPE, self._usual_price, NO_SEARCH
        if previous is not None and previous.recipe is not None and self._fits(previous):
            recipe, price = previous.recipe, previous.price + self._fixed_power
            if previous.searches and previous.haul is self.haul:
                last = previous.searches[0]
        fall_back = fall_back or recipe is _NO_RECIPE
        start = self._start(state)
        warm = (recipe, price, last)
        return self._plan(
            search.resolve(self.course, table, self._work, start, goal, *warm, fall_back)
        )

    def _fits(self, plan: Plan) -> bool:
        """Whether a plan's recipe has only this train's notches, and room in the working memory."""
        assert plan.recipe is not None
        return len(plan.recipe) <= self._work.recipes.shape[1] and (
            plan.haul is self.haul or int(plan.recipe["control"].max()) <= self.course.strongest
        )

    def _plan(self, answer: search.Answer) -> Plan:
        return Plan(
            self.haul,
            self._work.profile[: answer.points].copy(),
            answer.energy,
            answer.price - self._fixed_power,
            self._work.recipes[search.BEST, : answer.entries].copy(),
            (answer.search,),
        )


def stall_of(plan: Plan) -> np.void | None:
    """The point from which a plan comes to a stand short of the stop."""
    stands = np.flatnonzero(plan.profile["speed"][1:-1] == 0)
    return plan.profile[stands[0]] if len(stands) else None


def checked_fastest(haul: Haul, state: State, mass: float | None = None) -> Plan:
    """The flat-out plan. Raises an error that says why, if even that does not reach the stop."""
    solver, line = Solver(haul, mass=mass), haul.line
    plan = solver.fastest(state)
    if (stall := stall_of(plan)) is not None:
        raise BadInputError(
            f"{line.file}: {haul.train.name} stalls on the climb of "
            f"{stall['slope'] / PERMILLE:.0f} ‰ at {line.chainage(stall['position']):.0f} m"
        )
    if state.speed > (ceiling := solver.ceiling(state.position)) + 0.02:
        raise CannotMeetError(
            f"from {state.speed / KMH:.1f} km/h at {line.chainage(state.position):.0f} m the train "
            f"cannot keep the limits and stop; the highest speed there is {ceiling / KMH:.1f} km/h"
        )
    return plan


def require_time(fastest: Plan, time: float) -> None:
    if fastest.time > time + _LATE:
        raise CannotMeetError(f"{time:g} s cannot be met: the fastest time is {fastest.time:.1f} s")


def best_plan(
    haul: Haul,
    tables: Tables,
    state: State,
    time: float,
    mass: float | None = None,
    windows: Sequence[Window] = (),
    strict: bool = True,
) -> Plan:
    """The cheapest plan over the drive's setups. Raises an error if none can keep the time."""
    strongest, *weaker = haul.setups()
    require_time(checked_fastest(strongest, state, mass), time)
    able = [strongest, *(s for s in weaker if Solver(s, mass=mass).fastest(state).time <= time)]
    passing = [(w.position, w.latest if w.latest < math.inf else w.earliest) for w in windows]
    solvers = (Solver(setup, tables.get(setup), mass) for setup in able)
    plans = (solver.solve(state, time, passing=passing) for solver in solvers)
    return min(plans, key=lambda plan: plan.cost)
