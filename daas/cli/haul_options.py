"""The flags that name one haul, shared by `daas plan` and the studies."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

import daas
from daas.api.hauls import haul_of
from daas.cli.output import warn
from daas.cli.read_option import read_options
from daas.model.line import Line
from daas.model.train import Train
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


def read_files(line_file: Path, train_file: Path, read: list[str] | None) -> tuple[Line, Train]:
    options = read_options(read)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", daas.DaasWarning)
        line = daas.read_line(line_file, read=options)
        train = daas.read_train(train_file, read=options)
    for warning in caught:
        if warning.category is daas.DaasWarning:
            warn(str(warning.message))
    return line, train


def read_haul(
    line_file: Path, train_file: Path, number: int, load_t: float | None, read: list[str] | None
) -> Haul:
    return haul_of(*read_files(line_file, train_file, read), number, load_t)
