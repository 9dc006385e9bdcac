"""What holds for every plan, and how the re-solver behaves from cycle to cycle."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from daas.analysis.benchmark.accuracy import random_line, random_train
from daas.analysis.benchmark.cases import (
    METRO,
    VARIED_LINE,
    metro_line,
    plain_drive,
    repeated,
    train_with_store,
)
from daas.analysis.benchmark.resolving import TOLERANCE, run_hauls
from daas.model.line import Line, Restriction, Steps, Stop
from daas.model.physics import brake_limit, physics_of, track_of, traction_limit
from daas.model.store import Store
from daas.model.train import Resistance, Train
from daas.model.units import KMH, KWH, G
from daas.planning.haul import CRAWL, WALK, Haul, Margins, State, Window
from daas.planning.plan import Mode
from daas.planning.recipe import recipe_of
from daas.planning.solver import Solver
from daas.planning.table import compile_table, table_key


def random_problem(seed):
    dice = random.Random(seed)
    train = replace(random_train(dice), length=dice.choice((0, 120)), receptivity=dice.random())
    if seed % 2:
        train = replace(train, store=Store(train.mass * 70, 400, 800, train.mass * 5, 0.95))
    haul = Haul.numbered(random_line(dice), train, 1)
    solver, state = Solver(haul, compile_table(haul)), haul.departure
    if seed % 3:
        position = dice.uniform(0, 0.8) * haul.end
        state = State(position, solver.ceiling(position) * dice.uniform(0.3, 1), state.stored / 3)
    time = solver.fastest(state).time * dice.uniform(1.0, 1.3)
    return haul, state, time, solver.solve(state, time)


@pytest.fixture(scope="module")
def problems():
    return [random_problem(seed) for seed in range(150)]


@pytest.fixture(scope="module")
def haul():
    return Haul.numbered(metro_line(), METRO, 2)


@pytest.fixture(scope="module")
def solver(haul):
    return Solver(haul, compile_table(haul))


@pytest.fixture(scope="module")
def time(haul, solver):
    return 1.12 * solver.fastest(haul.departure).time


def test_plans_run_from_the_state_to_the_stop_on_time(problems):
    for haul, state, time, plan in problems:
        first, last = plan.profile[0], plan.profile[-1]
        assert (first["position"], first["speed"]) == (state.position, state.speed)
        assert (last["position"], last["speed"]) == (haul.end, 0)
        assert plan.time == pytest.approx(time, abs=0.02)
        assert np.diff(plan.profile["position"]).min() > 0
        assert np.diff(plan.profile["position"]).max() <= 25


def test_plans_keep_every_limit_until_the_tail_has_cleared_it(problems):
    for haul, state, _, plan in problems:
        for front in np.linspace(state.position, haul.end, 200):
            limit = haul.line.limits.lowest(front - haul.train.length, front)
            assert plan.speed_at(front) <= min(limit, haul.train.top_speed) + 1e-3


def test_plans_ask_no_more_force_than_the_train_has(problems):
    for haul, _, _, plan in problems:
        train, profile = physics_of(haul.train), plan.profile
        for here, there in itertools.pairwise(profile):
            if there["position"] - here["position"] > 0.5:
                at = (train, (here["speed"] + there["speed"]) / 2, track_of(here))
                assert (
                    -1.02 * brake_limit(*at) - 1
                    <= here["force"]
                    <= 1.02 * traction_limit(*at, 0.0) + 1
                )


def test_no_phase_is_short_unless_a_bound_or_the_stop_ends_or_begins_it(problems):
    for haul, _, _, plan in problems:
        solver = Solver(haul)
        for phase in plan.phases[:-1]:
            ends = ((phase.start - 1e-3, phase.start_speed), (phase.end + 1e-3, phase.end_speed))
            bounded = any(abs(speed - solver.ceiling(at)) < 0.4 for at, speed in ends)
            brakes_next = plan.phases[plan.phases.index(phase) + 1].mode is Mode.BRAKE
            assert phase.duration > 2.99 or bounded or brakes_next or phase.mode is Mode.BRAKE


def test_energy_balances_against_the_work_at_the_wheel():
    train = replace(METRO, store=Store(4 * KWH, 400, 800, efficiency=0.9), auxiliaries=5e4)
    haul = Haul.numbered(metro_line(), replace(train, curve_constant=0.0), 3)
    solver = Solver(haul, compile_table(haul))
    plan = solver.solve(haul.departure, 1.15 * solver.fastest(haul.departure).time)
    profile, energy, davis = plan.profile, plan.energy, train.resistance
    length, mean = np.diff(profile["position"]), (profile["speed"][1:] + profile["speed"][:-1]) / 2
    work = profile["force"][:-1] * length
    drag = (davis.constant + davis.linear * mean + davis.quadratic * mean**2) @ length
    height = np.diff(haul.line.gradients.integral(np.array([haul.start, haul.end])))[0]
    assert work.sum() == pytest.approx(drag + train.mass * G * height, abs=1e-3 * energy.drawn)
    supplied = energy.drawn - 5e4 * plan.time + energy.from_storage
    assert supplied == pytest.approx(work[work > 0].sum() / 0.86, rel=1e-3)
    assert plan.stored_at_stop == pytest.approx(
        4 * KWH - energy.from_storage / 0.9 + energy.to_storage
    )


@pytest.mark.parametrize("train", [METRO, train_with_store()], ids=["plain", "store"])
def test_more_time_never_costs_more(train):
    haul = Haul.numbered(metro_line(), replace(train, auxiliaries=0.0), 1)
    solver = Solver(haul, compile_table(haul))
    times = solver.fastest(haul.departure).time * np.linspace(1.0, 1.5, 200)
    costs = np.array([solver.solve(haul.departure, time).cost for time in times])
    assert np.diff(costs).max() < 0.03 * KWH


def test_with_too_little_time_the_plan_is_flat_out(haul, solver):
    fastest = solver.fastest(haul.departure)
    assert solver.solve(haul.departure, 20.0).time == pytest.approx(fastest.time, abs=0.01)


def test_with_far_too_much_time_it_arrives_early_rather_than_crawl(haul, solver):
    plan = solver.solve(haul.departure, 5000.0)
    under_way = plan.profile["speed"][
        abs(plan.profile["position"] - (haul.start + haul.end) / 2)
        < (haul.end - haul.start) / 2 - 30
    ]
    assert plan.time < 1000
    assert under_way.min() > CRAWL - 0.2


@pytest.mark.parametrize("control", range(4))
def test_no_recipe_leaves_the_train_crawling(haul, solver, control):
    plan = solver.follow(haul.departure, recipe_of([(haul.start, control, 0.01)]))
    assert min(plan.speed_at(at) for at in np.arange(haul.start + 50, haul.end - 50)) > CRAWL - 0.01


@pytest.mark.parametrize("slack", [1.5, 4.0, 100.0])
def test_spare_time_never_costs_the_momentum_that_a_climb_needs(slack):
    drive = plain_drive(200e3, 4e6, 150e3, 4e6, 0.85, 0.7)
    train = Train("Freight", 1000e3, 25.0, Resistance(15e3, 0, 30), drive, friction_brake=4e5)
    gradients = Steps.of([(0, 0.0), (3000, 0.028), (3800, 0.0)])
    line = Line("Bank", (Stop(0.0, "A"), Stop(6000.0, "B")), Steps.of([(0, 22.0)]), gradients)
    haul = Haul.numbered(line, train, 1)
    solver = Solver(haul, compile_table(haul))
    time = slack * solver.fastest(haul.departure).time
    for plan in (solver.solve(haul.departure, time), solver.cruise(haul.departure, time)):
        assert plan.speed_at(3800.0) > 0.99 * WALK
        assert plan.time < time + 0.01


def test_solving_again_along_a_plan_gives_the_rest_of_that_plan(haul, solver, time):
    whole = plan = solver.solve(haul.departure, time)
    for point in whole.profile[1:-3:4]:
        state = State(point["position"], point["speed"])
        plan = solver.solve(state, time - point["time"], plan, list(Mode)[point["mode"]])
        assert plan.time == pytest.approx(time - point["time"], abs=0.01)
        halfway = (point["position"] + haul.end) / 2
        assert plan.speed_at(halfway) == pytest.approx(whole.speed_at(halfway), abs=0.15)


def test_between_searches_only_the_switches_move_and_the_plan_is_as_good(haul, solver, time):
    whole = solver.solve(haul.departure, time)
    state = State(haul.start + 5, whole.speed_at(haul.start + 5))
    left = time - whole.time_at(state.position) + 0.2
    landed, searched = solver.solve(state, left, whole, Mode.TRACTION), solver.solve(state, left)
    assert landed.search is whole.search
    assert landed.time == pytest.approx(left, abs=0.002)
    assert landed.cost == pytest.approx(searched.cost, rel=2e-4)


def test_a_search_ends_when_small_errors_add_up(haul, solver, time):
    first = plan = solver.solve(haul.departure, time)
    for step in range(1, 41):
        plan = solver.solve(haul.departure, time - 0.125 * step, plan)
    assert plan.search is not first.search
    assert plan.cost == pytest.approx(solver.solve(haul.departure, time - 5).cost, rel=5e-4)


def test_a_disturbed_train_is_replanned_on_time_through_whole_hauls():
    dice = random.Random(7)
    hauls = [Haul.numbered(random_line(dice), random_train(dice), 1) for _ in range(12)]
    cycles = [cycle for run in run_hauls(hauls, lambda: None, period=0.5) for cycle in run]
    misses = np.array([abs(cycle.plan_time - cycle.time_left) for cycle in cycles])
    assert np.median(misses) < 0.002
    assert np.mean(misses <= TOLERANCE + 0.01) > 0.99


def test_within_the_tolerance_a_coasting_train_is_left_to_coast(haul, solver, time):
    whole = solver.solve(haul.departure, time)
    coast = next(phase for phase in whole.phases[::-1] if phase.mode is Mode.COAST)
    position = coast.end - 200
    state, left = State(position, whole.speed_at(position)), time - whole.time_at(position) - 0.8
    assert solver.solve(state, left, whole, Mode.COAST, tolerance=1.0).phases[0].mode is Mode.COAST
    assert solver.solve(state, left, whole, Mode.COAST).phases[0].mode is not Mode.COAST


def test_a_coasting_train_that_is_a_little_early_brakes_sooner(haul, solver, time):
    whole = solver.solve(haul.departure, time)
    position = whole.phases[-1].start - 200
    left = time - whole.time_at(position) + 1.5
    plan = solver.solve(State(position, whole.speed_at(position)), left, whole, Mode.COAST)
    assert [phase.mode for phase in plan.phases] == [Mode.COAST, Mode.BRAKE]
    assert plan.time == pytest.approx(left, abs=0.01)


def test_a_train_over_the_limit_brakes_at_once(haul, solver):
    position = haul.start + 400
    plan = solver.solve(State(position, solver.ceiling(position) + 2), 60.0)
    assert plan.phases[0].mode is Mode.BRAKE
    assert plan.profile[-1]["speed"] == 0


def test_a_restriction_binds_before_its_table_exists(haul, solver, time):
    restriction = Restriction(haul.start + 500, haul.start + 700, 30 * KMH)
    restricted = Solver(replace(haul, restrictions=(restriction,)))
    plan = restricted.solve(haul.departure, time + 25, solver.solve(haul.departure, time))
    assert max(plan.speed_at(haul.start + at) for at in range(500, 701, 10)) <= 30 * KMH + 1e-6
    assert plan.time == pytest.approx(time + 25, abs=0.02)


def test_margins_lower_the_speed_and_the_braking(haul):
    free = Solver(haul).fastest(haul.departure)
    careful = Solver(replace(haul, margins=Margins(1.0, 0.2))).fastest(haul.departure)
    assert careful.profile["speed"].max() == pytest.approx(free.profile["speed"].max() - 1.0)
    assert careful.profile[-2]["force"] == pytest.approx(0.8 * free.profile[-2]["force"], rel=0.01)


def test_a_passing_point_is_kept_as_well_as_the_stop(haul, solver, time):
    middle = (haul.start + haul.end) / 2
    due = solver.solve(haul.departure, time + 10).time_at(middle) + 3
    plan = solver.solve(haul.departure, time + 10, windows=[Window(middle, due, due)])
    assert (plan.time_at(middle), plan.time) == pytest.approx((due, time + 10), abs=0.1)


def test_a_mass_between_the_tables_loads_is_planned_as_well_as_with_its_own(haul, time):
    mass = 1.07 * METRO.mass
    knots, own = (replace(haul, masses=m) for m in ((2e5, 2.5e5, 3e5), (mass,)))
    blended, exact = (
        Solver(h, compile_table(h), mass).solve(haul.departure, time) for h in (knots, own)
    )
    assert blended.cost == pytest.approx(exact.cost, rel=1e-3)


def test_a_tables_key_changes_only_with_its_own_haul(haul):
    def key(start):
        return table_key(replace(haul, restrictions=(Restriction(start, start + 50, 5.0),)))

    assert key(haul.end + 100) == table_key(haul) != key(haul.start + 100)
    assert table_key(replace(haul, train=replace(METRO, receptivity=0.5))) != table_key(haul)


def test_the_last_hills_of_a_long_haul_are_driven_as_well_as_the_first():
    line = repeated(VARIED_LINE, 10)
    line = replace(line, stops=(line.stops[0], line.stops[-1]))
    haul = Haul.numbered(line, train_with_store(), 1)
    time = 1.12 * Solver(haul).fastest(haul.departure).time
    plan = Solver(haul, compile_table(haul)).solve(haul.departure, time)
    inner_laps = np.diff([plan.time_at(haul.end * lap / 10) for lap in range(1, 10)])
    assert inner_laps == pytest.approx(inner_laps.mean(), rel=0.005)
