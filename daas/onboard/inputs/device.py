"""A device that is read on its own thread, and opened again whenever it is lost."""

import logging
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from typing import Protocol, Self

from daas.onboard.clock import Clock
from daas.onboard.inputs.inbox import Inbox, Raw

log = logging.getLogger(__name__)

POLL = 0.05  # s that one read may wait
_RETRY = 0.25  # s between attempts to open
_PAUSE = 0.35  # s between two reads, after which what the device holds is too old to use


class PortError(Exception):
    """A device cannot be read, for a cause that lasts and that the status should name."""


class Port(Protocol):
    """An open device. One that can be at fault while it is read also has a `problem`."""

    def read(self) -> list[Raw]:
        """What has arrived, waiting up to POLL for it. Raises if the device is lost."""

    def discard(self) -> None:
        """Throw away all that is waiting."""

    def close(self) -> None: ...


class Device:
    """Reads inside `with`. `name` starts the names of its counters; `title` is for people.

    `caution` is what is wrong with it by its settings alone.
    """

    def __init__(
        self,
        name: str,
        title: str,
        open_port: Callable[[], Port],
        inbox: Inbox,
        clock: Clock,
        counters: Counter[str],
        caution: str | None = None,
    ) -> None:
        self._caution = caution
        self._lost: str | None = None  # why it cannot be read
        self._fault: str | None = None  # what is wrong though it can
        self._name, self._title, self._open_port = name, title, open_port
        self._inbox, self._clock, self._counters = inbox, clock, counters
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def problem(self) -> str | None:
        return "; ".join(filter(None, (self._lost or self._fault, self._caution))) or None

    def __enter__(self) -> Self:
        if self._caution:
            log.warning("%s", self._caution)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                with closing(self._open_port()) as port:
                    self._read(port)
            except Exception as error:  # each of python-can's drivers fails in its own way
                if self._lost is None:
                    self._counters[f"{self._name}_losses"] += 1
                    log.warning("cannot read %s: %s", self._title, error.__cause__ or error)
                cause = f": {error}" if isinstance(error, PortError) else ""
                self._lost, self._fault = f"{self._title} cannot be read{cause}", None
                self._stop.wait(_RETRY)

    def _read(self, port: Port) -> None:
        """Input is dated when it is read, so what piled up while we were paused must go."""
        last, first = self._clock.now(), True
        while not self._stop.is_set():
            arrived = port.read()
            self._note(getattr(port, "problem", None))
            if first:  # opening proves nothing: some devices open, and fail at the first read
                log.info("reading %s", self._title)
                self._lost, first = None, False
            previous, last = last, self._clock.now()
            if last - previous > _PAUSE:
                self._counters[f"{self._name}_backlogs"] += 1
                port.discard()
                continue
            for raw in arrived:
                self._inbox.put(raw)

    def _note(self, fault: str | None) -> None:
        if fault and fault != self._fault:
            log.warning("%s", fault)
        self._fault = fault
