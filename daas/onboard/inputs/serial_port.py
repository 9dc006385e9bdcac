"""A serial device that sends lines of text, through pyserial."""

import re
from collections import Counter

import serial

from daas.formats.settings.serial import Port
from daas.onboard.clock import Clock
from daas.onboard.inputs.device import POLL
from daas.onboard.inputs.inbox import Raw, SerialLine

_LONGEST_LINE = 256  # bytes; NMEA allows 82
_LINE_END = re.compile(rb"[\r\n\x03]+")


class SerialPort:
    def __init__(self, device: str, settings: Port, clock: Clock, counters: Counter[str]) -> None:
        self._device, self._clock, self._counters = device, clock, counters
        self._port = serial.serial_for_url(settings.port, settings.baudrate, timeout=POLL)
        self._rest = b""

    def read(self) -> list[Raw]:
        """Of a line that is too long, only the end is kept: a sentence may start there."""
        data = self._rest + self._port.read(max(self._port.in_waiting, 1))
        *lines, rest = _LINE_END.split(data)
        if len(rest) > 2 * _LONGEST_LINE:
            self._counters[f"{self._device}_garbled"] += 1
            rest = rest[-_LONGEST_LINE:]
        self._rest, now = rest, self._clock.now()
        return [SerialLine(now, self._device, line[-_LONGEST_LINE:]) for line in lines if line]

    def discard(self) -> None:
        self._port.reset_input_buffer()
        self._rest = b""

    def close(self) -> None:
        self._port.close()
