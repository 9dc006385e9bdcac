import numpy as np
import pytest

from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train

TEXT = (EXAMPLES / "starter/train.toml").read_text()
CARS = "[[cars]]\nlength_m = 20\nmass_t = 35\ncount = 4\n"


def test_values_arrive_in_si_in_any_encoding(write, encode):
    train = read_train(
        write("train.toml", encode(TEXT.replace("Four-car unit", encode.name) + CARS))
    )
    assert (train.name, train.mass, len(train.cars)) == (encode.name, 170e3, 4)
    assert (train.store.capacity, train.auxiliaries) == (14.4e6, 60e3)
    davis = train.resistance  # 2 + 0.025·36 + 0.0008·36² kN at 36 km/h
    assert davis.constant + davis.linear * 10 + davis.quadratic * 100 == pytest.approx(3936.8)
    assert train.drive.traction(np.array([5.0, 20.0]))[-1] == pytest.approx([200e3, 100e3])
    assert train.drive.traction_efficiency(np.array(20.0)) == pytest.approx(0.93 * 0.98 * 0.97)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("empty_mass_t", "empty_mass", 'did you mean "empty_mass_t"'),
        (
            "traction_kw",
            "tracton_kw",
            'drive: unknown key "tracton_kw"; did you mean "traction_kw"',
        ),
        (
            '"electric"',
            '"elektric"',
            'drive.type: "elektric" is not known; did you mean "electric"',
        ),
        ("gear_efficiency = 0.97", "gear_efficiency = 97", "drive.gear_efficiency: .* <= 1,"),
        ("[6, 170]", "[0, 170]", "brake_kn should be .* rising speeds"),
        ("empty_mass_t = 140", "empty_mass_t = inf", "NaN and infinity"),
        ("empty_mass_t = 140", "empty_mass_t = 150", "the cars add up to 140"),
        ("load_t = 30", "load_t = 90", "more than max_load_t"),
        ("min_voltage_v = 400", "min_voltage_v = 900", "store: max_voltage_v should be above"),
        ("count = 4", "count = 0", r"cars\[1\].count"),
    ],
)
def test_a_mistake_gets_one_line(write, old, new, message):
    with pytest.raises(BadInputError, match=message) as error:
        read_train(write("train.toml", (TEXT + CARS).replace(old, new)))
    assert "\n" not in str(error.value)


def test_a_point_mass_is_asked_for_and_has_no_cars(write):
    assert not read_train(write("train.toml", TEXT)).point_mass
    assert read_train(write("train.toml", "point_mass = true\n" + TEXT)).point_mass
    with pytest.raises(BadInputError, match=r"point_mass is true, but \[\[cars"):
        read_train(write("train.toml", "point_mass = true\n" + TEXT + CARS))
