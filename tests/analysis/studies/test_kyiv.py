"""The model against the runs that Donchenko, Sulim, Siora, Khozya and Melnik published."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from daas.analysis.studies.criterion import criterion_q
from daas.analysis.studies.recipes import parse_recipe, plan_recipe
from daas.analysis.studies.storage import study_storage
from daas.model.units import KWH
from daas.planning.solver import best_plan
from daas.planning.table import MemoryTables
from tests.planning.methods.judging import example, steps_of

AS_FILED = example("kyiv-haul", "kyiv-metro")
KYIV = replace(AS_FILED, train=replace(AS_FILED.train, point_mass=True))  # as it was fitted


class Run(NamedTuple):
    recipe: str
    time: float
    from_line: float  # kWh
    to_store: float
    q: float


RUNS = {
    "a": Run("100% to 120 m, 75% to 180 m, 50% to 440 m, brake 75%", 86, 18.86, 5, 18949),
    "b": Run("100% to 120 m, 75% to 180 m, 50% to 440 m", 87.5, 14.68, 5, 14680),
    "c": Run("100% to 120 m, 75% to 180 m", 97.4, 9.18, 4.35, 833),
    "d": Run("100% to 120 m, 75% to 180 m, brake 75%", 98.5, 9.18, 4.44, 819),
    "e": Run("100% to 120 m", 106.4, 6.31, 3, 9498),
    "1": Run("60% to 59 km/h, brake 80%", 101, 8.04, 4.6, 1865),
    "2": Run("100% to 69 km/h, brake 75%", 89, 13.37, 5, 10994),
    "3": Run("70% to 57 km/h", 100, 7.51, 2.25, 1220),
    "4": Run("70% to 10 km/h, 100% to 54 km/h, brake 60%", 106.5, 6.34, 3.05, 9700),
    "5": Run("70% to 60 km/h, brake 65%", 98.5, 9.1, 4.59, 806),
    "6": Run("100% to 53 km/h, 75% to 60 km/h, brake 75%", 98, 9.1, 4.55, 774),
}


def modelled(name):
    return plan_recipe(KYIV, parse_recipe(RUNS[name].recipe), KYIV.departure)


def q_of(plan):
    return criterion_q(1200, plan.time, 98, plan.energy.drawn, plan.energy.from_storage)


@pytest.mark.parametrize("name", RUNS)
def test_q_matches_the_tables_from_their_own_figures(name):
    run, from_store = RUNS[name], 4.8 if name.isalpha() else 5.0
    assert criterion_q(1200, run.time, 98, run.from_line, from_store) == pytest.approx(
        run.q, rel=1e-3
    )


def test_c_and_d_are_the_best_two_of_the_computed_runs():
    assert set(sorted("abcde", key=lambda name: q_of(modelled(name)))[:2]) == {"c", "d"}


def test_the_model_gives_measured_run_6():
    plan = modelled("6")
    assert plan.time == pytest.approx(98, rel=0.02)
    assert plan.energy.drawn / KWH == pytest.approx(9.1, rel=0.05)
    assert plan.energy.to_storage / KWH == pytest.approx(4.55, rel=0.05)


def test_the_optimum_for_98_s_takes_no_more_from_the_line_than_the_best_published_run():
    plan = best_plan(KYIV, MemoryTables(), KYIV.departure, 98)
    assert plan.time == pytest.approx(98, abs=0.01)
    assert plan.energy.drawn / KWH <= 9.18


@pytest.mark.parametrize("name", ["d", "6"])
def test_the_rational_store_for_the_best_published_run_is_the_published_one(name):
    study = study_storage([KYIV], 98, 0.96, parse_recipe(RUNS[name].recipe))
    assert study.energy / KWH == pytest.approx(4.44, rel=0.05)


@pytest.mark.parametrize(("time", "receptivity"), [(98, 1.0), (85, 1.0), (85, 0.3)])
def test_energy_balances(time, receptivity):
    """What the line and the store give up is the climb, the drag, and the losses on the way."""
    haul = replace(AS_FILED, train=replace(AS_FILED.train, receptivity=receptivity))
    plan = best_plan(haul, MemoryTables(), haul.departure, time)
    energy, (length, mean, _, force) = plan.energy, steps_of(plan)
    drive, store, kmh = 0.98 * 0.83 * 0.98, 0.96, 3.6 * mean
    climb = 262e3 * 9.81 * ((120 + 48) * 0.003 - 320 * 0.003 + (760 - 48) * 0.005)  # 96 m long
    drag = 1e3 * (0.00189 * kmh**2 + 0.03942 * kmh + 2.22) @ length
    pulled, braked = np.maximum(force, 0) @ length, np.maximum(-force, 0) @ length
    drive_loss = pulled * (1 / drive - 1) + braked * (1 - drive)
    store_loss = (energy.from_storage + energy.to_storage) * (1 / store - 1)
    given = energy.net + 5 * KWH - plan.stored_at_stop
    assert given == pytest.approx(climb + drag + drive_loss + store_loss + energy.dumped, rel=1e-3)


def test_the_validation_page_shows_what_the_model_gives():
    page = (Path(__file__).parents[3] / "docs/reference/validation.md").read_text(encoding="utf-8")
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.splitlines()]
    for name, run in RUNS.items():
        _, recipe, time, from_line, _, to_store, q = next(r for r in rows if r[:1] == [name])
        plan = modelled(name)
        assert recipe == f"`{run.recipe}`"
        for cell, published, ours in (
            (time, run.time, plan.time),
            (from_line, run.from_line, plan.energy.drawn / KWH),
            (to_store, run.to_store, plan.energy.to_storage / KWH),
            (q, run.q, q_of(plan)),
        ):
            shown = [float(figure) for figure in cell.replace("*", "").split("/")]
            assert shown == pytest.approx([published, ours], rel=0.01), name
