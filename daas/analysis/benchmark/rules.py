"""Whether the baseline's optimum breaks a rule that plans keep for the driver's sake.

There a plan must be dearer, and its gap says nothing about the solver.
"""

import numpy as np

from daas.model.units import Array
from daas.planning.haul import CRAWL, SHORTEST_PHASE
from daas.planning.plan import BRAKE, COAST, HOLD, TRACTION

_NOTHING = 0.005  # m/s² of force
_STEADY = 0.02  # m/s²


def breaks_a_rule(times: Array, speeds: Array, forces: Array) -> bool:
    """`forces` are per unit of inertia, from each node to the next; negative brakes."""
    return _has_short_spell(times, speeds, forces) or _crawls(speeds)


def _has_short_spell(times: Array, speeds: Array, forces: Array) -> bool:
    """Of traction, coasting or braking.

    An interval in which a hold begins or ends has a part of the hold's force. It counts with the
    hold, and not as a moment of traction or braking.
    """
    gains = np.diff(speeds) / np.diff(times)
    modes = np.select(
        [np.abs(forces) < _NOTHING, np.abs(gains) < _STEADY, forces * gains < 0, forces > 0],
        [COAST, HOLD, HOLD, TRACTION],
        BRAKE,
    )
    edges = np.concatenate(([0], np.flatnonzero(np.diff(modes)) + 1, [len(modes)]))
    return bool(np.any((np.diff(times[edges]) < SHORTEST_PHASE) & (modes[edges[:-1]] != HOLD)))


def _crawls(speeds: Array) -> bool:
    """Anywhere but in gathering speed at the start and in slowing for the stop."""
    fast = np.flatnonzero(speeds >= CRAWL)
    return not len(fast) or bool(speeds[fast[0] : fast[-1] + 1].min() < CRAWL)
