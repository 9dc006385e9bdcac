"""What all kinds of log share: they are long, may be gzipped, and are often cut short."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias, cast

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.text.files import open_file

Warn: TypeAlias = Callable[[str], None]  # told of damage that reading gets past

DAMAGED_GZIP = (EOFError, gzip.BadGzipFile, zlib.error)


def kind_of(path: Path) -> str:
    """The suffix that names the format: ".asc" for both `run.1.ASC` and `run.asc.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def too_much_damage(bad: int, good: int) -> bool:
    """A log may have a bad line here and there. With more, it is being misread."""
    return bad > 100 + good // 100


@contextmanager
def open_log(path: Path) -> Iterator[IO[bytes]]:
    with open_file(path, limits.STREAM_BYTES) as file:
        zipped = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if zipped else file


def ascii_lines(path: Path, warn: Warn) -> Iterator[str]:
    """The lines of a log in which only ASCII matters, so that no stray byte stops the reading."""
    number, longest = 0, limits.ROW_CHARACTERS
    try:
        with open_log(path) as file:
            is_wide = file.read(2) in (b"\xff\xfe", b"\xfe\xff")
            file.seek(0)
            with io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", "replace") as text:
                while line := text.readline(longest):
                    number += 1
                    if len(line) == longest and line[-1] != "\0":  # a power cut leaves zeros
                        raise BadInputError(f"{path}, line {number}: is over {longest} characters")
                    yield line
    except DAMAGED_GZIP:
        warn(f"{path}: the compressed data is cut or damaged after line {number}")
