"""`daas run`."""

import gc
import os
import sys

from daas.cli.output import ConfigArgument
from daas.cli.signals import stop_on_signal


def command(config: ConfigArgument) -> None:
    """Run the cab service: the train's signals in, advice out over MQTT."""
    stop = stop_on_signal()
    # Numba loads SciPy wherever that is installed, which costs time and memory for nothing.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    gc.set_threshold(20_000)  # a fifth of the start would go on collections that free nothing
    from daas.formats.settings import read_setup
    from daas.onboard.clock import Clock
    from daas.onboard.logs import logging_to_stderr
    from daas.onboard.service import serve
    from daas.onboard.systemd import Notifier

    setup = read_setup(config, needs_trip=False)
    sys.setswitchinterval(0.0003)  # s for which another thread may keep the loop waiting
    with logging_to_stderr():
        serve(setup, stop, Clock(), Notifier.from_environment())
    os._exit(0)  # all is saved; a compile under way must not see the interpreter taken apart
