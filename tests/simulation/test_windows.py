"""The passing error, on a train that runs at a known acceleration."""

import math

import pytest

from daas.advice.journey.leg import legs_of
from daas.model.timetable import Call, PassingPoint, Trip
from daas.simulation.drivers import Driver
from daas.simulation.train import SimulatedTrain
from daas.simulation.working import Working
from tests.simulation.test_train import LEVEL, TRAIN


class Symmetric(Driver):
    """0.25 m/s² to half way, and the same to the stop: 200 m takes 40 s, and 1,250 m 100 s."""

    def force(self, train, platform, due, waited):
        return 0.0 if waited < 0 else 25e3 if train.position < 2500 else -25e3


@pytest.mark.parametrize(
    ("points", "widening", "error"),
    [
        ([PassingPoint(200.0, run_time=47.0)], 0.0, 7.0),
        ([PassingPoint(200.0, run_time=47.0)], 5.0, 2.0),
        ([PassingPoint(200.0, run_time=47.0, leeway=(math.inf, 0.0))], 0.0, 0.0),
        ([PassingPoint(200.0, run_time=41.0), PassingPoint(1250.0, clock_time=116.0)], 0.0, 4.0),
    ],
    ids=["early", "widened", "open", "late by the clock"],
)
def test_the_passing_error_is_the_most_by_which_a_window_is_missed(points, widening, error):
    trip = Trip("t", (Call(0, departure=20.0), Call(1, run_time=283.0)), tuple(points))
    train = SimulatedTrain(LEVEL, TRAIN, 0.0)
    working = Working(train, Symmetric(), legs_of(LEVEL, trip, 5000.0), 5000.0, widening)
    for _ in range(3100):
        working.step(0.1)
    assert working.results[0].passing_error_s == pytest.approx(error, abs=0.11)
