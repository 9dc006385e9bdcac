"""`daas ground`."""

import logging
import time
from pathlib import Path
from typing import Annotated

import typer

from daas.cli.output import ConfigArgument
from daas.cli.signals import stop_on_signal
from daas.errors import BadInputError
from daas.formats.settings import read_settings
from daas.onboard.logs import logging_to_stderr
from daas.simulation.ground import Ground, GroundStation


def command(
    config: ConfigArgument,
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="SFERA files, with later versions in updates/.")
    ],
    leave_in: Annotated[
        int, typer.Option(min=-86_400, max=86_400, help="Seconds from now to the departure.")
    ] = 30,
) -> None:
    """Stand in for traffic control: serve SFERA journeys to a cab, and play timed updates."""
    settings = read_settings(config).sfera
    if settings is None:
        raise BadInputError(f"{config}: has no [sfera] table, which names the broker and the cab")
    station = GroundStation(Ground(folder, round(time.time()) + leave_in), settings)
    stop = stop_on_signal()
    with logging_to_stderr(logging.INFO), station:
        station.connection.wait_connected()
        print(f"Serving train {', '.join(station.ground.journeys)} until Ctrl-C", flush=True)
        while not stop.wait(0.1):
            station.play(time.time())
