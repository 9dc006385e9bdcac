"""What the train is: its mass and its resistance."""

import pytest

from daas.advice.events import Signal
from daas.simulation.train import Build


def test_the_load_is_taken_from_its_signal(scene):
    run = scene(signals=(Signal.SPEED, Signal.POSITION, Signal.LOAD), build=Build(118e3)).wait(1)
    foreseen = run.advice.next.in_s + run.wait(2.5).advice.next.in_s
    assert run.advisor.tracker.mass_estimator.mass == 118e3
    assert foreseen > scene().wait(3.5).advice.next.in_s + 4


@pytest.mark.parametrize(("mass", "resistance"), [(116e3, 1.3), (92e3, 0.75)])
def test_mass_and_resistance_are_estimated_from_force(scene, mass, resistance):
    run = scene(
        signals=(Signal.SPEED, Signal.POSITION, Signal.FORCE), build=Build(mass, resistance)
    )
    result = run.arrive(2)
    mass_estimator = run.advisor.tracker.mass_estimator
    assert mass_estimator.mass == pytest.approx(mass, rel=0.02)
    assert mass_estimator.resistance_scale == pytest.approx(resistance, abs=0.1)
    assert abs(result.arrival_error_s) < 0.5


def test_estimates_stay_within_bounds_when_the_force_signal_is_wrong(scene):
    run = scene(signals=(Signal.SPEED, Signal.POSITION, Signal.FORCE), build=Build(70e3, 3.0))
    run.arrive(2)
    mass_estimator = run.advisor.tracker.mass_estimator
    assert mass_estimator.mass >= 88e3
    assert mass_estimator.resistance_scale <= 1.5
