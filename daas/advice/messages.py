"""What the service publishes. These are the MQTT edge: units are in the names.

Positions are chainage. Distances (`in_m`, `distance_m`) count forward from the train.
"""

from typing import ClassVar, Literal

import msgspec

from daas.planning.plan import Mode


class Message(msgspec.Struct, frozen=True, kw_only=True):
    topic: ClassVar[str]  # under the prefix
    schema: int = 1


class Next(msgspec.Struct, frozen=True):
    mode: Mode
    in_s: float
    in_m: float


class NextStop(msgspec.Struct, frozen=True):
    name: str
    distance_m: float


class NextWindow(msgspec.Struct, frozen=True):
    """The next passing point. Times count from now, and None is an open side."""

    name: str
    position_m: float
    distance_m: float
    earliest_in_s: float | None
    latest_in_s: float | None
    passing_in_s: float  # as planned
    in_hand_s: float | None  # the latest less the planned; negative is late
    error_s: float  # planned after the window, or (negative) before it


class NextSignal(msgspec.Struct, frozen=True):
    """The nearest red signal ahead."""

    position_m: float
    distance_m: float
    clears_in_s: float | None  # as forecast; None with no forecast, or once that has gone by


class LastHaul(msgspec.Struct, frozen=True):
    haul: int
    time_s: float
    arrival_error_s: float | None
    net_kwh: float | None
    litres: float | None = None


class Advice(Message, frozen=True, kw_only=True):
    topic: ClassVar[str] = "advice"
    seq: int
    time: float  # Unix seconds
    valid_for_s: float
    mode: Mode
    effort: float = 0.0
    force_kn: float = 0.0
    target_speed_kmh: float | None = None
    next: Next | None = None
    position_m: float | None = None
    speed_kmh: float | None = None
    limit_kmh: float | None = None
    arrival_error_s: float | None = None
    reason: str | None = None  # in English
    reason_code: str | None = None  # for translating the reason
    notch: int | None = None  # from 1, of traction or brake
    current_a: float | None = None
    engines: int | None = None
    trip: str | None = None
    haul: int | None = None
    next_stop: NextStop | None = None
    departure_in_s: float | None = None
    last_haul: LastHaul | None = None
    next_window: NextWindow | None = None
    next_signal: NextSignal | None = None


class Ces(Message, frozen=True, kw_only=True):
    topic: ClassVar[str] = "ces"
    soc: float
    energy_kwh: float
    power_kw: float
    soc_at_stop: float | None
    source: Literal["measured", "estimated"]


class PlanPhase(msgspec.Struct, frozen=True):
    mode: Mode
    start_m: float
    end_m: float


class Profile(msgspec.Struct, frozen=True):
    position_m: list[float]
    speed_kmh: list[float]
    time_s: list[float]


class Stretch(msgspec.Struct, frozen=True):
    start_m: float
    end_m: float
    value: float


class Span(msgspec.Struct, frozen=True):
    start_m: float
    end_m: float


class PlanWindow(msgspec.Struct, frozen=True):
    """Times are on the clock of the profile, and None is an open side."""

    position_m: float
    earliest_s: float | None
    latest_s: float | None
    passing_s: float


class PlanAhead(Message, frozen=True, kw_only=True):
    topic: ClassVar[str] = "plan"
    phases: list[PlanPhase]
    profile: Profile
    limits_kmh: list[Stretch] = []
    gradients_permille: list[Stretch] = []
    windows: list[PlanWindow] = []
    neutral_sections: list[Span] = []  # by position of the front, until the tail has left


class TripChoice(msgspec.Struct, frozen=True):
    id: str
    origin: str
    destination: str
    departure: str | None = None  # local clock time, HH:MM


class LinkStatus(msgspec.Struct, frozen=True):
    """The link to traffic control."""

    state: Literal["waiting", "current", "stale"]  # stale: advice goes on by the last journey
    train: str
    date: str
    version: int | None = None  # of the journey in force


class Status(Message, frozen=True, kw_only=True):
    topic: ClassVar[str] = "status"
    state: Literal["starting", "advising", "degraded", "offline"]
    reason: str | None = None
    counters: dict[str, int] = {}
    trips: list[TripChoice] = []  # what `select_trip` can be given
    link: LinkStatus | None = None


class CommandResult(Message, frozen=True, kw_only=True):
    topic: ClassVar[str] = "command/result"
    id: str | None
    ok: bool
    error: str | None = None
