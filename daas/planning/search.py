"""The search for a plan's phases: name them from the table, refine, and change them where it pays."""

import math
from collections.abc import Sequence

import numpy as np

from daas.planning.arcs import SEED
from daas.planning.changes import Change, changes_of
from daas.planning.driving import GOAL, Start
from daas.planning.haul import CRAWL, Window
from daas.planning.newton import ON_TIME
from daas.planning.recipe import overlaid, recipe_of
from daas.planning.refining import NO_SEEDS, Candidate, Refiner
from daas.planning.rollout import roll_out
from daas.planning.table import Table
from daas.planning.taut_string import prices_through

Goal = tuple[float, float, float, float, float]  # the first fields of GOAL

_STEPS = 30  # of one refinement, at most
_LANDING_STEPS = 4  # and the most that are left to it when all effort is spent
_CALM = 4.0  # further charges for a phase, for each second of tolerance; half a second under way
_TRIALS = 40  # of each of the two stages of a search, at most
# In charges for a phase: what it may cost to be rid of a short one, and of one that a bound ends.
_SHORT, _SHORT_AT_A_BOUND = 300, 5


class Searcher:
    """One re-solve: a start, the goals, and the `passes` over the haul that it may still make."""

    def __init__(
        self,
        refiner: Refiner,
        start: tuple[float, float, float],
        goals: list[Goal],
        under_way: int,
        tolerance: float,
        passes: float,
    ) -> None:
        self._refiner, self._course, self._start, self._goals = (
            refiner,
            refiner.course,
            start,
            goals,
        )
        self._under_way, self._tolerance, self.passes = under_way, tolerance + 10 * ON_TIME, passes
        # Whoever is content with a time to within a tolerance wants no phase for a trifle either.
        self._precision = ON_TIME + tolerance / 100
        self._charge = refiner.course.charge * (1 + _CALM * max(tolerance, (under_way >= 0) / 2))

    def refine(
        self,
        recipe: np.ndarray,
        prices: Sequence[float],
        thorough: bool = True,
        seeds: np.ndarray = NO_SEEDS,
        give_up: float = math.inf,
    ) -> Candidate:
        """From a first guess of the prices, which lacks those of windows that have been passed."""
        count = len(self._goals)
        prices = [prices[0]] * (count - len(prices)) + [*prices[-count:]]
        goals = [
            (*goal, price, 0, 0, 0, 0) for goal, price in zip(self._goals, prices, strict=True)
        ]
        steps = int(min(max(self.passes, _LANDING_STEPS), _STEPS))
        request = (
            *self._start,
            math.inf,
            self._under_way,
            steps,
            thorough,
            self._precision,
            give_up,
        )
        found = self._refiner(recipe, np.array(goals, GOAL), seeds, request)
        self.passes -= found.steps + 1 + thorough
        return found

    def follow(
        self, recipe: np.ndarray, cap: float = math.inf, thorough: bool = False
    ) -> Candidate:
        """A recipe just as it is, and no faster than a cap."""
        goals = np.array([(*goal, 0, 0, 0, 0, 0) for goal in self._goals], GOAL)
        self.passes -= 0.5
        return self._refiner(
            recipe, goals, NO_SEEDS, (*self._start, cap, self._under_way, 0, thorough, 0.0, 0.0)
        )

    def flat_out(self, cap: float = math.inf, thorough: bool = False) -> Candidate:
        return self.follow(recipe_of([(0.0, self._course.strongest, 1.0)]), cap, thorough)

    def cruise(self) -> Candidate:
        """Flat out, up to the one speed that arrives on time, but never a crawl."""

        def lateness(pace: float) -> float:
            return float(self.flat_out(1 / pace).goals[-1]["time"] - self._goals[-1][2])

        fast = 1 / max(float(self._course.nodes["limit"].max()), self._start[1])
        slow = pace = 1 / CRAWL
        if (early := lateness(fast)) > -ON_TIME:
            return self.flat_out(thorough=True)
        late = lateness(slow)
        for attempt in range(60 if late > 0 else 0):
            # Every third guess halves the bracket, lest a corner hold the secant up.
            pace = fast + (slow - fast) * (0.5 if attempt % 3 == 2 else early / (early - late))
            if abs(error := lateness(pace)) < ON_TIME:
                break
            slow, late, fast, early = (
                (pace, error, fast, early) if error > 0 else (slow, late, pace, error)
            )
        return self.flat_out(1 / pace, thorough=True)

    def named_by(self, table: Table, price: float) -> Candidate:
        """The table's phases at the prices of the taut string, for which `price` is a first guess."""
        course, start, recipe = (
            self._course,
            Start(*self._start, math.inf),
            self._refiner.work.recipes[1],
        )
        windows, prices = [Window(*goal[:3]) for goal in self._goals], table.prices.tolist()
        positions = np.array([window.position for window in windows])

        def rolled_out(knots: list[int]) -> tuple[int, list[float]]:
            times = np.empty(len(knots))
            self.passes -= 1
            return roll_out(
                course, table, start, positions, np.array(knots), recipe, times
            ), times.tolist()

        last = len(prices) - 1
        guess = min(sum(known < price for known in prices), last)
        found = prices_through(
            windows, last + 1, guess, lambda knot: rolled_out([knot] * len(windows))[1]
        )
        knots = [min(max(round(knot), 0), last) for knot in found]
        return self.refine(recipe[: rolled_out(knots)[0]], [prices[knot] for knot in knots])

    def is_punctual(self, found: Candidate) -> bool:
        return found.error <= self._tolerance and found.cost < math.inf

    def is_better(self, new: Candidate, old: Candidate, strict: bool = True) -> bool:
        """Punctuality comes first, but within the tolerance it is not worth another phase."""
        if not (new.cost < math.inf and old.cost < math.inf):
            return new.cost < math.inf
        worthwhile = max(self._tolerance / 2 * (new.charges > old.charges), 10 * ON_TIME)
        if max(new.error, old.error) > self._tolerance and abs(new.miss - old.miss) > worthwhile:
            return new.miss < old.miss
        charges = new.charges - old.charges
        if strict:
            charges += _SHORT * (new.shorts - old.shorts)
            charges += _SHORT_AT_A_BOUND * (new.bounded_shorts - old.bounded_shorts)
        dearer, was_later = new.cost - old.cost + charges * self._charge, 0.0
        if new.profile[0]["mode"] != self._under_way == old.profile[0]["mode"]:
            dearer += self._tolerance * min(
                abs(new.goals[-1]["price"]), abs(old.goals[-1]["price"])
            )
        # What is left of the errors is valued at the lower of the two prices.
        for one, other in zip(new.goals.tolist(), old.goals.tolist(), strict=True):
            window, (price, time), (old_price, old_time) = Window(*one[:3]), one[5:7], other[5:7]
            later = window.error(time) - window.error(old_time)
            dearer, was_later = dearer + (later - was_later) * min(price, old_price, key=abs), later
        return dearer < 0

    def better(self, new: Candidate, old: Candidate | None) -> Candidate:
        return new if old is None or (new is not old and self.is_better(new, old)) else old

    def improved(self, first: Candidate) -> Candidate:
        """Add and remove arcs while that pays, and then be rid of short phases."""
        return self.better(self._changed(self._changed(first, False), True), first)

    def _changed(self, first: Candidate, mending: bool) -> Candidate:
        tried: set[object] = set()
        best, together, changes = first, len(first.arcs), None
        for _ in range(_TRIALS):
            sound = best.shorts + best.bounded_shorts == 0 and best is first
            if self.passes <= 0 or (mending and sound):
                break
            changes = changes or [
                *changes_of(self._course, best.arcs, self._under_way, self._charge, mending)
            ]
            if not (
                batch := _apart([change for change in changes if change.key not in tried], together)
            ):
                break
            recipe = overlaid(best.recipe, (o for change in batch for o in change.overlays))
            seeds = np.array([change.seed for change in batch if change.seed], SEED)
            give_up = max(best.error, self._tolerance) + 0.1
            trial = self.refine(recipe, best.goals["price"].tolist(), True, seeds, give_up)
            if self.is_better(trial, best, mending):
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
