"""The closed loop: a plan followed through the feedback that linearises each drive.

A regulator on distance and speed corrects the plan's force. Like a driver, it goes by position: a
train that falls behind is late, and does not hurry. Each drive takes its share as a torque, within
its inverter's limits, and the friction brakes make up what the drives do not brake. Beside each
drive run its two linear chains, under the same law and set-points, as the check on it.

The windings are integrated on axes that turn with the rotor. Their equations are the same at every
angle, so that is exact, and they then turn only at the slip frequency.
"""

from typing import NamedTuple

from daas.jit import kernel, macro
from daas.model.physics import store_output
from daas.model.units import Array
from daas.planning.haul import WALK
from daas.planning.methods.linearised.inverter import torque_range, within_voltage
from daas.planning.methods.linearised.model import (
    Model,
    force_per_torque,
    motion,
    places,
    put_windings,
    windings_of,
)
from daas.planning.methods.linearised.motor import (
    Outputs,
    Windings,
    linearising_control,
    outputs_of,
    torque_of,
    winding_rates,
)
from daas.planning.methods.linearised.schedule import STEP, Schedule
from daas.planning.methods.smooth.cars import (
    EasedTrack,
    at_centre,
    supply_at,
)

CHAIN = len(Outputs._fields)  # the states of one drive's chains, which follow those of the model
_TORQUE_POLE = 25.0  # 1/s, double
_TORQUE_LAG = 2 / _TORQUE_POLE
_TRAIN_POLE = 0.3  # 1/s, double: how fast the train is brought back to the plan
_CONCEDING = 1.0  # 1/s: how fast distance lost is taken as time lost, well above a walk
_VOLTAGE_POLE = 100.0  # 1/s, while the first flux is built


class Stage(NamedTuple):
    flux_pole: float
    is_linearised: bool  # or else a fixed voltage builds the first flux
    is_released: bool  # or else the brakes hold the train


class Ask(NamedTuple):
    """What the drives are asked for at one moment."""

    force: float  # of the whole train, now
    drive_force: float  # of one drive, ahead by its lag
    flux: float
    power: float  # that one drive may take from the DC link


@macro
def _at(schedule: Schedule, values: Array, time: float) -> float:
    place = min(max((time - schedule.start) / STEP, 0.0), len(values) - 1.000001)
    index = int(place)
    return float(values[index] + (place - index) * (values[index + 1] - values[index]))


@macro
def lateness_rate(model: Model, schedule: Schedule, time: float, state: Array) -> float:
    behind = _at(schedule, schedule.positions, time) - at_centre(model.cars, state)
    speed = _at(schedule, schedule.speeds, time)
    return float(min(_CONCEDING * behind * speed / (speed**2 + WALK**2), 1.0))


@macro
def ask_at(
    model: Model, track: EasedTrack, schedule: Schedule, time: float, state: Array, stored: float
) -> Ask:
    """`time` is the plan's, which is the ride's less its lateness."""
    train, drives, ahead = model.train, model.drives, time + _TORQUE_LAG
    speed = at_centre(model.cars, state[len(model.bodies) :])
    behind = _at(schedule, schedule.positions, time) - at_centre(model.cars, state)
    slow = _at(schedule, schedule.speeds, time) - speed
    correction = train.inertia * _TRAIN_POLE * (2 * slow + _TRAIN_POLE * behind)
    force = _at(schedule, schedule.forces, ahead) + correction
    force = max(force, -_at(schedule, schedule.electric_brakes, ahead))
    supply = min(supply_at(track, state[0]), supply_at(track, state[0] + 3 * _TORQUE_LAG * speed))
    supply += store_output(train, stored, 4 * _TORQUE_LAG)
    return Ask(
        _at(schedule, schedule.forces, time) + correction,
        min(force, train.traction_grip) / drives.fed,
        _at(schedule, schedule.fluxes, time),
        min(drives.ratings.power, supply / drives.fed),
    )


@macro
def _chain_inputs(now: Outputs, torque: float, flux: float, pole: float) -> tuple[float, float]:
    """T'' and ψ''' that bring the outputs to their set-points, with each chain's poles together."""
    return (
        _TORQUE_POLE * (_TORQUE_POLE * (torque - now.torque) - 2 * now.torque_1),
        pole * (pole * (pole * (flux - now.flux) - 3 * now.flux_1) - 3 * now.flux_2),
    )


@macro
def _control(
    model: Model, ask: Ask, pole: float, state: Array, drive: int, rates: Array
) -> complex:
    """The rate of one drive's voltage. This writes the rates of its chains too."""
    drives, (_, shafts, _, size) = model.drives, places(model)
    motor, now, speed = drives.motor, windings_of(model, state, drive), state[shafts + drive]
    least, most = torque_range(motor, drives.ratings, now, speed, ask.power, _TORQUE_LAG)
    torque = min(max(ask.drive_force / force_per_torque(drives, ask.drive_force > 0), least), most)
    at = size + CHAIN * drive
    chain = Outputs(state[at], state[at + 1], state[at + 2], state[at + 3], state[at + 4])
    rates[at], rates[at + 2], rates[at + 3] = chain.torque_1, chain.flux_1, chain.flux_2
    rates[at + 1], rates[at + 4] = _chain_inputs(chain, torque, ask.flux, pole)
    torque_2, flux_3 = _chain_inputs(outputs_of(motor, now, speed), torque, ask.flux, pole)
    control = linearising_control(motor, now, speed, rates[shafts + drive], torque_2, flux_3)
    return within_voltage(drives.ratings, now.voltage, control)


@kernel
def closed_loop(
    model: Model,
    track: EasedTrack,
    ask: Ask,
    stage: Stage,
    state: Array,
    torques: Array,
    rates: Array,
) -> float:
    """Write the rates of all states, and give the force of the friction brakes."""
    drives, (pole, is_linearised, is_released) = model.drives, stage
    motor, shafts, electric = drives.motor, places(model)[1], 0.0
    for drive in range(drives.fed):
        torques[drive] = torque_of(motor, windings_of(model, state, drive))
        electric += min(torques[drive], 0.0) * force_per_torque(drives, False)
    friction = min(max(electric - ask.force, 0.0), model.train.friction_brake)
    if is_released:
        motion(model, track, state, torques, friction, rates)
    for drive in range(drives.fed):
        now, speed = windings_of(model, state, drive), state[shafts + drive]
        if is_linearised:
            control = _control(model, ask, pole, state, drive, rates)
        else:  # about the rated magnetising current, as a direct current
            current = motor.rated_flux / motor.mutual_inductance
            voltage = (motor.stator_resistance + motor.rotor_resistance) * current
            control = _VOLTAGE_POLE * (voltage - now.voltage)
        rate, turning = winding_rates(motor, now, speed, control), 1j * motor.pole_pairs * speed
        turned = Windings(
            rate.stator - turning * now.stator,
            rate.rotor - turning * now.rotor,
            rate.voltage - turning * now.voltage,
        )
        put_windings(model, rates, drive, turned)
    return friction


@macro
def start_chains(model: Model, state: Array) -> None:
    _, shafts, _, size = places(model)
    for drive in range(model.drives.fed):
        now = outputs_of(
            model.drives.motor, windings_of(model, state, drive), state[shafts + drive]
        )
        for index in range(CHAIN):
            state[size + CHAIN * drive + index] = now[index]
