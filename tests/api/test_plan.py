import math

import matplotlib
import numpy as np
import pytest

from daas import BadInputError, DaasError, DaasWarning, plan, read_line, read_train
from daas.formats.examples import EXAMPLES

FILES = EXAMPLES / "lines/kyiv-haul.json", EXAMPLES / "trains/kyiv-metro.toml"
COMMAND = ("plan", "--line", FILES[0], "--train", FILES[1])
LINE, TRAIN = read_line(str(FILES[0])), read_train(FILES[1])


def test_a_plan_has_the_fields_of_the_json(daas):
    planned = plan(LINE, TRAIN, time_s=110, windows=[(500, 45, None), "800::90"], margin_kmh=2)
    flags = ("--time", 110, "--pass", "500:45:", "--pass", "800::90", "--margin-kmh", 2)
    _, printed, _ = daas(*COMMAND, *flags, "--json")
    assert planned.as_dict() == printed
    assert planned.energy_kwh.net == printed["energy_kwh"]["net"]
    assert planned.windows[0].latest_s is None
    assert planned.windows[0].passing_s > 44.9


def test_the_profile_is_arrays_whose_speeds_give_its_times():
    profile = plan(LINE, TRAIN, time_s=np.float32(98), haul=np.int64(1)).profile
    mean_speeds = (profile.speed_kmh[1:] + profile.speed_kmh[:-1]) / 2 / 3.6
    assert (np.diff(profile.position_m) / mean_speeds).sum() == pytest.approx(98, abs=0.1)


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, ""),
        ({"time_s": 10}, "--time 10"),
        ({"time_s": math.nan}, "--time nan"),
        ({"haul": 9}, "--haul 9"),
        ({"method": "guess"}, "--method guess"),
        ({"start_kmh": -1}, "--start-kmh -1"),
        ({"windows": [(500, 60, 50)]}, "--pass 500:60:50"),
        ({"time_s": 98, "windows": [(500, None, 5)]}, "--time 98 --pass 500::5"),
    ],
)
def test_errors_are_those_of_the_command(daas, keywords, flags):
    with pytest.raises(DaasError) as raised:
        plan(LINE, TRAIN, **keywords)
    error = raised.value
    assert daas(*COMMAND, *flags.split()) == (error.exit_status, "", f"daas: {error}\n")


@pytest.mark.parametrize("keyword", ["line", "train", *plan.__kwdefaults__])
@pytest.mark.parametrize("value", ["98", True, [1], {"a": 1}, 1j, 10**400, np.ones(2)], ids=type)
def test_a_wrong_type_is_bad_input(keyword, value):
    value = 1 if value is True and keyword == "full_model" else value  # a switch takes True
    with pytest.raises(BadInputError):
        plan(**{"line": LINE, "train": TRAIN, "time_s": 98, keyword: value})


def test_a_wrong_type_is_named_by_its_keyword():
    with pytest.raises(BadInputError, match="time_s: expected a number, found '98'"):
        plan(LINE, TRAIN, time_s="98")
    with pytest.raises(BadInputError, match=r"line: expected a line from daas\.read_line"):
        plan(TRAIN, LINE, time_s=98)


@pytest.mark.parametrize("read", [read_line, read_train])
@pytest.mark.parametrize("path", [None, 3, b"line.csv", "a\0b", "absent.csv", "x" * 5000], ids=type)
def test_a_bad_name_is_bad_input(read, path):
    with pytest.raises(BadInputError):
        read(path)


def test_read_settles_what_a_file_leaves_open(tmp_path):
    (path := tmp_path / "line.csv").write_text("position,stop,limit_kmh\n0,A,60\n1.5,B,\n")
    with pytest.warns(DaasWarning, match="gradient"):
        line = read_line(path, read={"position_unit": "km"})
    assert plan(line, TRAIN, method="flat-out").profile.position_m[-1] == 1500
    for wrong in ({"position_units": "km"}, {"position_unit": 1}, {1: 2}, ["position_unit=km"]):
        with pytest.raises(BadInputError, match="read"):
            read_line(path, read=wrong)


def test_a_plan_draws_itself_and_leaves_the_callers_style_alone(tmp_path):
    planned = plan(LINE, TRAIN, time_s=98)
    with matplotlib.rc_context({"axes.grid": False}):
        figure = planned.plot(tmp_path / "plan.png")
        assert not matplotlib.rcParams["axes.grid"]
    assert figure.axes[0].get_title("left") == str(planned)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    for wrong in (tmp_path / "plan.txt", tmp_path / "absent/plan.png", 7):
        with pytest.raises(BadInputError):
            planned.plot(wrong)
