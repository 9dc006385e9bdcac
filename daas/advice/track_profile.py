"""The track under a train, by position of its front, for code that looks it up one at a time."""

import functools
from array import array
from bisect import bisect_right

import numpy as np

from daas.model.line import Line
from daas.model.physics import Track
from daas.model.train import Train

_CELL = 10.0  # m
_BEYOND = 500.0  # m past each end of the line
_NARROWEST = 1e-3  # m: the mean slope of a narrower cell would be rounding error


class TrackProfile:
    """Gradients, curves, tunnels and the supply under the whole train, for one direction.

    Slopes are means over short cells. A cell ends wherever a zone does.
    """

    def __init__(self, line: Line, train: Train) -> None:
        self.supply = train.supply(line)
        edges = np.arange(
            line.stops[0].position - _BEYOND, line.stops[-1].position + _BEYOND, _CELL
        )
        portals = [at for at in line.tunnel_factors().starts[1:] if edges[0] < at < edges[-1]]
        edges = np.union1d(edges, portals)
        edges = edges[np.diff(edges, prepend=-np.inf) > _NARROWEST]
        cells = train.track(line, edges)
        self._edges = array("d", edges.tobytes())
        # With level, open line before the first edge and after the last.
        self._slopes = array("d", np.pad(cells["slope"], 1).tobytes())
        self._tunnels = array("d", np.pad(cells["tunnel"], 1, constant_values=1.0).tobytes())

    def track(self, position: float) -> Track:
        cell = bisect_right(self._edges, position)
        return Track(self._slopes[cell], self._tunnels[cell], self.supply.at(position))

    def over(self, start: float, end: float) -> Track:
        """For a short step: the track at its middle, with the weakest supply of any of it."""
        cell = bisect_right(self._edges, (start + end) / 2)
        return Track(self._slopes[cell], self._tunnels[cell], self.supply.lowest(start, end))


@functools.lru_cache(maxsize=8)
def in_direction(line: Line, train: Train, direction: int) -> tuple[Line, TrackProfile]:
    """The line as a train meets it: +1 as the file has it, −1 the other way."""
    line = line if direction > 0 else line.reversed()
    return line, TrackProfile(line, train)
