"""The train bus, through python-can. The service only ever listens to it."""

import contextlib
from collections import Counter
from typing import Any

import can

from daas.formats.bus.dbc import Decoder
from daas.formats.settings.can import CanSettings
from daas.onboard.clock import Clock
from daas.onboard.inputs.device import POLL
from daas.onboard.inputs.inbox import Frame, Raw
from daas.onboard.inputs.slcan import Slcan

_MOST_AT_ONCE = 256  # frames
_MOST_DISCARDED = 50_000


def bus_options(settings: CanSettings) -> dict[str, Any]:
    """What python-can is given besides the interface and the channel."""
    options: dict[str, Any] = {"bitrate": settings.bitrate} if settings.bitrate else {}
    if settings.interface == "slcan":
        options["sleep_after_open"] = 0
    return options | settings.options


class TrainBus:
    """An open bus, which passes on the frames that hold our signals."""

    def __init__(
        self, settings: CanSettings, decoder: Decoder, clock: Clock, counters: Counter[str]
    ) -> None:
        self._decoder, self._clock, self._counters = decoder, clock, counters
        options = bus_options(settings)
        self._bus: can.BusABC
        if settings.interface == "slcan":
            options = {"listen_only": True, "timeout": POLL} | options
            self._bus = Slcan(str(settings.channel), decoder.ids, **options)
            return
        if settings.interface == "socketcan":  # the kernel then keeps other traffic from us
            options["can_filters"] = [
                {"can_id": id_, "can_mask": 0x1FFFFFFF, "extended": extended}
                for id_, extended in decoder.ids
            ]
        self._bus = can.Bus(settings.channel, settings.interface, **options)

    def read(self) -> list[Raw]:
        frames: list[Raw] = []
        for count in range(_MOST_AT_ONCE):
            frame = self._bus.recv(0 if count else POLL)
            if frame is None:
                break
            if frame.is_error_frame:
                self._counters["can_errors"] += 1
            elif self._decoder.uses(frame):
                frames.append(Frame(self._clock.now(), frame))
        if isinstance(self._bus, Slcan):
            self._counters["can_errors"] += self._bus.garbled
            self._bus.garbled = 0
        return frames

    def discard(self) -> None:
        if isinstance(self._bus, Slcan):
            self._bus.flush()
            return
        for _ in range(_MOST_DISCARDED):
            if self._bus.recv(0) is None:
                return

    def close(self) -> None:
        with contextlib.suppress(can.CanError, OSError):  # it may be unplugged
            self._bus.shutdown()
