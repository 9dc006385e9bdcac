"""How fast a service day is analysed, and whether time and memory keep step with its length."""

import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from daas.advice.events import Signal
from daas.analysis.benchmark.memory import peak_resident_mb
from daas.analysis.replay.log_analysis import Job, analyse
from daas.formats.examples import EXAMPLES
from daas.formats.logs import find_logs
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup, read_setup
from daas.model.physics import energy_flow, physics_of, source_power, track_of
from daas.planning.haul import Haul
from daas.planning.solver import Solver
from daas.planning.table import MemoryTables
from daas.simulation.bench.frames import Encoder

_SETTINGS = EXAMPLES / "demo.toml"
_PERIOD = 0.1  # s between the frames of each message
_DWELL = 25.0  # s
_NOISE = 0.05  # m/s
_MORNING = 1_767_243_600  # Unix seconds


def replay_benchmark(hours: float = 18.0) -> dict[str, object]:
    """Analyse a simulated candump log of that length, and one of a tenth, each in a new process.

    The time is the processor's, for reading, decoding, the advisor and the accounts. It leaves
    out loading the kernels and tables, which is the same for any length.
    """
    lap = [*_lap(read_setup(_SETTINGS))]
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        first = _write(Path(folder, "lap.log"), lap, len(lap) * _PERIOD)
        pool.submit(_measure, first, first).result()  # compiling would count as memory
        tenth, day = (
            pool.submit(_measure, _write(Path(folder, "day.log"), lap, seconds), first).result()
            for seconds in (360 * hours, 3600 * hours)
        )
    return {
        "frames_per_s": len(lap[0]) / _PERIOD,
        "day": day,
        "tenth": tenth,
        "times_real_time": day["times_real_time"],
        "time_ratio": round(day["cpu_s"] / tenth["cpu_s"], 2),
        "memory_ratio": round(day["peak_mb"] / tenth["peak_mb"], 3),
    }


def _lap(setup: Setup) -> Iterator[list[str]]:
    """The frames of each period, there and back, with a driver who holds one speed."""
    train, encoder = setup.train, Encoder(setup.settings.can)
    physics, dice, stored = physics_of(train), np.random.default_rng(1), train.initial_stored
    for line in (setup.line, setup.line.reversed()):
        for number in range(1, line.hauls + 1):
            haul = Haul.numbered(line, train, number)
            solver = Solver(haul)
            profile = solver.cruise(
                haul.departure, 1.15 * solver.fastest(haul.departure).time
            ).profile
            for at in np.arange(-_DWELL / 2, profile["time"][-1] + _DWELL / 2, _PERIOD):
                speed, position = (
                    np.interp(at, profile["time"], profile[n]) for n in ("speed", "position")
                )
                point = profile[np.searchsorted(profile["time"], at) - 1]
                force, track = point["force"], track_of(point)
                power = source_power(physics, force, speed)
                flow = energy_flow(physics, power, _PERIOD, stored, track)
                stored += flow.charge
                values = {
                    Signal.SPEED: speed + dice.normal(0, _NOISE) * (speed > 0),
                    Signal.POSITION: line.chainage(position),
                    Signal.FORCE: force,
                    Signal.POWER: (flow.drawn - flow.regenerated) / _PERIOD + train.auxiliaries,
                    Signal.STORAGE_SOC: stored / physics.capacity,
                    Signal.LOAD: train.load,
                    Signal.DOORS_OPEN: 0.0,
                }
                yield [f"{f.arbitration_id:03X}#{f.data.hex()}" for f in encoder.encode(values)]


def _write(path: Path, lap: list[list[str]], seconds: float) -> Path:
    with path.open("w") as file:
        for period in range(round(seconds / _PERIOD)):
            stamp = f"({_MORNING + period * _PERIOD:.6f}) can0"
            file.writelines(f"{stamp} {frame}\n" for frame in lap[period % len(lap)])
    return path


def _measure(log: Path, warm_up: Path) -> dict[str, float]:
    setup, tables = read_setup(_SETTINGS), MemoryTables()
    for path in (warm_up, log):
        began = time.process_time()
        result = analyse(Job(find_logs([path], setup)[0], setup, ReadContext()), tables)
        spent = time.process_time() - began
    if result.error:
        raise RuntimeError(result.error)
    return {
        "hours": round(result.seconds / 3600, 2),
        "hauls": len(result.rows),
        "cpu_s": round(spent, 2),
        "times_real_time": round(result.seconds / spent),
        "peak_mb": round(peak_resident_mb(), 1),
    }
