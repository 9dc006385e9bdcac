"""Files too long to hold in memory: read line by line, gzipped or not."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from daas.errors import BadInputError

Warn: TypeAlias = Callable[[str], None]  # told of damage that reading gets past

LONGEST_LINE = 65_536
_HEAD = 65_536
DAMAGED_GZIP = (EOFError, gzip.BadGzipFile, zlib.error)


def kind_of(path: Path) -> str:
    """The suffix that names the format: ".asc" for both `run.1.ASC` and `run.asc.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def open_bytes(path: Path) -> BinaryIO:
    if not path.is_file():
        raise BadInputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return cast(BinaryIO, gzip.open(path) if zipped else path.open("rb"))


def stream_lines(path: Path, warn: Warn) -> Iterator[str]:
    """The lines with their ends, which are all made `\\n`."""
    number = 0
    try:
        with open_bytes(path) as file:
            head = file.read1(_HEAD)  # type: ignore[attr-defined]
            file.seek(0)
            encoding = "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            text = io.TextIOWrapper(file, encoding, errors="replace")
            while line := text.readline(LONGEST_LINE):
                number += 1
                if len(line) == LONGEST_LINE:
                    raise BadInputError(
                        f"{path}, line {number}: longer than {LONGEST_LINE:,} characters"
                    )
                yield line
    except DAMAGED_GZIP:
        warn(f"{path}: the compressed data is cut or damaged after line {number}")
