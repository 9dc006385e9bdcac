"""The flags that name one haul, shared by `daas plan` and the studies."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from daas.cli.numbers import within
from daas.cli.output import warn
from daas.cli.read_option import reading_of
from daas.formats.limits import RUN_TIME
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.units import KN, TONNE
from daas.planning.haul import Haul

LineOption = Annotated[Path, typer.Option("--line", help="The line file.")]
TrainOption = Annotated[Path, typer.Option("--train", help="The train file.")]
HaulOption = Annotated[int, typer.Option("--haul", help="The haul, counted from 1.")]
TimeOption = Annotated[float | None, typer.Option("--time", help="The running time, s.")]
LoadOption = Annotated[
    float | None, typer.Option("--load-t", help="The load, t. Default: that of the train file.")
]
HeatingOption = Annotated[
    float | None,
    typer.Option("--max-rms-kn", help="For pareto: the motors' heating limit, as r.m.s. force."),
]
PlotOption = Annotated[Path | None, typer.Option("--plot", help="Write a PNG, SVG or PDF here.")]


def read_haul(
    line_file: Path, train_file: Path, number: int, load_t: float | None, read: list[str] | None
) -> Haul:
    reading = reading_of(read)
    line, train = read_line(line_file, reading), read_train(train_file, reading)
    for warning in dict.fromkeys(reading.warnings):
        warn(warning)
    if load_t is not None:
        most = (train.max_load or train.empty_mass) / TONNE
        train = replace(train, load=within("--load-t", load_t, 0, most, "t") * TONNE)
    return Haul.numbered(line, train, number)


def running_time(time: float | None) -> float | None:
    return None if time is None else within("--time", time, 0.01, RUN_TIME.high, "s")


def heating_limit(max_rms_kn: float | None) -> float:
    return (
        math.inf if max_rms_kn is None else within("--max-rms-kn", max_rms_kn, 0.1, 1e4, "kN") * KN
    )
