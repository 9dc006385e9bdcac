"""The `[drive]` tables of the synchronous, induction, series DC and diesel drives."""

import re

import numpy as np
import pytest

from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train

MAP = """[drive.efficiency_map]
torque_nm = [0, 500, 1500]
rpm = [0, 1000, 3000]
efficiency = [[0, 0, 0], [0, 0.9, 0.95], [0, 0.8]]

"""
STORE = "[store]\ncapacity_kwh = 5\nmin_voltage_v = 400\nmax_voltage_v = 800\n[brake]"


def read_changed(folder, example, old, new):
    text = (EXAMPLES / f"trains/{example}.toml").read_text(encoding="utf-8")
    changed, count = re.subn(old, new, text, count=1, flags=re.DOTALL)
    assert count
    (folder / "train.toml").write_text(changed, encoding="utf-8")
    return read_train(folder / "train.toml")


def test_a_map_may_have_zero_edges_and_rows_that_end_early(tmp_path):
    losses = read_changed(tmp_path, "pm-metro", r"\[drive.losses.*?\n\n", MAP).drive.losses
    torque, speed = np.array([500.0, 1500.0]), np.full(2, 3000 * np.pi / 30)
    assert torque * speed / (torque * speed + losses(torque, speed)) == pytest.approx([0.95, 0.8])


@pytest.mark.parametrize(
    ("example", "old", "new", "message"),
    [
        ("pm-metro", r"\[drive.losses.*?\n\n", "", "give one of"),
        ("pm-metro", r"\[brake]", MAP + "[brake]", "give one of"),
        ("pm-metro", r"\[drive.losses.*?\n\n", MAP.replace("0.8", "0"), "1500 N·m and 1000 rpm"),
        ("pm-metro", r"\[drive.losses.*?\n\n", MAP.replace("0.8", "80"), r"efficiency\[3]\[2]"),
        ("pm-metro", r"\[drive.losses.*?\n\n", MAP.replace("[0, 0, 0], ", ""), "3 rows"),
        ("pm-metro", r"\[drive.losses.*?\n\n", MAP.replace("3000", "900"), "rpm should rise"),
        ("pm-metro", "count = 3", "count = 3\ndriven = false", "none of the cars is driven"),
        ("series-dc-tram", "joining_current = 0.88", "joining_current = 2", "at most 1.33"),
        ("series-dc-tram", "_ohm = 0.07", "_ohm = 7", "cannot drive 420 A"),
        ("del02-diesel", r"notch_kw = \[", "notch_kw = [83, ", "leave out notch 0"),
        ("del02-diesel", r", \[472, 126]", "", "reach the top notch, 472 kW"),
        ("del02-diesel", "idle_l_per_h = 11", "idle_l_per_h = 40", "rise from idle"),
        ("del02-diesel", "engines = 2", "engines = 2\nfuel_kwh_per_l = 1", "holds less than"),
        ("del02-diesel", r"\[brake]", STORE, "cannot have a"),
    ],
)
def test_a_wrong_drive_is_refused_with_the_cause(tmp_path, example, old, new, message):
    with pytest.raises(BadInputError, match=rf"train.toml.*{message}"):
        read_changed(tmp_path, example, old, new)


GENERATORS = r"\[drive.generators.*?\n\n"


def test_an_induction_drive_without_generators_is_fed_by_the_line(tmp_path):
    drive = read_changed(tmp_path, "del02-induction", "iron_res.*?" + GENERATORS, "").drive
    assert drive.needs_contact_line
    assert (drive.setups(), drive.notches, drive.motor.iron_conductance) == ((drive,), (1,), 0)
    assert drive.inertia == pytest.approx(16, rel=0.01)  # 4,150 N·m for 0.4 s, to 104 rad/s


def test_winter_heating_keeps_every_generator_running(tmp_path):
    train = read_changed(tmp_path, "del02-induction", "heating = false", "heating = true")
    assert train.setups() == (train,)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("magnetising_mh = 80", "magnetising_mh = 0.08", "leakages add up to 2.8 mH"),
        ("leakage_mh = 1.5", "leakage_mh = 81.5", "leakages add up to 82.8 mH"),
        ("leakage_mh = 1.5", "leakage_mh = 0", "stator_leakage_mh: expected a number >= 0.001"),
        ("_ohm = 0.09", "_ohm = 90", "stator_resistance_ohm is 90.*16.6 Ω"),
        ("_ohm = 0.07", "_ohm = 70", "rotor_resistance_ohm is 70.*ohms and millihenries"),
        ("_ohm = 0.07", "_ohm = -0.07", "rotor_resistance_ohm: expected a number >="),
        ("_ohm = 0.07", "_ohm = 0.0007", "time constant of 114 s"),
        ("_ohm = 450", "_ohm = 0.45", "iron_resistance_ohm is 0.45.*in parallel"),
        ("pole_pairs = 2", "pole_pairs = 2.5", "pole_pairs: expected a whole number"),
        ("max_current_a = 220", "max_current_a = 30", "max_current_a is 30.*alone takes 39.3 A"),
        ("brake_current_a = 150", "brake_current_a = 15", "max_brake_current_a is 15"),
        ("dc_link_v = 1700", "dc_link_v = 75", "dc_link_v is 75, which cannot drive 220 A"),
        (r"notch_kw = \[83", "notch_kw = [5", "notch 1 gives a motor 2.5 kW, but it loses 3.4"),
        ("motors = 4", "motors = 3", "3 motors cannot be shared among 2 engines"),
        ("motors = 4", "motors = 4\npower_kw = 200", "leave out power_kw"),
        ("motors = 4", "motors = 4\nnotches = [1]", "leave out notches"),
        ('"loss-minimising"', '"loss-minimizing"', "flux.*loss-minimising"),
        (r"\[drive.motor.*?\n\n", "", '"motor" is missing'),
        (r", \[472, 126]", "", "drive.generators.*reach the top notch"),
        (r"\[brake]", STORE, "cannot have a"),
        ("conicity = 0.15", "conicity = 15", "running_gear.conicity"),
    ],
)
def test_impossible_motor_data_is_refused_with_the_cause(tmp_path, old, new, message):
    with pytest.raises(BadInputError, match=rf"train.toml.*{message}"):
        read_changed(tmp_path, "del02-induction", old, new)
