"""The re-solver: the whole remaining profile, from any position, speed, store and time left."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from daas.errors import BadInputError, CannotMeetError
from daas.model.units import KMH, PERMILLE
from daas.planning.course import STEP, course_of, curve_at
from daas.planning.haul import SHORTEST_PHASE, Haul, State, Window
from daas.planning.plan import MODES, Mode, Plan, Search
from daas.planning.prices import price_range, unit_price
from daas.planning.refining import Candidate, Refiner
from daas.planning.search import Searcher
from daas.planning.table import Table, Tables

_NEAREST = 1e-3  # m before the stop: a plan from any nearer starts here
_LATE = 0.05  # s by which a plan may miss a time and still count as meeting it
# A search stands for one step of the table, or on a long haul for this share of what is left, and
# for a rise in the miss or a change of price. The table is asked again after the second share.
_SEARCH_SHARE, _TABLE_SHARE = 5e-3, 0.2
_DRIFT, _REPRICED = 0.3, 0.5
_MODE_CODES = {None: -1} | {mode: code for code, mode in enumerate(MODES)}
_FIRST_SOLVE = 4  # times the steps that a later one may take


class Solver:
    """Plans one haul for one mass. It holds working memory, so it serves one thread."""

    def __init__(
        self,
        haul: Haul,
        table: Table | None = None,
        mass: float | None = None,
        resistance_scale: float = 1.0,
        speed_error: float = 0.0,
        step: float = STEP,
    ) -> None:
        self.haul, self._table = haul, table
        self.course = course = course_of(haul, mass, resistance_scale, step, speed_error)
        if table is not None and table.values.shape[2] != len(course.nodes):
            raise ValueError("the table is of another haul")
        unit, highest = unit_price(course.train), price_range(course.train)[1]
        self._usual_price = (unit * highest**2) ** (1 / 3) / 3
        self._window_price = 20 * highest
        self._fixed_power = course.idle + course.train.auxiliaries
        self._refiner = Refiner(course, 1)

    def solve(
        self,
        state: State,
        time: float,
        previous: Plan | None = None,
        under_way: Mode | None = None,
        tolerance: float = 0.0,
        windows: Sequence[Window] = (),
        steps: float = math.inf,
    ) -> Plan:
        """The least energy to the stop in `time`, through the windows, or the least miss of them.

        `previous` is the last cycle's plan, which stays unless another is clearly better. What is
        left of the mode `under_way` may be short. The plan will rather be `tolerance` seconds off
        than have one more phase. The search ends after about so many `steps` of the course have
        been driven, and the next cycle carries it on.
        """
        recipe = self._recipe_of(previous)
        steps = _FIRST_SOLVE * steps if recipe is None else steps
        searcher = self._searcher(state, time, under_way, tolerance, windows, steps)
        if previous is None or recipe is None:
            return self._searched(searcher, state, None, -math.inf)
        last, prices = (
            previous.search if previous.haul is self.haul else None,
            self._prices_of(previous),
        )
        if last and state.position < last.until:
            landed = searcher.refine(recipe, prices, thorough=False)
            if self._stands(last, plan := self._plan(landed, last), landed, tolerance):
                return plan
            recipe, prices = landed.recipe, plan.prices
        table_until = last.table_until if last else -math.inf
        return self._searched(searcher, state, searcher.refine(recipe, prices), table_until)

    def _searched(
        self, searcher: Searcher, state: State, first: Candidate | None, table_until: float
    ) -> Plan:
        """The best of the last plan's phases, the table's, and a plain cruise's, each improved."""
        best, left = first and searcher.improved(first), self.haul.end - state.position
        if best and not searcher.is_punctual(best):
            best, table_until = searcher.better(searcher.flat_out(), best), -math.inf
        if (
            self._table is not None
            and state.position >= table_until
            and (not best or searcher.passes > 0)
        ):
            price = self._usual_price if best is None else best.goals[-1]["price"]
            best = searcher.better(searcher.improved(searcher.named_by(self._table, price)), best)
            table_until = state.position + max(_TABLE_SHARE * left, 5 * STEP)
        failed = best is not None and not best.cost < math.inf
        if best is None or failed or (not searcher.is_punctual(best) and searcher.passes > 0):
            plain = searcher.cruise()
            best = searcher.better(plain, best)
            best = searcher.better(
                searcher.improved(searcher.refine(plain.recipe, [self._usual_price])), best
            )
        unfinished = searcher.passes <= 0 and best is not first
        until = -math.inf if unfinished else state.position + max(STEP, _SEARCH_SHARE * left)
        search = Search(
            until, table_until, tuple(best.goals["price"].tolist()), best.shorts, best.error
        )
        return self._plan(best, search, failed and best.cost < math.inf)

    def adjust(
        self,
        previous: Plan,
        state: State,
        time: float,
        under_way: Mode | None = None,
        windows: Sequence[Window] = (),
    ) -> Plan:
        """The phases of `previous`, with their switching points moved to keep the times.

        A moment of another mode than that under way would never be driven, and is left out.
        """
        if (recipe := self._recipe_of(previous)) is None:
            return self.solve(state, time, None, under_way, 0.0, windows)
        searcher = self._searcher(state, time, under_way, _LATE, windows, 0.0)
        found = searcher.refine(recipe, self._prices_of(previous), False)
        first = self._plan(found).phases[0] if found.shorts else None
        if first and first.mode is not under_way and first.duration < SHORTEST_PHASE:
            rest = found.recipe[found.recipe["until"] > first.end + 1.0]
            found = searcher.refine(rest, self._prices_of(previous), False)
        return self._plan(found, previous.search)

    def time_at_price(
        self, previous: Plan, state: State, price: float, windows: Sequence[Window] = ()
    ) -> float:
        """When the phases of `previous` would arrive, if a second at the stop were worth `price`."""
        if (recipe := self._recipe_of(previous)) is None:
            return previous.time
        price = min(max(price + self._fixed_power, self._usual_price / 10), self._window_price / 20)
        prices = (*self._prices_of(previous)[:-1], price)
        searcher = self._searcher(state, previous.time - 10, None, _LATE, windows, 0.0, price)
        return float(searcher.refine(recipe, prices, False).goals[-1]["time"])

    def cruise(self, state: State, time: float) -> Plan:
        """Full traction, one speed held, and the service brake."""
        return self._plan(self._searcher(state, time).cruise())

    def fastest(self, state: State) -> Plan:
        return self._plan(self._searcher(state, 0.0).flat_out())

    def follow(self, state: State, recipe: np.ndarray) -> Plan:
        """Drive a recipe just as it is, within the envelope, whenever that arrives."""
        if len(recipe) > 2 * self._refiner.most_entries:
            raise BadInputError(f"a recipe of {len(recipe)} steps is too long for this haul")
        return self._plan(self._searcher(state, 0.0).follow(recipe))

    def ceiling(self, position: float) -> float:
        """The highest speed from which every limit and the stop can be met."""
        nodes = self.course.nodes
        index = int(np.searchsorted(nodes["position"], position, side="right"))
        if index == len(nodes):
            return 0.0
        step = max(index - 1, 0)
        curve = curve_at(nodes, step, float(position))
        return float(min(math.sqrt(max(curve, 0.0)), nodes[step]["limit"]))

    def needs_momentum(self, state: State) -> bool:
        """Whether the train has little more speed than a climb or a neutral section needs."""
        nodes = self.course.nodes
        node = nodes[max(bisect_right(nodes["position"], state.position) - 1, 0)]
        return bool(node["momentum"] > max(node["floor"], 0.9 * state.speed) ** 2)

    def _searcher(
        self,
        state: State,
        time: float,
        under_way: Mode | None = None,
        tolerance: float = 0.0,
        windows: Sequence[Window] = (),
        steps: float = math.inf,
        late_price: float = math.inf,
    ) -> Searcher:
        if not math.isfinite(state.position + state.speed + state.stored + time):
            raise ValueError(f"cannot plan from {state} in {time} s")
        end, most, capacity = self.haul.end, self._window_price, self.course.train.capacity
        position = float(min(state.position, end - _NEAREST))
        start = (
            position,
            float(max(state.speed, 0.0)),
            float(min(max(state.stored, 0.0), capacity)),
        )
        goals = (
            [(*w, most, most) for w in sorted(windows) if position < w.position < end]
            if windows
            else []
        )
        # Being late at the stop is worse than missing every window, and being early is less bad.
        goals.append((end, time, time, most / 4, min(4 * (len(goals) + 1) * most, late_price)))
        if len(goals) > self._refiner.most_goals:
            self._refiner = Refiner(self.course, len(goals))
        mode, passes = _MODE_CODES[under_way], steps * STEP / (end - position + STEP)
        return Searcher(self._refiner, start, goals, mode, float(tolerance), passes)

    def _recipe_of(self, plan: Plan | None) -> np.ndarray | None:
        """A plan's recipe, if it has only this train's notches and fits the working memory."""
        if plan is None or plan.recipe is None or len(plan.recipe) > self._refiner.most_entries:
            return None
        known = plan.haul is self.haul or int(plan.recipe["control"].max()) <= self.course.strongest
        return plan.recipe if known else None

    def _prices_of(self, plan: Plan) -> tuple[float, ...]:
        return plan.prices if any(plan.prices) else (self._usual_price,)

    def _stands(self, last: Search, plan: Plan, found: Candidate, tolerance: float) -> bool:
        if found.shorts > last.shorts or not found.cost < math.inf:
            return False
        if found.error > max(tolerance, 0.01):
            return last.miss > tolerance and found.error < last.miss + _DRIFT
        for then, now in zip(reversed(last.prices), reversed(plan.prices), strict=False):
            if abs(now - then) > _REPRICED * (0.2 + tolerance) * (abs(then) + self._usual_price):
                return False
        return True

    def _plan(self, found: Candidate, search: Search | None = None, failed: bool = False) -> Plan:
        prices = tuple(found.goals["price"].tolist())
        price = prices[-1] - self._fixed_power
        return Plan(
            self.haul, found.profile, found.energy, price, found.recipe, prices, search, failed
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
        where = (
            f"on the climb of {stall['slope'] / PERMILLE:.0f} ‰"
            if stall["supply"]
            else "in the neutral section"
        )
        raise BadInputError(
            f"{line.file}: {haul.train.name} stalls {where} at {line.chainage(stall['position']):.0f} m"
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


def missed_windows(plan: Plan, windows: Sequence[Window]) -> list[tuple[Window, float]]:
    """Those that a plan does not keep, with the seconds by which it is late or (negative) early."""
    errors = ((window, window.error(plan.time_at(window.position))) for window in windows)
    return [(window, error) for window, error in errors if abs(error) > _LATE]


def best_plan(
    haul: Haul,
    tables: Tables,
    state: State,
    time: float,
    mass: float | None = None,
    windows: Sequence[Window] = (),
    strict: bool = True,
) -> Plan:
    """The cheapest plan over the drive's setups. Raises an error if none can keep the time.

    If `strict`, so it does for a window. Otherwise the plan misses them by the least.
    """
    strongest, *weaker = haul.setups()
    require_time(checked_fastest(strongest, state, mass), time)
    able = [strongest, *(s for s in weaker if Solver(s, mass=mass).fastest(state).time <= time)]
    plans = (Solver(s, tables.get(s), mass).solve(state, time, windows=windows) for s in able)
    best = min(
        plans, key=lambda p: (round(sum(abs(e) for _, e in missed_windows(p, windows)), 1), p.cost)
    )
    if strict and (missed := missed_windows(best, windows)):
        each = (
            f"{window.position - haul.start:g} m is passed {abs(error):.1f} s {'late' if error > 0 else 'early'}"
            for window, error in missed
        )
        raise CannotMeetError(
            f"the windows cannot all be kept with the stop: at best, {', and '.join(each)}"
        )
    return best
