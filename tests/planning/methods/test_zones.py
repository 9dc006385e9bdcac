"""Every method either keeps to zones and windows, or says that it cannot."""

from dataclasses import replace

import numpy as np
import pytest

from daas.analysis.benchmark.cases import METRO
from daas.errors import CannotMeetError
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.units import KMH
from daas.planning.haul import Haul, Margins, Window
from daas.planning.methods import METHODS, plan_by
from daas.planning.methods.request import Request
from daas.planning.methods.smooth import cars
from daas.planning.plan import COAST, TRACTION
from tests.planning.methods.judging import example, steps_of

OPEN = Line("Open", (Stop(0.0, "A"), Stop(2000.0, "B")), Steps.of([(0, 80 * KMH)]))
ZONED = replace(
    OPEN,
    gradients=Steps.of([(0, 0.0), (100, -0.01), (400, 0.0)]),
    neutral_sections=(Zone(120.0, 250.0), Zone(1800.0, 1850.0)),
    power_limits=(Zone(300.0, 1200.0, 1.2e6),),
    tunnels=(Zone(600.0, 1500.0, 3.0),),
)
TRAIN = replace(METRO, length=50.0, point_mass=True, friction_brake=150e3)
TRAM = example("kyiv-haul", "series-dc-tram").train


def planned(method, line, train=TRAIN, time=150.0, margins=None, windows=()):
    haul = replace(Haul.numbered(line, train, 1), margins=margins or Margins())
    return plan_by(method, Request(haul, haul.departure, time, windows=windows))


def between(plan, start, end):
    position = plan.profile["position"]
    return (position[:-1] >= start - 1e-6) & (position[1:] <= end + 1e-6)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"analytic", "linearised"}))
def test_a_plan_keeps_to_the_zones_by_its_speeds_alone(method):
    plan = planned(method, ZONED).plan
    position, speed = plan.profile["position"], plan.profile["speed"]
    length, mean = np.diff(position), (speed[1:] + speed[:-1]) / 2
    air = np.where(between(plan, 600, 1500), 66.0, 22.0)
    force = 250e3 * 1.07 * np.diff(speed**2) / (2 * length) + 2400 + 140 * mean + air * mean**2
    force -= 250e3 * 9.81 * 0.01 * np.diff(np.clip(position, 100, 400)) / length
    neutral, long = between(plan, 120, 300) | between(plan, 1800, 1900), length > 0.5
    for edge in (120, 300, 600, 1250, 1500, 1800, 1900):
        assert np.abs(position - edge).min() < 1e-6
    assert force[neutral & long].max() < 300
    assert force[neutral & long].min() > -1.01 * 150e3
    assert TRACTION not in plan.profile["mode"][:-1][neutral]
    assert COAST in plan.profile["mode"][:-1][neutral]
    assert (force * mean / 0.86)[between(plan, 300, 1250) & long].max() < 1.03 * 1.2e6
    electric = np.maximum(force, -np.minimum(250e3, 3200e3 / mean))
    net = np.where(force > 0, force / 0.86, electric * 0.7) * length
    assert plan.energy.net == pytest.approx(net[~neutral].sum(), rel=3e-3)
    assert method == "flat-out" or plan.time == pytest.approx(150, rel=0.01)


def test_the_analytic_curve_keeps_a_power_limit_and_pays_for_a_tunnel():
    limited = replace(OPEN, power_limits=(Zone(60.0, 2000.0, 150e3),))
    free, plan, tunnelled = (
        planned("analytic", line, TRAM, 190.0).plan
        for line in (OPEN, limited, replace(OPEN, tunnels=(Zone(500.0, 1500.0, 3.0),)))
    )

    def peak(plan):
        speed = plan.profile["speed"]
        power = TRAM.drive.power(plan.profile["force"][:-1], (speed[1:] + speed[:-1]) / 2)
        return power[between(plan, 60, 2000)].max()

    assert peak(plan) <= 150e3 < peak(free)
    _, mean, _, in_the_open = steps_of(tunnelled)
    inside = between(tunnelled, 500 + TRAM.length, 1500)
    expected = in_the_open + 2 * TRAM.resistance.quadratic * mean**2
    assert tunnelled.profile["force"][:-1][inside] == pytest.approx(expected[inside], abs=50)
    assert tunnelled.energy.net > free.energy.net


def test_the_analytic_method_refuses_a_neutral_section_on_its_haul_only():
    with pytest.raises(CannotMeetError, match=r"cannot take a neutral section.*dp can"):
        planned("analytic", ZONED, TRAM, 190.0)
    beyond = replace(OPEN, neutral_sections=(Zone(2100.0, 2200.0),))
    assert planned("analytic", beyond, TRAM, 190.0).plan.time == pytest.approx(190, abs=0.05)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"dp"}))
def test_a_method_that_cannot_keep_windows_says_so(method):
    with pytest.raises(CannotMeetError, match=f"the {method} method cannot keep time windows.*dp"):
        planned(method, OPEN, TRAM, 190.0, windows=(Window(1000.0, 90.0, 95.0),))


def test_dp_keeps_a_window():
    assert planned("dp", OPEN).plan.time_at(1000.0) < 75
    plan = planned("dp", OPEN, windows=(Window(1000.0, 78.0, 82.0),)).plan
    assert 77.8 < plan.time_at(1000.0) < 82.2


@pytest.mark.parametrize("method", ["setpoints", "smooth"])
def test_a_lower_limit_is_met_in_advance(method):
    line = replace(OPEN, limits=Steps.of([(0, 80 * KMH), (1200, 40 * KMH)]))
    plan = planned(method, line, time=175.0, margins=Margins(advance=150.0)).plan
    assert plan.speed_at(1050.0) <= 40 * KMH + 1e-6


@pytest.mark.parametrize(("point_mass", "share"), [(False, 0.3), (True, 1.0)])
def test_the_cars_of_a_smooth_ride_feel_what_the_planned_train_does(point_mass, share):
    """The front of 200 m of train is 60 m up a climb, and as far into a tunnel."""
    line = replace(OPEN, gradients=Steps.of([(0, 0.0), (500, 0.02)]), tunnels=(Zone(500, 900, 2),))
    train = replace(METRO, length=200.0, point_mass=point_mass)
    split, track = cars.cars_of(train, 0.5), cars.track_under(Haul.numbered(line, train, 1), 0.0)
    slope, tunnel = (
        split.shares @ [cars.value_at(eased, 560.0 - behind)[0] for behind in split.behind]
        for eased in (track.slope, track.tunnel)
    )
    assert (slope, tunnel) == pytest.approx((0.02 * share, 1 + share))


def test_separate_cars_follow_the_chain_through_zones():
    details = planned(
        "smooth", ZONED, replace(TRAIN, length=100.0, point_mass=False), 160.0
    ).details
    assert details["linearisation_error_ms2"] < 1e-3
    assert abs(details["stop_error_m"]) < 0.05
    assert details["peak_jerk_ms3"] < 0.501
