"""The one-byte checksums that CAN messages carry, by their name in the settings."""

import functools
import operator
from collections.abc import Callable

from daas.formats.settings.can import Checksum


def _crc8(polynomial: int) -> Callable[[bytes], int]:
    """Both CRCs start from 0xFF, are not reflected, and are inverted at the end."""
    table = []
    for value in range(256):
        for _ in range(8):
            value = (value << 1 ^ (polynomial if value & 0x80 else 0)) & 0xFF
        table.append(value)
    return lambda data: functools.reduce(lambda crc, byte: table[crc ^ byte], data, 0xFF) ^ 0xFF


CHECKSUMS: dict[Checksum, Callable[[bytes], int]] = {
    "xor": lambda data: functools.reduce(operator.xor, data, 0),
    "sum": lambda data: sum(data) & 0xFF,
    "crc8-sae-j1850": _crc8(0x1D),
    "crc8-autosar": _crc8(0x2F),
}
