"""The replanner's transitions, with no solver. The times are those of docs/fit/advice.md."""

import msgspec
import pytest

from daas.advice.guidance.cue import Change, Cue
from daas.advice.guidance.replanning.states import (
    Decision,
    ReplanMemory,
    ReplanState,
    decide,
    enact,
    foreseen,
    note_advised,
    state_of,
)
from daas.planning.plan import Mode

FAR = 60.0  # s from the stop


def cue(mode, then=None, in_s=10.0):
    return Cue(mode, None, 15.0, then and Change(then, in_s, 15.0 * in_s, 15.0))


def coasting(**more):
    """Since time 0, with braking to come."""
    return ReplanMemory(mode=Mode.COAST, since=0.0, next_mode=Mode.BRAKE, **more)


def offer(memory, now, *, new=None, kept=None, better=True):
    """Returns what is decided of a plan to pull again, and the state that follows."""
    new = new or cue(Mode.TRACTION)
    decision = decide(memory, now, new, kept or cue(Mode.COAST, Mode.BRAKE), better)
    enact(memory, decision, now, new)
    return decision, state_of(memory, FAR, standing=False)


@pytest.mark.parametrize(
    ("memory", "time_to_stop", "standing", "state"),
    [
        (coasting(), None, False, ReplanState.AFRESH),
        (coasting(notice=Mode.TRACTION, first_braking=-0.8), None, False, ReplanState.AFRESH),
        (coasting(notice=Mode.TRACTION), FAR, True, ReplanState.AFRESH),
        (coasting(), FAR, False, ReplanState.FOLLOWING),
        (coasting(), 10.0, False, ReplanState.FOLLOWING),
        (coasting(first_braking=-0.8), FAR, False, ReplanState.FOLLOWING),
        (coasting(notice=Mode.TRACTION), FAR, False, ReplanState.ANNOUNCING),
        (coasting(first_braking=-0.8), 10.0, False, ReplanState.STOPPING),
        (coasting(notice=Mode.TRACTION, first_braking=-0.8), 10.0, False, ReplanState.STOPPING),
    ],
    ids=[
        "no plan",
        "plan lost",
        "standing",
        "under way",
        "near but not braking",
        "braking but far",
        "counting down",
        "braking and near",
        "the stop comes first",
    ],
)
def test_the_state_follows_from_the_plan_and_what_has_been_begun(
    memory, time_to_stop, standing, state
):
    assert state_of(memory, time_to_stop, standing) is state


def test_better_phases_are_adopted_after_a_countdown_of_two_seconds():
    memory = coasting()
    assert offer(memory, 10.0) == (Decision.ANNOUNCE, ReplanState.ANNOUNCING)
    assert offer(memory, 11.9) == (Decision.ANNOUNCE, ReplanState.ANNOUNCING)
    assert (memory.notice, memory.notice_due) == (Mode.TRACTION, 12.0)
    assert offer(memory, 12.0) == (Decision.ADOPT, ReplanState.FOLLOWING)


def test_nothing_is_announced_within_four_seconds_of_the_last_change():
    assert offer(coasting(), 3.9) == (Decision.REJECT, ReplanState.FOLLOWING)
    assert offer(coasting(), 4.0) == (Decision.ANNOUNCE, ReplanState.ANNOUNCING)


def test_a_countdown_ends_when_the_gain_goes_and_starts_again_in_full():
    memory = coasting()
    offer(memory, 10.0)
    assert offer(memory, 11.0, better=False) == (Decision.REJECT, ReplanState.FOLLOWING)
    assert offer(memory, 12.5) == (Decision.ANNOUNCE, ReplanState.ANNOUNCING)
    assert memory.notice_due == 14.5


def test_a_plan_that_differs_only_in_its_next_change_announces_that_change():
    memory = coasting()
    offer(memory, 10.0, new=cue(Mode.COAST, Mode.HOLD, 1.0))
    assert memory.notice is Mode.HOLD


@pytest.mark.parametrize(
    ("kept", "new", "decision"),
    [
        (Mode.BRAKE, Mode.TRACTION, Decision.DEFER),
        (Mode.BRAKE, Mode.BRAKE, Decision.ADOPT),
        (Mode.HOLD, Mode.TRACTION, Decision.ADOPT),
    ],
    ids=["the expected change comes first", "both agree", "neither was expected"],
)
def test_advice_that_changes_anyway_has_no_countdown(kept, new, decision):
    outcome = offer(coasting(), 1.0, new=cue(new), kept=cue(kept), better=False)
    assert outcome == (decision, ReplanState.FOLLOWING)


def test_only_a_change_of_mode_ends_a_countdown_and_begins_the_settling():
    memory = coasting()
    offer(memory, 10.0)
    note_advised(memory, 10.5, cue(Mode.COAST))
    assert (state_of(memory, FAR, False), memory.since) == (ReplanState.ANNOUNCING, 0.0)
    note_advised(memory, 11.0, cue(Mode.BRAKE))
    assert (state_of(memory, FAR, False), memory.since) == (ReplanState.FOLLOWING, 11.0)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (cue(Mode.COAST), True),
        (cue(Mode.COAST, Mode.BRAKE, 0.5), True),
        (cue(Mode.COAST, Mode.TRACTION, 2.1), True),
        (cue(Mode.COAST, Mode.TRACTION, 1.9), False),
        (cue(Mode.HOLD, Mode.BRAKE), False),
    ],
)
def test_a_plan_is_foreseen_if_it_brings_nothing_new_within_two_seconds(new, expected):
    assert foreseen(coasting(), new) is expected


def test_the_memory_of_an_earlier_release_is_read():
    old = msgspec.msgpack.encode({"following": "brake", "tables": 2})
    expected = ReplanMemory(next_mode=Mode.BRAKE, tables_version=2)
    assert msgspec.msgpack.decode(old, type=ReplanMemory) == expected
