"""Where a signal of a DBC lies in a frame.

cantools decodes whole messages, and refuses one whose page it does not list or that ends early.
Here each signal is read alone.
"""

import struct
from dataclasses import dataclass
from typing import Literal, Self

from cantools.database.can import Message, Signal

_FLOATS = {16: ">e", 32: ">f", 64: ">d"}


@dataclass(frozen=True)
class Bits:
    signal: Signal
    first: int  # byte
    end: int  # the byte after its last
    shift: int
    order: Literal["big", "little"]
    page: tuple[tuple["Bits", frozenset[int]], ...]  # each multiplexer above it, outermost first

    @classmethod
    def of(cls, message: Message, signal: Signal) -> Self:
        page: tuple[tuple[Bits, frozenset[int]], ...] = ()
        if signal.multiplexer_signal and signal.multiplexer_ids:
            above = cls.of(message, message.get_signal_by_name(signal.multiplexer_signal))
            page = (*above.page, (above, frozenset(signal.multiplexer_ids)))
        first, bit = divmod(signal.start, 8)
        if signal.byte_order == "little_endian":  # it starts at its lowest bit
            return cls(signal, first, first + (bit + signal.length + 7) // 8, bit, "little", page)
        span = 7 - bit + signal.length
        return cls(signal, first, first + (span + 7) // 8, -span % 8, "big", page)

    def belongs_in(self, data: bytes) -> bool:
        """False if the frame is of another page. One that is cut before its page might be ours."""
        return all(len(data) < above.end or above.read(data) in ids for above, ids in self.page)

    def fits(self, data: bytes) -> bool:
        return len(data) >= self.end and all(len(data) >= above.end for above, _ in self.page)

    def read(self, data: bytes) -> float:
        """The raw value."""
        length = self.signal.length
        raw = int.from_bytes(data[self.first : self.end], self.order) >> self.shift
        raw &= (1 << length) - 1
        if self.signal.is_float:
            return float(struct.unpack(_FLOATS[length], raw.to_bytes(length // 8))[0])
        return raw - (1 << length) if self.signal.is_signed and raw >> length - 1 else raw
