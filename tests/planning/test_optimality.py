"""The planner against answers from outside it: brute force, closed forms and another solver."""

import itertools
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from daas.analysis.benchmark.baseline import Baseline
from daas.analysis.benchmark.cases import plain_drive
from daas.analysis.benchmark.resolving import gap_percent
from daas.model.line import Line, Steps, Stop
from daas.model.store import Store
from daas.model.train import Resistance, Train
from daas.model.units import KWH
from daas.planning.course import COASTING, course_of
from daas.planning.haul import Haul, State
from daas.planning.motion import move, outlay
from daas.planning.recipe import recipe_of
from daas.planning.solver import Solver
from daas.planning.table import Grid, compile_table

MASS, PULL, BRAKE = 100e3, 80e3, 90e3


def train_with(resistance, recovery=0.0, **more):
    drive = plain_drive(PULL, math.inf, BRAKE, math.inf, 1.0, recovery)
    return Train("test", MASS, 60.0, resistance, drive, friction_brake=0.0, **more)


def haul_of(train, length, limit=60.0, gradients=((0, 0.0),)):
    stops = (Stop(0.0, "A"), Stop(length, "B"))
    return Haul.numbered(Line("test", stops, Steps.of([(0, limit)]), Steps.of(gradients)), train, 1)


def solver_of(haul):
    return Solver(haul, compile_table(haul))


@pytest.mark.parametrize("store", [None, Store(0.5 * KWH, 400, 800, efficiency=0.9)])
def test_the_table_holds_the_least_cost_over_every_sequence_of_controls(store):
    train = train_with(Resistance(3e3, 0, 40), recovery=0.8, store=store, receptivity=0.3)
    haul = haul_of(train, 120.0, limit=9.0, gradients=((0, 0.01), (60, -0.01)))
    grid = Grid(step=20.0, speeds=257, prices=8, levels=33)
    table, course = compile_table(haul, grid), course_of(haul)
    start, price = len(course.nodes) - 6, table.prices[4]

    def least(index, speed, stored):
        if index == len(course.nodes) - 1:
            return -0.9 * stored
        costs = []
        for control in range(course.strongest + 1):
            step = move(course, index, course.nodes[index]["position"], speed, control)
            energy, left = outlay(course, index, step, stored)
            costs.append(energy + price * step.duration + least(index + 1, step.speed, left))
        return min(costs)

    ceiling = course.nodes[start]["ceiling"]
    zero = least(start, ceiling, 0.0)
    for row, level in itertools.product((64, 160, 224), (0, -1)):
        stored = store.capacity if store and level else 0.0
        expected = least(start, ceiling * row / 256, stored) - zero
        assert table.values[4, 0, start, level, row] == pytest.approx(expected, abs=0.002 * KWH)


def test_no_pair_of_switching_points_beats_the_plan():
    """Every run of traction, hold, coast and brake on a 4 m grid, in closed form."""
    drag, length, time = 4e3, 1000.0, 95.0
    up, down, stop = (PULL - drag) / MASS, drag / MASS, (BRAKE + drag) / MASS
    pulled, held = np.meshgrid(np.arange(4.0, 500, 4), np.arange(0.0, 900, 4))
    top = np.sqrt(2 * up * pulled)
    rest = length - pulled - held
    square = (top**2 - 2 * down * rest) * stop / (stop - down)
    last = np.sqrt(np.maximum(square, 0))
    times = top / up + held / top + (top - last) / down + last / stop
    works = PULL * pulled + drag * held
    best = works[(square > 0) & (last <= top) & (times <= time)].min()

    plan = solver_of(haul_of(train_with(Resistance(drag, 0, 0)), length)).solve(State(0), time)
    assert 0.98 * best < plan.energy.net <= best


def test_level_track_with_steady_drag_is_pull_coast_brake_in_closed_form():
    drag, length, time = 4e3, 1500.0, 115.0
    up, down, stop = (PULL - drag) / MASS, drag / MASS, (BRAKE + drag) / MASS

    def duration(top):
        square = (top**2 * (1 / up + 1 / down) - 2 * length) / (1 / down - 1 / stop)
        return top / up + (top - square**0.5) / down + square**0.5 / stop

    top = brentq(lambda speed: duration(speed) - time, 12, 30)
    plan = solver_of(haul_of(train_with(Resistance(drag, 0, 0)), length)).solve(State(0), time)
    assert [phase.mode for phase in plan.phases] == ["traction", "coast", "brake"]
    assert plan.energy.net == pytest.approx(PULL * top**2 / (2 * up), rel=1e-4)


def test_a_long_level_run_brakes_at_the_speed_that_the_maximum_principle_gives():
    """Holding V, the optimum brakes at U = V − φ(V)/φ'(V), where φ = v·W(v)."""
    constant, quadratic = 2e3, 12.0
    haul = haul_of(train_with(Resistance(constant, 0, quadratic)), 15e3, limit=40.0)
    plan = solver_of(haul).solve(State(0), 680.0)
    assert [phase.mode for phase in plan.phases] == ["traction", "hold", "coast", "brake"]
    held = plan.phases[1].start_speed
    expected = held - held * (constant + quadratic * held**2) / (constant + 3 * quadratic * held**2)
    assert plan.phases[3].start_speed == pytest.approx(expected, rel=0.03)


def gap_to_the_baseline(haul, state, time):
    optimum = Baseline(haul.train).solve(haul, state, time)
    plan = solver_of(haul).solve(state, time)
    assert optimum.solved
    assert plan.time == pytest.approx(time, abs=0.01)
    return gap_percent(plan.energy, optimum.net_energy)


def test_a_slack_run_coasts_into_a_stop_on_a_climb():
    haul = haul_of(train_with(Resistance(1e3, 0, 10)), 1500.0, 12.0, ((0, 0.013),))
    assert gap_to_the_baseline(haul, State(0), 200.0) < 0.5


def test_a_train_that_could_just_coast_in_pulls_a_little_to_recover_its_braking():
    drive = plain_drive(PULL, math.inf, 0.4 * BRAKE, math.inf, 0.9, 0.85)
    train = Train("test", MASS, 60.0, Resistance(1e3, 0, 10), drive, friction_brake=BRAKE)
    haul, state = haul_of(train, 500.0, 14.0, ((0, -0.01), (250, -0.025))), State(200.0, 6.5)
    coast = recipe_of([(0.0, COASTING, 1.0)])
    assert gap_to_the_baseline(haul, state, Solver(haul).follow(state, coast).time + 0.1) < 0.5


def test_a_train_that_needs_friction_to_stop_uses_it_first_when_it_has_time():
    drive = plain_drive(PULL, math.inf, 0.5 * BRAKE, math.inf, 0.9, 0.85)
    train = Train("test", MASS, 60.0, Resistance(1e3, 0, 10), drive, friction_brake=0.5 * BRAKE)
    haul, state = haul_of(train, 1000.0, 25.0), State(650.0, 21.0)
    assert gap_to_the_baseline(haul, state, 1.25 * Solver(haul).fastest(state).time) < 0.5


def test_with_time_to_waste_the_speed_from_a_descent_is_kept_for_the_climb_after_it():
    gradients = ((0, -0.02), (1000, 0.02), (1300, 0.0))
    solver = solver_of(haul_of(train_with(Resistance(1e3, 0, 10)), 1400.0, 20.0, gradients))
    plan = solver.solve(State(0), 290.0)
    assert plan.time == pytest.approx(290.0, abs=0.01)
    assert plan.speed_at(1000.0) > 2 * plan.speed_at(500.0)
    assert plan.cost < 0.3 * solver.cruise(State(0), 290.0).cost


def test_the_store_shapes_the_plan():
    """The plan made for no store, driven with one, costs more at the same time."""
    plain = train_with(Resistance(3e3, 0, 10), recovery=0.85, receptivity=0.0)
    store = Store(6 * KWH, 400, 800, max_power=400e3, efficiency=0.96, initial_soc=0.0)
    without, with_store = (
        solver_of(haul_of(t, 1200.0)) for t in (plain, replace(plain, store=store))
    )
    aware = with_store.solve(State(0), 110.0)
    unaware = with_store.follow(State(0), without.solve(State(0), 110.0).recipe)
    assert unaware.time == pytest.approx(aware.time, abs=0.01)
    assert aware.cost < 0.95 * unaware.cost


@pytest.mark.parametrize("cases", ["optimal_energy", "optimal_journeys"])
def test_real_lines_are_within_half_a_percent_of_another_solvers_optima(shared, cases):
    daas = Path(sys.executable).with_name("daas")
    judge = [sys.executable, "-B", shared / "tools" / "check_plans.py", "--daas", daas]
    judge += ["--cases", shared / f"data/reference/{cases}.csv"]
    done = subprocess.run(judge, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
