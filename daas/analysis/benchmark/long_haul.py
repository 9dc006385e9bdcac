"""How the time to a first plan grows with the length of a haul."""

import statistics
import time as clock
from dataclasses import replace

from daas.analysis.benchmark.cases import VARIED_LINE, repeated
from daas.model.train import Train
from daas.planning.haul import Haul
from daas.planning.solver import best_plan, checked_fastest
from daas.planning.table import MemoryTables

_SLACK = 1.12  # the running time over the fastest
_REPEATS = 3  # the short haul takes a tenth of a second, so one timing of it is mostly chance


def _seconds(train: Train, laps: int) -> float:
    """For the table and the solve of one haul over the varied line, laid end to end."""
    line = repeated(VARIED_LINE, laps)
    haul = Haul.numbered(replace(line, stops=(line.stops[0], line.stops[-1])), train, 1)
    time = _SLACK * checked_fastest(haul, haul.departure).time
    began = clock.perf_counter()
    best_plan(haul, MemoryTables(), haul.departure, time)
    return clock.perf_counter() - began


def measure_long_haul(train: Train) -> dict[str, float]:
    _seconds(train, 1)  # loads the kernels
    pairs = [(_seconds(train, 1), _seconds(train, 10)) for _ in range(_REPEATS)]
    short, long = map(statistics.median, zip(*pairs, strict=True))
    return {"plan_20km_s": short, "plan_200km_s": long, "plan_ratio": long / short}
