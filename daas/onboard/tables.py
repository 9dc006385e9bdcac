"""Tables for the loop, which never waits for one. Other threads load and build them."""

import contextlib
import logging
import threading
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from daas.errors import DaasError
from daas.formats.storage.tables import TableFolder
from daas.planning.haul import Haul
from daas.planning.table import Table, compile_table

log = logging.getLogger(__name__)

_AHEAD = 4  # tables kept at hand, however long the line is
_RETRY = 10.0  # s after the disk has failed


class BackgroundTables:
    """Works inside `with`. Only the most urgent tables are mapped; the rest wait on disk."""

    def __init__(self, path: Path, usual: Sequence[Haul], counters: Counter[str]) -> None:
        """`usual` are the timetable's hauls, whose tables are all built and stay on disk."""
        self._disk_fails = False
        self._folder = TableFolder(path)
        self._temporary = TableFolder(path / "temporary")  # for restrictions and the like
        self._usual = dict.fromkeys(usual)
        self._counters = counters
        # Each of these has one writer, which replaces it whole, so no lock is needed.
        self._ahead: tuple[Haul, ...] = ()
        self._asked: tuple[Haul, ...] = ()
        self._ready: dict[Haul, Table | None] = {}  # None where a table cannot be compiled
        self._work, self._idle = threading.Event(), threading.Event()
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._supply, name="tables", daemon=True).start()
        threading.Thread(target=self._stock, name="stock", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        """A compile cannot be interrupted, and is not waited for: files appear whole or not."""
        self._closed.set()
        self._work.set()

    def get(self, haul: Haul) -> Table | None:
        ready = self._ready
        if haul not in ready and haul not in self._asked:
            self._asked = (haul, *self._asked[: _AHEAD - 1])
            self._wake()
        return ready.get(haul)

    def expect(self, hauls: Sequence[Haul]) -> None:
        """Have the first few of these at hand."""
        ahead = tuple(hauls[:_AHEAD])
        if ahead != self._ahead:
            self._ahead, self._asked = ahead, ()
            self._wake()

    @property
    def missing(self) -> int:
        """How many urgent tables are not at hand."""
        return sum(self._ready.get(haul) is None for haul in self._urgent())

    def _wake(self) -> None:
        self._idle.clear()
        self._work.set()

    def _urgent(self) -> list[Haul]:
        return [*dict.fromkeys((*self._asked, *self._ahead))]

    def _supply(self) -> None:
        while self._work.wait() and not self._closed.is_set():
            self._work.clear()
            urgent = self._urgent()
            self._ready = {haul: table for haul, table in self._ready.items() if haul in urgent}
            if haul := next((haul for haul in urgent if haul not in self._ready), None):
                self._ready = self._ready | {haul: self._fetch(haul)}
                self._work.set()
            else:
                self._temporary.prune(h for h in urgent if self._ready[h] and h not in self._usual)
                self._idle.set()

    def _fetch(self, haul: Haul, *, urgent: bool = True) -> Table | None:
        try:
            return self._stored(haul) or (compile_table(haul) if urgent else None)
        except Exception as error:  # a haul that cannot be run, or want of memory
            log.warning("no table from %.0f m: %s", haul.line.chainage(haul.start), error)
            return None

    def _stored(self, haul: Haul) -> Table | None:
        """The table, mapped from disk. None if the disk will not take it."""
        folder = self._folder if haul in self._usual else self._temporary
        if table := folder.load(haul):
            return table
        try:
            table = folder.get(haul)
        except OSError as error:
            self._counters["disk_errors"] += 1
            if not self._disk_fails:
                log.warning("%s: tables are kept in memory only: %s", folder.path, error.strerror)
            self._disk_fails = True
            return None
        self._counters["tables_built"] += 1
        self._disk_fails = False
        return table

    def _stock(self) -> None:
        """Build the other tables while none is urgent, and try again if the disk fails."""
        self._idle.wait()
        with contextlib.suppress(DaasError):
            self._folder.prune(self._usual)
        for haul in self._usual:
            while self._idle.wait() and not self._closed.is_set():
                if self._fetch(haul, urgent=False) or not self._disk_fails:
                    break
                self._closed.wait(_RETRY)
