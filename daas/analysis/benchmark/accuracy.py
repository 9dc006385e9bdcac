"""The gap to the baseline's optimum, on random trains, lines, starts and running times."""

import math
import random
from collections.abc import Callable
from typing import Any

from daas.analysis.benchmark.baseline import Baseline
from daas.analysis.benchmark.cases import plain_drive
from daas.analysis.benchmark.resolving import gap_percent, gap_spread
from daas.model.line import Line, Steps, Stop
from daas.model.train import Resistance, Train
from daas.model.units import KMH, TONNE
from daas.planning.haul import SHORTEST_PHASE, Haul, State
from daas.planning.solver import Solver
from daas.planning.table import compile_table

TRAINS = 12
_HAULS = 12  # for each train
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


def measure_accuracy(seed: int, on_train: Callable[[], None]) -> dict[str, Any]:
    """Half of the cases start in mid-haul. Running times are 2 to 30 % over the fastest."""
    dice, gaps, unforced, misses = random.Random(seed), [], [], []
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
        on_train()
    return {
        "cases": len(gaps),
        "gap_percent": gap_spread(gaps),
        "without_short_phases": gap_spread(unforced),
        "over_half_percent": sum(gap > 0.5 for gap in gaps),
        "worst_time_miss_s": max(misses),
    }
