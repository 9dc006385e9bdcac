"""Where trains stand. A stop is where most of those that pass do; the rest are held there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daas.analysis.survey.runs import Run, Stand
from daas.model.units import Array

PLATFORM = 50.0  # m within which stands of one direction are at the same place
_TRAIN = 250.0  # m by which those of the two directions may differ, the receiver being at one end


@dataclass(frozen=True, eq=False)
class Passage:
    """A run on the surveyed course."""

    run: Run
    way: int
    positions: Array  # of its fixes; NaN where it is elsewhere
    stands: list[tuple[float, Stand]]  # each with its position

    def passes(self, position: float, within: float = PLATFORM) -> bool:
        known = self.positions[np.isfinite(self.positions)]
        return bool(known.min() - within < position < known.max() + within)


class Call(NamedTuple):
    position: float
    passage: Passage
    stand: Stand


@dataclass(frozen=True, eq=False)
class Place:
    position: float
    calls: list[Call]
    passed: int  # runs, with those that stood
    apart: float = 0.0  # m between where the two directions stand

    @property
    def stood(self) -> int:
        return len({call.passage for call in self.calls})

    @property
    def is_stop(self) -> bool:
        return self.stood > self.passed / 2

    @property
    def seconds(self) -> float:
        return float(np.median([call.stand.left - call.stand.arrived for call in self.calls]))


def places_of(passages: Sequence[Passage]) -> list[Place]:
    """In the order of the line."""
    out, back = (_clusters([p for p in passages if p.way == way]) for way in (1, -1))
    pairs = [(a, b) for a in out for b in back if abs(a.position - b.position) < _TRAIN]
    pairs.sort(
        key=lambda pair: (-sum(p.is_stop for p in pair), abs(pair[0].position - pair[1].position))
    )
    single, groups = {*out, *back}, []
    for pair in pairs:
        if single.issuperset(pair) and (
            pair[0].is_stop == pair[1].is_stop or _apart(pair) < PLATFORM
        ):
            single.difference_update(pair)
            groups.append([*pair])
    places = []
    for group in (*groups, *([place] for place in (*out, *back) if place in single)):
        position, calls = (
            float(np.mean([p.position for p in group])),
            [call for p in group for call in p.calls],
        )
        places.append(_place(position, calls, passages, _apart(group)))
    return sorted(places, key=lambda place: place.position)


def _apart(places: Sequence[Place]) -> float:
    return abs(places[0].position - places[-1].position)


def _place(
    position: float, calls: list[Call], passages: Sequence[Passage], apart: float = 0.0
) -> Place:
    stood = {call.passage for call in calls}
    return Place(position, calls, sum(p in stood or p.passes(position) for p in passages), apart)


def _clusters(passages: Sequence[Passage]) -> list[Place]:
    """The place where most runs stand is taken first."""
    calls = [Call(at, passage, stand) for passage in passages for at, stand in passage.stands]
    calls.sort(key=lambda call: call.position)
    positions, free = np.array([call.position for call in calls]), np.ones(len(calls), bool)
    firsts, ends = np.searchsorted(positions, (positions - PLATFORM, positions + PLATFORM))
    seconds = [call.stand.left - call.stand.arrived for call in calls]
    places = []
    for index in np.lexsort((seconds, ends - firsts))[::-1]:
        if free[index]:
            near = firsts[index] + np.flatnonzero(free[firsts[index] : ends[index]])
            free[near] = False
            places.append(
                _place(float(np.median(positions[near])), [calls[i] for i in near], passages)
            )
    return places
