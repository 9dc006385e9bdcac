"""Records the service's run without ever making its loop wait.

The loop only appends to a bounded queue. A thread encodes, writes, rotates and deletes. Whenever
something had to be dropped, recording goes on in a new file that opens with the advisor's state,
so that whatever is on disk can be replayed exactly.
"""

import errno
import hashlib
import logging
import os
import re
import secrets
import shutil
import socket
import threading
import time
from collections import deque
from importlib import metadata
from pathlib import Path
from typing import Self

from daas.advice.messages import Message
from daas.formats.settings import Setup
from daas.formats.sheets.rows import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from daas.formats.storage.recording import VERSION, Header, Input, RecordingFile, Start

log = logging.getLogger(__name__)

_MB = 10**6
_SYNC = 0.4  # s between writes
_RETRY = 2.0  # s after a failed write
_MOST_QUEUED = 20_000  # entries: some minutes
_LARGEST_FILE = 32 * _MB
_KEPT_FREE = 50 * _MB  # for the tables and the advisor's memory
_DATA = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".xml")
_NAME = re.compile(r"(\d{6,})-\d{8}T\d{6}Z\.mcap")


def digests(setup: Setup) -> dict[str, str]:
    """What identifies the files that a run was made with."""
    settings = setup.settings
    files = {
        "settings": setup.path,
        "line": settings.line,
        "train": settings.train,
        "timetable": settings.timetable,
        "dbc": settings.can.dbc,
    }
    return {name: _digest(path) if path else "" for name, path in files.items()}


def _digest(path: Path) -> str:
    """Of a file, or of those in a folder that a reader takes."""
    digest, files = hashlib.sha256(), [path]
    if path.is_dir():
        files = sorted(f for f in path.iterdir() if f.suffix.lower() in _DATA and f.is_file())
    for file in files:
        with file.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()


def release() -> str:
    try:
        return metadata.version("daas")
    except metadata.PackageNotFoundError:
        return "unknown"


class Recorder:
    """Records inside `with`. The loop calls `start` whenever `wants_start`, and `add`."""

    def __init__(self, setup: Setup) -> None:
        settings = setup.settings.recording
        self.folder = setup.settings.state_dir / "recordings"
        self.problem: str | None = None  # why the last write failed, until one succeeds
        self._enabled = settings.enabled
        self._quota = settings.quota_mb * _MB
        self._file_size = min(self._quota / 8, _LARGEST_FILE)
        self._identity = digests(setup) | {
            "run": secrets.token_hex(8),
            "vehicle": settings.vehicle or socket.gethostname(),
            "release": release(),
        }
        self._shadow = setup.settings.advice.shadow
        self._queue: deque[Input | Message] = deque()
        self._wanted = self._enabled  # set by either thread, cleared by the loop
        self._dropping = True  # this and the next belong to the loop
        self._refused = 0
        self._file: RecordingFile | None = None  # this and the rest belong to the writer
        self._parts = 0
        self._unwritten = 0
        self._ask_at = 0.0  # when to ask for a new file, should one be needed
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)

    def __enter__(self) -> Self:
        if self._enabled:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._enabled:
            self._thread.join(3.0)  # a disk that hangs must not hold up a restart

    @property
    def dropped(self) -> int:
        return self._refused + self._unwritten

    @property
    def wants_start(self) -> bool:
        return self._wanted and len(self._queue) < _MOST_QUEUED // 2

    def start(self, start: Start) -> None:
        """Begin a new file here."""
        self._wanted = self._dropping = False
        self._queue.append(start)

    def add(self, entry: Input | Message) -> None:
        if len(self._queue) >= _MOST_QUEUED:
            self._wanted = self._dropping = True
        if self._dropping:
            self._refused += self._enabled
        else:
            self._queue.append(entry)

    def _work(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_SYNC)
            try:
                self._write(closing)
            except Exception as error:  # whatever it is, the next file may fare better
                self._fail(error)
            full = self._file is None or self._file.size > self._file_size
            if full and time.monotonic() > self._ask_at:
                self._wanted, self._ask_at = True, time.monotonic() + _RETRY

    def _write(self, closing: bool) -> None:
        entries = len(self._queue)
        for _ in range(entries):
            entry = self._queue.popleft()
            if isinstance(entry, Start):
                self._rotate(entry)
            if self._file:
                self._file.add(entry)
            else:
                self._unwritten += 1
        if self._file and closing:
            self._file.finish()
        elif self._file and entries:
            self._file.sync()
            self.problem = None

    def _rotate(self, start: Start) -> None:
        if self._file:
            self._file.finish()
        self._file = None
        self.folder.mkdir(parents=True, exist_ok=True)
        number = self._make_room() + 1
        if shutil.disk_usage(self.folder).free < _KEPT_FREE + self._file_size:
            raise OSError(errno.ENOSPC, "the disk is nearly full")
        self._parts += 1
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(max(start.wall, 0)))
        header = Header(part=self._parts, format=VERSION, shadow=self._shadow, **self._identity)
        self._file = RecordingFile(self.folder / f"{number:06d}-{stamp}.mcap", header)
        self._ask_at = 0.0
        folder = os.open(self.folder, os.O_RDONLY)  # the new name must survive a power cut too
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def _make_room(self) -> int:
        """Delete the oldest recordings that the quota calls for. Returns the highest number.

        Age goes by number, because the wall clock may have been wrong.
        """
        names = (_NAME.fullmatch(path.name) for path in self.folder.iterdir())
        files = sorted((int(name[1]), self.folder / name[0]) for name in names if name)
        room = self._quota - 1.5 * self._file_size  # a file runs a little over, and has an index
        for _, path in reversed(files):
            room -= path.stat().st_size
            if room < 0:
                path.unlink()
        return files[-1][0] if files else 0

    def _fail(self, error: Exception) -> None:
        if self._file:
            self._file.abandon()
        self._file, self._ask_at = None, time.monotonic() + _RETRY
        problem = f"not recording: {getattr(error, 'strerror', None) or repr(error)}"
        if problem != self.problem:
            log.warning("%s: %s", self.folder, problem)
        self.problem = problem
