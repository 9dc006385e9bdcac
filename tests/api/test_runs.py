"""`daas.simulate` and `daas.replay`."""

import shutil
from pathlib import Path

import pytest

from daas import BadInputError, replay, simulate
from daas.analysis.replay import fleet
from daas.api import simulating

KEPT = Path(__file__).parents[1] / "recordings"
SETTINGS, LOG = KEPT / "daas.toml", KEPT / "version-1.mcap"


def test_a_simulation_in_one_process_is_that_of_the_command(daas, monkeypatch):
    _, printed, _ = daas("simulate", SETTINGS, "--runs", 3, "--driver", "human", "--json")
    monkeypatch.setattr(simulating, "ProcessPoolExecutor", None)
    told = []
    result = simulate(SETTINGS, runs=3, driver="human", on_progress=lambda *now: told.append(now))
    assert result.summary.net_kwh_per_run == pytest.approx(printed["summary"]["net_kwh_per_run"])
    assert result.as_dict()["summary"].keys() == printed["summary"].keys()
    assert [haul.run for haul in result.hauls] == [1, 2, 3]
    assert told == [("Simulating", done, 3) for done in range(4)]


def test_a_replay_has_the_fields_of_the_json(daas, tmp_path):
    result = replay(SETTINGS, LOG, price=2, report=tmp_path / "report.html")
    assert result.as_dict() == daas("replay", SETTINGS, LOG, "--price", 2, "--json")[1]
    assert result.total.avoidable_cost == pytest.approx(2 * result.total.avoidable_kwh, abs=1e-3)
    assert (tmp_path / "report.html").read_text().startswith("<!DOCTYPE html>")


def test_a_bad_log_among_good_ones_is_listed_and_no_process_is_started(tmp_path, monkeypatch):
    monkeypatch.setattr(fleet, "_FEW", 0)
    monkeypatch.setattr(fleet, "executor_for", None)
    result = replay(SETTINGS, [LOG, tmp_path / "absent.mcap"])
    assert (len(result.hauls), len(result.failed)) == (1, 1)


def test_advice_that_differs_is_a_result_and_no_error(tmp_path):
    shutil.copytree(KEPT, tmp_path, dirs_exist_ok=True)
    train = tmp_path / "train.toml"
    train.write_text(train.read_text().replace("traction_kn = 150", "traction_kn = 120"))
    [verdict] = replay(tmp_path / "daas.toml", LOG, verify=True).verified
    assert not verdict.identical


@pytest.mark.parametrize(
    "wrong",
    [
        *({keyword: 1j} for keyword in ("config", *simulate.__kwdefaults__)),
        {"config": "absent.toml"},
        {"driver": "robot"},
        {"runs": 0},
        {"workers": 0},
        {"trip": "absent"},
    ],
    ids=str,
)
def test_simulate_refuses(wrong):
    with pytest.raises(BadInputError):
        simulate(**{"config": SETTINGS, **wrong})


@pytest.mark.parametrize(
    "wrong",
    [
        *({keyword: 1j} for keyword in ("config", "logs", *replay.__kwdefaults__)),
        {"logs": []},
        {"logs": [None]},
        {"logs": "absent.mcap"},
        {"price": -1},
        {"report": "report.doc"},
    ],
    ids=str,
)
def test_replay_refuses(wrong):
    with pytest.raises(BadInputError):
        replay(**{"config": SETTINGS, "logs": LOG, **wrong})
