"""What was imposed on the driver: stands on the way, and deep slowings that no limit explains.

No log says why a train slowed, so the driver has the benefit of the doubt. Nor can a driver foresee
a signal, so the braking for a hold is part of it.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daas.analysis.replay.accounts.runs import Run, spans_of, turning_points
from daas.model.line import Steps
from daas.model.units import KMH

_DEEP = 1 / 3  # of the speed, but between these two:
_LEAST_DEEP, _ALWAYS_DEEP = 12 * KMH, 40 * KMH
_SWING = 5 * KMH  # a smaller change of speed is no slowing, and does not end one
_BRAKING = 0.1  # m/s², by the brakes and in all
_CAUTION = 15.0  # s at a low speed before the last braking, which make it a slowing of its own
_EARLY = 30.0  # s before a lower limit by which a driver may be down to it
_SIGN = 100.0  # m more
_MOMENT = 1.0  # s: a shorter stand is a slowing


class Hold(NamedTuple):
    """Points of the driven run."""

    first: int  # where the braking began
    slow: int  # where the train came to a stand, or was down to its low speed
    last: int  # where it was free again


def holds_in(run: Run, limits: Steps) -> list[Hold]:
    """In running order."""
    speeds = run.speeds
    stands = [
        (first, last)
        for first, last in spans_of(run.lengths == 0)
        if first > 0 and last < len(run.lengths) and run.times[last] - run.times[first] > _MOMENT
    ]
    edges = [0, *(point for stand in stands for point in stand), len(speeds) - 1]
    holds = []
    for number, (start, end) in enumerate(zip(edges[::2], edges[1::2], strict=True)):
        turns = [start + turn for turn in turning_points(speeds[start : end + 1], _SWING)]
        for peak, trough in pairwise(turns):
            brakings = _unexplained_brakings(run, limits, peak, trough)
            if trough == end and number < len(stands):
                rolling = peak + int(np.argmax(speeds[peak : end + 1] < _SWING))
                holds.append(Hold(brakings[0][0] if brakings else rolling, *stands[number]))
            elif speeds[trough] < speeds[peak]:
                holds += _slowing(run, limits, brakings, trough)
    return holds


def _is_deep(speed: float, low: float) -> bool:
    return speed - low >= min(max(_DEEP * speed, _LEAST_DEEP), _ALWAYS_DEEP)


def _unexplained_brakings(run: Run, limits: Steps, peak: int, trough: int) -> list[tuple[int, int]]:
    """Those between two points that came after the last braking for a limit."""
    speeds = run.speeds
    slowing = np.diff(speeds[peak : trough + 1]) < -_BRAKING * np.diff(run.times[peak : trough + 1])
    braked = run.forces[peak:trough] < -_BRAKING * run.physics.inertia
    brakings: list[tuple[int, int]] = []
    for first, last in ((peak + a, peak + b) for a, b in spans_of(slowing & braked)):
        limit = _limit_ahead(run, limits, first, last)
        if limit < speeds[first] - _SWING / 2 and not _is_deep(limit, speeds[last]):
            brakings.clear()
        elif speeds[first] - speeds[last] > _SWING / 2:
            brakings.append((first, last))
    return brakings


def _limit_ahead(run: Run, limits: Steps, first: int, last: int) -> float:
    reach = run.positions[last] + _SIGN + _EARLY * run.speeds[last]
    return limits.lowest(run.positions[first], min(reach, run.positions[-1]))


def _slowing(
    run: Run, limits: Steps, brakings: list[tuple[int, int]], trough: int
) -> Iterator[Hold]:
    """The hold that these brakings were, if they were one."""
    speeds, times = run.speeds, run.times
    if trough == len(speeds) - 1 and speeds[trough] == 0:  # it was braking for the stop anyway
        waits = [times[then[0]] - times[one[1]] for one, then in pairwise(brakings)]
        count = max((n for n, wait in enumerate(waits, 1) if wait >= _CAUTION), default=0)
        brakings, trough = brakings[:count], brakings[count][0] if count else trough
    if not brakings:
        return
    first, slow = brakings[0][0], brakings[-1][1]
    allowed = min(speeds[first], _limit_ahead(run, limits, first, slow))
    if _is_deep(allowed, speeds[first] - sum(speeds[a] - speeds[b] for a, b in brakings)):
        still_slow = np.cumprod(abs(speeds[trough:] - speeds[trough]) < _SWING / 2)
        level = np.flatnonzero(still_slow * (speeds[trough:] <= speeds[slow] + _SWING / 5))
        yield Hold(first, slow, trough + int(level.max(initial=0)))
