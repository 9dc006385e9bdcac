"""Tunnels, the power supply and a train's length, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from daas.advice.track_profile import TrackProfile, in_direction
from daas.analysis.benchmark.cases import METRO
from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.physics import (
    LEVEL,
    Track,
    brake_limit,
    electric_brake,
    energy_flow,
    physics_of,
    plain_resistance,
    resistance,
    store_output,
    traction_limit,
)
from daas.model.store import Store
from daas.model.train import Car

NEUTRAL = Track(supply=0.0)
PLAIN = physics_of(METRO)
STORED = physics_of(replace(METRO, store=Store(1e7, 300, 500, max_power=5e5, efficiency=0.8)))
LINE = Line(
    "Zoned",
    (Stop(0.0, "A"), Stop(5000.0, "B")),
    Steps.of([(0, 30.0)]),
    Steps.of([(0, 0.0), (1000, 0.02)]),
    neutral_sections=(Zone(703.7, 951.2),),
    power_limits=(Zone(900.0, 2000.0, 2e6), Zone(1500.0, 2500.0, 1e6)),
    tunnels=(Zone(3003.3, 4004.4, 2.0), Zone(3500.0, 3600.0, 3.0)),
)


@pytest.mark.parametrize("formula", [resistance, plain_resistance])
def test_a_tunnel_scales_the_quadratic_term_alone(formula):
    expected = 2400 + 140 * 20 + 1.8 * 22 * 400 + 250e3 * 9.81 * 0.01
    assert formula(PLAIN, 20.0, Track(0.01, 1.8)) == pytest.approx(expected)


@pytest.mark.parametrize("speed", [8.0, 13.7, 20.0])
def test_a_power_limit_bounds_what_is_drawn_and_a_store_adds_to_it(speed):
    limited = Track(supply=1e6)
    assert traction_limit(PLAIN, speed, limited, 0.0) == pytest.approx(0.86e6 / speed, rel=1e-3)
    assert traction_limit(STORED, speed, limited, 5e5) == pytest.approx(1.29e6 / speed, rel=1e-3)


def test_a_limit_over_what_the_drive_takes_changes_nothing():
    assert traction_limit(PLAIN, 20.0, Track(supply=9e6), 0.0) == pytest.approx(145e3, rel=1e-4)


def test_a_neutral_section_leaves_only_the_friction_brake():
    weak = physics_of(replace(METRO, friction_brake=50e3))
    assert traction_limit(weak, 10.0, NEUTRAL, 0.0) == 0
    assert (electric_brake(weak, 10.0, LEVEL), electric_brake(weak, 10.0, NEUTRAL)) == (250e3, 0)
    assert brake_limit(weak, 10.0, NEUTRAL) == 50e3
    assert energy_flow(weak, -1e6, 1.0, 0.0, NEUTRAL) == (0, 0, 0, 0)


def test_a_store_works_in_a_neutral_section_and_the_line_gets_nothing():
    assert traction_limit(STORED, 10.0, NEUTRAL, 5e5) == pytest.approx(43e3, rel=1e-3)
    assert electric_brake(STORED, 10.0, NEUTRAL) == 250e3
    assert energy_flow(STORED, -8e5, 1.0, 0.0, NEUTRAL) == pytest.approx((0, 0, 4e5, 3e5))
    assert (store_output(STORED, 1e7, 2.0), store_output(STORED, 1e5, 2.0)) == (5e5, 4e4)


def test_the_mean_height_under_a_train_is_a_parabola_while_it_enters_a_climb():
    fronts = np.array([900.0, 1050.0, 1200.0, 1700.0])
    expected = [0.0, 0.02 * 50**2 / 400, 0.02 * 100, 0.02 * 600]
    assert LINE.gradients.mean_integral(fronts, 200.0) == pytest.approx(expected)


def test_the_first_gradient_holds_under_a_tail_that_is_before_the_line():
    assert Steps.of([(0, 0.01)]).mean_integral(np.zeros(1), 200.0) == pytest.approx([-1.0])


def test_the_weakest_supply_under_the_train_holds_until_the_tail_has_left():
    supply = LINE.supply_for(100.0)
    assert supply.starts[1:] == pytest.approx((703.7, 1051.2, 1500.0, 2600.0))
    assert supply.values == (math.inf, 0.0, 2e6, 1e6, math.inf)


def test_a_diesel_minds_no_supply():
    diesel = read_train(EXAMPLES / "trains/del02-diesel.toml")
    assert set(diesel.track(LINE, np.arange(0.0, 5000.0, 10.0))["supply"]) == {math.inf}


@pytest.mark.parametrize(
    ("build", "share"),
    [
        ({"length": 200.0}, 0.25),
        ({"length": 200.0, "point_mass": True}, 1.0),
        ({"length": 200.0, "cars": (Car(40.0, 3.0), Car(160.0, 1.0))}, 0.75),
    ],
    ids=["spread", "point", "cars"],
)
def test_a_train_feels_a_climb_and_a_tunnel_by_the_share_of_its_mass_in_them(build, share):
    train = replace(METRO, **build)
    [climbing] = train.track(LINE, np.array([1049.0, 1051.0]))
    [entering] = train.track(LINE, np.array([3052.3, 3054.3]))
    assert (climbing["slope"], entering["tunnel"]) == pytest.approx((0.02 * share, 1 + share))


def test_the_ground_has_the_ends_of_zones_to_the_millimetre():
    track_profile = TrackProfile(LINE, METRO)
    supplies = [track_profile.track(at).supply for at in (703.699, 703.701, 951.199, 951.201)]
    tunnels = [
        track_profile.track(at).tunnel for at in (3003.299, 3003.301, 3550, 4004.399, 4004.401)
    ]
    assert supplies == [math.inf, 0.0, 0.0, 2e6]
    assert tunnels == pytest.approx([1.0, 2.0, 3.0, 2.0, 1.0])
    assert track_profile.track(-1e4) == track_profile.track(1e5) == LEVEL


def test_on_the_way_back_the_tail_leaves_by_the_other_end():
    _, track_profile = in_direction(LINE, replace(METRO, length=100.0), -1)
    neutral = [track_profile.track(-at).supply == 0 for at in (951.3, 951.1, 603.8, 603.6)]
    assert neutral == [False, True, True, False]
