"""Tables on disk. They are a cache: one that is stale or damaged is built again, never used.

A file is a header padded to one page, then the table's float32 values as they lie in memory.
"""

import contextlib
import fcntl
import math
import mmap
import os
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import BinaryIO

import numpy as np

from daas.planning.haul import Haul
from daas.planning.table import Table, compile_table, table_axes, table_key

FORMAT_VERSION = 1
_MAGIC = b"daas-dp\0"
_HEADER = struct.Struct("<8sI32sI")  # magic, version, hash of the inputs, CRC-32 of the values
_VALUES_AT = 4096


def _checksum(file: BinaryIO) -> int:
    """By reading, not through the map, so that checking a table does not make it resident."""
    file.seek(_VALUES_AT)
    checksum = 0
    while block := file.read(1 << 18):
        checksum = zlib.crc32(block, checksum)
    return checksum


def _header(key: str, file: BinaryIO) -> bytes:
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, key.encode(), _checksum(file))


class TableFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def _file(self, key: str) -> Path:
        return self.path / f"{key}.table"

    def load(self, haul: Haul) -> Table | None:
        """The haul's table, memory-mapped; None if there is no sound one."""
        key = table_key(haul)
        shape, prices, masses = table_axes(haul)
        try:
            with self._file(key).open("rb") as file:
                if os.fstat(file.fileno()).st_size != _VALUES_AT + 4 * math.prod(shape):
                    return None
                if file.read(_HEADER.size) != _header(key, file):
                    return None
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError:
            return None
        return Table(np.ndarray(shape, np.float32, mapped, _VALUES_AT), prices, masses)

    def _build(self, haul: Haul) -> None:
        key, (shape, _, _) = table_key(haul), table_axes(haul)
        size = _VALUES_AT + 4 * math.prod(shape)
        self.path.mkdir(parents=True, exist_ok=True)
        descriptor, name = tempfile.mkstemp(".partial", key, self.path)
        try:
            with os.fdopen(descriptor, "r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX)  # tells `prune` that this one is not abandoned
                os.fchmod(descriptor, 0o644)
                for _ in range(size >> 20):  # a full disk must fail here, not as SIGBUS in the map
                    file.write(bytes(1 << 20))
                file.write(bytes(size % (1 << 20)))
                file.flush()
                mapped = mmap.mmap(descriptor, size)
                compile_table(haul, out=np.ndarray(shape, np.float32, mapped, _VALUES_AT))
                del mapped
                os.pwrite(descriptor, _header(key, file), 0)
                # No fsync: after a power cut, the checksum tells whether it all reached the disk.
                Path(name).replace(self._file(key))
        finally:
            Path(name).unlink(missing_ok=True)

    def get(self, haul: Haul) -> Table:
        """Load the haul's table, building it first if need be. Raises OSError if the disk fails."""
        table = self.load(haul)
        if table is None:
            self._build(haul)
            table = self.load(haul)
        if table is None:
            raise OSError(0, "a table does not read back as it was written", str(self.path))
        return table

    def build_all(self, hauls: Iterable[Haul], on_done: Callable[[], None] = lambda: None) -> int:
        """See that every haul has its table, on all cores. Returns their size in bytes."""
        size = 0
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            jobs = [pool.submit(lambda h: self.get(h).values.nbytes, haul) for haul in hauls]
            for job in as_completed(jobs):
                size += job.result()
                on_done()
        return size

    def prune(self, keep: Iterable[Haul]) -> None:
        """Delete the tables of all other hauls, and what a killed compile left behind."""
        wanted = {self._file(table_key(haul)) for haul in keep}
        for path in {*self.path.glob("*.table"), *self.path.glob("*.partial")} - wanted:
            with contextlib.suppress(OSError), path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                path.unlink()
