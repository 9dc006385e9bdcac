"""The internal dynamics: what still moves while the feedback holds each drive's torque and flux.

Of a drive's six electrical states the chains take five. The sixth is the angle of the flux, which
enters nothing. What is left is the cars, couplers and shafts under constant torques, and the sway.
"""

from typing import NamedTuple

import numpy as np

from daas.model.line import Line, Steps, Stop
from daas.model.train import Train
from daas.model.units import Array
from daas.planning.haul import Haul
from daas.planning.methods.linearised.model import Model, motion, places
from daas.planning.methods.smooth.cars import track_under

_LEVEL = Line("Level", (Stop(0.0, ""), Stop(100.0, "")), Steps((0.0,), (1.0,)))
_SPEEDS = 27
_NUDGE = 1e-6


class Decay(NamedTuple):
    """How fast the slowest mode dies away, in 1/s, by speed. It is negative where it grows."""

    speeds: Array
    along: Array  # of couplers and shafts
    sway: Array


def jacobians(model: Model, train: Train, speeds: Array) -> Array:
    """Of the model's own `motion`, in steady running on level track at each speed."""
    sway, shafts, size, _ = places(model)
    track, torques = track_under(Haul.numbered(_LEVEL, train, 1), 0.0), np.zeros(size - shafts)
    rates = np.zeros((len(speeds), 2, size, size))
    for speed, (more, less) in zip(speeds, rates, strict=True):
        steady = np.zeros(size)
        steady[sway // 2 : sway], steady[shafts:] = speed, speed * model.drives.gearing
        for place, nudge in enumerate(_NUDGE * np.eye(size)):
            motion(model, track, steady + nudge, torques, 0.0, more[place])
            motion(model, track, steady - nudge, torques, 0.0, less[place])
    return np.asarray((rates[:, 0] - rates[:, 1]).swapaxes(1, 2) / (2 * _NUDGE))


def slowest_decay(model: Model, train: Train) -> Decay:
    """From a stand to the top speed.

    The two slowest modes along the track are left out: they are the distance and speed of the
    whole train, which the regulator holds.
    """
    speeds = np.linspace(0.0, train.top_speed, _SPEEDS)
    matrices, (sway, shafts, size, _) = jacobians(model, train, speeds), places(model)
    along, across = (
        np.linalg.eigvals(matrices[:, block][:, :, block])
        for block in (np.r_[:sway, shafts:size], np.r_[sway:shafts])
    )
    internal = np.take_along_axis(along, np.abs(along).argsort(axis=1), axis=1)[:, 2:]
    return Decay(speeds, -internal.real.max(axis=1), -across.real.max(axis=1))
