"""The benchmark's goals, and what a cab computer must reach."""

import math
from typing import Any, NamedTuple


class Row(NamedTuple):
    label: str
    path: str  # in the figures
    goal: float | None = None  # on a desk machine
    at_least: bool = False
    needed: float = math.inf  # more than this, and the cab cannot keep its 100 ms cycle

    def cells(self, value: float) -> tuple[str, str, str, str]:
        figure = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
        if self.goal is None:
            return self.label, figure, "", ""
        met = value >= self.goal if self.at_least else value <= self.goal
        goal = f"{'≥' if self.at_least else '≤'} {self.goal:g}"
        return self.label, figure, goal, "met" if met else "missed"


ROWS = (
    Row("Re-solve, median, ms", "resolve_ms.median"),
    Row("Re-solve, mean, ms", "resolve_ms.mean"),
    Row("Re-solve, p99, ms", "resolve_ms.p99", 2, needed=25),
    Row("The cycles that search the table, median, ms", "resolve_searching_ms.median"),
    Row("Its plan is off the time, median, ms", "landing_error_ms.median"),
    Row("Its plan is off the time, p99, ms", "landing_error_ms.p99"),
    Row("With no tolerance, median, ms", "resolve_strict_ms.median"),
    Row("With no tolerance, p99, ms", "resolve_strict_ms.p99"),
    Row("With a store and notches, median, ms", "resolve_store_ms.median"),
    Row("With a store and notches, p99, ms", "resolve_store_ms.p99", 2, needed=25),
    Row("48 km haul, median, ms", "resolve_48km_ms.median"),
    Row("48 km haul, p99, ms", "resolve_48km_ms.p99", 20),
    Row("First solve, with no plan before it, median, ms", "first_solve_ms.median"),
    Row("Baseline, cold, median, ms", "baseline_ms.median"),
    Row("Baseline, warm, median, ms", "baseline_warm_ms.median"),
    Row("Times faster than the cold baseline", "baseline_ratio", 1000, at_least=True),
    Row("Times faster than the warm baseline", "baseline_warm_ratio", 1000, at_least=True),
    Row(
        "First solve, times faster than the cold baseline", "first_solve_ratio", 100, at_least=True
    ),
    Row("Gap to the baseline on those states, median, %", "same_states_gap_percent.median", 0.1),
    Row("Gap to the baseline on those states, worst, %", "same_states_gap_percent.worst"),
    Row("48 km with 15 windows: whole cycle, median, ms", "windows.cycle_ms.median"),
    Row("48 km with 15 windows: whole cycle, p99, ms", "windows.cycle_ms.p99", 5, needed=50),
    Row("48 km with 15 windows: whole cycle, worst, ms", "windows.cycle_ms.max", 25),
    Row("48 km with 15 windows: driven outside one, s", "windows.passing_error_s", 2),
    Row("48 km with 15 windows: gap to the baseline, %", "windows.gap_percent", 0.5),
    Row("48 km with 15 windows: planned outside one, s", "windows.window_miss_s", 0.2),
    Row("Kernels for a first plan, processor s", "kernels.compile_cpu_s", 43),
    Row("Line compiled, km", "compile.km"),
    Row("Compile, with store and three loads, s", "compile.seconds", 5),
    Row("Tables, MB per km", "compile.mb_per_km", 8),
    Row("Rebuild for a restriction, s", "compile.rebuild_s", 0.5, needed=10),
    Row("Ten times the line: compile time, times", "scaling.time_ratio", 12),
    Row("Ten times the line: memory, times", "scaling.memory_ratio", 1.1),
    Row("Table and solve, 200 km against 20 km, times", "scaling.plan_ratio", 12),
    Row("Start to first advice, s", "service.first_advice_s", 3),
    Row("Frame to subscriber, p99, ms", "service.latency_ms.p99", 20, needed=100),
    Row("On a saturated bus, p99, ms", "service.saturated_latency_ms.p99", 50, needed=200),
    Row("Service, % of one core", "service.cpu_percent", 10, needed=60),
    Row("Service, MB resident", "service.resident_mb", 250),
    Row("Cycles missed in a rebuild", "service.cycles_missed_in_rebuild", 0, needed=2),
    Row("Gap to the baseline, median, %", "accuracy.gap_percent.median", 0.1),
    Row("Gap to the baseline, p90, %", "accuracy.gap_percent.p90"),
    Row("Gap to the baseline, worst, %", "accuracy.gap_percent.worst", 0.5),
    Row("The same, with no phase near 3 s, %", "accuracy.without_short_phases.worst", 0.5),
    Row("With windows and zones, median, %", "accuracy.with_windows.gap_percent.median", 0.1),
    Row("With windows and zones, worst, %", "accuracy.with_windows.gap_percent.worst"),
    Row("With windows and zones, outside a window, s", "accuracy.with_windows.worst_miss_s", 0.2),
    Row("Worst gap not due to the 3 s or 15 km/h rule, %", "accuracy.within_rules.worst", 1),
    Row("Replay, times real time", "replay.times_real_time", 500, at_least=True),
    Row("Ten times the log: time, times", "replay.time_ratio", 12),
    Row("Ten times the log: memory, times", "replay.memory_ratio", 1.1),
)


def figure_at(figures: dict[str, Any], path: str) -> float | None:
    found: Any = figures
    for key in path.split("."):
        found = found.get(key) if found else None
    return None if found is None else float(found)


def is_fast_enough(figures: dict[str, Any]) -> bool | None:
    """None if nothing was measured that decides it."""
    measured = [(figure_at(figures, row.path), row.needed) for row in ROWS if row.needed < math.inf]
    verdicts = [value <= needed for value, needed in measured if value is not None]
    return all(verdicts) if verdicts else None
