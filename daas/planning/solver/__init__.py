"""The re-solver: the whole remaining profile, from any position, speed, store and time left."""

import math
from collections.abc import Sequence

import numpy as np

from daas.errors import BadInputError, CannotMeetError
from daas.model.units import KMH, PERMILLE
from daas.planning.course import STEP, course_of, curve_at, step_at
from daas.planning.haul import SHORTEST_PHASE, Haul, State, Window
from daas.planning.plan import MODES, Mode, Plan, Search
from daas.planning.solver.naming import SHORT
from daas.planning.solver.refining import Candidate, Refiner
from daas.planning.solver.search import Searcher
from daas.planning.table import Table, Tables

Windows = Sequence[Window]
_LATE = 0.05  # s by which a plan may miss a time and still count as meeting it
# A search stands for one step of the table, or on a long haul for the first share of what is left.
# The table is asked again after the second.
_SEARCH_SHARE, _TABLE_SHARE = 5e-3, 0.2
_FIRST_SOLVE = 3  # times the steps that a later one may take
_PRICING_PASSES = 10.0
_UNPOWERED = (Mode.COAST, Mode.BRAKE)
_MODE_CODES = {None: -1} | {mode: code for code, mode in enumerate(MODES)}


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
        self._fixed_power = course.idle + course.train.auxiliaries
        self._refiner = Refiner(course, 1)
        self._usual_price = self._refiner.usual_price

    def solve(
        self,
        state: State,
        time: float,
        previous: Plan | None = None,
        under_way: Mode | None = None,
        tolerance: float = 0.0,
        windows: Windows = (),
        steps: float = math.inf,
    ) -> Plan:
        """The least energy to the stop in `time`, through the windows, or the least miss of them.

        `previous` is the last cycle's plan, which stays unless another is clearly better. What is
        left of the mode `under_way` may be short. The plan will rather be `tolerance` seconds off
        than have one more phase. The search ends after about so many `steps` of the course have
        been driven, and the next cycle carries it on.
        """
        searcher = self._searcher(state, time, under_way, windows)
        left = self.haul.end - state.position
        searcher.tolerance, searcher.passes = tolerance, steps * STEP / (abs(left) + STEP)
        first = best = last = None
        if previous and (recipe := self._recipe_of(previous)) is not None:
            last, prices = previous.search if previous.haul is self.haul else None, previous.prices
            if last and state.position < last.until:
                landed = searcher.refine(recipe, prices, thorough=False)
                if self._stands(last, landed, tolerance, under_way):
                    return self._plan(landed, last)
                recipe, prices = landed.recipe, landed.prices
            first = searcher.refine(recipe, prices if any(prices) else [self._usual_price])
            best = searcher.improved(first)
        else:
            searcher.passes *= _FIRST_SOLVE
        table_until = last.table_until if last else -math.inf
        if best and not searcher.is_punctual(best):
            best, table_until = searcher.better(searcher.flat_out(), best), -math.inf
        if self._table and state.position >= table_until and (not best or searcher.passes > 0):
            named = searcher.named_by(self._table, best.prices[-1] if best else self._usual_price)
            best = searcher.better(searcher.improved(named), best)
            table_until = state.position + max(_TABLE_SHARE * left, 10 * STEP)
        failed = best is not None and not best.cost < math.inf
        doubtful = best is None or not searcher.is_punctual(best) or (windows and first is None)
        if best is None or failed or (doubtful and searcher.passes > 0):
            plain = searcher.cruise()
            refined = searcher.improved(searcher.refine(plain.recipe, [self._usual_price]))
            best = searcher.better(refined, searcher.better(plain, best))
        if windows and not searcher.is_punctual(best) and searcher.passes > 0:
            best = searcher.for_the_stop(best)
        until = state.position + max(STEP, _SEARCH_SHARE * left)
        until = -math.inf if searcher.passes <= 0 and best is not first else until
        search = Search(until, table_until, best.prices, best.shorts, best.error)
        return self._plan(best, search, failed and best.cost < math.inf)

    def adjust(
        self, previous: Plan, state: State, time: float, under_way: Mode, windows: Windows = ()
    ) -> Plan:
        """The phases of the last cycle's plan, with their switching points moved to keep the times.

        A moment of another mode than that under way would never be driven, and is left out.
        """
        searcher, recipe = self._searcher(state, time, under_way, windows), previous.recipe
        searcher.tolerance, searcher.passes = _LATE, 0.0
        found = searcher.refine(recipe, previous.prices, thorough=False)
        first = self._plan(found).phases[0] if found.shorts >= SHORT else None
        if first and first.mode is not under_way and first.duration < SHORTEST_PHASE:
            rest = found.recipe[found.recipe["until"] > first.end + 1.0]
            found = searcher.refine(rest, previous.prices, thorough=False)
        return self._plan(found, previous.search)

    def time_at_price(
        self, previous: Plan, state: State, price: float, windows: Windows, afresh: bool = False
    ) -> float:
        """When the last plan's phases, or new ones, would arrive if a second were worth `price`."""
        price = min(max(price + self._fixed_power, self._usual_price / 10), 100 * self._usual_price)
        searcher = self._searcher(state, previous.time - 10, None, windows, price)
        searcher.tolerance, searcher.passes = _LATE, _PRICING_PASSES * afresh
        if afresh and self._table:
            return searcher.named_by(self._table, price).goals[-1][6]
        return searcher.refine(previous.recipe, (*previous.prices[:-1], price), False).goals[-1][6]

    def cruise(self, state: State, time: float) -> Plan:
        """Full traction, one speed held, and the service brake."""
        return self._plan(self._searcher(state, time).cruise())

    def fastest(self, state: State) -> Plan:
        return self._plan(self._searcher(state, 0.0).flat_out())

    def follow(self, state: State, recipe: np.ndarray) -> Plan:
        """Drive a recipe just as it is, within the envelope, whenever that arrives."""
        if len(recipe) > self._refiner.entries:
            raise BadInputError(f"a recipe of {len(recipe)} steps is too long for this haul")
        return self._plan(self._searcher(state, 0.0).refine(recipe, (), thorough=False))

    def ceiling(self, position: float) -> float:
        """The highest speed from which every limit and the stop can be met."""
        step = step_at(self.course.nodes, float(position))
        curve = curve_at(self.course.nodes, step, float(position))
        return float(min(math.sqrt(max(curve, 0.0)), self.course.nodes[step]["limit"]))

    @property
    def stopping_rate(self) -> float:
        """The deceleration by the whole service brake, at the stop."""
        return float(self.course.nodes[-2]["braking"]) / self.course.brake_share

    def needs_momentum(self, state: State) -> bool:
        """Whether the train has little more speed than a climb or a neutral section needs."""
        node = self.course.nodes[step_at(self.course.nodes, float(state.position))]
        return bool(node["momentum"] > max(node["floor"], 0.9 * state.speed) ** 2)

    def _searcher(
        self,
        state: State,
        time: float,
        mode: Mode | None = None,
        windows: Windows = (),
        price: float = 0,
    ) -> Searcher:
        """`price` is the most that is paid not to be late at the stop, if that has a limit."""
        if not math.isfinite(state.position + state.speed + state.stored + time):
            raise ValueError(f"cannot plan from {state} in {time} s")
        end, most, capacity = self.haul.end, self._refiner.window_price, self.course.train.capacity
        position, stored = float(min(state.position, end - 1e-3)), min(state.stored, capacity)
        goals: list[tuple[float, ...]] = []
        if windows:
            goals = [(*w, most, most) for w in sorted(windows) if position < w.position < end]
        # Being late at the stop is worse than missing every window, and being early is less bad.
        goals.append((end, time, time, most / 4, price or 4 * (len(goals) + 1) * most))
        if len(goals) > self._refiner.goals:
            self._refiner = Refiner(self.course, len(goals))
        start = position, float(max(state.speed, 0.0)), float(max(stored, 0.0))
        return Searcher(self._refiner, start, goals, _MODE_CODES[mode])

    def _recipe_of(self, plan: Plan) -> np.ndarray | None:
        """A plan's recipe, if it has only this train's notches and fits the working memory."""
        if not 0 < len(plan.recipe) <= self._refiner.entries / 4:
            return None
        known = plan.haul is self.haul or int(plan.recipe["control"].max()) <= self.course.strongest
        return plan.recipe if known else None

    def _stands(self, last: Search, found: Candidate, tolerance: float, mode: Mode | None) -> bool:
        """It does not for a new short phase, a growing miss, or prices that have moved far."""
        if found.shorts > last.shorts + SHORT / 2 or not found.cost < math.inf:
            return False
        if found.error > tolerance + 0.01:
            return last.miss > tolerance and found.error < last.miss + 0.3
        if mode not in _UNPOWERED:  # with so few switches left, prices swing of themselves
            for old, new in zip(last.prices[::-1], found.prices[::-1]):  # noqa: B905
                if not abs(new - old) < (0.1 + tolerance / 2) * (abs(old) + self._usual_price):
                    return False
        return True

    def _plan(self, found: Candidate, search: Search | None = None, failed: bool = False) -> Plan:
        prices, profile, energy = found.prices, found.profile, found.energy
        price = prices[-1] - self._fixed_power
        return Plan(self.haul, profile, energy, price, found.recipe, prices, search, failed)


def stall_of(plan: Plan) -> np.void | None:
    """The point from which a plan comes to a stand short of the stop."""
    speeds = plan.profile["speed"][1:-1]
    return None if speeds.all() else plan.profile[speeds.argmin()]


def checked_fastest(haul: Haul, state: State, mass: float | None = None) -> Plan:
    """The flat-out plan. Raises an error that says why, if even that does not reach the stop."""
    solver, line = Solver(haul, mass=mass), haul.line
    plan = solver.fastest(state)
    if (stall := stall_of(plan)) is not None:
        climb, at = f"on the climb of {stall['slope'] / PERMILLE:.0f} ‰", stall["position"]
        where = (
            f"{climb if stall['supply'] else 'in the neutral section'} at {line.chainage(at):.0f} m"
        )
        raise BadInputError(f"{line.file}: {haul.train.name} stalls {where}")
    if state.speed > (ceiling := solver.ceiling(state.position)) + 0.02:
        raise CannotMeetError(
            f"from {state.speed / KMH:.1f} km/h at {line.chainage(state.position):.0f} m the train "
            f"cannot keep the limits and stop; the highest speed there is {ceiling / KMH:.1f} km/h"
        )
    return plan


def require_time(fastest: Plan, time: float) -> None:
    if fastest.time > time + _LATE:
        raise CannotMeetError(f"{time:g} s cannot be met: the fastest time is {fastest.time:.1f} s")


def missed_windows(plan: Plan, windows: Windows) -> dict[float, float]:
    """The seconds by which a plan is late or (negative) early, by the position of each window."""
    errors = ((window.position, window.error(plan.time_at(window.position))) for window in windows)
    return {position: error for position, error in errors if abs(error) > _LATE}


def best_plan(
    haul: Haul,
    tables: Tables,
    state: State,
    time: float,
    mass: float | None = None,
    windows: Windows = (),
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
        plans, key=lambda p: (sum(map(abs, missed_windows(p, windows).values())) // 0.1, p.cost)
    )
    if strict and (missed := missed_windows(best, windows)):
        how = {at: f"{abs(by):.1f} s {'late' if by > 0 else 'early'}" for at, by in missed.items()}
        each = ", and ".join(f"{at - haul.start:g} m is passed {how[at]}" for at in missed)
        raise CannotMeetError(f"the windows cannot all be kept with the stop: at best, {each}")
    return best
