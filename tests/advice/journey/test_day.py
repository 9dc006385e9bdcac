"""Timetables, commands and the train's own signals."""

import datetime as dt

import pytest

from daas.advice.events import Command, Reading, Signal
from daas.model.line import Restriction
from daas.model.timetable import Call, PassingPoint, Trip
from daas.model.units import KMH

NOON = 43_200


def clocked(name, leaves, run_time=74, **more):
    arrives = leaves + run_time
    calls = (Call(0, departure=leaves), Call(1, arrives, arrives + 25), Call(2, arrives + 91))
    return Trip(name, calls, **more)


def test_a_clock_timetable_counts_down_to_the_departure_and_keeps_its_times(scene):
    trips = (clocked("early", NOON - 600), clocked("ours", NOON + 20), clocked("next", NOON + 600))
    run = scene(trips=trips, driven=trips[1:2]).wait(5)
    assert (run.advice.trip, run.advice.mode) == ("ours", "stopped")
    assert run.advice.departure_in_s == pytest.approx(15, abs=0.2)
    assert abs(run.arrive(2).arrival_error_s) < 0.5
    assert run.train.moved_off_at == pytest.approx(20 + 74 + 25, abs=0.3)
    assert [(t.id, t.departure) for t in run.advisor.trips][:2] == [
        ("early", "11:50"),
        ("ours", "12:00"),
    ]


@pytest.mark.parametrize(("late", "left"), [(5, (-0.5, 0.5)), (30, (15, 25))])
def test_a_late_departure_is_made_up_as_far_as_it_can_be(scene, late, left):
    result = scene(trips=(clocked("t", NOON - late),)).arrive()
    assert left[0] < result.arrival_error_s < left[1]
    assert result.overspeed_kmh == 0


@pytest.mark.parametrize(
    ("day", "leaves", "utc"),
    [
        (dt.date(2026, 1, 15), 24 * 3600 - 30, "2026-01-15T21:59:30"),  # arrives after midnight
        (dt.date(2026, 1, 15), 24 * 3600 + 900, "2026-01-15T22:15:00"),
        (dt.date(2026, 3, 28), 27 * 3600 - 30, "2026-03-29T00:59:30"),  # the clocks go forward
        (dt.date(2026, 10, 24), 28 * 3600 - 30, "2026-10-25T00:59:30"),  # and back
        (dt.date(2026, 3, 29), 8 * 3600, "2026-03-29T05:00:00"),
    ],
)
def test_times_hold_past_midnight_and_across_a_clock_change(scene, day, leaves, utc):
    run = scene(trips=(clocked("t", leaves),), zone="Europe/Kyiv", day=day, clock=leaves - 5)
    assert run.arrive().time_s == pytest.approx(74, abs=0.6)
    left = run.working.epoch + run.train.moved_off_at
    assert left == pytest.approx(dt.datetime.fromisoformat(utc + "Z").timestamp(), abs=0.3)


def test_a_step_of_the_wall_clock_leaves_run_times_alone(scene):
    run = scene().reach(100)
    run.working.epoch -= 3600
    assert abs(run.arrive().arrival_error_s) < 0.5


def test_a_clock_that_is_set_right_changes_the_guessed_trip(scene):
    run = scene(trips=(clocked("a", NOON + 60), clocked("b", NOON + 3660))).wait(1)
    run.working.epoch += 3600
    assert (run.advice.trip, run.wait(0.2).advice.trip) == ("a", "b")


@pytest.mark.parametrize("after", [33, 43])
def test_a_passing_point_is_passed_on_time(scene, after):
    point = PassingPoint(350.0, clock_time=NOON + 5 + after)
    run = scene(trips=(clocked("t", NOON + 5, 84, passing_points=(point,)),)).reach(350)
    assert run.train.time == pytest.approx(5 + after, abs=1.5)
    result = run.arrive()
    assert abs(result.arrival_error_s) < 1
    assert result.advice_changes <= 6


def test_a_trip_is_selected_by_command_and_survives_a_restart(scene):
    run = scene(trips=(clocked("a", NOON + 60), clocked("b", NOON + 600))).wait(1)
    assert run.order("select_trip", trip="b").ok
    assert run.wait(1).restart().wait(1).advice.trip == "b"
    assert run.advice.departure_in_s == pytest.approx(594, abs=1)


@pytest.mark.parametrize("fields", [{"run_time_s": 82}, {"arrival": "12:01:25", "stop": "Birch"}])
def test_an_arrival_time_is_changed_by_command(scene, fields):
    run = scene().reach(20)
    assert run.order("set_arrival", **fields).ok
    assert run.arrive().time_s == pytest.approx(82, abs=0.7)


def test_a_stop_is_skipped_by_command(scene):
    run = scene().reach(50)
    assert run.order("skip_stop").ok
    run.working.reroute(run.working.legs[1:])
    assert run.reach(800).train.speed > 20 * KMH
    assert run.advice.next_stop.name == "Cedar"
    assert run.arrive().time_s == pytest.approx(74 + 66, abs=1)
    assert "last stop" in run.wait(1).order("skip_stop", "2").error


def test_low_adhesion_softens_traction_and_braking(scene):
    run = scene().wait(1)
    assert run.order("low_adhesion", active=True).ok
    assert abs(run.arrive().stop_error_m) < 1
    assert max(abs(advice.force_kn) for advice in run.log[11:]) <= 0.06 * 100 * 9.81 + 0.01
    assert max(a.effort for a in run.log[11:] if a.speed_kmh < 30) < 0.6
    assert run.order("low_adhesion", "2", active=False).ok
    assert run.reach(810).advice.force_kn == pytest.approx(110, abs=1)


def test_a_restriction_binds_in_the_next_cycle_with_no_table_and_holds_for_the_tail(scene):
    class Frozen:
        def get(self, haul):
            return None if haul.restrictions else tables.get(haul)

    tables = scene().parts[3]
    run = scene(tables=Frozen()).reach(300)
    assert run.order("restriction", from_m=400, to_m=500, limit_kmh=30).ok
    run.train.restrict([Restriction(400, 500, 30 * KMH)])
    assert (run.step()[0].mode, run.advice.reason_code) == ("brake", "restriction")
    assert run.advisor.hauls()[0].restrictions
    assert run.reach(555).advice.limit_kmh == 30
    assert run.arrive().overspeed_kmh == 0


def test_a_restriction_survives_a_restart_until_it_is_lifted(scene):
    run = scene().wait(1)
    assert run.order("restriction", "r", from_m=0, to_m=500, limit_kmh=30).ok
    assert run.restart().wait(1).advice.limit_kmh == 30
    assert run.order("lift_restriction", "l", restriction="r").ok
    assert run.order("restriction", "r", from_m=0, to_m=500, limit_kmh=30).ok  # a late repeat
    assert run.step()[0].limit_kmh == 70


def test_a_repeated_id_acts_once(scene):
    run = scene().wait(1)
    assert run.order("skip_stop").ok
    assert run.order("skip_stop").ok
    assert run.step()[0].next_stop.name == "Cedar"
    assert "earlier command" in run.order("low_adhesion", active=True).error


RESTRICTION = b'{"id": "a", "type": "restriction", "from_m": 0, "to_m": 700, "limit_kmh": 40}'


@pytest.mark.parametrize(
    ("payload", "complaint"),
    [
        (b"", "JSON object"),
        (b"\xff\xfe", "JSON object"),
        (b'{"id": "\xff"}', "JSON object"),
        (b"[1]", "JSON object"),
        (b'{"a":' + b"[" * 4000, "JSON object"),
        (b" " * 5000, "at most 4096 bytes"),
        (b'{"id": "a"}', "type must be one of"),
        (b'{"id": "a", "type": ["restriction"]}', "type must be one of"),
        (RESTRICTION.replace(b'"id": "a", ', b""), "`id`"),
        (RESTRICTION.replace(b"40", b"NaN"), "JSON object"),
        (RESTRICTION.replace(b"40", b"1e999"), "JSON object"),
        (RESTRICTION.replace(b"40", b"0"), "limit_kmh"),
        (RESTRICTION.replace(b"40", b'"40"'), "limit_kmh"),
        (RESTRICTION.replace(b"40", b"true"), "limit_kmh"),
        (RESTRICTION.replace(b"limit_kmh", b"limit_mph"), "limit_mph"),
        (RESTRICTION.replace(b"700", b"-700"), "less than to_m"),
        (RESTRICTION.replace(b" 0", b" 9000").replace(b"700", b"9100"), "off the line"),
        (b'{"id": "a", "type": "lift_restriction", "restriction": "x"}', "no restriction"),
        (b'{"id": "a", "type": "select_trip", "trip": "x"}', "no trip"),
        (b'{"id": "a", "type": "skip_stop", "stop": 1}', "no call ahead"),
        (b'{"id": "a", "type": "set_arrival"}', "arrival"),
        (b'{"id": "a", "type": "set_arrival", "arrival": "noon"}', "arrival"),
    ],
)
def test_a_malformed_command_changes_nothing_and_is_told_why(scene, payload, complaint):
    run = scene().wait(0.1)
    before = run.advisor.snapshot()
    [result] = run.advisor.handle(Command(0.1, payload))
    assert not result.ok
    assert complaint in result.error
    assert run.advisor.snapshot() == before


def test_a_retained_command_changes_nothing(scene):
    run = scene().wait(0.1)
    [result] = run.advisor.handle(Command(0.1, RESTRICTION, retained=True))
    assert (result.id, result.ok, run.step()[0].limit_kmh) == ("a", False, 70)
    assert "retained" in result.error


def permit(run, speed, seconds):
    for _ in range(round(10 * seconds)):
        run.advisor.handle(Reading(run.train.time, Signal.PERMITTED_SPEED, speed(run.train)))
        run.step()
        yield run.advice


def test_the_permitted_speed_overrides_the_plan_and_its_loss_withdraws_advice(scene):
    run = scene()
    assert {advice.mode for advice in permit(run, lambda _: 0.0, 5)} == {"stopped"}
    held = list(permit(run, lambda _: 30 * KMH, 20))
    assert max(max(advice.speed_kmh, advice.target_speed_kmh) for advice in held) < 30
    assert (run.advice.mode, run.advice.reason_code) == ("hold", "permitted_speed")
    assert next(permit(run, lambda _: 20 * KMH, 0.1)).mode == "brake"
    assert run.wait(3).advice.reason_code == "permitted_speed_stale"


def test_a_falling_permitted_speed_is_kept_under(scene):
    run = scene()
    curve = list(permit(run, lambda train: (1.2 * max(420 - train.position, 0)) ** 0.5, 70))
    assert all(advice.speed_kmh <= advice.limit_kmh for advice in curve)
    assert 380 < run.train.position < 420


def test_open_doors_and_the_emergency_brake_suppress_advice(scene):
    run = scene(signals=set(Signal))
    run.arrive()
    assert (run.wait(3).advice.mode, run.advice.reason_code) == ("stopped", "doors_open")
    assert run.wait(5.5).advice.mode == "traction"  # the doors have shut: no need to wait on
    run.reach(820).train.emergency_brake = True
    assert (run.step()[0].mode, run.advice.reason_code) == ("none", "emergency_brake")
    run.train.emergency_brake = False
    assert run.step()[0].mode == "traction"
