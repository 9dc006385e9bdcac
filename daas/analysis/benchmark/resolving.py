"""Times the re-solve through whole hauls, and the baseline from the same states."""

import time as clock
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from daas.advice.advisor import CYCLE
from daas.advice.guidance.replanning.planner import CYCLE_STEPS
from daas.advice.options import Options
from daas.model.units import KWH
from daas.planning.haul import Haul, State
from daas.planning.plan import Energy, Plan
from daas.planning.solver import Solver, checked_fastest
from daas.planning.table import compile_table

TOLERANCE = Options().tolerance  # s off that the service will not add a phase for
_SLACK = 1.12  # the running time over the fastest
_FORCE_ERROR = 0.02  # m/s², wandering: the train does not do quite as planned
_SPEED_NOISE = 0.02  # m/s
_POSITION_NOISE = 0.2  # m
_SMALLEST = 6 * KWH  # gaps are a share of the energy drawn, or of this if that is less
_COMPARED = 8  # states of each haul that the baseline solves too


@dataclass(frozen=True)
class Cycle:
    haul: Haul
    state: State
    time_left: float
    seconds: float  # that the re-solve took
    plan_time: float
    energy: Energy
    searched: bool  # for other phases; or else only the switching points were moved


def _cycles(
    solver: Solver, period: float, tolerance: float, dice: np.random.Generator
) -> Iterator[Cycle]:
    """Follow each plan for one period, roughly, and solve again from what the sensors then read."""
    haul = solver.haul
    true = haul.departure
    left = _SLACK * checked_fastest(haul, true).time
    plan, error = solver.solve(true, left), 0.0
    while plan.time > 2 + period:
        error += (dice.normal(0, _FORCE_ERROR * (10 / period) ** 0.5) - error) * period / 20
        true, left = _advanced(plan, true, period, error), left - period
        position = true.position + dice.normal(0, _POSITION_NOISE)
        speed = true.speed + dice.normal(0, _SPEED_NOISE)
        seen = State(position, min(speed, solver.ceiling(position)), true.stored)
        true = State(true.position, min(true.speed, solver.ceiling(true.position)), true.stored)
        under_way = next(p.mode for p in plan.phases if p.start_time + p.duration > period)
        search, began = plan.search, clock.perf_counter()
        plan = solver.solve(seen, left, plan, under_way, tolerance, (), CYCLE_STEPS)
        seconds, searched = clock.perf_counter() - began, plan.search is not search
        yield Cycle(haul, seen, left, seconds, plan.time, plan.energy, searched)


def _advanced(plan: Plan, true: State, period: float, error: float) -> State:
    profile = plan.profile
    speed, stored = (np.interp(period, profile["time"], profile[n]) for n in ("speed", "stored"))
    speed = max(true.speed + speed - profile[0]["speed"] + error * period, 0.0)
    return State(true.position + (true.speed + speed) / 2 * period, float(speed), float(stored))


def spread(seconds: Sequence[float]) -> dict[str, float]:
    """In ms."""
    median, p99, most = (1e3 * np.percentile(seconds, (50, 99, 100))).tolist()
    mean = 1e3 * float(np.mean(seconds))
    return {"median": median, "mean": mean, "p99": p99, "max": most, "count": len(seconds)}


def gap_percent(energy: Energy, optimum: float) -> float:
    return 100 * (energy.net - optimum) / max(energy.drawn, _SMALLEST)


def gap_spread(gaps: Sequence[float]) -> dict[str, float]:
    if not gaps:
        return {}
    median, p90, worst = np.percentile(gaps, (50, 90, 100)).tolist()
    return {"median": median, "p90": p90, "worst": worst, "count": len(gaps)}


def run_hauls(
    hauls: Sequence[Haul],
    on_haul: Callable[[], None],
    period: float = CYCLE,
    tolerance: float = TOLERANCE,
) -> list[list[Cycle]]:
    dice, runs = np.random.default_rng(1), []
    for haul in hauls:
        runs.append([*_cycles(Solver(haul, compile_table(haul)), period, tolerance, dice)])
        on_haul()
    return runs


def against_baseline(runs: list[list[Cycle]], on_haul: Callable[[], None]) -> dict[str, Any]:
    """Both solvers on states spread evenly over each haul. Only those that IPOPT solves count."""
    from daas.analysis.benchmark.baseline import Baseline

    baseline = Baseline(runs[0][0].haul.train)
    ours, ours_cold, cold, warm, gaps = [], [], [], [], []
    for run in runs:
        solver = Solver(run[0].haul, compile_table(run[0].haul))
        for share in (np.arange(_COMPARED) + 0.5) / _COMPARED:
            before, cycle = run[int(share * (len(run) - 1)) :][:2]
            near = baseline.solve(before.haul, before.state, before.time_left)
            problem = (cycle.haul, cycle.state, cycle.time_left)
            afresh, again = baseline.solve(*problem), baseline.solve(*problem, near)
            if near.solved and afresh.solved and again.solved:
                began = clock.perf_counter()
                solver.solve(cycle.state, cycle.time_left)
                ours_cold.append(clock.perf_counter() - began)
                ours.append(cycle.seconds)
                cold.append(afresh.seconds)
                warm.append(again.seconds)
                if abs(cycle.plan_time - cycle.time_left) < 0.01:
                    gaps.append(gap_percent(cycle.energy, afresh.net_energy))
        on_haul()
    if not ours:
        return {}
    return {
        "baseline_ratio": float(np.median(cold) / np.median(ours)),
        "baseline_warm_ratio": float(np.median(warm) / np.median(ours)),
        "first_solve_ratio": float(np.median(cold) / np.median(ours_cold)),
        "baseline_ms": spread(cold),
        "baseline_warm_ms": spread(warm),
        "same_states_gap_percent": gap_spread(gaps),
        "same_states_ms": spread(ours),
        "first_solve_ms": spread(ours_cold),
    }
