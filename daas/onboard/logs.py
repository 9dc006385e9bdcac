"""Logging that can neither flood the journal nor hold up the loop."""

import contextlib
import logging
import logging.handlers
import os
import queue
import sys
import time
from collections.abc import Iterator
from typing import TextIO

_WINDOW = 60.0  # s
_MOST_PER_WINDOW = 5  # lines from one place in the code
_MOST_WAITING = 200
_PRIORITIES = {
    logging.CRITICAL: 2,
    logging.ERROR: 3,
    logging.WARNING: 4,
    logging.INFO: 6,
}  # syslog's


def journal_prefix(stream: TextIO, level: int) -> str:
    """What gives a line its priority, as sd-daemon(3) defines it. Empty unless the stream goes to
    the journal: a child of a unit inherits the variable, wherever its output goes."""
    try:
        file = os.fstat(stream.fileno())
    except (OSError, ValueError):
        return ""
    is_journal = os.environ.get("JOURNAL_STREAM") == f"{file.st_dev}:{file.st_ino}"
    return f"<{_PRIORITIES.get(level, 7)}>" if is_journal else ""


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        if prefix := journal_prefix(sys.stderr, record.levelno):
            return "\n".join(prefix + line for line in text.splitlines())
        return f"{record.levelname}: {text}"


class Throttle(logging.Filter):
    """Lets a few lines a minute through from each place, and then says how many it left out."""

    def __init__(self) -> None:
        super().__init__()
        self._places: dict[tuple[str, int], tuple[float, int]] = {}  # window's start, lines in it

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "paced", False):  # its writer keeps the lines seconds apart
            return True
        place, now = (record.pathname, record.lineno), time.monotonic()
        start, count = self._places.get(place, (now, 0))
        if now - start > _WINDOW:
            if count > _MOST_PER_WINDOW:
                record.msg = f"{record.msg} ({count - _MOST_PER_WINDOW} like it were left out)"
            start, count = now, 0
        self._places[place] = (start, count + 1)
        if count + 1 == _MOST_PER_WINDOW:
            record.msg = f"{record.msg} (more of this kind are left out for up to a minute)"
        return count < _MOST_PER_WINDOW


class _Forgetful(logging.handlers.QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            super().enqueue(record)


@contextlib.contextmanager
def logging_to_stderr(level: int = logging.INFO) -> Iterator[None]:
    """Our own lines from `level` up, and the libraries' errors, written by another thread."""
    waiting: queue.Queue[logging.LogRecord] = queue.Queue(_MOST_WAITING)
    handler, writer = _Forgetful(waiting), logging.StreamHandler(sys.stderr)
    handler.addFilter(Throttle())
    writer.setFormatter(_Lines())
    listener = logging.handlers.QueueListener(waiting, writer)
    logging.getLogger("daas").setLevel(level)
    logging.getLogger("can").setLevel(logging.ERROR)
    logging.getLogger().addHandler(handler)
    listener.start()
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        deadline = time.monotonic() + 1.0  # nobody may be reading
        while waiting.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.01)
        if not waiting.unfinished_tasks:
            listener.stop()
