"""The `[can]` section: the train bus, and where its signals are."""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from daas.advice.events import Signal
from daas.formats.examples import EXAMPLES
from daas.formats.reading import quoted, suggestion

Checksum = Literal["xor", "sum", "crc8-sae-j1850", "crc8-autosar"]
_Address = Annotated[int, msgspec.Meta(ge=0, le=253)]

SHIPPED_DBC = EXAMPLES / "train.dbc"
_SHIPPED_SIGNALS = {
    Signal.SPEED: "MOTION.Speed",
    Signal.POSITION: "MOTION.Position",
    Signal.STORAGE_SOC: "CES.Charge",
    Signal.LOAD: "BODY.Load",
    Signal.DOORS_OPEN: "BODY.DoorsOpen",
    Signal.FORCE: "DRIVE.Force",
    Signal.POWER: "DRIVE.Power",
}


class CanSettings(msgspec.Struct, frozen=True, kw_only=True):
    """Signals, counters and checksums are named as MESSAGE.Signal."""

    interface: str = "socketcan"
    channel: str | int = "can0"
    bitrate: Annotated[int, msgspec.Meta(gt=0)] | None = None
    dbc: Path = SHIPPED_DBC
    signals: dict[Signal, str] = msgspec.field(default_factory=_SHIPPED_SIGNALS.copy)
    units: dict[Signal, str] = {}  # where the DBC has none, or a wrong one
    counters: tuple[str, ...] = ()
    checksums: dict[str, Checksum] = {}
    j1939: bool | None = None  # for messages with extended ids; by default as the DBC marks them
    source_address: _Address | dict[str, _Address] | None = None  # of all, or by message
    options: dict[str, Any] = {}  # all further keys, for python-can

    def __post_init__(self) -> None:
        if Signal.SPEED not in self.signals:
            raise ValueError('the signals must include speed, such as speed = "MOTION.Speed"')
        for key in ("listen_only", "fd"):
            if self.options.get(key, True) not in (True, False):
                raise ValueError(f"{key} must be true or false")
        rate = self.options.get("data_bitrate", 1)
        if type(rate) is not int or rate <= 0:
            raise ValueError("data_bitrate must be a whole number of bit/s, such as 2000000")
        if self.interface not in ("socketcan", "slcan"):  # most commands need not load python-can
            from can import VALID_INTERFACES

            if self.interface not in VALID_INTERFACES:
                hint = suggestion(self.interface, sorted(VALID_INTERFACES))
                raise ValueError(f"python-can has no interface {quoted(self.interface)}; {hint}")

    @property
    def listen_only(self) -> bool:
        return bool(self.options.get("listen_only", True))

    @property
    def data_bitrate(self) -> int | None:
        return self.options.get("data_bitrate")

    @property
    def fd(self) -> bool:
        return bool(self.options.get("fd", self.data_bitrate))

    @property
    def expected(self) -> list[Signal]:
        """The signals whose absence is a fault. The default mapping offers more than most have."""
        return [Signal.SPEED] if self.signals == _SHIPPED_SIGNALS else list(self.signals)
