"""The gap to the baseline's optimum, on random trains, lines, starts and running times."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from daas.analysis.benchmark.baseline import Baseline, Optimum
from daas.analysis.benchmark.cases import plain_drive
from daas.analysis.benchmark.resolving import gap_percent, gap_spread
from daas.analysis.benchmark.rules import breaks_a_rule
from daas.errors import DaasError
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.train import Resistance, Train
from daas.model.units import KMH, TONNE
from daas.planning.haul import SHORTEST_PHASE, Haul, State, Window
from daas.planning.solver import Solver, best_plan, checked_fastest
from daas.planning.table import MemoryTables, compile_table

TRAINS = 12
_HAULS = 12  # for each train
_ZONED_HAULS = 4  # more for each train, with windows and zones
_DRAWN_OUT = 1.1 * SHORTEST_PHASE  # the baseline would make such a phase shorter still


def random_train(dice: random.Random) -> Train:
    between, mass = dice.uniform, dice.uniform(40, 500) * TONNE
    return Train(
        "Random train",
        mass,
        dice.choice((70, 90, 120, 160)) * KMH,
        Resistance(mass * between(0.005, 0.02), mass * between(0, 5e-4), between(3, 25)),
        plain_drive(
            mass * between(0.6, 1.3),
            mass * between(5, 16),
            mass * between(0.2, 1.1),
            mass * between(4, 16),
            between(0.75, 0.92),
            dice.choice((0.0, 0.5, 0.7, 0.85)),
        ),
        friction_brake=mass * between(0.6, 1.0),
        rotating_share=0.06,
        max_acceleration=dice.choice((1.0, 1.2, math.inf)),
        max_deceleration=between(0.6, 1.1),
    )


def random_line(dice: random.Random) -> Line:
    length = dice.choice((600, 1200, 2400, 5000)) * dice.uniform(0.8, 1.3)

    def places(most: int) -> list[float]:
        return [0.0, *sorted(dice.uniform(0, length) for _ in range(dice.randint(0, most)))]

    return Line(
        "Random line",
        (Stop(0.0, "A"), Stop(length, "B")),
        Steps.of((at, dice.choice((40, 60, 70, 80, 100, 120)) * KMH) for at in places(5)),
        Steps.of((at, min(max(dice.gauss(0, 0.011), -0.03), 0.03)) for at in places(10)),
    )


def with_zones(line: Line, train: Train, dice: random.Random) -> Line:
    """Each kind of zone on about half of the lines. A train has speed by a neutral section."""
    length = line.stops[-1].position

    def some(shortest: float, longest: float, value: float = 0.0) -> tuple[Zone, ...]:
        start = dice.uniform(0.2, 0.6) * length
        zone = Zone(start, start + dice.uniform(shortest, longest) * length, value)
        return (zone,) if dice.random() < 0.5 else ()

    return replace(
        line,
        neutral_sections=some(0.02, 0.08),
        power_limits=some(0.1, 0.4, train.mass * dice.uniform(3, 8)),
        tunnels=some(0.1, 0.4, dice.uniform(1.3, 3.0)),
    )


def random_windows(free: Optimum, slack: float, dice: random.Random) -> list[Window]:
    """One to three, moved off the optimum without windows by a part of the spare seconds."""
    windows = []
    for fifth in sorted(dice.sample(range(1, 5), dice.randint(1, 3))):
        position = (fifth + dice.uniform(-0.3, 0.3)) / 5 * float(free.positions[-1])
        time = float(np.interp(position, free.positions, free.run[0]))
        time, leeway = time + dice.uniform(-0.1, 0.25) * slack, dice.uniform(0.0, 0.1) * slack
        windows.append(Window(position, time - leeway, time + leeway))
    return windows


class _ZonedCase(NamedTuple):
    gap: float
    miss: float  # s, the most of any window or the arrival
    within_rules: bool


def _zoned_cases(train: Train, baseline: Baseline, dice: random.Random) -> Iterator[_ZonedCase]:
    """Those that the train can run at all, and that IPOPT solves."""
    for _ in range(_ZONED_HAULS):
        haul = Haul.numbered(with_zones(random_line(dice), train, dice), train, 1)
        state, supplement = haul.departure, dice.uniform(0.05, 0.3)
        try:
            fastest = checked_fastest(haul, state).time
        except DaasError:
            continue
        time = fastest * (1 + supplement)
        free = baseline.solve(haul, state, time)
        if not free.solved:
            continue
        windows = random_windows(free, time - fastest, dice)
        optimum = baseline.solve(haul, state, time, None, windows)
        if optimum.solved:
            plan = best_plan(haul, MemoryTables(), state, optimum.time, None, windows, strict=False)
            misses = [abs(window.error(plan.time_at(window.position))) for window in windows]
            yield _ZonedCase(
                gap_percent(plan.energy, optimum.net_energy),
                max(*misses, abs(plan.time - optimum.time)),
                not breaks_a_rule(*optimum.run),
            )


def measure_accuracy(seed: int, on_train: Callable[[], None]) -> dict[str, Any]:
    """Half of the cases start in mid-haul. Running times are 2 to 30 % over the fastest.

    The further cases with windows and zones are drawn apart, and start from a stand.
    """
    dice, gaps, unforced, misses = random.Random(seed), [], [], []
    further, within_rules = random.Random(f"windows {seed}"), []
    zoned: list[_ZonedCase] = []
    for _ in range(TRAINS):
        train = random_train(dice)
        baseline = Baseline(train, 400)
        for _ in range(_HAULS):
            haul = Haul.numbered(random_line(dice), train, 1)
            solver, state = Solver(haul, compile_table(haul)), haul.departure
            if dice.random() < 0.5:
                position = dice.uniform(0.05, 0.7) * haul.end
                state = State(position, solver.ceiling(position) * dice.uniform(0.4, 0.95))
            time = solver.fastest(state).time * dice.uniform(1.02, 1.3)
            optimum = baseline.solve(haul, state, time)
            if optimum.solved:
                plan = solver.solve(state, optimum.time)  # energy is compared at equal time
                gaps.append(gap_percent(plan.energy, optimum.net_energy))
                if min(phase.duration for phase in plan.phases) > _DRAWN_OUT:
                    unforced.append(gaps[-1])
                misses.append(abs(plan.time - optimum.time))
                if not breaks_a_rule(*optimum.run):
                    within_rules.append(gaps[-1])
        zoned += _zoned_cases(train, baseline, further)
        on_train()
    within_rules += [case.gap for case in zoned if case.within_rules]
    return {
        "cases": len(gaps),
        "gap_percent": gap_spread(gaps),
        "without_short_phases": gap_spread(unforced),
        "over_half_percent": sum(gap > 0.5 for gap in gaps),
        "worst_time_miss_s": max(misses),
        "with_windows": {
            "cases": len(zoned),
            "gap_percent": gap_spread([case.gap for case in zoned]),
            "worst_miss_s": max((case.miss for case in zoned), default=None),
        },
        "within_rules": gap_spread(within_rules),
    }
