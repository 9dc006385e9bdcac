"""The commands that arrive over MQTT, and how a payload is checked."""

import datetime as dt
import zlib
from typing import Annotated, Literal

import msgspec

MAX_BYTES = 4096

_Id = Annotated[str, msgspec.Meta(min_length=1, max_length=128)]
_Chainage = Annotated[float, msgspec.Meta(ge=-1e8, le=1e8)]
_Stop = Annotated[int, msgspec.Meta(ge=1)] | str  # its number on the line, or its name


class RefusedError(Exception):
    """A command that changes nothing. The message goes into its result."""


class _Command(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    id: _Id
    schema: Literal[1] = 1


class Restrict(_Command, frozen=True, kw_only=True, tag="restriction"):
    from_m: _Chainage
    to_m: _Chainage
    limit_kmh: Annotated[float, msgspec.Meta(ge=5, le=600)]
    from_time: dt.datetime | None = None  # with no offset, on the timetable's clock
    to_time: dt.datetime | None = None

    def __post_init__(self) -> None:
        if self.from_m >= self.to_m:
            raise ValueError("from_m must be less than to_m, whichever way the train runs")


class Lift(_Command, frozen=True, kw_only=True, tag="lift_restriction"):
    restriction: _Id  # the id of the command that set it


class SetAdhesion(_Command, frozen=True, kw_only=True, tag="low_adhesion"):
    active: bool


class SelectTrip(_Command, frozen=True, kw_only=True, tag="select_trip"):
    trip: str


class SkipStop(_Command, frozen=True, kw_only=True, tag="skip_stop"):
    stop: _Stop | None = None  # by default the next


class SetArrival(_Command, frozen=True, kw_only=True, tag="set_arrival"):
    stop: _Stop | None = None
    arrival: dt.time | None = None  # on the timetable's clock
    run_time_s: Annotated[float, msgspec.Meta(ge=1, le=86_400)] | None = None

    def __post_init__(self) -> None:
        if (self.arrival is None) == (self.run_time_s is None):
            raise ValueError("give arrival (HH:MM:SS) or run_time_s, and not both")
        if self.arrival is not None and self.arrival.tzinfo is not None:
            raise ValueError("arrival is on the timetable's clock: give it without a time zone")


class SetSignal(_Command, frozen=True, kw_only=True, tag="signal"):
    position_m: _Chainage
    clears_in_s: Annotated[float, msgspec.Meta(ge=0, le=86_400)] | None = None


class ClearSignal(_Command, frozen=True, kw_only=True, tag="signal_cleared"):
    position_m: _Chainage


Order = Restrict | Lift | SetAdhesion | SelectTrip | SkipStop | SetArrival | SetSignal | ClearSignal
_TYPES = [kind.__struct_config__.tag for kind in Order.__args__]


def read_fields(payload: bytes) -> dict[str, object]:
    if len(payload) > MAX_BYTES:
        raise RefusedError(f"a command is at most {MAX_BYTES} bytes")
    try:
        return msgspec.json.decode(payload, type=dict[str, object])
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise RefusedError(f"a command is a JSON object: {error}") from None


def checksum_of(order: Order) -> int:
    """It is stored, so a restriction's times count only where they are given."""
    fields = msgspec.to_builtins(order)
    given = {key: v for key, v in fields.items() if v is not None or not key.endswith("_time")}
    return zlib.crc32(msgspec.json.encode(given))


def order_of(fields: dict[str, object]) -> Order:
    if fields.get("type") not in _TYPES:
        raise RefusedError(f"type must be one of {', '.join(map(str, _TYPES))}")
    try:
        order: Order = msgspec.convert(fields, Order)
    except msgspec.ValidationError as error:
        raise RefusedError(str(error).replace("`$.", "`")) from None
    return order
