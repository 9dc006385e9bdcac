from dataclasses import replace

import pytest

from daas.analysis.studies.recipes import parse_recipe, plan_recipe
from daas.errors import BadInputError, CannotMeetError
from daas.model.train import Resistance
from daas.model.units import KMH
from tests.planning.methods.judging import assert_drivable, example

LEVEL = example("level-3km", "kyiv-metro")


def run(text, haul=LEVEL):
    return plan_recipe(haul, parse_recipe(text), haul.departure)


def test_a_recipe_without_drag_takes_the_closed_form_time():
    haul = replace(LEVEL, train=replace(LEVEL.train, resistance=Resistance(0, 0, 0)))
    inertia, speed = 262e3 * 1.06, 30 * KMH  # under the speed at which power limits the force
    pulling, braking = 0.6 * 335e3 / inertia, 0.75 * 180e3 / inertia
    expected = 3000 / speed + speed / (2 * pulling) + speed / (2 * braking)
    assert run("60% to 30 km/h, brake 75%", haul).time == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "x: 62.5% to 120m,hold to 1500m,brake 75%",
        "x : Traction 62,5 % to 120 M; hold to 1,5 km; coast; Brake 75 %",
        "x:62.5\N{NO-BREAK SPACE}% to 120 m, hold to 1.5 km, brake 75%,",
    ],
)
def test_a_recipe_is_read_as_people_type_it(text):
    assert parse_recipe(text) == parse_recipe("x: 62.5% to 120 m, hold to 1500 m, brake 75%")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must begin with traction"),
        ("coast to 100 m", "must begin with traction"),
        ("120% to 100 m", "at most 100"),
        ("100% to 100 m, brake 0%", "over 0"),
        ("100% to 100", 'cannot read "100% to 100"'),
        ("100% to nan m", "cannot read"),
        ("100% to 1,200 m", "1200 or 1.2"),
        ("brake 75%, 100% to 100 m", 'cannot read "brake 75%"'),
    ],
)
def test_a_wrong_recipe_is_refused_with_the_cause(text, cause):
    with pytest.raises(BadInputError, match=cause):
        parse_recipe(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("100% to 70 km/h", "step 1 never reaches 70 km/h"),
        ("100% to 200 m, 50% to 100 m", "step 2 ends before it begins"),
    ],
)
def test_a_recipe_that_cannot_be_driven_says_why(text, cause):
    with pytest.raises(CannotMeetError, match=cause):
        run(text)


def test_a_recipe_keeps_the_limits_whatever_it_says():
    assert_drivable(run("100% to 9 km"), LEVEL.departure)


def test_steps_end_at_their_speeds():
    phases = run("100% to 50 km/h, coast to 45 km/h, hold to 2500 m").phases
    assert [phase.mode for phase in phases] == ["traction", "coast", "hold", "coast", "brake"]
    assert [phase.end_speed / KMH for phase in phases[:3]] == pytest.approx([50, 45, 45], abs=0.05)
