"""What each fault of driving cost, found by mending one at a time in the run itself.

Every mended run takes the same time as the driven one, and is the start for the next mending. A
mending that saves nothing is not made. Faults overlap: an early coast softens any braking. So the
one that saves most by itself is mended first, and the others get what they still save. Only uneven
speed always comes first, since each of its swings would pass for a high peak.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daas.analysis.replay.accounts.curves import Curve, Rates, Way
from daas.analysis.replay.accounts.runs import Run, spans_of, turning_points
from daas.model.line import Steps
from daas.model.units import KMH, Array
from daas.planning.haul import CRAWL

_SWING = 1.5 * KMH  # a smaller one is the log's
_MOST_PLACES = 8  # on a stretch, at which one fault is mended
_GOLDEN = (3 - 5**0.5) / 2
_TRIALS = 7  # of a search


class Causes(NamedTuple):
    """J that each mending saved."""

    uneven_speed: float
    high_peak: float
    hard_braking: float
    coasted_late: float
    gentle_changes: float


def causes_of(run: Run, limits: Steps) -> Causes:
    way = Way(run, limits)
    driven = Curve(way, way.driven)
    curve = even = _evened(driven)
    mendings = {
        "high_peak": _with_lower_peak,
        "hard_braking": _with_softer_braking,
        "coasted_late": _with_earlier_coasting,
        "gentle_changes": _with_brisk_changes,
    }
    alone = {name: mend(even) for name, mend in mendings.items()}
    saved = dict.fromkeys(mendings, 0.0) | {"uneven_speed": driven.cost - even.cost}
    # Coasting comes once more at the end: the other mendings may have won time for it.
    for name in (*sorted(alone, key=lambda name: alone[name].cost), "coasted_late"):
        mended = alone[name] if curve is even else mendings[name](curve)
        saved[name], curve = saved[name] + curve.cost - mended.cost, mended
    return Causes(**saved)


def _cheapest(*curves: Curve | None) -> Curve:
    return min(filter(None, curves), key=lambda curve: curve.cost)


def _searched(curve: Curve, mended: Callable[[float], Curve | None]) -> Curve:
    """The cheapest mending of a boldness from 0 to 1, by golden section."""
    low, best, high = 0.0, 0.0, 1.0
    for _ in range(_TRIALS):
        trial = best + _GOLDEN * ((high if high - best > best - low else low) - best)
        found = mended(trial)
        if found and found.cost < curve.cost:
            low, high = (best, high) if trial > best else (low, best)
            best, curve = trial, found
        else:
            low, high = (low, trial) if trial > best else (trial, high)
    return curve


def _evened(curve: Curve) -> Curve:
    """Under each limit, one steady speed for speed that was lost and regained by traction."""
    limits = np.minimum(curve.way.limits, curve.w.max())
    edges = [0, *(np.flatnonzero(np.diff(limits)) + 1).tolist(), len(limits)]
    for start, end in sorted(pairwise(edges), key=lambda zone: zone[0] - zone[1])[:_MOST_PLACES]:
        w = curve.w
        turns = [start + turn for turn in turning_points(np.sqrt(2 * w[start:end]), _SWING)]
        regained = [
            (before, after)
            for before, trough, after in zip(turns, turns[1:], turns[2:], strict=False)
            if w[after] > w[trough] and curve.forces[trough:after].mean() > 0
        ]
        if regained:
            peaks = regained[0][0], regained[-1][1]
            swings = w[peaks[0] : peaks[1] + 1]
            steady = partial(_levelled, w, (start, end), peaks)
            curve = _cheapest(curve, curve.altered(steady, swings.min(), swings.max()))
    return curve


def _levelled(w: Array, zone: tuple[int, int], peaks: tuple[int, int], level: float) -> Array:
    """Level between two peaks, and down their outer sides."""
    first = peaks[0] - int(np.cumprod(w[zone[0] : peaks[0]][::-1] > level).sum())
    last = peaks[1] + int(np.cumprod(w[peaks[1] + 1 : zone[1]] > level).sum())
    levelled = w.copy()
    levelled[first : last + 1] = level
    return levelled


def _with_lower_peak(curve: Curve) -> Curve:
    way, peak = curve.way, np.sqrt(2 * curve.w.max())
    lowest = 0.8 * way.lengths.sum() / way.time

    def capped(boldness: float) -> Curve | None:
        return curve.made_up(np.minimum(curve.w, (peak - boldness * (peak - lowest)) ** 2 / 2))

    return _searched(curve, capped)


def _with_softer_braking(curve: Curve) -> Curve:
    """Softer only where it was harder than the brake that recovers energy."""
    own, soft = curve.habitual, _recovering(curve)

    def eased(boldness: float) -> Curve | None:
        share = min(1.05 * boldness, 1.0)  # a search never quite reaches 1
        falling = own.falling - share * np.clip(own.falling - soft, 0.0, own.falling)
        return curve.made_up(curve.w, rates=own._replace(falling=falling))

    return _searched(curve, eased)


def _recovering(curve: Curve) -> Array:
    """The deceleration on each step by the brake whose energy is recovered."""
    way, physics = curve.way, curve.way.physics
    force = way.of_drive(physics.electric_brake, curve.w)
    if physics.receptivity < 0.5:  # it is the store that takes the energy, if anything does
        force = np.minimum(force, physics.store_power / way.means(curve.w))
    return (force + curve.against) / physics.inertia


def _with_earlier_coasting(curve: Curve) -> Curve:
    """Before each braking in turn, from the one that took most speed off."""
    brakings = sorted(spans_of(curve.brakes), key=lambda span: curve.w[span[1]] - curve.w[span[0]])
    for first, last in brakings[:_MOST_PLACES]:
        if np.ptp(np.sqrt(2 * curve.w[[first, last]])) > 3 * _SWING:
            curve = _searched(curve, partial(_coasting_into, curve, first, last))
    return curve


def _coasting_into(curve: Curve, first: int, last: int, boldness: float) -> Curve | None:
    """With a coast that meets the braking between these points: the bolder, the further down."""
    way, w = curve.way, curve.w
    high, low = np.sqrt(2 * w[[first, last]])
    end = (high - boldness**2 * (high - low)) ** 2 / 2
    meets = first + int(np.argmax(w[first : last + 1] <= end))
    coast = np.full(len(w), end)
    for _ in range(3):  # the resistance depends on the speed that is sought
        losses = way.against(coast) * way.lengths / way.physics.inertia
        to_come = np.append(np.cumsum(losses[::-1])[::-1], 0.0)
        coast = np.clip(end + to_come - to_come[meets], min(CRAWL**2 / 2, end), 2 * w.max())
    coast[meets:] = np.inf
    return curve.made_up(w, coast)


def _with_brisk_changes(curve: Curve) -> Curve:
    """Full traction, and the recovering brake or the full one. The time gained lowers the speed."""
    way, physics, w = curve.way, curve.way.physics, curve.w
    sudden = w.copy()  # each speed is reached at once, and the last before a braking is kept
    for first, last in spans_of(curve.pulls):
        sudden[first:last] = w[last]
    for first, last in spans_of(curve.brakes):
        sudden[first:last] = w[first]
    full = way.of_drive(physics.electric_brake, w) + physics.friction_brake
    full = (np.minimum(full, physics.brake_grip) + curve.against) / physics.inertia
    brisk = (
        Rates(curve.rising(1.0), np.maximum(falling, curve.habitual.falling))
        for falling in np.minimum((_recovering(curve), full), physics.max_deceleration)
    )
    slower = partial(np.multiply, sudden)
    return _cheapest(curve, *(curve.altered(slower, 0.3, 1.0, rates) for rates in brisk))
