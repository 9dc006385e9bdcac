"""When the braking for the stop begins, and when it is given up."""

from types import SimpleNamespace

import pytest

from daas.advice.guidance.cue import Change, Cue
from daas.advice.guidance.reaction import Motion
from daas.advice.guidance.replanning.final_braking import begins, given_up
from daas.planning.plan import Mode

AHEAD = Motion(1000.0, 15.0)
LAST = SimpleNamespace(mode=Mode.BRAKE, start=1060.0, start_speed=15.0, start_time=4.0)


def coasting_for(distance):
    return Cue(Mode.COAST, None, 15.0, Change(Mode.BRAKE, distance / 15.0, distance, 15.0))


@pytest.mark.parametrize(("in_hand", "expected"), [(3.9, False), (4.1, True)])
def test_it_begins_early_by_the_time_in_hand(in_hand, expected):
    assert begins(coasting_for(60.0), AHEAD, LAST, in_hand) is expected


def test_braking_for_a_limit_on_the_way_does_not_begin_it():
    assert not begins(coasting_for(10.0), AHEAD, LAST, 6.0)


@pytest.mark.parametrize(
    ("rate", "distance", "time_to_stop", "too_soon", "expected"),
    [
        (-0.8, 100.0, 15.0, 0.0, False),
        (-0.2, 100.0, 15.0, 0.0, True),
        (-0.2, 5.0, 5.0, 0.0, False),
        (-0.8, 400.0, 40.0, 5.0, True),
        (-0.8, 100.0, 15.0, 5.0, False),
    ],
    ids=["as planned", "little left", "at the mark", "far and too soon", "near and too soon"],
)
def test_it_is_not_given_up_lightly(rate, distance, time_to_stop, too_soon, expected):
    assert given_up(-0.8, rate, distance, time_to_stop, too_soon) is expected
