from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daas.errors import CannotMeetError
from daas.model.line import Line, Steps, Stop
from daas.model.units import KMH, KN
from daas.planning.haul import Haul, State
from daas.planning.methods import plan_by
from daas.planning.methods.pareto.front import front_of, last_set
from daas.planning.methods.pareto.net import Grid, Net
from daas.planning.methods.pareto.sets import thinned, unbeaten
from daas.planning.methods.request import Options, Request
from daas.planning.solver import Solver, best_plan
from daas.planning.table import MemoryTables
from tests.planning.methods.judging import assert_drivable, example, steps_of, ttobench

KYIV = example("kyiv-haul", "kyiv-metro")
NO_STORE = replace(KYIV, train=replace(KYIV.train, store=None, receptivity=0.6))


def front_by_definition(pairs):
    pairs = set(pairs)
    return sorted(
        p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)
    )


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=1, max_size=40))
def test_a_set_keeps_just_the_pairs_that_no_other_beats(pairs):
    times, costs = np.array(pairs, float).T.copy()
    assert [pairs[index] for index in unbeaten(times, costs)] == front_by_definition(pairs)


def test_thinning_keeps_both_ends_and_the_knee():
    times = np.array([0, 0.9, 1.0, 1.1, 5, 9, 10])
    costs = np.array([10, 9.9, 1.0, 0.99, 0.98, 0.97, 0])
    assert thinned(times, costs, np.arange(7), 3).tolist() in ([0, 2, 6], [0, 3, 6])


def every_path(stages, receptivity):
    """The time and cost of each way through the net, with nothing dropped on the way."""
    node, time, cost = np.zeros(1, int), np.zeros(1), np.zeros(1)
    for _, moves in stages:
        path, move = np.nonzero(node[:, None] == moves["source"])
        energy = moves["power"] * moves["duration"]
        outlay = np.where(energy > 0, energy, receptivity * energy).sum(axis=1) + moves["toll"]
        node = moves["target"][move]
        time, cost = time[path] + moves["duration"].sum(axis=1)[move], cost[path] + outlay[move]
    return time, cost


def test_the_front_equals_exhaustive_search_on_a_small_grid():
    line = Line(
        "hump",
        (Stop(0, "A"), Stop(500, "B")),
        Steps.of([(0, 60 * KMH), (300, 45 * KMH)]),
        Steps.of([(0, 0.02), (200, -0.02)]),
    )
    haul = Haul.numbered(line, replace(NO_STORE.train, length=0.0), 1)
    solver = Solver(haul, step=50.0)
    net = Net(solver.course, solver.fastest(haul.departure), Grid(coasting=12, holding=6, steep=4))
    stages = list(net.stages())
    times, costs = every_path(stages, haul.train.receptivity)
    order = np.lexsort((costs, times.round(7)))
    best = order[costs[order] < np.minimum.accumulate(np.append(np.inf, costs[order]))[:-1] - 1e-3]

    labels, _ = last_set(solver.course, stages, 0.0, np.inf, most=10**9)

    assert len(times) > 10_000
    assert len(best) > 30
    assert labels["time"] == pytest.approx(times[best], abs=1e-6)
    assert labels["cost"] == pytest.approx(costs[best], abs=1e-2)
    slopes = np.diff(costs[best]) / np.diff(times[best])
    assert np.any(np.diff(slopes) < 0), "points that no price of time would find are on it too"


def assert_agrees_with_tables(haul, time):
    front, tables = front_of(haul, haul.departure, time), MemoryTables()
    plan = front.plan_for(time)
    assert plan.time == pytest.approx(time, abs=0.02)
    assert_drivable(plan, haul.departure)
    for run in (plan, *front.points[4::8]):
        best = best_plan(haul, tables, haul.departure, run.time)
        assert run.cost == pytest.approx(best.cost, abs=0.01 * best.energy.drawn)


@pytest.mark.parametrize(
    ("line", "number", "time"),
    [
        ("CN_Songjiazhuang_Yizhuang", 2, 93),
        ("CN_Songjiazhuang_Yizhuang", 11, 133),
        ("CH_Stadelhofen_Altstetten", 2, 118),
    ],
)
def test_the_front_agrees_with_the_tables_on_real_hauls(shared, line, number, time):
    assert_agrees_with_tables(ttobench(shared, line, number), time)


def test_the_front_agrees_with_the_tables_where_the_store_overflows():
    assert_agrees_with_tables(replace(KYIV, train=replace(KYIV.train, receptivity=0.0)), 98)


def test_it_plans_from_a_moving_start():
    state = State(300.0, 50 * KMH, 0.0)
    plan = plan_by("pareto", Request(KYIV, state, 70)).plan
    assert plan.time == pytest.approx(70, abs=0.02)
    assert_drivable(plan, state)


def test_a_heating_limit_is_kept_and_costs_energy():
    def rms(plan):
        length, mean, _, force = steps_of(plan)  # this train has no friction brake
        return np.sqrt(np.sum(force**2 * length / mean) / plan.time)

    free = plan_by("pareto", Request(NO_STORE, KYIV.departure, 105)).plan
    limit = 0.92 * rms(free)
    cool = plan_by(
        "pareto", Request(NO_STORE, KYIV.departure, 105, options=Options(heating_limit=limit))
    )
    assert 0.95 * limit < rms(cool.plan) <= 1.001 * limit
    assert cool.details["rms_force_kn"] * KN == pytest.approx(rms(cool.plan), rel=1e-3)
    assert cool.plan.time == pytest.approx(105, abs=0.02)
    assert cool.plan.cost > free.cost
    assert_drivable(cool.plan, KYIV.departure)


def test_a_heating_limit_that_no_run_keeps_names_one_that_would_do():
    front = front_of(NO_STORE, KYIV.departure, 98, 50 * KN, Grid(40, 20, 8, 12))
    with pytest.raises(CannotMeetError, match=r"under 50 kN.*needs 1\d\d\.\d kN"):
        front.plan_for(98)


def test_too_short_a_time_names_the_fastest():
    with pytest.raises(CannotMeetError, match=r"fastest time is 81\.\d s"):
        plan_by("pareto", Request(KYIV, KYIV.departure, 70))
