"""`daas benchmark`: is this computer fast enough?"""

import importlib.util
import os
import platform
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from daas.analysis.benchmark import cases, resolving
from daas.analysis.benchmark.compiling import measure_compile
from daas.analysis.benchmark.kernels import measure_kernels
from daas.analysis.benchmark.long_haul import measure_long_haul
from daas.analysis.benchmark.verdict import ROWS, figure_at, is_fast_enough
from daas.api.failures import install_command
from daas.cli.output import JsonOption, console, print_json, print_table, progress
from daas.cli.read_option import ReadOption, reading_of
from daas.errors import CannotMeetError
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.line import Line
from daas.model.train import Train
from daas.planning.haul import Haul


class Part(StrEnum):
    RESOLVE = "resolve"
    COMPILE = "compile"
    SERVICE = "service"
    SCALING = "scaling"
    ACCURACY = "accuracy"
    REPLAY = "replay"
    WINDOWS = "windows"
    KERNELS = "kernels"


Figures = dict[str, Any]


def _resolve(line: Line, train: Train | None) -> Figures:
    def timed(what: str, hauls: list[Haul], **how: float) -> list[list[resolving.Cycle]]:
        with progress(what, len(hauls)) as advance:
            return resolving.run_hauls(hauls, advance, **how)

    def hauls(of: Train) -> list[Haul]:
        return [Haul.numbered(line, of, number + 1) for number in range(line.hauls)]

    runs = {
        "resolve_ms": timed("Re-solving", hauls(train or cases.METRO)),
        "resolve_strict_ms": timed("With no tolerance", hauls(train or cases.METRO), tolerance=0),
        "resolve_store_ms": timed("With a store", hauls(cases.train_with_store())),
        "resolve_48km_ms": timed(
            "48 km", [Haul.numbered(cases.MAIN_LINE, cases.INTERCITY, 1)], period=1
        ),
    }
    figures: Figures = {
        name: resolving.spread([cycle.seconds for run in each for cycle in run])
        for name, each in runs.items()
    }
    cycles = [cycle for run in runs["resolve_ms"] for cycle in run]
    if searching := [cycle.seconds for cycle in cycles if cycle.searched]:
        figures["resolve_searching_ms"] = resolving.spread(searching)
    misses = [abs(cycle.plan_time - cycle.time_left) for cycle in cycles]
    figures["landing_error_ms"] = resolving.spread(misses)
    if importlib.util.find_spec("casadi") is None:
        hint = f"No baseline: that needs casadi. Run `{install_command('baseline')}`."
        console(stderr=True).print(hint, soft_wrap=True)
        return figures
    try:
        with progress("Baseline", line.hauls) as advance:
            return figures | resolving.against_baseline(runs["resolve_ms"], advance)
    except CannotMeetError as error:
        console(stderr=True).print(f"No baseline: {error}.")
        return figures


def _compile(line: Line, train: Train | None) -> Figures:
    return {"compile": measure_compile(line, cases.train_with_store())}


def _scaling(line: Line, train: Train | None) -> Figures:
    with progress("Scaling", 3) as advance:
        one = measure_compile(line, cases.train_with_store())
        advance()
        ten = measure_compile(line, cases.train_with_store(), times=10)
        advance()
        long_haul = measure_long_haul(cases.train_with_store())
        advance()
    ratios = {"time_ratio": "seconds", "memory_ratio": "peak_mb"}
    return {
        "scaling": {name: ten[key] / one[key] for name, key in ratios.items()} | ten | long_haul
    }


def _service(line: Line, train: Train | None) -> Figures:
    from daas.analysis.benchmark.service import STEPS, measure_service

    with progress("Service", STEPS) as advance:
        return {"service": measure_service(20.0, advance)}


def _accuracy(line: Line, train: Train | None) -> Figures:
    from daas.analysis.benchmark.accuracy import TRAINS, measure_accuracy

    with progress("Accuracy", TRAINS) as advance:
        return {"accuracy": measure_accuracy(2026, advance)}


def _replay(line: Line, train: Train | None) -> Figures:
    from daas.analysis.benchmark.replay import replay_benchmark

    console(stderr=True).print("Replaying an 18-hour log: this takes minutes.")
    return {"replay": replay_benchmark()}


def _windows(line: Line, train: Train | None) -> Figures:
    from daas.analysis.benchmark.windows import measure_cycle, measure_gap, timetabled

    haul = Haul.numbered(cases.MAIN_LINE, cases.INTERCITY, 1)
    time, windows = timetabled(haul)
    with progress("48 km with windows", 2) as advance:
        figures = measure_cycle(haul, time, windows)
        advance()
        if importlib.util.find_spec("casadi") is not None:
            figures |= measure_gap(haul, time, windows)
        advance()
    if "gap_percent" not in figures:
        console(stderr=True).print("No baseline: it needs the `baseline` extra, and to converge.")
    return {"windows": figures}


def _kernels(line: Line, train: Train | None) -> Figures:
    console(stderr=True).print("Compiling the kernels afresh: this can take a minute.")
    return {"kernels": measure_kernels()}


_PARTS: dict[Part, Callable[[Line, Train | None], Figures]] = {
    Part.RESOLVE: _resolve,
    Part.COMPILE: _compile,
    Part.SERVICE: _service,
    Part.SCALING: _scaling,
    Part.ACCURACY: _accuracy,
    Part.REPLAY: _replay,
    Part.WINDOWS: _windows,
    Part.KERNELS: _kernels,
}


def _print(figures: Figures) -> None:
    rows = ((row, figure_at(figures, row.path)) for row in ROWS)
    print_table(
        f"{figures['machine']['processor']}, {figures['machine']['cores']} cores",
        ("measure", "figure", "goal", ""),
        (row.cells(value) for row, value in rows if value is not None),
    )
    if figures["fast_enough"] is not None:
        verdict = "fast enough" if figures["fast_enough"] else "NOT fast enough"
        console().print(f"This computer is {verdict} for advice at 10 Hz.")


def command(
    part: Annotated[
        list[Part] | None,
        typer.Option(help="What to measure; may repeat. Default: resolve and compile."),
    ] = None,
    line: Annotated[Path | None, typer.Option(help="Time this line, not the demo's.")] = None,
    train: Annotated[Path | None, typer.Option(help="Time this train's re-solve.")] = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure this computer."""
    reading = reading_of(read)
    given_line = read_line(line, reading) if line else cases.metro_line()
    given_train = read_train(train, reading) if train else None
    figures: Figures = {"machine": {"processor": platform.machine(), "cores": os.cpu_count()}}
    for name in part or (Part.RESOLVE, Part.COMPILE):
        figures |= _PARTS[name](given_line, given_train)
    figures["fast_enough"] = is_fast_enough(figures)
    (print_json if as_json else _print)(figures)
