import pytest

from daas.advice.guidance.cue import Change, Cue
from daas.advice.guidance.reaction import Reaction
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
    ],
)
def test_a_cue_is_called_what_a_driver_would_call_it(cue, coasting, shown, called):
    named = as_called(cue, 10.0, coasting, shown)
    assert named.mode is called
    assert named.target <= cue.target
    assert named.acceleration == (None if called is COAST else cue.acceleration)


def test_slow_starts_bring_the_advice_forward_but_one_alone_only_a_little():
    reaction, leads = Reaction(1.0), []
    for lag in (1.1, 5.0, 4.0, 30.0):
        reaction.told_to_go = 100.0
        reaction.moved_off(100.0 + lag)
        leads.append(reaction.lead)
    assert leads == pytest.approx([1.0, 1.7, 2.4, 2.4])
