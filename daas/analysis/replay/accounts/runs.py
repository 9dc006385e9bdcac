"""A run over a stretch, be it driven, planned or altered, and its modelled energy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daas.analysis.replay.ledger import Ledger, ledger_of
from daas.model.physics import Physics
from daas.model.units import Array


@dataclass(frozen=True, eq=False)
class Run:
    physics: Physics
    times: Array
    positions: Array
    speeds: Array
    forces: Array  # for each step, as are the tracks
    tracks: np.ndarray  # of TRACK
    stored: float  # at the start
    owed: float = 0.0  # J of motion that it lacks at its ends, against the run that it stands for

    @cached_property
    def ledger(self) -> Ledger:
        supplies = self.tracks["supply"]
        return ledger_of(self.physics, self.times, self.speeds, self.forces, supplies, self.stored)

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @cached_property
    def lengths(self) -> Array:
        """Of each step, by the speed. The positions may disagree, where the log's signals do."""
        return np.asarray(np.diff(self.times) * (self.speeds[1:] + self.speeds[:-1]) / 2)

    @property
    def net(self) -> float:
        return float(self.ledger.net.sum()) + self.owed

    @property
    def stored_after(self) -> float:
        return float(self.ledger.stored[-1])

    @property
    def cost(self) -> float:
        """Energy added to the store counts for what it saves later."""
        return self.net - self.physics.store_efficiency * (self.stored_after - self.stored)

    def part(self, first: int, last: int, stored: float) -> "Run":
        """From one of its points to another."""
        points, steps = slice(first, last + 1), slice(first, last)
        curve = self.times[points], self.positions[points], self.speeds[points]
        return Run(self.physics, *curve, self.forces[steps], self.tracks[steps], stored)


def turning_points(speeds: Array, least: float) -> list[int]:
    """The first point, the peaks and troughs between swings of at least `least`, and the last."""
    turns, extreme, sense, values = [0], 0, 1.0, speeds.tolist()
    for index, speed in enumerate(values):
        if sense * (speed - values[extreme]) > 0:
            extreme = index
        elif abs(speed - values[extreme]) >= least:
            turns.append(extreme)
            extreme, sense = index, -sense
    return sorted({*turns, len(values) - 1})


def spans_of(flags: np.ndarray) -> list[tuple[int, int]]:
    """The first and last point of each unbroken series of flagged steps."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
