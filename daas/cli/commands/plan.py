"""`daas plan`: one plan, through the same tables and re-solver as the service."""

from typing import Annotated

import typer

import daas
from daas.api.planning import DEAD_BAND_KMH
from daas.cli.haul_options import (
    HaulOption,
    HeatingOption,
    LineOption,
    LoadOption,
    PlotOption,
    TimeOption,
    TrainOption,
    read_files,
)
from daas.cli.output import JsonOption, print_json
from daas.cli.plan_output import print_plan
from daas.cli.read_option import ReadOption
from daas.planning.methods import METHODS
from daas.planning.methods.request import Options

PassOption = Annotated[
    list[str] | None,
    typer.Option(
        "--pass",
        metavar="M:EARLIEST:LATEST",
        help="Pass M metres from the haul's first stop between these seconds from the start. "
        "An empty side is open. Repeat it for each point.",
    ),
]


def _smooth(help: str) -> object:
    return typer.Option(help=help, rich_help_panel="For --method smooth and linearised")


def _setpoints(help: str) -> object:
    return typer.Option(help=help, rich_help_panel="For --method setpoints")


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
    drive_lag_s: Annotated[float, _smooth("Smooth only: its lag.")] = Options.drive_lag,
    max_rms_kn: HeatingOption = None,
    sections: Annotated[int | None, _setpoints("How many. Default: by length.")] = None,
    dead_band_kmh: Annotated[float, _setpoints("Each side.")] = DEAD_BAND_KMH,
    full_model: Annotated[
        bool,
        typer.Option("--full-model", help="Also drive the plan on the induction motors' model."),
    ] = False,
    plot: PlotOption = None,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan one haul."""
    planned = daas.plan(
        *read_files(line, train, read),
        haul=haul,
        time_s=time,
        windows=passes or (),
        start_m=start_m,
        start_kmh=start_kmh,
        stored_kwh=stored_kwh,
        load_t=load_t,
        margin_kmh=margin_kmh,
        brake_reserve_percent=brake_reserve_percent,
        limit_advance_m=limit_advance_m,
        method=method,
        jerk_ms3=jerk_ms3,
        jerk_weight=jerk_weight,
        comfort_ms2=comfort_ms2,
        drive_lag_s=drive_lag_s,
        max_rms_kn=max_rms_kn,
        sections=sections,
        dead_band_kmh=dead_band_kmh,
        full_model=full_model,
    )
    if plot:
        planned.plot(plot)
    if as_json:
        print_json(planned.as_dict())
    else:
        print_plan(planned, time)
