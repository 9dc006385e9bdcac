"""Where the energy of a ride goes. Each loss is worked out from its own cause."""

from typing import NamedTuple

import numpy as np

from daas.model.units import Array
from daas.planning.methods.linearised.model import creep_damping, link_power, places, windings_of
from daas.planning.methods.linearised.motor import (
    terminal_current,
    terminal_power,
    torque_of,
    winding_currents,
    winding_rates,
)
from daas.planning.methods.linearised.ride import Ride
from daas.planning.methods.linearised.schedule import STEP


class DriveLosses(NamedTuple):
    """W by sample."""

    inverter: Array
    stator_copper: Array
    rotor_copper: Array
    iron: Array
    gears: Array
    wheel_creep: Array


def drive_losses(ride: Ride, drive: int) -> DriveLosses:
    model, states = ride.model, ride.states
    drives, now = model.drives, windings_of(model, states, drive)
    motor, shaft = drives.motor, states[places(model)[1] + drive]
    speed, torque = states[len(model.bodies) + drives.cars[drive]], torque_of(motor, now)
    kept = np.where(torque > 0, drives.gear_efficiency, 1 / drives.gear_efficiency)
    return DriveLosses(
        link_power(model, states, drive) - terminal_power(motor, now),
        1.5 * motor.stator_resistance * np.abs(terminal_current(motor, now)) ** 2,
        1.5 * motor.rotor_resistance * np.abs(winding_currents(motor, now)[1]) ** 2,
        1.5 * motor.iron_conductance * np.abs(winding_rates(motor, now, shaft, 0j).stator) ** 2,
        (1 - kept) * torque * shaft,
        creep_damping(drives, speed) * (shaft / drives.gearing - speed) ** 2,
    )


def _held(ride: Ride) -> Array:
    """J by sample in motion, in the couplers' springs and in the motors' fields."""
    model, states, count = ride.model, ride.states, len(ride.model.bodies)
    drives, (sway, shafts, windings, _) = model.drives, places(model)
    held = model.bodies @ states[count:sway] ** 2
    held += drives.rotor_mass * ((states[shafts:windings] / drives.gearing) ** 2).sum(axis=0)
    held += model.cars.stiffness * (np.diff(states[:count], axis=0) ** 2).sum(axis=0)
    for drive in range(drives.fed):
        now = windings_of(model, states, drive)
        stator, rotor = winding_currents(drives.motor, now)
        held += 1.5 * (now.stator * stator.conjugate() + now.rotor * rotor.conjugate()).real
    return np.asarray(held / 2)


def balance_of(ride: Ride) -> tuple[dict[str, float], float]:
    """The J that the DC links give, by where they go, and the share that is not accounted for."""
    model, states, count = ride.model, ride.states, len(ride.model.bodies)
    drives, speeds = range(len(model.drives.cars)), states[count : 2 * count]
    losses = np.sum([drive_losses(ride, drive) for drive in drives], axis=0)
    powers = dict(zip(DriveLosses._fields, losses, strict=True)) | {
        "coupler_damping": model.cars.damping * (np.diff(speeds, axis=0) ** 2).sum(axis=0),
        "friction_brakes": ride.samples["friction"] * (model.cars.shares @ speeds),
        "resistance_and_climb": ride.samples["resisting"],
    }
    spent = {name: float(np.trapezoid(power, dx=STEP)) for name, power in powers.items()}
    held = _held(ride)
    spent["motion_and_fields"] = float(held[-1] - held[0])
    link = np.sum([link_power(model, states, drive) for drive in drives], axis=0)
    given = float(np.trapezoid(link, dx=STEP))
    turnover = (abs(given) + sum(map(abs, spent.values()))) / 2
    return {"from_the_dc_link": given, **spent}, abs(given - sum(spent.values())) / turnover
