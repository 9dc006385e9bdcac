import numpy as np
import pytest

from daas.model.line import Line, Restriction, Steps, Stop

LINE = Line(
    "test",
    (Stop(0, "A"), Stop(1000, "B")),
    Steps.of([(0, 10), (400, 20), (800, 5)]),
    Steps.of([(0, 0.01), (300, -0.02)]),
)


def test_a_limit_binds_at_the_front_and_lifts_at_the_tail():
    limits = LINE.limits_for(100, [Restriction(600, 650, 8)])
    places = (499, 501, 599, 600, 749, 751, 800)
    assert [limits.at(place) for place in places] == [10, 20, 20, 8, 8, 20, 5]


def test_the_way_back_meets_the_same_limits_and_the_opposite_gradients():
    back = LINE.reversed()
    assert [back.chainage(stop.position) for stop in back.stops] == [1000, 0]
    for chainage in (10, 350, 500, 900):
        assert back.limits.at(-chainage) == LINE.limits.at(chainage)
        assert back.gradients.at(-chainage) == -LINE.gradients.at(chainage)


def test_height_is_the_integral_of_the_gradient():
    assert LINE.gradients.integral(np.array([100.0, 300, 500])) == pytest.approx([1, 3, -1])
