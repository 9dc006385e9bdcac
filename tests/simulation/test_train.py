"""The simulated train against closed forms."""

import math
from dataclasses import replace

import pytest

from daas.advice.events import Signal
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.store import Store
from daas.model.train import Resistance, Train
from daas.simulation.sensors import Flaws, Sensors
from daas.simulation.train import Build, SimulatedTrain

LEVEL = Line("Level", (Stop(0.0, "A"), Stop(5000.0, "B")), Steps.of([(0, 40.0)]))
FORCE = ForceLimit(Curve.constant(1e5))
DRIVE = ElectricDrive(FORCE, FORCE, Curve.constant(0.8), Curve.constant(0.5))
TRAIN = Train("Plain", 1e5, 40.0, Resistance(0.0, 0.0, 0.0), DRIVE, friction_brake=0.0)


def drive(train, seconds, force):
    for _ in range(round(10 * seconds)):
        train.step(0.1, force)
    return train


def test_quadratic_drag_gives_the_hyperbolic_tangent():
    draggy = replace(TRAIN, resistance=Resistance(0.0, 0.0, 100.0))
    train = drive(SimulatedTrain(LEVEL, draggy, 0.0), 30, 1e9)
    top = math.sqrt(1e5 / 100)
    assert train.speed == pytest.approx(top * math.tanh(30 / top), rel=1e-8)
    assert train.position == pytest.approx(top**2 * math.log(math.cosh(30 / top)), rel=1e-8)


def test_energy_is_the_kinetic_energy_through_each_efficiency():
    train = drive(drive(SimulatedTrain(LEVEL, TRAIN, 0.0), 20, 1e5), 30, -0.75e5)
    kinetic = 1e5 * 20**2 / 2
    assert (train.drawn, train.regenerated) == pytest.approx((kinetic / 0.8, kinetic * 0.5))
    assert (train.speed, train.stopped_at) == (0, pytest.approx(20 + 20 / 0.75))
    assert train.position == pytest.approx(200 + 200 / 0.75)


def test_a_force_ramp_costs_half_its_length():
    train = drive(SimulatedTrain(LEVEL, TRAIN, 0.0, build=Build(jerk=0.5)), 10, 1e5)
    assert train.speed == pytest.approx(10 - 2 / 2)


def test_a_standing_train_does_not_roll_down_a_hill():
    hill = replace(LEVEL, gradients=Steps.of([(0, -0.03)]))
    assert drive(SimulatedTrain(hill, TRAIN, 0.0), 5, 0.0).position == 0


def test_sensors_are_late_and_the_wheel_is_worn():
    train = SimulatedTrain(LEVEL, TRAIN, 5000.0, direction=-1)
    signals = (Signal.SPEED, Signal.POSITION)
    sensors = Sensors(LEVEL, signals, Flaws(wheel=1.02, delay=0.3))
    for _ in range(100):
        readings = sensors.read(drive(train, 0.1, 1e5))
    assert [r.value for r in readings] == pytest.approx([1.02 * 9.7, 5000 - 9.7**2 / 2])


def moving(line, train, speed, build=None):
    simulated = SimulatedTrain(line, train, 0.0, build=build or Build())
    simulated.speed = speed
    return simulated


def test_a_tunnel_slows_a_coast_by_its_factor():
    draggy = replace(TRAIN, resistance=Resistance(0.0, 0.0, 20.0))
    train = drive(moving(replace(LEVEL, tunnels=(Zone(103.0, 407.0, 2.5),)), draggy, 30.0), 30, 0.0)
    assert train.speed == pytest.approx(30 * math.exp(-2e-4 * (train.position + 1.5 * 304)), 1e-3)


def test_under_a_power_limit_the_kinetic_energy_rises_at_that_power():
    train = drive(moving(replace(LEVEL, power_limits=(Zone(0, 5e3, 5e5),)), TRAIN, 10.0), 20, 1e9)
    assert train.drawn == pytest.approx(5e5 * 20, rel=2e-3)
    assert train.speed == pytest.approx(math.sqrt(100 + 2 * 0.8 * 5e5 * 20 / 1e5), rel=1e-3)


@pytest.mark.parametrize("jerk", [math.inf, 0.5])
@pytest.mark.parametrize("force", [1e9, -1e9])
def test_in_a_neutral_section_nothing_is_drawn_or_returned_until_the_tail_has_left(force, jerk):
    line = replace(LEVEL, neutral_sections=(Zone(80.0, 200.0),))
    train, inside = moving(line, replace(TRAIN, length=50.0), 25.0, Build(jerk=jerk)), set()
    while train.position < 300:
        before = (train.speed, train.drawn, train.regenerated)
        if 80 < drive(train, 0.1, force).position <= 250:
            inside |= {before, (train.speed, train.drawn, train.regenerated)}
    [(speed, _, _)] = inside
    assert abs(train.speed - speed) > 0.2


def test_in_a_neutral_section_the_train_gains_what_its_store_holds_and_no_more():
    store = Store(4e6, 300, 500, max_power=4e5, efficiency=0.9, initial_soc=1.0)
    line = replace(LEVEL, neutral_sections=(Zone(0.0, 4000.0),))
    train = drive(moving(line, replace(TRAIN, store=store), 10.0), 20, 1e9)
    assert 1e5 * (train.speed**2 - 100) / 2 == pytest.approx(4e6 * 0.9 * 0.8, rel=2e-3)
    assert train.drawn < 1e-3 * 4e6
