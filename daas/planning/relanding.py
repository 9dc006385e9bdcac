"""The cycles between two searches: the last recipe, driven from the new state and landed anew."""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import STEP
from daas.planning.drivable import punctual, review
from daas.planning.driving import Run, drive
from daas.planning.knobs import end_of
from daas.planning.landing import ON_TIME, Goal, land, land_cap
from daas.planning.plan import Search

# A search stands for one step of the table and this many seconds of drift, or on a long haul for
# these shares of what is left.
_DRIFT = 0.3
_OF_DISTANCE, _OF_TIME = 5e-3, 1e-3
NO_SEARCH = Search(-math.inf, 0.0, 0.0)


@macro
def search_from(run: Run, miss: float) -> Search:
    """The record of a search that has just been made."""
    reach = max(STEP, _OF_DISTANCE * (end_of(run) - run.position))
    return Search(run.position + reach, 0.0, miss)


@subroutine
def land_again(run: Run, recipe: np.ndarray, goal: Goal, last: Search) -> Search:
    """Bring the last plan back on time, if that is all it needs. Otherwise its search has ended."""
    if run.position >= last.until:
        return NO_SEARCH
    drift = last.drift + drive(run, recipe).time - goal.time - last.miss
    if abs(drift) > max(_DRIFT, _OF_TIME * goal.time):
        return NO_SEARCH
    if recipe[0]["cap"] < math.inf:
        land_cap(run, recipe, goal.time)
    else:
        land(run, recipe, goal)
    found = review(run, recipe, 0.0, goal, run.position)
    was_punctual = abs(last.miss) <= goal.tolerance + 10 * ON_TIME
    if found.short_entry >= 0 or (was_punctual and not punctual(found, goal)):
        return NO_SEARCH
    return Search(last.until, drift, found.time - goal.time)
