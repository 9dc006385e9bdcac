"""A driver keeps the last effort until they react, so even a moment's advice must be sound."""

import pytest

from daas.advice.guidance.cue import Change, Cue
from daas.advice.guidance.guard.limits import LimitGuard
from daas.advice.guidance.guard.state import GuardInput, GuardState
from daas.advice.guidance.reaction import Motion
from daas.advice.track_profile import TrackProfile
from daas.model.line import Line, Steps, Stop
from daas.model.physics import physics_of
from daas.planning.haul import Margins
from daas.planning.plan import Mode

LINE = Line("Two limits", (Stop(0.0, "A"), Stop(3000.0, "B")), Steps.of([(0, 20.0), (1000, 8.0)]))
LEAD, SPARE = 1.8, 1.6


@pytest.fixture
def check(train):
    limits = LINE.limits_for(train.length)
    guard = LimitGuard(limits, limits, TrackProfile(LINE, train), physics_of(train), Margins(0.5))

    def checked(cue, position, speed, ahead, shown, coasting=-0.02):
        here, soon = Motion(position, speed), Motion(position + LEAD * speed, ahead)
        inputs = GuardInput(here, soon, SPARE, 0.0, 2.0, 0.0, coasting, lead=LEAD)
        return guard.check(cue, inputs, GuardState(mode=shown))

    return checked


def test_traction_does_not_count_on_braking_that_has_yet_to_act(check):
    cue = check(Cue(Mode.TRACTION, 1.0, 7.5), 1100.0, 7.4, 5.5, Mode.BRAKE)
    assert 7.4 + cue.acceleration * (LEAD + SPARE) <= 8.0 + 1e-9


def test_the_brake_never_lets_the_speed_rise_just_before_a_limit(check):
    cue = check(Cue(Mode.BRAKE, 0.25, 7.5), 975.0, 7.9, 7.4, Mode.BRAKE, coasting=0.35)
    assert cue.mode is Mode.BRAKE
    assert cue.acceleration <= 0


@pytest.mark.parametrize(
    ("shown", "in_s", "advised"),
    [
        (Mode.COAST, 2.0, Mode.COAST),
        (Mode.HOLD, 2.0, Mode.HOLD),
        (Mode.TRACTION, 2.0, Mode.TRACTION),
        (Mode.COAST, 5.0, Mode.TRACTION),
    ],
)
def test_traction_is_not_begun_just_before_braking(check, shown, in_s, advised):
    cue = Cue(Mode.TRACTION, 1.0, 10.0 + in_s, Change(Mode.BRAKE, in_s, 10 * in_s, 10.0 + in_s))
    assert check(cue, 200.0, 10.0, 10.0, shown).mode is advised


def test_traction_is_tapered_for_a_limit_that_is_approached_from_below(check):
    def advised(position):
        return check(Cue(Mode.TRACTION, 1.0, 7.5), position, 5.2, 7.0, Mode.TRACTION).acceleration

    assert advised(800.0) == 1.0
    assert 5.2 + advised(972.0) * (LEAD + SPARE) <= 8.0 + 1e-9
