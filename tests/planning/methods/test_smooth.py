import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from daas.errors import CannotMeetError
from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.physics import Track, brake_limit, physics_of, resistance, track_of, traction_limit
from daas.model.train import Car, Resistance
from daas.model.units import KMH
from daas.planning.haul import CRAWL, Haul, Margins, State
from daas.planning.methods import plan_by
from daas.planning.methods.request import Options, Request
from daas.planning.methods.smooth import cars
from daas.planning.plan import Mode

NAMES = ("kyiv-metro", "pm-metro", "series-dc-tram", "del02-diesel")
TRAINS = {name: read_train(EXAMPLES / f"trains/{name}.toml") for name in NAMES}
METRO = TRAINS["pm-metro"]
HILLY = Line(
    "Hilly",
    (Stop(0.0, "A"), Stop(4000.0, "B")),
    Steps((0.0, 900.0, 1100.0, 2300.0, 2340.0), tuple(np.array([80, 35, 70, 25, 60]) * KMH)),
    Steps((0.0, 150.0, 700.0, 1500.0, 2800.0), (0.0, 0.028, -0.03, 0.025, -0.012)),
    Steps((0.0, 1200.0, 1450.0), (0.0, 1 / 300, 0.0)),
)


def level(length, limit, train=METRO):
    line = Line("Level", (Stop(0.0, "A"), Stop(length, "B")), Steps((0.0,), (limit,)))
    return Haul.numbered(line, train, 1)


def smooth(haul, time=None, state=None, **options):
    request = Request(haul, state or haul.departure, time, options=Options(**options))
    return plan_by("smooth", request)


def jerks(plan):
    times, speeds = plan.profile["time"], plan.profile["speed"]
    return np.diff(np.diff(speeds) / np.diff(times)) / ((times[2:] - times[:-2]) / 2)


def assert_within_bounds(plan, jerk):
    haul, profile, train = plan.haul, plan.profile, physics_of(plan.haul.train)
    assert np.abs(jerks(plan)).max() <= jerk * 1.001
    for here, there in pairwise(profile):
        speed, track = (here["speed"] + there["speed"]) / 2, track_of(here)
        limit = haul.limits.at((here["position"] + there["position"]) / 2)
        brake = (1 - haul.margins.brake_reserve) * brake_limit(train, speed, track)
        assert max(here["speed"], there["speed"]) <= limit + 1e-9
        assert abs(there["speed"] - here["speed"]) <= 1.0001 * (there["time"] - here["time"])
        assert -1.0001 * brake <= here["force"] <= 1.0001 * traction_limit(train, speed, track, 0.0)
    assert (profile[-1]["position"], profile[-1]["speed"]) == (haul.end, 0)


@pytest.mark.parametrize(("weight", "jerk"), [(0.0, 0.5), (1.0, 0.5), (100.0, 0.1)])
def test_both_laws_take_the_time_of_the_closed_form(weight, jerk):
    plan = smooth(level(1000.0, 10.0), jerk_weight=weight, max_acceleration=0.7).plan
    assert plan.time == pytest.approx(1000 / 10 + 10 / 0.7 + 0.7 / jerk, abs=0.06)
    assert [phase.mode for phase in plan.phases] == [Mode.TRACTION, Mode.HOLD, Mode.BRAKE]


def test_with_no_other_bound_in_reach_the_jerk_is_bang_bang_with_two_switches():
    plan = smooth(level(100.0, 20.0), max_jerk=0.05).plan
    assert plan.time == pytest.approx((32 * 100 / 0.05) ** (1 / 3), rel=0.005)
    assert np.count_nonzero(np.diff(np.sign(jerks(plan)))) == 2
    assert np.quantile(np.abs(jerks(plan)), 0.05) > 0.049


def test_spare_time_goes_into_the_lowest_speed_that_keeps_it():
    result = smooth(level(1000.0, 20.0), 130.0, max_acceleration=0.7)
    spare = 130 - 0.7 / 0.5  # = 1000/v + v/0.7
    speed = 0.7 * (spare - math.sqrt(spare**2 - 4000 / 0.7)) / 2
    assert result.details["top_speed_kmh"] == pytest.approx(speed / KMH, rel=1e-3)


@pytest.mark.parametrize("jerk", [0.1, 0.5])
@pytest.mark.parametrize("name", NAMES)
def test_a_hilly_haul_is_on_time_within_every_bound(name, jerk):
    haul = replace(Haul.numbered(HILLY, TRAINS[name], 1), margins=Margins(0.5, 0.1))
    fastest = smooth(haul, max_jerk=jerk).plan
    slower = smooth(haul, 1.15 * fastest.time, max_jerk=jerk).plan
    assert slower.time == pytest.approx(1.15 * fastest.time, abs=0.01)
    assert_within_bounds(fastest, jerk)
    assert_within_bounds(slower, jerk)


def test_a_train_that_starts_too_fast_for_its_time_eases_down():
    plan = smooth(level(2000.0, 20.0), 190.0, State(200.0, 20.0)).plan
    assert (plan.time, plan.profile[0]["speed"]) == pytest.approx((190, 20), abs=0.01)
    assert_within_bounds(plan, 0.5)


def test_with_far_too_much_time_it_arrives_early_and_does_not_crawl():
    assert smooth(level(1000.0, 20.0), 5000.0).plan.speed_at(500) == pytest.approx(CRAWL)


def test_a_time_that_needs_jolts_is_refused_with_the_fastest_smooth_one():
    with pytest.raises(CannotMeetError, match=r"fastest time is 121\.\d s"):
        smooth(level(1000.0, 10.0), 115.0, max_acceleration=0.7, max_jerk=0.1)


def test_a_start_too_near_the_stop_to_ease_off_the_brake_is_refused():
    with pytest.raises(CannotMeetError, match="no smooth run"):
        smooth(level(1000.0, 20.0), None, State(950.0, 9.9), max_jerk=0.1)


def test_the_feedback_makes_the_nonlinear_train_a_chain_of_integrators():
    """Any ν, with another integrator, over gradients and a tunnel, against the closed form."""
    haul, lag = Haul.numbered(replace(HILLY, tunnels=(Zone(300.0, 600.0, 3.0),)), METRO, 1), 0.8
    train, rigid, track = physics_of(METRO), cars.cars_of(METRO, lag), cars.track_under(haul, 0.0)

    def against(position, speed):
        slopes = [cars.value_at(track.slope, position - behind)[0] for behind in rigid.behind]
        tunnels = [cars.value_at(track.tunnel, position - behind)[0] for behind in rigid.behind]
        return resistance(train, speed, Track(rigid.shares @ slopes, rigid.shares @ tunnels))

    def rates(time, state):
        position, speed, force = state
        gain = (force - against(position, speed)) / train.inertia
        jerk = 0.2 * math.cos(time / 2)
        command = cars.command(train, rigid, track, (position, speed, gain, force), jerk)
        return speed, gain, (command - force) / lag

    start = (100.0, 15.0, against(100.0, 15.0))
    run = solve_ivp(rates, (0, 50), start, rtol=1e-8, max_step=0.1)
    assert run.y[0] == pytest.approx(100 + 15.8 * run.t - 1.6 * np.sin(run.t / 2), abs=0.01)
    assert run.y[1] == pytest.approx(15.8 - 0.8 * np.cos(run.t / 2), abs=1e-3)


def test_separate_cars_follow_the_chain_to_the_stop():
    details = smooth(Haul.numbered(HILLY, METRO, 1), 330.0).details
    assert details["linearisation_error_ms2"] < 1e-4
    assert abs(details["stop_error_m"]) < 0.02
    assert len(details["couplers"]) == 4


def test_a_coupler_pulls_a_trailer_with_its_inertia_times_the_acceleration():
    pair = (Car(20.0, 100e3), Car(20.0, 54e3, driven=False))
    train = replace(METRO, cars=pair, load=0.0, resistance=Resistance(0.0, 0.0, 0.0))
    (coupler,) = smooth(level(1000.0, 10.0, train), max_acceleration=0.7).details["couplers"]
    assert coupler["tension_kn"] == pytest.approx(54 * 1.08 * 0.7, rel=0.03)
    assert coupler["compression_kn"] == pytest.approx(54 * 1.08 * 0.7, rel=0.03)


@pytest.mark.parametrize(("time", "engines"), [(300.0, 1), (248.0, 2)])
def test_the_diesel_runs_as_few_engines_as_keep_the_time(time, engines):
    haul = Haul.numbered(read_line(EXAMPLES / "lines/level-3km.json"), TRAINS["del02-diesel"], 1)
    assert smooth(haul, time).plan.haul.train.drive.engines == engines
