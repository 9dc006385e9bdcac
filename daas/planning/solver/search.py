"""The search for a plan's phases: name them from the table, refine, and change them if it pays."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from daas.planning.haul import CRAWL, Window
from daas.planning.recipe import overlaid, recipe_of
from daas.planning.solver.arcs import SEED
from daas.planning.solver.changes import Change, changes_of
from daas.planning.solver.driving import GOAL
from daas.planning.solver.newton import ON_TIME
from daas.planning.solver.refining import NO_SEEDS, Candidate, Refiner
from daas.planning.solver.rollout import State, roll_out
from daas.planning.solver.taut_string import knots_through
from daas.planning.table import Table

_STEPS, _LANDING_STEPS = 30, 4  # of one refinement at most, and when all effort is spent
_TRIALS = 40  # of each of the two stages of a search, at most
_TRIFLE = 5e-5  # of the cost: a smaller gain is not worth a trial over the whole haul
_STALLING = 1e4  # s late, that a run which stalls counts as
_CALM = 4.0  # further charges for a phase, for each second of tolerance; half a second under way


class Searcher:
    """One re-solve: a start, the goals, and the `passes` over the haul that it may still make."""

    def __init__(
        self, refiner: Refiner, start: State, goals: Sequence[tuple[float, ...]], under_way: int
    ) -> None:
        self._refiner, self._start, self._goals, self._under_way = refiner, start, goals, under_way
        self.tolerance, self.passes = 0.0, math.inf

    def refine(
        self,
        recipe: np.ndarray,
        prices: Sequence[float],
        thorough: bool = True,
        seeds: np.ndarray = NO_SEEDS,
        give_up: float = math.inf,
        cap: float = math.inf,
    ) -> Candidate:
        """From a guess of the last so many prices. With none, the recipe is only driven."""
        steps = int(min(max(self.passes, _LANDING_STEPS), _STEPS)) if prices else 0
        goals: list[tuple[float, ...]] = []
        known = [*prices] or [0.0]
        for goal in self._goals[::-1]:
            goals.insert(0, (*goal, known.pop() if known[1:] else known[0], 0.0, 0.0, 0.0, 0.0))
        effort = (steps, thorough, ON_TIME + self.tolerance / 100, give_up, cap)
        found = self._refiner(
            recipe, np.array(goals, GOAL), seeds, (*self._start, self._under_way, *effort)
        )
        self.passes -= found.steps + 0.5 + thorough
        return found

    def flat_out(self, cap: float = math.inf, thorough: bool = False) -> Candidate:
        return self.refine(
            recipe_of([(0.0, self._refiner.course.strongest, 1.0)]), (), thorough, cap=cap
        )

    def cruise(self) -> Candidate:
        """Flat out, up to the one speed that arrives on time, but never a crawl."""

        def lateness(pace: float) -> float:
            run = self.flat_out(1 / pace)
            return run.goals[-1][6] - self._goals[-1][2] + _STALLING * (run.cost == math.inf)

        fast = 1 / max(float(self._refiner.course.nodes["limit"].max()), self._start[1])
        if (early := lateness(fast)) > -ON_TIME:
            return self.flat_out(thorough=True)
        late = lateness(slow := 1 / CRAWL)
        for attempt in range(60 if late > 0 else 0):
            # Every third guess halves the bracket, lest a corner hold the secant up.
            pace = fast + (slow - fast) * (0.5 if attempt % 3 == 2 else early / (early - late))
            if abs(error := lateness(pace)) < ON_TIME:
                return self.flat_out(1 / pace, thorough=True)
            slow, late = (pace, error) if error > 0 else (slow, late)
            fast, early = (fast, early) if error > 0 else (pace, error)
        return self.flat_out(1 / (fast if late > 0 else slow), thorough=True)  # any slower stalls

    def named_by(self, table: Table, guess: float) -> Candidate:
        """The table's phases at the prices of the taut string, from a guess of those."""
        stretches, prices = np.array(self._goals)[:, :3].copy(), table.prices.tolist()
        del prices[bisect_left(prices, self._goals[-1][4]) + 1 :]  # no more is paid for a second
        course, recipe = self._refiner.course, self._refiner.work.recipes[1]

        def rolled_out(knots: int | list[int]) -> tuple[int, list[float]]:
            stretches[:, 1], self.passes = knots, self.passes - 0.5
            return roll_out(course, table, self._start, stretches, recipe), stretches[:, 2].tolist()

        bounds, first = [goal[1:3] for goal in self._goals], bisect_left(prices[:-1], guess)
        knots = knots_through(bounds, len(prices), first, lambda knot: rolled_out(knot)[1])
        return self.refine(recipe[: rolled_out(knots)[0]], [prices[knot] for knot in knots])

    def for_the_stop(self, found: Candidate) -> Candidate:
        """Where windows are missed, settle for their times as found, and land the stop on time."""
        found = self.better(self.refine(found.recipe, found.prices), found)
        if (late := found.goals[-1][6] - self._goals[-1][2]) < self.tolerance + 10 * ON_TIME:
            return found
        eased = [(g[0], min(g[1], g[6] - late), max(g[2], g[6]), *g[3:5]) for g in found.goals[:-1]]
        again = Searcher(self._refiner, self._start, [*eased, self._goals[-1]], self._under_way)
        again.passes = self.passes
        landed = again.refine(found.recipe, found.prices, thorough=False)
        return landed._replace(error=found.error) if again.is_punctual(landed) else found

    def is_punctual(self, found: Candidate) -> bool:
        return found.error <= self.tolerance + 10 * ON_TIME and found.cost < math.inf

    @property
    def _charge(self) -> float:
        """Whoever is content with a time to within a tolerance wants no phase for a trifle."""
        calm = max(self.tolerance, (self._under_way >= 0) / 2)
        return self._refiner.course.charge * (1 + _CALM * calm)

    def better(self, new: Candidate, old: Candidate | None, strict: bool = True) -> Candidate:
        """Punctuality comes first, but within the tolerance it is not worth another phase."""
        if old is None or new is old or not (new.cost < math.inf and old.cost < math.inf):
            return new if old is None or new.cost < math.inf else old
        worthwhile = max(self.tolerance / 2 * (new.charges > old.charges), 10 * ON_TIME)
        if abs(new.miss - old.miss) > worthwhile and not all(map(self.is_punctual, (new, old))):
            return new if new.miss < old.miss else old
        charges = new.charges - old.charges + strict * (new.shorts - old.shorts)
        dearer, was_later, price = new.cost - old.cost + charges * self._charge, 0.0, 0.0
        for one, other in zip(new.goals, old.goals, strict=True):  # errors at the lower price
            window, price = Window(*one[:3]), min(one[5], other[5], key=abs)
            later = window.error(one[6]) - window.error(other[6])
            dearer, was_later = dearer + (later - was_later) * price, later
        if new.profile[0]["mode"] != self._under_way == old.profile[0]["mode"]:
            dearer += self.tolerance * abs(price)
        return new if dearer < 0 else old

    def improved(self, first: Candidate) -> Candidate:
        """Add and remove arcs while that pays, and then be rid of short phases."""
        best = self._changed(first, mending=False)
        return self.better(self._changed(best, mending=True) if best.shorts else best, first)

    def _changed(self, best: Candidate, mending: bool) -> Candidate:
        tried, together, changes = set[object](), len(best.profile), None
        for _ in range(_TRIALS):
            if self.passes <= 0 or best.arcs is None:
                break
            course, charge = self._refiner.course, self._charge
            changes = changes or [*changes_of(course, best.arcs, self._under_way, charge, mending)]
            if not (batch := _apart([c for c in changes if c.key not in tried], together)):
                break
            if not mending and sum(change.gain for change in batch) < _TRIFLE * best.cost:
                break
            recipe = overlaid(best.recipe, (over for change in batch for over in change.overlays))
            seeds = np.array([change.seed for change in batch if change.seed], SEED)
            give_up = max(best.error, self.tolerance) + 0.1
            trial = self.refine(recipe, best.prices, True, seeds, give_up)
            if self.better(trial, best, mending) is trial:
                best, changes = trial, None
            elif len(batch) > 1:
                together = len(batch) // 2
                continue
            tried |= {change.key for change in batch}
        return best


def _apart(changes: list[Change], most: int) -> list[Change]:
    """The most promising changes that leave two arcs between them, in running order."""
    chosen: dict[int, Change] = {}
    for change in sorted(changes, key=lambda change: -change.gain):
        if len(chosen) < most and not any(change.arc + near in chosen for near in range(-2, 3)):
            chosen[change.arc] = change
    return [chosen[arc] for arc in sorted(chosen)]
