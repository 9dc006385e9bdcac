"""Where the threads that read leave their raw input for the loop. Nothing here grows unbounded."""

import threading
from collections import Counter, deque
from typing import NamedTuple, TypeAlias

import can

from daas.advice.events import Command
from daas.advice.journey.commands import MAX_BYTES
from daas.onboard.clock import Clock

_MOST_INPUTS = 2048
_MOST_COMMANDS = 4096
_COMMANDS_PER_CYCLE = 100


class Frame(NamedTuple):
    at: float
    message: can.Message


class SerialLine(NamedTuple):
    at: float
    device: str  # "balise" or "gnss"
    text: bytes


Raw: TypeAlias = Frame | SerialLine | Command


class Inbox:
    """Commands wait in a queue of their own, so that a flood of them cannot crowd out the train."""

    def __init__(self, clock: Clock, counters: Counter[str]) -> None:
        self._clock, self._counters = clock, counters
        self._inputs: deque[Raw] = deque(maxlen=_MOST_INPUTS)
        self._commands: deque[tuple[bytes, bool]] = deque(maxlen=_MOST_COMMANDS)
        self._news = threading.Event()

    def put(self, raw: Raw) -> None:
        """When full, the oldest is lost."""
        if len(self._inputs) == _MOST_INPUTS:
            self._counters["inputs_dropped"] += 1
        self._inputs.append(raw)
        self._news.set()

    def put_command(self, payload: bytes, retained: bool) -> None:
        """When full, the oldest is lost. It gets no result, so its sender knows to repeat it."""
        self._counters["commands"] += 1
        if len(self._commands) == _MOST_COMMANDS:
            self._counters["commands_dropped"] += 1
        self._commands.append((payload[: MAX_BYTES + 1], retained))  # enough to be refused

    def inputs(self, until: float) -> list[Raw]:
        """All that has come from the train, waiting for the first no longer than `until`."""
        self._news.wait(until - self._clock.now())
        self._news.clear()
        return [self._inputs.popleft() for _ in range(len(self._inputs))]

    def commands(self, now: float) -> list[Command]:
        """As many as one cycle has time for."""
        count = min(len(self._commands), _COMMANDS_PER_CYCLE)
        return [Command(now, *self._commands.popleft()) for _ in range(count)]
