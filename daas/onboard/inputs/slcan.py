"""python-can's slcan driver, made fit for a busy and noisy line.

As shipped it reads byte by byte, which takes a whole core at 4,600 frames/s. It also keeps a
line that never ends, and after one byte that is not UTF-8 it never reads a frame again.
"""

import re
from collections import deque
from collections.abc import Callable
from typing import Any

from can.interfaces.slcan import slcanBus
from can.util import CAN_FD_DLC

from daas.formats.bus.dbc import FrameId

_LONGEST_LINE = 160
_FRAME = re.compile(rb"(?:[tdb][0-9A-F]{3}|[TDBx][0-9A-F]{8})([0-9A-F])([0-9A-F]*)", re.ASCII)
_HARMLESS = re.compile(rb"|[zZCOL]|[SY]\d|r[0-9A-F]{4,8}|R[0-9A-F]{9,13}")  # replies, remote frames


class Slcan(slcanBus):
    """Gives only sound data frames whose ids are `wanted`, and counts the garbled lines."""

    def __init__(self, channel: str, wanted: Callable[[FrameId], bool], **options: Any) -> None:
        self.garbled = 0
        self._wanted = wanted
        self._lines: deque[str] = deque()
        self._rest = b""
        super().__init__(channel, **options)

    def flush(self) -> None:
        super().flush()
        self._lines.clear()
        self._rest = b""

    def _read(self, timeout: float | None) -> str | None:
        """Waits as long as the port's own timeout says, unless `timeout` is 0."""
        port = self.serialPortOrig
        if not self._lines and (timeout != 0 or port.in_waiting):
            data = self._rest + port.read(max(port.in_waiting, 1))
            self.garbled += data.count(b"\a")  # how an adapter reports an error
            *lines, rest = data.replace(b"\a", b"\r").split(b"\r")
            self._rest = rest[-_LONGEST_LINE:]
            self._lines.extend(filter(None, map(self._checked, lines)))
        return self._lines.popleft() if self._lines else None

    def _checked(self, line: bytes) -> str | None:
        line = line.strip(b"\n")
        line = line[:1] + line[1:].upper()
        if frame := _FRAME.fullmatch(line):
            length = int(frame[1], 16)
            # Adapters may add a timestamp of four digits.
            if len(frame[2]) - 2 * CAN_FD_DLC[length] in (0, 4) and (
                length <= 8 or line[:1] in b"dDbB"
            ):
                digits = line[1 : frame.start(1)]
                return line.decode() if self._wanted((int(digits, 16), len(digits) > 3)) else None
        self.garbled += not _HARMLESS.fullmatch(line)
        return None

    def shutdown(self) -> None:
        """Frees the port even when it is unplugged, or the adapter returns under another name."""
        try:
            super().shutdown()
        finally:
            self.serialPortOrig.close()
