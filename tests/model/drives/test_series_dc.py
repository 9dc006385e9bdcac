import numpy as np
import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.model.drives.series_dc import Magnetisation, SeriesDrive
from daas.model.physics import LEVEL, physics_of, traction_limit

FLUX = Magnetisation(b2=1.5, a2=0.5, joining=1.0, b1=0.25)
# The EMF at the rated point is 280 V, so two motors give 2 · 280 V · 200 A / 10 m/s = 11.2 kN.
DRIVE = SeriesDrive(2, 300.0, 0.1, 200.0, 10.0, 400.0, 200.0, FLUX)


def test_the_flux_is_a_parabola_and_then_a_line_with_no_step():
    assert FLUX.flux(np.array([0.5, 1 - 1e-9, 1.0, 2.0])) == pytest.approx([0.625, 1, 1, 1.25])


@pytest.mark.parametrize(("amperes", "flux"), [(100, 0.625), (200, 1.0), (300, 1.125)])
def test_the_current_follows_from_the_force_on_both_pieces(amperes, flux):
    force = 11.2e3 * amperes / 200 * flux
    assert DRIVE.readout(force, 1.0).current == pytest.approx(amperes, rel=1e-5)


def test_at_full_voltage_the_motors_take_volts_times_amperes():
    speed = np.array([(300 - 0.1 * 100) / (28 * 0.625)])
    force = DRIVE.traction(speed)[-1]
    assert force == pytest.approx(11.2e3 * 0.5 * 0.625, rel=1e-5)
    assert DRIVE.power(force, speed) == pytest.approx(2 * 300 * 100, rel=1e-5)


def test_braking_returns_the_power_at_the_wheel_less_the_copper_loss():
    power = DRIVE.power(np.array([-11.2e3, -11.2e3]), np.array([5.0, 0.1]))
    assert power == pytest.approx([-56e3 + 2 * 0.1 * 200**2, 0.0], rel=1e-5)


def test_friction_braking_adds_no_current():
    assert DRIVE.readout(-50e3, 5.0).current == pytest.approx(200, rel=1e-5)
    assert DRIVE.readout(0.0, 5.0).current == 0


def test_the_example_starts_on_the_parabola_when_empty_and_on_the_line_when_loaded():
    tram = read_train(EXAMPLES / "trains/series-dc-tram.toml")
    empty, loaded = (
        tram.drive.readout(traction_limit(physics_of(tram, mass), 3.0, LEVEL, 0.0), 3.0).current
        for mass in (tram.empty_mass, tram.empty_mass + tram.max_load)
    )
    assert empty < tram.drive.magnetisation.joining * tram.drive.rated_current < loaded
