"""Short hauls, little slack and speed alone: where advice is hardest to earn by."""

import pytest


@pytest.fixture
def simulate(shared, daas):
    def run(case, driver, runs, seed=0):
        options = ("--driver", driver, "--perturb", "--runs", runs, "--seed", seed, "--json")
        status, result, _ = daas("simulate", shared / "data/cases" / case / "daas.toml", *options)
        assert status == 0
        return result["hauls"]

    return run


def excess(hauls):
    """Over the optimum for the time that each took."""
    return sum(haul["net_kwh"] - haul["optimum_kwh"] for haul in hauls)


NOT_MET = pytest.mark.xfail(strict=True, reason="a known limit: see docs/try/simulation.md")


@pytest.mark.parametrize(
    ("case", "share"), [("tight-metro", 0.55), pytest.param("tight-tram", 0.0, marks=NOT_MET)]
)
def test_advice_earns_a_share_of_the_possible_saving(simulate, case, share):
    advised = simulate(case, "human", 10)
    assert excess(advised) < (1 - share) * excess(simulate(case, "cruise", 10))
    assert max(haul["overspeed_kmh"] for haul in advised) == 0


def test_a_tram_with_speed_alone_keeps_its_limits(simulate):
    assert max(haul["overspeed_kmh"] for haul in simulate("speed-only-tram", "human", 3, 20)) == 0
