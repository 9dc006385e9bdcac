"""The drive's efficiency in traction: the work at the wheel against the measured energy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daas.advice.events import Signal
from daas.analysis.replay.ledger import ledger_of
from daas.analysis.replay.reconstruction.motion import Motion

_BRAKING = 0.05  # m/s²
_CLEAR = 2.0  # s kept away from braking
_LEAST_ERROR = 0.005  # of one haul's energy, however well the hauls agree


class Traction(NamedTuple):
    """J of one haul outside its braking."""

    work: float  # at the wheel
    modelled: float  # what the train file's drive takes for it
    measured: float  # what the real one took, from line and store


def traction_of(motion: Motion) -> Traction | None:
    """None without the power, or without the charge of a train that has a store."""
    physics, times = motion.physics, motion.times
    power, stored = motion.signal(Signal.POWER), motion.stored
    if power is None or (stored is None and physics.capacity):
        return None
    braking = np.append(0, np.cumsum(motion.forces < -_BRAKING * physics.inertia))
    near = np.interp(times[1:] + _CLEAR, times, braking) - np.interp(
        times[:-1] - _CLEAR, times, braking
    )
    taken = np.diff(power.integral().at(times)) - physics.auxiliaries * np.diff(times)
    if stored:
        taken -= np.diff(stored.at(times)) * physics.store_efficiency
    work = np.maximum(motion.forces, 0.0) * np.diff(motion.positions)
    supplies = motion.tracks["supply"]
    modelled = ledger_of(physics, times, motion.speeds, motion.forces, supplies, 0.0).source
    traction = Traction(*(float(energy[near == 0].sum()) for energy in (work, modelled, taken)))
    return traction if min(traction) > 0 else None


def efficiency_of(hauls: Sequence[Traction]) -> tuple[float, float, float]:
    """The train file's mean efficiency over these hauls, the measured one, and its deviation."""
    work, modelled, measured = np.array(hauls).T
    efficiency = work.sum() / measured.sum()
    scatter = np.std(work / measured, ddof=1) if len(hauls) > 1 else 4 * _LEAST_ERROR
    deviation = np.hypot(scatter / len(hauls) ** 0.5, _LEAST_ERROR * efficiency)
    return float(work.sum() / modelled.sum()), float(efficiency), float(deviation)


def held_out_energy(hauls: Sequence[Traction]) -> tuple[float, float] | None:
    """The RMS error of a haul's energy, as a share: by the file, and by the other hauls."""
    if len(hauls) < 2:
        return None
    _, modelled, measured = np.array(hauls).T
    factors = (measured.sum() - measured) / (modelled.sum() - modelled)
    before, after = (np.mean((modelled * f / measured - 1) ** 2) ** 0.5 for f in (1.0, factors))
    return float(before), float(after)
