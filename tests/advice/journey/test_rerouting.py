"""A train under way is sent a new version of its journey, or another journey."""

import datetime as dt
from dataclasses import replace

import pytest

from daas.advice.advisor import Advisor
from daas.advice.events import Signal
from daas.advice.journey.leg import legs_of
from daas.advice.journey.rerouting import NO_LINE, NO_TRIPS
from daas.model.line import LowAdhesion, Restriction, Stop
from daas.model.timetable import Call, PassingPoint, Timetable, Trip, day_start
from daas.model.units import KMH

DAY, NOON = dt.date(2026, 1, 15), 43_200
TIMES = {"Ash": (None, 5), "Birch": (85, 105), "Cedar": (180, 200), "Damson": (290, None)}
SPEED_ONLY = (Signal.SPEED,)


def version(line, stops=None, number="7", passing=(), **times):
    """As an SFERA journey is read: the line has only the stops at which the train calls."""
    stops, times = stops or line.stops, TIMES | times
    calls = (
        Call(index, *(None if time is None else NOON + time for time in times[stop.name]))
        for index, stop in enumerate(stops)
    )
    trip = Trip(number, tuple(calls), passing, DAY)
    return replace(line, stops=tuple(stops)), Timetable((trip,))


@pytest.fixture
def linked(scene, line):
    def make(first=None, **keywords):
        first = first or version(line)
        run = scene(line=first[0], trips=first[1].trips, **keywords)
        _, train, _, tables, options = run.parts
        run.advisor = Advisor(NO_LINE, train, NO_TRIPS, tables, options, linked=True)
        assert run.wait(1).advice.reason_code == "no_journey"
        run.advisor.take_journey(*first)
        return run

    return make


def send(run, line, timetable):
    """The driver is told too."""
    run.advisor.take_journey(line, timetable)
    legs = legs_of(line, timetable.trips[0], day_start(DAY, "UTC"))
    run.working.reroute([leg for leg in legs if leg.end > run.train.position + 20])
    run.step()


def test_versions_that_change_only_a_later_haul_change_no_advice(linked, line):
    calm, pestered = linked(), linked()
    calm.wait(120)
    for count in range(40):
        limits = line.limits_for(0, [Restriction(2000, 2100, (20 + count) * KMH)])
        later = version(replace(line, limits=limits), Damson=(290 + count, None))
        pestered.wait(3).advisor.take_journey(*later)
    assert pestered.log == calm.log


def test_low_adhesion_and_a_timed_restriction_take_effect(linked, line):
    run, now = linked().reach(10), day_start(DAY, "UTC") + NOON
    pulled = run.advice.force_kn
    send(run, *version(replace(line, low_adhesion=(LowAdhesion(0, 800, 0.05),))))
    assert pulled > 100
    assert 0 < run.advice.force_kn <= 0.05 * 120 * 9.81
    for until, limit in ((now - 1, 70), (now + 600, 40)):
        timed = Restriction(0, 800, 40 * KMH, now - 600, until)
        send(run, *version(replace(line, restrictions=(timed,))))
        assert run.advice.limit_kmh == limit


@pytest.mark.parametrize("signals", [SPEED_ONLY, (Signal.SPEED, Signal.POSITION)])
def test_a_later_arrival_is_kept_without_a_gap_in_the_advice(linked, line, signals):
    run = linked(signals=signals).reach(60)
    before = len(run.log)
    send(run, *version(line, Birch=(97, 110)))
    assert abs(run.arrive().arrival_error_s) < 1
    assert run.train.stopped_at == pytest.approx(97, abs=1)
    assert "none" not in {advice.mode for advice in run.log[before:]}
    assert run.wait(2).advice.last_haul.time_s == pytest.approx(run.results[0].time_s, abs=0.5)


def test_a_window_takes_effect(linked, line):
    run = linked().reach(30)
    gate = PassingPoint(400.0, NOON + 55, name="Gate", leeway=(2, 2))
    send(run, *version(line, passing=(gate,), Birch=(100, 110)))
    assert run.advice.next_window.name == "Gate"
    assert run.arrive().passing_error_s < 1


def test_a_restriction_binds_in_the_next_cycle_and_is_lifted_by_the_next_version(linked, line):
    run = linked().reach(100)
    limits = line.limits_for(0, [Restriction(0, 700, 30 * KMH)])
    send(run, *version(replace(line, limits=limits)))
    assert (run.advice.limit_kmh, run.advice.mode) == (30, "brake")
    send(run, *version(line))
    assert run.advice.limit_kmh == 70


def test_a_stop_that_is_taken_out_is_run_through_and_one_that_is_put_in_is_made(linked, line):
    ash, birch, cedar, damson = line.stops
    run = linked(signals=SPEED_ONLY).reach(200)
    send(run, *version(line, (ash, cedar, damson), Cedar=(125, 200)))
    assert run.reach(900).advice.speed_kmh > 30
    halt = Stop(1300.0, "Halt")
    send(run, *version(line, (ash, birch, halt, cedar, damson), Halt=(125, 150), Cedar=(190, 200)))
    assert run.advice.next_stop.name == "Halt"
    assert abs(run.arrive().stop_error_m) < 2
    assert run.wait(3).advice.next_stop.name == "Cedar"


def test_a_train_at_a_stop_stays_there_when_its_platform_and_its_departure_move(linked, line):
    ash, _, cedar, damson = line.stops
    run = linked()
    run.arrive()
    run.wait(10)
    send(run, *version(line, (ash, Stop(815.0, "Birch"), cedar, damson), Birch=(85, 125)))
    assert (run.advice.reason_code, run.advice.next_stop.name) == ("awaiting_departure", "Cedar")
    assert run.advice.departure_in_s == pytest.approx(125 - run.train.time, abs=0.2)


def test_a_journey_that_has_ended_goes_on_when_it_is_extended(linked, line):
    run = linked(version(line, line.stops[:2], Birch=(85, None)))
    run.arrive()
    assert run.wait(3).advice.reason_code == "end_of_trip"
    send(run, *version(line))
    assert run.wait(1.5).advice.next_stop.name == "Cedar"


def test_commands_follow_their_stop_into_the_next_version(linked, line):
    run = linked().reach(60)
    assert run.order("skip_stop", stop="Cedar").ok
    assert run.order("set_arrival", id="2", stop="Damson", arrival="12:05:30").ok
    stops = (line.stops[0], Stop(400.0, "Halt"), *line.stops[1:])
    send(run, *version(line, stops, Halt=(50, 60), Birch=(120, 130)))
    duty = run.advisor.tracker.journey.progress.duty
    assert (duty.skipped, duty.retimed[4].arrival) == ((3,), NOON + 330)
    send(run, *version(line, stops, Halt=(50, 60), Birch=(120, 130), Damson=(300, None)))
    assert run.advisor.tracker.journey.progress.duty.retimed == {}


def test_selecting_another_train_withholds_advice_until_its_journey_comes(linked, line):
    run = linked(signals=SPEED_ONLY)
    run.arrive()
    assert "1 to 8" in run.wait(2).order("select_trip", trip="8/#").error
    assert run.order("select_trip", id="2", trip="8").ok
    assert run.wait(2).advice.reason_code == "no_journey"
    back = (Stop(0.0, "Birch"), Stop(800.0, "Ash"))
    run.advisor.take_journey(*version(line, back, "8", Birch=(None, 150), Ash=(230, None)))
    advice = run.wait(1).advice
    assert (advice.trip, advice.position_m, advice.next_stop.name) == ("8", 0, "Ash")


def test_a_journey_that_has_lapsed_gives_no_advice(linked):
    run = linked().wait(2)
    run.advisor.take_journey(NO_LINE, NO_TRIPS)
    assert run.wait(1).advice.reason_code == "no_journey"


def test_a_wrong_selection_can_be_taken_back(linked):
    run = linked().reach(100)
    run.order("select_trip", trip="8")
    assert run.wait(1).order("select_trip", id="2", trip="7").ok
    assert run.wait(0.2).advice.next_stop.name == "Birch"
    assert abs(run.arrive().stop_error_m) < 2
