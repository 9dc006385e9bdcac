"""What must survive a restart. Times are Unix seconds, for the monotonic clock does not."""

from typing import Annotated

import msgspec

from daas.model.line import Restriction
from daas.model.timetable import Call


class RedSignal(msgspec.Struct, frozen=True):
    position: float
    clears_at: float | None = None  # a forecast on the events' clock, so a restart voids it


class Orders(msgspec.Struct, frozen=True):
    """What commands have set, whatever the trip."""

    restrictions: dict[str, Restriction] = {}  # by command id; in chainage, with start < end
    low_adhesion: bool = False
    done: dict[str, int] = {}  # the latest command ids, oldest first, each with a checksum
    signals: tuple[RedSignal, ...] = ()  # in chainage

    def restarted(self) -> "Orders":
        return msgspec.structs.replace(
            self, signals=tuple(RedSignal(signal.position) for signal in self.signals)
        )


class Duty(msgspec.Struct, frozen=True):
    """A trip on one day, what commands have changed in it, and how far it has got."""

    trip: str
    day: float  # see `timetable.day_start`
    call: int  # the index of the call that the train is at or has left
    selected: bool = False  # by command; otherwise it is the advisor's own guess
    skipped: tuple[int, ...] = ()  # indices of calls
    retimed: dict[int, Call] = {}


class LastPosition(msgspec.Struct, frozen=True):
    """Where the train was last known to be, on the line as its file has it."""

    time: float
    position: float
    accuracy: float
    heading: int
    speed: float
    odometer: float | None


class Memory(msgspec.Struct, frozen=True, kw_only=True):
    version: int = 1
    line: int = 0  # a checksum of the stops; on another line, duty and position mean nothing
    orders: Orders = Orders()
    duty: Duty | None = None
    departed: float | None = None
    last_position: LastPosition | None = msgspec.field(name="whereabouts", default=None)
    wheel_scale: Annotated[float, msgspec.Meta(ge=0.9, le=1.1)] = 1.0
    wheel_scale_doubt: float | None = None
    resistance_scale: Annotated[float, msgspec.Meta(ge=0.6, le=1.5)] = 1.0
    stored: float | None = None
