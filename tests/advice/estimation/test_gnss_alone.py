"""A cab with a GNSS receiver and no bus, in the closed loop."""

from dataclasses import replace

import pytest

from daas.advice.advisor import Advisor
from daas.advice.estimation.map_matching import METRES_PER_DEGREE, MapMatcher
from daas.advice.events import GnssFix, Reading, Signal
from daas.advice.messages import Advice, PlanAhead
from daas.advice.withholding import in_shadow
from daas.formats.settings.advice import AdviceSettings
from daas.model.timetable import Call, Trip
from daas.simulation.drivers import HumanDriver
from daas.simulation.sensors import Flaws, Receiver

USUAL = Flaws(gnss_noise=3.0, delay=0.2)
CALM = Flaws(gnss_noise=0.5, delay=0.1)
BACK = Trip("back", (Call(3), Call(2, run_time=80)))


@pytest.fixture
def cab(scene, line):
    def start(flaws=USUAL, every=1.0, doppler=True, **more):
        options = AdviceSettings().tuning(expects_position=True, gnss_alone=True)
        run = scene(**vars(options) | more)
        run.sensors = Receiver(line, flaws, 1, every, doppler)
        return run

    return start


def meddle(run, change, seconds):
    """For so long, each fix is what `change` makes of it. Gives the advice of that time."""
    read, first = run.sensors.read, len(run.log)
    run.sensors.read = lambda train: [
        fix for event in read(train) if isinstance(event, GnssFix) and (fix := change(event))
    ]
    errors = []
    for _ in range(round(10 * seconds)):
        run.step()
        errors += [abs(run.error)] if run.advice.mode != "none" else []
    del run.sensors.read
    assert max(errors, default=0) < 15
    return run.log[first:]


def moved(north, east=0.0):
    def change(fix):
        latitude = fix.latitude + north / METRES_PER_DEGREE
        return replace(fix, latitude=latitude, longitude=fix.longitude + east / 71_500)

    return change


@pytest.mark.parametrize(
    ("flaws", "every", "doppler"), [(USUAL, 1.0, True), (USUAL, 0.1, True), (CALM, 1.0, False)]
)
def test_a_trip_is_run_on_time_and_under_its_limits(cab, flaws, every, doppler):
    run = cab(flaws, every, doppler, driver=HumanDriver("driver"))
    run.until(lambda: run.log and run.advice.mode != "none", within=10)
    first = len(run.log)
    run.arrive(3)
    assert all(advice.mode != "none" for advice in run.log[first:])
    assert max(abs(result.arrival_error_s) for result in run.results) < 3.5
    assert max(result.overspeed_kmh for result in run.results) == 0


def test_with_too_poor_a_speed_there_is_no_advice(cab):
    run = cab(Flaws(gnss_noise=6.0), doppler=False).wait(40)
    assert {advice.mode for advice in run.log} == {"none"}
    assert "should send RMC" in run.advice.reason


@pytest.mark.parametrize(("every", "within"), [(1.0, 25), (0.1, 11)])
def test_advice_ends_when_fixes_do_and_comes_back_with_them(cab, every, within):
    run = cab(every=every).reach(150)
    silent = meddle(run, lambda _: None, 12)[within:]
    assert {(a.mode, a.position_m, a.speed_kmh) for a in silent} == {("none", None, None)}
    assert silent[0].reason == "the position is not known: the GNSS receiver gives no fix"
    run.until(lambda: run.advice.mode != "none", within=6)
    assert abs(run.error) < 12


def test_one_outlier_changes_nothing(cab):
    run = cab().reach(150)
    meddle(run, moved(300), 1)
    assert "none" not in {advice.mode for advice in run.wait(5).log[-60:]}


@pytest.mark.parametrize("seconds", [2, 3, 8, 25])
@pytest.mark.parametrize(
    "change", [moved(60), moved(-120), moved(40, 80)], ids=["on", "back", "aside"]
)
def test_a_jump_is_never_advised_on(cab, change, seconds):
    run = cab().reach(150)
    meddle(run, change, seconds)
    meddle(run, lambda fix: fix, 10)
    run.until(lambda: run.advice.mode != "none", within=60)
    assert abs(run.error) < 12


def test_a_receiver_that_repeats_its_last_fix_is_not_believed(cab):
    run, held = cab().reach(150), []

    def frozen(fix):
        held.append(fix)
        return replace(held[0], at=fix.at)

    assert {advice.mode for advice in meddle(run, frozen, 20)[40:]} == {"none"}


def test_a_train_that_sets_off_the_other_way_is_followed(cab):
    run = cab(trips=(BACK,))
    assert abs(run.arrive().arrival_error_s) < 3.5


def test_a_train_that_creeps_against_its_trip_is_not_taken_to_go_forward(cab, line):
    run, matcher = cab(), MapMatcher(line.coordinates)
    for tick in range(600):
        at = tick / 10
        if tick % 10 == 0:
            place = matcher.coordinates_of(800 - 1.5 * max(at - 10, 0) + (-1) ** (tick // 10))
            run.advisor.handle(GnssFix(at, *place, 3.0))
            run.advisor.handle(Reading(at, Signal.SPEED, 1.5 * (at > 10)))
        advice = run.advisor.cycle(at, run.working.epoch + at)[0]
        assert at < 22 or advice.trip != "out" or advice.mode == "none"
    assert run.advisor.tracker.location.velocity == pytest.approx(-1.5, abs=0.3)


def test_a_snapshot_carries_on_exactly(cab):
    first, second = cab().reach(100), cab().reach(100)
    second.advisor = Advisor(*second.parts)
    second.advisor.restore(first.advisor.snapshot())
    assert first.wait(5).log == second.wait(5).log


def test_shadow_mode_lets_out_nothing_of_how_to_drive(scene):
    run = scene(shadow=True).reach(300)
    shown = in_shadow(run.messages)
    assert any(isinstance(message, PlanAhead) for message in run.messages)
    for told, seen in zip(run.log, shown, strict=True):
        kept = {
            key: getattr(told, key)
            for key in ("seq", "time", "position_m", "speed_kmh", "trip", "haul")
        }
        reason = {"reason": seen.reason, "reason_code": "shadow"}
        assert seen == Advice(mode="none", valid_for_s=0.5, **kept, **reason)
