"""The benchmark's parts give sound figures. No test here depends on how fast they are."""

import csv
import json

import pytest

from daas.analysis.benchmark import cases
from daas.analysis.benchmark.baseline import Baseline
from daas.analysis.benchmark.verdict import is_fast_enough
from daas.cli.main import main
from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.units import KMH, KWH
from daas.planning.haul import Haul, State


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
