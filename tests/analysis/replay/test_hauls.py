"""From samples to hauls: their times, their places and their modelled energy."""

import tracemalloc

import numpy as np
import pytest

from daas.advice.events import Reading, Signal
from daas.analysis.replay.ledger import ledger_of
from daas.analysis.replay.reconstruction.hauls import Context, hauls_in
from daas.analysis.replay.reconstruction.motion import reconstruct
from daas.formats.storage.recording import Start
from tests.analysis.runs import drive, marks_of, noisy, rounded

FORWARD = [(stop, stop + 1) for stop in range(5)]


def found(setup, run, position=False, warn=pytest.fail):
    items = [Start(run.time[0], 0.0), *run.readings(position=position)]
    return list(hauls_in(items, setup, Context(setup, "log"), warn))


def legs(hauls):
    return [tuple(haul.leg) for haul in hauls]


def held(run):
    """Ten rows a second of a speed that is renewed once a second."""
    rows = run.every(0.1)
    return rows._replace(speed=np.repeat(run.every(1).speed, 10)[: len(rows.speed)])


def spiked(run):
    speed = run.speed.copy()
    speed[500::400], speed[700::400] = 0.0, 70.0
    return run._replace(speed=speed)


@pytest.mark.parametrize(
    ("logged", "seconds", "share"),
    [
        (lambda run: run.every(0.02), 0.05, 0.003),
        (lambda run: run.every(1), 0.05, 0.003),
        (lambda run: noisy(run.every(0.1), 0.5), 0.5, 0.01),
        (lambda run: noisy(run.every(0.1), 1.5), 1.0, 0.02),
        (lambda run: noisy(run.every(1), 0.5), 1.0, 0.02),
        (lambda run: rounded(run.every(0.1), 1), 0.5, 0.02),
        (lambda run: rounded(run.every(1), 1), 0.5, 0.02),
        (held, 1.0, 0.01),
        (lambda run: spiked(run.every(0.1)), 0.05, 0.003),
        (lambda run: run.every(0.1)._replace(speed=run.every(0.1).speed * 1.025), 0.05, 0.003),
    ],
    ids=[
        *("50 Hz", "1 Hz", "noise", "much noise", "noise at 1 Hz", "whole km/h"),
        *("whole km/h at 1 Hz", "held values", "spikes", "worn wheels"),
    ],
)
def test_a_poor_speed_signal_does_not_inflate_the_energy(plain, trip, logged, seconds, share):
    hauls = found(plain, logged(trip))
    assert legs(hauls) == FORWARD
    for number, haul in enumerate(hauls):
        motion = reconstruct(haul, plain.line, plain.train)
        ledger = ledger_of(
            motion.physics, motion.times, motion.speeds, motion.forces, motion.tracks["supply"], 0.0
        )
        start, end = trip.hauls[number]
        assert motion.duration == pytest.approx(end - start, abs=seconds)
        assert ledger.net.sum() == pytest.approx(trip.energy(number), rel=share)


@pytest.mark.parametrize("position", [False, True])
def test_hauls_that_the_log_cuts_are_left_out_and_the_others_placed(plain, trip, position):
    warnings = []
    run = trip.every(0.5, trip.hauls[0][0] + 30, trip.hauls[4][0] + 30)
    assert legs(found(plain, run, position, warnings.append)) == FORWARD[1:4]
    assert len(warnings) == 2
    assert "misses its beginning or its end" in warnings[0]


@pytest.mark.parametrize("step", [0.1, 1])
def test_a_log_may_begin_with_moving_off_and_end_with_the_standstill(plain, trip, step):
    start, end = trip.hauls[0]
    [haul] = found(plain, trip.every(step, start + 0.05, end))
    assert haul.movements[0].end - haul.movements[0].start == pytest.approx(end - start, abs=0.05)


def test_a_recorder_may_write_a_row_for_every_so_many_metres(plain, trip):
    run = trip.every(0.02, end=trip.hauls[1][0] - 1)
    kept = (np.diff(run.position // 25, prepend=0) != 0) | (run.speed == 0)
    [haul] = found(plain, run._make([*(column[kept] for column in run[:5]), run.hauls]))
    motion = reconstruct(haul, plain.line, plain.train)
    ledger = ledger_of(
        motion.physics, motion.times, motion.speeds, motion.forces, motion.tracks["supply"], 0.0
    )
    assert motion.duration == pytest.approx(trip.hauls[0][1] - trip.hauls[0][0], abs=0.1)
    assert ledger.net.sum() == pytest.approx(trip.energy(0), rel=0.01)


def test_a_recorder_may_write_nothing_while_the_train_stands(plain, trip):
    run = trip.every(1)
    for (_, end), (start, _) in zip(trip.hauls, trip.hauls[1:], strict=False):
        run = run.without(end, start)
    times = [haul.movements[0].end - haul.movements[0].start for haul in found(plain, run)]
    assert times == pytest.approx([end - start for start, end in trip.hauls], abs=0.1)


def moving(run):
    return run.rows(run.speed > 0)


def on_change(run):
    return run.rows(np.diff(run.speed, prepend=-1) != 0)


def some_twice(run):
    return run.rows(np.arange(0, len(run.time), 0.8).astype(int))


def to_the_second(run):
    return run._replace(time=np.floor(run.time + 1e-6))


@pytest.fixture(scope="module")
def steady(plain):
    """Each speed is held for up to two minutes."""
    return drive(plain.line, plain.train, top=[15, 14, 16.1, 15, 13], coast_from=1, braking=0.7)


@pytest.mark.parametrize(
    "recorder",
    [
        lambda run: moving(run.every(1)),
        lambda run: moving(run.every(3)),
        lambda run: moving(to_the_second(run.every(0.5))),
        lambda run: some_twice(moving(run.every(1))),
        lambda run: on_change(run.every(0.1)),
        lambda run: on_change(run.every(1)),
        lambda run: to_the_second(on_change(run.every(0.1))),
    ],
    ids=[
        *("no rows at a stand", "every 3 s", "repeated times", "repeated rows"),
        *("on change", "on change each second", "on change with repeated times"),
    ],
)
def test_the_habits_of_recorders_make_no_gap(plain, steady, recorder):
    hauls = found(plain, recorder(rounded(steady, 1)))
    assert legs(hauls) == FORWARD
    for number, haul in enumerate(hauls):
        motion = reconstruct(haul, plain.line, plain.train)
        ledger = ledger_of(
            motion.physics, motion.times, motion.speeds, motion.forces, motion.tracks["supply"], 0.0
        )
        assert [movement.gaps for movement in haul.movements] == [0]
        assert motion.duration == pytest.approx(np.ptp(steady.hauls[number]), abs=1)
        assert ledger.net.sum() == pytest.approx(steady.energy(number), rel=0.02)


def test_a_recorder_that_goes_by_distance_may_have_no_row_near_a_stand(plain, steady):
    run = steady.rows(np.diff(steady.position // 10, prepend=-1) != 0)
    assert legs(found(plain, rounded(run, 1), position=True)) == FORWARD


def test_missing_rows_are_a_gap_where_the_recorder_writes_every_second(plain, steady):
    start = steady.hauls[1][0] + 50
    hauls = found(plain, rounded(steady.every(1), 1).without(start, start + 20))
    assert hauls[1].movements[0].gaps == pytest.approx(21, abs=1)


@pytest.mark.parametrize("position", [False, True])
def test_a_gap_in_a_coast_is_bridged(plain, trip, position):
    start = trip.hauls[1][0] + 50
    hauls = found(plain, trip.every(0.5).without(start, start + 20), position)
    motion = reconstruct(hauls[1], plain.line, plain.train)
    ledger = ledger_of(
        motion.physics, motion.times, motion.speeds, motion.forces, motion.tracks["supply"], 0.0
    )
    assert legs(hauls) == FORWARD
    assert hauls[1].movements[0].gaps == pytest.approx(20.5, abs=0.6)
    assert ledger.net.sum() == pytest.approx(trip.energy(1), rel=0.01)


@pytest.mark.parametrize("position", [False, True])
def test_a_day_has_trips_back_and_trips_from_the_start_again(plain, trip, position):
    back = drive(plain.line.reversed(), plain.train, coast_from=1.0, top=15)
    day = trip.then(back._replace(position=-back.position)).then(trip).then(trip)
    backward = [(end, start) for start, end in FORWARD[::-1]]
    assert legs(found(plain, day.every(1), position)) == FORWARD + backward + FORWARD * 2


@pytest.mark.parametrize("position", [False, True])
def test_a_standstill_at_a_signal_or_short_of_the_mark_makes_no_haul(plain, position):
    marks = marks_of(plain.line)
    run = drive(
        plain.line, plain.train, [0, 700, marks[1], marks[2] - 12, *marks[2:4]], coast_from=1
    )
    hauls = found(plain, run.every(0.5), position)
    assert legs(hauls) == FORWARD[:3]
    assert len(hauls[0].movements) == 2


def test_a_run_on_another_line_says_where_the_train_stood(plain):
    warnings = []
    run = drive(plain.line, plain.train, [300, 1550], coast_from=1).every(1)
    assert found(plain, run, True, warnings.append) == []
    assert "300 m to 1550 m is not from one stop" in warnings[0]


def test_memory_does_not_grow_while_the_train_stands_or_the_speed_is_lost(plain):
    def readings():
        for second in range(30_000):
            if second < 15_000:
                yield Reading(second, Signal.SPEED, 0.0 if second < 14_990 else 2.0)
            yield Reading(second, Signal.POWER, 4e4)

    tracemalloc.start()
    try:
        assert list(hauls_in(readings(), plain, Context(plain, "log"), lambda _: None)) == []
        assert tracemalloc.get_traced_memory()[1] < 100_000  # all of them would take 720 kB
    finally:
        tracemalloc.stop()
