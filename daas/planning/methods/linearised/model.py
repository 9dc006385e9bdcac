"""The full electromechanical model: its states, and how the cars and rotors move.

The states are in this order, with these numbers for the DEL-02:

     3  where each car puts the train's front: the distance, and the stretch of each coupler
     3  the speed of each car
     4  the middle car's sway and yaw, and their rates
     2  the speed of the shaft of each power car's equivalent motor
    12  its stator flux, rotor flux and stator voltage, each on two axes

A rotor is tied to its car by the creep of the wheels on the rail.
"""

from typing import Any, NamedTuple

import numpy as np

from daas.errors import CannotMeetError
from daas.jit import formula, kernel, macro
from daas.model.drives.induction import InductionDrive
from daas.model.drives.induction_motor import Motor
from daas.model.physics import Physics, physics_of, resistance
from daas.model.train import Train
from daas.model.units import TONNE, Array
from daas.planning.methods.linearised.inverter import Ratings
from daas.planning.methods.linearised.motor import Windings, terminal_power
from daas.planning.methods.linearised.sway import Sway, sway_accelerations, sway_of
from daas.planning.methods.smooth.cars import (
    USUAL_CAR,
    Cars,
    EasedTrack,
    cars_of,
    tension_behind,
    track_at,
)

# m/s: creep stiffens without bound towards a stand, so below this it stays as it is here
_SLOWEST_CREEP = 10.0


class Drives(NamedTuple):
    """The power cars, which are alike. Those that are fed come first."""

    cars: np.ndarray  # where each is in the train
    fed: int
    motor: Motor  # equivalent to all of one car's
    ratings: Ratings
    gearing: float  # radians of the shaft for each metre
    gear_efficiency: float
    rotor_mass: float  # kg that the rotors, gears and wheelsets of one car are worth at the rail
    creep: float  # N of one car's driven wheels for a creepage of 1


class Model(NamedTuple):
    train: Physics
    cars: Cars
    bodies: Array  # kg: each car's inertia, less its `rotor_mass`
    drives: Drives
    sway: Sway


@macro
def places(model: Model) -> tuple[int, int, int, int]:
    """Where the states of sway, shafts and windings begin, and how many states there are."""
    sway, drives = 2 * len(model.bodies), len(model.drives.cars)
    return sway, sway + 4, sway + 4 + drives, sway + 4 + 7 * drives


@macro
def windings_of(model: Model, state: Array, drive: int) -> Windings:
    """From a state or, in Python, from a column of them for each time."""
    at = places(model)[2] + 6 * drive
    return Windings(
        state[at] + 1j * state[at + 1],
        state[at + 2] + 1j * state[at + 3],
        state[at + 4] + 1j * state[at + 5],
    )


@macro
def put_windings(model: Model, state: Array, drive: int, windings: Windings) -> None:
    at = places(model)[2] + 6 * drive
    state[at], state[at + 1] = windings.stator.real, windings.stator.imag
    state[at + 2], state[at + 3] = windings.rotor.real, windings.rotor.imag
    state[at + 4], state[at + 5] = windings.voltage.real, windings.voltage.imag


@macro
def link_power(model: Model, state: Array, drive: int) -> Any:
    power = terminal_power(model.drives.motor, windings_of(model, state, drive))
    efficiency = model.drives.ratings.efficiency
    return np.maximum(power / efficiency, power * efficiency)


@macro
def force_per_torque(drives: Drives, pulling: bool) -> float:
    return drives.gearing * (drives.gear_efficiency if pulling else 1 / drives.gear_efficiency)


@macro
def creep_damping(drives: Drives, speed: Any) -> Any:
    """N at the rail for each m/s by which a car's wheels outrun it."""
    return drives.creep / np.maximum(np.abs(speed), _SLOWEST_CREEP)


@formula
def resistance_of(model: Model, track: EasedTrack, state: Array, car: int) -> float:
    cars = model.cars
    speed, here = state[len(cars.shares) + car], track_at(cars, track, state, car)
    return float(cars.shares[car] * resistance(model.train, speed, here))


@kernel
def motion(
    model: Model, track: EasedTrack, state: Array, torques: Array, friction: float, rates: Array
) -> None:
    """Write the rates of all states but the windings'. The friction brakes act on every car."""
    cars, drives, count = model.cars, model.drives, len(model.bodies)
    sway, shafts, _, _ = places(model)
    for car in range(count):
        pull = tension_behind(cars, state, car - 1) - tension_behind(cars, state, car)
        force = pull - cars.shares[car] * friction - resistance_of(model, track, state, car)
        rates[car], rates[count + car] = state[count + car], force / model.bodies[car]
    for drive in range(len(drives.cars)):
        car, torque = drives.cars[drive], torques[drive]
        slip = state[shafts + drive] / drives.gearing - state[count + car]
        at_rail = creep_damping(drives, state[count + car]) * slip
        rates[count + car] += at_rail / model.bodies[car]
        spare = torque * force_per_torque(drives, torque > 0) - at_rail
        rates[shafts + drive] = spare / drives.rotor_mass * drives.gearing
    rates[sway], rates[sway + 1] = state[sway + 2], state[sway + 3]
    rates[sway + 2], rates[sway + 3] = sway_accelerations(
        model.sway,
        state[count + count // 2],
        state[sway],
        state[sway + 1],
        rates[sway],
        rates[sway + 1],
    )


def induction_drive(train: Train) -> InductionDrive:
    if not isinstance(train.drive, InductionDrive):
        raise CannotMeetError(
            f"the full model is of induction motors, and the drive of {train.name} is not of type "
            '"induction"; --method smooth has the cars and couplers of any train'
        )
    return train.drive


def model_of(train: Train, whole: Train) -> Model:
    """`train` is the setup of `whole` that runs. A power car with no engine running is hauled."""
    drive, physics, cars = induction_drive(train), physics_of(train), cars_of(train, 0.0)
    powered = np.flatnonzero(cars_of(whole, 0.0).drive_shares)
    fed = int(np.count_nonzero(cars.drive_shares))
    each, inverter = drive.motors / fed, drive.inverter
    drives = Drives(
        powered,
        fed,
        drive.motor.in_parallel(each),
        Ratings(
            inverter.voltage,
            each * inverter.current,
            each * inverter.brake_current,
            each * drive.max_power,
            inverter.efficiency,
        ),
        drive.gearing,
        drive.gear_efficiency,
        each * drive.inertia * drive.gearing**2,
        each * 2 * train.running_gear.creep,
    )
    bodies = physics.inertia * cars.shares
    if 2 * drives.rotor_mass > bodies[powered].min():
        raise CannotMeetError(
            f"the rotors of one car are worth {drives.rotor_mass / TONNE:.0f} t at the rail, over "
            "half of the car: check inertia_kgm2 and gear_ratio"
        )
    bodies[powered] -= drives.rotor_mass
    middle = len(bodies) // 2
    length = train.cars[middle].length if train.cars else train.length / len(bodies)
    mass, radius = physics.mass * float(cars.shares[middle]), drive.wheel_diameter / 2
    sway = sway_of(train.running_gear, mass, float(length or USUAL_CAR.length), radius)
    return Model(physics, cars, bodies, drives, sway)
