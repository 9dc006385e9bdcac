"""The demo's parts: the shipped example, set up to run from a scratch folder."""

from dataclasses import replace
from pathlib import Path

import msgspec

from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.settings import Setup, read_setup
from daas.formats.settings.mqtt import MqttSettings
from daas.planning.table import Tables
from daas.simulation.closed_loop import DriverName, Simulation
from daas.simulation.ground import Ground, GroundStation
from daas.simulation.working import HaulResult


class DemoHaul(msgspec.Struct, frozen=True, kw_only=True):
    haul: int
    origin: str
    destination: str
    time_s: float
    arrival_error_s: float
    net_kwh: float
    cruise_kwh: float  # of an on-time driver who holds one speed
    cruise_arrival_error_s: float
    overspeed_kmh: float
    stop_error_m: float


def example(state_dir: Path, mqtt: MqttSettings, hauls: int | None) -> Setup:
    """The shipped demo line, or its first hauls."""
    return _for_the_demo(read_setup(EXAMPLES / "demo.toml"), state_dir, mqtt, hauls)


def linked_example(
    state_dir: Path, mqtt: MqttSettings, hauls: int | None, departure: float
) -> tuple[Setup, GroundStation]:
    """The shipped journey, with the ground side that sends it.

    The setup has the journey as it will be after its update, for the simulated train and for the
    driver to compare with. The service takes no line from it.
    """
    setup = read_setup(EXAMPLES / "sfera/cab.toml", needs_trip=False)
    assert setup.settings.sfera is not None
    sfera = msgspec.structs.replace(setup.settings.sfera, host=mqtt.host, port=mqtt.port)
    ground = Ground(EXAMPLES / "sfera", departure)
    route = ground.route(sfera.train, final=True)
    settings = msgspec.structs.replace(setup.settings, sfera=sfera)
    setup = replace(setup, settings=settings, line=route.line, timetable=route.timetable)
    return _for_the_demo(setup, state_dir, mqtt, hauls), GroundStation(ground, sfera)


def _for_the_demo(setup: Setup, state_dir: Path, mqtt: MqttSettings, hauls: int | None) -> Setup:
    trip = setup.timetable.trips[0]
    if hauls is not None:
        if hauls >= len(trip.calls):
            raise BadInputError(f"--hauls {hauls}: the demo line has {len(trip.calls) - 1}")
        trip = replace(trip, calls=trip.calls[: hauls + 1])
    recording = msgspec.structs.replace(setup.settings.recording, enabled=False)
    settings = msgspec.structs.replace(
        setup.settings, state_dir=state_dir, mqtt=mqtt, recording=recording
    )
    return replace(setup, settings=settings, timetable=replace(setup.timetable, trips=(trip,)))


def compared(setup: Setup, results: list[HaulResult], tables: Tables) -> list[DemoHaul]:
    """The hauls that were run, each beside the same haul with the cruise driver."""
    cruised = Simulation(setup, setup.timetable.trips[0], DriverName.CRUISE).run(1, tables)
    return [
        DemoHaul(
            haul=advised.haul,
            origin=setup.line.stops[advised.haul - 1].name,
            destination=setup.line.stops[advised.haul].name,
            time_s=advised.time_s,
            arrival_error_s=advised.arrival_error_s,
            net_kwh=advised.net_kwh,
            cruise_kwh=cruise.net_kwh,
            cruise_arrival_error_s=cruise.arrival_error_s,
            overspeed_kmh=advised.overspeed_kmh,
            stop_error_m=advised.stop_error_m,
        )
        for advised, cruise in zip(results, cruised, strict=False)
    ]
