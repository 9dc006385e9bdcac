import json
import re

import pytest

from daas.formats.examples import EXAMPLES

LINE, TRAIN = EXAMPLES / "lines/kyiv-haul.json", EXAMPLES / "trains/kyiv-metro.toml"


@pytest.fixture
def plan(daas):
    return lambda *more, line=LINE: daas("plan", "--line", line, "--train", TRAIN, *more)


def test_the_json_has_a_point_at_every_change_of_phase(plan):
    status, result, _ = plan(
        "--time", 70, "--start-m", 300, "--start-kmh", 50, "--stored-kwh", 2, "--json"
    )
    energy, positions = result["energy_kwh"], result["profile"]["position_m"]
    assert (status, positions[0], positions[-1]) == (0, 300, 1200)
    assert result["time_s"] == pytest.approx(70, abs=0.01)
    assert result["profile"]["stored_kwh"][0] == pytest.approx(2)
    assert energy["net"] == pytest.approx(energy["drawn"] - energy["regenerated"])
    assert {phase["start_m"] for phase in result["phases"]} <= set(positions)


def test_too_little_time_exits_3_and_names_a_time_that_can_be_met(plan):
    status, _, error = plan("--time", 60)
    fastest = re.search(r"fastest time is ([\d.]+) s", error)[1]
    assert status == 3
    assert plan("--time", fastest)[0] == 0


def test_a_start_too_fast_to_stop_exits_3(plan):
    status, _, error = plan("--time", 20, "--start-m", 1150, "--start-kmh", 70)
    assert (status, "highest speed there" in error) == (3, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "--time"),
        (("--time", "nan"), "--time"),
        (("--time", 98, "--haul", 2), "no haul 2"),
        (("--time", 98, "--start-m", 1300), "--start-m"),
        (("--time", 98, "--stored-kwh", 6), "--stored-kwh"),
        (("--time", 98, "--method", "magic"), "flat-out"),
        (("--time", 98, "--plot", "plan.doc"), ".png"),
    ],
)
def test_a_bad_flag_gets_one_line_and_exit_2(plan, flags, words):
    status, _, error = plan(*flags)
    assert (status, error.count("\n"), words in error) == (2, 1, True)


@pytest.mark.parametrize(("permille", "words"), [(150, "stalls"), (-150, "cannot stop")])
def test_a_slope_that_the_train_cannot_manage_is_named(plan, tmp_path, permille, words):
    line = json.loads(LINE.read_text())
    line["gradients"]["values"] = [[0, permille]]
    (tmp_path / "steep.json").write_text(json.dumps(line))
    status, _, error = plan("--time", 200, line=tmp_path / "steep.json")
    assert status == 2
    assert re.search(rf"steep\.json.*{words}.* m", error)


def test_the_plot_is_written(plan, tmp_path):
    status, out, _ = plan("--time", 98, "--plot", tmp_path / "plan.png")
    assert (status, "coast" in out) == (0, True)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_compile_builds_each_table_once(daas, tmp_path):
    settings = tmp_path / "daas.toml"
    settings.write_text(f"line = '{LINE}'\ntrain = '{TRAIN}'\nrun_times_s = [98]\n")
    assert daas("compile", settings, "--json")[1]["tables"] == 2  # there and back
    built = {path.stat().st_ino for path in (tmp_path / "state/tables").iterdir()}
    assert daas("compile", settings)[0] == 0
    assert {path.stat().st_ino for path in (tmp_path / "state/tables").iterdir()} == built


def test_what_was_assumed_of_a_file_is_said(plan, tmp_path):
    (tmp_path / "line.csv").write_text("km,stop,limit (km/h),helling (%)\n0,A,60,2\n1,B,,\n")
    status, _, error = plan("--method", "flat-out", line=tmp_path / "line.csv")
    assert status == 0
    assert "no gradient is given from 0 m to 1000 m; taken as level" in error
