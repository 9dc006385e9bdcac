import pytest

from daas.advice.estimation.wheel import STILL
from daas.advice.guidance.reaction import Motion, Reaction


def after_starts(*lags):
    """A driver who has moved off so late each time, with 1 m/s² advised."""
    reaction = Reaction(1.0)
    for lag in lags:
        reaction.pushes, reaction.told_to_go = [(100.0, 1.0)], 100.0
        reaction.moved_off(100.0 + lag + STILL, 0.0)
    return reaction


def test_slow_starts_bring_the_advice_forward_but_one_alone_only_a_little():
    assert after_starts(1.0).lead == pytest.approx(1.0)
    assert after_starts(1.0, 5.0).lead < 1.7
    assert after_starts(*[3.5] * 6).lead == pytest.approx(3.5, abs=0.3)
    assert after_starts(1.0, 30.0) == after_starts(1.0)


def test_starts_no_longer_count_once_the_driver_is_known():
    assert after_starts(*[1.0] * 12, 4.0, 4.0).lead == pytest.approx(1.0)


def test_only_an_uneven_driver_gets_leeway_and_a_slow_one_is_asked_for_fewer_changes():
    exact = after_starts(1.0, 1.0, 1.0, 1.0)
    usual, slow = after_starts(1.3, 2.3, 1.5, 2.1), after_starts(2.6, 5.2, 3.0, 4.6)
    assert (exact.uneven, usual.uneven, slow.uneven) == (False, True, True)
    assert exact.forbearance == pytest.approx(0.0, abs=1e-6)
    assert usual.forbearance < 0.3 < 1.0 < slow.forbearance


def test_the_slowest_reaction_takes_in_all_that_an_uneven_driver_will_show():
    lags = (1.3, 2.3, 1.5, 2.1, 1.2, 2.4, 1.8, 1.7)
    for count in range(1, len(lags) + 1):
        reaction = after_starts(*lags[:count])
        assert max(lags) < reaction.lead + reaction.spare


def test_an_eased_effort_is_expected_to_act_before_a_change_of_mode_would():
    reaction = Reaction(2.0, pushes=[(8.0 + n / 10, 1.0) for n in range(20)])
    assert reaction.ahead(10.0, Motion(0.0, 10.0), 0.0, 1.0).speed == pytest.approx(12.0)
    reaction.eased(10.0, 0.5)
    gained = reaction.ahead(10.0, Motion(0.0, 10.0), 0.0, 1.0).speed - 10.0
    assert gained == pytest.approx(0.65 + 0.5 * 1.35, abs=0.06)


def test_a_driver_who_is_evenly_slow_is_not_taken_for_more_uneven_than_an_unknown_one():
    assert after_starts(2.2, 2.2).spread < Reaction(1.0).spread


def test_once_the_brake_is_on_a_new_effort_is_expected_sooner():
    reaction = after_starts(1.3, 2.3, 1.5, 2.1)
    reaction.pushes, reaction.braking = [(0.0, -0.1)], True
    assert reaction.horizon == reaction.following.lag < reaction.lead
    reaction.note_effort(10.0, -1.0, 0.0)
    lost = 10.0 - reaction.ahead(10.3, Motion(0.0, 10.0), 0.0, -0.1).speed
    assert lost == pytest.approx(0.1 * (reaction.horizon - 0.3) + 1.0 * 0.3)
