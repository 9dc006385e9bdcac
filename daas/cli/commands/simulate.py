"""`daas simulate`: the closed loop in simulated time."""

import os
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Annotated

import typer

from daas.cli.output import ConfigArgument, JsonOption, console, print_json, print_table, progress
from daas.errors import BadInputError
from daas.formats.reading import quoted, suggestion
from daas.formats.settings import Setup, read_setup
from daas.model.timetable import Trip
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import DriverName, Simulation
from daas.simulation.working import HaulResult

_PUNCTUAL = 2.0  # s
_TABLES = MemoryTables()  # each process builds those that it needs, once


def command(
    config: ConfigArgument,
    driver: Annotated[DriverName, typer.Option(help="Who drives.")] = DriverName.IDEAL,
    runs: Annotated[int, typer.Option(min=1, max=100_000, help="Times to run the trip.")] = 1,
    seed: Annotated[int, typer.Option(help="The same seed gives the same trains.")] = 0,
    perturb: Annotated[
        bool, typer.Option("--perturb", help="Use trains and sensors that differ from the files.")
    ] = False,
    trip: Annotated[str | None, typer.Option(help="Which trip; by default the first.")] = None,
    json: JsonOption = False,
) -> None:
    """Drive a simulated train over a trip, with or without advice."""
    setup = read_setup(config)
    simulation = Simulation(setup, _trip(setup, trip), driver, perturb, seed)
    simulation.check()
    hauls: list[HaulResult] = []
    with progress("Simulating", runs) as advance:
        for results in _runs(simulation, runs):
            hauls += results
            advance()
    summary = _summary(hauls, runs)
    if json:
        print_json({"hauls": hauls, "summary": summary})
    else:
        _print(hauls, summary, f"Simulated, {driver} driver", runs)


def _trip(setup: Setup, wanted: str | None) -> Trip:
    trips = {trip.id: trip for trip in setup.timetable.trips}
    if wanted is not None and wanted not in trips:
        raise BadInputError(
            f"--trip: there is no trip {quoted(wanted)}; {suggestion(wanted, trips)}"
        )
    return setup.timetable.trips[0] if wanted is None else trips[wanted]


def _run(simulation: Simulation, number: int) -> list[HaulResult]:
    return simulation.run(number, _TABLES)


def _runs(simulation: Simulation, runs: int) -> Iterator[list[HaulResult]]:
    yield _run(simulation, 1)  # here, so that no two processes compile the same kernels
    numbers = range(2, runs + 1)
    if len(numbers) < 2:
        yield from (_run(simulation, number) for number in numbers)
        return
    pool = ProcessPoolExecutor(min(os.cpu_count() or 1, len(numbers)))
    try:
        yield from pool.map(_run, [simulation] * len(numbers), numbers)
    finally:
        pool.shutdown(cancel_futures=True)


def _summary(hauls: list[HaulResult], runs: int) -> dict[str, float]:
    errors = [haul.arrival_error_s for haul in hauls]
    passing = [haul.passing_error_s for haul in hauls if haul.passing_error_s is not None]
    summary = {
        "hauls": len(hauls),
        "share_within_2_s": sum(abs(error) <= _PUNCTUAL for error in errors) / len(hauls),
        "mean_arrival_error_s": statistics.fmean(errors),
        "net_kwh_per_run": sum(haul.net_kwh for haul in hauls) / runs,
        "planned_kwh_per_run": sum(haul.planned_kwh or 0.0 for haul in hauls) / runs,
        "drawn_kwh_per_run": sum(haul.drawn_kwh for haul in hauls) / runs,
        "planned_drawn_kwh_per_run": sum(haul.planned_drawn_kwh or 0.0 for haul in hauls) / runs,
        "worst_overspeed_kmh": max(haul.overspeed_kmh for haul in hauls),
        "median_advice_changes": statistics.median(haul.advice_changes for haul in hauls),
    }
    if passing:
        summary["worst_passing_error_s"] = max(passing)
        summary["share_passing_within_2_s"] = statistics.fmean(e <= _PUNCTUAL for e in passing)
    return summary


def _print(hauls: list[HaulResult], summary: dict[str, float], title: str, runs: int) -> None:
    per_run, has_windows = len(hauls) // runs, "worst_passing_error_s" in summary
    columns = ["Haul", "Time s", "Late s", *(["Window s"] if has_windows else []), "Net kWh"]
    print_table(
        title if runs == 1 else f"{title}: means of {runs} runs; errors are the worst",
        [*columns, "Planned kWh", "Over km/h", "Stop m", "Changes"],
        [_row(hauls[index::per_run], has_windows) for index in range(per_run)],
    )
    console().print(
        f"{summary['share_within_2_s']:.1%} of {len(hauls)} arrivals within {_PUNCTUAL:g} s; "
        f"{summary['net_kwh_per_run']:.2f} kWh a run, "
        f"against {summary['planned_kwh_per_run']:.2f} planned."
    )
    if has_windows:
        console().print(
            f"{summary['share_passing_within_2_s']:.1%} of the hauls with passing times were "
            f"within {_PUNCTUAL:g} s of every window; the worst was "
            f"{summary['worst_passing_error_s']:.1f} s outside."
        )
    if litres := sum(haul.litres or 0.0 for haul in hauls):
        console().print(f"That is {litres / runs:.2f} litres of fuel a run.")


def _row(same: list[HaulResult], has_windows: bool) -> list[str]:
    mean = statistics.fmean
    passing = [haul.passing_error_s for haul in same if haul.passing_error_s is not None]
    outside = [f"{max(passing):.1f}" if passing else ""] if has_windows else []
    return [
        str(same[0].haul),
        f"{mean(haul.time_s for haul in same):.1f}",
        f"{max((haul.arrival_error_s for haul in same), key=abs):+.1f}",
        *outside,
        f"{mean(haul.net_kwh for haul in same):.2f}",
        f"{mean(haul.planned_kwh or 0.0 for haul in same):.2f}",
        f"{max(haul.overspeed_kmh for haul in same):.1f}",
        f"{max((haul.stop_error_m for haul in same), key=abs):+.1f}",
        f"{mean(haul.advice_changes for haul in same):.1f}",
    ]
