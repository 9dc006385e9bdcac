"""The places where trains are held most."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import msgspec
import numpy as np

from daas.analysis.replay.results import HaulRow, HoldRow, haul_name

_SPREAD = 200.0  # m within which trains are held by the same thing


class Place(msgspec.Struct, frozen=True):
    haul: str
    position_m: float  # the median
    runs: int  # over this haul
    holds: int
    stands: int  # the other holds were slowings
    held_s: float  # in all
    held_up_kwh: float


def places_of(holds: Iterable[HoldRow], rows: Iterable[HaulRow]) -> list[Place]:
    """Most holds first."""
    runs, by_haul = Counter(map(haul_name, rows)), defaultdict(list)
    for hold in holds:
        by_haul[hold.haul].append(hold)
    places = [
        Place(
            haul,
            round(float(np.median([hold.position_m for hold in near]))) + 0.0,
            runs[haul],
            len(near),
            sum(hold.stood for hold in near),
            round(sum(hold.held_s for hold in near), 1),
            round(sum(hold.held_up_kwh for hold in near), 4),
        )
        for haul, on_haul in by_haul.items()
        for near in _together(on_haul)
    ]
    return sorted(places, key=lambda place: (-place.holds, -place.held_s))


def _together(holds: Sequence[HoldRow]) -> Iterator[list[HoldRow]]:
    """The most that lie within the spread, then the most of the others, and so on."""
    left = sorted(holds, key=lambda hold: hold.position_m)
    while left:
        positions = np.array([hold.position_m for hold in left])
        ends = np.searchsorted(positions, positions + _SPREAD, side="right")
        first = int(np.argmax(ends - np.arange(len(left))))
        yield left[first : ends[first]]
        del left[first : ends[first]]
