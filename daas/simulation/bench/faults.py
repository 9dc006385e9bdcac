"""What the rig can do wrong on its wires. docs/fit/faults.md says how the service takes each."""

import copy
import random
from collections.abc import Mapping
from enum import StrEnum

import can

from daas.advice.events import Signal
from daas.errors import CannotMeetError
from daas.simulation.bench.frames import Encoder, raw_range

SATURATED = 4000  # frames/s


class Fault(StrEnum):
    CAN_SILENCE = "can_silence"
    CAN_FROZEN = "can_frozen"
    CAN_BAD_CHECKSUM = "can_bad_checksum"
    CAN_SHORT_FRAMES = "can_short_frames"
    CAN_REMOTE_FRAMES = "can_remote_frames"
    CAN_ERROR_FRAMES = "can_error_frames"
    CAN_NOT_AVAILABLE = "can_not_available"
    CAN_OUT_OF_RANGE = "can_out_of_range"
    CAN_GARBLED = "can_garbled"
    CAN_SATURATED = "can_saturated"
    SERIAL_GARBAGE = "serial_garbage"
    SERIAL_BAD_CHECKSUM = "serial_bad_checksum"
    SERIAL_ENDLESS_LINE = "serial_endless_line"


class Saboteur:
    """Makes each tick's frames and bytes, spoilt by the fault that is set."""

    def __init__(self, encoder: Encoder) -> None:
        self.fault: Fault | None = None
        self._encoder = encoder
        self._last: list[can.Message] = []
        self._random = random.Random(0)
        spare = [id_ for id_ in range(0x600, 0x700) if (id_, False) not in encoder.ids]
        self._traffic = [
            can.Message(arbitration_id=id_, is_extended_id=False, data=self._random.randbytes(8))
            for id_ in spare
        ]

    def frames(self, values: Mapping[Signal, float]) -> list[can.Message]:
        match self.fault:
            case Fault.CAN_SILENCE:
                return []
            case Fault.CAN_FROZEN:
                return self._last
            case Fault.CAN_NOT_AVAILABLE | Fault.CAN_OUT_OF_RANGE:
                return self._encoder.encode(values, {Signal.SPEED: self._false_speed()})
        self._last = self._encoder.encode(values)
        return [spoilt for frame in self._last for spoilt in self._spoil(frame)]

    def other_traffic(self, seconds: float) -> list[can.Message]:
        count = round(SATURATED * seconds) if self.fault is Fault.CAN_SATURATED else 0
        return self._random.choices(self._traffic, k=count)

    def slcan_noise(self) -> bytes:
        """Bytes for between the frames. An slcan adapter reports an error frame as a bell."""
        if self.fault is Fault.CAN_ERROR_FRAMES:
            return b"\a" * 100
        if self.fault is Fault.CAN_GARBLED:
            speed = b"t%03X8" % (self._last[-1].arbitration_id & 0x7FF)
            return b"\r".join([self._random.randbytes(400), speed + b"12", speed + b"ZZ" * 8, b""])
        return b""

    def serial(self, lines: list[bytes]) -> bytes:
        match self.fault:
            case Fault.SERIAL_GARBAGE:
                return self._random.randbytes(200)
            case Fault.SERIAL_BAD_CHECKSUM:
                lines = [line.replace(b",", b",1", 2) for line in lines or [b"$PBAL,1*00"]]
            case Fault.SERIAL_ENDLESS_LINE:
                return b"$GPGGA," + b"9" * 1000
        return b"".join(line + b"\r\n" for line in lines)

    def _spoil(self, frame: can.Message) -> list[can.Message]:
        if self.fault is None:
            return [frame]
        spoilt = copy.deepcopy(frame)
        match self.fault:
            case Fault.CAN_BAD_CHECKSUM:
                spoilt.data[1 % spoilt.dlc] ^= 0x04
                return [spoilt] if self._encoder.has_checksum(frame) else [frame]
            case Fault.CAN_SHORT_FRAMES:
                spoilt.dlc //= 2
                del spoilt.data[spoilt.dlc :]
                return [spoilt]
            case Fault.CAN_REMOTE_FRAMES:
                spoilt.is_remote_frame, spoilt.data = True, bytearray()
                return [*[spoilt] * 10, frame]
            case Fault.CAN_ERROR_FRAMES:
                spoilt.is_error_frame, spoilt.data = True, bytearray(spoilt.dlc)
                return [*[spoilt] * 10, frame]
        return [frame]

    def _false_speed(self) -> int:
        field = self._encoder.fields[Signal.SPEED]
        if self.fault is Fault.CAN_OUT_OF_RANGE:
            return raw_range(field.source)[1] - 1
        if not field.unavailable:
            raise CannotMeetError(f'the DBC gives {field.source.name} no value "not available"')
        return max(field.unavailable)
