"""`daas.simulate`: the closed loop in simulated time."""

import math
import statistics
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import msgspec

from daas.analysis.workers import cores
from daas.api.arguments import (
    FileName,
    OnProgress,
    instance,
    items_of,
    number_within,
    path_of,
    reporter,
    whole_number,
    worker_count,
)
from daas.api.failures import explained
from daas.errors import BadInputError
from daas.formats.reading import quoted, suggestion
from daas.formats.settings import Setup, read_setup
from daas.model.line import Restriction
from daas.model.timetable import Trip
from daas.model.units import KMH
from daas.planning.table import MemoryTables
from daas.simulation import closed_loop
from daas.simulation.closed_loop import DriverName
from daas.simulation.traffic import TrainAhead
from daas.simulation.working import PUNCTUAL, HaulResult

MOST_RUNS = 100_000
MOST_FORECAST_ERROR = 600.0  # s
_TABLES = MemoryTables()  # each process builds those that it needs, once


class Summary(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Over all runs. Fields are None for a trip with no passing times, or with no train ahead."""

    hauls: int
    share_within_2_s: float
    mean_arrival_error_s: float
    net_kwh_per_run: float
    planned_kwh_per_run: float
    drawn_kwh_per_run: float
    planned_drawn_kwh_per_run: float
    worst_overspeed_kmh: float
    median_advice_changes: float
    worst_passing_error_s: float | None = None
    share_passing_within_2_s: float | None = None
    signal_stops: int | None = None
    signals_passed_at_red: int | None = None


class Simulation(msgspec.Struct, frozen=True):
    """How the simulated trains ran: a row for each haul of each run, and their summary."""

    hauls: list[HaulResult]
    summary: Summary

    def as_dict(self) -> dict[str, Any]:
        """What `daas simulate --json` prints."""
        return dict(msgspec.to_builtins(self))


def simulate(
    config: FileName,
    *,
    driver: str = "ideal",
    runs: int = 1,
    seed: int = 0,
    perturb: bool = False,
    trip: str | None = None,
    restrict: Iterable[str] = (),
    train_ahead: bool = False,
    forecast_error_s: float = TrainAhead.forecast_error,
    workers: int | None = 1,
    on_progress: OnProgress | None = None,
) -> Simulation:
    """Drive a simulated train over a trip, as `daas simulate` does.

    Args:
        config: The settings file.
        driver: "ideal", "human" and "casual" follow the advice; "cruise" and "flat-out" have none.
        runs: How many times to run the trip.
        seed: The same seed gives the same trains.
        perturb: Use trains and sensors that differ from the files.
        trip: Its id. By default, the first.
        restrict: Temporary restrictions, each as "FROM:TO:KMH" in metres of chainage.
        train_ahead: Run behind a slower train, which holds the signals at red.
        forecast_error_s: The most by which a forecast of a signal's clearing is wrong.
        workers: The most processes to use, or None for one on each core. With more than one, a
            script needs the guard `if __name__ == "__main__":`.
        on_progress: Called with what is being done, the runs finished, and their total.

    Raises:
        BadInputError: A file or an argument is wrong.
        CannotMeetError: The train cannot run the trip.
    """
    runs = int(number_within("runs", whole_number("runs", runs), 1, MOST_RUNS))
    perturb, seed = instance("perturb", perturb, bool, "True or False"), whole_number("seed", seed)
    who, workers, report = _driver(driver), worker_count(workers), reporter(on_progress)
    error = number_within("forecast_error_s", forecast_error_s, 0, MOST_FORECAST_ERROR)
    ahead = (
        TrainAhead(error) if instance("train_ahead", train_ahead, bool, "True or False") else None
    )
    restrictions = tuple(map(_restriction, items_of("restrict", restrict, "a list of texts")))
    with explained():
        setup = read_setup(path_of("config", config))
        simulation = closed_loop.Simulation(
            setup, _trip(setup, trip), who, perturb, seed, ahead, restrictions
        )
        simulation.check()
        hauls: list[HaulResult] = []
        report("Simulating", 0, runs)
        for done, results in enumerate(_runs(simulation, runs, workers), 1):
            hauls += results
            report("Simulating", done, runs)
    return Simulation(hauls, _summary(hauls, runs))


def _driver(name: str) -> DriverName:
    names = [driver.value for driver in DriverName]
    if instance("driver", name, str, "a driver's name") not in names:
        hint = suggestion(name, names)
        raise BadInputError(f"--driver: there is no driver {quoted(name)}; {hint}")
    return DriverName(name)


def _restriction(text: object) -> Restriction:
    text = instance("restrict", text, str, "FROM:TO:KMH for each restriction")
    try:
        start, end, limit = map(float, text.split(":"))
    except ValueError:
        start = end = limit = math.nan
    if not (-1e8 <= start < end <= 1e8 and 5 <= limit <= 600):
        raise BadInputError(
            f"--restrict {quoted(text)}: expected FROM:TO:KMH, such as 400:700:40, with FROM less "
            "than TO and a limit from 5 to 600"
        )
    return Restriction(start, end, limit * KMH)


def _trip(setup: Setup, wanted: str | None) -> Trip:
    trips = {trip.id: trip for trip in setup.timetable.trips}
    if wanted is None:
        return setup.timetable.trips[0]
    if instance("trip", wanted, str, "a trip's id, as text") not in trips:
        raise BadInputError(
            f"--trip: there is no trip {quoted(wanted)}; {suggestion(wanted, trips)}"
        )
    return trips[wanted]


def _run(simulation: closed_loop.Simulation, number: int) -> list[HaulResult]:
    return simulation.run(number, _TABLES)


def _runs(
    simulation: closed_loop.Simulation, runs: int, workers: int | None
) -> Iterator[list[HaulResult]]:
    yield _run(simulation, 1)  # here, so that no two processes compile the same kernels
    numbers = range(2, runs + 1)
    workers = min(workers or cores(), len(numbers))
    if workers < 2:
        yield from (_run(simulation, number) for number in numbers)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        yield from pool.map(_run, [simulation] * len(numbers), numbers)
    finally:
        pool.shutdown(cancel_futures=True)


def _summary(hauls: list[HaulResult], runs: int) -> Summary:
    errors = [haul.arrival_error_s for haul in hauls]
    passing = [haul.passing_error_s for haul in hauls if haul.passing_error_s is not None]
    kept = [error <= PUNCTUAL for error in passing]
    traffic = hauls[0].signal_stops is not None
    return Summary(
        hauls=len(hauls),
        share_within_2_s=sum(abs(error) <= PUNCTUAL for error in errors) / len(hauls),
        mean_arrival_error_s=statistics.fmean(errors),
        net_kwh_per_run=sum(haul.net_kwh for haul in hauls) / runs,
        planned_kwh_per_run=sum(haul.planned_kwh or 0.0 for haul in hauls) / runs,
        drawn_kwh_per_run=sum(haul.drawn_kwh for haul in hauls) / runs,
        planned_drawn_kwh_per_run=sum(haul.planned_drawn_kwh or 0.0 for haul in hauls) / runs,
        worst_overspeed_kmh=max(haul.overspeed_kmh for haul in hauls),
        median_advice_changes=statistics.median(haul.advice_changes for haul in hauls),
        worst_passing_error_s=max(passing, default=None),
        share_passing_within_2_s=statistics.fmean(kept) if kept else None,
        signal_stops=sum(haul.signal_stops or 0 for haul in hauls) if traffic else None,
        signals_passed_at_red=sum(h.signals_passed_at_red or 0 for h in hauls) if traffic else None,
    )
