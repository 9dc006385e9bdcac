"""The advisor on an ordinary day."""

import math
import statistics
from dataclasses import replace
from itertools import pairwise

import msgspec
import pytest

from daas.advice.advisor import Advisor
from daas.advice.events import Reading, Rejected, Signal
from daas.advice.messages import Ces, PlanAhead
from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.model.line import Steps
from daas.model.store import Store
from daas.model.timetable import Call, Trip
from daas.model.units import KMH, KWH
from daas.simulation.drivers import Driver, HumanDriver, IdealDriver
from daas.simulation.sensors import Flaws


def timed(seconds):
    return (Trip("t", (Call(0), Call(1, run_time=seconds))),)


def test_it_takes_the_train_from_stop_to_stop_on_time(scene):
    run = scene()
    run.arrive(3)
    run.wait(1)
    for result in run.results:
        assert abs(result.arrival_error_s) < 0.5
        assert result.overspeed_kmh == 0
    assert run.modes()[:6] == ["stopped", "traction", "coast", "brake", "stopped", "traction"]
    assert (run.advice.mode, run.advice.reason_code) == ("stopped", "end_of_trip")
    assert [advice.seq for advice in run.log] == list(range(1, len(run.log) + 1))
    last, true = run.advice.last_haul, run.results[-1]
    assert (last.haul, last.time_s) == (3, pytest.approx(true.time_s, abs=0.3))
    assert last.net_kwh == pytest.approx(true.net_kwh, rel=0.05)


class Automaton(Driver):
    """Applies the advised force at once, and never looks out of the window."""

    advised, demand = True, 0.0

    def see(self, advice, now):
        self.demand = advice.force_kn * 1e3

    def force(self, *_):
        return self.demand


@pytest.mark.parametrize("signals", [(Signal.SPEED, Signal.POSITION), (Signal.SPEED,)])
def test_the_advised_force_alone_stops_the_train_at_the_platform(scene, signals):
    run = scene(driver=Automaton(), signals=signals)
    run.arrive(2)
    for result in run.results:
        assert abs(result.stop_error_m) < 2
        assert abs(result.arrival_error_s) < 1


def test_each_change_is_counted_down_to_and_comes_early_by_the_reaction(scene):
    run = scene(reaction=1.5)
    run.until(lambda: run.log and run.advice.mode == "coast")
    told = run.train.time
    run.until(lambda: run.train.force == 0)
    assert run.train.time - told == pytest.approx(1.5, abs=0.15)
    assert abs(run.arrive().arrival_error_s) < 0.5
    for index, (before, after) in enumerate(pairwise(run.log)):
        if before.mode != after.mode and index > 20:
            announced = run.log[index - 20].next
            assert (announced.mode, announced.in_s) == (after.mode, pytest.approx(2.0, abs=0.4))


def test_a_slower_driver_is_told_earlier_once_that_is_learnt(scene):
    run = scene(driver=IdealDriver(2.0))
    assert abs(run.arrive(2).arrival_error_s) < 0.6
    assert run.results[1].advice_changes == 2


def test_a_train_found_in_mid_haul_at_speed_is_advised_to_its_stop(scene):
    run = scene(start=1000.0, speed=50 * KMH).wait(1.2)
    assert (run.advice.haul, run.advice.next_stop.name) == (2, "Cedar")
    assert abs(run.advice.arrival_error_s) < 1
    assert abs(run.arrive().stop_error_m) < 1


def test_stale_speed_withdraws_the_advice_and_names_the_cause(scene):
    run = scene().reach(20)
    advisor, heard = run.advisor, run.train.time - 0.1
    advisor.handle(Rejected(heard + 0.1, Signal.SPEED, "bad checksum"))
    assert advisor.cycle(heard + 0.45, 0.0)[0].mode == "traction"
    [advice] = advisor.cycle(heard + 0.55, 0.1)
    assert (advice.mode, advice.reason_code) == ("none", "speed_stale")
    assert "bad checksum" in advice.reason
    assert (advice.speed_kmh, advice.target_speed_kmh, advice.force_kn) == (None, None, 0)
    assert run.wait(0.8).advice.mode == "traction"


@pytest.mark.parametrize("value", [math.nan, math.inf, 1e300])
def test_a_reading_that_is_no_number_is_dropped(scene, value):
    run = scene().reach(100)
    for signal in Signal:
        run.advisor.handle(Reading(run.train.time, signal, value))
    assert abs(run.arrive().arrival_error_s) < 0.5
    assert b"null" not in msgspec.json.encode([a.force_kn for a in run.log])


def test_too_little_time_gives_the_fastest_safe_run_and_says_how_late(scene):
    run = scene(trips=timed(40)).reach(50)
    foreseen = run.advice
    result = run.arrive()
    assert foreseen.reason_code == "late"
    assert foreseen.arrival_error_s == pytest.approx(result.arrival_error_s, abs=0.7)
    assert result.overspeed_kmh == 0
    assert max(advice.speed_kmh for advice in run.log) > 67


def test_far_too_much_time_neither_crawls_nor_flickers(scene):
    run = scene(trips=timed(900))
    result = run.arrive()
    assert result.time_s < 250
    assert result.advice_changes <= 6
    assert "early" in {advice.reason_code for advice in run.log}


def test_a_driver_who_ignores_the_advice_is_re_planned_for_calmly(scene):
    run = scene().reach(30)
    run.overrule(0.0, lambda: run.train.position > 70)
    result = run.arrive()
    assert abs(result.arrival_error_s) < 1
    assert result.advice_changes <= 4


def test_a_driver_who_keeps_pulling_is_told_to_brake_before_the_limit_is_far_behind(scene):
    run = scene().reach(30)
    run.overrule(1e6, lambda: run.train.speed > 71 * KMH)
    assert (run.step()[0].mode, run.advice.reason_code) == ("brake", "limit")
    assert len(run.modes()) <= 5


def test_noise_and_a_human_do_not_make_the_advice_flicker(scene):
    run = scene(driver=HumanDriver(3), flaws=Flaws(speed_noise=0.3 * KMH, position_noise=2))
    run.arrive(3)
    changes = [after.time for before, after in pairwise(run.log) if before.mode != after.mode]
    assert min(later - earlier for earlier, later in pairwise(changes)) > 1.5


def test_a_margin_is_kept_under_the_limit_and_in_the_brake(scene):
    run = scene(
        trips=timed(40), margins=replace(scene().parts[-1].margins, speed=3.0, brake_reserve=0.3)
    )
    run.arrive()
    assert 58.0 <= max(advice.speed_kmh for advice in run.log) <= 59.2  # 70 less 3 m/s
    efforts = [advice.effort for advice in run.log if advice.mode == "brake"]
    assert statistics.median(efforts) == pytest.approx(0.7, abs=0.02)


def test_the_plan_runs_from_the_train_to_the_stop(scene):
    run = scene(start=1500.0).wait(20)
    plans = [message for message in run.messages if isinstance(message, PlanAhead)]
    assert 19 <= len(plans) <= 21
    plan = plans[-1]
    assert plan.phases[0].start_m == plan.profile.position_m[0] < run.train.position
    assert plan.phases[-1].end_m == plan.profile.position_m[-1] == 2300
    assert [(s.end_m, s.value) for s in plan.limits_kmh] == [(1800, 70), (2010, 50), (2300, 70)]


@pytest.mark.parametrize(
    ("signal", "source"),
    [(Signal.STORAGE_SOC, "measured"), (Signal.STORAGE_VOLTAGE, "measured"), (None, "estimated")],
)
def test_the_store_is_measured_or_else_estimated(scene, train, signal, source):
    stored = replace(train, store=Store(4 * KWH, 400, 800, efficiency=0.95), receptivity=0.0)
    run = scene(train=stored, signals=(Signal.SPEED, Signal.POSITION, signal))
    run.arrive()
    states = [message for message in run.wait(1).messages if isinstance(message, Ces)]
    assert {state.source for state in states} == {source}
    assert states[-1].energy_kwh == pytest.approx(run.train.stored / KWH, abs=0.1)
    assert states[len(states) // 2].soc_at_stop == pytest.approx(states[-1].soc, abs=0.05)
    assert min(s.power_kw for s in states) < -500 < 400 < max(s.power_kw for s in states)


def test_advice_comes_before_the_table_is_built_and_is_as_good(scene):
    class Late:
        built = None

        def get(self, haul):
            return self.built and self.built.get(haul)

    tables = Late()
    run = scene(tables=tables).reach(20)
    before = run.advice
    assert (before.mode, before.next.mode) == ("traction", "coast")
    tables.built = scene().parts[3]
    after = run.wait(0.2).advice
    assert (after.next.mode, after.next.in_s) == ("coast", pytest.approx(before.next.in_s, abs=0.5))
    assert abs(run.arrive().arrival_error_s) < 0.5


def test_a_haul_that_the_train_cannot_run_gets_no_advice(scene, line):
    wall = replace(line, gradients=Steps.of([(0, 0.0), (100, 0.2)]))
    assert scene(line=wall).wait(1).advice.reason_code == "no_plan"


@pytest.mark.parametrize(("time", "engines"), [(300, 1), (245, 2)])
def test_a_diesel_is_told_its_notch_and_how_many_engines_to_run(scene, time, engines):
    setup = read_setup(EXAMPLES / "del02-diesel.toml")
    run = scene(line=setup.line, train=setup.train, trips=timed(time)).reach(100)
    assert run.advice.engines == engines
    assert 1 <= run.advice.notch <= 8


def test_a_series_motor_is_told_its_current(scene):
    setup = read_setup(EXAMPLES / "series-dc-tram.toml")
    run = scene(line=setup.line, train=setup.train, trips=setup.timetable.trips).reach(10)
    assert run.advice.current_a > 0


def test_a_snapshot_goes_on_exactly_as_the_original(scene):
    run = scene(flaws=Flaws(1.01, 0.03, 1.0), signals=set(Signal) - {Signal.LOAD}).reach(60)
    run.order("restriction", from_m=400, to_m=500, limit_kmh=40)
    run.wait(1)
    twin = Advisor(*run.parts)
    twin.restore(run.advisor.snapshot())
    read = run.sensors.read

    def read_to_both(train):
        events = read(train)
        for event in events:
            twin.handle(event)
        return events

    run.sensors.read = read_to_both
    while run.train.position < 900:
        now = run.train.time
        assert run.step() == twin.cycle(now, run.working.epoch + now)


def test_a_damaged_snapshot_is_refused(scene):
    advisor = scene().advisor
    with pytest.raises(BadInputError, match="cannot be read"):
        advisor.restore(advisor.snapshot()[:40])
