import json

import pytest

from daas.advice.messages import Advice, Ces, PlanAhead, Status
from daas.display.board import Board, decode
from daas.planning.plan import Mode
from tests.display.scenes import CES, PLAIN, plan

EPOCH = 1.8e9  # the display's wall clock, when its monotonic clock reads 0


def shown(stream, board=None):
    """For each (arrival, time stamp) pair, whether the advice may be shown as it arrives."""
    board, verdicts = board or Board(), []
    for seq, (now, stamp) in enumerate(stream):
        advice = Advice(seq=seq, time=EPOCH + stamp, valid_for_s=0.5, mode=Mode.COAST)
        board.post(advice, now, EPOCH + now)
        verdicts.append(board.fresh(Advice, now) is advice)
    return verdicts


def live(start, end, clock_error=0.0):
    return [(tick / 10, tick / 10 + clock_error) for tick in range(start * 10, end * 10)]


def test_advice_lasts_for_its_validity_less_its_delay():
    board = Board()
    shown([*live(0, 2), (2.3, 2.0)], board)
    assert board.fresh(Advice, 2.49)
    assert not board.fresh(Advice, 2.51)


@pytest.mark.parametrize("clock_error", [0, 0.3, -0.3, 3600, -3600])
def test_a_backlog_is_never_shown_whatever_the_clocks_say(clock_error):
    backlog = [(10.0, stamp) for _, stamp in live(3, 9, clock_error)]
    verdicts = shown(live(0, 3, clock_error) + backlog + live(10, 11, clock_error))
    assert all(verdicts[11:30])
    assert not any(verdicts[30:90])
    assert all(verdicts[90:])


def test_a_backlog_is_not_shown_when_it_is_the_first_thing_heard():
    assert not any(shown([(10 + n / 30, n / 10) for n in range(90)]))


def test_a_link_that_turns_slow_and_stays_slow_shows_nothing():
    verdicts = shown(live(0, 2) + [(now + 2, stamp) for now, stamp in live(2, 300)])
    assert not any(verdicts[20:])


@pytest.mark.parametrize("step", [-3600, -2, -0.3, 0.3, 2, 3600])
def test_advice_is_back_a_second_after_a_step_of_the_services_clock(step):
    assert all(shown(live(0, 3) + live(3, 6, step))[41:])


@pytest.mark.parametrize("rate", [0.9995, 1.0005, 20])
def test_a_drifting_or_hurried_clock_never_blanks_the_advice(rate):
    assert all(shown([(now, now * rate) for now in range(5000)]))


def test_late_advice_takes_the_plan_and_the_store_with_it():
    board = Board()
    board.post(Ces(**CES), 10.0, EPOCH + 10)
    shown([(10.0, 5.0)], board)
    assert not board.fresh(Ces, 10.0)
    assert board.fault(10.0, connected=True) == "delayed"


def test_no_advice_lasts_more_than_ten_seconds():
    board = Board()
    board.post(Advice(seq=1, time=EPOCH, valid_for_s=1e9, mode=Mode.COAST), 0, EPOCH)
    assert board.fresh(Advice, 9.9)
    assert not board.fresh(Advice, 10.1)


SOUND = {"schema": 1, "seq": 1, "time": EPOCH, "valid_for_s": 0.5} | PLAIN


def test_unknown_fields_are_passed_over():
    assert decode(Advice, json.dumps(SOUND | {"novel": [1]}).encode()).mode == "traction"


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        (Advice, SOUND | {"schema": 2}),
        (Advice, SOUND | {"mode": "warp"}),
        (Advice, SOUND | {"effort": 7}),
        (Advice, SOUND | {"valid_for_s": -1}),
        (Advice, SOUND | {"speed_kmh": float("nan")}),
        (Advice, SOUND | {"next": {"mode": "coast"}}),
        (Advice, [SOUND]),
        (Ces, CES | {"soc": 62}),
        (PlanAhead, plan() | {"profile": {"position_m": [1], "speed_kmh": [], "time_s": []}}),
        (Status, {"state": "advising", "reason": "x" * 5_000_000}),
        (Status, b'{"state": "advising", "reason": "\xff"}'),
        (Status, b'{"x": ' + b"[" * 100_000),
        (Status, b""),
    ],
    ids=lambda value: getattr(value, "topic", ""),
)
def test_a_malformed_message_is_dropped(kind, body):
    assert decode(kind, body if isinstance(body, bytes) else json.dumps(body).encode()) is None
