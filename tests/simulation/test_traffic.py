"""Behind a slower train: a small sample of the figures in the docs."""

from tests.simulation.following import figures_of, results_of, setup_of


def test_advice_passes_no_red_signal_and_does_better_than_the_lineside_alone(shared, tmp_path):
    setups = [setup_of(shared, tmp_path, "00_var_speed_limit_wind")]
    advised, unadvised = (
        figures_of(results_of(setups, driver, 2, 7))
        for driver in ("advised", "by lineside signals")
    )
    assert advised["passed at red"] == unadvised["passed at red"] == 0
    assert advised["over km/h"] == 0
    assert 2 * advised["stops"] <= unadvised["stops"]
    assert advised["net kWh"] < unadvised["net kWh"]


def test_simulate_puts_a_train_ahead_and_counts_the_stops(daas):
    options = ("simulate", "config/demo.toml", "--json", "--driver", "flat-out")
    free, held = daas(*options)[1], daas(*options, "--train-ahead")[1]
    assert "signal_stops" not in free["summary"]
    assert held["summary"]["signals_passed_at_red"] == 0
    assert held["summary"]["signal_stops"] == sum(haul["signal_stops"] for haul in held["hauls"])
    assert held["summary"]["mean_arrival_error_s"] > free["summary"]["mean_arrival_error_s"] + 5
