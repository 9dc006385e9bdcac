import json
import re

import numpy as np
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
        (("--time", 98, "--limit-advance-m", -1), "--limit-advance-m"),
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


@pytest.mark.parametrize(
    ("passes", "words"),
    [
        (["600:50"], "expected M:EARLIEST:LATEST"),
        (["600:0:50:1:10"], "expected M:EARLIEST:LATEST"),
        (["600::"], "give the earliest time, the latest, or both"),
        (["600:nan:"], '"nan" is not a finite number'),
        (["600:-4:50"], "-4 s is not between 0 and"),
        (["600:55:50"], "the earliest time is after the latest"),
        (["90:5:9"], "not between the start at 100 m and the stop at 1200 m"),
        (["1200:90:99"], "not between the start at 100 m and the stop at 1200 m"),
        (["600:50:", "600::60"], "600 m is given twice"),
    ],
)
def test_a_bad_window_gets_one_line_and_exit_2(plan, passes, words):
    status, _, error = plan("--time", 98, "--start-m", 100, *(f"--pass={text}" for text in passes))
    assert (status, error.count("\n"), words in error) == (2, 1, True)


@pytest.fixture
def falling(tmp_path):
    """The second haul runs from 8,000 m down to 6,500 m, with 40 km/h from 7,200 m."""
    (path := tmp_path / "line.csv").write_text(
        "position (m),stop,limit (km/h),gradient (‰),neutral section,tunnel factor\n"
        "9000,A,70,0,,\n8000,B,,,,1.5\n7400,,,,yes,\n7350,,,,no,1\n7200,,40,,,\n6500,C,,,,\n"
    )
    return path


def test_windows_are_reported_by_chainage_with_their_passing_times(plan, falling, tmp_path):
    flags = "--haul", 2, "--time", 150, "--pass", "1100::140", "--pass", "400:10:"
    first, second = (result := plan(*flags, "--json", line=falling)[1])["windows"]
    profile = result["profile"]
    passing = np.interp([7600, 6900], profile["position_m"][::-1], profile["time_s"][::-1])
    assert [first["passing_s"], second["passing_s"]] == pytest.approx(passing, abs=0.05)
    assert (first["position_m"], first["earliest_s"], first["latest_s"]) == (7600, 10, None)
    assert (second["position_m"], second["earliest_s"], second["error_s"]) == (6900, None, 0)
    assert (first["in_hand_s"], second["in_hand_s"]) == (None, 140 - second["passing_s"])

    status, out, _ = plan(*flags, "--plot", picture := tmp_path / "plan.svg", line=falling)
    assert (status, f"{second['passing_s']:.1f}" in out) == (0, True)
    for words in (f"{second['in_hand_s']:.0f} s in hand", "no power", "tunnel", "× 1.5"):
        assert words in picture.read_text()


def test_a_window_that_binds_is_kept_at_a_cost(plan):
    free = plan("--time", 105, "--json")[1]
    latest = np.interp(600, free["profile"]["position_m"], free["profile"]["time_s"]) - 2
    bound = plan("--time", 105, "--pass", f"600::{latest}", "--json")[1]
    assert bound["windows"][0]["passing_s"] == pytest.approx(latest, abs=0.3)
    assert bound["energy_kwh"]["net"] > free["energy_kwh"]["net"]


def test_a_window_that_cannot_be_kept_exits_3_and_is_named(plan):
    status, _, error = plan("--time", 98, "--pass", "600::10")
    assert (status, "600 m" in error) == (3, True)


def test_a_lower_limit_is_met_before_its_sign(plan, falling):
    def speeds(*flags):
        result = plan("--haul", 2, "--method", "flat-out", "--json", *flags, line=falling)[1]
        return np.interp(7300, *(result["profile"][k][::-1] for k in ("position_m", "speed_kmh")))

    assert speeds() > 50
    assert speeds("--limit-advance-m", 100) == pytest.approx(40, abs=0.1)
