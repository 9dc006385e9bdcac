"""A log's fixes on the line, with hindsight: through tunnels, and without their jumps.

A fix is trusted if it lies on the line, and a train could have got there from those before and on
to those after. Between trusted fixes, speeds are kept if they add up to the distance.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.formats.logs.ground_track import GroundTrack, best_chain
from daas.model.geodesy import Match, Polyline, lengths_of, points_at
from daas.model.line import Line
from daas.model.units import Array

BESIDE = 40.0  # m: for the fix's error, the next track, and a line of few coordinates
FEWEST = 4  # measured fixes in a stretch
_CLOSE = 12.0  # m beside the line at which a fix counts half
_PAST_THE_END = 300.0  # m for which the line is taken to go straight on
_HARDEST = 1.3  # m/s²
_SLACK = 25.0  # m
_TURNING = 60.0  # s of fixes that it takes to prove that the train turned round unseen
_AGREEMENT = 0.12  # of a distance, with what the speeds add up to
_RAMP = 30.0  # s at each end of a tunnel, in which the speed is taken to change
_BRIDGE_STEP = 10.0  # s between the speeds that bridge it, so that it still shows as a gap
_CRAWL = 3.0  # m/s


class Placement(NamedTuple):
    times: Array
    speeds: Array
    positions: Array  # NaN where no fix is trusted
    trusted: int = 0  # fixes
    carried: float = 0.0  # s for which the speed was worked out from other fixes
    bridged: float = 0.0  # s for which it was made up to fit the distance

    @classmethod
    def of_speeds(cls, times: Array, speeds: Array) -> "Placement":
        return cls(times, speeds, np.full(len(times), np.nan))


def centre_line_of(line: Line) -> Polyline | None:
    if len(line.coordinates) < 2:
        return None
    along, *degrees = np.array([(c.position, c.latitude, c.longitude) for c in line.coordinates]).T
    return Polyline(points_at(*degrees), along).extended(_PAST_THE_END)


def place(track: GroundTrack, centre_line: Polyline) -> Placement | None:
    """None if no fix can be trusted."""
    match = centre_line.match(track.points, BESIDE)
    trusted = _trusted(track, match)
    if not (len(trusted) and len(track.speeds[0])):
        return None
    known, places, (times, speeds) = track.times[trusted], match.along[trusted], track.speeds
    speeds, positions = speeds.copy(), np.interp(times, known, places, np.nan, np.nan)
    astray = track.times[np.isnan(match.along) & ~track.reckoned]

    def is_astray(start: float, end: float) -> bool:
        """As in a depot, or on the way to the station."""
        seen = np.diff(np.searchsorted(astray, (start, end)))[0] * track.interval
        return bool(seen > (end - start) / 2)

    for start, end in ((track.span[0], known[0]), (known[-1], track.span[1])):
        if end - start > track.longest_interval and (not track.has_speeds or is_astray(start, end)):
            speeds[(times >= start) & (times <= end) & np.isnan(positions)] = np.nan
    bridges, bridged = [], 0.0
    carried = 0.0 if track.has_speeds else float(track.reckoned[trusted].sum()) * track.interval
    for hole in np.flatnonzero(np.diff(known) > track.longest_interval):
        start, end, distance = known[hole], known[hole + 1], abs(places[hole + 1] - places[hole])
        inside = slice(np.searchsorted(times, start, "right"), np.searchsorted(times, end))
        positions[inside] = np.nan
        moments = np.concatenate(([start], times[inside], [end]))
        around = slice(max(inside.start - 1, 0), inside.stop + 1)
        values = np.abs(np.interp(moments, times[around], track.speeds[1][around]))
        run, slack = float(np.trapezoid(values, moments)), _SLACK + _AGREEMENT * distance
        is_heard = np.diff(moments).max() < max((end - start) / 2, 2 * track.longest_interval)
        if track.has_speeds:  # with more than the distance, it has been somewhere and come back
            holds = -slack < run - distance < (slack if is_astray(start, end) else math.inf)
        else:
            drift = track.drift(trusted[hole], trusted[hole + 1])
            holds = abs(run - distance) < slack and drift < slack
        if not (holds and (is_heard or distance < 2 * _SLACK)):
            speeds[inside] = np.nan
            if bridge := _bridge(start, end, values[0], values[-1], distance):
                bridges.append(bridge)
                bridged += end - start
        elif not track.has_speeds and distance > 4 * _SLACK:
            speeds[inside] *= distance / run
            carried += end - start
    table = np.hstack([(times, speeds, positions), *(bridge[:3] for bridge in bridges)])
    table = table[:, np.isfinite(table[1])]
    times, speeds, positions = table[:, np.argsort(table[0], kind="stable")]
    return Placement(times, speeds, positions, len(trusted), carried, bridged)


def _bridge(
    start: float, end: float, before: float, after: float, distance: float
) -> Placement | None:
    """A steady speed that covers the distance. None if the train may well have stood."""
    duration = end - start
    ramp = min(duration / 2, _RAMP)
    steady = (distance - ramp * (before + after) / 2) / (duration - ramp)
    change = max(abs(steady - before), abs(steady - after))
    slowest = min(before, after)
    if slowest < _CRAWL or steady < slowest / 2 or change > _HARDEST * ramp + _CRAWL:
        return None
    times = np.linspace(start, end, max(int(duration / _BRIDGE_STEP), 1) + 1)[1:-1]
    corners = (start, start + ramp, end - ramp, end)
    return Placement.of_speeds(times, np.interp(times, corners, (before, steady, steady, after)))


class _End(NamedTuple):
    """Of a stretch of fixes."""

    time: float
    position: float
    velocity: float  # along the line


def _trusted(track: GroundTrack, match: Match) -> np.ndarray:
    """The indices of the longest chain of stretches that one train could have run."""
    times, along = track.times, match.along
    # A track that only crosses the line, or is reckoned, proves little.
    worths = ~track.reckoned * track.interval / (1 + (match.beside / _CLOSE) ** 2)
    reach = _SLACK + 1.5 * lengths_of(np.diff(track.points, axis=0))
    joined = (np.abs(np.diff(along)) < reach) & ~track.jumps & ~track.gaps
    stretches = np.split(np.arange(len(times)), np.flatnonzero(~joined) + 1)
    stretches = [fixes for fixes in stretches if np.sum(worths[fixes] > 0) >= FEWEST]

    def end_of(at: int, other: int) -> _End:
        velocity = (along[other] - along[at]) / (times[other] - times[at])
        return _End(float(times[at]), float(along[at]), float(velocity))

    firsts = [end_of(fixes[0], fixes[FEWEST - 1]) for fixes in stretches]
    lasts = [end_of(fixes[-1], fixes[-FEWEST]) for fixes in stretches]
    chain = best_chain(
        [float(worths[fixes].sum()) for fixes in stretches],
        lambda earlier, later: _cost(lasts[earlier], firsts[later]),
    )
    return np.concatenate([np.arange(0), *(stretches[index] for index in chain)])


def _cost(left: _End, met: _End) -> float:
    """Seconds of fixes that it takes to make this link believable."""
    elapsed, distance = met.time - left.time, met.position - left.position
    expected = (left.velocity + met.velocity) / 2 * elapsed
    if abs(distance - expected) > _SLACK + _HARDEST * elapsed**2 / 4:
        return math.inf
    ways = {
        speed > 0 for speed in (left.velocity, distance / elapsed, met.velocity) if abs(speed) > 1
    }
    return _TURNING * (len(ways) > 1)
