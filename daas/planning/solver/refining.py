"""The re-solver's entry to its kernels: a recipe in, and out the best run with its phases."""

import math
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from daas.jit import direct, kernel
from daas.planning.course import Course
from daas.planning.plan import POINT, Energy, account
from daas.planning.prices import price_knots
from daas.planning.recipe import ENTRY
from daas.planning.solver.arcs import ARC, SEED, arcs_of, write_recipe
from daas.planning.solver.costate import appraise
from daas.planning.solver.driving import PIECE
from daas.planning.solver.linearisation import linearise
from daas.planning.solver.naming import name_phases
from daas.planning.solver.newton import ROWS_PER_ARC, Effort, Work, error_of, refine
from daas.planning.solver.quadratic import ROW, UNKNOWN, Program

NO_SEEDS, _PRICE = np.empty(0, SEED), itemgetter(5)
# The position, speed and store at the start, the mode under way or −1, and the fields of `Effort`.
Request = tuple[float, float, float, int, int, bool, float, float, float]


class Candidate(NamedTuple):
    """A recipe, as it has been refined and driven."""

    recipe: np.ndarray
    goals: list[tuple[float, ...]]  # the fields of GOAL
    prices: tuple[float, ...]  # of those
    profile: np.ndarray
    arcs: np.ndarray | None  # appraised, if the effort was thorough
    energy: Energy
    cost: float  # J; infinite for a run that stalls
    error: float  # s: the most by which a goal is missed
    miss: float  # s: all errors together, weighted by what each goal is worth
    charges: int  # for its phases,
    shorts: float  # and for those that are short
    steps: int  # of Newton's method


@direct
@kernel
def _refined(
    course: Course, work: Work, entries: int, goals: np.ndarray, seeds: np.ndarray, request: Request
) -> tuple[Any, ...]:
    first, effort, arcs = work.run[0], Effort(*request[4:]), work.arcs[:0]
    first["position"], first["speed"], first["stored"] = request[:3]
    points, cost, entries, steps = refine(course, work, entries, goals, seeds, effort)
    run = work.run[:points]
    if effort.thorough and cost < math.inf:
        arcs = work.arcs[: arcs_of(course, run, seeds[:0], goals[-1]["price"], work.arcs)]
    if len(arcs):
        linearise(course, run, arcs, goals, work.program.dense, True)
        appraise(course, run, arcs)
        if effort.cap < math.inf:  # a recipe that needs no cap
            entries = write_recipe(course, arcs, 0.0, work.recipes[0])
    points, charges, shorts = name_phases(course, run, work.profile, request[3])
    energy, worst, miss = account(course.train, work.profile[:points]), 0.0, 0.0
    for goal in goals:
        error = error_of(goal)
        weight = (goal["late_price"] if error > 0 else goal["early_price"]) / goals[0]["late_price"]
        worst, miss = max(worst, abs(error)), miss + abs(error) * (weight if len(goals) > 1 else 1)
    return entries, points, len(arcs), energy[:], (cost, worst, miss, charges, shorts, steps)


class Refiner:
    """Holds the working memory for one haul's re-solves, so it serves one thread."""

    def __init__(self, course: Course, goals: int) -> None:
        self.course, self.goals, arcs = course, goals, len(course.nodes) + 8 * goals + 64
        # The prices of a run with some time in hand, and of the worst that missing a window is.
        self.usual_price, highest = price_knots(course.train, 16)[[10, -1]].tolist()
        self.window_price, self.entries, size = 20 * highest, 4 * arcs, arcs + 3 + goals
        rows, dense = np.zeros(ROWS_PER_ARC * size, ROW), np.zeros((2, goals, size))
        program = Program(np.zeros(size, UNKNOWN), rows, dense[0], dense[1])
        run, profile, recipes = (
            np.zeros(4 * arcs * n, t) for n, t in ((1, PIECE), (1, POINT), (2, ENTRY))
        )
        self.work = Work(run, np.zeros(arcs, ARC), recipes.reshape(2, -1), profile, program)
        # NumPy copies records field by field, so they are copied as bytes.
        self._bytes = [part.view(np.uint8).data for part in (recipes, profile, self.work.arcs)]

    def __call__(
        self, recipe: np.ndarray, goals: np.ndarray, seeds: np.ndarray, request: Request
    ) -> Candidate:
        recipes, profiles, appraised = self._bytes
        recipes[: recipe.nbytes] = recipe.tobytes()
        found = _refined(self.course, self.work, len(recipe), goals, seeds, request)
        entries, points, count, energy, figures = found
        recipe = np.frombuffer(bytearray(recipes[: entries * ENTRY.itemsize]), ENTRY)
        profile = np.frombuffer(bytearray(profiles[: points * POINT.itemsize]), POINT)
        arcs = np.frombuffer(bytes(appraised[: count * ARC.itemsize]), ARC) if count else None
        prices = tuple(map(_PRICE, kept := goals.tolist()))
        return Candidate(recipe, kept, prices, profile, arcs, Energy(*energy), *figures)
