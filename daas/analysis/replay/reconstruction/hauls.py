"""Reads a log once, and gives its hauls with what was going on around them."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from daas.advice.advisor import Advisor
from daas.advice.events import Command, Reading
from daas.advice.memory import Memory
from daas.analysis.replay.reconstruction.matching import DrivenHaul, HaulMatcher
from daas.analysis.replay.reconstruction.movements import Movement, MovementSplitter, Series
from daas.formats.logs import Item
from daas.formats.settings import Setup
from daas.formats.storage.recording import Cycle, Output, Start
from daas.formats.text.streams import Warn
from daas.model.line import Restriction
from daas.planning.plan import MODES, Mode
from daas.planning.table import MemoryTables

_REAL_TIME = 6e8  # Unix seconds: a log with an earlier clock counts from some start of its own
_MOST_SHOWN = 1_000_000  # pieces of advice kept while no haul ends
_MOST_REMARKS = 5


class _Shown(msgspec.Struct):
    """The fields of recorded advice that the analysis needs."""

    mode: Mode
    trip: str | None = None


def memory_of(start: Start) -> Memory:
    """What cannot be read of another release's memory is done without."""
    try:
        return msgspec.convert(start.memory, Memory)
    except msgspec.ValidationError:
        return Memory()


class Context:
    """What a log says besides the motion, by time: its clock, restrictions, and advice given."""

    def __init__(self, setup: Setup, name: str) -> None:
        self.name = name
        self.first, self.now = math.nan, math.nan
        self.left_out = 0  # movements that were no haul
        self._setup = setup
        self._advisor: Advisor | None = None  # takes the commands, as the one in the cab did
        self._changes: list[float] = []
        self._states: list[tuple[float, tuple[Restriction, ...], str | None]] = []
        self._offset = 0.0  # from the log's clock to the wall clock
        self._trip: str | None = None
        self._times, self._modes = array("d"), array("d")
        self._decode = msgspec.json.Decoder(_Shown).decode

    def move_to(self, setup: Setup) -> None:
        """The log goes on on another line."""
        self._setup = setup
        self._advisor = self._advisor and setup.advisor(MemoryTables(), self._advisor.memory)

    def note(self, item: Item) -> None:
        if isinstance(item, Cycle):
            self.now = item.at
            if abs(item.wall - item.at - self._offset) > 0.5:
                self._offset = item.wall - item.at
                self._change()
        elif isinstance(item, Output):
            if item.topic == "advice":
                self._note_advice(item.payload)
        elif isinstance(item, Start):
            self.first = item.at if math.isnan(self.first) else self.first
            self.now, self._offset = item.at, item.wall - item.at
            if item.memory:
                self._advisor = self._setup.advisor(MemoryTables(), memory_of(item))
            self._change()
        elif isinstance(item, Command) and self._advisor:
            self._advisor.handle(item)
            self._change()

    def _note_advice(self, payload: bytes) -> None:
        try:
            shown = self._decode(payload)
        except (ValueError, RecursionError):
            return
        self._times.append(self.now)
        self._modes.append(MODES.index(shown.mode))
        if len(self._times) > _MOST_SHOWN:
            self.forget(self._times[_MOST_SHOWN // 2])
        if shown.trip != self._trip:
            self._trip = shown.trip
            self._change()

    def _change(self) -> None:
        state = (self._offset, self._advisor.restrictions if self._advisor else (), self._trip)
        if self._states[-1:] != [state]:
            self._changes.append(self.now)
            self._states.append(state)

    def _state(self, at: float) -> tuple[float, tuple[Restriction, ...], str | None]:
        if not self._states:
            return 0.0, (), None
        return self._states[max(bisect_right(self._changes, at) - 1, 0)]

    def wall(self, at: float) -> float | None:
        """Unix time, if the log knows it."""
        wall = at + self._state(at)[0]
        return wall if _REAL_TIME < wall < 10 * _REAL_TIME else None

    def restrictions(self, at: float) -> tuple[Restriction, ...]:
        return self._state(at)[1]

    def restrictions_between(self, start: float, end: float) -> set[Restriction]:
        moments = [start, *(at for at in self._changes if start < at < end)]
        return {restriction for at in moments for restriction in self.restrictions(at)}

    def trip(self, at: float) -> str | None:
        return self._state(at)[2]

    def advice(self, start: float, end: float) -> Series:
        """The modes that were recorded, as indices into MODES."""
        span = slice(bisect_left(self._times, start), bisect_right(self._times, end))
        return Series(np.array(self._times[span]), np.array(self._modes[span]))

    def forget(self, before: float) -> None:
        old, changed = bisect_left(self._times, before), bisect_left(self._changes, before) - 1
        del self._times[:old], self._modes[:old]
        del self._changes[: max(changed, 0)], self._states[: max(changed, 0)]


def hauls_in(
    items: Iterable[Item], setup: Setup, context: Context, warn: Warn
) -> Iterator[DrivenHaul]:
    """Keeps `context` up to date, and tells `warn` of the movements that were no haul."""
    splitter = MovementSplitter(setup.train.top_speed)

    def movements() -> Iterator[Movement]:
        for item in items:
            if isinstance(item, Reading):
                context.now = item.at
                if movement := splitter.add(item):
                    yield movement
            else:
                context.note(item)
        if movement := splitter.finish():
            yield movement

    hauls = 0
    for found in HaulMatcher(setup.line, setup.timetable).place(movements()):
        if isinstance(found, DrivenHaul):
            hauls += 1
            yield found
            context.forget(found.movements[-1].end)
            continue
        context.left_out += 1
        if context.left_out <= _MOST_REMARKS:
            warn(f"{context.name}: {_why_not(found, context.first)}")
    if context.left_out > _MOST_REMARKS:
        warn(f"{context.name}: {context.left_out - _MOST_REMARKS} more movements are left out")
    if not hauls + context.left_out:
        warn(f"{context.name}: the train never moves")


def _why_not(movement: Movement, first: float) -> str:
    when = f"the movement from {movement.start - first:z.0f} s to {movement.end - first:.0f} s"
    if any(movement.cut):
        cause = "the log misses its beginning or its end"
    elif ends := movement.chainages:
        cause = f"{ends[0]:z.0f} m to {ends[1]:z.0f} m is not from one stop of the line to another"
    else:
        cause = f"its {movement.distance:.0f} m fit no haul that the train could have been on"
    return f"{when} is left out: {cause}"
