"""What the display knows: the latest sound message of each topic, and when it expires."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar

import msgspec

from daas.advice.messages import Advice, Ces, Message, PlanAhead, Status
from daas.display.freshness import Freshness

log = logging.getLogger(__name__)

M = TypeVar("M", bound=Message)
Fault: TypeAlias = Literal["broker", "offline", "starting", "delayed", "silent"]

SHOWN = (Advice, Ces, PlanAhead, Status)

# Seconds. `ces` and `plan` state no validity, so they get a few of their periods.
_LIFE = {Ces.topic: 2.0, PlanAhead.topic: 3.0, Status.topic: math.inf}
_LONGEST_VALIDITY = 10.0
_LARGEST_PAYLOAD = 4_000_000  # bytes; the plan of a 1,000 km haul is smaller
_STANDSTILL_KMH = 0.5


def decode(kind: type[M], payload: bytes) -> M | None:
    """The message, or None if it is malformed."""
    try:
        if len(payload) > _LARGEST_PAYLOAD:
            raise ValueError("it is too large")
        message = msgspec.json.decode(payload, type=kind)
        _check(message)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        log.debug("dropped a malformed message on %s: %s", kind.topic, error)
        return None
    return message


def _check(message: Message) -> None:
    if message.schema != 1:
        raise ValueError(f"its schema is {message.schema}")
    if isinstance(message, Advice) and not (message.valid_for_s > 0 and 0 <= message.effort <= 1):
        raise ValueError("its validity or its effort is out of range")
    if isinstance(message, Ces) and not -0.05 <= message.soc <= 1.05:  # a sensor may overshoot
        raise ValueError("its soc is out of range")
    if isinstance(message, PlanAhead):
        profile = message.profile
        if len(profile.position_m) != len(profile.speed_kmh):
            raise ValueError("its positions and speeds differ in number")


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    message: Message
    expires: float  # on the monotonic clock


class Board:
    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}
        self._freshness = Freshness()
        self._delayed_until = -math.inf

    @property
    def entries(self) -> Mapping[str, Entry]:
        return self._entries

    def post(self, message: Message, now: float, wall: float) -> None:
        if not isinstance(message, Advice):
            self._entries[message.topic] = Entry(message, now + _LIFE[message.topic])
            return
        life = min(message.valid_for_s, _LONGEST_VALIDITY) - self._freshness.age(message, now, wall)
        if life > 0:
            self._entries[message.topic] = Entry(message, now + life)
            return
        # What came ahead of late advice is as late, though it has no time to show it.
        self._delayed_until = now + 1.0
        for topic in self._entries.keys() & {Ces.topic, PlanAhead.topic}:
            self._entries[topic] = replace(self._entries[topic], expires=now)

    def reconnected(self) -> None:
        self._freshness = Freshness()

    def fresh(self, kind: type[M], now: float) -> M | None:
        entry = self._entries.get(kind.topic)
        if entry and now < entry.expires and isinstance(entry.message, kind):
            return entry.message
        return None

    def standing(self, now: float) -> bool:
        """Whether the train is known to be at a standstill."""
        advice = self.fresh(Advice, now)
        if advice is None:
            return False
        if advice.speed_kmh is None:
            return advice.mode == "stopped"
        return abs(advice.speed_kmh) < _STANDSTILL_KMH

    def fault(self, now: float, connected: bool) -> Fault:
        """The likeliest cause, should there be no advice."""
        status = self.fresh(Status, now)
        if not connected:
            return "broker"
        if now < self._delayed_until:
            return "delayed"
        if status and status.state in ("offline", "starting"):
            return status.state
        return "silent"
