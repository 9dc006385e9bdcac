"""The bench: the rig and a subscriber, facing a service on this computer or in a real cab."""

import contextlib
import itertools
import shutil
import subprocess
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from daas.formats.settings import read_setup
from daas.formats.storage.tables import TableFolder
from daas.model.units import KMH
from daas.onboard.warm_up import warm_up
from daas.simulation.bench.cable import Cable
from daas.simulation.bench.rig import RealTime, Rig, connected, crew, rewired
from daas.simulation.bench.service_process import ServiceProcess, write_settings
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.broker import Broker
from hil_tests.traffic_control import TrafficControl

PASSWORD = "only-for-this-bench"
_STALL_PROBE = 0.02  # s


class Truth(NamedTuple):
    at: float
    position_m: float
    speed_kmh: float
    limit_kmh: float


class Cab:
    """The service's side on this computer: its process, broker, cables and state folder."""

    def __init__(self, scenario, folder, stack):
        self.folder, self.state = folder, folder / "state"
        self.cables = {
            name: stack.enter_context(Cable(folder, name)) for name in ("can", "balise", "gnss")
        }
        self.broker = Broker(folder)
        (folder / "password").write_text(PASSWORD + "\n")
        self.has_passwords = bool(self.broker.mosquitto and shutil.which("mosquitto_passwd"))
        if self.has_passwords:
            self.expect_password(PASSWORD)
        stack.enter_context(self.broker)
        password = PASSWORD if self.has_passwords else None
        self.control = scenario.ground and TrafficControl(scenario.ground, folder, stack, password)
        settings = self._settings(scenario, "cab")
        setup = read_setup(settings, needs_trip=False)
        warm_up(setup.train)  # as the installer does
        tables = TableFolder(self.state / "tables")
        tables.build_all(setup.advisor(tables).hauls())
        self.rig_setup = read_setup(self._settings(scenario, "train"), needs_trip=False)
        if self.control:
            route = self.control.ground.route(setup.settings.sfera.train)
            self.rig_setup = replace(self.rig_setup, line=route.line, timetable=route.timetable)
        self.service = ServiceProcess(settings)
        paths = [str(Path(__file__).parent / "stepping_clock")]
        paths += filter(None, [self.service.environment.get("PYTHONPATH")])
        self.service.environment["PYTHONPATH"] = ":".join(paths)
        stack.enter_context(self.service)

    def expect_password(self, password):
        """From the broker's next start. The bench's own clients stay anonymous."""
        file = self.folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-c", "-b", file, "service", password], check=True)
        self.broker.extra = f"password_file {file}"

    def _settings(self, scenario, end):
        port = {name: getattr(cable, end) for name, cable in self.cables.items()}
        login = {"username": "service", "password_file": "password"} if end == "cab" else {}
        settings = {
            "line": scenario.line,
            "train": scenario.train,
            "run_times_s": scenario.run_times_s,
            "can": {
                "interface": "slcan",
                "channel": port["can"],
                "bitrate": 500_000,
                "counters": ["MOTION.Counter"],
                "checksums": {"MOTION.Checksum": "crc8-sae-j1850"},
            },
            "recording": {"vehicle": "bench"},
            "serial": {name: {"port": port[name]} for name in ("balise", "gnss")},
            "mqtt": {"port": self.broker.port} | (login if self.has_passwords else {}),
        }
        if self.control:
            del settings["line"], settings["run_times_s"], settings["serial"]
            settings["sfera"] = self.control.settings
        return write_settings(self.folder / f"{end}.toml", settings)


def setup_for_real_cab(options):
    """The cab's own settings, with the bench's ends of the wires and its way to the broker."""
    change = msgspec.structs.replace
    ports = {"balise": options.balise_port, "gnss": options.gnss_port}
    setup = rewired(read_setup(options.cab_settings), options.can_channel, ports)
    can, mqtt = setup.settings.can, setup.settings.mqtt
    if options.can_interface not in (None, can.interface):
        can = change(can, interface=options.can_interface, options={})
    if options.broker:
        host, _, port = options.broker.partition(":")
        mqtt = change(mqtt, host=host, port=int(port or mqtt.port))
    if options.broker_user:
        mqtt = change(
            mqtt, username=options.broker_user, password_file=options.broker_password_file
        )
    return replace(setup, settings=change(setup.settings, can=can, mqtt=mqtt))


class Bench:
    """Inside `with`, the train is under way. `cab` is None when the service is in a real one."""

    def __init__(self, scenario, folder, options):
        self._scenario, self._folder, self._options = scenario, folder, options
        self.truth = []
        self.stalls = []  # when, and for how long, this computer kept a thread of ours waiting
        self._ids = itertools.count(time.time_ns())

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            real = self._options.cab_settings
            self.cab = None if real else Cab(self._scenario, self._folder, stack)
            self.setup = setup_for_real_cab(self._options) if real else self.cab.rig_setup
            self.subscriber = stack.enter_context(Subscriber(self.setup.settings.mqtt))
            self.subscriber.link.wait_connected()
            working, sensors = crew(self.setup, time.time(), self._scenario.driver)
            self.rig = Rig(
                working, sensors, *stack.enter_context(connected(self.setup)), RealTime()
            )
            stop = threading.Event()
            for work in (self._drive, self._watch_for_stalls):
                thread = threading.Thread(target=work, args=(stop,), daemon=True)
                thread.start()
                stack.callback(thread.join)
            stack.callback(stop.set)
            self.subscriber.wait_for(
                "advice", lambda advice: advising(advice) and advice["speed_kmh"] > 0, timeout=300
            )
            self.moved_off = time.monotonic()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def command(self, **fields):
        """Send a command under a new id, again if need be, and return its result."""
        command_id, since = f"bench-{next(self._ids)}", time.monotonic()
        for _ in range(30):
            self.subscriber.command(id=command_id, **fields)
            with contextlib.suppress(TimeoutError):
                return self.subscriber.wait_for(
                    "command/result", lambda r: r["id"] == command_id, since=since, timeout=3
                ).body
        raise TimeoutError(f"no result for the command {fields}")

    def _drive(self, stop):
        train = self.rig.working.train
        while not stop.is_set():
            chainage = train.line.chainage(train.position)
            self.truth.append(
                Truth(time.monotonic(), chainage, train.speed / KMH, train.limit / KMH)
            )
            self.rig.tick()

    def _watch_for_stalls(self, stop):
        last = time.monotonic()
        while not stop.wait(_STALL_PROBE):
            before, last = last, time.monotonic()
            self.stalls.append((last, last - before - _STALL_PROBE))


def advising(advice):
    return advice["mode"] != "none"
