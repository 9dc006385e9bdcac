"""CAN frames to readings, by a DBC file and the `[can]` settings. No I/O but reading the DBC."""

import math
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, TypeAlias, cast

import can
import cantools.database
from cantools.database import errors
from cantools.database.can import Database, Message
from cantools.database.can import Signal as DbcSignal

from daas.advice.events import Event, Reading, Rejected, Signal
from daas.errors import BadInputError
from daas.formats.bus.checksums import CHECKSUMS
from daas.formats.bus.signals import NOT_AVAILABLE, QUANTITIES, USUAL_UNITS, Unit
from daas.formats.reading import Problems
from daas.formats.settings.can import CanSettings, Checksum
from daas.formats.text.files import read_text
from daas.formats.text.units import factor_of, unit_factor, unit_names

FrameId: TypeAlias = tuple[int, bool]  # the arbitration id, and whether it is extended

# The names that value tables give to a raw value that is no measurement.
_NO_VALUE = re.compile(
    r"(?<![a-z])(sna|n/?a|nan|init\w*|(not?|un)[ _-]?(avail|valid|defined|known|used|data|signal"
    r"|value)\w*|invalid|error|fault\w*|fail\w*|reserved)(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Field:
    """One of our signals, as the bus carries it."""

    signal: Signal
    source: DbcSignal
    factor: float  # SI per unit of the DBC
    lowest: float  # in the unit of the DBC
    highest: float
    unavailable: frozenset[int]  # raw values

    def read(self, raw: float, at: float) -> Reading | Rejected:
        if raw in self.unavailable or not math.isfinite(raw):
            return Rejected(at, self.signal, NOT_AVAILABLE)
        value = raw * self.source.scale + self.source.offset
        if not self.lowest <= value <= self.highest:
            return Rejected(at, self.signal, "its value is out of range")
        return Reading(at, self.signal, value * self.factor)


@dataclass
class Layout:
    """A message of the DBC, and what we use of it."""

    message: Message
    fields: list[Field] = field(default_factory=list)
    counter: DbcSignal | None = None
    checksum: tuple[int, Checksum] | None = None  # its byte, and its kind

    def signed(self, data: bytes) -> bytes:
        """The data with the checksum that its other bytes call for."""
        if self.checksum is None:
            return data
        index, kind = self.checksum
        before, after = data[:index], data[index + 1 :]
        return before + bytes([CHECKSUMS[kind](before + after)]) + after


class Decoder:
    """Checks each frame's length, checksum, counter and values."""

    def __init__(self, settings: CanSettings) -> None:
        self._layouts = read_layouts(settings)
        self.counts: dict[str, tuple[object, ...]] = {}
        self.ids = frozenset(self._layouts)

    def uses(self, frame: can.Message) -> bool:
        """Whether this is a data frame of a message that holds one of our signals."""
        if frame.is_error_frame or frame.is_remote_frame:
            return False
        return (frame.arbitration_id, frame.is_extended_id) in self.ids

    def decode(self, frame: can.Message, at: float) -> list[Event]:
        """A reading or a rejection for each of our signals in the frame."""
        if not self.uses(frame):
            return []
        layout = self._layouts[frame.arbitration_id, frame.is_extended_id]
        data = bytes(frame.data[: layout.message.length])
        if len(data) < layout.message.length:
            return _reject(layout.fields, at, "its frame is too short")
        if layout.signed(data) != data:
            return _reject(layout.fields, at, "its frame has a bad checksum")
        try:
            decoded = layout.message.decode_simple(data, decode_choices=False, scaling=False)
        except errors.DecodeError:  # a multiplexer value that the DBC does not list
            return []
        raw = cast(dict[str, float], decoded)
        present = [entry for entry in layout.fields if entry.source.name in raw]
        if layout.counter and layout.counter.name in raw:
            # The pages of a multiplexed message may share a count or each keep their own.
            # Either way, a live sender never repeats both page and count.
            count = (raw[layout.counter.name], *raw)
            previous, self.counts[layout.message.name] = (
                self.counts.get(layout.message.name),
                count,
            )
            if count == previous:
                return _reject(present, at, "its counter is stuck")
        return [entry.read(raw[entry.source.name], at) for entry in present]


def _reject(fields: list[Field], at: float, cause: str) -> list[Event]:
    return [Rejected(at, entry.signal, cause) for entry in fields]


def read_layouts(settings: CanSettings) -> dict[FrameId, Layout]:
    """The messages that hold our signals. Anything that the DBC cannot supply is bad input."""
    database = _read_database(settings)
    layouts: dict[FrameId, Layout] = {}
    problems = Problems()

    def find(name: str, key: str, *, add: bool = False) -> tuple[Layout, DbcSignal]:
        message, source = _find(database, name, f"{settings.dbc}: {key}")
        frame_id = (message.frame_id, message.is_extended_frame)
        if frame_id not in layouts and not add:
            raise BadInputError(
                f"{settings.dbc}: {key} names {name}, but no signal of {message.name} is used"
            )
        return layouts.setdefault(frame_id, Layout(message)), source

    for signal, name in settings.signals.items():
        with problems.gather():
            layout, source = find(name, f"can.signals.{signal}", add=True)
            layout.fields.append(_field(signal, source, _factor(settings, signal, source)))
    problems.refuse()
    for name in settings.counters:
        layout, layout.counter = find(name, "can.counters")
    for name, kind in settings.checksums.items():
        layout, source = find(name, "can.checksums")
        first_bit = 7 if source.byte_order == "big_endian" else 0
        if source.length != 8 or source.start % 8 != first_bit:
            raise BadInputError(f"{settings.dbc}: the checksum {name} must fill exactly one byte")
        layout.checksum = (source.start // 8, kind)
    return layouts


def signal_units(settings: CanSettings) -> dict[Signal, Unit]:
    """Every signal's unit: that of `[can.units]`, else that of the DBC, else the usual one."""
    mapped = {f.signal: f for layout in read_layouts(settings).values() for f in layout.fields}
    units = {}
    for signal, (quantity, *_) in QUANTITIES.items():
        if quantity is None:
            units[signal] = Unit("", 1.0)
        elif entry := mapped.get(signal):
            name = settings.units.get(signal, entry.source.unit) or "fraction"
            units[signal] = Unit(name.strip("[]"), entry.factor)
        else:
            name = settings.units.get(signal, USUAL_UNITS[quantity]).strip("[]")
            units[signal] = Unit(name, unit_factor(name, quantity, f"can.units.{signal}"))
    return units


def _read_database(settings: CanSettings) -> Database:
    try:
        text = read_text(settings.dbc)
    except BadInputError:  # names are ASCII, so a code page in doubt is no reason to refuse
        text = read_text(settings.dbc, "latin-1")
    try:
        # Not strict: a flaw in a message that we do not use is no reason to refuse the file.
        database = cantools.database.load_string(text.replace("\xa0", " "), "dbc", strict=False)
    except errors.UnsupportedDatabaseFormatError as error:
        cause = " ".join(str(error.e_dbc).split())[:160]
        raise BadInputError(f"{settings.dbc}: this is not a DBC file: {cause}") from None
    return cast(Database, database)


def _find(database: Database, name: str, place: str) -> tuple[Message, DbcSignal]:
    known = {f"{m.name}.{s.name}": (m, s) for m in database.messages for s in m.signals}
    if name not in known:
        lower = {key.lower(): key for key in known}
        near = get_close_matches(name.lower(), lower, n=1, cutoff=0.5)
        hint = f'did you mean "{lower[near[0]]}"?' if near else "write it as MESSAGE.Signal"
        raise BadInputError(f'{place} names "{name}", which is not in this DBC; {hint}')
    message, source = known[name]
    try:
        message.refresh(strict=True)
    except errors.Error as error:
        raise BadInputError(f"{place}: {error}") from None
    if source.scale == 0:
        raise BadInputError(f"{place} names {name}, whose scale is 0")
    return message, source


def _factor(settings: CanSettings, signal: Signal, source: DbcSignal) -> float:
    quantity = QUANTITIES[signal][0]
    unit = settings.units.get(signal, source.unit or "")
    from_0_to_1 = signal is Signal.STORAGE_SOC and (source.minimum, source.maximum) == (0, 1)
    if quantity is None or (from_0_to_1 and not unit):
        return 1.0
    if factor := factor_of(unit.strip("[]"), quantity):
        return factor
    found = f'the unit "{unit}", which is no unit of {quantity}' if unit else "no unit"
    raise BadInputError(
        f"{settings.dbc}: {settings.signals[signal]} has {found}; "
        f"set {signal} under [can.units] to one of {', '.join(unit_names(quantity))}"
    )


def _field(signal: Signal, source: DbcSignal, factor: float) -> Field:
    lowest, highest = (bound / factor for bound in QUANTITIES[signal][1:])
    least, most = source.minimum or 0, source.maximum or 0
    if least < most:  # [0|0] stands for no range
        lowest, highest = max(lowest, least), min(highest, most)
    rounding = 1e-6 if source.is_float else abs(source.scale) / 2
    names: dict[int, Any] = dict(source.choices or {})
    unavailable = frozenset(raw for raw, name in names.items() if _NO_VALUE.search(str(name)))
    return Field(signal, source, factor, lowest - rounding, highest + rounding, unavailable)
