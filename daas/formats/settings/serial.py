"""The `[serial.balise]` and `[serial.gnss]` sections: position sensors on serial lines."""

from typing import Annotated

import msgspec


class Port(msgspec.Struct, frozen=True, kw_only=True):
    port: Annotated[str, msgspec.Meta(min_length=1)]  # a device, or a URL that pyserial knows
    baudrate: Annotated[int, msgspec.Meta(gt=0, le=12_000_000)] = 9600


class BalisePort(Port, frozen=True, kw_only=True):
    checksum: bool = True  # lines are `$PBAL,<id>*hh`; otherwise the bare id


class GnssPort(Port, frozen=True, kw_only=True):
    alone: bool = False  # there is no train bus: the receiver gives the speed too


class SerialSettings(msgspec.Struct, frozen=True, kw_only=True):
    balise: BalisePort | None = None
    gnss: GnssPort | None = None

    @property
    def gnss_alone(self) -> bool:
        return self.gnss is not None and self.gnss.alone

    def ports(self) -> dict[str, Port]:
        """The devices that are fitted, by the name of their section."""
        return {name: port for name, port in msgspec.structs.asdict(self).items() if port}
