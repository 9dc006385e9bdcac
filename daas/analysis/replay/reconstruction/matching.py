"""Finds which hauls the movements of a log were.

With positions, a haul is a run from near one stop to near another. Without, only the distances
speak: the likeliest reading of the next few movements together decides the first of them.
"""

import functools
import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from daas.analysis.replay.reconstruction.movements import Movement
from daas.model.line import Line
from daas.model.timetable import Timetable

_LOOKAHEAD = 12  # movements; also the most that one haul can consist of
_PLATFORM = 60.0  # m: a train that stands farther from the mark is not at the stop
_CUT = 150.0  # m from a stop, within which a log with positions may begin or end at speed
_SHUNT = 30.0  # m: a shorter movement may be a second try at the mark

# How unlikely each reading is, in squared standard deviations.
_SIGNAL_STOP = 2.0
_OFF_TIMETABLE = 2.0
_FROM_ORIGIN = 1.0  # a trip begins, wherever the last one ended
_TURNED = 4.0
_FROM_ANYWHERE = 4.0  # where nothing is known of the train's place
_NO_HAUL = 8.0
_JUMPED = 10.0


class Leg(NamedTuple):
    """Indices into the stops of the line as its file has them."""

    origin: int
    destination: int

    @property
    def forward(self) -> bool:
        return self.destination > self.origin


@dataclass(frozen=True)
class DrivenHaul:
    """A haul as it was driven: several movements if the train was held on the way."""

    leg: Leg
    movements: tuple[Movement, ...]

    @property
    def whole(self) -> bool:
        """The log has both the moving off and the standstill."""
        return not (self.movements[0].cut[0] or self.movements[-1].cut[1])


_Reading: TypeAlias = tuple[
    float, int, Leg | None
]  # its cost, and the movements and leg it opens with


class HaulMatcher:
    def __init__(self, line: Line, timetable: Timetable) -> None:
        self._stops = np.array([line.chainage(stop.position) for stop in line.stops])
        trips = [
            [Leg(a.stop, b.stop) for a, b in itertools.pairwise(trip.calls)]
            for trip in timetable.trips
        ]
        self._openings = {legs[0] for legs in trips if legs}
        self._termini = {0, line.hauls, *(legs[-1].destination for legs in trips if legs)}
        self._timetabled = set(itertools.chain(*trips))
        neighbours = {Leg(n + a, n + b) for n in range(line.hauls) for a, b in ((0, 1), (1, 0))}
        self._legs = sorted(self._timetabled | neighbours)
        self._lengths = np.abs(np.diff(self._stops[np.array(self._legs)])).ravel()

    def place(self, movements: Iterable[Movement]) -> Iterator[DrivenHaul | Movement]:
        """The hauls in order, and between them the movements that were none."""
        source = iter(movements)
        waiting: deque[Movement] = deque()
        last: Leg | None = None
        while True:
            waiting.extend(itertools.islice(source, _LOOKAHEAD - len(waiting)))
            if not waiting:
                return
            _, count, leg = self._likeliest(tuple(waiting), last)
            taken = tuple(waiting.popleft() for _ in range(count))
            if leg:
                last = leg
                yield DrivenHaul(leg, taken)
            elif not _is_shunt(taken[0]):
                last = None
                yield taken[0]

    def _likeliest(self, movements: Sequence[Movement], last: Leg | None) -> _Reading:
        @functools.cache
        def fits(first: int) -> list[tuple[float, int, Leg]]:
            return [
                (cost, count, leg)
                for count in range(1, len(movements) - first + 1)
                for cost, leg in self._fits(movements[first : first + count])
            ]

        @functools.cache
        def best(first: int, last: Leg | None) -> _Reading:
            if first == len(movements):
                return 0.0, 0, None
            shunt = _is_shunt(movements[first])
            rest = best(first + 1, last)[0] if shunt else _NO_HAUL + best(first + 1, None)[0]
            readings: list[_Reading] = [(rest, 1, None)]
            for cost, count, leg in fits(first):
                if movements[first].chainages is None:
                    cost += self._surprise(last, leg)
                readings.append((cost + best(first + count, leg)[0], count, leg))
            return min(readings, key=lambda reading: reading[0])

        return best(0, last)

    def _fits(self, group: Sequence[Movement]) -> list[tuple[float, Leg]]:
        """The legs that these movements together could be."""
        if _is_shunt(group[0]) and len(group) > 1 and group[0].chainages is None:
            return []
        cut_first, *cut_between, cut_last = (cut for movement in group for cut in movement.cut)
        first, last = group[0].chainages, group[-1].chainages
        if any(cut_between) or ((cut_first or cut_last) and not (first and last)):
            return []
        held = _SIGNAL_STOP * (len(group) - 1)
        distance = sum(movement.distance for movement in group)
        doubt = 8.0 + 0.015 * distance + 2.0 * sum(movement.gaps for movement in group)
        if first is None or last is None:
            misfits = ((self._lengths - distance) / doubt) ** 2
            return [(misfits[n] + held, self._legs[n]) for n in np.flatnonzero(misfits < 9)]
        offsets = np.abs(self._stops - np.array([[first[0]], [last[1]]]))
        leg = Leg(*offsets.argmin(axis=1).tolist())
        misses = offsets.min(axis=1) / np.where((cut_first, cut_last), _CUT, _PLATFORM)
        direct = abs(abs(last[1] - first[0]) - distance) < 0.2 * distance + 3 * doubt
        if leg.origin == leg.destination or misses.max() > 1 or not direct:
            return []
        return [(3 * float(misses @ misses) + held, leg)]

    def _surprise(self, last: Leg | None, leg: Leg) -> float:
        goes_on = last is not None and last.destination == leg.origin
        if last and goes_on and last.forward == leg.forward:
            return 0.0
        cost = 0.0 if leg in self._timetabled else _OFF_TIMETABLE
        is_free = last is None or last.destination in self._termini
        if goes_on:
            return cost + (0.0 if is_free else _TURNED)
        if leg in self._openings and is_free:
            return cost + _FROM_ORIGIN
        return cost + (_JUMPED if last else _FROM_ANYWHERE)


def _is_shunt(movement: Movement) -> bool:
    return movement.distance < _SHUNT
