"""The train bus, through python-can. The service only ever listens to it."""

import contextlib
import math
from collections import Counter

import can

from daas.formats.bus.census import Census
from daas.formats.bus.dbc import Decoder, FrameId
from daas.formats.settings.can import CanSettings
from daas.onboard.clock import Clock
from daas.onboard.inputs import netlink
from daas.onboard.inputs.adapters import bus_options, interface_caution, silence
from daas.onboard.inputs.device import POLL, PortError
from daas.onboard.inputs.inbox import Frame, Raw
from daas.onboard.inputs.slcan import Slcan

_MOST_AT_ONCE = 256  # frames
_MOST_DISCARDED = 50_000
_INSPECT_EVERY = 1.0  # s
_PATIENCE = 3.0  # s for the first frame, and from then on for each mapped signal


class TrainBus:
    """An open bus, which passes on the frames that hold our signals, and watches for faults."""

    def __init__(
        self, settings: CanSettings, decoder: Decoder, clock: Clock, counters: Counter[str]
    ) -> None:
        self.problem: str | None = None
        self._settings, self._decoder = settings, decoder
        self._clock, self._counters = clock, counters
        self._census, self._filtered = Census(decoder), False
        self._bus: can.BusABC
        options = bus_options(settings)
        if settings.interface == "slcan":
            self._bus = Slcan(str(settings.channel), self._wanted, **{"timeout": POLL} | options)
        else:
            self._inspect_interface()
            try:
                self._bus = can.Bus(settings.channel, settings.interface, **options)
            except (
                ValueError,
                can.CanInterfaceNotImplementedError,
            ) as error:  # no wire mends these
                raise PortError(f"the driver says: {error}") from error
        self._opened = self._inspection = clock.now()
        self._first_frame, self._errors_before = math.inf, counters["can_errors"]

    def read(self) -> list[Raw]:
        frames: list[Raw] = []
        try:
            for count in range(_MOST_AT_ONCE):
                frame = self._bus.recv(0 if count else POLL)
                if frame is None:
                    break
                if frame.is_error_frame:
                    self._counters["can_errors"] += 1
                    continue
                self._census.note((frame.arbitration_id, frame.is_extended_id))
                if self._decoder.uses(frame):
                    frames.append(Frame(self._clock.now(), frame))
        except can.CanError:
            self._inspect_interface()  # which may know why
            raise
        if isinstance(self._bus, Slcan):
            self._counters["can_errors"] += self._bus.garbled
            self._bus.garbled = 0
        ends_silence = self._census.ids and self._first_frame == math.inf
        if (now := self._clock.now()) >= self._inspection or ends_silence:
            self._inspection = now + _INSPECT_EVERY
            faults = [*self._inspect_traffic(now), *self._inspect_interface()]
            self.problem = "; ".join(faults) or None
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

    def _wanted(self, frame_id: FrameId) -> bool:
        self._census.note(frame_id)
        return self._decoder.layout_of(frame_id) is not None

    def _inspect_traffic(self, now: float) -> list[str]:
        settings = self._settings
        if not self._census.ids:
            cause = silence(settings, self._counters["can_errors"] > self._errors_before)
            overdue = now > self._opened + _PATIENCE
            return [f"no frame has come on {settings.channel}: {cause}"] if overdue else []
        self._first_frame = min(self._first_frame, now)
        if now < self._first_frame + _PATIENCE:
            return []
        if settings.interface == "socketcan" and not self._filtered:
            self._filtered = True  # we know what else there is, so the kernel may keep it from us
            self._bus.set_filters(
                [
                    {"can_id": layout.code, "can_mask": layout.mask, "extended": layout.frame_id[1]}
                    for layout in self._decoder.layouts
                ]
            )
        return self._census.missing(settings.expected)

    def _inspect_interface(self) -> list[str]:
        """A SocketCAN interface is root's to set, and opens even while it is down."""
        settings, name = self._settings, str(self._settings.channel)
        if settings.interface != "socketcan" or not name:
            return []
        state = netlink.interface_state(name)
        if state and not state.up:
            raise PortError("the interface is down")
        faults = [interface_caution(settings, state)]
        if state and settings.fd and not (state.fd or state.virtual):
            faults.append(f"{name} is not set up for CAN FD")
        return list(filter(None, faults))
