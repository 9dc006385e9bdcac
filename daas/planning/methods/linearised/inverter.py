"""What an inverter lets its motor do in motion: the torque within its limits, and the voltage."""

import math
from typing import NamedTuple

from daas.jit import macro
from daas.model.drives.induction_motor import Motor
from daas.planning.methods.linearised.motor import Windings, winding_currents, winding_rates

_AIMED_VOLTAGE = 0.98  # of the most, so that the torque is cut before the voltage runs out
_CLOSING = 250.0  # 1/s: how fast the voltage may close on its limit


class Ratings(NamedTuple):
    """Of the equivalent motor of one power car. Voltage and currents are peaks."""

    voltage: float
    current: float
    brake_current: float
    power: float  # from the DC link
    efficiency: float


@macro
def _roots(square: float, linear: float, constant: float) -> tuple[float, float]:
    """Where a rising parabola is not above zero or, if it always is, its lowest point."""
    half = math.sqrt(max(linear**2 - 4 * square * constant, 0.0))
    return (-linear - half) / (2 * square), (-linear + half) / (2 * square)


@macro
def _within(start: complex, step: complex, limit: float) -> tuple[float, float]:
    """The range of q in which |start + q·step| ≤ limit."""
    square = (step * step.conjugate()).real
    excess = (start * start.conjugate()).real - limit**2
    return _roots(square, 2 * (start * step.conjugate()).real, excess)


@macro
def torque_range(
    motor: Motor, ratings: Ratings, now: Windings, speed: float, power: float, lag: float
) -> tuple[float, float]:
    """The least and the most torque at the present flux, with `power` at the DC link.

    On axes that turn with the rotor flux, the stator's current is d + jq. Torque goes with q, and
    voltage and current are linear in it. With no power to be had, the most is a slight braking
    that covers the losses. A falling flux counts as it will be when the torque follows, `lag` on.
    """
    coupling = motor.mutual_inductance / motor.rotor_inductance
    leakage = motor.stator_inductance - coupling * motor.mutual_inductance
    flux = abs(now.rotor)
    axis = now.rotor.conjugate() / flux
    d = (winding_currents(motor, now)[0] * axis).real
    growth = winding_rates(motor, now, speed, 0j).rotor * axis  # ψ' + j·frequency·ψ
    frequency = growth.imag / flux
    emf, emf_by_q = coupling * growth + 1j * frequency * leakage * d, -frequency * leakage + 0j
    current, current_by_q = d + motor.iron_conductance * emf, 1j + motor.iron_conductance * emf_by_q
    voltage = emf + motor.stator_resistance * current
    voltage_by_q = emf_by_q + motor.stator_resistance * current_by_q
    least, most = _within(voltage, voltage_by_q, _AIMED_VOLTAGE * ratings.voltage)
    least = max(least, _within(current, current_by_q, ratings.brake_current)[0])
    most = max(min(most, _within(current, current_by_q, ratings.current)[1]), 0.0)
    if power < math.inf:
        by_power = _roots(
            (voltage_by_q * current_by_q.conjugate()).real,
            (voltage * current_by_q.conjugate() + voltage_by_q * current.conjugate()).real,
            (voltage * current.conjugate()).real - power * ratings.efficiency / 1.5,
        )
        most = min(most, by_power[1])
    torque_by_q = 1.5 * motor.pole_pairs * coupling * max(flux + lag * min(growth.real, 0.0), 0.0)
    return min(least, 0.0) * torque_by_q, most * torque_by_q


@macro
def within_voltage(ratings: Ratings, voltage: complex, control: complex) -> complex:
    """The control, less any part that would take the voltage past its limit.

    While that part is cut, the drive is not linear.
    """
    size = max(abs(voltage), 1e-9)
    excess = (control * voltage.conjugate()).real / size - _CLOSING * (ratings.voltage - size)
    return control - max(excess, 0.0) * voltage / size
