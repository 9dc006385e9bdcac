"""The rig: a simulated train on a real CAN interface, whose driver follows the MQTT advice."""

import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol

import msgspec

from daas.advice.advisor import CYCLE
from daas.advice.journey.leg import legs_of
from daas.advice.journey.schedule import Schedule
from daas.advice.messages import Advice
from daas.errors import BadInputError, CannotMeetError
from daas.formats.settings import Setup
from daas.onboard.mqtt import Link
from daas.planning.plan import Mode
from daas.simulation.bench.wiring import Wiring
from daas.simulation.closed_loop import DriverName, driver_of, perturbation
from daas.simulation.sensors import FLAWLESS, Sensors
from daas.simulation.traffic import Traffic, TrainAhead
from daas.simulation.train import AS_FILED, SimulatedTrain
from daas.simulation.working import Working

_SLICES = 20  # of a tick, over which other traffic is spread
_SETTLE = 1.5  # s that the train stands at the end, for the service to see it arrive


class Screen:
    """The driver's view of the advice topic, and the link that carries it."""

    def __init__(self) -> None:
        self.link: Link | None = None
        self.received = 0
        self._waiting: queue.Queue[Advice] = queue.Queue(100)
        self._decoder = msgspec.json.Decoder(Advice)

    def show(self, payload: bytes, retained: bool) -> None:
        with contextlib.suppress(msgspec.DecodeError, queue.Full):
            if not retained:
                self._waiting.put_nowait(self._decoder.decode(payload))
                self.received += 1

    def next(self, timeout: float) -> Advice | None:
        try:
            return self._waiting.get(timeout=timeout)
        except queue.Empty:
            return None


class Timing(Protocol):
    def behind(self) -> bool:
        """Whether this tick's time has already passed, so that its frames would be stale."""

    def finish_tick(self, screen: Screen, wiring: Wiring) -> list[Advice]:
        """Let a tick's time pass. Returns the advice that came meanwhile."""


class RealTime:
    def __init__(self) -> None:
        self._tick = time.monotonic()

    def behind(self) -> bool:
        return time.monotonic() > self._tick + CYCLE

    def finish_tick(self, screen: Screen, wiring: Wiring) -> list[Advice]:
        """A computer that cannot keep up sends less other traffic, never fewer train frames."""
        slices = _SLICES if wiring.saboteur.fault else 1
        for _ in range(slices):
            if time.monotonic() < self._tick + CYCLE / 2:
                wiring.send_other_traffic(CYCLE / slices)
            self._tick += CYCLE / slices
            time.sleep(max(self._tick - time.monotonic(), 0.0))
        return list(iter(lambda: screen.next(0), None))


def crew(
    setup: Setup,
    wall: float,
    driver: DriverName = DriverName.IDEAL,
    perturb: bool = False,
    seed: int = 0,
    train_ahead: TrainAhead | None = None,
) -> tuple[Working, Sensors]:
    """A train at the start of the trip that is due at `wall`, as the service will choose it."""
    schedule = Schedule(setup.line, setup.timetable)
    placing = schedule.best(schedule.listed, None, True, wall)
    if placing is None:
        raise CannotMeetError(f"{setup.path}: the timetable has no trip for today")
    legs = legs_of(setup.line, placing.trip, placing.day)
    build, flaws = perturbation(setup.train, seed) if perturb else (AS_FILED, FLAWLESS)
    direction, settings = legs[0].direction, setup.settings
    train = SimulatedTrain(setup.line, setup.train, direction * legs[0].start, direction, build)
    fitted = bool(settings.serial.balise), bool(settings.serial.gnss)
    return (
        Working(
            train,
            driver_of(driver, setup.options, seed, perturb),
            legs,
            wall,
            setup.options.passing_window,
            Traffic(train_ahead, seed, f"rig {wall:.0f}") if train_ahead else None,
        ),
        Sensors(setup.line, settings.can.signals, flaws, seed, *fitted),
    )


@dataclass
class Rig:
    working: Working
    sensors: Sensors
    wiring: Wiring
    screen: Screen
    timing: Timing
    advice: Advice | None = None  # the latest
    _set_off: bool = field(default=False, init=False)

    def run(self, stop: threading.Event, on_tick: Callable[[], None] = lambda: None) -> None:
        """Work the trip to its end, or until `stop` is set."""
        while not (self.working.done or stop.is_set()):
            self.tick()
            on_tick()
        self.stand(stop, _SETTLE)

    def stand(self, stop: threading.Event, seconds: float = math.inf) -> None:
        until = self.working.train.time + seconds
        while self.working.train.time < until and not stop.is_set():
            self.tick()

    def tick(self) -> None:
        """A driver who follows advice does not set off before there has been some."""
        working = self.working
        if not self.timing.behind():
            self.wiring.send(self.sensors.read(working.train))
        for advice in self.timing.finish_tick(self.screen, self.wiring):
            working.see(advice)
            self.advice = advice
            self._set_off |= advice.mode is not Mode.NONE
        if self._set_off or not working.driver.advised:
            working.step(CYCLE)
            for fields in working.commands:
                assert self.screen.link is not None
                self.screen.link.send("command", msgspec.json.encode(fields))
        else:
            working.train.step(CYCLE, 0.0)


@contextlib.contextmanager
def connected(setup: Setup) -> Iterator[tuple[Wiring, Screen]]:
    """The rig's ends of the bus and the serial lines, and its subscription to the advice.

    Its driver sees what the cab's does, by the display's login: the service's may not read advice.
    """
    settings, screen = setup.settings, Screen()
    login = settings.mqtt.login(settings.display.mqtt_username, settings.display.mqtt_password_file)
    with (
        Wiring(settings.can, settings.serial) as wiring,
        Link(login, "rig", {Advice.topic: screen.show}) as screen.link,
    ):
        yield wiring, screen


def rewired(setup: Setup, channel: str | None, ports: dict[str, str | None]) -> Setup:
    """With `channel` the file is the service's own, so its serial ports are not the rig's."""
    change = msgspec.structs.replace
    settings, fitted = setup.settings, setup.settings.serial.ports()
    serial = settings.serial
    for name, port in ports.items():
        if port and name not in fitted:
            raise BadInputError(f"--{name}-port: {setup.path} has no [serial.{name}] table")
        if port or channel:
            serial = change(serial, **{name: change(fitted[name], port=port) if port else None})
    can = change(settings.can, channel=channel) if channel else settings.can
    return replace(setup, settings=change(settings, can=can, serial=serial))
