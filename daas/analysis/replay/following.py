"""How far the driving agreed with the advice."""

from collections.abc import Iterable

import numpy as np

from daas.analysis.replay.accounts.holds import Hold
from daas.analysis.replay.reconstruction.motion import Motion
from daas.analysis.replay.reconstruction.movements import Series
from daas.planning.plan import BRAKE

LONGEST_UNSEEN = 15.0  # s of driving that one piece of advice may stand for
_GRACE = 2.0  # s by which a driver may be early or late
_SLIGHT = 0.01  # m/s²: a force that cannot be told from none
_STEADY = 0.05  # m/s²


def share_followed(motion: Motion, advised: Series, holds: Iterable[Hold]) -> float | None:
    """Of the time in which a way of driving was advised, and the driver was free to follow it.

    `advised` holds indices into MODES.
    """
    times, modes = advised.between(motion.times[0], motion.times[-1])
    weights = np.minimum(np.diff(times, append=motion.times[-1]), LONGEST_UNSEEN) * (modes <= BRAKE)
    for hold in holds:
        weights[(times >= motion.times[hold.first]) & (times < motion.times[hold.last])] = 0.0
    if weights.sum() < 0.1 * motion.duration:
        return None
    driven, codes = _driven_modes(motion), np.minimum(modes, BRAKE).astype(int)
    agrees = np.zeros(len(times), bool)
    for shift in (-_GRACE, 0.0, _GRACE):
        steps = np.searchsorted(motion.times[1:-1], times + shift)
        agrees |= driven[codes, steps]
    return float(weights @ agrees / weights.sum())


def _driven_modes(motion: Motion) -> np.ndarray:
    """By [mode, step], whether the step can pass for traction, hold, coast and brake."""
    physics, speeds, forces = motion.physics, motion.speeds[1:], motion.forces
    acceleration = np.diff(motion.speeds) / np.maximum(np.diff(motion.times), 1e-9)
    slight = np.maximum(0.6 * motion.drag, _SLIGHT * physics.inertia)
    strong = forces > 0.5 * motion.haul.train.drive.traction(speeds)[-1]
    return np.array(
        [
            (forces > slight) & (strong | (acceleration > _STEADY / 2)),
            (np.abs(acceleration) < _STEADY) & (speeds > 0),
            np.abs(forces) <= slight,
            forces < -slight,
        ]
    )
