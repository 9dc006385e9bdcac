"""The re-solve: search the price of time, and keep the best of the recipes that it gives."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import kernel, macro, subroutine
from daas.planning.course import Course
from daas.planning.drivable import Review, absorb_touches, is_better, mend, review, settle, simplify
from daas.planning.driving import Run, drive, record
from daas.planning.landing import ON_TIME, Goal, end_of, land_cap, polish
from daas.planning.plan import Energy, account
from daas.planning.recipe import copy, entries, same_controls, tidy, write
from daas.planning.rollout import roll_out
from daas.planning.table import Table

BEST, _LATE, _EARLY, _TRIAL, _SPARE = range(5)  # rows of the working recipes
RECIPES = _SPARE + 2
_NEAR = 1.1  # the table gives much the same phases for prices within this ratio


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


@macro
def _begin(course: Course, work: Work, position: float, speed: float, stored: float) -> Run:
    first = max(int(np.searchsorted(course.nodes["position"], position, side="right")) - 1, 0)
    start = work.marks[first]
    start["speed"], start["stored"], start["time"], start["cost"] = speed, stored, 0.0, 0.0
    return Run(course, first, position, work.marks, work.profile, work.origins)


@subroutine
def _finish(run: Run, recipe: np.ndarray, price: float) -> Answer:
    _, points = record(run, recipe)
    absorb_touches(run, points)
    return Answer(points, entries(recipe), price, account(run.course.train, run.profile[:points]))


@subroutine
def _refine(run: Run, recipes: np.ndarray, row: int, price: float, goal: Goal) -> Review:
    """Turn a rollout into a plan that can be driven, on time."""
    recipe = recipes[row]
    found = settle(run, recipe, price, goal)
    count = entries(recipe)
    if count > 1 and recipe[0]["cap"] == math.inf:
        trial = recipes[_SPARE + 1]
        copy(recipe, trial)
        simplify(run, trial, recipes[_SPARE], found.price)
        if entries(trial) < count:
            simpler = settle(run, trial, found.price, goal)
            if is_better(simpler, found, goal):
                copy(trial, recipe)
                found = simpler
    return mend(run, recipe, recipes[_SPARE:], found, goal)


@macro
def _keep_better(recipes: np.ndarray, row: int, new: Review, best: Review, goal: Goal) -> Review:
    if best.phases >= 0 and not is_better(new, best, goal):
        return best
    copy(recipes[row], recipes[BEST])
    return new


@macro
def _punctual(found: Review, goal: Goal) -> bool:
    return found.phases >= 0 and abs(found.time - goal.time) <= goal.tolerance + 10 * ON_TIME


@subroutine
def _consult(run: Run, table: Table, recipes: np.ndarray, best: Review, goal: Goal) -> Review:
    """Bracket the price between a late and an early rollout, and refine both."""
    price = min(max(best.price, goal.lowest_price), goal.highest_price)
    cheap, dear, stride = 0.0, math.inf, _NEAR if best.phases >= 0 else 2.0
    for turn in range(24):
        late = roll_out(run, table, price, recipes[_TRIAL]) > goal.time
        if turn == 0 and _punctual(best, goal):  # the usual cycle: the price is known already
            if same_controls(recipes[_TRIAL], recipes[BEST]):
                return best
            return _keep_better(
                recipes, _TRIAL, _refine(run, recipes, _TRIAL, price, goal), best, goal
            )
        copy(recipes[_TRIAL], recipes[_LATE if late else _EARLY])
        cheap, dear = (price, dear) if late else (cheap, price)
        if dear <= _NEAR * cheap or cheap >= goal.highest_price or dear <= goal.lowest_price:
            break
        if cheap > 0 and dear < math.inf:
            price = math.sqrt(cheap * dear)
        else:
            price, stride = price * stride if late else price / stride, stride**2
            price = min(max(price, goal.lowest_price), goal.highest_price)
    both = cheap > 0 and dear < math.inf and not same_controls(recipes[_LATE], recipes[_EARLY])
    if dear < math.inf:
        best = _keep_better(recipes, _EARLY, _refine(run, recipes, _EARLY, dear, goal), best, goal)
    if both or dear == math.inf:
        best = _keep_better(recipes, _LATE, _refine(run, recipes, _LATE, cheap, goal), best, goal)
    return best


@kernel
def resolve(
    course: Course,
    table: Table,
    work: Work,
    start: tuple[float, float, float],
    goal: Goal,
    previous: np.ndarray,
    price: float,
    fall_back: bool,
) -> Answer:
    """The best of: the previous recipe landed anew, what the table says, and a plain cruise.

    An empty recipe or table is passed over. The cruise is tried only if `fall_back` is set and
    the others are not on time; it ends flat-out when nothing is fast enough.
    """
    run, recipes = _begin(course, work, *start), work.recipes
    best = Review(price, 0.0, 0.0, 0.0, -1, -1, 0.0, 0.0, 0.0)
    if len(previous):
        copy(previous, recipes[BEST])
        tidy(recipes[BEST], run.position, end_of(run))
        best = settle(run, recipes[BEST], max(price, goal.lowest_price), goal)
        best = mend(run, recipes[BEST], recipes[_SPARE:], best, goal)
    if table.values.size:
        best = _consult(run, table, recipes, best, goal)
    if fall_back and not (_punctual(best, goal) and best.short_entry < 0):
        cruise = recipes[_TRIAL]
        write(cruise, 0, course.strongest, math.inf)
        land_cap(run, cruise, goal.time)
        price = goal.highest_price if cruise[0]["cap"] == math.inf else best.price
        best = _keep_better(
            recipes, _TRIAL, review(run, cruise, price, goal, run.position), best, goal
        )
    return _finish(run, recipes[BEST], best.price)


@kernel
def at_price(
    course: Course, table: Table, work: Work, start: tuple[float, float, float], price: float
) -> Answer:
    """The least `cost + price·time`, whenever that arrives."""
    run, recipe = _begin(course, work, *start), work.recipes[BEST]
    roll_out(run, table, min(max(price, table.prices[0]), table.prices[-1]), recipe)
    drive(run, recipe)
    for _ in range(4):
        polish(run, recipe, price, 0, len(recipe))
        tidy(recipe, run.position, end_of(run))
        simplify(run, recipe, work.recipes[_SPARE], price)
    return _finish(run, recipe, price)


@kernel
def follow(
    course: Course, work: Work, start: tuple[float, float, float], recipe: np.ndarray
) -> Answer:
    """A recipe just as it is."""
    copy(recipe, work.recipes[BEST])
    return _finish(_begin(course, work, *start), work.recipes[BEST], 0.0)
