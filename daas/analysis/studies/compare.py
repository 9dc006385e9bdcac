"""The compare study: every method and recipe, driven on the same simulated train."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from time import process_time

from daas.analysis.studies.criterion import criterion_q
from daas.analysis.studies.recipes import Recipe, plan_recipe
from daas.analysis.studies.runs import Advance, Row
from daas.analysis.studies.trial import Trial, drive
from daas.errors import CannotMeetError
from daas.model.units import KWH, PERCENT
from daas.planning.haul import Haul
from daas.planning.methods import METHODS, plan_by
from daas.planning.methods.request import Request
from daas.planning.plan import Plan
from daas.planning.solver import best_plan, checked_fastest, require_time
from daas.planning.table import MemoryTables, Tables


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]
    trials: list[Trial]  # one for each row
    refused: list[Row]  # the methods and recipes that cannot serve, and why


def excess_over_dp(plan: Plan, tables: Tables, haul: Haul) -> float:
    """A plan's cost over that of `dp` for the same running time, as a share of the energy taken."""
    best = best_plan(haul, tables, haul.departure, plan.time)
    return (plan.cost - best.cost) / max(best.energy.drawn + best.energy.from_storage, 1e3)


def _timed(planning: Callable[[], Plan]) -> tuple[Plan, float]:
    planning()  # the first call loads or compiles its kernels
    began = process_time()
    return planning(), process_time() - began


def _row(trial: Trial, haul: Haul, time: float) -> Row:
    row: Row = {
        "time_s": trial.time,
        "drawn_kwh": trial.drawn / KWH,
        "net_kwh": trial.net / KWH,
        "used_kwh": trial.used / KWH,
    }
    if (litres := haul.train.drive.litres(trial.drawn)) is not None:
        row["fuel_litres"] = litres
    return row | {
        "q": criterion_q(haul.end - haul.start, trial.time, time, trial.drawn, trial.from_storage),
        "peak_jerk_ms3": trial.peak_jerk,
        "stop_error_m": trial.stop_error,
    }


def study_methods(
    haul: Haul,
    time: float,
    recipes: Sequence[Recipe] = (),
    methods: Sequence[str] = tuple(METHODS),
    advance: Advance = lambda: None,
) -> Comparison:
    """`advance` is called for each method and recipe."""
    state, tables = haul.departure, MemoryTables()
    require_time(checked_fastest(haul, state), time)

    def by(method: str) -> Plan:
        return plan_by(method, Request(haul, state, time)).plan

    entries = [(name, "method", partial(by, name)) for name in methods]
    entries += [(r.name, "recipe", partial(plan_recipe, haul, r, state)) for r in recipes]
    result = Comparison([], [], [])
    for name, kind, planning in entries:
        try:
            plan, solving = _timed(planning)
            trial = drive(plan)
        except CannotMeetError as error:
            result.refused.append({"name": name, "kind": kind, "reason": str(error)})
        else:
            excess = excess_over_dp(plan, tables, haul) / PERCENT
            figures: Row = {"over_dp_percent": excess, "solving_s": solving}
            result.rows.append({"name": name, "kind": kind, **_row(trial, haul, time), **figures})
            result.trials.append(trial)
        advance()
    return result
