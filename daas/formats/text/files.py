"""Text files as people save them: in any usual encoding, with any line ends."""

import codecs
import io
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import option_hint, quoted

_CHUNK = limits.MIB
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD = re.compile(rb"[A-Za-z\xa5\xa8\xaa\xaf\xb2-\xb4\xb8\xba\xbf-\xff]+")
_CYRILLIC_WORD = re.compile(rb"^[\x80-\xff]{2}$|[\x80-\xff]{3}")
_SIGN_IN_WORD = re.compile(
    rb"[\xa1-\xa4\xa6\xa9\xac\xb1\xb5\xb6\xbc-\xbe][\xc0-\xff]"
)  # East Asian


def open_file(path: Path, most_bytes: int = limits.FILE_BYTES) -> IO[bytes]:
    """A regular file of a size within the limit. A pipe or a device might never end."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise BadInputError(f"{path}: is {kind}, not a file")
        if status.st_size > most_bytes:
            size, most = status.st_size / limits.MIB, most_bytes // limits.MIB
            raise BadInputError(f"{path}: is too large: {size:.1f} MiB, and the limit is {most}")
        return path.open("rb")
    except FileNotFoundError:
        raise BadInputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise BadInputError(f"{path}: {getattr(error, 'strerror', error)}") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole file, with "\\n" line ends. `encoding` serves where it is not UTF-8 or UTF-16."""
    with open_file(path) as stream:
        return "".join(text_lines(stream, path, encoding, longest=limits.FILE_BYTES))


def text_lines(
    stream: IO[bytes],
    name: object,
    encoding: str | None = None,
    longest: int = limits.ROW_CHARACTERS,
) -> Iterator[str]:
    """The lines of a seekable stream, one at a time, each with its "\\n"."""
    found = _encoding_of(stream, name, encoding)
    stream.seek(0)
    number = 0
    with io.TextIOWrapper(stream, found, newline=None) as text:
        try:
            while line := text.readline(longest + 1):
                number += 1
                if len(line) > longest:
                    raise BadInputError(f"{name}, line {number}: is over {longest} characters long")
                if "\0" in line:
                    raise BadInputError(f"{name}, line {number}: is not text (it has a zero byte)")
                # Marks of joined files, and the end-of-file character of DOS programs.
                yield line.lstrip("\ufeff").rstrip("\x1a")
        except UnicodeError:
            raise BadInputError(
                f"{name}: is damaged, or is not {found} text; save it as UTF-8"
            ) from None


def _encoding_of(stream: IO[bytes], name: object, given: str | None) -> str:
    chunk = stream.read(_CHUNK)
    for mark, encoding in _MARKS:
        if chunk.startswith(mark):
            return encoding
    even, odd = chunk[0::2].count(0), chunk[1::2].count(0)
    if max(even, odd) > max(len(chunk) / 10, 4 * min(even, odd)):  # the high bytes of ASCII
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise BadInputError(f"{name}: is not text (it has a zero byte)")
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk:
            decoder.decode(chunk)
            chunk = stream.read(_CHUNK)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return _known(given) if given else _code_page(error.object, name)
    return "utf-8"


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise BadInputError(f"the option encoding: {quoted(encoding)} is not known") from None
    return encoding


def _code_page(sample: bytes, name: object) -> str:
    """Cyrillic words consist of high bytes, whereas Western words have one here and there."""
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if sum(not c.isascii() for c in as_utf8) > 2 * broken:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise BadInputError(f"{name}, line {line}: is UTF-8 with a damaged character")
    words = [word for word in _WORD.findall(sample) if not word.isascii()]
    cyrillic = sum(bool(_CYRILLIC_WORD.search(word)) for word in words)
    western = sum(len(word) > 1 for word in words) - cyrillic
    if cyrillic == western and any(max(word) >= 0xC0 for word in words):
        hint = option_hint("encoding", "windows-1251")
        raise BadInputError(f"{name}: may be Windows-1251 or -1252; save it as UTF-8, or {hint}")
    if cyrillic > western and 2 * len(_SIGN_IN_WORD.findall(sample)) >= cyrillic:
        hint = option_hint("encoding", "gbk")
        raise BadInputError(f"{name}: its encoding is not known; save it as UTF-8, or {hint}")
    return "windows-1251" if cyrillic > western else "windows-1252"
