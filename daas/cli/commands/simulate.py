"""`daas simulate`: the closed loop in simulated time."""

import statistics
from pathlib import Path
from typing import Annotated

import typer

import daas
from daas.api.simulating import MOST_RUNS, Summary
from daas.cli.campaign import run_campaign
from daas.cli.output import JsonOption, console, print_json, print_table, stages
from daas.cli.traffic_options import ForecastErrorOption, TrainAheadOption
from daas.errors import BadInputError
from daas.simulation.closed_loop import DriverName
from daas.simulation.traffic import TrainAhead
from daas.simulation.working import PUNCTUAL, HaulResult


def command(
    config: Annotated[
        Path | None, typer.Argument(metavar="CONFIG", help="The settings file.")
    ] = None,
    driver: Annotated[
        DriverName | None, typer.Option(help="Who drives: ideal, or in a campaign human.")
    ] = None,
    runs: Annotated[int, typer.Option(min=1, max=MOST_RUNS, help="Times to run the trip.")] = 1,
    seed: Annotated[int, typer.Option(help="The same seed gives the same trains.")] = 0,
    perturb: Annotated[
        bool, typer.Option("--perturb", help="Use trains and sensors that differ from the files.")
    ] = False,
    trip: Annotated[str | None, typer.Option(help="Which trip; by default the first.")] = None,
    restrict: Annotated[
        list[str] | None, typer.Option(metavar="FROM:TO:KMH", help="A temporary restriction.")
    ] = None,
    train_ahead: TrainAheadOption = False,
    forecast_error_s: ForecastErrorOption = TrainAhead.forecast_error,
    campaign: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_RUNS, help="Run so many random railways, with no CONFIG."),
    ] = None,
    cluster: Annotated[str | None, typer.Option(help="A Dask scheduler for a campaign.")] = None,
    save_failures: Annotated[
        Path | None, typer.Option(help="A folder for the files of a campaign's failing railways.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Drive a simulated train over a trip, with or without advice."""
    if campaign:
        if config or trip or restrict or train_ahead:
            raise BadInputError(
                "--campaign makes its own railways: leave out CONFIG, --trip, --restrict and "
                "--train-ahead"
            )
        run_campaign(campaign, driver or DriverName.HUMAN, runs, seed, cluster, save_failures, json)
        return
    if config is None:
        raise BadInputError("give the settings file CONFIG, or --campaign")
    if cluster or save_failures:
        raise BadInputError("--cluster and --save-failures are for --campaign")
    driver = driver or DriverName.IDEAL
    with stages() as show:
        result = daas.simulate(
            config,
            driver=driver,
            runs=runs,
            seed=seed,
            perturb=perturb,
            trip=trip,
            restrict=restrict or (),
            train_ahead=train_ahead,
            forecast_error_s=forecast_error_s,
            workers=None,
            on_progress=show,
        )
    if json:
        print_json(result.as_dict())
    else:
        _print(result.hauls, result.summary, f"Simulated, {driver} driver", runs)


def _print(hauls: list[HaulResult], summary: Summary, title: str, runs: int) -> None:
    per_run, has_windows = len(hauls) // runs, summary.worst_passing_error_s is not None
    columns = ["Haul", "Time s", "Late s", *(["Window s"] if has_windows else []), "Net kWh"]
    print_table(
        title if runs == 1 else f"{title}: means of {runs} runs; errors are the worst",
        [*columns, "Planned kWh", "Over km/h", "Stop m", "Changes"],
        [_row(hauls[index::per_run], has_windows) for index in range(per_run)],
    )
    console().print(
        f"{summary.share_within_2_s:.1%} of {len(hauls)} arrivals within {PUNCTUAL:g} s; "
        f"{summary.net_kwh_per_run:.2f} kWh a run, "
        f"against {summary.planned_kwh_per_run:.2f} planned."
    )
    if has_windows:
        console().print(
            f"{summary.share_passing_within_2_s:.1%} of the hauls with passing times were "
            f"within {PUNCTUAL:g} s of every window; the worst was "
            f"{summary.worst_passing_error_s:.1f} s outside."
        )
    if summary.signal_stops is not None:
        console().print(
            f"Behind a slower train: stops at signals {summary.signal_stops}, "
            f"signals passed at red {summary.signals_passed_at_red}."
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
