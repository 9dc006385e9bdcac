"""Which ids a bus or a log carries, to say why a mapped signal is not among its frames."""

from collections.abc import Iterable

from daas.advice.events import Signal
from daas.formats.bus import j1939
from daas.formats.bus.dbc import Decoder, FrameId, Layout, id_text

_MOST_IDS = 4096
_NAMED = 3


class Census:
    def __init__(self, decoder: Decoder) -> None:
        self.ids: set[FrameId] = set()
        self._decoder = decoder

    def note(self, frame_id: FrameId) -> None:
        if len(self.ids) < _MOST_IDS:
            self.ids.add(frame_id)

    def missing(self, signals: Iterable[Signal]) -> list[str]:
        """A remark for each message with some of these signals that the decoder has not met."""
        absent, remarks = set(signals) - self._decoder.met, []
        for layout in self._decoder.layouts:
            names = [field.signal for field in layout.fields if field.signal in absent]
            if names and (cause := self._cause(layout)):
                remarks.append(f"no frame has brought {', '.join(names)}: {cause}")
        return remarks

    def _cause(self, layout: Layout) -> str | None:
        """None if its frame has only just come, and is yet to be decoded."""
        name = f"{layout.message.name} ({layout.describe()})"
        if any(self._decoder.layout_of(frame_id) is layout for frame_id in self.ids):
            return f"{name} arrives, but never on that page" if layout.multiplexers else None
        others = [frame_id for frame_id in self.ids if not self._decoder.layout_of(frame_id)]
        if not others:
            return f"{name} does not arrive, nor does any id that is not mapped"
        nearest = sorted(others, key=lambda other: _distance(layout.frame_id, other))[:_NAMED]
        hint = ""
        if layout.frame_id[1] and not layout.j1939 and _same_group(layout.frame_id, nearest[0]):
            hint = "; if this is J1939, set can.j1939 = true"
        listed = ", ".join(id_text(*frame_id) for frame_id in nearest)
        return f"{name} does not arrive, and the nearest ids that do are {listed}{hint}"


def _same_group(one: FrameId, other: FrameId) -> bool:
    return one[1] and other[1] and j1939.group(one[0]) == j1939.group(other[0])


def _distance(wanted: FrameId, other: FrameId) -> tuple[object, ...]:
    """First the same number in the other format, then the same group, then close numbers."""
    apart = abs(wanted[0] - other[0])
    groups_apart = abs(j1939.group(wanted[0]) - j1939.group(other[0]))
    return apart != 0, wanted[1] != other[1], groups_apart if wanted[1] else 0, apart, other
