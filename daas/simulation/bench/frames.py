"""The train's side of the DBC: values to the CAN frames that the settings describe."""

from collections.abc import Mapping

import can
from cantools.database.can import Message
from cantools.database.can import Signal as DbcSignal

from daas.advice.events import Signal
from daas.formats.bus.dbc import Field, Layout, read_layouts
from daas.formats.settings.can import CanSettings


class Encoder:
    def __init__(self, settings: CanSettings) -> None:
        self._layouts = read_layouts(settings)
        self.ids = frozenset(self._layouts)
        pages = [page for layout in self._layouts.values() for page in _pages(layout)]
        # Speed goes last: its frame starts the service's cycle, which then has all the others.
        self._pages = sorted(pages, key=lambda page: Signal.SPEED in page.signals)
        self.fields = {field.signal: field for page in pages for field in page.fields}
        self._counts: dict[str, int] = {}

    def encode(
        self, values: Mapping[Signal, float], raw: Mapping[Signal, float] | None = None
    ) -> list[can.Message]:
        """The frames that carry these SI values. `raw` overrides some with the bus's own."""
        raws = {s: _raw(field, values[s]) for s, field in self.fields.items() if s in values}
        raws.update(raw or {})
        return [self._frame(page, raws) for page in self._pages if page.signals & raws.keys()]

    def has_checksum(self, frame: can.Message) -> bool:
        return self._layouts[frame.arbitration_id, frame.is_extended_id].checksum is not None

    def _frame(self, page: "_Page", raws: Mapping[Signal, float]) -> can.Message:
        layout, message = page.layout, page.layout.message
        signals = page.rest | {f.source.name: raws.get(f.signal, _absent(f)) for f in page.fields}
        if counter := layout.counter:
            count = self._counts[message.name] = self._counts.get(message.name, 0) + 1
            signals[counter.signal.name] = count % (raw_range(counter.signal)[1] + 1)
        return can.Message(
            arbitration_id=layout.frame_id[0],
            is_extended_id=message.is_extended_frame,
            is_fd=message.is_fd or message.length > 8,
            data=layout.signed(message.encode(signals, scaling=False, strict=False)),
        )


class _Page:
    """One kind of frame: a message with its multiplexers, if any, set one way."""

    def __init__(self, layout: Layout, selection: dict[str, int]) -> None:
        self.layout = layout
        signals = layout.message.signals
        self.rest: dict[str, float] = {s.name: 0 for s in signals}
        for signal in signals:  # a multiplexer that matters to nobody still needs a known page
            if signal.multiplexer_signal and signal.multiplexer_ids:
                self.rest[signal.multiplexer_signal] = signal.multiplexer_ids[0]
        self.rest.update(selection)
        self.fields = [
            field
            for field in layout.fields
            if _selection(layout.message, field.source).items() <= self.rest.items()
        ]
        self.signals = {field.signal for field in self.fields}


def _pages(layout: Layout) -> list[_Page]:
    """As few pages as carry all of the message's fields."""
    pages: list[_Page] = []
    selections = {field.signal: _selection(layout.message, field.source) for field in layout.fields}
    for signal in sorted(selections, key=lambda signal: -len(selections[signal])):
        if not any(signal in page.signals for page in pages):
            pages.append(_Page(layout, selections[signal]))
    return pages


def _selection(message: Message, signal: DbcSignal) -> dict[str, int]:
    """The multiplexer values under which a signal is sent."""
    if not (signal.multiplexer_signal and signal.multiplexer_ids):
        return {}
    above = _selection(message, message.get_signal_by_name(signal.multiplexer_signal))
    return above | {signal.multiplexer_signal: signal.multiplexer_ids[0]}


def raw_range(signal: DbcSignal) -> tuple[int, int]:
    span = 1 << signal.length
    return (-span // 2, span // 2 - 1) if signal.is_signed else (0, span - 1)


def _absent(field: Field) -> float:
    return max(field.unavailable, default=0)


def _raw(field: Field, value: float) -> float:
    """An odometer wraps; anything else stops at the end of its range, as a sensor does."""
    source = field.source

    def unscaled(value: float) -> float:
        return (value - source.offset) / source.scale

    raw = unscaled(value / field.factor)
    if source.is_float:
        return raw
    first, last = sorted((unscaled(field.lowest), unscaled(field.highest)))
    least, most = raw_range(source)
    least, most = round(max(first + 0.5, least)), round(min(last - 0.5, most, field.last_valid))
    if field.signal is Signal.ODOMETER:
        return least + (round(raw) - least) % (most - least + 1)
    return min(max(round(raw), least), most)
