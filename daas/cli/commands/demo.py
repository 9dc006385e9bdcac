"""`daas demo`."""

import contextlib
import logging
import math
import os
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from daas.cli.live import watching
from daas.cli.output import JsonOption, console, print_json, print_table, progress
from daas.cli.signals import stop_on_signal
from daas.errors import BadInputError, DaasError
from daas.formats.settings import Setup
from daas.formats.settings.display import DisplaySettings
from daas.formats.storage.tables import TableFolder
from daas.onboard.logs import logging_to_stderr
from daas.onboard.warm_up import warm_up
from daas.simulation.bench.lockstep import in_lockstep
from daas.simulation.bench.rig import Rig
from daas.simulation.broker import Broker
from daas.simulation.demo import DemoHaul, compared, example, linked_example
from daas.simulation.ground import GroundStation

_FIRST_DEPARTURE = 15  # s from the start, for a journey by the clock


def command(
    headless: Annotated[
        bool, typer.Option("--headless", help="No cab display, and exit at the end.")
    ] = False,
    speed: Annotated[
        float | None,
        typer.Option(help="Times real time. By default 1, or with --headless the most possible."),
    ] = None,
    hauls: Annotated[int | None, typer.Option(min=1, help="Run only this many.")] = None,
    sfera: Annotated[
        bool, typer.Option("--sfera", help="Take the journey, and an update, from a ground side.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Run a broker, the service, a simulated train and the cab display on an example line."""
    slowest = 0.1 if headless else 1  # the display takes a slowed clock for a backlog
    if speed is not None and not slowest <= speed < math.inf:
        raise BadInputError(f"--speed {speed:g}: give a number of at least {slowest}")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="daas-demo-")))
        broker = Broker(folder, embedded=True)
        setup, station = example(folder, broker.settings, None if sfera else hauls), None
        stack.enter_context(broker)
        _load_kernels(setup)
        if sfera:
            departure = round(time.time()) + _FIRST_DEPARTURE
            setup, station = linked_example(folder, broker.settings, hauls, departure)
            stack.enter_context(station).connection.wait_connected()
        tables = _build_tables(setup)
        stop = stop_on_signal()
        stack.enter_context(logging_to_stderr(logging.WARNING))
        if not headless:
            _open_display(setup, stack)
        rig = stack.enter_context(in_lockstep(setup, speed or (math.inf if headless else 1.0)))
        with watching(rig) as on_tick:
            rig.run(stop, _with_updates(on_tick, rig, setup, station) if station else on_tick)
        rows = compared(setup, rig.working.results, tables)
        if json:
            print_json({"hauls": rows, "advice_received": rig.screen.received})
        else:
            _print(rows)
        if not headless and sys.stdout.isatty() and not stop.is_set():
            console(stderr=True).print("The display stays up until you press Ctrl-C.")
            rig.stand(stop)


def _load_kernels(setup: Setup) -> None:
    console(stderr=True).print("Loading the kernels.")
    warm_up(setup.train)


def _with_updates(
    on_tick: Callable[[], None], rig: Rig, setup: Setup, station: GroundStation
) -> Callable[[], None]:
    """Waits first for the journey to reach the cab, since the simulated clock would not."""
    deadline = time.monotonic() + 30
    while not setup.settings.last_journey.exists():
        if time.monotonic() > deadline:
            raise DaasError("the journey does not reach the service")
        time.sleep(0.02)

    def tick() -> None:
        station.play(rig.working.epoch + rig.working.train.time)
        on_tick()

    return tick


def _build_tables(setup: Setup) -> TableFolder:
    """Build first what the service would build under way, which a fast train could outrun."""
    tables = TableFolder(setup.settings.state_dir / "tables")
    hauls = setup.advisor(tables).hauls()
    with progress("Building tables", len(hauls)) as advance:
        tables.build_all(hauls, advance)
    return tables


def _open_display(setup: Setup, stack: contextlib.ExitStack) -> None:
    from daas.display.server import serving

    address = stack.enter_context(serving(setup.settings.mqtt, DisplaySettings(port=0)))
    console(stderr=True).print(f"The cab display is at {address}")
    # Without a desktop, Python would start a text browser in this very terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def _print(rows: list[DemoHaul]) -> None:
    def energies(net: float, cruise: float) -> list[str]:
        return [f"{net:.2f}", f"{cruise:.2f}", f"{1 - net / cruise:.1%}"]

    if not rows:
        return
    table = [
        [
            f"{row.haul} {row.origin} – {row.destination}",
            f"{row.time_s:.1f}",
            f"{round(row.arrival_error_s, 1) + 0.0:+.1f}",
            *energies(row.net_kwh, row.cruise_kwh),
        ]
        for row in rows
    ]
    total = energies(sum(row.net_kwh for row in rows), sum(row.cruise_kwh for row in rows))
    print_table(
        "Simulated: following the advice, against holding one speed on time",
        ["Haul", "Time s", "Late s", "Net kWh", "One speed", "Saved"],
        [*table, ["All", f"{sum(row.time_s for row in rows):.1f}", "", *total]],
    )
