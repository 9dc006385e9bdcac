"""The cab service: puts the parts together, runs the loop, and takes them apart again."""

import gc
import threading
from collections import Counter
from concurrent.futures import Future, wait
from contextlib import ExitStack
from functools import partial

from daas.advice.messages import Status
from daas.formats.settings import Settings, Setup
from daas.onboard.clock import Clock
from daas.onboard.health import Commands, Health, Part
from daas.onboard.inputs.adapters import bus_options, caution
from daas.onboard.inputs.decoder import InputDecoder
from daas.onboard.inputs.device import Device
from daas.onboard.inputs.inbox import Inbox
from daas.onboard.inputs.serial_port import SerialPort
from daas.onboard.inputs.train_bus import TrainBus
from daas.onboard.loop import Loop
from daas.onboard.loop_recorder import LoopRecorder
from daas.onboard.mqtt import Link
from daas.onboard.recorder import Recorder
from daas.onboard.sfera.link import SferaLink
from daas.onboard.state_folder import MemoryFile, locked
from daas.onboard.systemd import Notifier
from daas.onboard.tables import BackgroundTables
from daas.onboard.warm_up import warm_up
from daas.planning.table import MemoryTables


def serve(setup: Setup, stop: threading.Event, clock: Clock, notifier: Notifier) -> None:
    """Advise until `stop` is set. Bad settings raise an error; a part that fails does not."""
    settings, setup = setup.settings, setup.in_the_cab()
    counters: Counter[str] = Counter()
    inbox, decoder = Inbox(clock, counters), InputDecoder(settings, counters)
    link = Link(settings.mqtt, "service", {"command": inbox.put_command}, Status(state="offline"))
    devices = _devices(settings, decoder, inbox, clock, counters)
    usual = setup.advisor(MemoryTables()).hauls()
    tables = BackgroundTables(settings.state_dir / "tables", usual, counters)
    memory, recorder = MemoryFile(settings.state_dir, counters), Recorder(setup)
    loop_recorder = LoopRecorder(recorder, tables)
    sfera = SferaLink(setup, settings.sfera, clock, counters) if settings.sfera else None

    def gauges() -> dict[str, int]:
        return {
            "mqtt_connections": link.connections,
            "mqtt_dropped": link.dropped,
            "tables_missing": tables.missing,
            "recording_dropped": recorder.dropped,
        }

    with ExitStack() as stack:
        stack.enter_context(locked(settings.state_dir))  # first: a second service touches nothing
        advisor = setup.advisor(loop_recorder, memory.load())
        link.publish(Status(state="starting", trips=advisor.trips))
        stack.enter_context(link)
        if not _warm_up(setup, stop, notifier):
            return
        tables.expect(advisor.hauls())
        stack.enter_context(tables)
        stack.enter_context(memory)
        stack.enter_context(recorder)
        for device in devices:
            stack.enter_context(device)
        parts: list[Part] = [*devices, memory, recorder, Commands(link)]
        if sfera:
            parts += (stack.enter_context(sfera), sfera.journey_file, sfera.train_file)
        health = Health(parts, counters, gauges, advisor.trips, notifier)
        gc.freeze()  # or a full collection would walk all of Numba's objects within a cycle
        notifier.send("READY=1")
        stack.callback(notifier.send, "STOPPING=1")
        Loop(
            advisor,
            inbox,
            decoder,
            link,
            tables,
            loop_recorder,
            memory,
            health,
            clock,
            counters,
            sfera,
            shadow=settings.advice.shadow,
        ).run(stop)


def _devices(
    settings: Settings, decoder: InputDecoder, inbox: Inbox, clock: Clock, counters: Counter[str]
) -> list[Device]:
    device = partial(Device, inbox=inbox, clock=clock, counters=counters)
    serial = [
        device(
            name,
            f"the {name} device on {port.port}",
            partial(SerialPort, name, port, clock, counters),
        )
        for name, port in settings.serial.ports().items()
    ]
    if settings.serial.gnss_alone:
        return serial
    bus_options(settings.can)  # what the adapter cannot take is bad settings, not a lost device
    bus = partial(TrainBus, settings.can, decoder.can, clock, counters)
    name = f"the train bus on {settings.can.channel}"
    return [device("can", name, bus, caution=caution(settings.can)), *serial]


def _warm_up(setup: Setup, stop: threading.Event, notifier: Notifier) -> bool:
    """False if told to stop meanwhile. With no cache this takes long, so it has its own thread."""
    done: Future[None] = Future()

    def work() -> None:
        try:
            warm_up(setup.train)
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=work, name="warm-up", daemon=True).start()
    while not wait([done], timeout=0.25).done:
        notifier.send("EXTEND_TIMEOUT_USEC=30000000", "STATUS=starting: loading the kernels")
        if stop.is_set():
            return False
    done.result()
    return True
