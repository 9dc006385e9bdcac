"""`daas plan`: one plan, through the same tables and re-solver as the service."""

from dataclasses import replace
from typing import Annotated

import typer

from daas.cli.haul_options import (
    HaulOption,
    HeatingOption,
    LineOption,
    LoadOption,
    PlotOption,
    TimeOption,
    TrainOption,
    heating_limit,
    read_haul,
    running_time,
)
from daas.cli.numbers import within
from daas.cli.output import JsonOption, print_json
from daas.cli.passing_windows import PassOption, windows_of
from daas.cli.plan_output import headline, plan_json, print_plan
from daas.cli.read_option import ReadOption
from daas.errors import BadInputError
from daas.model.units import KMH, KWH, PERCENT
from daas.planning.haul import Haul, Margins, State
from daas.planning.methods import METHODS, plan_by
from daas.planning.methods.request import Options, Request


def _smooth(help: str) -> object:
    return typer.Option(help=help, rich_help_panel="For --method smooth")


def _setpoints(help: str) -> object:
    return typer.Option(help=help, rich_help_panel="For --method setpoints")


def _start(haul: Haul, start_m: float, start_kmh: float, stored_kwh: float | None) -> State:
    store, stored = haul.train.store, haul.train.initial_stored
    if stored_kwh and not store:
        raise BadInputError(f"--stored-kwh: {haul.train.name} has no store")
    if stored_kwh is not None and store:
        stored = within("--stored-kwh", stored_kwh, 0, round(store.capacity / KWH, 9), "kWh") * KWH
    return State(
        haul.start + within("--start-m", start_m, 0, haul.end - haul.start - 0.01, "m"),
        within("--start-kmh", start_kmh, 0, 1000, "km/h") * KMH,
        stored,
    )


def command(
    line: LineOption,
    train: TrainOption,
    haul: HaulOption = 1,
    time: TimeOption = None,
    passes: PassOption = None,
    start_m: Annotated[float, typer.Option(help="Start this far from the haul's first stop.")] = 0,
    start_kmh: Annotated[float, typer.Option(help="The speed at the start.")] = 0,
    stored_kwh: Annotated[float | None, typer.Option(help="The store at the start.")] = None,
    load_t: LoadOption = None,
    margin_kmh: Annotated[float, typer.Option(help="Keep this far under every limit.")] = 0,
    brake_reserve_percent: Annotated[float, typer.Option(help="Leave this much brake unused.")] = 0,
    limit_advance_m: Annotated[
        float, typer.Option(help="Meet each lower limit this far before its sign.")
    ] = 0,
    method: Annotated[str, typer.Option(help=f"One of: {', '.join(METHODS)}.")] = "dp",
    jerk_ms3: Annotated[float, _smooth("The most jerk.")] = Options.max_jerk,
    jerk_weight: Annotated[float, _smooth("k_v; 0 is time-optimal.")] = Options.jerk_weight,
    comfort_ms2: Annotated[float, _smooth("The most acceleration.")] = Options.max_acceleration,
    drive_lag_s: Annotated[float, _smooth("How far the force lags.")] = Options.drive_lag,
    max_rms_kn: HeatingOption = None,
    sections: Annotated[int | None, _setpoints("How many. Default: by length.")] = None,
    dead_band_kmh: Annotated[float, _setpoints("Each side.")] = round(Options.dead_band / KMH, 9),
    plot: PlotOption = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan one haul."""
    margins = Margins(
        within("--margin-kmh", margin_kmh, 0, 50, "km/h") * KMH,
        within("--brake-reserve-percent", brake_reserve_percent, 0, 90) * PERCENT,
        within("--limit-advance-m", limit_advance_m, 0, 2000, "m"),
    )
    problem = replace(read_haul(line, train, haul, load_t, read), margins=margins)
    start = _start(problem, start_m, start_kmh, stored_kwh)
    windows = windows_of(passes, problem, start)
    options = Options(
        max_jerk=within("--jerk-ms3", jerk_ms3, 0.02, 5, "m/s³"),
        jerk_weight=within("--jerk-weight", jerk_weight, 0, 2500),
        max_acceleration=within("--comfort-ms2", comfort_ms2, 0.1, 2, "m/s²"),
        drive_lag=within("--drive-lag-s", drive_lag_s, 0.05, 10, "s"),
        heating_limit=heating_limit(max_rms_kn),
        sections=sections if sections is None else int(within("--sections", sections, 1, 30)),
        dead_band=within("--dead-band-kmh", dead_band_kmh, 0.5, 20, "km/h") * KMH,
    )
    if max_rms_kn is not None and method != "pareto":
        raise BadInputError("--max-rms-kn: only --method pareto keeps a heating limit")
    request = Request(problem, start, running_time(time), options=options, windows=windows)
    result = plan_by(method, request)
    if plot:
        from daas.analysis.plan_plot import plan_figure
        from daas.analysis.plotting import save

        save(plan_figure(result.plan, headline(result.plan), windows), plot)
    if as_json:
        print_json({"method": method, "haul": haul, **plan_json(result, windows)})
    else:
        print_plan(result, time, windows)
