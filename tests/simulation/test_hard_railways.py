"""Weak brakes, momentum, long trains, passing times and a failing solver, from end to end."""

import math
from itertools import groupby

import numpy as np
import pytest

from daas.advice.messages import PlanAhead
from daas.formats.settings import read_setup
from daas.planning.solver import Solver
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import DriverName, Simulation

FREIGHT = """
name = "Ore train"
empty_mass_t = 1800
top_speed_kmh = 90
length_m = 500
[resistance]
constant_kn = 25
linear_kn_per_kmh = 0.04
quadratic_kn_per_kmh2 = 0.004
[drive]
traction_kn = 430
traction_kw = 6000
motor_efficiency = 0.85
[brake]
friction_kn = {brake}
"""
HEADER = "position (m),stop,limit (km/h),gradient (permil)\n"


@pytest.fixture
def railway(tmp_path):
    def write(rows, times, brake=600, more=""):
        (tmp_path / "line.csv").write_text(HEADER + "\n".join(rows))
        (tmp_path / "train.toml").write_text(FREIGHT.format(brake=brake))
        config = tmp_path / "daas.toml"
        config.write_text(f'line = "line.csv"\ntrain = "train.toml"\n{times}\n{more}')
        return config

    return write


def files_of(config):
    return "--line", config.with_name("line.csv"), "--train", config.with_name("train.toml")


def driven(config, driver=DriverName.IDEAL, run=1, tables=None):
    """The loop at its end, and every message on the way."""
    setup = read_setup(config)
    simulation = Simulation(setup, setup.timetable.trips[0], driver, driver is DriverName.HUMAN)
    loop, longest, cycles = simulation.loop(run, tables or MemoryTables()), simulation.check(), []
    while not loop.working.done:
        assert loop.working.train.time < longest
        cycles.append(loop.step())
    return loop, cycles


def descent(limit, length):
    return [f"0,A,{limit},0", "1500,,,-32", f"{1500 + length},,,0", "6000,B,,"]


@pytest.mark.parametrize("method", ["dp", "cruise", "flat-out"])
def test_a_descent_that_the_brake_cannot_hold_is_entered_slowly_enough(daas, railway, method):
    config = railway(descent(80, 1800), "run_times_s = [640]", brake=400)
    status, plan, _ = daas("plan", *files_of(config), "--method", method, "--time", 640, "--json")
    position, speed = (np.array(plan["profile"][key]) for key in ("position_m", "speed_kmh"))
    gain = 2 * 1300 * (9.81 * 0.032 - (400 + 55) / 1800)  # at least, with the whole train on it
    assert status == 0
    assert speed.max() <= 80.001
    assert np.interp(2000, position, speed) <= 3.6 * math.sqrt((80 / 3.6) ** 2 - gain)


@pytest.mark.parametrize(("limit", "status"), [(80, 0), (65, 0), (40, 2)])
def test_check_plan_and_the_cab_agree_on_whether_a_line_can_be_driven(daas, railway, limit, status):
    config = railway(descent(limit, 1800), "run_times_s = [900]", brake=400)
    assert daas("check", config)[0] == status
    assert daas("plan", *files_of(config), "--time", 900)[0] == status
    simulated, result, _ = daas("simulate", config, "--json")
    assert simulated == status
    assert status or result["hauls"][0]["overspeed_kmh"] == 0


@pytest.mark.parametrize("run", [1, 2, 3])
def test_a_climb_that_needs_momentum_is_pulled_up_to_its_crest(railway, run):
    rows = ["0,A,80,0", "2000,,,34", "2900,,,0", "4200,B,,"]
    loop, cycles = driven(railway(rows, "run_times_s = [760]"), DriverName.HUMAN, run)
    climb = [advice for advice, *_ in cycles if 2200 < (advice.position_m or 0) < 2900]
    assert {advice.mode for advice in climb} == {"traction"}
    assert min(advice.effort for advice in climb) > 0.95
    assert min(advice.speed_kmh for advice in climb) > 7
    assert loop.working.results[0].overspeed_kmh == 0


def test_a_train_starts_slowly_while_its_tail_is_on_a_climb(daas, railway):
    rows = ["0,A,80,0", "1500,,,20", "2000,B,,0", "4000,C,,"]
    flags = ("--haul", 2, "--method", "flat-out", "--json")
    profile = daas("plan", *files_of(railway(rows, "")), *flags)[1]["profile"]
    rate = (profile["speed_kmh"][1] / 3.6) ** 2 / (2 * (profile["position_m"][1] - 2000))
    assert rate == pytest.approx((430 - 25) / 1800 - 9.81 * 0.020, rel=0.05)


@pytest.fixture
def timetabled(railway, tmp_path):
    (tmp_path / "timetable.csv").write_text(
        "trip,position (m),name,type,arrival,departure,time zone\n"
        "1,0,,,,09:00:00,UTC\n1,2500,,pass,09:04:20,,\n1,5500,,pass,09:07:20,,\n1,8000,,,09:10:50,,\n"
    )
    rows, window = ["0,A,80,0", "8000,B,,"], "[advice]\npassing_window_s = 10"
    return railway(rows, 'timetable = "timetable.csv"', more=window)


def test_a_human_keeps_windows_calmly_and_near_the_optimum(daas, timetabled):
    [haul] = daas("simulate", timetabled, "--driver", "human", "--perturb", "--json")[1]["hauls"]
    assert haul["passing_error_s"] < 2
    assert haul["net_kwh"] < haul["planned_kwh"] + 0.05 * haul["planned_drawn_kwh"]
    assert haul["advice_changes"] <= haul["time_s"] / 60


def test_each_window_is_shown_in_turn_with_the_time_in_hand(timetabled):
    _, cycles = driven(timetabled)
    shown = [advice.next_window for advice, *_ in cycles if advice.mode != "none"]
    assert [at for at, _ in groupby(w and w.position_m for w in shown)] == [2500, 5500, None]
    first = shown[0]  # from 10 s before the departure
    assert (first.earliest_in_s, first.latest_in_s) == pytest.approx((260, 280), abs=0.5)
    assert first.in_hand_s == pytest.approx(first.latest_in_s - first.passing_in_s, abs=0.11)
    plan = next(message for cycle in cycles for message in cycle if isinstance(message, PlanAhead))
    assert [window.position_m for window in plan.windows] == [2500, 5500]


def test_a_solver_that_fails_gives_way_to_a_plain_run_with_a_reason(railway, monkeypatch):
    def fail(*arguments, **keywords):
        raise FloatingPointError

    monkeypatch.setattr(Solver, "solve", fail)
    loop, cycles = driven(railway(["0,A,60,0", "1500,B,,"], "run_times_s = [220]"))
    [result], reasons = loop.working.results, {advice.reason_code for advice, *_ in cycles}
    assert "solver_failed" in reasons
    assert loop.advisor.solver_failures > 1000
    assert (abs(result.arrival_error_s) < 2, result.overspeed_kmh) == (True, 0)


def test_a_table_of_nonsense_still_gives_a_sound_run(railway):
    class Nonsense(MemoryTables):
        def get(self, haul):
            table = super().get(haul)
            values = np.full_like(table.values, np.nan)
            values.flags.writeable = False
            return table._replace(values=values)

    config = railway(["0,A,60,0", "1500,B,,"], "run_times_s = [220]")
    [result] = driven(config, tables=Nonsense())[0].working.results
    assert (abs(result.arrival_error_s) < 2, result.overspeed_kmh) == (True, 0)
