"""The guard and the estimators on a line with zones. The guard is tried with no planner too."""

import math
import random
from dataclasses import replace
from itertools import groupby

import msgspec
import pytest

from daas.advice.events import Signal
from daas.advice.guidance.cue import Change, Cue, holding
from daas.advice.guidance.guard.limits import LimitGuard
from daas.advice.guidance.guard.state import GuardInput, GuardState
from daas.advice.guidance.reaction import Motion
from daas.advice.track_profile import TrackProfile
from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.physics import physics_of
from daas.model.store import Store
from daas.model.timetable import Call, Trip
from daas.model.train import Resistance
from daas.model.units import KMH
from daas.planning.haul import Margins
from daas.planning.plan import Mode
from daas.simulation.closed_loop import perturbation
from daas.simulation.drivers import HumanDriver, IdealDriver

OPEN = Line("Open", (Stop(0.0, "A"), Stop(3000.0, "B")), Steps.of([(0, 80 * KMH)]))
GAP = replace(OPEN, neutral_sections=(Zone(1000.0, 1200.0),))
HURRY = (Trip("t", (Call(0), Call(1, run_time=150))),)
SPEED, LEAD, SPARE, UNCERTAINTY = 15.0, 1.0, 1.6, 10.0


def guarded(line, train, cue, *, coasting=-0.02, jitter=0.0, from_store=lambda at: 0.0):
    """What the guard makes of the same cue in each cycle, at a steady speed, by position."""
    limits, dice, state = line.limits_for(train.length), random.Random(1), GuardState()
    guard, cues = (
        LimitGuard(limits, limits, TrackProfile(line, train), physics_of(train), Margins()),
        {},
    )
    for cycle in range(400, 1100):
        at = cycle * SPEED / 10
        seen = at + dice.uniform(-jitter, jitter)
        here, ahead = Motion(seen, SPEED), Motion(seen + LEAD * SPEED, SPEED)
        inputs = GuardInput(
            here, ahead, SPARE, 0.0, UNCERTAINTY, 0.0, coasting, from_store=from_store(at)
        )
        cues[at] = guard.check(cue(at), inputs, state)
    return cues


def pull(at):
    return Cue(Mode.TRACTION, 0.0, 20.0, Change(Mode.BRAKE, 150.0, 2800.0 - at, 20.0))


def hold(at):
    return Cue(Mode.HOLD, holding(SPEED, SPEED), SPEED, pull(at).next)


def modes(cues):
    return [mode.value for mode, _ in groupby(cue.mode for cue in cues.values())]


@pytest.mark.parametrize("cue", [pull, hold])
def test_power_is_off_from_the_slowest_reaction_until_the_tail_is_surely_clear(train, cue):
    cues = guarded(GAP, train, cue)
    off = [at for at, cue in cues.items() if cue.mode is Mode.COAST]
    first, last = 1000 - UNCERTAINTY - (LEAD + SPARE) * SPEED, 1200 + train.length + UNCERTAINTY
    assert modes(cues) == [cue(0).mode, "coast", cue(0).mode]
    assert first - 1e-6 <= off[0] < first + 1.5
    assert last <= off[-1] < last + 4
    assert {cues[at].reason for at in off} == {"neutral_section"}
    for at, shown in cues.items():
        if at <= off[-1]:
            change = off[0] if at < off[0] else off[-1]
            assert shown.next.mode is (Mode.COAST if at < off[0] else cue(0).mode)
            assert shown.next.in_m == pytest.approx(change - at, abs=1.6)
            slowing = 0.0 if at < off[0] else 0.02
            mean = (SPEED + math.sqrt(SPEED**2 - 2 * slowing * (change - at))) / 2
            assert shown.next.in_s == pytest.approx((change - at) / mean, abs=0.15)


def test_an_unsteady_position_and_a_short_gap_between_sections_cause_no_flicker(train):
    line = replace(OPEN, neutral_sections=(Zone(900.0, 1000.0), Zone(1150.0, 1250.0)))
    assert modes(guarded(line, train, pull, jitter=1.5)) == ["traction", "coast", "traction"]


def test_a_moment_of_power_just_before_a_section_is_not_advised(train):
    def late(at):
        coast = Cue(
            Mode.COAST, None, SPEED, Change(Mode.TRACTION, (930 - at) / SPEED, 930 - at, 15)
        )
        return coast if at < 930 else pull(at)

    cues = guarded(GAP, train, late)
    assert modes(cues) == ["coast", "traction"]
    assert cues[750.0].next.in_m == pytest.approx(1200 + train.length + UNCERTAINTY - 750, abs=3)


def test_a_hold_that_brakes_goes_on_through_a_section(train):
    line = replace(GAP, gradients=Steps.of([(0, -0.02)]))
    assert modes(guarded(line, train, hold, coasting=0.15)) == ["hold"]


def test_a_store_is_used_until_it_is_spent_and_not_again_in_that_section(train):
    train = replace(train, store=Store(1e7, 300, 500, max_power=3e5, efficiency=0.9))

    def strong(at):
        return msgspec.structs.replace(pull(at), acceleration=0.6)

    cues = guarded(GAP, train, strong, from_store=lambda at: 0.0 if 1100 < at < 1120 else 3e5)
    assert modes(cues) == ["traction", "coast", "traction"]
    assert cues[1050.0].acceleration == pytest.approx(3e5 * 0.85 / SPEED / 106e3 - 0.02, rel=1e-2)
    assert cues[1200.0].mode is Mode.COAST


def test_a_diesel_is_left_to_pull():
    diesel = read_train(EXAMPLES / "trains/del02-diesel.toml")
    assert modes(guarded(GAP, diesel, pull)) == ["traction"]


@pytest.mark.parametrize("seed", range(6))
def test_no_driver_is_led_to_pull_in_a_neutral_section(scene, train, seed):
    draw = random.Random(seed)
    start = draw.uniform(200, 1800)
    end = start + draw.uniform(30, 300)
    gradients = Steps.of((at, draw.uniform(-0.012, 0.008)) for at in range(0, 3000, 400))
    line = replace(OPEN, gradients=gradients, neutral_sections=(Zone(start, end),))
    reaction, (build, flaws) = draw.uniform(0.0, 2.0), perturbation(train, seed)
    driver = HumanDriver(seed) if seed % 2 else IdealDriver(reaction)
    run = scene(line=line, trips=HURRY, driver=driver, build=build, flaws=flaws)
    near = []
    while not run.results:
        front, speed, advice = run.train.position, run.train.speed, run.step()[0]
        if start - 2 * speed < front < end + train.length:
            assert advice.force_kn <= 0
            assert advice.mode in ("coast", "hold", "brake")
        if start - 6 * speed < front < end + train.length + 3 * speed:
            near.append(advice)
        assert run.train.time < 400
    spells = [len(list(spell)) for _, spell in groupby(advice.mode for advice in near)]
    assert min(spells[1:-1], default=math.inf) >= 15
    assert run.results[0].overspeed_kmh == 0


def test_the_change_to_coasting_comes_when_its_countdown_ends(scene):
    run = scene(line=replace(OPEN, neutral_sections=(Zone(200.0, 300.0),)), trips=HURRY)
    run.until(lambda: run.log and run.advice.reason_code == "neutral_section")
    assert run.advice.reason == "neutral section: no power"
    for cycles in (1, 20, 40):
        shown = run.log[-1 - cycles].next
        assert (shown.mode, shown.in_s) == ("coast", pytest.approx(cycles / 10, abs=0.4))


def test_a_train_that_stands_in_a_section_is_told_why_it_has_no_advice(scene):
    advice = scene(line=GAP, trips=HURRY, start=1230.0).wait(5).advice
    assert (advice.mode, advice.reason_code) == ("none", "neutral_section")
    assert advice.reason == "neutral section: no power: the train stands in it"


def test_a_limit_after_a_section_is_met_with_no_electric_brake(scene, train):
    limits = Steps.of([(0, 80 * KMH), (1220, 30 * KMH), (1400, 80 * KMH)])
    weak = replace(train, friction_brake=30e3)
    run = scene(line=replace(GAP, limits=limits), train=weak, trips=HURRY, driver=IdealDriver(2.0))
    assert run.arrive().overspeed_kmh == 0


def test_a_lower_limit_is_met_before_its_sign_and_shown_from_the_sign(scene):
    line = replace(OPEN, limits=Steps.of([(0, 80 * KMH), (1500, 40 * KMH)]))
    run = scene(line=line, trips=HURRY, margins=Margins(2 * KMH, 0.06, 150.0)).reach(1350.0)
    assert run.train.speed < 40 * KMH
    run.overrule(1e5, lambda: run.train.position > 1420)
    assert (run.advice.mode, run.advice.limit_kmh) == ("brake", 80)
    assert run.reach(1510.0).advice.limit_kmh == 40


def test_a_tunnel_is_not_learnt_as_resistance(scene, train):
    line = replace(OPEN, tunnels=(Zone(100.0, 2900.0, 3.0),))
    draggy = replace(train, resistance=Resistance(1500.0, 30.0, 20.0))
    signals = (Signal.SPEED, Signal.POSITION, Signal.FORCE)
    run = scene(line=line, train=draggy, trips=HURRY, signals=signals).reach(2500.0)
    mass_estimator = run.advisor.tracker.mass_estimator
    assert (mass_estimator.mass, mass_estimator.resistance_scale) == pytest.approx(
        (100e3, 1.0), rel=0.03
    )


def test_the_meter_counts_nothing_returned_in_a_neutral_section(scene):
    line = replace(OPEN, neutral_sections=(Zone(2500.0, 2800.0),))
    run = scene(line=line, trips=HURRY)
    assert run.arrive().net_kwh == pytest.approx(run.wait(3).advice.last_haul.net_kwh, rel=0.02)


def test_a_latch_of_an_earlier_release_is_read():
    old = msgspec.msgpack.encode({"braking_for": None, "recovering": False, "holding": True})
    assert msgspec.msgpack.decode(old, type=GuardState) == GuardState(holding=True)
