import shlex

import pytest
from distributed import LocalCluster

from daas.analysis.campaign import trial
from daas.analysis.campaign.railways import KINDS, write_railway
from daas.analysis.campaign.running import save_failure
from daas.formats.settings import read_setup
from daas.simulation.closed_loop import DriverName


def test_the_railways_are_of_every_kind_and_have_every_feature(tmp_path):
    seen = set()
    for seed in range(40):
        railway = write_railway(seed, tmp_path)
        setup = read_setup(railway.config)
        line, features = setup.line, {"store": setup.train.store, "alone": railway.speed_alone}
        features |= {"tunnel": line.tunnels, "neutral": line.neutral_sections}
        features |= {
            "window": setup.timetable.trips[0].passing_points,
            "slow": railway.restrictions,
        }
        seen |= {railway.kind, *(name for name, has in features.items() if has)}
    assert seen == {*KINDS, "store", "alone", "tunnel", "neutral", "window", "slow"}


@pytest.mark.parametrize("driver", ["human", "casual"])
def test_advice_saves_on_a_tram_and_a_metro_and_keeps_their_limits(daas, driver):
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        where = ("--cluster", cluster.scheduler_address) if driver == "casual" else ()
        status, result, _ = daas("simulate", "--campaign", 2, "--driver", driver, "--json", *where)
    assert (status, list(result["summary"])) == (0, ["tram", "metro", "all"])
    figures = result["summary"]["all"]
    assert (figures["hauls"], figures["hauls_over_a_limit"], figures["unfinished"]) == (8, 0, 0)
    for railway in result["railways"]:
        assert railway["planned_kwh"] < railway["advised_kwh"] < railway["cruise_kwh"]


def test_a_failing_railway_is_saved_with_the_command_that_runs_it_again(
    daas, tmp_path, monkeypatch
):
    result = trial.try_railway(trial.Trial(0, DriverName.FLAT_OUT, 1))
    assert result.failure == "it takes more energy than with no advice"
    save_failure(result, tmp_path)
    monkeypatch.chdir(tmp_path / "tram-0")
    command = shlex.split((tmp_path / "tram-0/command.txt").read_text(), comments=True)
    again = daas(*command[1:], "--json")[1]["hauls"]
    assert [haul["net_kwh"] for haul in again] == [haul.net_kwh for haul in result.hauls]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "give the settings file"),
        (("config/demo.toml", "--campaign", 2), "leave out CONFIG"),
        (("--campaign", 2, "--driver", "cruise"), "no advice to judge"),
        (("config/demo.toml", "--restrict", "700:400:40"), "FROM less than TO"),
        (("config/demo.toml", "--restrict", "90000:91000:40"), "off the line"),
    ],
)
def test_wrong_options_are_named(daas, arguments, words):
    status, _, error = daas("simulate", *arguments)
    assert (status, words in error) == (2, True), error
