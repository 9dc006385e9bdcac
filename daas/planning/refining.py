"""The re-solver's entry to its kernels: a recipe in, and out the best run with its phases."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import kernel
from daas.planning.arcs import ARC, SEED, arcs_of, write_recipe
from daas.planning.costate import appraise
from daas.planning.course import Course
from daas.planning.driving import PIECE, Start
from daas.planning.linearisation import linearise
from daas.planning.naming import name_phases
from daas.planning.newton import ROWS_PER_ARC, Effort, Work, error_of, refine
from daas.planning.plan import POINT, Energy, account
from daas.planning.quadratic import ROW, UNKNOWN, Program
from daas.planning.recipe import ENTRY

NO_SEEDS, _NO_ARCS = np.empty(0, SEED), np.empty(0, ARC)
# The fields of `Start`, the mode under way or −1, and the fields of `Effort`.
Request = tuple[float, float, float, float, int, int, bool, float, float]


class Candidate(NamedTuple):
    """A recipe, as it has been refined and driven."""

    recipe: np.ndarray
    goals: np.ndarray  # with their times and prices
    profile: np.ndarray
    arcs: np.ndarray  # appraised, if the effort was thorough
    energy: Energy
    cost: float  # J; infinite for a run that stalls
    error: float  # s: the most by which a goal is missed
    miss: float  # s: all errors together, weighted by what each goal is worth
    charges: int  # for its phases
    shorts: int  # phases under 3 s that are free,
    bounded_shorts: int  # and that a bound or the braking begins or ends
    steps: int  # of Newton's method


@kernel
def _refined(
    course: Course,
    work: Work,
    recipe: np.ndarray,
    goals: np.ndarray,
    seeds: np.ndarray,
    request: Request,
) -> tuple[int, int, int, tuple[float, ...], tuple[float, float, float, int, int, int, int]]:
    start, effort = Start(*request[:4]), Effort(*request[5:])
    for index in range(len(recipe)):
        work.recipes[0, index] = recipe[index]
    pieces, entries, cost, steps = refine(course, work, start, len(recipe), goals, seeds, effort)
    count = 0
    if effort.thorough and cost < math.inf:
        count = arcs_of(work.run, pieces, seeds[:0], work.arcs)
    if count:
        linearise(course, work.run, work.arcs, count, goals, work.program.dense, True)
        appraise(course, work.run, work.arcs, count)
        if start.cap < math.inf:  # a recipe that needs no cap
            entries = write_recipe(course, work.arcs, count, 0.0, work.recipes[0])
    points, charges, shorts, bounded = name_phases(
        course, work.run, pieces, work.profile, request[4]
    )
    energy = account(course.train, work.profile[:points])
    worst = miss = 0.0
    for goal in goals:
        error = error_of(goal)
        weight = (goal["late_price"] if error > 0 else goal["early_price"]) / goals[0]["late_price"]
        worst, miss = max(worst, abs(error)), miss + abs(error) * (weight if len(goals) > 1 else 1)
    return entries, points, count, energy[:], (cost, worst, miss, charges, shorts, bounded, steps)


class Refiner:
    """Holds the working memory for one haul's re-solves, so it serves one thread."""

    def __init__(self, course: Course, goals: int) -> None:
        self.course, self.most_goals = course, goals
        self.most_entries = arcs = len(course.nodes) + 8 * goals + 64
        program = Program(
            np.zeros(arcs + 2, UNKNOWN),
            np.zeros(ROWS_PER_ARC * arcs + 2 * goals, ROW),
            np.zeros((goals, arcs)),
            np.zeros((goals, arcs + goals)),
            np.zeros(arcs + goals),
        )
        run, profile = np.zeros(4 * arcs, PIECE), np.zeros(4 * arcs, POINT)
        self.work = work = Work(
            run, np.zeros(arcs, ARC), np.zeros((2, 4 * arcs), ENTRY), profile, program
        )
        # NumPy copies records field by field, so they are copied as bytes.
        self._bytes = [part.view(np.uint8).data for part in (work.recipes[0], profile, work.arcs)]

    def __call__(
        self, recipe: np.ndarray, goals: np.ndarray, seeds: np.ndarray, request: Request
    ) -> Candidate:
        """The goals' prices are a first guess, and are overwritten."""
        entries, points, arcs, energy, figures = _refined(
            self.course, self.work, recipe, goals, seeds, request
        )
        recipes, profile, appraised = self._bytes
        return Candidate(
            np.frombuffer(bytearray(recipes[: entries * ENTRY.itemsize]), ENTRY),
            goals,
            np.frombuffer(bytearray(profile[: points * POINT.itemsize]), POINT),
            np.frombuffer(bytearray(appraised[: arcs * ARC.itemsize]), ARC) if arcs else _NO_ARCS,
            Energy(*energy),
            *figures,
        )
