"""Logs of every kind, found in files and folders and read as one kind of stream."""

import contextlib
import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import can

from daas.advice.events import Command, Event, Reading, Rejected, Signal
from daas.errors import BadInputError
from daas.formats.bus.dbc import Decoder, FrameId
from daas.formats.bus.sentences import GarbledError, SentenceParser
from daas.formats.logs.can_logs import CAN_LOG_SUFFIXES, read_frames
from daas.formats.logs.speed_traces import TRACE_SUFFIXES, read_trace
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup
from daas.formats.sheets.times import time_zone
from daas.formats.storage.recording import (
    CommandText,
    Cycle,
    Frame,
    Header,
    Output,
    SerialLine,
    Start,
    read_entries,
    read_header,
)
from daas.formats.text.streams import DAMAGED_GZIP, Warn, kind_of, open_log

# A `Start` also stands wherever the wall clock of another tool's log is set.
Item: TypeAlias = Event | Start | Cycle | Output

_SUFFIXES = CAN_LOG_SUFFIXES | TRACE_SUFFIXES | {".mcap"}
_JITTER = 1.0  # s by which the times of a log may be out of order
_MOST_IDS = 10_000


@dataclass(frozen=True)
class Log:
    """A file, or the rotated files of one recorded run."""

    name: str
    paths: tuple[Path, ...]  # absolute, for workers that stand elsewhere
    vehicle: str
    header: Header | None = None  # of a recording

    @property
    def is_trace(self) -> bool:
        """python-can writes CAN frames to CSV files too."""
        if kind_of(self.paths[0]) not in TRACE_SUFFIXES:
            return False
        with contextlib.suppress(*DAMAGED_GZIP), open_log(self.paths[0]) as file:
            return b"timestamp,arbitration_id" not in file.read(30)
        return True


def find_logs(given: Sequence[Path], setup: Setup) -> list[Log]:
    """The logs among these files, and in these folders at any depth. Each comes once."""
    settings = setup.settings
    not_logs = {path.resolve() for path in (settings.line, settings.timetable) if path}
    files = {file.resolve(): file for path in given for file in _files(path, not_logs)}
    logs: dict[object, Log] = {}
    runs: dict[str, dict[int, Path]] = defaultdict(dict)
    for path, file in files.items():
        header = None
        if kind_of(file) == ".mcap":
            with contextlib.suppress(BadInputError):  # it is reported when the log is read
                header = read_header(file)
        if header is None:
            logs[path] = Log(_shown(file), (file.absolute(),), _shown(path.parent.name))
            continue
        parts = runs[header.run]
        parts.setdefault(header.part, file)
        ordered = tuple(parts[part].absolute() for part in sorted(parts))
        logs[header.run] = Log(_shown(parts[min(parts)]), ordered, _shown(header.vehicle), header)
    return list(logs.values())


def _files(path: Path, not_logs: set[Path]) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if kind_of(file) in _SUFFIXES
        and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        and file.is_file()
        and file.resolve() not in not_logs
    ]
    if not files:
        raise BadInputError(f"{path}: holds no logs ({', '.join(sorted(_SUFFIXES))})")
    return files


def _shown(name: object) -> str:
    """A name can hold bytes that are not text, and characters that steer a terminal."""
    return "".join(c if c.isprintable() else "?" for c in str(name))


def read_log(log: Log, setup: Setup, options: ReadContext, warn: Warn) -> Iterator[Item]:
    """The log as the advisor's events. `at` never falls by more than a jitter."""
    path = log.paths[0]
    if kind_of(path) == ".mcap":
        return _recorded(log, setup, warn)
    if kind_of(path) not in _SUFFIXES:
        with open_log(path):
            raise BadInputError(f"{path}: the name of a log ends in {', '.join(sorted(_SUFFIXES))}")
    zone = time_zone(options.options.time_zone or setup.timetable.time_zone, "time_zone")
    return _traced(path, options, zone, warn) if log.is_trace else _framed(path, setup, zone, warn)


def _recorded(log: Log, setup: Setup, warn: Warn) -> Iterator[Item]:
    decoder, parser = Decoder(setup.settings.can), SentenceParser(setup.settings.serial)
    census = _Census(log.paths[0], setup)
    for path in log.paths:
        read_header(path)
        for entry in read_entries(path, warn):
            if isinstance(entry, Frame):
                frame = can.Message(
                    entry.at, entry.id, entry.extended, data=bytes.fromhex(entry.data)
                )
                events = decoder.decode(frame, entry.at)
                if not census.has_speed:
                    census.count((entry.id, entry.extended), events)
                yield from events
            elif isinstance(entry, Output | Cycle):
                yield entry
            elif isinstance(entry, SerialLine):
                with contextlib.suppress(GarbledError):
                    yield from parser.parse(entry.device, _bytes_of(entry.line), entry.at)
            elif isinstance(entry, CommandText):
                yield Command(entry.at, _bytes_of(entry.payload), entry.retained)
            elif isinstance(entry, Start):
                decoder.counts, parser.has_gga = dict(entry.counts), entry.has_gga
                yield entry
    census.require_speed()


def _bytes_of(text: str) -> bytes:
    return text.encode("latin-1", "replace")


def _framed(path: Path, setup: Setup, zone: dt.tzinfo, warn: Warn) -> Iterator[Item]:
    decoder, census, clock = Decoder(setup.settings.can), _Census(path, setup), _Clock(path)
    for frame in read_frames(path, warn, zone):
        events = []
        if decoder.uses(frame) and abs(frame.timestamp) < 1e11:
            if start := clock.read(frame.timestamp):
                yield start
            events = decoder.decode(frame, clock.at)
        if not (census.has_speed or frame.is_error_frame):
            census.count((frame.arbitration_id, frame.is_extended_id), events)
        yield from events
    census.require_speed()
    clock.remark(warn)


def _traced(path: Path, options: ReadContext, zone: dt.tzinfo, warn: Warn) -> Iterator[Item]:
    clock = _Clock(path)
    for time, values in read_trace(path, options, zone, warn):
        if start := clock.read(time):
            yield start
        for signal, value in values:
            yield Reading(clock.at, signal, value)
    clock.remark(warn)


class _Clock:
    """Turns a log's own times, from any epoch, into seconds from its start that never fall."""

    def __init__(self, path: Path) -> None:
        self.at = 0.0
        self._path = path
        self._offset: float | None = None
        self._readings = self._early = self._resets = 0

    def read(self, time: float) -> Start | None:
        """Gives a `Start` at first, and where the log's clock was put back."""
        self._readings += 1
        if self._offset is not None and (at := time - self._offset) > self.at - _JITTER:
            self._early += at < self.at - 0.01
            self.at = max(self.at, at)
            return None
        if self._offset is not None:
            self._resets += 1
            self.at += 0.1
        if self._resets > 10 + self.at / 30:
            raise BadInputError(f"{self._path}: its times keep falling; they must rise")
        self._offset = time - self.at
        return Start(self.at, time)

    def remark(self, warn: Warn) -> None:
        if self._resets:
            warn(f"{self._path}: its clock was put back {self._resets} times; the parts are joined")
        if self._early > self._readings / 2:
            warn(f"{self._path}: most of its times are out of order")


class _Census:
    """Counts the frames of a log until one gives a speed, to say what it holds if none does."""

    def __init__(self, path: Path, setup: Setup) -> None:
        self.has_speed = False
        self._path, self._can = path, setup.settings.can
        self._ids: Counter[FrameId] = Counter()
        self._cause = ""

    def count(self, frame_id: FrameId, events: Sequence[Event]) -> None:
        if frame_id in self._ids or len(self._ids) < _MOST_IDS:
            self._ids[frame_id] += 1
        for event in events:
            if isinstance(event, Reading | Rejected) and event.signal is Signal.SPEED:
                self.has_speed |= isinstance(event, Reading)
                self._cause = event.cause if isinstance(event, Rejected) else ""

    def require_speed(self) -> None:
        if self.has_speed:
            return
        speed = self._can.signals[Signal.SPEED]
        if self._cause:
            raise BadInputError(f"{self._path}: every {speed} is rejected: {self._cause}")
        held = [f"{_id_text(*frame_id)} ({count})" for frame_id, count in self._ids.most_common(40)]
        more = f" and {len(self._ids) - len(held)} more" if len(self._ids) > len(held) else ""
        wanted = ", ".join(_id_text(*frame_id) for frame_id in sorted(Decoder(self._can).ids))
        holds = f"It holds the ids (frames) {', '.join(held)}{more}" if held else "It has no data"
        raise BadInputError(
            f"{self._path}: has no frame with {speed}. {holds}; the settings use {wanted}"
        )


def _id_text(number: int, extended: bool) -> str:
    return f"0x{number:08X}" if extended else f"0x{number:03X}"
