"""The re-solve: search the price of time, and keep the best of the recipes that it gives."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import kernel, macro, subroutine
from daas.planning.course import BRAKING, HOLDING, Course
from daas.planning.drivable import (
    ROUNDS,
    Review,
    absorb_touches,
    is_better,
    launch,
    lenient,
    mend,
    punctual,
    review,
    settle,
)
from daas.planning.driving import Run, drive, record
from daas.planning.knobs import end_of
from daas.planning.landing import Goal, land_cap, polish, softest, total
from daas.planning.plan import Energy, Search, account
from daas.planning.prices import UNIT_KNOT, rank_of
from daas.planning.recipe import copy, entries, outline, tidy, write
from daas.planning.relanding import NO_SEARCH, land_again, search_from
from daas.planning.rollout import roll_out
from daas.planning.table import Table
from daas.planning.trading import dawdle
from daas.planning.variation import vary

BEST, _LATE, _EARLY, _TRIAL, _SPARE = range(5)  # rows of the working recipes
RECIPES = _SPARE + 2
_CHATTER = 8  # a rollout with more entries is thinned out before the costly work begins
_ROUNDS_IN_SERVICE = 2  # of the search for the price: the next cycles carry it on
_ROUGH = 10  # charges by which a simpler rollout may be dearer, before it is refined


class Work(NamedTuple):
    """Memory for one haul's re-solves, so that they allocate nothing."""

    marks: np.ndarray
    profile: np.ndarray
    origins: np.ndarray
    recipes: np.ndarray


class Answer(NamedTuple):
    points: int  # of the profile
    entries: int  # of the best recipe
    price: float
    energy: Energy
    search: Search


@macro
def _begin(course: Course, work: Work, position: float, speed: float, stored: float) -> Run:
    first = max(int(np.searchsorted(course.nodes["position"], position, side="right")) - 1, 0)
    start = work.marks[first]
    start["speed"], start["stored"], start["time"], start["cost"] = speed, stored, 0.0, 0.0
    return Run(course, first, position, work.marks, work.profile, work.origins)


@subroutine
def _finish(run: Run, recipe: np.ndarray, price: float, search: Search) -> Answer:
    _, points = record(run, recipe)
    absorb_touches(run, points)
    energy = account(run.course.train, run.profile[:points])
    return Answer(points, entries(recipe), price, energy, search)


@subroutine
def _refine(run: Run, recipes: np.ndarray, row: int, price: float, goal: Goal) -> Review:
    """Turn a rollout into a plan that can be driven, on time."""
    recipe = recipes[row]
    launch(run, recipe)
    drive(run, recipe)
    if entries(recipe) > _CHATTER:
        vary(run, recipe, recipes[_SPARE], price, False)
    found = settle(run, recipe, price, goal, ROUNDS)
    trial = recipes[_SPARE + 1]
    for _ in range(2 if recipe[0]["cap"] == math.inf else 0):
        copy(recipe, trial)
        drive(run, trial)
        if not vary(run, trial, recipes[_SPARE], found.price, True):
            break
        varied = settle(run, trial, found.price, goal, ROUNDS)
        if not is_better(lenient(run, varied), lenient(run, found), goal):
            break
        copy(trial, recipe)
        found = varied
    return mend(run, recipe, recipes[_SPARE:], found, goal)


@macro
def _keep_better(recipes: np.ndarray, row: int, new: Review, best: Review, goal: Goal) -> Review:
    if best.phases >= 0 and not is_better(new, best, goal):
        return best
    copy(recipes[row], recipes[BEST])
    return new


@macro
def _nearest(run: Run, table: Table, price: float) -> int:
    train, prices, knot = run.course.train, table.prices, 0
    while knot < len(prices) - 2 and prices[knot + 1] < price:
        knot += 1
    between = (rank_of(train, prices[knot]) + rank_of(train, prices[knot + 1])) / 2
    return knot + int(rank_of(train, price) > between)


@macro
def _promises(run: Run, trial: np.ndarray, price: float, recipe: np.ndarray, found: Review) -> bool:
    """Whether a rollout is worth refining: as it is, it is cheaper than a recipe, or simpler."""
    if outline(trial) == outline(recipe):
        return False
    rough = _ROUGH * run.course.charge if outline(trial)[0] < outline(recipe)[0] else 0.0
    # What the recipe would gain, were it made for this price.
    suited = softest(recipe)[2] * (price - found.price) ** 2 / 2
    return total(drive(run, trial), price) < found.cost + price * found.time - suited + rough


@subroutine
def _bracket(
    run: Run, table: Table, recipes: np.ndarray, best: Review, goal: Goal
) -> tuple[int, int]:
    """Neighbouring prices of the table whose rollouts are late and early. Either may be off it."""
    knot, stride = _nearest(run, table, best.price), 1 if best.phases >= 0 else 4
    late, early = -1, len(table.prices)
    while early - late > 1:
        is_late = roll_out(run, table, knot, recipes[_TRIAL]) > goal.time
        copy(recipes[_TRIAL], recipes[_LATE if is_late else _EARLY])
        late, early = (knot, early) if is_late else (late, knot)
        if late >= 0 and early < len(table.prices):
            knot = (late + early) // 2
        else:
            knot = min(max(knot + (stride if is_late else -stride), 0), early - 1)
            stride *= 2
    return late, early


@subroutine
def _consult(run: Run, table: Table, recipes: np.ndarray, best: Review, goal: Goal) -> Review:
    """See what the table says at the best plan's price. Without a plan on time, find it first."""
    known = punctual(best, goal) and recipes[BEST, 0]["cap"] == math.inf  # a cap has no price
    if not known:
        late, early = _bracket(run, table, recipes, best, goal)
        for row, knot in ((_EARLY, early), (_LATE, late)):
            if 0 <= knot < len(table.prices):
                found = _refine(run, recipes, row, table.prices[knot], goal)
                best = _keep_better(recipes, row, found, best, goal)
        if late < UNIT_KNOT:  # with time to waste, rollouts waste it in ways that are hard to undo
            for control in (HOLDING, BRAKING):
                roll_out(run, table, UNIT_KNOT, recipes[_TRIAL])
                launch(run, recipes[_TRIAL])
                price = dawdle(run, recipes[_TRIAL], control, goal)
                found = review(run, recipes[_TRIAL], price, goal, run.position)
                best = _keep_better(recipes, _TRIAL, found, best, goal)
        if late <= _nearest(run, table, best.price) <= early:
            return best
    knot = _nearest(run, table, best.price)
    roll_out(run, table, knot, recipes[_TRIAL])
    if known and not _promises(run, recipes[_TRIAL], table.prices[knot], recipes[BEST], best):
        return best
    return _keep_better(
        recipes, _TRIAL, _refine(run, recipes, _TRIAL, best.price, goal), best, goal
    )


@macro
def _flat_out(run: Run, recipe: np.ndarray, lead: float) -> float:
    write(recipe, 0, run.course.strongest, math.inf)
    recipe[0]["lead"] = lead
    return drive(run, recipe).time


@macro
def _take_up(run: Run, previous: np.ndarray, recipe: np.ndarray, goal: Goal) -> None:
    copy(previous, recipe)
    tidy(recipe, run.position, end_of(run))
    if goal.under_way >= 0:
        recipe[0]["least"] = 0.0  # what is left of it may be short


@kernel
def resolve(
    course: Course,
    table: Table,
    work: Work,
    start: tuple[float, float, float],
    goal: Goal,
    previous: np.ndarray,
    price: float,
    last: Search,
    fall_back: bool,
) -> Answer:
    """The best of: the previous recipe landed anew, what the table says, and a plain cruise.

    While the `last` search stands, the previous recipe is only landed. An empty recipe or table
    is passed over. The cruise is tried only if `fall_back` is set and the others are not on time;
    it ends flat-out when nothing is fast enough.
    """
    run, recipes = _begin(course, work, *start), work.recipes
    best = Review(price, 0.0, 0.0, 0.0, -1, -1, 0.0, 0.0, 0.0)
    if len(previous):
        _take_up(run, previous, recipes[BEST], goal)
        last = land_again(run, recipes[BEST], goal, last)
        if run.position < last.until:
            return _finish(run, recipes[BEST], price, last)
        _take_up(run, previous, recipes[BEST], goal)
        rounds = _ROUNDS_IN_SERVICE if goal.under_way >= 0 else ROUNDS
        best = settle(run, recipes[BEST], max(price, goal.lowest_price), goal, rounds)
        best = mend(run, recipes[BEST], recipes[_SPARE:], best, goal)
    if table.values.size and (
        punctual(best, goal) or _flat_out(run, recipes[_TRIAL], 0.0) < goal.time
    ):
        best = _consult(run, table, recipes, best, goal)
    if fall_back and not (punctual(best, goal) and best.short_entry < 0):
        cruise = recipes[_TRIAL]
        for lead in range(2 if table.values.size else 1):
            _flat_out(run, cruise, float(lead))
            land_cap(run, cruise, goal.time)
            price = goal.highest_price if cruise[0]["cap"] == math.inf else best.price
            found = review(run, cruise, price, goal, run.position)
            best = _keep_better(recipes, _TRIAL, found, best, goal)
    return _finish(run, recipes[BEST], best.price, search_from(run, best.time - goal.time))


@kernel
def at_price(
    course: Course, table: Table, work: Work, start: tuple[float, float, float], price: float
) -> Answer:
    """The least `cost + price·time`, whenever that arrives."""
    run, recipe = _begin(course, work, *start), work.recipes[BEST]
    roll_out(run, table, _nearest(run, table, price), recipe)
    drive(run, recipe)
    for _ in range(4):
        polish(run, recipe, price, 0, len(recipe))
        tidy(recipe, run.position, end_of(run))
        vary(run, recipe, work.recipes[_SPARE], price, True)
    return _finish(run, recipe, price, NO_SEARCH)


@kernel
def follow(
    course: Course, work: Work, start: tuple[float, float, float], recipe: np.ndarray
) -> Answer:
    """A recipe just as it is."""
    copy(recipe, work.recipes[BEST])
    return _finish(_begin(course, work, *start), work.recipes[BEST], 0.0, NO_SEARCH)
