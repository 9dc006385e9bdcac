"""Time windows, solved together with the arrival."""

import math

import numpy as np
import pytest

from daas.analysis.benchmark.baseline import Baseline
from daas.analysis.benchmark.cases import INTERCITY
from daas.errors import CannotMeetError
from daas.model.line import Line, Steps, Stop
from daas.planning.haul import Haul, Window
from daas.planning.plan import Mode
from daas.planning.solver import Solver, best_plan
from daas.planning.solver.taut_string import knots_through
from daas.planning.table import MemoryTables

LINE = Line("Plain", (Stop(0.0, "A"), Stop(30e3, "B")), Steps.of([(0, 38.0)]))
HAUL, TIME, TABLES = Haul.numbered(LINE, INTERCITY, 1), 1200.0, MemoryTables()


def plan_with(*windows, time=TIME, strict=True):
    return best_plan(HAUL, TABLES, HAUL.departure, time, windows=windows, strict=strict)


def test_a_window_that_the_free_optimum_keeps_changes_nothing():
    free = plan_with()
    due = free.time_at(12e3)
    assert plan_with(Window(12e3, due - 20, due + 20)).cost == pytest.approx(free.cost, rel=5e-4)


def test_the_price_of_time_jumps_at_a_bound_and_each_hold_suits_its_price():
    """By the maximum principle, holding V is optimal at the price V²·W'(V)/η."""
    due = plan_with().time_at(10e3) + 60
    plan, davis = plan_with(Window(10e3, due, math.inf)), INTERCITY.resistance
    holds = [phase.start_speed for phase in plan.phases if phase.mode is Mode.HOLD]
    assert plan.time_at(10e3) == pytest.approx(due, abs=0.01)
    assert len(holds) == 2
    expected = [speed**2 * (davis.linear + 2 * davis.quadratic * speed) / 0.87 for speed in holds]
    assert plan.prices == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("leeway", [0.0, 10.0])
def test_uneven_passing_times_cost_what_a_nonlinear_solver_finds(leeway):
    times = {5e3: 250, 11e3: 450, 17e3: 700, 24e3: 930}
    windows = [Window(at, time - leeway, time + leeway) for at, time in times.items()]
    optimum = Baseline(INTERCITY, 1000).solve(HAUL, HAUL.departure, TIME, None, windows)
    plan = plan_with(*windows)
    assert optimum.solved
    assert max(abs(window.error(plan.time_at(window.position))) for window in windows) < 0.01
    assert plan.energy.net - optimum.net_energy < 0.002 * plan.energy.drawn


def test_a_hundred_windows_are_kept():
    steady = Solver(HAUL).cruise(HAUL.departure, TIME)
    places = np.linspace(300, 29_700, 100)
    plan = plan_with(*(Window(at, steady.time_at(at) - 3, steady.time_at(at) + 3) for at in places))
    assert max(abs(plan.time_at(at) - steady.time_at(at)) for at in places) < 3.01
    assert plan.cost < steady.cost


def test_a_window_that_is_too_soon_is_missed_by_the_least_and_named():
    soonest = Solver(HAUL).fastest(HAUL.departure).time_at(8e3)
    window = Window(8e3, 0.0, soonest - 20)
    plan = plan_with(window, strict=False)
    assert (plan.time_at(8e3), plan.time) == pytest.approx((soonest, TIME), abs=0.05)
    with pytest.raises(CannotMeetError, match=r"8000 m is passed 20\.0 s late"):
        plan_with(window)


def test_the_stop_is_favoured_over_a_window_that_would_make_it_late():
    plan = plan_with(Window(20e3, TIME - 100, math.inf), strict=False)
    assert plan.time == pytest.approx(TIME, abs=0.05)
    assert plan.speed_at(20e3) == pytest.approx(38.0, abs=0.3)  # so as to pass as late as it can


def test_the_string_is_straight_until_a_bound_bends_it():
    """The price of index k takes 100 − 2k seconds for each of three stretches."""

    def times_at(knot):
        return [(100 - 2 * knot) * stretches for stretches in (1, 2, 3)]

    assert knots_through([(0, 99), (0, 199), (240, 240)], 32, 20, times_at) == [10, 10, 10]
    assert knots_through([(0, 60), (0, 199), (240, 240)], 32, 20, times_at) == [20, 5, 5]
    assert knots_through([(0, 99), (180, 199), (240, 240)], 32, 20, times_at) == [5, 5, 20]
