"""The closed loop on the Beijing Yizhuang line: a small sample of the figures in the docs."""

import csv
import statistics

import pytest


@pytest.fixture
def reference(shared):
    with (shared / "data/reference/optimal_energy.csv").open() as file:
        return list(csv.DictReader(file))[:13]


@pytest.fixture
def simulate(shared, reference, tmp_path, daas):
    data, config = shared / "data/ttobench", tmp_path / "daas.toml"
    config.write_text(
        f"line = '{data / 'tracks/CN_Songjiazhuang_Yizhuang.json'}'\n"
        f"train = '{data / 'trains/metro_262t.json'}'\n"
        f"run_times_s = {[float(row['time_s']) for row in reference]}\n"
    )

    def run(*options):
        status, result, _ = daas("simulate", config, "--json", *options)
        assert status == 0
        return result["hauls"]

    return run


def total(hauls, key="net_kwh"):
    return sum(float(haul[key]) for haul in hauls)


def test_the_ideal_driver_is_on_time_and_on_the_planned_energy(simulate, reference):
    hauls = simulate()
    assert [haul["haul"] for haul in hauls] == list(range(1, 14))
    assert max(abs(haul["arrival_error_s"]) for haul in hauls) < 0.5
    assert max(haul["overspeed_kmh"] for haul in hauls) == 0
    assert total(hauls) == pytest.approx(total(hauls, "planned_kwh"), rel=0.02)
    assert total(hauls) == pytest.approx(total(reference), rel=0.02)  # which keeps no margins


def test_a_human_on_a_perturbed_train_is_punctual_safe_and_thrifty(simulate):
    advised = simulate("--driver", "human", "--perturb")
    unadvised = simulate("--driver", "cruise", "--perturb")
    assert sum(abs(haul["arrival_error_s"]) > 2 for haul in advised) <= 1
    assert max(abs(haul["arrival_error_s"]) for haul in unadvised) < 0.5
    assert max(haul["overspeed_kmh"] for haul in advised) == 0
    assert statistics.median(haul["advice_changes"] for haul in advised) <= 6
    assert total(advised) < 0.89 * total(unadvised)
