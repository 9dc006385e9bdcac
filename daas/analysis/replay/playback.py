"""A log through the cab's advisor, cycle by cycle: to check a recording or to watch a run."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import msgspec

from daas.advice.advisor import CYCLE, Advisor
from daas.advice.events import Event, Reading, Signal
from daas.advice.messages import Advice, CommandResult, Message, Status
from daas.analysis.replay.journeys import journey_in, recorded_route
from daas.analysis.replay.log_analysis import Job
from daas.analysis.replay.reconstruction.hauls import memory_of
from daas.errors import BadInputError
from daas.formats.logs import Item, read_log
from daas.formats.storage.recording import Cycle, Journey, Output, Start, table_name
from daas.onboard.recorder import digests, release
from daas.onboard.sfera.link import hand_over
from daas.planning.haul import Haul
from daas.planning.table import Table, Tables

_BRIDGED = 5.0  # s between two rows of a trace that are joined by a line
_LONGEST_SILENCE = 10.0  # s of a gap in a log that are played


class _TablesThen:
    """Withholds the tables that were not ready in the recorded cycle."""

    def __init__(self, tables: Tables) -> None:
        self.unready: tuple[str, ...] = ()
        self._tables = tables

    def get(self, haul: Haul) -> Table | None:
        return None if self.unready and table_name(haul) in self.unready else self._tables.get(haul)


def play(job: Job, tables: Tables) -> Iterator[Item | Message]:
    """The log's starts, cycles and outputs, and in their places what the advisor says now."""
    items = read_log(job.log, job.setup, job.reading, lambda _: None, as_received=True)
    if job.log.header is None:
        items = _with_cycles(_bridged(items) if job.log.is_trace else items)
    tables_then = _TablesThen(tables)
    setup, route = job.setup, None
    if job.log.header is None:  # the log may lack a position that the settings name
        options = replace(setup.options, expects_position=False, gnss_alone=False)
        advisor = Advisor(setup.line, setup.train, setup.timetable, tables_then, options)
    else:
        setup = setup.in_the_cab()
        advisor = setup.advisor(tables_then)
    for item in items:
        if isinstance(item, Event):
            yield from advisor.handle(item)
            continue
        yield item
        if (packed := journey_in(item)) or isinstance(item, Journey):
            route = recorded_route(packed, job.log, setup) if packed else None
            hand_over(route, advisor)
        if isinstance(item, Cycle):
            tables_then.unready = item.unready
            yield from advisor.cycle(item.at, item.wall)
        elif isinstance(item, Start) and item.advisor:
            try:
                advisor.restore(item.advisor)
            except (BadInputError, LookupError):  # of another release, or another timetable
                advisor = setup.advisor(tables_then, memory_of(item))
                if route:
                    hand_over(route, advisor)


def _bridged(items: Iterable[Item]) -> Iterator[Item]:
    """A trace has fewer rows than the advisor needs speeds. Fill in between them."""
    before: list[Reading] = []
    for _, group in itertools.groupby(items, lambda item: (type(item), getattr(item, "at", 0))):
        row = list(group)
        readings = [item for item in row if isinstance(item, Reading)]
        ahead = {reading.signal: reading for reading in readings}
        pairs = [(old, ahead[old.signal]) for old in before if old.signal in ahead]
        elapsed = pairs[0][1].at - pairs[0][0].at if pairs else 0.0
        stands = any(old.signal is Signal.SPEED and old.value == 0 for old, _ in pairs)
        if elapsed <= _BRIDGED or (stands and elapsed < 3600):
            for step in range(1, round(elapsed / CYCLE)):
                share = 1 - min(elapsed - step * CYCLE, _BRIDGED) / min(elapsed, _BRIDGED)
                for old, new in pairs:
                    value = old.value + share * (new.value - old.value)
                    yield Reading(old.at + step * CYCLE, old.signal, value)
        yield from row
        before = readings


def _with_cycles(items: Iterable[Item]) -> Iterator[Item]:
    """Other tools' logs get the cycles that the service would have made."""
    due = clock = 0.0
    for item in items:
        assert not isinstance(item, Output)
        last = min(item.at, due + _LONGEST_SILENCE)
        while due < last:
            yield Cycle(due, due + clock)
            due += CYCLE
        due = max(due, item.at)
        if isinstance(item, Start):
            clock = item.wall - item.at
        yield item


class Difference(msgspec.Struct, frozen=True):
    at_s: float  # from the beginning of the log
    topic: str
    seq: int | None  # of the advice in that cycle
    field: str
    recorded: Any
    replayed: Any


class Verdict(msgspec.Struct, frozen=True):
    log: str
    identical: bool
    advice_compared: int
    first_difference: Difference | None
    changed: list[str]  # the files, and the release, that are not those of the recorded run


def verify(job: Job, tables: Tables) -> Verdict:
    """Compare every message of the advisor with the recorded one, up to the first difference."""
    log, header = job.log, job.log.header
    said: deque[Message] = deque(maxlen=1000)
    first, now, seq, compared, difference = None, 0.0, None, 0, None
    for item in play(job, tables) if header else ():
        if isinstance(item, Message):
            said.append(item)
            seq = item.seq if isinstance(item, Advice) else seq
        elif isinstance(item, Start):
            first = item.at if first is None else first
            said.clear()  # the recorder may have had to drop them
        elif isinstance(item, Cycle):
            now = item.at - (first or 0.0)
        elif isinstance(item, Output) and item.topic != Status.topic:
            if found := _difference(item, said.popleft() if said else None):
                difference = Difference(round(now, 2), item.topic, seq, *found)
                break
            compared += item.topic == Advice.topic
    if header is None or not (compared or difference):
        raise BadInputError(f"{log.name}: has no recorded advice to verify; that needs a recording")
    changed = [name for name, now in digests(job.setup).items() if getattr(header, name) != now]
    changed += ["release"] * (header.release != release())
    return Verdict(log.name, difference is None, compared, difference, changed)


def _difference(recorded: Output, replayed: Message | None) -> tuple[str, Any, Any] | None:
    if replayed is None or replayed.topic != recorded.topic:
        return "topic", recorded.topic, replayed and replayed.topic
    payload = msgspec.json.encode(replayed)
    if payload == recorded.payload:
        return None
    try:
        return _first_unequal(
            "", msgspec.json.decode(recorded.payload), msgspec.json.decode(payload)
        )
    except (ValueError, RecursionError):
        return "payload", "not JSON", "JSON"


def _first_unequal(place: str, old: Any, new: Any) -> tuple[str, Any, Any] | None:
    """Fields that a later release added are no difference."""
    if isinstance(old, dict) and isinstance(new, dict):
        parts = [(f"{place}.{key}".lstrip("."), value, new.get(key)) for key, value in old.items()]
    elif isinstance(old, list) and isinstance(new, list):
        parts = [(f"{place}[{n}]", *pair) for n, pair in enumerate(itertools.zip_longest(old, new))]
    else:
        return None if old == new else (place, old, new)
    return next(filter(None, itertools.starmap(_first_unequal, parts)), None)


def show(job: Job, tables: Tables, speed: float, publish: Callable[[Message], None]) -> None:
    """Publish the advisor's messages, `speed` times as fast as they came in the cab."""
    due, before = time.monotonic(), None
    for item in play(job, tables):
        if isinstance(item, Cycle):
            elapsed = 0.0 if before is None else min(max(item.at - before, 0.0), 1.0)
            before, now = item.at, time.monotonic()
            due = max(due + elapsed / speed, now - 0.2)  # after a compile, do not race to catch up
            time.sleep(max(due - now, 0.0))
        elif isinstance(item, Advice):
            lasts = item.valid_for_s / min(speed, 1.0)
            publish(msgspec.structs.replace(item, time=time.time(), valid_for_s=lasts))
        elif isinstance(item, Message) and not isinstance(item, CommandResult):
            publish(item)
