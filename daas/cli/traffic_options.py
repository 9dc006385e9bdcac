"""The options with which `simulate` and `rig` put a slower train ahead."""

from typing import Annotated

import typer

from daas.api.simulating import MOST_FORECAST_ERROR

TrainAheadOption = Annotated[
    bool,
    typer.Option("--train-ahead", help="Run behind a slower train, which holds signals at red."),
]
ForecastErrorOption = Annotated[
    float,
    typer.Option(min=0, max=MOST_FORECAST_ERROR, help="The most by which its forecasts are wrong."),
]
