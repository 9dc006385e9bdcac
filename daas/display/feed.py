"""The display's side of MQTT: messages onto the board, and the trip command out."""

import asyncio
import contextlib
import secrets
import threading
import time
from collections.abc import Mapping
from functools import partial
from typing import Literal, TypeAlias

import msgspec

from daas.advice.messages import CommandResult, Message, Status
from daas.display.board import SHOWN, Board, Entry, Fault, decode
from daas.formats.settings.mqtt import MqttSettings
from daas.onboard.mqtt import Link

Outcome: TypeAlias = Literal["selected", "refused", "moving", "unanswered"]

_HEARTBEAT = 0.5  # s that a page waits for an update at most
_ANSWER_WITHIN = 3.0  # s, for a command


class News(msgspec.Struct):
    message: Message
    left_s: float  # infinity goes out as null


class Update(msgspec.Struct):
    """The answer to a page's request. See `page/link.js` for how it is used."""

    held_s: float
    fault: Fault
    standing: bool
    news: dict[str, News]


class Feed:
    """Lives on the server's event loop. Only `_receive` runs on the MQTT client's thread."""

    def __init__(self, settings: MqttSettings) -> None:
        handlers = {kind.topic: partial(self._receive, kind) for kind in (*SHOWN, CommandResult)}
        self.link = Link(settings, "display", handlers)
        self._loop = asyncio.get_running_loop()
        self._board = Board()
        self._connections = 0
        self._room = threading.Semaphore(100)  # messages on their way between the two threads
        self._news = asyncio.Event()
        self._results: dict[str | None, asyncio.Future[bool]] = {}

    async def update(self, seen: dict[str, Entry]) -> Update:
        """Wait for what a page has not seen, and note it in `seen`."""
        asked = time.monotonic()
        if not self._unseen(seen):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_HEARTBEAT):  # `wait_for` would start waiting too late
                    await self._news.wait()
        now, unseen = time.monotonic(), self._unseen(seen)
        seen.update(unseen)
        return Update(
            held_s=now - asked,
            fault=self._board.fault(now, self.link.connected),
            standing=self._board.standing(now),
            news={topic: News(new.message, new.expires - now) for topic, new in unseen.items()},
        )

    async def select_trip(self, trip: str) -> Outcome:
        if not self._board.standing(time.monotonic()):
            return "moving"
        name = f"display-{secrets.token_hex(8)}"
        command = msgspec.json.encode({"id": name, "type": "select_trip", "trip": trip})
        if not self.link.send("command", command):
            return "unanswered"
        result = self._results[name] = self._loop.create_future()
        try:
            return "selected" if await asyncio.wait_for(result, _ANSWER_WITHIN) else "refused"
        except TimeoutError:
            return "unanswered"
        finally:
            del self._results[name]

    def _unseen(self, seen: Mapping[str, Entry]) -> dict[str, Entry]:
        entries = self._board.entries
        return {topic: entry for topic, entry in entries.items() if seen.get(topic) is not entry}

    def _receive(self, kind: type[Message], payload: bytes, retained: bool) -> None:
        """A retained message may be of any age, and only the status is meant to be one."""
        arrival = time.monotonic(), time.time()
        message = decode(kind, payload) if kind is Status or not retained else None
        if message and self._room.acquire(timeout=1.0):
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._take, message, *arrival)

    def _take(self, message: Message, now: float, wall: float) -> None:
        self._room.release()
        if isinstance(message, CommandResult):
            result = self._results.get(message.id)
            if result and not result.done():
                result.set_result(message.ok)
            return
        if self._connections != self.link.connections:
            self._connections = self.link.connections
            self._board.reconnected()
        self._board.post(message, now, wall)
        self._news.set()
        self._news.clear()
