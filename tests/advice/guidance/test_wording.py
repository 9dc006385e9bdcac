import pytest

from daas.advice.guidance.cue import Change, Cue
from daas.advice.guidance.wording import as_called
from daas.planning.plan import Mode

TRACTION, HOLD, COAST, BRAKE, STOPPED, NONE = Mode


@pytest.mark.parametrize(
    ("cue", "coasting", "shown", "called"),
    [
        (Cue(BRAKE, 0.1, 20.0), 0.1, COAST, COAST),  # gaining speed, with no brake to speak of
        (Cue(BRAKE, 0.1, 20.0), 0.4, COAST, BRAKE),  # gaining speed in spite of the brake
        (Cue(BRAKE, 0.07, 20.0), 0.1, COAST, COAST),
        (Cue(BRAKE, 0.07, 20.0), 0.1, BRAKE, BRAKE),  # so that the name does not flicker
        (Cue(BRAKE, -0.3, 0.0, Change(STOPPED, 4.0, 3.0, 0.0)), -0.3, COAST, BRAKE),
        (Cue(HOLD, 0.5, 12.0), -0.02, HOLD, TRACTION),
        (Cue(HOLD, 0.3, 10.5), -0.02, HOLD, HOLD),
        (Cue(HOLD, 0.3, 10.5), -0.02, TRACTION, TRACTION),
        (Cue(TRACTION, 0.0, 10.2), 0.1, TRACTION, HOLD),
        (Cue(TRACTION, 0.3, 10.8, Change(HOLD, 2.5, 25.0, 10.8)), -0.02, COAST, HOLD),
        (Cue(TRACTION, 0.2, 10.4, Change(COAST, 5.0, 50.0, 10.4)), -0.02, HOLD, HOLD),
        (
            Cue(TRACTION, -0.1, 8.0, Change(COAST, 50.0, 450.0, 8.0)),
            -0.3,
            HOLD,
            TRACTION,
        ),  # a climb
    ],
)
def test_a_cue_is_called_what_a_driver_would_call_it(cue, coasting, shown, called):
    named = as_called(cue, 10.0, coasting, shown)
    assert named.mode is called
    assert named.target <= cue.target
    assert named.acceleration == (None if called is COAST else cue.acceleration)


@pytest.mark.parametrize("mode", [TRACTION, HOLD])
def test_a_hold_is_not_taken_back_before_the_driver_can_have_taken_the_power_off(mode):
    def called(target, fresh):
        return as_called(Cue(mode, 0.3, target), 10.0, -0.02, HOLD, fresh).mode

    assert called(11.6, fresh=True) is HOLD
    assert called(11.6, fresh=False) is called(15.0, fresh=True) is TRACTION


@pytest.mark.parametrize(
    ("cue", "fresh", "called"),
    [
        (Cue(COAST, None, 9.9, Change(HOLD, 0.5, 5.0, 9.9)), False, BRAKE),
        (Cue(BRAKE, -0.02, 9.9, Change(HOLD, 0.5, 5.0, 9.9)), False, BRAKE),
        (Cue(BRAKE, -0.02, 0.0, Change(STOPPED, 9.0, 50.0, 0.0)), True, BRAKE),
        (Cue(BRAKE, -0.02, 0.0, Change(STOPPED, 9.0, 50.0, 0.0)), False, COAST),
        (Cue(COAST, None, 9.5, Change(HOLD, 5.0, 50.0, 9.5)), True, COAST),
    ],
)
def test_the_brake_is_not_given_up_for_a_moment_of_coasting(cue, fresh, called):
    named = as_called(cue, 10.0, -0.02, BRAKE, fresh)
    assert named.mode is called
    assert named.acceleration is None if called is COAST else -0.1 < named.acceleration < -0.02
