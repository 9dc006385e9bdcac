"""Where the energy of a run goes, step by step."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import kernel
from daas.model.physics import (
    Physics,
    Track,
    electric_brake,
    energy_flow,
    notch_force,
    source_power,
)
from daas.model.units import Array


class Ledger(NamedTuple):
    """J of each step, or up to each point."""

    net: Array  # from the contact line or the fuel, auxiliaries included
    source: Array  # what the drive takes, from line and store together
    friction: Array  # burnt in the friction brakes
    dumped: Array  # burnt in the brake resistors
    stored: Array  # in the store at each point: one more than there are steps


def ledger_of(
    physics: Physics, times: Array, speeds: Array, forces: Array, supplies: Array, stored: float
) -> Ledger:
    """`forces` and `supplies`, which are as in `Track`, hold from each time to the next."""
    steps = len(times) - 1
    net, source, friction, dumped = np.zeros((4, steps))
    ledger = Ledger(net, source, friction, dumped, np.full(steps + 1, float(stored)))
    means = (speeds[1:] + speeds[:-1]) / 2
    _fill(
        physics, np.diff(times), means, np.array(forces[:steps]), np.array(supplies[:steps]), ledger
    )
    return ledger


@kernel
def _fill(
    train: Physics, durations: Array, speeds: Array, forces: Array, supplies: Array, ledger: Ledger
) -> None:
    for step in range(len(durations)):
        duration, speed, force = durations[step], speeds[step], forces[step]
        # A train that pulls harder than its model can is charged in proportion.
        beyond = max(force / max(notch_force(train, -1, speed), 1.0), 1.0)
        power = beyond * source_power(train, force, speed)
        # One that pulls in a neutral section is not quite where the log has it, and pays as usual.
        track = Track(0.0, 1.0, math.inf if force > 0 else supplies[step])
        flow = energy_flow(train, power, duration, ledger.stored[step], track)
        ledger.net[step] = flow.drawn - flow.regenerated + train.auxiliaries * duration
        ledger.source[step] = power * duration
        friction = max(-force - electric_brake(train, speed, track), 0.0)
        ledger.friction[step] = friction * speed * duration
        ledger.dumped[step] = flow.dumped
        ledger.stored[step + 1] = min(max(ledger.stored[step] + flow.charge, 0.0), train.capacity)
