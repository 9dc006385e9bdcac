"""What every planning method is asked, and what it answers."""

import math
from dataclasses import dataclass, field
from typing import Any

from daas.errors import BadInputError, CannotMeetError
from daas.model.units import KMH
from daas.planning.haul import Haul, State, Window
from daas.planning.plan import Plan
from daas.planning.table import MemoryTables, Tables


@dataclass(frozen=True)
class Options:
    """What single methods take, in SI. Each is a flag of `daas plan`."""

    max_jerk: float = 0.5  # this and the next two are for `smooth` and `linearised`
    jerk_weight: float = 0.0  # k_v, in s⁶/m²
    max_acceleration: float = 1.0  # either way; the train's own comfort limits hold too
    drive_lag: float = 0.5  # smooth
    heating_limit: float = math.inf  # pareto: N of motor force, r.m.s. over the run
    sections: int | None = None  # setpoints: by default, from the haul's length
    dead_band: float = 5 * KMH  # setpoints: either side of a set speed
    full_model: bool = False  # any method: drive its plan on the model of `linearised`


@dataclass(frozen=True)
class Request:
    haul: Haul
    state: State
    time: float | None = None  # s from the state to the stop
    tables: Tables = field(default_factory=MemoryTables)
    options: Options = field(default_factory=Options)
    windows: tuple[Window, ...] = ()

    def required_time(self) -> float:
        if self.time is None:
            raise BadInputError("give the running time with --time, or use --method flat-out")
        return self.time

    def refuse_windows(self, method: str) -> None:
        """For a method that plans for the arrival alone."""
        if self.windows:
            raise CannotMeetError(f"the {method} method cannot keep time windows; --method dp can")


@dataclass(frozen=True)
class Result:
    plan: Plan
    details: dict[str, Any] = field(default_factory=dict)  # for printing: units are in the keys
