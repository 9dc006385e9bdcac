"""CAN frames to readings, by a DBC file and the `[can]` settings. No I/O but reading the DBC."""

import math
import re
from collections.abc import Sequence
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
from daas.formats.bus import j1939
from daas.formats.bus.bits import Bits
from daas.formats.bus.checksums import CHECKSUMS
from daas.formats.bus.signals import NOT_AVAILABLE, QUANTITIES, USUAL_UNITS, Unit
from daas.formats.reading import Problems
from daas.formats.settings.can import CanSettings, Checksum
from daas.formats.text.files import read_text
from daas.formats.text.units import factor_of, unit_factor, unit_names

FrameId: TypeAlias = tuple[int, bool]  # the arbitration id, and whether it is extended

_SENDER_LOST = 1.5  # s without a value, after which another J1939 node's is taken
_SPEED_LOST = 0.35  # s: the same for the speed, before the advice is withdrawn for its age
_WHOLE_ID = 0x1FFFFFFF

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
    bits: Bits
    factor: float  # SI per unit of the DBC
    lowest: float  # in the unit of the DBC
    highest: float
    unavailable: frozenset[int]  # raw values
    last_valid: float  # so are all raw values above this

    @property
    def source(self) -> DbcSignal:
        return self.bits.signal

    def read(self, raw: float, at: float) -> Reading | Rejected:
        if raw in self.unavailable or raw > self.last_valid or not math.isfinite(raw):
            return Rejected(at, self.signal, NOT_AVAILABLE)
        value = raw * self.source.scale + self.source.offset
        if not self.lowest <= value <= self.highest:
            return Rejected(at, self.signal, "its value is out of range")
        return Reading(at, self.signal, value * self.factor)


@dataclass
class Layout:
    """A message of the DBC, and what we use of it."""

    message: Message
    j1939: bool
    code: int  # the bits of an id under `mask`
    mask: int
    multiplexers: list[Bits]
    fields: list[Field] = field(default_factory=list)
    counter: Bits | None = None
    checksum: tuple[int, Checksum] | None = None  # its byte, and its kind

    @property
    def frame_id(self) -> FrameId:
        """The id that it is expected under: the DBC's, with the source of the settings."""
        return self.message.frame_id & ~self.mask | self.code, self.message.is_extended_frame

    def describe(self) -> str:
        number = self.frame_id[0]
        if not self.j1939:
            return id_text(*self.frame_id)
        sender = f" from 0x{j1939.source(number):02X}" if j1939.source(self.mask) else ""
        return f"parameter group 0x{j1939.group(number):04X}{sender}"

    def signed(self, data: bytes) -> bytes:
        """The data with the checksum that its other bytes call for."""
        if self.checksum is None:
            return data
        index, kind = self.checksum
        before, after = data[:index], data[index + 1 :]
        return before + bytes([CHECKSUMS[kind](before + after)]) + after


class Decoder:
    """Checks each frame's length, checksum, counter and values.

    `counts` is all that one frame leaves for the next: the last counter of each message, and
    the J1939 node that each signal was last taken from.
    """

    def __init__(self, settings: CanSettings) -> None:
        layouts = read_layouts(settings)
        self.layouts, self.ids = list(layouts.values()), frozenset(layouts)
        self.counts: dict[str, tuple[Any, ...]] = {}
        self.met: set[Signal] = set()  # the signals that have been read or rejected
        self._by_mask: dict[int, dict[FrameId, Layout]] = {}
        for layout in sorted(self.layouts, key=lambda layout: -layout.mask.bit_count()):
            self._by_mask.setdefault(layout.mask, {})[layout.code, layout.frame_id[1]] = layout

    def layout_of(self, frame_id: FrameId) -> Layout | None:
        for mask, layouts in self._by_mask.items():
            if layout := layouts.get((frame_id[0] & mask, frame_id[1])):
                return layout
        return None

    def uses(self, frame: can.Message) -> bool:
        """Whether this is a data frame of a message that holds one of our signals."""
        return self._layout(frame) is not None

    def decode(self, frame: can.Message, at: float) -> list[Event]:
        """A reading or a rejection for each of our signals in the frame."""
        if not (layout := self._layout(frame)):
            return []
        data = bytes(frame.data[: layout.message.length])
        sender = j1939.source(frame.arbitration_id) if layout.j1939 else None
        events = self._read(layout, data, sender, at)
        self.met.update(event.signal for event in events)
        return [event for event in events if sender is None or self._follows(layout, sender, event)]

    def _layout(self, frame: can.Message) -> Layout | None:
        if frame.is_error_frame or frame.is_remote_frame:
            return None
        return self.layout_of((frame.arbitration_id, frame.is_extended_id))

    def _read(
        self, layout: Layout, data: bytes, sender: int | None, at: float
    ) -> Sequence[Reading | Rejected]:
        """A frame may end early, as a short page does, so long as it holds all that we use."""
        fields = [entry for entry in layout.fields if entry.bits.belongs_in(data)]
        counter = layout.counter if layout.counter and layout.counter.belongs_in(data) else None
        used = [entry.bits for entry in fields] + ([counter] if counter else [])
        lacks_checksum = layout.checksum and len(data) <= layout.checksum[0]
        if lacks_checksum or not all(bits.fits(data) for bits in used):
            return _reject(fields, at, "its frame is too short")
        if layout.signed(data) != data:  # its page cannot be trusted either
            return _reject(layout.fields, at, "its frame has a bad checksum")
        if counter:
            # The pages of a multiplexed message may share a count or each keep their own.
            # Either way, a live sender never repeats both page and count.
            page = (bits.read(data) for bits in layout.multiplexers if bits.belongs_in(data))
            count = (counter.read(data), *page)
            name = layout.message.name if sender is None else f"{layout.message.name}@{sender}"
            previous, self.counts[name] = self.counts.get(name), count
            if count == previous:
                return _reject(fields, at, "its counter is stuck")
        return [entry.read(entry.bits.read(data), at) for entry in fields]

    def _follows(self, layout: Layout, sender: int, event: Reading | Rejected) -> bool:
        """Several nodes may send one group, and their values must not be mixed. The DBC's own
        sender goes first; any other is kept to for as long as it gives values."""
        name = f"{layout.message.name}.{event.signal}"
        followed, last = self.counts.get(name, (sender, event.at))
        is_value = isinstance(event, Reading)
        preferred = is_value and sender == j1939.source(layout.frame_id[0])
        patience = _SPEED_LOST if event.signal is Signal.SPEED else _SENDER_LOST
        if sender != followed and not preferred and 0 <= event.at - last < patience:
            return False
        if is_value:
            self.counts[name] = (sender, event.at)
        return True


def id_text(number: int, extended: bool) -> str:
    return f"0x{number:08X}" if extended else f"0x{number:03X}"


def _reject(fields: list[Field], at: float, cause: str) -> list[Rejected]:
    return [Rejected(at, entry.signal, cause) for entry in fields]


def read_layouts(settings: CanSettings) -> dict[FrameId, Layout]:
    """The messages that hold our signals. Anything that the DBC cannot supply is bad input."""
    database = _read_database(settings)
    layouts: dict[FrameId, Layout] = {}
    problems = Problems()

    def find(name: str, key: str, *, add: bool = False) -> tuple[Layout, Bits]:
        message, source = _find(database, name, f"{settings.dbc}: {key}")
        layout = _layout(database, message, settings)
        if (known := layouts.get(layout.frame_id)) and known.message is not message:
            raise BadInputError(
                f"{settings.dbc}: {known.message.name} and {message.name} would both be "
                f"{layout.describe()}"
            )
        if layout.frame_id not in layouts and not add:
            raise BadInputError(
                f"{settings.dbc}: {key} names {name}, but no signal of {message.name} is used"
            )
        return layouts.setdefault(layout.frame_id, layout), Bits.of(message, source)

    for signal, name in settings.signals.items():
        with problems.gather():
            layout, bits = find(name, f"can.signals.{signal}", add=True)
            factor = _factor(settings, signal, bits.signal)
            layout.fields.append(_field(signal, bits, factor, layout.j1939))
    problems.refuse()
    _check_sources(settings, list(layouts.values()))
    for name in settings.counters:
        layout, layout.counter = find(name, "can.counters")
    for name, kind in settings.checksums.items():
        layout, bits = find(name, "can.checksums")
        source = bits.signal
        first_bit = 7 if source.byte_order == "big_endian" else 0
        if source.length != 8 or source.start % 8 != first_bit:
            raise BadInputError(f"{settings.dbc}: the checksum {name} must fill exactly one byte")
        layout.checksum = (source.start // 8, kind)
    return layouts


def _layout(database: Database, message: Message, settings: CanSettings) -> Layout:
    multiplexers = [Bits.of(message, signal) for signal in message.signals if signal.is_multiplexer]
    is_j1939 = _marked_j1939(database, message) if settings.j1939 is None else settings.j1939
    if not (is_j1939 and message.is_extended_frame):
        return Layout(message, False, message.frame_id, _WHOLE_ID, multiplexers)
    pinned = settings.source_address
    others = [other.frame_id for other in database.messages if other.is_extended_frame]
    code, mask = j1939.matching(
        message.frame_id, others, pinned.get(message.name) if isinstance(pinned, dict) else pinned
    )
    return Layout(message, True, code, mask, multiplexers)


def _marked_j1939(database: Database, message: Message) -> bool:
    """By its own frame format, or where the file gives none, by the file's protocol."""
    if not database.dbc or "VFrameFormat" in database.dbc.attribute_definitions:
        return message.protocol == "j1939"
    given = database.dbc.attributes.get("ProtocolType")
    defined = database.dbc.attribute_definitions.get("ProtocolType")
    return "J1939" in str(given.value if given else defined and defined.default_value).upper()


def _check_sources(settings: CanSettings, layouts: list[Layout]) -> None:
    pinned, names = settings.source_address, {x.message.name for x in layouts if x.j1939}
    if pinned is not None and not names:
        raise BadInputError(
            f"{settings.dbc}: can.source_address is set, but no mapped message is marked as J1939;"
            " if they are, set can.j1939 = true"
        )
    if isinstance(pinned, dict) and (unknown := sorted(pinned.keys() - names)):
        raise BadInputError(
            f"{settings.dbc}: can.source_address names {unknown[0]}, but the mapped J1939 messages"
            f" are {', '.join(sorted(names))}"
        )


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


def _field(signal: Signal, bits: Bits, factor: float, is_j1939: bool) -> Field:
    source = bits.signal
    lowest, highest = (bound / factor for bound in QUANTITIES[signal][1:])
    least, most = source.minimum or 0, source.maximum or 0
    if least < most:  # [0|0] stands for no range
        lowest, highest = max(lowest, least), min(highest, most)
    rounding = 1e-6 if source.is_float else abs(source.scale) / 2
    names: dict[int, Any] = dict(source.choices or {})
    unavailable = frozenset(raw for raw, name in names.items() if _NO_VALUE.search(str(name)))
    last_valid = math.inf
    if is_j1939 and source.length > 1 and not (source.is_signed or source.is_float):
        last_valid = j1939.last_valid(source.length)
        unavailable |= {(1 << source.length) - 1}
    lowest, highest = lowest - rounding, highest + rounding
    return Field(signal, bits, factor, lowest, highest, unavailable, last_valid)
