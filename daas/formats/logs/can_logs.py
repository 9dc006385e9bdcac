"""CAN logs as other tools write them, read by python-can, one frame at a time."""

import datetime as dt
import io
import itertools
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import can
from can.io.generic import TextIOMessageReader
from can.io.player import MESSAGE_READERS

from daas.errors import BadInputError
from daas.formats.text.streams import Warn, ascii_lines, kind_of, open_log, too_much_damage

CAN_LOG_SUFFIXES = frozenset(MESSAGE_READERS)

_LONGEST_HEADER = 200  # lines
_LARGEST_BLOCK = 32 * 2**20  # of a BLF file, unpacked; Vector's tools write 128 KiB
_EMPTY_OBJECT = re.compile(rb"LOBJ....\0\0\0\0", re.DOTALL)
_BLF_START = struct.Struct("<40x2H2x5H")  # a Windows SYSTEMTIME, less its weekday
_ASC_DATE = re.compile(
    r"\s*(?:date|begin\s+triggerblock)\s+\S+\s+(?P<month>\S+)\s+(?P<day>\d\d?)\s+"
    r"(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d(?:\.\d+)?)\s+"
    r"(?:(?P<half>[ap])m\s+)?(?P<year>\d{4})",
    re.IGNORECASE,
)
_MONTHS = (  # in English and German; an umlaut may have come in any encoding
    *("jan", "feb", "m(?:.{1,2}r|rz)", "apr", "ma[iy]", "jun"),
    *("jul", "aug", "sep", "o[ck]t", "nov", "de[cz]"),
)


def read_frames(
    path: Path, warn: Warn = lambda _: None, zone: dt.tzinfo = dt.UTC
) -> Iterator[can.Message]:
    """Every frame of a log. Damage after the first frame is a warning; a log of none is refused.

    ASC and BLF headers hold local time, and do not say of which zone. It is taken to be `zone`.
    """
    kind = kind_of(path)
    if kind not in MESSAGE_READERS:
        known = ", ".join(sorted(CAN_LOG_SUFFIXES))
        raise BadInputError(f"{path}: the name of a CAN log ends in {known}, or that and .gz")
    is_text = issubclass(MESSAGE_READERS[kind], TextIOMessageReader)
    frames = (_text_frames if is_text else _binary_frames)(path, kind, warn, zone)
    first = next(frames, None)
    if first is None:
        raise BadInputError(f"{path}: holds no CAN frames")
    yield first
    yield from frames


class _Lines:
    """Stands in for the file of a python-can reader, so that it can go on after a bad line."""

    def __init__(self, lines: Iterator[str]) -> None:
        self.number = 0
        self.last = ""
        self.header: list[str] = []
        self.in_header = True
        self._rest = self._source = self._count(lines)

    def _count(self, lines: Iterator[str]) -> Iterator[str]:
        for self.number, self.last in enumerate(lines, 1):
            if self.in_header and self.number <= _LONGEST_HEADER:
                self.header.append(self.last)
            yield self.last

    def end_header(self) -> None:
        """The line just read, a frame or a bad one, is the first that is not header."""
        if self.in_header:
            self.in_header = False
            del self.header[self.number - 1 :]

    def again(self) -> None:
        """Give a new reader the header, then the lines not yet read."""
        self._source = itertools.chain(self.header, self._rest)

    def __iter__(self) -> Iterator[str]:
        return self._source

    def __next__(self) -> str:
        return next(self._source)

    def close(self) -> None:
        pass


def _unix_time(zone: dt.tzinfo, fields: Sequence[int], seconds: float) -> float:
    """Of a year, month, day, hour and minute. With no such date, times count from zero."""
    year, month, day, hour, minute = fields
    try:
        return dt.datetime(year, month, day, hour, minute, tzinfo=zone).timestamp() + seconds
    except (ValueError, OverflowError):
        return 0.0


class _AscStart:
    """When an ASC log's times count from. python-can would read it in the computer's zone."""

    def __init__(self, zone: dt.tzinfo) -> None:
        self.time = 0.0
        self._zone = zone

    def watch(self, line: str) -> str:
        if date := _ASC_DATE.match(line):
            named = (n for n, name in enumerate(_MONTHS, 1) if re.match(name, date["month"], re.I))
            year, day, hour, minute = map(int, date.group("year", "day", "hour", "minute"))
            if date["half"]:
                hour = hour % 12 + 12 * (date["half"] in "pP")
            fields = year, next(named, 0), day, hour, minute
            self.time = _unix_time(self._zone, fields, float(date["second"]))
        return line


def _text_frames(path: Path, kind: str, warn: Warn, zone: dt.tzinfo) -> Iterator[can.Message]:
    start, text = _AscStart(zone), ascii_lines(path, warn)
    if kind == ".asc":
        text = map(start.watch, text)
    # A weekday such as "lun." would end an ASC header before the line that says hex or decimal.
    first = [re.sub(r"^date\s+\S+", "date day", line) for line in itertools.islice(text, 1)]
    lines = _Lines(itertools.chain(first, text))
    reader: Any = MESSAGE_READERS[kind]
    frames, bad, first_bad = 0, 0, ""
    while True:
        try:
            for frame in reader(lines, relative_timestamp=True):
                if not frames:
                    lines.end_header()
                frames += 1
                frame.timestamp += start.time
                yield frame
            break
        except (ValueError, LookupError, OverflowError, TypeError):
            lines.end_header()
            bad += 1
            first_bad = first_bad or f"line {lines.number}: {lines.last.strip()[:60]!r}"
            lines.again()
        if too_much_damage(bad, frames):
            raise BadInputError(f"{path}, {first_bad} is not a CAN frame, nor are many more")
    if bad and not frames:
        raise BadInputError(f"{path}, {first_bad} is not a CAN frame of a {kind} log")
    if bad:
        warn(f"{path}: skipped {bad} lines that are not CAN frames, first {first_bad}")


class _CheckedBlf(io.BufferedIOBase):
    """A BLF file without the blocks on which python-can would hang or run out of memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.header = b""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= _LARGEST_BLOCK:
            raise ValueError("a block has an impossible size")
        block = content = self._file.read(size)
        self.header = self.header or block
        if block[:2] == b"\x02\0" and block[16:17] == b"\x78":  # a container packed with zlib
            content = zlib.decompressobj().decompress(block[16:], _LARGEST_BLOCK)
        if len(content) == _LARGEST_BLOCK or _EMPTY_OBJECT.search(content):
            raise ValueError("a block has an impossible size")
        return block


def _binary_frames(path: Path, kind: str, warn: Warn, zone: dt.tzinfo) -> Iterator[can.Message]:
    reader: Any = MESSAGE_READERS[kind]
    frames = 0
    with open_log(path) as file:
        source = {".blf": _CheckedBlf(file), ".db": path}.get(kind, file)
        try:
            with reader(source) as log:
                if isinstance(source, _CheckedBlf):  # python-can takes UTC, or the computer's zone
                    *fields, second, millisecond = _BLF_START.unpack_from(source.header)
                    log.start_timestamp = _unix_time(zone, fields, second + millisecond / 1e3)
                for frame in log:
                    frames += 1
                    yield frame
        except Exception as error:  # each reader fails on damaged bytes in ways of its own
            cause = str(error) or "damaged data"
            if not frames:
                raise BadInputError(f"{path}: cannot be read as a {kind} log: {cause}") from None
            warn(f"{path}: cut or damaged after {frames} frames ({cause})")
