"""Lets one process at a time compile into a cache, so that the others can load what it made."""

import contextlib
import fcntl
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_PATIENCE = 120.0  # s; the holder may have been suspended


class CompileLock:
    """It only saves work: where it cannot be had, the compile goes ahead without it."""

    def __init__(self, patience: float = _PATIENCE) -> None:
        self._patience = patience

    @contextlib.contextmanager
    def held(self, folder: Path) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                file = stack.enter_context((folder / "lock").open("ab"))
                if self._take(file):
                    stack.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a fork may keep it open
            yield

    def _take(self, file: IO[bytes]) -> bool:
        deadline = time.monotonic() + self._patience
        while True:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            if time.monotonic() >= deadline:
                self._patience = 0.0  # or each further kernel would wait as long
                return False
            time.sleep(0.05)
