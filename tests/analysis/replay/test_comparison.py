"""A trial against its baseline: by haul, at equal running time, with a confidence interval."""

import datetime as dt

import msgspec
import numpy as np
import pytest
from scipy.stats import t as students

import daas
from daas.analysis.replay.comparison.estimate import student
from daas.analysis.replay.comparison.groups import compare
from tests.analysis.replay.fleets import Trial, coverage, fleet_of, pool_of
from tests.analysis.runs import rounded, scripted, write_level, write_trace

MARCH_1 = dt.datetime(2026, 3, 1, 8, tzinfo=dt.UTC).timestamp()


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    """Far smaller than the manual's."""
    return pool_of(tmp_path_factory.mktemp("pool"), trains=3, paces=(1.0, 1.05, 1.1), hauls=1)


@pytest.mark.parametrize(
    "trial", [Trial(12, 0.0), Trial(12, 0.7), Trial(12, 0.0, slower=1)], ids=str
)
def test_the_interval_holds_the_truth_95_times_in_100(pool, trial):
    held, saves, _ = coverage(pool, trial, 200)
    assert 0.9 <= held < 1
    assert saves > 0.5 if trial.followed else saves < 0.06


@pytest.mark.parametrize("freedom", [1, 1.5, 2, 4.3, 30, 1000, 1e6])
def test_students_quantile_is_scipys(freedom):
    assert student(freedom) == pytest.approx(students.ppf(0.975, freedom), rel=2e-3)


def changed(rows, group, **fields):
    return [msgspec.structs.replace(row, **fields) if row.group == group else row for row in rows]


def test_meters_in_one_group_alone_show_no_saving(pool):
    rows = fleet_of(pool, Trial(12, 0.0), np.random.default_rng(3))
    heated = [  # the model knows nothing of these 2 kWh
        msgspec.structs.replace(
            row, avoidable_kwh=row.avoidable_kwh + 2, unexplained_kwh=row.unexplained_kwh + 2
        )
        for row in rows
        if row.group == "baseline"
    ]
    trial = [row for row in rows if row.group == "trial"]
    assert compare(heated + trial).verdict == "saving"
    mixed = compare(heated + changed(trial, "trial", energy_source="modelled"))
    assert (mixed.verdict, mixed.energy_source) == ("unclear", "modelled")


def test_only_like_is_compared_with_like(pool):
    rows = fleet_of(pool, Trial(6, 0.7), np.random.default_rng(3))
    trial = [row for row in rows if row.group == "trial"]
    alone = compare(rows)
    for unlike in ({"to_stop": "C"}, {"held_s": 30.0}, {"whole": False}, {"too_fast": True}):
        more = compare(rows + changed(trial, "trial", avoidable_kwh=50.0, **unlike))
        assert (more.saving_kwh, more.left_out) == (alone.saving_kwh, len(trial))


def test_a_group_of_one_day_is_compared_with_a_caveat(pool):
    one = compare(fleet_of(pool, Trial(1, 1.0), np.random.default_rng(3)))
    assert one.verdict == "saving"
    assert "one day" in one.notes[0]


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    """Three days on which the speed is held, and three with a coast that are a little slower."""
    setup = write_level(folder := tmp_path_factory.mktemp("depot"), 1500)
    runs = [scripted(setup, ("to", top), ("hold", 1500)) for top in (53, 55, 57)]
    runs += [scripted(setup, ("to", top)) for top in (57, 59, 61)]
    for day, run in enumerate(runs):
        (logs := folder / ("before", "after")[day // 3]).mkdir(exist_ok=True)
        run = rounded(run.every(0.5), 1)
        write_trace(logs / f"{day}.csv", run._replace(time=run.time + MARCH_1 + day * 86400))
    times = [np.ptp(run.hauls) for run in runs]
    energies = [run.energy(0) for run in runs]
    before, after = (
        np.polyval(np.polyfit(times[days], energies[days], 2), np.mean(times))
        for days in (slice(3), slice(3, 6))
    )
    return setup.path, folder / "before", folder / "after", 100 * (1 - after / before)


def test_two_groups_and_two_periods_give_the_known_saving(daas, depot, tmp_path):
    settings, before, after, truth = depot
    status, by_logs, _ = daas("replay", settings, after, "--against", before, "--json")
    by_date = daas("replay", settings, before, after, "--split", "2026-03-04", "--json")[1]
    found = by_logs["comparison"]
    assert (status, by_date["comparison"], found["verdict"]) == (0, found, "saving")
    assert found["saving_percent"] == pytest.approx(truth, abs=1)
    assert [row["group"] for row in by_logs["hauls"]] == ["baseline"] * 3 + ["trial"] * 3
    report = tmp_path / "trial.html"
    printed = daas("replay", settings, before, "--against", after, "--report", report)[1]
    assert all("more than the baseline" in text for text in (printed, report.read_text()))


def test_with_nothing_to_compare_the_report_says_why(depot):
    settings, before, after, _ = depot
    found = daas.replay(settings, before, split=dt.date(2027, 1, 1)).comparison
    assert (found.verdict, found.saving_kwh, found.left_out) == ("unclear", None, 3)
    assert found.notes == ["the trial has no whole haul that can be judged"]
    once = daas.replay(settings, after / "3.csv", against=before / "0.csv").comparison
    assert "twice" in once.notes[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--split", "4/3/2026"], "is not like 2026-03-29"),
        (["--split", "2026-03-04", "--against", "before"], "give one of them"),
        (["--against", "."], "is in both groups"),
    ],
)
def test_an_unclear_baseline_is_refused(daas, depot, monkeypatch, options, cause):
    monkeypatch.chdir(depot[0].parent)
    status, _, errors = daas("replay", "daas.toml", "after", *options)
    assert (status, cause in errors) == (2, True)
