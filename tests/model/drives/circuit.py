"""The textbook equivalent circuit of the example's motor: one phase, in r.m.s. phasors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train

DIESEL = read_train(EXAMPLES / "trains/del02-induction.toml")
GEARING = 2 * 4.6 / 0.95


def changed(train, inverter=None, **drive):
    inverter = replace(train.drive.inverter, **inverter or {})
    return replace(train, drive=replace(train.drive, inverter=inverter, **drive))


ELECTRIC = changed(DIESEL, generators=None, max_power=np.inf, max_brake_power=np.inf, notches=(1,))
RATED = changed(ELECTRIC, {"minimises_loss": False})


class Point(NamedTuple):
    torque: float
    current: float
    power: float
    loss: float
    flux: float  # the rotor's peak


def circuit(line_voltage, shaft_speed, slip_frequency):
    """Both speeds are in rad/s, the second electrical."""
    frequency = 2 * shaft_speed + slip_frequency
    slip = slip_frequency / frequency
    rotor = 0.07 / slip + 1.3e-3j * frequency
    gap = 1 / (1 / rotor + 1 / (80e-3j * frequency))
    inner = 1.5e-3j * frequency + gap
    behind = 1 / (1 / inner + 1 / 450)
    phase = line_voltage / 3**0.5
    current = phase / (0.09 + behind)
    in_rotor = abs(current * behind / inner * gap / rotor)
    torque = 3 * in_rotor**2 * 0.07 / slip / (frequency / 2)
    power = 3 * phase * current.real
    flux = 2**0.5 * in_rotor * 0.07 / abs(slip_frequency)
    return Point(torque, abs(current), power, power - torque * shaft_speed, flux)
