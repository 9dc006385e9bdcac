"""The scene begins at noon UTC on 15 January 2026."""

import datetime as dt
import zlib
from dataclasses import replace

import pytest

from daas.advice.journey.commands import checksum_of, order_of
from daas.model.line import LowAdhesion, Restriction
from daas.model.timetable import Call, Trip
from daas.model.units import KMH

NOON = dt.datetime(2026, 1, 15, 12, tzinfo=dt.UTC).timestamp()
STRETCH = {"from_m": 300, "to_m": 500, "limit_kmh": 25}


def speed_in_the_stretch(run):
    return run.reach(400).train.speed / KMH


@pytest.mark.parametrize(
    ("times", "binds"),
    [
        ({"from_time": "2026-01-15T11:00:00Z", "to_time": "2026-01-15T13:00:00Z"}, True),
        ({"from_time": "2026-01-15T12:00:40Z"}, True),  # with the train in it
        ({"from_time": "2026-01-15T13:00:00Z"}, False),
        ({"to_time": "2026-01-15T11:59:00Z"}, False),
        ({"to_time": "2026-01-15T12:00:05Z"}, False),  # before the train is there
        ({"to_time": "2026-01-15T13:30:00+02:00"}, False),
    ],
)
def test_a_restriction_by_command_binds_between_its_times(scene, times, binds):
    run = scene().wait(1)
    assert run.order("restriction", **STRETCH, **times).ok
    assert (speed_in_the_stretch(run) <= 25) is binds


def test_a_time_with_no_offset_is_on_the_timetables_clock(scene):
    run = scene(zone="Europe/Kyiv").wait(1)  # at noon there
    assert run.order("restriction", **STRETCH, from_time="2026-01-15T11:00:00").ok
    assert speed_in_the_stretch(run.restart()) <= 25


def test_times_out_of_order_or_out_of_range_are_refused(scene):
    run = scene().wait(1)
    times = {"from_time": "2026-01-15T13:00:00", "to_time": "2026-01-15T12:00:00"}
    assert "before to_time" in run.order("restriction", **STRETCH, **times).error
    assert "year 1" in run.order("restriction", **STRETCH, to_time="0001-01-01T00:00:00").error


def test_a_restriction_with_no_times_keeps_the_checksum_that_was_stored_for_it():
    stored = (
        b'{"type":"restriction","id":"a","schema":1,"from_m":300.0,"to_m":500.0,"limit_kmh":25.0}'
    )
    assert checksum_of(order_of({"id": "a", "type": "restriction", **STRETCH})) == zlib.crc32(
        stored
    )


@pytest.mark.parametrize(("since", "until", "binds"), [(-60, 600, True), (-600, 3, False)])
def test_a_journeys_restriction_goes_by_the_clock(scene, line, since, until, binds):
    timed = Restriction(300, 500, 25 * KMH, NOON + since, NOON + until)
    run = scene(line=replace(line, restrictions=(timed,), period=(NOON, NOON + 300)))
    assert (speed_in_the_stretch(run) <= 25) is binds
    assert run.arrive().overspeed_kmh == 0
    assert any(advice.reason_code == "restriction" for advice in run.log) is binds


def test_a_journeys_low_adhesion_holds_on_the_haul_that_meets_it(scene, line, train):
    trip = Trip("out", (Call(0), Call(1, run_time=74), Call(2, run_time=95)))
    run = scene(line=replace(line, low_adhesion=(LowAdhesion(1000, 1200, 0.05),)), trips=(trip,))
    run.arrive(2)
    most = {
        haul: max(-a.force_kn for a in run.log if a.haul == haul and a.mode == "brake")
        for haul in (1, 2)
    }
    assert most[2] <= 0.05 * 1.12 * (train.mass + train.max_load) * 9.81e-3 < most[1]
    assert {a.haul for a in run.log if a.reason_code == "low_adhesion"} == {2}
