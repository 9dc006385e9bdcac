"""The planning problem: one train between two stops, under given limits and margins."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from daas.errors import BadInputError
from daas.model.line import Line, Restriction, Steps
from daas.model.train import Train
from daas.model.units import KMH

CRAWL = 15 * KMH  # no plan slows below this but for a limit, a climb or the stop
WALK = 2.0  # m/s: under this the train pulls, unless it is braking to the stop
GATHERING = 0.03  # m/s²: under a crawl, a train that gains speed more slowly is told to pull
SHORTEST_PHASE = 3.0  # s


@dataclass(frozen=True)
class Margins:
    """What a plan leaves in hand for the driver."""

    speed: float = 0.0  # under every limit
    brake_reserve: float = 0.0  # the share of the service brake that is not planned with
    advance: float = 0.0  # m before its sign at which a lower limit is met


class Window(NamedTuple):
    """When a position may be passed, in seconds from the start state. Either may be infinite."""

    position: float
    earliest: float
    latest: float

    def error(self, time: float) -> float:
        """Seconds by which a passing time is after the window, or (negative) before it."""
        return time - min(max(time, self.earliest), self.latest)


@dataclass(frozen=True)
class State:
    """Where a plan starts."""

    position: float
    speed: float = 0.0
    stored: float = 0.0


@dataclass(frozen=True)
class Haul:
    line: Line
    train: Train
    start: float
    end: float
    restrictions: tuple[Restriction, ...] = ()
    margins: Margins = Margins()
    masses: tuple[float, ...] = ()  # the table's load axis, rising; by default the usual mass alone

    def __hash__(self) -> int:
        """Hauls are looked up every cycle, and a whole line is slow to hash."""
        return hash((self.start, self.end, self.restrictions, self.margins, self.masses))

    @classmethod
    def numbered(cls, line: Line, train: Train, number: int) -> "Haul":
        """The haul that leaves stop `number`, counted from 1."""
        if not 1 <= number <= line.hauls:
            raise BadInputError(f"there is no haul {number}: {line.name} has 1 to {line.hauls}")
        return cls(line, train, line.stops[number - 1].position, line.stops[number].position)

    @property
    def departure(self) -> State:
        return State(self.start, 0.0, self.train.initial_stored)

    def setups(self) -> tuple["Haul", ...]:
        """The haul with each setup of the drive, strongest first. Each has its own table."""
        return tuple(replace(self, train=train) for train in self.train.setups())

    @cached_property
    def supply(self) -> Steps:
        return self.train.supply(self.line)

    @cached_property
    def limits(self) -> Steps:
        """What a plan keeps to, by position of the front: tail, top speed and margin included."""
        limits = self.line.limits_for(self.train.length, self.restrictions, self.margins.advance)
        allowed = (min(limit, self.train.top_speed) for limit in limits.values)
        planned = (max(limit - self.margins.speed, limit / 2) for limit in allowed)
        return Steps.of(zip(limits.starts, planned, strict=True))
