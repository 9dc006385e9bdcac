"""The benchmark's parts give sound figures. No test here depends on how fast they are."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from daas.analysis.benchmark import accuracy, cases
from daas.analysis.benchmark.baseline import Baseline
from daas.analysis.benchmark.rules import breaks_a_rule
from daas.analysis.benchmark.verdict import is_fast_enough
from daas.analysis.benchmark.windows import measure_cycle, measure_gap, timetabled
from daas.cli.main import main
from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.line import Zone
from daas.model.units import KMH, KWH
from daas.planning.haul import Haul, State, Window


def test_the_baseline_reproduces_the_reference_optima(shared):
    folder, baselines = shared / "data/ttobench", {}
    for case in csv.DictReader(
        (shared / "data/reference/optimal_energy.csv").read_text().splitlines()
    ):
        train = read_train(folder / f"trains/{case['train']}.json")
        haul = Haul.numbered(
            read_line(folder / f"tracks/{case['track']}.json"), train, int(case["haul"])
        )
        if train.name not in baselines:
            main_line = haul.end - haul.start > 10e3  # there the reference has 2,000 intervals
            baselines[train.name] = Baseline(train, 2000 if main_line else 300)
        state = State(haul.start + float(case["start_m"]), float(case["start_kmh"]) * KMH)
        optimum = baselines[train.name].solve(haul, state, float(case["time_s"]))
        allowed = max(0.03, 0.002 * float(case["drawn_kwh"]))
        assert optimum.solved
        assert optimum.net_energy / KWH == pytest.approx(float(case["net_kwh"]), abs=allowed), case


def test_the_command_reports_both_solvers_and_the_tables(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["benchmark", "--line", str(EXAMPLES / "lines/kyiv-haul.json"), "--json"])
    figures = json.loads(capsys.readouterr().out)
    assert 0 < figures["resolve_ms"]["median"] <= figures["resolve_ms"]["p99"]
    ratio = figures["baseline_ms"]["median"] / figures["same_states_ms"]["median"]
    assert figures["baseline_ratio"] == pytest.approx(ratio)
    assert figures["compile"]["km"] == 1.2
    assert figures["compile"]["mb_per_km"] < 8


def test_the_verdict_rests_on_what_the_cycle_needs():
    assert is_fast_enough({"resolve_ms": {"p99": 10.0}}) is True
    assert is_fast_enough({"resolve_ms": {"p99": 40.0}}) is False
    assert is_fast_enough({"replay": {"times_real_time": 1.0}}) is None


def test_a_repeated_line_has_the_same_hauls_again():
    line = cases.metro_line()
    long, length = cases.repeated(line, 3), line.stops[-1].position - line.stops[0].position
    assert long.hauls == 3 * line.hauls
    for at in range(10, int(length), 97):
        assert long.limits.at(at + 2 * length) == line.limits.at(at)
        assert long.gradients.at(at + length) == line.gradients.at(at)


def test_a_repeated_line_has_its_zones_again():
    zones = {"neutral_sections": (Zone(100.0, 200.0),), "tunnels": (Zone(5e3, 6e3, 2.0),)}
    long = cases.repeated(replace(cases.VARIED_LINE, **zones), 2)
    assert long.neutral_sections == (Zone(100.0, 200.0), Zone(20_100.0, 20_200.0))
    assert long.tunnels == (Zone(5e3, 6e3, 2.0), Zone(25e3, 26e3, 2.0))


@pytest.mark.parametrize("row", [1, 3, 8, 9, 10])
def test_the_baseline_reproduces_optima_with_windows_and_zones(shared, row):
    rows = (shared / "data/reference/optimal_journeys.csv").read_text().splitlines()
    case, folder = list(csv.DictReader(rows))[row], shared / "data/ttobench"

    def items(column):
        return [[float(value) for value in item.split(":")] for item in case[column].split()]

    line = replace(
        read_line(folder / f"tracks/{case['track']}.json"),
        neutral_sections=tuple(Zone(*item) for item in items("neutral")),
        power_limits=tuple(Zone(start, end, 1e3 * kw) for start, end, kw in items("power")),
        tunnels=tuple(Zone(*item) for item in items("tunnels")),
    )
    haul = Haul.numbered(line, read_train(folder / f"trains/{case['train']}.json"), 1)
    baseline = Baseline(haul.train, 1000 if haul.end > 10e3 else 600)
    windows = [Window(*item) for item in items("passes")]
    optimum = baseline.solve(haul, haul.departure, float(case["time_s"]), windows=windows)
    allowed = max(0.03, 0.002 * float(case["drawn_kwh"]))
    assert optimum.solved
    assert optimum.net_energy / KWH == pytest.approx(float(case["net_kwh"]), abs=allowed)


@pytest.mark.parametrize(
    ("spells", "breaks"),
    [
        ([(20, 1.0, 1.0), (30, 0.05, 0.0), (20, 0.0, -0.05), (19, -0.95, -1.0)], False),
        ([(20, 1.0, 1.0), (30, 0.05, 0.0), (1, 0.02, -0.03), (20, 0.0, -0.05)], False),
        ([(20, 1.0, 1.0), (2, 0.0, -0.05), (19, -0.95, -1.0)], True),
        ([(20, 1.0, 1.0), (30, 0.05, 0.0), (2, 0.5, 0.45), (20, 0.0, -0.05)], True),
        ([(10, 1.0, 1.0), (70, 0.0, -0.1), (10, 1.0, 1.0), (13, -0.95, -1.0)], True),
    ],
    ids=["plain", "a hold ends within an interval", "short coast", "short push", "crawl"],
)
def test_an_optimum_is_judged_by_the_rules_that_plans_keep(spells, breaks):
    """Each spell is (seconds, force, acceleration)."""
    seconds, forces, gains = np.transpose(spells)
    forces, gains = (np.repeat(values, seconds.astype(int)) for values in (forces, gains))
    speeds = np.append(0.0, np.cumsum(gains))
    assert breaks_a_rule(np.arange(len(speeds)), speeds, forces) is breaks


def test_a_haul_with_windows_is_timed_in_every_cycle_and_set_against_the_baseline():
    haul = Haul.numbered(cases.metro_line(), cases.METRO, 1)
    time, windows = timetabled(haul, 2)
    assert [window.position for window in windows] == pytest.approx([1250 / 3, 2500 / 3])
    cycle, gap = measure_cycle(haul, time, windows), measure_gap(haul, time, windows)
    under_way = time + cycle["arrival_error_s"]
    assert 10 * under_way < cycle["cycle_ms"]["count"] < 10 * (under_way + 15)  # doors and start
    assert cycle["passing_error_s"] < 2
    assert abs(gap["gap_percent"]) < 0.5


def test_accuracy_has_cases_with_windows_and_zones(monkeypatch):
    monkeypatch.setattr(accuracy, "TRAINS", 1)
    figures = accuracy.measure_accuracy(2026, lambda: None)
    assert (figures["cases"], figures["with_windows"]["cases"] > 0) == (12, True)
    assert 0 < figures["within_rules"]["count"] <= 12 + figures["with_windows"]["cases"]
