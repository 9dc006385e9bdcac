"""A null-modem cable between two pseudo-terminals, which can be pulled out and plugged in."""

import contextlib
import os
import select
import threading
import tty
from pathlib import Path
from typing import Self

_KEPT = 65536  # bytes of `heard`


class Cable:
    """The service opens `cab` and the rig opens `train`. Both keep their names across a replug."""

    def __init__(self, folder: Path, name: str = "can") -> None:
        self.cab, self.train = folder / f"{name}-cab", folder / f"{name}-train"
        self.heard = bytearray()  # the last of what the cab has sent
        self._ends: dict[Path, tuple[int, int]] = {}  # master and slave
        self._lock = threading.Lock()
        self._relay = threading.Thread(target=self._run, name="cable", daemon=True)

    def __enter__(self) -> Self:
        self._open(self.train)
        self.plug()
        self._relay.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
        self._close(self.train)
        self._relay.join()

    def plug(self) -> None:
        self._open(self.cab)

    def unplug(self) -> None:
        """The cab's device vanishes, as a USB adapter does."""
        self._close(self.cab)

    def inject(self, data: bytes) -> None:
        """Put bytes on the wire towards the cab."""
        with self._lock:
            self._write(self.cab, data)

    def _open(self, end: Path) -> None:
        with self._lock:
            if end not in self._ends:
                master, slave = self._ends[end] = os.openpty()
                tty.setraw(slave)
                os.set_blocking(master, False)
                end.symlink_to(os.ttyname(slave))

    def _close(self, end: Path) -> None:
        with self._lock:
            end.unlink(missing_ok=True)
            for descriptor in self._ends.pop(end, ()):
                os.close(descriptor)

    def _write(self, end: Path, data: bytes) -> None:
        """What finds no room is lost, as in a real adapter."""
        if end in self._ends:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[end][0], data)

    def _run(self) -> None:
        while masters := [master for master, _ in list(self._ends.values())]:
            with contextlib.suppress(OSError):  # an end was closed meanwhile
                select.select(masters, [], [], 0.05)
            with self._lock:
                self._write(self.cab, self._read(self.train))
                sent = self._read(self.cab)
                self._write(self.train, sent)
                self.heard += sent
                del self.heard[:-_KEPT]

    def _read(self, end: Path) -> bytes:
        try:
            return os.read(self._ends[end][0], 65536) if end in self._ends else b""
        except BlockingIOError:
            return b""
