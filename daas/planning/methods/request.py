"""What every planning method is asked, and what it answers."""

from dataclasses import dataclass, field
from typing import Any

from daas.errors import BadInputError
from daas.planning.haul import Haul, State
from daas.planning.plan import Plan
from daas.planning.table import MemoryTables, Tables


@dataclass(frozen=True)
class Options:
    """What single methods take, in SI. Each is a flag of `daas plan`."""


@dataclass(frozen=True)
class Request:
    haul: Haul
    state: State
    time: float | None = None  # s from the state to the stop
    tables: Tables = field(default_factory=MemoryTables)
    options: Options = field(default_factory=Options)

    def required_time(self) -> float:
        if self.time is None:
            raise BadInputError("give the running time with --time, or use --method flat-out")
        return self.time


@dataclass(frozen=True)
class Result:
    plan: Plan
    details: dict[str, Any] = field(default_factory=dict)  # for printing: units are in the keys
