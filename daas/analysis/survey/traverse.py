"""Where a log's fixes should have been: jumps taken out, and drift shared along the way.

Where a receiver reckons its way through a tunnel, its error grows until the satellites put it
right with a jump. As in closing a traverse, that jump is shared out over the distance before it.
"""

import math
from itertools import pairwise

import numpy as np

from daas.formats.logs.ground_track import GroundTrack, best_chain
from daas.model.geodesy import Polyline, interpolated, lengths_of
from daas.model.units import Array

MEASURED = 3.0  # m, one standard deviation of a fix under the open sky
_OPEN_SKY = (100.0, 0.6)  # within so many m each way, this share of the way must be measured
_DRIFT = 0.05  # of the distance reckoned
_FEWEST = 3  # fixes in a stretch
_DISBELIEF = 4.0  # s of fixes that it takes to believe a shift, for each √m of it


def closed(track: GroundTrack) -> tuple[Array, Array]:
    """The points, and the doubt of each in metres."""
    run = Polyline.through(track.unbroken).along + 1e-6 * np.arange(len(track.times))
    shifts = track.points - track.unbroken
    stretches = _agreeing(track, run, shifts)
    if not stretches:
        return track.unbroken, np.full(len(run), MEASURED + _DRIFT * run[-1])
    for index, (fixes, later) in enumerate(pairwise(stretches)):
        needed = lengths_of(shifts[later[0]] - shifts[fixes[0]]) / _DRIFT
        if run[later[0]] - run[fixes[-1]] < needed / 3:  # the log does not say where it reckoned
            stretches[index] = fixes[: max(np.searchsorted(run[fixes], run[later[0]] - needed), 1)]
    kept = np.concatenate(stretches)
    after = np.minimum(np.searchsorted(kept, np.arange(len(run))), len(kept) - 1)
    before, after = kept[np.maximum(after - 1, 0)], kept[after]
    nearest = np.minimum(np.abs(run - run[before]), np.abs(run - run[after]))
    misclosure = lengths_of(shifts[after] - shifts[before]) / np.maximum(
        run[after] - run[before], 1
    )
    rate = np.where((run < run[kept[0]]) | (run > run[kept[-1]]), _DRIFT, _DRIFT / 10 + misclosure)
    return track.unbroken + interpolated(run, run[kept], shifts[kept]), MEASURED + rate * nearest


def _agreeing(track: GroundTrack, run: Array, shifts: Array) -> list[np.ndarray]:
    """Of the stretches between jumps, the longest chain whose shifts agree. Each is of indices."""
    measured = np.append(0.0, np.cumsum(np.diff(run) * ~track.reckoned[1:]))
    ends = np.clip((run - _OPEN_SKY[0], run + _OPEN_SKY[0]), 0, run[-1])
    share = np.diff(np.interp(ends, run, measured), axis=0)[0] / np.diff(ends, axis=0)[0]
    is_open = (share > _OPEN_SKY[1]) & ~track.reckoned
    parts = np.split(np.arange(len(run)), np.flatnonzero(track.jumps) + 1)
    stretches = [fixes[is_open[fixes]] for fixes in parts if is_open[fixes].sum() >= _FEWEST]

    def cost(earlier: int, later: int) -> float:
        first, second = stretches[earlier], stretches[later]
        reckoned = run[second[0]] - run[first[-1]] - (measured[second[0]] - measured[first[-1]])
        allowed = 2 * _DRIFT * reckoned + _DRIFT / 2 * (run[first[-1]] - run[first[0]])
        shift = lengths_of(shifts[second[0]] - shifts[first[0]])
        return _DISBELIEF * math.sqrt(max(shift - allowed, 0.0))

    worths = [len(fixes) * track.interval for fixes in stretches]
    return [stretches[index] for index in best_chain(worths, cost)]
