"""Recordings: MCAP files of all that the advisor was told and all that it said.

Every message is JSON, and they stand in the order of the service's loop. The names here are the
stored format, which docs/analyse/recording.md describes.
"""

import contextlib
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias

import msgspec
import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import MCAP0_MAGIC, Writer

from daas.advice.messages import Message
from daas.errors import BadInputError
from daas.formats.storage.schemas import schema_of
from daas.formats.text.streams import Warn, open_log
from daas.planning.haul import Haul

VERSION = 1
_LARGEST_RECORD = 16 * 2**20  # ours hold half a second
_Seconds = Annotated[float, msgspec.Meta(ge=-1e11, le=1e11)]


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """The metadata record `daas`, which comes first."""

    format: int = VERSION
    run: str  # shared by the files of one start of the service
    part: int  # from 1
    vehicle: str
    release: str  # of daas
    settings: str  # this and the rest are SHA-256 digests of files
    line: str
    train: str
    timetable: str
    dbc: str
    shadow: bool = False  # its advice was not shown


class Input(msgspec.Struct, frozen=True):
    topic: ClassVar[str]
    at: _Seconds  # on the service's clock that never jumps


class Start(Input, frozen=True):
    """Opens each file, so that it can be replayed without those before it."""

    topic: ClassVar[str] = "input/start"
    wall: _Seconds
    memory: dict[str, Any] = {}  # the advisor's, as it keeps it over a restart
    advisor: bytes = b""  # its whole state, which only the release that wrote it can rely on
    counts: dict[str, tuple[Any, ...]] = {}  # the last counter of each CAN message
    has_gga: bool = False
    journey: bytes = b""  # the one from traffic control that is in force; see `Journey`


class Frame(Input, frozen=True):
    topic: ClassVar[str] = "input/can"
    id: int
    extended: bool
    data: Annotated[str, msgspec.Meta(pattern="^([0-9a-f]{2})*$")]


class SerialLine(Input, frozen=True):
    topic: ClassVar[str] = "input/serial"
    device: str
    line: str  # a character for each byte (Latin-1)


class CommandText(Input, frozen=True):
    topic: ClassVar[str] = "input/command"
    payload: str  # a character for each byte
    retained: bool


class Journey(Input, frozen=True):
    """A version from traffic control takes effect."""

    topic: ClassVar[str] = "input/journey"
    bundle: bytes  # packed; empty where the last one has lapsed


class Cycle(Input, frozen=True):
    topic: ClassVar[str] = "input/cycle"
    wall: _Seconds
    unready: tuple[str, ...] = ()  # the tables that were asked for in vain; see `table_name`


def table_name(haul: Haul) -> str:
    """Tells apart the tables that one advisor asks for."""
    problem = zlib.crc32(repr((haul.restrictions, haul.train)).encode())
    return f"{haul.start:.0f}..{haul.end:.0f}/{problem:08x}"


class Output(NamedTuple):
    """A published message, as it went over MQTT."""

    topic: str
    payload: bytes


Entry: TypeAlias = Input | Output
_DECODERS = {kind.topic: msgspec.json.Decoder(kind) for kind in Input.__subclasses__()}


def _ending() -> bytes:
    """What makes the records so far a whole MCAP file, without an index."""
    builder = RecordBuilder()
    records.DataEnd(0).write(builder)
    records.Footer(0, 0, 0).write(builder)
    return bytes(builder.end() + MCAP0_MAGIC)


class _Pending(io.BytesIO):
    """The end of a file that has yet to go to disk."""

    written = 0

    def tell(self) -> int:
        return self.written + super().tell()


class RecordingFile:
    """A recording being written. It is a whole MCAP file after every `sync`."""

    def __init__(self, path: Path, header: Header) -> None:
        self._path, self._file = path, path.open("xb", buffering=0)
        self._pending = _Pending()
        self._writer = Writer(self._pending)
        self._channels: dict[type, int] = {}
        self._offset = 0.0  # from the service's clock to Unix time
        self._stamp = 0
        self._writer.start()
        fields = msgspec.structs.asdict(header)
        self._writer.add_metadata("daas", {key: str(value) for key, value in fields.items()})

    @property
    def size(self) -> int:
        return self._pending.tell()

    def add(self, entry: Input | Message) -> None:
        """Tools sort by the time stamp, so it never falls, whatever the wall clock does."""
        if isinstance(entry, Start):
            self._offset = entry.wall - entry.at
        if isinstance(entry, Input):
            self._stamp = max(self._stamp, round((entry.at + self._offset) * 1e9))
        channel = self._channels.get(type(entry)) or self._register(type(entry))
        self._writer.add_message(channel, self._stamp, msgspec.json.encode(entry), self._stamp)

    def _register(self, kind: type[Input] | type[Message]) -> int:
        schema = msgspec.json.encode(schema_of(kind))
        described = self._writer.register_schema(f"daas.{kind.__name__}", "jsonschema", schema)
        self._channels[kind] = self._writer.register_channel(kind.topic, "json", described)
        return self._channels[kind]

    def sync(self) -> None:
        self._writer.flush()
        self._save(_ending())

    def finish(self) -> None:
        """Add the index."""
        self._writer.finish()
        self._save(b"")
        self._file.close()

    def abandon(self) -> None:
        """After a failed write: go back to what was last saved, if anything was."""
        with contextlib.suppress(OSError), self._file:
            if not self._pending.written:
                self._path.unlink()
                return
            self._file.truncate(self._pending.written)
            self._write(_ending())

    def _save(self, ending: bytes) -> None:
        fresh = self._pending.getvalue()
        self._write(fresh + ending)
        os.fsync(self._file.fileno())
        self._pending.written += len(fresh)
        self._pending.seek(0)
        self._pending.truncate()

    def _write(self, data: bytes) -> None:
        self._file.seek(self._pending.written)
        while data:
            data = data[self._file.write(data) :]


def read_header(path: Path) -> Header:
    with contextlib.closing(_records(path, lambda _: None)) as stream:  # type: ignore[type-var]
        for record in stream:
            if isinstance(record, records.Metadata) and record.name == "daas":
                return _checked(record.metadata, path)
    raise BadInputError(f"{path}: is not a recording of daas, or was cut before its first second")


def _checked(fields: dict[str, str], path: Path) -> Header:
    if fields.get("format") != str(VERSION):
        raise BadInputError(
            f"{path}: has format {fields.get('format', '')[:20]!r}, and this release of daas "
            f"reads up to {VERSION}"
        )
    try:
        return msgspec.convert(fields, Header, strict=False)
    except msgspec.ValidationError as error:
        raise BadInputError(f"{path}: its header is damaged: {error}") from None


def read_entries(path: Path, warn: Warn) -> Iterator[Entry]:
    """Every entry in order, as far as the file is whole."""
    topics: dict[int, str] = {}
    unreadable = 0
    for record in _records(path, warn):
        if isinstance(record, records.Message):
            topic = topics.get(record.channel_id, "input/unknown")
            if not topic.startswith("input/"):
                yield Output(topic, record.data)
                continue
            try:
                yield _DECODERS[topic].decode(record.data)
            except (KeyError, ValueError, RecursionError):
                unreadable += 1
        elif isinstance(record, records.Channel):
            topics[record.id] = record.topic
    if unreadable:
        warn(f"{path}: skipped {unreadable} entries that cannot be read")


def _records(path: Path, warn: Warn) -> Iterator[records.McapRecord]:
    with open_log(path) as file:
        stream = StreamReader(file, emit_chunks=True, record_size_limit=_LARGEST_RECORD).records
        while True:
            try:
                record = next(stream, None)
            except Exception:  # damaged bytes fail in many ways
                warn(f"{path}: ends early, as after a power cut; it was read up to there")
                return
            if record is None:
                return
            yield from _unpacked(record, path, warn)


def _unpacked(record: records.McapRecord, path: Path, warn: Warn) -> list[records.McapRecord]:
    if not isinstance(record, records.Chunk):
        return [record]
    with contextlib.suppress(Exception):
        stated = zstandard.frame_content_size(record.data) if record.compression == "zstd" else 0
        if max(stated, record.uncompressed_size) <= _LARGEST_RECORD:
            return breakup_chunk(record, validate_crc=True)
    warn(f"{path}: skipped a damaged block")
    return []
