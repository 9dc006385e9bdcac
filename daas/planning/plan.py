"""A plan: the one result type of every planning method."""

from bisect import bisect_right
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daas.jit import kernel, record
from daas.model.physics import (
    Physics,
    Track,
    energy_flow,
    physics_of,
    resistance,
    source_power,
    track_of,
)
from daas.model.units import Array
from daas.planning.haul import Haul
from daas.planning.recipe import ENTRY


class Mode(StrEnum):
    TRACTION = "traction"
    HOLD = "hold"
    COAST = "coast"
    BRAKE = "brake"
    STOPPED = "stopped"  # these two are advice only, never phases of a plan
    NONE = "none"


MODES = tuple(Mode)
TRACTION, HOLD, COAST, BRAKE = range(4)  # a mode in a kernel is its index in MODES

# A profile is an array of these. Speed squared is linear from each point to the next, and time
# counts from the start. The track, force (negative brakes), mode and notch hold up to the next.
POINT = record(
    "position speed time stored slope tunnel supply force",
    ("mode", "i4"),
    ("notch", "i4"),
)


class Energy(NamedTuple):
    """J over a plan."""

    drawn: float  # from the contact line or the fuel, auxiliaries included
    regenerated: float  # taken by the contact line
    from_storage: float  # delivered to the drive, after the store's loss
    to_storage: float  # put into the store, after its loss
    dumped: float  # burnt in the brake resistors

    @property
    def net(self) -> float:
        return self.drawn - self.regenerated


class Search(NamedTuple):
    """The last search for a plan's phases. While it stands, only their switching points move."""

    until: float  # the position up to which it stands
    table_until: float  # and up to which the next need not ask the table
    prices: tuple[float, ...]
    shorts: float  # the charges for its phases under 3 s
    miss: float  # s


class Phase(NamedTuple):
    mode: Mode
    start: float
    end: float
    start_time: float
    duration: float
    start_speed: float
    end_speed: float
    notch: int  # of traction, from 1; 0 in other modes


@dataclass(eq=False)  # never changed, but freezing it would cost a twentieth of a re-solve
class Plan:
    haul: Haul  # its train has the setup that was planned with
    profile: np.ndarray  # of POINT
    energy: Energy
    price: float = 0.0  # W: what one more second would save, where the method knows it
    recipe: np.ndarray = field(default_factory=lambda: np.empty(0, ENTRY))  # if the solver made it
    prices: tuple[float, ...] = ()  # the re-solver's own, up to each window and up to the stop
    search: Search | None = None
    failed: bool = False  # the optimiser gave no sound plan, and this plain one stands in

    @classmethod
    def from_speeds(
        cls,
        haul: Haul,
        positions: Array,
        speeds: Array,
        modes: np.ndarray,
        stored: float,
        physics: Physics | None = None,
    ) -> "Plan":
        """Work out the time, force and energy of a speed curve. `modes` has one code per step."""
        profile = np.zeros(len(positions), POINT)
        profile["position"], profile["speed"], profile["stored"] = positions, speeds, stored
        profile[list(Track._fields)][:-1] = haul.train.track(haul.line, positions)
        profile["mode"] = np.append(modes, modes[-1])
        return cls(haul, profile, account(physics or physics_of(haul.train), profile))

    @property
    def time(self) -> float:
        return float(self.profile.item(-1)[2])

    @property
    def stored_at_stop(self) -> float:
        return float(self.profile[-1]["stored"])

    @property
    def cost(self) -> float:
        """What the planner minimises: net energy, less what the store will save after the stop."""
        store = self.haul.train.store
        return self.energy.net - (store.efficiency * self.stored_at_stop if store else 0.0)

    def speed_at(self, position: float) -> float:
        return self._passing(position)[0]

    def time_at(self, position: float) -> float:
        return self._passing(position)[1]

    def _passing(self, position: float) -> tuple[float, float]:
        index = min(max(bisect_right(self.profile["position"], position), 1), len(self.profile) - 1)
        (start, speed, time), (end, last) = (
            self.profile.item(index - 1)[:3],
            self.profile.item(index)[:2],
        )
        distance = min(max(position - start, 0.0), end - start)
        there = max(speed**2 + (last**2 - speed**2) * distance / (end - start), 0.0) ** 0.5
        return there, time + 2 * distance / max(speed + there, 1e-9)

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        profile = self.profile
        control = (profile["mode"] + len(MODES) * profile["notch"])[:-1]
        changes = (control[1:] != control[:-1]).nonzero()[0].tolist()
        points = [profile.item(index) for index in (0, *(index + 1 for index in changes), -1)]
        return tuple(
            Phase(MODES[a[8]], a[0], b[0], a[2], b[2] - a[2], a[1], b[1], a[9])
            for a, b in pairwise(points)  # of the fields of POINT
        )


@kernel
def account(train: Physics, profile: np.ndarray) -> Energy:
    """Fill in a profile's times, forces and store from its positions, speeds and slopes."""
    drawn = regenerated = from_storage = to_storage = dumped = 0.0
    for index in range(len(profile) - 1):
        here, there = profile[index], profile[index + 1]
        distance, track = there["position"] - here["position"], track_of(here)
        mean = (here["speed"] + there["speed"]) / 2
        duration = distance / max(mean, 1e-9)
        acceleration = (there["speed"] ** 2 - here["speed"] ** 2) / (2 * distance)
        force = train.inertia * acceleration + resistance(train, mean, track)
        if here["mode"] == COAST and abs(force) < 1e-3 * train.inertia:
            force = 0.0  # what is left is the error of the integration
        flow = energy_flow(train, source_power(train, force, mean), duration, here["stored"], track)
        here["force"] = force
        there["force"] = 0.0
        there["time"] = here["time"] + duration
        there["stored"] = min(max(here["stored"] + flow.charge, 0.0), train.capacity)
        drawn += flow.drawn + train.auxiliaries * duration
        regenerated += flow.regenerated
        from_storage += max(-flow.charge, 0.0) * train.store_efficiency
        to_storage += max(flow.charge, 0.0)
        dumped += flow.dumped
    return Energy(drawn, regenerated, from_storage, to_storage, dumped)
