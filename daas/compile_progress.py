"""Says that kernels are being compiled: plain lines on standard error, or lines of the log."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Iterator

log = logging.getLogger(__name__)

_INTERVAL = 5.0  # s between two lines


class CompileProgress:
    """Counts across compiles, so that many short ones in a row read as one."""

    def __init__(self, interval: float = _INTERVAL) -> None:
        self.doing = ""
        self._interval = interval
        self._lines = 0
        self._left = 0.0  # s of compiling until the next line

    @contextlib.contextmanager
    def shown(self) -> Iterator[None]:
        """One kernel can take half a minute, so another thread writes the lines."""
        if not self._lines:
            self._say("Compiling kernels. This happens once, and can take a minute.")
        done = threading.Event()
        writer = threading.Thread(target=self._tick, args=(done,), name="progress", daemon=True)
        writer.start()
        try:
            yield
        finally:
            done.set()
            writer.join()

    def _tick(self, done: threading.Event) -> None:
        began = time.monotonic()
        while not done.wait(self._left):
            self._say(f"Compiling kernels: {self._lines * self._interval:.0f} s, {self.doing}")
            began = time.monotonic()
        self._left -= time.monotonic() - began

    def _say(self, line: str) -> None:
        self._lines, self._left = self._lines + 1, self._interval
        if log.isEnabledFor(logging.INFO) and log.hasHandlers():
            log.info(line, extra={"paced": True})
        elif sys.stderr:  # `print` would fall back on standard output
            with contextlib.suppress(OSError, ValueError):  # nobody reads it any more
                print(line, file=sys.stderr, flush=True)
