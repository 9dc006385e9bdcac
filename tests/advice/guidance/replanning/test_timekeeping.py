"""Time that is lost to the guard and the driver, the price of lateness, and eased traction."""

import statistics
from dataclasses import replace

import pytest

from daas.advice.guidance import easing
from daas.advice.guidance.replanning import timing
from daas.formats.settings.advice import AdviceSettings
from daas.model.line import Line, Steps, Stop
from daas.model.timetable import Call, Trip
from daas.model.units import KMH, KWH
from daas.planning.haul import Haul
from daas.planning.plan import Mode
from daas.planning.solver import Solver
from daas.simulation.drivers import HumanDriver, IdealDriver

STOPS = (Stop(0.0, "A"), Stop(900.0, "B"))
OPEN = Line("Open", STOPS, Steps.of([(0, 80 * KMH)]))
LIMITS = [(0, 25), (100, 70), (550, 25), (620, 70)]
SLOW_PLACES = Line("Slow places", STOPS, Steps.of((at, limit * KMH) for at, limit in LIMITS))


@pytest.fixture
def run(scene, train):
    """One haul, with this share of slack."""

    def started(line, slack, driver, **options):
        haul = replace(Haul.numbered(line, train, 1), margins=AdviceSettings().tuning().margins)
        time = (1 + slack) * Solver(haul).fastest(haul.departure).time
        trips = (Trip("t", (Call(0), Call(1, run_time=time))),)
        return scene(line=line, trips=trips, driver=driver, **options)

    return started


def test_a_late_train_is_told_from_the_start_what_the_limits_will_cost_it(run, monkeypatch):
    def surprise():
        late = run(SLOW_PLACES, -0.1, IdealDriver(1.0)).reach(5.0)
        return abs(late.advice.arrival_error_s - late.arrive().arrival_error_s)

    allowed_for = surprise()
    monkeypatch.setattr(timing, "losses_at_limits", lambda *_: [])
    assert allowed_for < surprise() / 2


def test_an_uneven_driver_is_not_made_to_buy_the_last_second_unless_it_is_priced_so(run):
    def mean(price):
        options = AdviceSettings(lateness_kwh_per_s=price).tuning()
        assert options.lateness_price == price * KWH
        runs = (
            run(OPEN, 0.005, HumanDriver(seed), lateness_price=options.lateness_price).arrive()
            for seed in range(6)
        )
        results = [(result.arrival_error_s, result.net_kwh) for result in runs]
        return map(statistics.fmean, zip(*results, strict=True))

    (late, cheap), (punctual, dear) = mean(0.05), mean(100.0)
    assert punctual < late < 2.0
    assert cheap < 0.95 * dear


def test_an_exact_driver_keeps_a_tight_time_whatever_its_price(run):
    result = run(OPEN, 0.01, IdealDriver(1.0), lateness_price=0.01 * KWH).arrive()
    assert abs(result.arrival_error_s) < 0.4


def test_eased_traction_makes_the_top_speed_of_an_uneven_driver_vary_less(run, monkeypatch):
    def spread():
        def top(seed):
            driver = HumanDriver(seed)
            driver.REACTION, driver.MISSED = (1.4, 2.7), 0.0
            return max(advice.speed_kmh or 0 for advice in run(OPEN, 0.3, driver).reach(400).log)

        return statistics.pstdev(map(top, range(12)))

    eased = spread()
    monkeypatch.setattr(easing, "is_due", lambda *_: False)
    assert eased < 0.7 * spread()


def first_efforts(scene):
    """Of the braking for the stop, a tenth of a second apart."""
    scene.arrive()
    return [advice.effort for advice in scene.log if advice.mode is Mode.BRAKE][:50]


def test_the_brake_goes_on_lightly_for_an_uneven_driver_and_at_once_for_an_exact_one(run):
    uneven = first_efforts(run(OPEN, 0.2, HumanDriver(1)))
    assert max(uneven[:5]) < 0.2 < 0.7 < min(uneven[-10:])
    assert min(first_efforts(run(OPEN, 0.2, IdealDriver(1.0)))[2:]) > 0.7


def test_braking_for_a_limit_ends_close_to_it(run):
    def lowest(seed):
        log = run(SLOW_PLACES, 0.05, HumanDriver(seed)).reach(640.0).log
        return min(advice.speed_kmh for advice in log if 450 < (advice.position_m or 0) < 640)

    assert min(map(lowest, range(8))) > 25 - 4
