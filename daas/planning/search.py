"""The search for a plan's phases: name them from the table, refine, and change them where it pays."""

import math
from collections.abc import Sequence

import numpy as np

from daas.planning.arcs import SEED
from daas.planning.changes import Change, changes_of
from daas.planning.course import Course
from daas.planning.driving import Start, step_at
from daas.planning.haul import CRAWL, Window
from daas.planning.newton import ON_TIME, Work
from daas.planning.recipe import overlaid, recipe_of
from daas.planning.refining import NO_SEEDS, Candidate, refined
from daas.planning.rollout import roll_out
from daas.planning.table import Table
from daas.planning.taut_string import prices_through

_DRIVES = 30  # of one refinement, at most
_TRIALS = 40  # of each of the two stages of a search, at most
# In charges for a phase: what it may cost to be rid of a short one, and of one that a bound ends.
_SHORT, _SHORT_AT_A_BOUND = 300, 5


class Searcher:
    """One re-solve: a start, the goals, and a number of drives that it may take."""

    def __init__(
        self,
        course: Course,
        work: Work,
        start: tuple[float, float, float],
        goals: np.ndarray,
        under_way: int,
        tolerance: float,
        drives: float,
    ) -> None:
        self._course, self._work, self._start, self._goals = course, work, start, goals
        self._under_way, self._tolerance, self.drives = under_way, tolerance + 10 * ON_TIME, drives

    def refine(
        self,
        recipe: np.ndarray,
        prices: Sequence[float] | np.ndarray | None = None,
        seeds: np.ndarray = NO_SEEDS,
        thorough: bool = True,
        give_up: float = math.inf,
    ) -> Candidate:
        goals = self._goals.copy()
        if prices is not None:
            goals["price"] = prices
        asked = (self._under_way, int(min(max(self.drives, 4), _DRIVES)), thorough, give_up)
        found = refined(
            self._course, self._work, (*self._start, math.inf), recipe, goals, seeds, asked
        )
        self.drives -= found.drives + thorough
        return found

    def follow(
        self, recipe: np.ndarray, cap: float = math.inf, thorough: bool = False
    ) -> Candidate:
        """A recipe just as it is, and no faster than a cap."""
        state, asked = (*self._start, cap), (self._under_way, 0, thorough, math.inf)
        return refined(self._course, self._work, state, recipe, self._goals.copy(), NO_SEEDS, asked)

    def flat_out(self, cap: float = math.inf, thorough: bool = False) -> Candidate:
        return self.follow(recipe_of([(0.0, self._course.strongest, 1.0)]), cap, thorough)

    def cruising_speed(self) -> float:
        """The cap under which the flat-out run arrives on time, but never a crawl."""
        due = self._goals[-1]["latest"]

        def lateness(pace: float) -> float:
            return float(self.flat_out(1 / pace).goals[-1]["time"] - due)

        fast = 1 / max(float(self._course.nodes["limit"].max()), self._start[1])
        slow = pace = 1 / CRAWL
        early = lateness(fast)
        if early > -ON_TIME:
            return math.inf
        late = lateness(slow)
        for attempt in range(60 if late > 0 else 0):
            # Every third guess halves the bracket, lest a corner hold the secant up.
            pace = fast + (slow - fast) * (0.5 if attempt % 3 == 2 else early / (early - late))
            if abs(error := lateness(pace)) < ON_TIME:
                break
            slow, late, fast, early = (
                (pace, error, fast, early) if error > 0 else (slow, late, pace, error)
            )
        return 1 / pace

    def named_by(self, table: Table, price: float) -> Candidate:
        """The table's phases at the prices of the taut string, for which `price` is a first guess."""
        course, start, recipe = self._course, Start(*self._start, math.inf), self._work.recipes[1]
        windows = [Window(*row) for row in self._goals[["position", "earliest", "latest"]].tolist()]
        positions = course.nodes["position"]
        first = max(int(positions.searchsorted(start.position, "right")) - 1, 0)
        knots, times = np.empty(len(positions), np.int64), np.empty(len(positions))
        ahead, at = np.append(start.position, positions[first + 1 :]), self._goals["position"]

        def times_at(knot: int) -> list[float]:
            knots.fill(knot)
            roll_out(course, table, start, knots, recipe, times)
            self.drives -= 2
            return list(np.interp(at, ahead, times[first:]).tolist())

        count = len(table.prices)
        guess = min(int(table.prices.searchsorted(price)), count - 1)
        found = np.clip(prices_through(windows, count, guess, times_at), 0, count - 1)
        knots[:] = found.round()[np.minimum(at.searchsorted(positions, "right"), len(at) - 1)]
        entries = roll_out(course, table, start, knots, recipe, times)
        return self.refine(recipe[:entries].copy(), np.interp(found, range(count), table.prices))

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
        dearer = new.cost - old.cost + charges * self._course.charge
        # What is left of the errors is valued at the lower of the two prices.
        was = 0.0
        for one, other in zip(new.goals.tolist(), old.goals.tolist(), strict=True):
            earliest, latest = one[1:3]
            later = (one[6] - min(max(one[6], earliest), latest)) - (
                other[6] - min(max(other[6], earliest), latest)
            )
            dearer, was = dearer + (later - was) * min(one[5], other[5], key=abs), later
        return dearer < 0

    def better(self, new: Candidate, old: Candidate | None) -> Candidate:
        return new if old is None or self.is_better(new, old) else old

    def improved(self, first: Candidate) -> Candidate:
        """Add and remove arcs while that pays, and then be rid of short phases."""
        return self.better(self._changed(self._changed(first, False), True), first)

    def _changed(self, best: Candidate, mending: bool) -> Candidate:
        tried, together = set(), len(best.arcs)
        for _ in range(_TRIALS):
            if mending and best.shorts + best.bounded_shorts == 0:
                break
            changes = changes_of(self._course, best.arcs, self._under_way, mending)
            batch = _apart([change for change in changes if change.key not in tried], together)
            if not batch or (self.drives <= 0 and not (mending and not tried)):
                break
            recipe = overlaid(best.recipe, (o for change in batch for o in change.overlays))
            seeds = np.array([change.seed for change in batch if change.seed], SEED)
            trial = self.refine(
                recipe, best.goals["price"], seeds, give_up=max(best.error, self._tolerance) + 0.1
            )
            if self.is_better(trial, best, mending):
                best = trial
            elif len(batch) > 1:
                together = len(batch) // 2
                continue
            tried |= {change.key for change in batch}
        return best


def _apart(changes: list[Change], most: int) -> list[Change]:
    """The most promising changes that leave an arc between them, in running order."""
    chosen: dict[int, Change] = {}
    for change in sorted(changes, key=lambda change: -change.gain):
        if len(chosen) < most and not any(change.arc + near in chosen for near in range(-2, 3)):
            chosen[change.arc] = change
    return [chosen[arc] for arc in sorted(chosen)]
