"""The four studies, through the command line."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from daas.analysis.studies.card import card_page
from daas.analysis.studies.timetable import share, study_timetable
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.formats.timetables.itineraries import run_times
from daas.model.units import KWH
from daas.planning.solver import Solver, best_plan
from daas.planning.table import MemoryTables
from tests.planning.methods.judging import example, steps_of


def files(line, train):
    return "--line", EXAMPLES / f"lines/{line}.json", "--train", EXAMPLES / f"trains/{train}.toml"


KYIV, DEMO = files("kyiv-haul", "kyiv-metro"), files("demo-line", "kyiv-metro")


@pytest.fixture
def daas(daas):
    """Checks the exit status, and gives the output, or the message of a failure."""

    def run(*arguments, status=0):
        ended, output, messages = daas(*arguments)
        assert ended == status, messages
        return messages if status else output

    return run


def test_the_front_falls_and_a_second_saves_what_the_next_row_shows(daas, tmp_path):
    card, plot = tmp_path / "card.html", tmp_path / "front.svg"
    arguments = "--time", 98, "--longest", 100, "--tariff", 4, "--card", card, "--plot", plot
    study = daas("study", "pareto", *KYIV, *arguments, "--json")
    rows, chosen = study["front"], study["chosen"]
    assert [row["time_s"] for row in rows] == pytest.approx(range(82, 101), abs=0.02)
    savings = -np.diff([row["used_kwh"] for row in rows])
    assert savings.min() > 0
    assert savings == pytest.approx([row["second_saves_kwh"] for row in rows[:-1]], abs=0.01)
    assert chosen["cost"] == pytest.approx(4 * chosen["used_kwh"])
    assert f"<td>coast</td><td>{study['plan']['phases'][1]['start_m']:.0f}</td>" in card.read_text(
        "utf-8"
    )
    assert "Pareto set" in plot.read_text("utf-8")


def test_energy_fed_back_is_billed_at_its_own_price(daas):
    arguments = "--time", 83, "--longest", 83, "--tariff", 4, "--feed-in", 1, "--json"
    study = daas("study", "pareto", *KYIV, *arguments)
    energy = study["plan"]["energy_kwh"]  # the store is full at both ends
    assert energy["regenerated"] > 1
    assert study["chosen"]["cost"] == pytest.approx(4 * energy["drawn"] - energy["regenerated"])


def test_names_stay_text_on_the_card():
    haul = example("kyiv-haul", "kyiv-metro")
    haul = replace(haul, train=replace(haul.train, name="<b>&"))
    page = card_page(Solver(haul).fastest(haul.departure), "<script>")
    assert "<script>" not in page
    assert "&lt;b&gt;&amp;" in page


def test_sharing_equals_exhaustive_search_on_fronts_that_are_not_convex():
    random = np.random.default_rng(1)
    fronts = [(np.arange(7.0), -np.cumsum(random.random(7))) for _ in range(4)]

    def total(choice):
        return sum(costs[index] for (_, costs), index in zip(fronts, choice, strict=True))

    for most in (0, 5, 13, 30):
        choices = (c for c in itertools.product(range(7), repeat=4) if sum(c) <= most)
        assert tuple(share(fronts, most)) == min(choices, key=total)


def test_no_other_split_of_the_time_between_two_hauls_takes_less():
    hauls = [example("demo-line", "kyiv-metro", number) for number in (1, 2)]
    hauls = [replace(haul, train=replace(haul.train, store=None)) for haul in hauls]
    least = [int(Solver(haul).fastest(haul.departure).time) + 1 for haul in hauls]
    tables, total = MemoryTables(), sum(least) + 30

    def net(*times):
        pairs = zip(hauls, times, strict=True)
        return sum(best_plan(h, tables, h.departure, time).energy.net for h, time in pairs) / KWH

    best = min(net(time, total - time) for time in range(least[0], least[0] + 31))
    study = study_timetable(hauls, total)
    assert sum(row["time_s"] for row in study.hauls) == total
    assert study.total["net_kwh"] == pytest.approx(best, rel=1e-4)


def test_the_service_s_settings_and_the_simulation_use_the_written_timetable(daas, tmp_path):
    table, settings = tmp_path / "timetable.csv", tmp_path / "settings.toml"
    arguments = "study", "timetable", *DEMO, "--haul", 2, "--last-haul", 3, "--output", table
    study = daas(*arguments, "--time", 200, "--plot", tmp_path / "shares.png", "--json")
    times = [row["time_s"] for row in study["hauls"]]
    assert sum(times) == 200
    assert study["total"]["used_kwh"] <= study["even_total"]["used_kwh"]

    settings.write_text(f"line = '{DEMO[1]}'\ntrain = '{DEMO[3]}'\ntimetable = 'timetable.csv'\n")
    assert list(run_times(read_setup(settings).timetable.trips[0])) == times
    rows = daas("simulate", settings, "--json")["hauls"]
    assert [row["haul"] for row in rows] == [2, 3]
    assert [row["time_s"] for row in rows] == pytest.approx(times, abs=1)

    written = table.read_bytes()
    assert "exists already" in daas(*arguments, status=2)
    assert table.read_bytes() == written


def test_the_rational_store_takes_all_braking_and_a_larger_saves_no_more(daas, tmp_path):
    arguments = "--time", 98, "--receptivity-percent", 0, "--plot", tmp_path / "sizes.png"
    study = daas("study", "storage", *KYIV, *arguments, "--json")
    haul = example("kyiv-haul", "kyiv-metro")
    plan = best_plan(haul, MemoryTables(), haul.departure, 98)
    length, _, _, force = steps_of(plan)
    drive = 0.98 * 0.83 * 0.98
    braking = drive * np.maximum(-force, 0) @ length / KWH
    assert study["braking_kwh"] == pytest.approx(braking, rel=0.005)
    assert study["rational_energy_kwh"] == pytest.approx(0.96 * braking, rel=0.005)
    peak = 180 * plan.phases[-1].start_speed * drive
    assert study["rational_power_kw"] == pytest.approx(peak, rel=0.01)
    *rising, beyond = (row["saving_kwh"] for row in study["sizes"])
    assert np.all(np.diff(rising) > 0)
    assert (rising[-1], beyond) == pytest.approx([0.96**2 * braking] * 2, rel=0.01)


def test_the_comparison_drives_methods_and_recipes_and_says_who_cannot(daas, tmp_path):
    methods = [word for name in ("dp", "smooth", "analytic") for word in ("--method", name)]
    recipes = "--recipe", "e: 100% to 120 m", "--recipe", "wild: 50% to 90 km/h"
    arguments = "--time", 98, "--plot", tmp_path / "runs.pdf", "--json"
    study = daas("study", "compare", *KYIV, *methods, *recipes, *arguments)
    dp, smooth, e = study["runs"]
    assert [row["name"] for row in study["refused"]] == ["analytic", "wild"]
    assert [dp["time_s"], smooth["time_s"], e["time_s"]] == pytest.approx([98, 98, 106.4], abs=1)
    assert e["drawn_kwh"] == pytest.approx(6.31, rel=0.02)
    assert dp["used_kwh"] < smooth["used_kwh"]
    assert smooth["peak_jerk_ms3"] < dp["peak_jerk_ms3"] / 2
    assert dp["q"] < smooth["q"] < e["q"]
    assert all(abs(row["stop_error_m"]) < 1.5 for row in study["runs"])


@pytest.mark.parametrize(
    ("study", "arguments", "heading"),
    [
        ("pareto", ("--time", 83, "--longest", 84), "1 s saves"),
        ("timetable", (), "even"),
        ("storage", (), "rational store"),
        ("compare", ("--method", "cruise"), "jerk"),
    ],
)
def test_each_study_prints_a_table(daas, study, arguments, heading):
    assert heading in daas("study", study, *KYIV, *arguments)


@pytest.mark.parametrize("study", ["pareto", "timetable", "storage", "compare"])
def test_each_study_refuses_what_it_cannot_do(daas, study):
    assert "fastest time is 81." in daas("study", study, *KYIV, "--time", 60, status=3)
    assert "--time" in daas("study", study, *KYIV, "--time", "nan", status=2)
    assert "no haul 0" in daas("study", study, *KYIV, "--haul", 0, status=2)


def test_a_train_that_returns_nothing_has_no_use_for_a_store(daas):
    message = daas("study", "storage", *files("level-3km", "del02-diesel"), status=3)
    assert "returns no braking energy" in message
