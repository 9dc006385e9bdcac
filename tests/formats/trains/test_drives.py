"""The `[drive]` tables of the synchronous, series DC and diesel drives."""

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
