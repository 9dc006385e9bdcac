"""A subscriber that notes what the service publishes, and when it arrived."""

import json
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple, Self

from daas.formats.settings.mqtt import MqttSettings
from daas.onboard.mqtt import Link

TOPICS = ("advice", "ces", "plan", "status", "command/result")
_KEPT = 100_000


class Heard(NamedTuple):
    at: float  # on the monotonic clock
    topic: str
    body: dict[str, Any]
    retained: bool


class Subscriber:
    """Listens inside `with`, and keeps the latest messages."""

    def __init__(self, settings: MqttSettings, topics: tuple[str, ...] = TOPICS) -> None:
        self._heard: deque[Heard] = deque(maxlen=_KEPT)
        self._news = threading.Condition()
        self.link = Link(settings, "bench", {name: partial(self._note, name) for name in topics})

    def __enter__(self) -> Self:
        self.link.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.link.__exit__()

    def _note(self, topic: str, payload: bytes, retained: bool) -> None:
        heard = Heard(time.monotonic(), topic, json.loads(payload), retained)
        with self._news:
            self._heard.append(heard)
            self._news.notify_all()

    def heard(self, topic: str, since: float = 0.0, until: float = float("inf")) -> list[Heard]:
        with self._news:
            recent = takewhile(lambda heard: heard.at >= since, reversed(self._heard))
            return [h for h in recent if h.topic == topic and h.at <= until][::-1]

    def wait_for(
        self,
        topic: str,
        wanted: Callable[[dict[str, Any]], object] = lambda _: True,
        *,
        since: float = 0.0,
        timeout: float = 30.0,
    ) -> Heard:
        """The first such message from `since` on. Raises TimeoutError."""

        def first() -> Heard | None:
            nonlocal since  # looking at a flood anew for each message would hold up the next
            news = self.heard(topic, since)
            since = max(since, self._heard[-1].at) if self._heard else since
            return next((h for h in news if wanted(h.body)), None)

        with self._news:
            if found := self._news.wait_for(first, timeout):
                return found
        last = [h.body for h in self.heard(topic)[-1:]]
        raise TimeoutError(f"no such {topic} message in {timeout:g} s; the last was {last}")

    def command(self, **fields: object) -> bool:
        return self.link.send("command", json.dumps(fields).encode())
