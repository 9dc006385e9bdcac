"""Zip files, which are read in place: nothing is ever unpacked to disk."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import quoted

_DAMAGED = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    OSError,
    ValueError,
)
_ENCRYPTED = 0x1


@contextmanager
def open_archive(stream: IO[bytes], name: object, most_bytes: int) -> Iterator[zipfile.ZipFile]:
    """`zipfile` never inflates a member past its declared size, so checking those suffices."""
    try:
        with zipfile.ZipFile(stream) as archive:
            members = archive.infolist()
            if len(members) > limits.ZIP_MEMBERS:
                raise BadInputError(f"{name}: holds more than {limits.ZIP_MEMBERS} files")
            for member in members:
                _check(member, name)
            if sum(member.file_size for member in members) > most_bytes:
                raise BadInputError(f"{name}: unpacks to more than {most_bytes // limits.MIB} MiB")
            yield archive
    except _DAMAGED as error:
        raise BadInputError(f"{name}: is a damaged zip file ({quoted(error)})") from None


def _check(member: zipfile.ZipInfo, name: object) -> None:
    place = f"{name}, {quoted(member.filename)}"
    if member.flag_bits & _ENCRYPTED:
        raise BadInputError(f"{place}: is encrypted")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise BadInputError(f"{place}: is compressed by another method than deflate")
    if member.file_size > max(limits.MIB, limits.ZIP_RATIO * member.compress_size):
        raise BadInputError(f"{place}: unpacks to over {limits.ZIP_RATIO} times its size")
