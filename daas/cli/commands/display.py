"""`daas display`: serve the cab page."""

import logging
import sys
from typing import Annotated

import msgspec
import typer

from daas.cli.output import ConfigArgument
from daas.cli.signals import stop_on_signal
from daas.display.server import serving
from daas.formats.settings import read_settings
from daas.onboard.logs import journal_prefix, logging_to_stderr

PortOption = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="In place of display.port; 0 takes any free port."),
]


def command(config: ConfigArgument, port: PortOption = None) -> None:
    """Serve the cab page."""
    settings = read_settings(config)
    display = settings.display
    if port is not None:
        display = msgspec.structs.replace(display, port=port)
    stop = stop_on_signal()
    with logging_to_stderr(), serving(settings.mqtt, display) as address:
        prefix = journal_prefix(sys.stdout, logging.INFO)
        print(f"{prefix}The cab display is at {address}", flush=True)
        stop.wait()
