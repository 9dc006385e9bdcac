"""The simulated train against closed forms."""

import math
from dataclasses import replace

import pytest

from daas.advice.events import Signal
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.line import Line, Steps, Stop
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
