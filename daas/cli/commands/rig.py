"""`daas rig`."""

import logging
import time
from typing import Annotated

import typer

from daas.cli.live import watching
from daas.cli.output import ConfigArgument, JsonOption, console, print_json, print_table
from daas.cli.signals import stop_on_signal
from daas.cli.traffic_options import ForecastErrorOption, TrainAheadOption
from daas.formats.settings import read_setup
from daas.onboard.logs import logging_to_stderr
from daas.simulation.bench.rig import RealTime, Rig, connected, crew, rewired
from daas.simulation.closed_loop import DriverName
from daas.simulation.traffic import TrainAhead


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
    train_ahead: TrainAheadOption = False,
    forecast_error_s: ForecastErrorOption = TrainAhead.forecast_error,
    json: JsonOption = False,
) -> None:
    """Run a simulated train in real time: CAN frames out, advice in. Never on a train's bus."""
    stop = stop_on_signal()
    setup = rewired(read_setup(config), channel, {"balise": balise_port, "gnss": gnss_port})
    ahead = TrainAhead(forecast_error_s) if train_ahead else None
    working, sensors = crew(setup, time.time(), driver, perturb, seed, ahead)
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
    if train_ahead:
        stops = sum(haul.signal_stops or 0 for haul in working.results)
        passed = sum(haul.signals_passed_at_red or 0 for haul in working.results)
        console().print(f"Stops at signals: {stops}. Signals passed at red: {passed}.")
