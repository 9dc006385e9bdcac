"""The state folder: one service at a time, and the advisor's memory across restarts."""

import contextlib
import fcntl
import logging
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Generic, Self, TypeVar

from daas.advice.memory import Memory
from daas.errors import BadInputError, CannotMeetError
from daas.formats.storage.memory import decode_memory, encode_memory

log = logging.getLogger(__name__)

T = TypeVar("T")

_RETRY = 2.0  # s after a failed write


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it needs no write and dies with the process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except FileExistsError:
        raise BadInputError(f"{folder}: state_dir is a file, not a folder") from None
    except OSError as error:  # a full or read-only disk is no reason to give no advice
        log.warning("%s: running without the state folder: %s", folder, error.strerror)
        descriptor = None
    with contextlib.ExitStack() as stack:
        if descriptor is not None:
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise CannotMeetError(
                    f"{folder}: another service is running on this state folder; "
                    "stop it, or set another state_dir"
                ) from None
        yield


class Saver(Generic[T]):
    """Inside `with`, a thread writes the newest value, so that nobody need wait for the disk."""

    def __init__(
        self, path: Path, what: str, write: Callable[[T], None], counters: Counter[str]
    ) -> None:
        self.path = path
        self.problem: str | None = None  # why the last write failed
        self._what, self._write, self._counters = what, write, counters
        self._newest: T | None = None
        self._written: T | None = None
        self._work, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep, name=path.stem, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._work.set()
        self._thread.join(1.0)

    def save(self, value: T) -> None:
        if value != self._newest:
            self._newest = value
            self._work.set()

    @property
    def behind(self) -> bool:
        """Whether a write is under way that can be expected to succeed."""
        return self._written is not self._newest and not self.problem

    def _keep(self) -> None:
        closing = False
        while not closing:
            self._work.wait(_RETRY if self.problem else None)
            self._work.clear()
            closing, value = self._closing.is_set(), self._newest
            if value is not None and value is not self._written and self._try_to_write(value):
                self._written = value
            self._closing.wait(0.1)  # a flood of commands is no reason for a flood of writes

    def _try_to_write(self, value: T) -> bool:
        try:
            self._write(value)
        except OSError as error:
            self._counters["disk_errors"] += 1
            problem = f"{self._what} cannot be saved: {error.strerror}"
            if problem != self.problem:
                log.warning("%s: %s", self.path, problem)
            self.problem = problem
            return False
        self.problem = None
        return True


class MemoryFile(Saver[Memory]):
    def __init__(self, folder: Path, counters: Counter[str]) -> None:
        super().__init__(folder / "memory.json", "the memory", self._write_memory, counters)

    def load(self) -> Memory | None:
        """What was saved, if anything sound. Anything else is set aside for inspection."""
        try:
            self._newest = self._written = decode_memory(self.path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError) as error:
            self._counters["memory_lost"] += 1
            log.error("%s is not used, so earlier restrictions are lost: %s", self.path, error)
            with contextlib.suppress(OSError):
                self.path.replace(self.path.with_suffix(".damaged"))
        return self._newest

    def _write_memory(self, memory: Memory) -> None:
        replace_file(self.path, encode_memory(memory))


def replace_file(path: Path, content: bytes) -> None:
    """After a power cut the file holds either the old content or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
