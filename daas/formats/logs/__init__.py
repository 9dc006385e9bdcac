"""Logs of every kind, found in files and folders and read as one kind of stream."""

import contextlib
import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import can

from daas.advice.events import Command, Event, GnssFix, Reading, Rejected, Signal
from daas.errors import BadInputError
from daas.formats.bus.dbc import Decoder, FrameId
from daas.formats.bus.sentences import GarbledError, SentenceParser
from daas.formats.logs.can_logs import CAN_LOG_SUFFIXES, read_frames
from daas.formats.logs.fix_readings import FixReadings
from daas.formats.logs.gpx import read_gpx
from daas.formats.logs.nmea import is_nmea, read_nmea
from daas.formats.logs.samples import Gnss, Sample, fix_values
from daas.formats.logs.speed_traces import TRACE_SUFFIXES, read_trace
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup
from daas.formats.sheets.times import time_zone
from daas.formats.storage.recording import (
    CommandText,
    Cycle,
    Frame,
    Header,
    Journey,
    Output,
    SerialLine,
    Start,
    read_entries,
    read_header,
)
from daas.formats.text.streams import DAMAGED_GZIP, Warn, kind_of, open_log
from daas.model.line import Line

# A `Start` also stands wherever the wall clock of another tool's log is set.
Item: TypeAlias = Event | Start | Journey | Cycle | Output

_FIX_READERS = {".gpx": read_gpx, ".nmea": read_nmea, ".nma": read_nmea}
_SUFFIXES = CAN_LOG_SUFFIXES | TRACE_SUFFIXES | {".mcap", *_FIX_READERS}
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
        """It holds values by time, and not frames."""
        return _trace_kind(self.paths[0]) is not None


def _trace_kind(path: Path) -> str | None:
    """python-can writes CAN frames to CSV files too, and NMEA goes by many names."""
    kind = kind_of(path)
    if kind in (".log", ".txt") and is_nmea(path):
        return ".nmea"
    if kind in TRACE_SUFFIXES:
        with contextlib.suppress(*DAMAGED_GZIP), open_log(path) as file:
            return None if b"timestamp,arbitration_id" in file.read(30) else kind
    return kind if kind in TRACE_SUFFIXES or kind in _FIX_READERS else None


def find_logs(given: Sequence[Path], setup: Setup) -> list[Log]:
    """The logs among these files, and in these folders at any depth. Each comes once."""
    settings = setup.settings
    not_logs = {path.resolve() for path in (settings.line, settings.timetable) if path}
    files = {file.resolve(): file for path in given for file in log_files(path, not_logs)}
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


def log_files(path: Path, not_logs: set[Path]) -> list[Path]:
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


def read_log(
    log: Log, setup: Setup, options: ReadContext, warn: Warn, as_received: bool = False
) -> Iterator[Item]:
    """The log as the advisor's events. Among readings, `at` never falls by more than a jitter.

    A recording of GNSS alone has its fixes turned into readings, unless it is wanted `as_received`.
    """
    path = log.paths[0]
    if kind_of(path) == ".mcap":
        items = _recorded(log, setup, warn)
        if as_received or not setup.settings.serial.gnss_alone:
            return items
        return _with_hindsight(items, FixReadings(path, setup.line), warn)
    if kind_of(path) not in _SUFFIXES:
        with open_log(path):
            raise BadInputError(f"{path}: the name of a log ends in {', '.join(sorted(_SUFFIXES))}")
    zone = time_zone(options.options.time_zone or setup.timetable.time_zone, "time_zone")
    if log.is_trace:
        return _placed(read_samples(path, options, zone, warn), path, setup.line, warn)
    return _framed(path, setup, zone, warn)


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
            elif isinstance(entry, Output | Cycle | Journey):
                yield entry
            elif isinstance(entry, SerialLine):
                with contextlib.suppress(GarbledError):
                    yield from parser.parse(entry.device, _bytes_of(entry.line), entry.at)
            elif isinstance(entry, CommandText):
                yield Command(entry.at, _bytes_of(entry.payload), entry.retained)
            elif isinstance(entry, Start):
                decoder.counts, parser.has_gga = dict(entry.counts), entry.has_gga
                yield entry
    if not setup.settings.serial.gnss_alone:
        census.require_speed()


def _with_hindsight(items: Iterable[Item], fixes: FixReadings, warn: Warn) -> Iterator[Item]:
    for item in items:
        if isinstance(item, GnssFix):
            yield from fixes.add((item.at, fix_values(item.latitude, item.longitude)))
        elif isinstance(item, Reading):
            yield from fixes.add((item.at, [(item.signal, item.value)]))
        else:
            yield item
    yield from fixes.flush()
    fixes.remark(warn)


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


def read_samples(
    path: Path, reading: ReadContext, zone: dt.tzinfo, warn: Warn
) -> Iterator[Start | Sample]:
    """A trace, a GPX track or an NMEA log, in seconds from its start that never fall."""
    clock, kind = _Clock(path), _trace_kind(path)
    if kind is None:
        with open_log(path):
            known = ", ".join(sorted(TRACE_SUFFIXES | _FIX_READERS.keys()))
            raise BadInputError(f"{path}: is not a GPX, NMEA or table log ({known})")
    reader = _FIX_READERS.get(kind)
    samples = reader(path, reading, warn) if reader else read_trace(path, reading, zone, warn)
    for time, values in samples:
        if start := clock.read(time):
            yield start
        yield clock.at, values
    clock.remark(warn)


def _placed(
    samples: Iterable[Start | Sample], path: Path, line: Line, warn: Warn
) -> Iterator[Item]:
    """Fixes are used from the first on, unless the log has a speed and a chainage of its own."""
    fixes: FixReadings | None = None
    seen: set[Signal | Gnss] = set()
    for sample in samples:
        if isinstance(sample, Start):
            yield from fixes.flush() if fixes else ()
            yield sample
            continue
        at, values = sample
        if fixes is None:
            seen.update(key for key, _ in values)
            if Gnss.LATITUDE in seen and not {Signal.SPEED, Signal.POSITION} <= seen:
                fixes = FixReadings(path, line)
        if fixes:
            yield from fixes.add(sample)
        else:
            yield from (Reading(at, key, v) for key, v in values if isinstance(key, Signal))
    if fixes:
        yield from fixes.flush()
        fixes.remark(warn)
    elif Signal.SPEED not in seen:
        raise BadInputError(f"{path}: has neither a speed nor a fix")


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
