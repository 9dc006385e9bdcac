"""`daas rig`."""

import logging
import time
from typing import Annotated

import typer

from daas.cli.live import watching
from daas.cli.output import ConfigArgument, JsonOption, print_json, print_table
from daas.cli.signals import stop_on_signal
from daas.formats.settings import read_setup
from daas.onboard.logs import logging_to_stderr
from daas.simulation.bench.rig import RealTime, Rig, connected, crew, rewired
from daas.simulation.closed_loop import DriverName


def command(
    config: ConfigArgument,
    channel: Annotated[str | None, typer.Option(help="The rig's own CAN channel.")] = None,
    balise_port: Annotated[str | None, typer.Option(help="Its end of the balise line.")] = None,
    gnss_port: Annotated[str | None, typer.Option(help="Its end of the GNSS line.")] = None,
    hauls: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    driver: Annotated[DriverName, typer.Option(help="Who drives.")] = DriverName.IDEAL,
    perturb: Annotated[
        bool, typer.Option("--perturb", help="Use a train and sensors that differ from the files.")
    ] = False,
    seed: Annotated[int, typer.Option(help="The same seed gives the same train.")] = 0,
    json: JsonOption = False,
) -> None:
    """Run a simulated train in real time: CAN frames out, advice in. Never on a train's bus."""
    stop = stop_on_signal()
    setup = rewired(read_setup(config), channel, {"balise": balise_port, "gnss": gnss_port})
    working, sensors = crew(setup, time.time(), driver, perturb, seed)
    working.reroute(working.legs[:hauls])
    with logging_to_stderr(logging.WARNING), connected(setup) as (wiring, screen):
        working.epoch = time.time()
        rig = Rig(working, sensors, wiring, screen, RealTime())
        with watching(rig) as on_tick:
            rig.run(stop, on_tick)
    if json:
        print_json({"hauls": working.results, "advice_received": screen.received})
        return
    print_table(
        f"Simulated, {driver} driver",
        ["Haul", "Time s", "Late s", "Net kWh", "Over km/h", "Stop m"],
        (
            [
                str(haul.haul),
                f"{haul.time_s:.1f}",
                f"{haul.arrival_error_s:+.1f}",
                f"{haul.net_kwh:.2f}",
                f"{haul.overspeed_kmh:.1f}",
                f"{haul.stop_error_m:+.1f}",
            ]
            for haul in working.results
        ),
    )
