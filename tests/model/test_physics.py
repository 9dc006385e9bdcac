from dataclasses import replace

import pytest

from daas.analysis.benchmark.cases import METRO
from daas.model.physics import (
    LEVEL,
    brake_limit,
    energy_flow,
    physics_of,
    source_power,
    traction_limit,
)
from daas.model.store import Store

STORE = Store(1000.0, 300, 500, max_power=400.0, efficiency=0.8)
TRAIN = physics_of(replace(METRO, store=STORE, receptivity=0.25))


def test_traction_empties_the_store_first_within_its_power():
    assert energy_flow(TRAIN, 300.0, 1.0, 1000.0, LEVEL) == pytest.approx((0, 0, -375, 0))
    assert energy_flow(TRAIN, 900.0, 1.0, 1000.0, LEVEL) == pytest.approx((500, 0, -500, 0))
    assert energy_flow(TRAIN, 300.0, 1.0, 100.0, LEVEL) == pytest.approx((220, 0, -100, 0))


def test_braking_fills_the_store_first_and_offers_the_rest_to_the_line():
    assert energy_flow(TRAIN, -300.0, 1.0, 0.0, LEVEL) == pytest.approx((0, 0, 240, 0))
    assert energy_flow(TRAIN, -300.0, 1.0, 920.0, LEVEL) == pytest.approx((0, 50, 80, 150))


def test_friction_braking_returns_nothing():
    assert source_power(TRAIN, 100e3, 10.0) == pytest.approx(1e6 / 0.86, rel=1e-4)
    assert source_power(TRAIN, -400e3, 10.0) == pytest.approx(-250e3 * 10 * 0.7, rel=1e-4)


def test_power_comfort_and_adhesion_each_limit_the_force():
    assert traction_limit(TRAIN, 20.0, LEVEL, 0.0) == pytest.approx(2900e3 / 20, rel=1e-4)
    assert traction_limit(TRAIN, 0.0, LEVEL, 0.0) == pytest.approx(250e3 * 1.07 + 2400)
    assert brake_limit(physics_of(replace(METRO, adhesion=0.05)), 5.0, LEVEL) == pytest.approx(
        122625
    )


def test_the_stores_energy_goes_with_the_square_of_its_voltage():
    assert STORE.energy_at(400) == pytest.approx(1000 * 7 / 16)
    assert STORE.voltage_at(1000 * 7 / 16) == pytest.approx(400)
    assert (STORE.energy_at(100), STORE.energy_at(600)) == (0, 1000)
