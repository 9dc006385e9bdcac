from dataclasses import replace

import numpy as np
import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.model.units import KW

TWO, ONE = read_train(EXAMPLES / "trains/del02-diesel.toml").drive.setups()
SPEED = np.array([12.0])


def litres_per_hour(drive, force):
    return drive.litres(float(drive.power(np.atleast_1d(force), SPEED)[0]) * 3600)


def test_each_notch_gives_its_published_power():
    generated = ONE.traction(SPEED)[:, 0] * SPEED / 0.85 / KW
    assert generated == pytest.approx([83, 128, 190, 246, 333, 386, 432, 472])
    assert TWO.traction(SPEED) == pytest.approx(2 * ONE.traction(SPEED))


def test_every_running_engine_idles_in_coasting_and_braking():
    assert litres_per_hour(TWO, 0.0) == pytest.approx(22)
    assert litres_per_hour(ONE, -50e3) == pytest.approx(11)


def test_a_force_between_notches_shares_the_time_between_them():
    third, fourth = ONE.traction(SPEED)[2:4, 0]
    assert litres_per_hour(ONE, 0.25 * third + 0.75 * fourth) == pytest.approx(
        0.25 * 54.5 + 0.75 * 67
    )


def test_one_engine_at_notch_4_burns_less_than_two_at_notch_2():
    assert litres_per_hour(ONE, ONE.traction(SPEED)[3]) == pytest.approx(67)
    assert litres_per_hour(TWO, TWO.traction(SPEED)[1]) == pytest.approx(82)


def test_winter_heating_keeps_every_engine_running():
    assert [drive.engines for drive in replace(TWO, winter_heating=True).setups()] == [2]
