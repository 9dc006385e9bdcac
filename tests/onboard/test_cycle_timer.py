import random
from collections import Counter

import pytest

from daas.onboard.cycle_timer import CycleTimer


def cycles(frames, seconds=60):
    """(time, age of the newest frame) of each cycle, for a loop that takes no time."""
    timer, ran, frames, newest = CycleTimer(0.0, Counter()), [], sorted(frames, reverse=True), 0.0
    while (now := min([timer.deadline, *frames[-1:]])) < seconds:
        if fresh := frames[-1:] == [now]:
            newest = frames.pop()
        if timer.due(now, fresh):
            ran.append((now, now - newest))
    return ran


@pytest.mark.parametrize("rate", [9.9, 10, 10.1, 20, 50, 100, 1000])
def test_ten_cycles_a_second_each_start_with_a_frame_whatever_the_frame_rate(rate):
    jitter = random.Random(1).uniform
    ran = cycles([0.037 + n / rate + jitter(0, 0.002) for n in range(int(61 * rate))])
    assert 590 <= len(ran) <= 632
    assert {age for _, age in ran} == {0}


@pytest.mark.parametrize("rate", [0, 2, 5])
def test_the_timer_fills_in_for_frames_that_are_rare_or_absent(rate):
    assert 590 <= len(cycles([n / rate for n in range(60 * rate)])) <= 610


def test_a_late_frame_costs_one_cycle_on_old_data_and_no_more():
    ran = cycles([n / 10 + (0.035 if n == 20 else 0) for n in range(610)])
    assert sum(age > 0 for _, age in ran) == 1


def test_a_cycle_sees_a_dead_signal_at_most_just_after_it_goes_stale():
    ages = [age for _, age in cycles([n / 10 for n in range(50)])]
    assert min(age for age in ages if age > 0.5) < 0.53


def test_cycles_lost_in_a_pause_are_counted_and_not_made_up():
    counters = Counter()
    timer = CycleTimer(0.0, counters)
    assert [timer.due(now, False) for now in (0.1, 1.15, 1.16, 1.17)] == [True, True, False, False]
    assert counters["cycles_missed"] == 9
