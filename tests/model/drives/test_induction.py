"""The steady drive against a search over the textbook circuit."""

import numpy as np
import pytest

from daas.model.units import KW
from tests.model.drives.circuit import DIESEL, ELECTRIC, GEARING, RATED, changed, circuit

VOLTAGE = 0.95 * 1700 / 2**0.5
RATED_FLUX = circuit(1150, np.pi * 33, 1e-9).flux
SLIPS = np.geomspace(0.02, 25, 20_000)


def allowed(speed, sign):
    """At each slip, the circuit on one volt, and the most volts within every limit."""
    unit = circuit(1.0, speed * GEARING, sign * SLIPS)
    flux = min(RATED_FLUX, circuit(VOLTAGE, speed * GEARING, 1e-9).flux)
    by_current = (220 if sign > 0 else 150) / unit.current
    return unit, np.minimum(VOLTAGE, np.minimum(by_current, flux / unit.flux))


def at(value):
    return np.array([float(value)])


@pytest.mark.parametrize("speed", [0.5, 8.0, 12.0, 20.0, 36.0, 45.0])
def test_the_most_force_is_the_best_that_current_and_voltage_allow(speed):
    drive = ELECTRIC.drive
    for sign, force in ((1, drive.traction(at(speed))[-1]), (-1, drive.electric_brake(at(speed)))):
        unit, volts = allowed(speed, sign)
        torque = np.abs(unit.torque * volts**2).max()
        assert force == pytest.approx(4 * torque * GEARING * 0.97**sign, rel=1e-3)


@pytest.mark.parametrize("speed", [3.0, 11.0, 30.0])
@pytest.mark.parametrize("torque", [-600.0, 150.0, 900.0])
def test_each_choice_of_flux_takes_the_power_and_current_of_the_circuit(speed, torque):
    sign = int(np.sign(torque))
    unit, most = allowed(speed, sign)
    volts = np.sqrt(torque / unit.torque)
    possible = np.flatnonzero(volts <= most)
    power, force = unit.power * volts**2, 4 * torque * GEARING * 0.97**sign
    thrifty, strongest = (possible[key[possible].argmin()] for key in (power, -unit.flux * volts))
    for train, slip in ((ELECTRIC, thrifty), (RATED, strongest)):
        link = 4 * power[slip] / 0.97**sign
        assert train.drive.power(at(force), at(speed)) == pytest.approx(link, rel=1e-3)
        current = train.drive.readout(force, speed).current
        assert current == pytest.approx(unit.current[slip] * volts[slip], rel=0.01)


def test_the_field_is_weakened_as_the_speed_rises():
    flux = RATED.drive.control(np.array([5.0, 15.0, 30.0]), 1).flux(at(10))
    assert flux[0] == pytest.approx(RATED_FLUX)
    assert flux[1] / flux[2] == pytest.approx(2, rel=0.01)


def test_coasting_and_braking_at_a_crawl_take_nothing():
    assert RATED.drive.power(np.array([0.0, -50e3]), np.array([10.0, 0.1])).tolist() == [0, 0]
    assert RATED.drive.readout(0.0, 10.0).current == 0


def test_a_drive_without_a_braking_current_has_no_electric_brake():
    drive = changed(ELECTRIC, {"brake_current": 0.0}).drive
    assert drive.electric_brake(np.array([0.0, 10.0])).tolist() == [0, 0]
    assert drive.power(at(-1e4), at(10)) == 0 == drive.readout(-1e4, 10.0).current


def test_power_limits_hold_at_the_link_in_traction_and_at_the_shaft_in_braking():
    drive = changed(RATED, max_power=150e3, max_brake_power=100e3).drive
    assert drive.power(drive.traction(at(12))[-1], at(12)) == pytest.approx(600e3, rel=1e-3)
    assert drive.electric_brake(at(12)) * 12 * 0.97 == pytest.approx(400e3)


def test_each_notch_takes_its_published_power_from_the_generator():
    two, one = DIESEL.drive.setups()
    forces = one.traction(at(12))[:, 0]
    published = [83, 128, 190, 246, 333, 386, 432, 472]
    assert one.link_power(forces, at(12)) / KW == pytest.approx(published, rel=1e-3)
    assert two.traction(at(12))[:, 0] == pytest.approx(2 * forces)
    assert one.litres(one.power(forces[3:4], at(12))[0] * 3600) == pytest.approx(67, rel=1e-3)
    assert (one.readout(1e4, 12.0).engines, two.readout(0.0, 0.0).engines) == (1, 2)


def test_generators_idle_in_electric_braking_and_need_no_contact_line():
    drive = DIESEL.drive
    assert drive.litres(drive.power(at(-50e3), at(12))[0] * 3600) == pytest.approx(22)
    assert ELECTRIC.drive.needs_contact_line
    assert not drive.needs_contact_line
