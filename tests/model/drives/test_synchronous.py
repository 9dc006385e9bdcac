import math
from dataclasses import replace

import numpy as np
import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.model.drives.synchronous import EfficiencyMap, LossModel, SynchronousDrive
from daas.model.line import Line, Steps, Stop
from daas.model.physics import LEVEL, physics_of, traction_limit
from daas.model.units import KW, G

TRAIN = read_train(EXAMPLES / "trains/pm-metro.toml")
LOSSES = LossModel(1000.0, 100.0, copper=4e3, iron=1e3, inverter=2e3, harmonic=500.0)
# Four motors turn at 10 rad/s for each m/s, and each N·m gives 40 N.
PLAIN = SynchronousDrive(4, 4.0, 0.8, 0.0, 1500.0, 150e3, 1500.0, 150e3, LOSSES)


def power(drive, force, speed):
    return float(drive.power(np.array(float(force)), np.array(float(speed))))


def test_the_rated_point_loses_the_sum_of_the_four_losses():
    assert power(PLAIN, 40e3, 10) == pytest.approx(400e3 + 4 * 7.5e3)
    assert power(PLAIN, -40e3, 10) == pytest.approx(-400e3 + 4 * 7.5e3)


def test_gear_loss_adds_to_the_torque_in_traction_and_takes_from_it_in_braking():
    drive = replace(PLAIN, gear_loss=0.03, losses=LossModel(1.0, 1.0, 0, 0, 0, 0))
    assert power(drive, 40e3, 10) == pytest.approx(412e3)
    assert power(drive, -40e3, 10) == pytest.approx(-388e3)
    assert drive.traction(np.array([0.0, 20.0]))[-1] == pytest.approx([60e3 / 1.03, 30e3 / 1.03])


def test_efficiency_falls_to_zero_near_zero_torque_and_coasting_is_free():
    assert 10 * 10 / power(PLAIN, 10, 10) < 0.02
    assert power(PLAIN, 0, 10) == 0


def test_braking_too_slow_to_cover_the_losses_draws_nothing():
    assert power(PLAIN, -40e3, 0.1) == 0


def test_a_map_of_the_loss_model_gives_the_same_power_between_its_points():
    torques, speeds = np.linspace(50, 1500, 30), np.linspace(10, 300, 30)
    shaft = np.outer(torques, speeds)
    table = shaft / (shaft + LOSSES(torques[:, None], speeds[None, :]))
    mapped = replace(PLAIN, losses=EfficiencyMap(tuple(torques), tuple(speeds), table))
    for force, speed in [(3e3, 2.5), (33e3, 7.7), (-21e3, 23.3)]:
        assert power(mapped, force, speed) == pytest.approx(power(PLAIN, force, speed), rel=2e-3)


def test_a_map_keeps_its_efficiency_above_its_grid_and_its_loss_below():
    drive = replace(PLAIN, losses=EfficiencyMap((100.0,), (50.0,), ((0.8,),)))
    assert power(drive, 40e3, 10) == pytest.approx(400e3 / 0.8)
    assert power(drive, 40, 1) == pytest.approx(40 + 4 * 1250)


def test_the_example_peaks_at_the_published_power():
    assert physics_of(TRAIN).power.max() / KW == pytest.approx(2199, rel=0.005)


def test_adhesion_limits_the_empty_train():
    train = physics_of(replace(TRAIN, max_acceleration=math.inf), TRAIN.empty_mass)
    assert traction_limit(train, 1.0, LEVEL, 0.0) == pytest.approx(0.18 * 0.64 * 154e3 * G)


def test_a_climb_comes_on_car_by_car():
    stops = (Stop(0.0, "A"), Stop(900.0, "B"))
    line = Line("", stops, Steps((0.0,), (20.0,)), Steps((0.0, 300.0), (0.0, 0.03)))
    first_car_on = np.diff(TRAIN.climb(line, np.array([315.0, 316.0])))
    assert first_car_on == pytest.approx(0.03 * 28 / 154, rel=1e-3)
