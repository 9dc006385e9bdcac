"""Where the train is, with sensors that drift, wrap, slip and lie."""

from dataclasses import replace

import pytest

from daas.advice.events import BaliseRead, GnssFix, Reading, Signal
from daas.model.timetable import Call, Trip
from daas.model.units import KMH
from daas.simulation import sensors
from daas.simulation.sensors import Flaws

WHEEL = (Signal.SPEED,)
COUNTED = (Signal.SPEED, Signal.ODOMETER)
BACK = Trip("back", (Call(3), Call(2, run_time=82), Call(1, run_time=68), Call(0, run_time=72)))


def tamper(run, change):
    """Pass each event through `change`, which may give None to lose it. Returns the undo."""
    read = run.sensors.read
    run.sensors.read = lambda train: [e for e in map(change, read(train)) if e is not None]
    return lambda: setattr(run.sensors, "read", read)


def shifted(signal, by):
    return lambda e: replace(e, value=e.value + by) if e.signal is signal else e


@pytest.mark.parametrize("wheel", [0.98, 1.02])
@pytest.mark.parametrize("signals", [WHEEL, (*COUNTED, Signal.DOORS_OPEN)])
def test_stops_teach_the_wheel_wear(scene, wheel, signals):
    run = scene(signals=signals, flaws=Flaws(wheel)).reach(700)
    assert abs(run.error) > 12
    run.reach(1400)
    assert abs(run.error) < 2.5
    assert abs(run.arrive(2).arrival_error_s) < 2


def test_an_odometer_may_wrap_and_bridges_a_gap_in_the_speed(scene, monkeypatch):
    monkeypatch.setattr(sensors, "ODOMETER_WRAP", 256.0)
    run = scene(signals=COUNTED).reach(20)
    undo = tamper(run, lambda event: None)
    run.overrule(1e6, lambda: run.train.position > 90)
    run.overrule(-5e4, lambda: run.train.position > 170)
    undo()
    assert abs(run.reach(700).error) < 1.5


@pytest.mark.parametrize(("slip", "where"), [(0.3, 15), (-0.3, 745)])
def test_slip_and_slide_are_ridden_through(scene, slip, where):
    run = scene(signals=COUNTED).reach(where)
    mode, run.sensors.slip = run.advice.mode, slip
    run.wait(3)
    assert (run.advice.mode, run.advice.reason_code) == (mode, "wheel_slip")
    assert run.advice.speed_kmh == pytest.approx(run.train.speed / KMH, abs=2)
    run.sensors.slip = 0.0
    assert abs(run.wait(2).error) < 1.5


@pytest.mark.parametrize(("signal", "by"), [(Signal.POSITION, 400), (Signal.SPEED, 30)])
def test_an_outlier_changes_nothing(scene, signal, by):
    run = scene().reach(300)
    undo = tamper(run, shifted(signal, by))
    run.wait(0.2)
    undo()
    assert abs(run.error) < 1
    assert abs(run.arrive().arrival_error_s) < 0.5
    assert run.modes()[:4] == ["stopped", "traction", "coast", "brake"]


def test_a_position_that_jumps_and_stays_is_doubted_and_then_believed(scene):
    run = scene().reach(300)
    tamper(run, shifted(Signal.POSITION, 800))
    assert run.wait(0.6).advice.reason_code == "position_uncertain"
    assert run.wait(1).advice.haul == 2
    assert run.error == pytest.approx(800, abs=2)


def test_a_frozen_position_is_passed_over(scene):
    run = scene().reach(300)
    tamper(run, lambda e: replace(e, value=300.0) if e.signal is Signal.POSITION else e)
    assert abs(run.reach(700).error) < 2


def test_balises_fix_the_position_and_a_stray_one_does_not(scene):
    run = scene(signals=WHEEL, flaws=Flaws(1.02), balises=True).reach(620)
    run.advisor.handle(BaliseRead(run.train.time, "B1100"))
    run.advisor.handle(BaliseRead(run.train.time, "unheard of"))
    assert abs(run.reach(780).error) < 2.5


def test_a_balise_corrects_a_position_signal(scene):
    run = scene(balises=True)
    tamper(run, lambda e: shifted(Signal.POSITION, 15)(e) if isinstance(e, Reading) else e)
    assert run.reach(140).error == pytest.approx(15, abs=1)
    assert abs(run.reach(300).error) < 2


def test_a_balise_finds_a_train_that_was_lost(scene):
    run = scene(signals=WHEEL, start=330.0, speed=12.0, balises=True).wait(2)
    assert run.advice.reason_code == "position_unknown"
    assert abs(run.reach(450).error) < 3


@pytest.mark.parametrize("trip", ["out", "back"])
def test_gnss_finds_the_train_and_its_direction(scene, trip):
    trips = (*scene().parts[2].trips, BACK)
    flaws = Flaws(1.02, gnss_noise=3.0)
    driven = [t for t in trips if t.id == trip]
    run = scene(
        trips=trips, driven=driven, signals=WHEEL, gnss=True, flaws=flaws, start=1150, speed=12.0
    )
    run.wait(6)
    run.advisor.handle(GnssFix(run.train.time, 50.02, 30.0, 3.0))  # on the line, a kilometre on
    run.advisor.handle(GnssFix(run.train.time, 50.01, 30.1, 3.0))  # far beside it
    assert run.wait(5).advice.trip == trip
    assert abs(run.error) < 8
    assert {advice.trip for advice in run.log} == {None, trip}


def test_doubt_about_the_position_brings_the_braking_forward(scene):
    def braking_point(signals):
        run = scene(signals=signals)
        return run.until(lambda: run.log and run.advice.mode == "brake").train.position

    assert braking_point(WHEEL) < braking_point((Signal.SPEED, Signal.POSITION)) - 8


def test_too_much_doubt_withdraws_the_advice_until_the_next_stop(scene):
    run = scene(signals=WHEEL, max_uncertainty=14.0).reach(600)
    assert (run.advice.mode, run.advice.reason_code) == ("none", "position_uncertain")
    assert run.reach(900).advice.haul == 2


@pytest.mark.parametrize("signals", [WHEEL, (Signal.SPEED, Signal.POSITION)])
def test_the_train_turns_back_at_the_terminus(scene, signals):
    last = Trip("in", (Call(2), Call(3, run_time=80)))
    run = scene(trips=(last, BACK), driven=(last, BACK), signals=signals)
    result = run.arrive(2)
    assert (result.haul, run.advice.trip, run.log[-50].next_stop.name) == (3, "back", "Cedar")
    assert abs(result.arrival_error_s) < 0.6
    assert result.overspeed_kmh == 0
    assert abs(run.error) < 2


@pytest.mark.parametrize("signals", [WHEEL, (Signal.SPEED, Signal.POSITION)])
def test_run_times_serve_the_way_back_but_only_once_the_train_has_set_off(scene, signals):
    last = Trip("in", (Call(2), Call(3, run_time=80)))
    back = Trip("", (Call(3), Call(2, run_time=80)))
    run = scene(trips=(last,), driven=(last, back), signals=signals)
    run.arrive()
    assert run.wait(40).advice.reason_code == "end_of_trip"
    run.overrule(1e6, lambda: run.train.position > -2270)
    assert run.wait(1.2).advice.trip == "in back"
    assert abs(run.arrive(2).arrival_error_s) < 1


def test_falling_chainage_is_published_as_it_is(scene, line):
    run = scene(line=line.reversed(), trips=(Trip("t", (Call(0), Call(1, run_time=85))),)).wait(5)
    assert run.order("restriction", from_m=2050, to_m=2100, limit_kmh=40).ok
    run.reach(-2080)
    assert (round(run.advice.position_m, -1), run.advice.limit_kmh) == (2080, 40)
    assert run.train.speed < 40 * KMH


@pytest.mark.parametrize("signals", [WHEEL, (Signal.SPEED, Signal.POSITION)])
def test_a_stop_between_stations_is_no_call(scene, signals):
    run = scene(signals=signals).reach(250)
    run.overrule(-1e6, lambda: run.train.speed == 0)
    assert (run.wait(0.5).advice.mode, run.advice.haul) == ("traction", 1)
    foreseen = run.wait(5).advice.arrival_error_s
    assert foreseen == pytest.approx(run.arrive().arrival_error_s, abs=1)


@pytest.mark.parametrize("signed", [True, False])
def test_a_short_roll_back_keeps_the_haul(scene, signed):
    run = scene(signals=WHEEL if signed else (Signal.SPEED, Signal.POSITION)).reach(250)
    run.overrule(-1e6, lambda: run.train.speed == 0).overrule(
        0.0, lambda: run.advice.speed_kmh == 0
    )
    train, seen = run.train, set()
    for speed in (*(n / 20 for n in range(20)), *[1.0] * 100, *(n / 20 for n in range(20, -1, -1))):
        train.position -= speed / 10
        run.advisor.handle(Reading(train.time, Signal.SPEED, -speed if signed else speed))
        if not signed:
            run.advisor.handle(Reading(train.time, Signal.POSITION, train.position))
        seen.add(run.advisor.cycle(train.time, run.working.epoch + train.time)[0].reason_code)
        train.time += 0.1
    assert "rolling_back" in seen
    assert (run.reach(500).advice.haul, run.advice.trip) == (1, "out")
    assert abs(run.error) < 1.5


@pytest.mark.parametrize("miss", [-60, -15, 8, 35, 80])
def test_a_train_that_stops_short_or_long_goes_on_to_the_next_haul(scene, miss):
    run = scene().reach(400)
    run.overrule(0.0, lambda: run.train.position + run.train.speed**2 / 2 > 800 + miss)
    run.overrule(-1e6, lambda: run.train.speed == 0)
    assert ("overrun" in {advice.reason_code for advice in run.log}) == (miss > 0)
    run.overrule(1e6, lambda: run.train.position > 900)
    assert (run.advice.haul, run.advice.next_stop.name) == (2, "Cedar")
    assert run.advice.last_haul.haul == 1


def test_a_stop_that_is_run_through_leads_to_the_next_haul(scene):
    run = scene().reach(400)
    run.overrule(3e3, lambda: run.train.position > 900)
    run.working.reroute(run.working.legs[1:])
    assert run.advice.next_stop.name == "Cedar"
    assert abs(run.arrive().stop_error_m) < 1


@pytest.mark.parametrize("signals", [WHEEL, COUNTED, (Signal.SPEED, Signal.POSITION)])
def test_a_restart_in_mid_haul_keeps_the_place_and_the_time(scene, signals):
    run = scene(signals=signals).reach(1050).restart().wait(1.5)
    assert run.advice.haul == 2
    assert abs(run.error) < 3
    assert abs(run.arrive(2).arrival_error_s) < 1.5


def test_a_memory_of_long_ago_says_nothing_of_the_place(scene):
    run = scene(signals=WHEEL)
    run.arrive()
    run.wait(2).working.epoch += 86_400
    assert run.restart().wait(1).advice.position_m == 0


def test_a_mapped_position_signal_is_waited_for(scene):
    assert (
        scene(signals=WHEEL, expects_position=True).wait(3).advice.reason_code == "position_unknown"
    )


def test_a_change_of_speed_that_the_position_bears_out_is_no_slip(scene):
    run = scene().reach(200)
    run.train.speed += 4.0
    assert run.wait(1.5).advice.speed_kmh == pytest.approx(run.train.speed / KMH, abs=0.5)
