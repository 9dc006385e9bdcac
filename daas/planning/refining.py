"""The re-solver's one entry to its kernels: a recipe in, the best run with its phases out."""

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
from daas.planning.newton import ROWS_PER_ARC, Work, error_of, refine
from daas.planning.plan import POINT, Energy, account
from daas.planning.quadratic import ROW, UNKNOWN, Program
from daas.planning.recipe import ENTRY

NO_SEEDS = np.empty(0, SEED)


class Candidate(NamedTuple):
    """A recipe, as it has been refined and driven."""

    recipe: np.ndarray
    goals: np.ndarray  # with their times and prices
    profile: np.ndarray
    arcs: np.ndarray  # appraised, if that was asked for
    energy: Energy
    cost: float  # J; infinite for a run that stalls
    error: float  # s: the most by which a goal is missed
    miss: float  # s: the errors together, weighted by what each goal is worth
    charges: int  # for its phases
    shorts: int  # phases under 3 s that are free,
    bounded_shorts: int  # and that a bound or the braking begins or ends
    drives: int  # that it took


def work_for(nodes: int, goals: int) -> Work:
    arcs, points = nodes + 8 * goals + 64, 4 * nodes + 8 * goals + 64
    program = Program(
        np.zeros(arcs + 2, UNKNOWN),
        np.zeros(ROWS_PER_ARC * arcs + 2 * goals, ROW),
        np.zeros((goals, arcs)),
        np.zeros((goals, arcs + goals)),
        np.zeros(arcs + goals),
    )
    recipes, merits = np.zeros((2, 2 * arcs), ENTRY), np.zeros((goals, 3))
    return Work(
        np.zeros(points, PIECE),
        np.zeros(arcs, ARC),
        recipes,
        np.zeros(points, POINT),
        merits,
        program,
    )


@kernel
def _refined(
    course: Course,
    work: Work,
    state: tuple[float, float, float, float],
    recipe: np.ndarray,
    goals: np.ndarray,
    seeds: np.ndarray,
    asked: tuple[int, int, bool, float],
) -> tuple[tuple[int, int, int], tuple[float, ...], tuple[float, float, float, int, int, int, int]]:
    (under_way, drives, thorough, give_up), start = asked, Start(*state)
    for index in range(len(recipe)):
        work.recipes[0, index] = recipe[index]
    pieces, entries, cost, used = refine(
        course, work, start, len(recipe), goals, seeds, drives, thorough, give_up
    )
    count = arcs_of(work.run, pieces, seeds[:0], work.arcs) if thorough and cost < math.inf else 0
    if count:
        linearise(course, work.run, work.arcs, count, goals, work.program.dense)
        appraise(course, work.run, work.arcs, count)
        if start.cap < math.inf:
            entries = write_recipe(course, work.arcs, count, 0.0, work.recipes[0])
    points, charges, shorts, bounded = name_phases(
        course, work.run, pieces, work.profile, under_way
    )
    energy = account(course.train, work.profile[:points])
    worst = miss = 0.0
    for goal in goals:
        error = error_of(goal, goal["time"])
        weight = (goal["late_price"] if error > 0 else goal["early_price"]) / goals[0]["late_price"]
        worst, miss = (
            max(worst, abs(error)),
            miss + abs(error) * (weight if len(goals) > 1 else 1.0),
        )
    return (entries, points, count), energy[:], (cost, worst, miss, charges, shorts, bounded, used)


def refined(
    course: Course,
    work: Work,
    state: tuple[float, float, float, float],
    recipe: np.ndarray,
    goals: np.ndarray,
    seeds: np.ndarray,
    asked: tuple[int, int, bool, float],
) -> Candidate:
    """`asked` holds the mode under way or −1, the most drives, and whether to be thorough.

    The goals' prices are a first guess, and are overwritten.
    """
    (entries, points, arcs), energy, figures = _refined(
        course, work, state, recipe, goals, seeds, asked
    )
    return Candidate(
        work.recipes[0, :entries].copy(),
        goals,
        work.profile[:points].copy(),
        work.arcs[:arcs].copy() if arcs else NO_SEEDS,
        Energy(*energy),
        *figures,
    )
