"""Red signals in the closed loop. The followers here heed the advice alone, not the lineside."""

import random
from dataclasses import replace

import pytest

from daas.advice.advisor import Advisor
from daas.advice.events import Signal
from daas.advice.messages import PlanAhead
from daas.model.line import Steps, Stop
from daas.model.timetable import Call, Trip
from daas.model.units import KMH
from daas.planning.plan import Mode
from daas.simulation.closed_loop import perturbation
from daas.simulation.drivers import HumanDriver

SIGNAL = 1500.0


@pytest.fixture
def run(scene, line):
    """A haul of 2.3 km in 165 s, on which the train would pass the signal after about 95 s."""

    def run(gradient=0.0, **options):
        stops = (Stop(0.0, "Ash"), Stop(2300.0, "Birch"), Stop(3000.0, "Cedar"))
        plain = replace(
            line, stops=stops, limits=Steps.of([(0, 70 * KMH)]), gradients=Steps.of([(0, gradient)])
        )
        trip = Trip("out", (Call(0), Call(1, run_time=165), Call(2, run_time=70)))
        return scene(line=plain, trips=(trip,), **options)

    return run


def red(run, clears_in=None, at=SIGNAL):
    result = run.order("signal", f"red {len(run.log)} {at}", position_m=at, clears_in_s=clears_in)
    assert result.ok, result.error
    return run


def clear(run, at=SIGNAL):
    assert run.order("signal_cleared", f"clear {at}", position_m=at).ok
    return run


def standing(run):
    return run.until(lambda: run.train.speed == 0, 400)


def test_a_train_that_is_told_when_reaches_the_signal_moving_and_does_better_for_it(run):
    told = red(run(signal_margin=2.0).reach(200), 120).wait(120)
    assert told.train.position < SIGNAL - told.train.speed**2 / 2  # it can stop, at 1 m/s²
    assert told.train.position > SIGNAL - 130
    assert told.train.speed > 30 * KMH
    assert told.advice.reason_code == "signal_approach"
    assert (told.advice.next_signal.position_m, told.advice.next_signal.clears_in_s) == (
        SIGNAL,
        pytest.approx(0.1, abs=0.11),
    )
    expected = told.advice.arrival_error_s
    eased = clear(told).arrive()
    assert eased.arrival_error_s == pytest.approx(expected, abs=4)
    assert eased.advice_changes <= 7

    untold = red(run().reach(200)).wait(120)
    assert untold.train.speed == 0
    stopped = clear(untold).arrive()
    assert eased.time_s < stopped.time_s - 2
    assert eased.net_kwh < stopped.net_kwh


def test_a_signal_that_clears_in_good_time_changes_no_advice(run):
    free = run()
    free.arrive()
    warned = red(run().reach(200), 20).wait(20)
    clear(warned).arrive()
    assert [(a.mode, a.force_kn) for a in warned.log] == [(a.mode, a.force_kn) for a in free.log]


@pytest.mark.parametrize("forecasts", [(None,), (30,), (100,), (100, None), (60, 90), (5000,)])
def test_whatever_was_forecast_the_train_stops_calmly_and_then_goes_on(run, forecasts):
    held = run().reach(200)
    for forecast in forecasts:
        red(held, forecast).wait(20)
    standing(held).wait(5)
    assert SIGNAL - 40 < held.train.position < SIGNAL - 10
    assert (held.advice.mode, held.advice.reason_code) == (Mode.STOPPED, "signal")
    assert held.advice.next is None
    assert max(a.effort for a in held.log if a.mode is Mode.BRAKE) < 0.95
    assert len(held.modes()) <= 10
    assert abs(clear(held).arrive().stop_error_m) < 1


@pytest.mark.parametrize("seed", range(8))
def test_no_human_on_any_train_is_led_past_a_red_signal(run, train, seed):
    dice, (build, flaws) = random.Random(seed), perturbation(train, seed)
    driver = HumanDriver(seed)
    driver.MISSED = 0.0  # one who misses the advice goes by the lineside signals
    signals = (Signal.SPEED,) if seed % 2 else (Signal.SPEED, Signal.POSITION)
    gradient = dice.choice((-0.025, 0.0, 0.02))
    held = run(gradient, build=build, flaws=flaws, driver=driver, signals=signals)
    at = dice.uniform(900, 2250)
    standing(red(held.reach(at - 600), dice.choice((None, 1, 15, 40)), at)).wait(10)
    assert at - 170 < held.train.position < at
    assert held.advice.mode is Mode.STOPPED


def test_a_signal_that_comes_too_late_brings_the_full_brake_and_ends_once_passed(run):
    late = red(run().reach(SIGNAL - 40)).wait(0.2)
    assert (late.advice.mode, late.advice.effort, late.advice.reason_code) == ("brake", 1, "signal")
    late.reach(SIGNAL + 10).wait(0.2)
    assert late.advice.next_signal is None
    assert abs(late.arrive().stop_error_m) < 1


def test_a_red_starter_lets_the_train_into_the_platform_and_keeps_it_there(run):
    held = red(run().reach(1000), at=2310.0)
    assert abs(held.arrive().stop_error_m) < 1
    held.wait(60)
    assert (held.train.speed, held.advice.reason_code) == (0, "signal")
    assert abs(clear(held, 2310.0).arrive(2).stop_error_m) < 1


def test_a_train_waits_at_the_platform_sooner_than_crawl_to_a_signal(run):
    held = red(run(signal_margin=2.0).wait(1), 200, at=600.0).wait(100)
    assert (held.train.position, held.advice.reason_code) == (0, "signal")
    held.wait(100)
    assert 400 < held.train.position < 585
    assert held.train.speed > 20 * KMH


def test_of_several_signals_the_one_that_binds_most_sets_the_speed(run):
    held = red(red(run().reach(100), 30, at=900.0), 150).wait(30)
    clear(held, 900.0)
    assert held.advice.target_speed_kmh == pytest.approx(1300 / 160 / KMH, abs=4)


def test_the_plan_on_display_shows_the_approach(run):
    held = red(run().reach(200), 150).wait(40)
    profile = [m for m in held.messages if isinstance(m, PlanAhead)][-1].profile
    before = [v for at, v in zip(profile.position_m, profile.speed_kmh, strict=True) if at < 1350]
    assert before[-1] == pytest.approx(held.advice.target_speed_kmh, abs=0.5)
    assert max(profile.speed_kmh) > 55


def test_a_signal_outlives_a_restart_and_its_forecast_does_not(run):
    held = red(run().reach(200), 100).wait(5).restart().wait(2)
    assert held.advice.next_signal.clears_in_s is None
    assert SIGNAL - 40 < standing(held).train.position < SIGNAL


def test_a_snapshot_goes_on_with_the_same_approach(run):
    first, second = (red(run().reach(200), 120).wait(20) for _ in range(2))
    snapshot, second.advisor = second.advisor.snapshot(), Advisor(*second.parts)
    second.advisor.restore(snapshot)
    assert second.wait(30).log == first.wait(30).log


def test_signals_bind_on_the_way_back_too(scene):
    back = Trip("back", (Call(3), Call(2, run_time=85)))
    held = standing(red(scene(trips=(back,)).reach(-2250), at=1750.0))
    assert 1760 < held.train.line.chainage(held.train.position) < 1790


def test_a_signal_off_the_line_or_with_a_bad_forecast_is_refused(run):
    held = run().wait(1)
    assert "off the line" in held.order("signal", "1", position_m=9000).error
    assert "clears_in_s" in held.order("signal", "2", position_m=900, clears_in_s=-1).error
    assert held.order("signal_cleared", "3", position_m=900).ok
    assert held.wait(1).advice.next_signal is None
