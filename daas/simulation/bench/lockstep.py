"""The real service and the rig in one process, on one clock that waits for both.

The rig moves the clock on only when a tick's advice has come back through the broker. A slow or
busy computer therefore takes longer, and gets the same result.
"""

import contextlib
import secrets
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import msgspec

from daas.advice.advisor import CYCLE
from daas.advice.messages import Advice
from daas.errors import DaasError
from daas.formats.settings import Setup
from daas.formats.settings.serial import SerialSettings
from daas.onboard.clock import SteppedClock
from daas.onboard.service import serve
from daas.onboard.systemd import Notifier
from daas.simulation.bench.rig import Rig, Screen, connected, crew
from daas.simulation.bench.wiring import Wiring
from daas.simulation.traffic import TrainAhead

_PATIENCE = 2.0  # real s to wait for one advice, which may have been lost
_MOST_LOST = 30  # in a row


class Lockstep:
    """Runs at most `speed` times as fast as real time."""

    def __init__(self, clock: SteppedClock, speed: float, service: Future[None]) -> None:
        self._speed = speed
        self._clock, self._service = clock, service
        self._due, self._lost = time.monotonic(), 0

    def behind(self) -> bool:
        return False

    def finish_tick(self, screen: Screen, wiring: Wiring) -> list[Advice]:
        heard = self._await(screen)
        self._due += CYCLE / self._speed
        if (rest := self._due - time.monotonic()) > 0:
            time.sleep(rest)
        self._clock.advance(CYCLE)
        return heard

    def _await(self, screen: Screen) -> list[Advice]:
        heard, started = [], screen.received > 0
        while advice := screen.next(_PATIENCE if started else CYCLE):
            heard.append(advice)
            if advice.time > self._clock.wall() - CYCLE / 2:
                self._lost = 0
                return heard
        self._lost += started
        if self._service.done():
            self._service.result()  # raises what ended it
        if self._lost > _MOST_LOST:
            raise DaasError("the service gives no advice any more")
        return heard


@contextlib.contextmanager
def in_lockstep(setup: Setup, speed: float, train_ahead: TrainAhead | None = None) -> Iterator[Rig]:
    """Start the service on python-can's virtual bus. Yields a rig that is ready to run."""
    channel = f"daas-{secrets.token_hex(4)}"
    can = msgspec.structs.replace(
        setup.settings.can, interface="virtual", channel=channel, options={}
    )
    settings = msgspec.structs.replace(setup.settings, can=can, serial=SerialSettings())
    setup, clock = replace(setup, settings=settings), SteppedClock(time.time())
    stop = threading.Event()
    with ThreadPoolExecutor(1, "service") as pool, connected(setup) as (wiring, screen):
        service = pool.submit(serve, setup, stop, clock, Notifier(None))
        try:
            working, sensors = crew(setup, clock.wall(), train_ahead=train_ahead)
            yield Rig(working, sensors, wiring, screen, Lockstep(clock, speed, service))
        finally:
            stop.set()
