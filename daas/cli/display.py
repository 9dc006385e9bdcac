"""`daas display`: serve the cab page."""

import logging
import signal
import threading
from typing import Annotated

import msgspec
import typer

from daas.cli.output import ConfigArgument
from daas.display.server import serving
from daas.formats.settings import read_settings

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
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with serving(settings.mqtt, display) as address:
        print(f"The cab display is at {address}", flush=True)
        stop.wait()
