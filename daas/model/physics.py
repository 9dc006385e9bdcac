"""The one physics: m·(1 + γ)·dv/dt = F − W(v) − m·g·i, and where the energy for F comes from.

The planner, the simulated train and the analysis all call these formulas, from kernels or from
Python. A drivetrain is only its three arrays here. The model is that of Donchenko, Sulim, Siora,
Khozya and Melnik for the Kyiv Metro.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from daas.jit import formula, kernel
from daas.model.drives.drive import Drive
from daas.model.train import Train
from daas.model.units import Array, G

_SPEEDS = 513
_HALVINGS = 5
_EFFORTS = 2**_HALVINGS  # steps of the power table on each side of zero force
_HEADROOM = 1.25  # the arrays reach this far above the top speed


class Physics(NamedTuple):
    """A train at one mass."""

    mass: float
    inertia: float  # m·(1 + γ)
    drag_constant: float
    drag_linear: float
    drag_quadratic: float
    max_acceleration: float
    max_deceleration: float
    friction_brake: float
    traction_grip: float  # N that adhesion allows
    brake_grip: float
    auxiliaries: float
    receptivity: float
    capacity: float  # of the store; 0 without one
    store_power: float
    store_efficiency: float
    rows_per_speed: float
    traction: Array  # N by [speed, notch]
    electric_brake: Array  # N by [speed]
    power: Array  # W by [speed, effort], from full electric brake to full traction


class Track(NamedTuple):
    """The line as the whole train meets it at one place."""

    slope: float = 0.0  # rise over run, with curves counted as the climb that they are worth
    tunnel: float = 1.0  # the factor on the quadratic resistance
    supply: float = math.inf  # W that traction may draw from the contact line; 0: a neutral section


LEVEL = Track()


class Flow(NamedTuple):
    """The energy of one short step, in J. Auxiliaries are not in it."""

    drawn: float  # from the contact line or the fuel
    regenerated: float  # taken by the contact line
    charge: float  # the rise of the energy in the store
    dumped: float  # offered to the line, refused, and burnt in the brake resistors


@functools.lru_cache(maxsize=32)
def _drive_arrays(drive: Drive, top_speed: float) -> tuple[float, Array, Array, Array]:
    speed = np.linspace(0.0, top_speed * _HEADROOM, _SPEEDS)
    traction, brake = drive.traction(speed), drive.electric_brake(speed)
    effort = np.linspace(-1.0, 1.0, 2 * _EFFORTS + 1)
    force = effort * np.where(effort > 0, traction[-1][:, None], brake[:, None])
    power = drive.power(force, np.broadcast_to(speed[:, None], force.shape))
    return (
        float(1 / speed[1]),
        np.array(traction.T, dtype=float, order="C"),
        np.array(brake, dtype=float),
        np.array(power, dtype=float, order="C"),
    )


def physics_of(train: Train, mass: float | None = None, resistance_scale: float = 1.0) -> Physics:
    """The train at its usual mass, or at the given one."""
    mass = float(train.mass if mass is None else mass)
    store, davis = train.store, train.resistance
    return Physics(
        mass,
        mass * (1 + train.rotating_share),
        float(davis.constant * resistance_scale),
        float(davis.linear * resistance_scale),
        float(davis.quadratic * resistance_scale),
        float(train.max_acceleration),
        float(train.max_deceleration),
        float(train.friction_brake),
        train.adhesion * train.driven_share * mass * G,
        train.adhesion * mass * G,
        float(train.auxiliaries),
        float(train.receptivity),
        float(store.capacity if store else 0),
        float(store.max_power if store else 0),
        float(store.efficiency if store else 1),
        *_drive_arrays(train.drive, train.top_speed),
    )


@formula
def speed_row(train: Physics, speed: float) -> tuple[int, float]:
    """The row of the arrays at or under a speed, and the share of the way to the next."""
    place = min(max(speed * train.rows_per_speed, 0.0), _SPEEDS - 1.000001)
    row = int(place)
    return row, place - row


@formula
def track_of(record: np.void) -> Track:
    """From a record that has the fields of `train.TRACK`."""
    return Track(record["slope"], record["tunnel"], record["supply"])


@formula
def resistance(train: Physics, speed: float, track: Track) -> float:
    """N against the motion: W(v) + m·g·i."""
    air = track.tunnel * train.drag_quadratic
    drag = train.drag_constant + speed * (train.drag_linear + speed * air)
    return drag + train.mass * G * track.slope


@formula
def notch_force(train: Physics, notch: int, speed: float) -> float:
    """N of the drive at a traction notch, counted from 0. Notch −1 is the strongest."""
    row, share = speed_row(train, speed)
    low = train.traction[row, notch]
    return float(low + share * (train.traction[row + 1, notch] - low))


@formula
def _drive_brake(train: Physics, speed: float) -> float:
    row, share = speed_row(train, speed)
    low = train.electric_brake[row]
    return float(low + share * (train.electric_brake[row + 1] - low))


@formula
def electric_brake(train: Physics, speed: float, track: Track) -> float:
    """The most N (positive) that the drive can brake with.

    In a neutral section that is none, unless a store keeps the DC link alive.
    """
    return _drive_brake(train, speed) if track.supply > 0 or train.capacity > 0 else 0.0


@kernel
def _effort_for(table: Array, row: int, share: float, power: float) -> float:
    """The share of the full traction that takes a power, by bisection along the power table."""
    low, high = _EFFORTS, 2 * _EFFORTS
    for _ in range(_HALVINGS):
        middle = (low + high) // 2
        if table[row, middle] + share * (table[row + 1, middle] - table[row, middle]) > power:
            high = middle
        else:
            low = middle
    under = table[row, low] + share * (table[row + 1, low] - table[row, low])
    over = table[row, high] + share * (table[row + 1, high] - table[row, high])
    part = min(max((power - under) / max(over - under, 1e-9), 0.0), 1.0)
    return float((low - _EFFORTS + part) / _EFFORTS)


@formula
def store_output(train: Physics, stored: float, duration: float) -> float:
    """The most W that the store can give for a duration."""
    return min(train.store_power, stored * train.store_efficiency / duration)


@formula
def traction_limit(train: Physics, speed: float, track: Track, from_store: float) -> float:
    """The most traction that the drive, adhesion, comfort and the power supply allow.

    `from_store` is the power that the store adds to the line's.
    """
    comfort = train.inertia * train.max_acceleration + resistance(train, speed, track)
    force, power = notch_force(train, -1, speed), track.supply + from_store
    if power < math.inf:
        row, share = speed_row(train, speed)
        force *= _effort_for(train.power, row, share, power) if power > 0 else 0.0
    return max(min(force, train.traction_grip, comfort), 0.0)


@formula
def brake_limit(train: Physics, speed: float, track: Track) -> float:
    """The full service brake (positive): electric and friction, within adhesion and comfort."""
    comfort = train.inertia * train.max_deceleration - resistance(train, speed, track)
    brakes = electric_brake(train, speed, track) + train.friction_brake
    return max(min(brakes, train.brake_grip, comfort), 0.0)


@formula
def source_power(train: Physics, force: float, speed: float) -> float:
    """W that a force takes at the DC link or as fuel. Braking is electric first, then friction."""
    most = notch_force(train, -1, speed) if force > 0 else _drive_brake(train, speed)
    effort = min(max(force / max(most, 1e-9), -1.0), 1.0 - 1e-12)
    place = (effort + 1.0) * _EFFORTS
    column = int(place)
    part = place - column
    row, share = speed_row(train, speed)
    power = train.power
    slow = power[row, column] + part * (power[row, column + 1] - power[row, column])
    fast = power[row + 1, column] + part * (power[row + 1, column + 1] - power[row + 1, column])
    return float(slow + share * (fast - slow))


@formula
def energy_flow(train: Physics, power: float, duration: float, stored: float, track: Track) -> Flow:
    """Traction empties the store first; braking fills it first and offers the rest to the line.

    `power` is what `source_power` gives, for a force within the limits above.
    """
    if track.supply == 0 and train.capacity == 0:  # the drive is off, and all braking is friction
        return Flow(0.0, 0.0, 0.0, 0.0)
    energy, efficiency = power * duration, train.store_efficiency
    through = min(abs(energy), train.store_power * duration)
    if energy >= 0:
        given = min(through, stored * efficiency)
        return Flow(energy - given, 0.0, -given / efficiency, 0.0)
    taken = min(through, (train.capacity - stored) / efficiency)
    offered = -energy - taken
    regenerated = offered * train.receptivity if track.supply > 0 else 0.0
    return Flow(0.0, regenerated, taken * efficiency, offered - regenerated)


# The same formulas uncompiled, for Python: handing a `Physics` to a kernel costs more than they do.
plain_resistance: Callable[[Physics, float, Track], float] = getattr(
    resistance, "py_func", resistance
)
plain_store_output: Callable[[Physics, float, float], float] = getattr(
    store_output, "py_func", store_output
)
