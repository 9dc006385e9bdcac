"""Times the table compiler, and weighs what it makes."""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from daas.analysis.benchmark.cases import repeated
from daas.analysis.benchmark.memory import peak_resident_mb
from daas.formats.storage.tables import TableFolder
from daas.model.line import Line, Restriction
from daas.model.train import Train
from daas.model.units import KM, KMH
from daas.planning.haul import Haul
from daas.planning.solver import Solver
from daas.planning.table import compile_table


def _hauls(line: Line, train: Train) -> list[Haul]:
    masses = (0.9 * train.mass, train.mass, 1.1 * train.mass)
    return [replace(Haul.numbered(line, train, n + 1), masses=masses) for n in range(line.hauls)]


def _compile(line: Line, train: Train) -> dict[str, float]:
    hauls = _hauls(line, train)
    compile_table(hauls[0])  # loads the kernels
    with tempfile.TemporaryDirectory(prefix="daas-benchmark-") as name:
        folder, began = TableFolder(Path(name)), time.perf_counter()
        size = folder.build_all(hauls)
        seconds = time.perf_counter() - began
        longest = max(hauls, key=lambda haul: haul.end - haul.start)
        restriction = Restriction(longest.start + 300, longest.start + 600, 40 * KMH)
        began = time.perf_counter()
        folder.get(replace(longest, restrictions=(restriction,)))
        rebuild = time.perf_counter() - began
        for haul in hauls:
            solver = Solver(haul, folder.get(haul))
            solver.solve(haul.departure, 1.12 * solver.fastest(haul.departure).time)
    km = (line.stops[-1].position - line.stops[0].position) / KM
    return {
        "km": km,
        "seconds": seconds,
        "mb_per_km": size / 1e6 / km,
        "rebuild_s": rebuild,
        "peak_mb": peak_resident_mb(),
    }


def measure_compile(line: Line, train: Train, times: int = 1) -> dict[str, float]:
    """Build a line's tables with three loads and plan each haul, in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        figures = pool.submit(_compile, repeated(line, times), train).result()
    return figures | {"cores": os.cpu_count() or 1}
