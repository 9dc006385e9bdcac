"""The `status` message: whether the service advises, and what is wrong if anything is."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Protocol

from daas.advice.messages import Advice, Status, TripChoice
from daas.onboard.mqtt import Link
from daas.onboard.systemd import Notifier
from daas.planning.plan import Mode

log = logging.getLogger(__name__)

_EVERY = 1.0  # s
_GRACE = 1.0  # s after the first cycle in which the train's signals may still be coming in
_ALWAYS_SHOWN = ("cycles", "cycles_missed", "can_frames", "can_rejected", "can_errors", "commands")


class Part(Protocol):
    """Something that the service can do without for a while."""

    @property
    def problem(self) -> str | None: ...


class Commands:
    """The way in for commands. That the broker is away is no part of it: nobody would be told."""

    def __init__(self, link: Link) -> None:
        self._link = link

    @property
    def problem(self) -> str | None:
        refusal = self._link.refusal
        return refusal and f"no command can arrive from {self._link.broker}: {refusal}"


class Health:
    """`gauges` gives the figures that parts keep for themselves."""

    def __init__(
        self,
        parts: Sequence[Part],
        counters: Counter[str],
        gauges: Callable[[], dict[str, int]],
        trips: list[TripChoice],
        notifier: Notifier,
    ) -> None:
        self._parts, self._counters, self._gauges = parts, counters, gauges
        self._trips, self._notifier = trips, notifier
        self._last = Status(state="starting")
        self._due, self._began = -math.inf, math.inf

    def check(self, now: float, advice: Advice) -> Status | None:
        """The status, once a second and at once on a change. Only the loop may call this, for
        it feeds the watchdog."""
        self._began = min(self._began, now)
        status = self._judge(now, advice)
        changed = (status.state, status.reason) != (self._last.state, self._last.reason)
        if not changed and now < self._due:
            return None
        summary = ": ".join(filter(None, (status.state, status.reason)))
        if changed:
            log.log(logging.WARNING if status.state == "degraded" else logging.INFO, "%s", summary)
        self._notifier.send("WATCHDOG=1", f"STATUS={summary}")
        self._last, self._due = status, now + 0.95 * _EVERY
        counters = dict.fromkeys(_ALWAYS_SHOWN, 0) | self._counters | self._gauges()
        return Status(
            state=status.state, reason=status.reason, counters=counters, trips=self._trips
        )

    def _judge(self, now: float, advice: Advice) -> Status:
        problems = [problem for part in self._parts if (problem := part.problem)]
        if advice.mode is Mode.NONE:
            if self._last.state == "starting" and now < self._began + _GRACE:
                return self._last
            problems.insert(0, advice.reason or "there is no advice")
        if problems:
            return Status(state="degraded", reason="; ".join(problems))
        return Status(state="advising")
