"""Judges a plan from its positions and speeds alone, with none of the planner's kernels."""

from itertools import pairwise

import numpy as np
import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.planning.haul import Haul

SLACK = 1.03  # a step's mean force is held against the limit at its mean speed


def example(line, train, number=1):
    line, train = EXAMPLES / f"lines/{line}.json", EXAMPLES / f"trains/{train}.toml"
    return Haul.numbered(read_line(line), read_train(train), number)


def ttobench(shared, line, number, train="metro_262t"):
    folder = shared / "data/ttobench"
    line, train = folder / f"tracks/{line}.json", folder / f"trains/{train}.json"
    return Haul.numbered(read_line(line), read_train(train), number)


def steps_of(plan):
    """The length, mean speed, acceleration and force at the wheel of each step."""
    haul, train = plan.haul, plan.haul.train
    position, speed = plan.profile["position"], plan.profile["speed"]
    length, mean = np.diff(position), (speed[1:] + speed[:-1]) / 2
    acceleration = np.diff(speed**2) / (2 * length)
    davis = train.resistance
    drag = davis.constant + davis.linear * mean + davis.quadratic * mean**2
    climb = train.mass * 9.81 * np.diff(train.climb(haul.line, position)) / length
    inertia = train.mass * (1 + train.rotating_share)
    return length, mean, acceleration, inertia * acceleration + drag + climb


def assert_drivable(plan, state):
    haul, train = plan.haul, plan.haul.train
    position, speed = plan.profile["position"], plan.profile["speed"]
    length, mean, acceleration, force = steps_of(plan)
    assert (position[0], speed[0]) == pytest.approx((state.position, state.speed))
    assert (position[-1], speed[-1]) == pytest.approx((haul.end, 0.0), abs=1e-3)
    assert np.all((length > 0) & (length <= 25) & (mean > 0))
    assert plan.time == pytest.approx(np.sum(length / mean))
    limits = [haul.limits.lowest(a + 1e-3, max(b - 1e-3, a + 1e-3)) for a, b in pairwise(position)]
    assert np.all(np.maximum(speed[1:], speed[:-1]) <= np.array(limits) + 1e-3)
    long = length >= 1
    brakes = train.drive.electric_brake(mean) + train.friction_brake
    assert np.all((force <= SLACK * train.drive.traction(mean)[-1])[long])
    assert np.all((-force <= SLACK * brakes)[long])
    assert np.all(acceleration[long] <= SLACK * train.max_acceleration)
    assert np.all(-acceleration[long] <= SLACK * train.max_deceleration)
