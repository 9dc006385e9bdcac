import numpy as np
import pytest

from daas.formats.examples import EXAMPLES


@pytest.fixture
def simulate(tmp_path, daas):
    config = tmp_path / "daas.toml"
    config.write_text(
        f"line = '{EXAMPLES / 'lines/kyiv-haul.json'}'\n"
        f"train = '{EXAMPLES / 'trains/kyiv-metro.toml'}'\n"
        "run_times_s = [98]\n"
    )
    return lambda *options: daas("simulate", config, *options)


def test_a_seed_gives_the_same_runs_on_one_core_or_many(simulate):
    def hauls(runs, seed):
        options = ("--driver", "human", "--perturb", "--json", "--runs", runs, "--seed", seed)
        return simulate(*options)[1]["hauls"]

    many = hauls("3", "7")
    assert [haul["run"] for haul in many] == [1, 2, 3]
    assert len({haul["net_kwh"] for haul in many}) == 3
    assert hauls("2", "7") == many[:2]
    assert hauls("1", "8") != many[:1]


def test_flat_out_is_early_and_keeps_the_limit(simulate):
    [haul] = simulate("--driver", "flat-out", "--json")[1]["hauls"]
    assert haul["arrival_error_s"] < -10
    assert haul["overspeed_kmh"] < 0.01
    assert abs(haul["stop_error_m"]) < 0.5


def test_people_get_a_table(simulate):
    status, out, _ = simulate("--driver", "cruise")
    assert status == 0
    assert "100.0% of 1 arrivals within 2 s" in out


@pytest.mark.parametrize("options", [("--trip", "2"), ("--runs", "0"), ("--driver", "robot")])
def test_bad_options_are_refused(simulate, options):
    status, out, err = simulate(*options)
    assert (status, out) == (2, "")
    assert options[0] in err


def test_without_passing_times_there_is_no_passing_error(simulate):
    report = simulate("--driver", "cruise", "--json")[1]
    assert report["hauls"][0]["passing_error_s"] is None
    assert "worst_passing_error_s" not in report["summary"]
    assert "Window s" not in simulate("--driver", "cruise")[1]


def test_a_passing_time_is_judged_and_is_kept_by_the_optimum(simulate, daas, tmp_path):
    [free] = simulate("--driver", "flat-out", "--json")[1]["hauls"]
    config, line = tmp_path / "daas.toml", EXAMPLES / "lines/kyiv-haul.json"
    config.write_text(config.read_text().replace("run_times_s = [98]", "timetable = 'times.csv'"))
    (tmp_path / "times.csv").write_text(
        "trip,position (m),type,arrival,departure,time zone\n"
        "1,0,,,09:30:00,UTC\n1,500,pass,09:30:52,,\n1,1200,,09:31:38,,\n"
    )
    files = ("--line", line, "--train", EXAMPLES / "trains/kyiv-metro.toml")
    fastest = daas("plan", *files, "--method", "flat-out", "--json")[1]["profile"]
    passes = np.interp(500, fastest["position_m"], fastest["time_s"])
    report = simulate("--driver", "flat-out", "--json")[1]
    [haul] = report["hauls"]
    assert haul["passing_error_s"] == pytest.approx(52 - passes, abs=0.5)
    assert report["summary"]["worst_passing_error_s"] == haul["passing_error_s"]
    assert haul["planned_kwh"] > 1.05 * free["planned_kwh"]
    assert haul["drawn_kwh"] >= haul["net_kwh"]
    assert haul["planned_drawn_kwh"] >= haul["planned_kwh"]
    assert "of every window" in simulate("--driver", "flat-out")[1].replace("\n", " ").replace(
        "  ", " "
    )
