"""A ride as the `details` of a plan. Torques, currents and powers are those of one real motor."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from daas.model.drives.induction import InductionDrive
from daas.model.drives.induction_motor import VOLTAGE_RESERVE
from daas.model.units import KMH, KN, KW, KWH, PERCENT, Array
from daas.planning.methods.linearised.balance import balance_of, drive_losses
from daas.planning.methods.linearised.control import CHAIN
from daas.planning.methods.linearised.model import link_power, places, windings_of
from daas.planning.methods.linearised.motor import terminal_current, torque_of
from daas.planning.methods.linearised.ride import Ride
from daas.planning.methods.linearised.schedule import STEP
from daas.planning.methods.linearised.stability import slowest_decay
from daas.planning.methods.linearised.sway import critical_speed
from daas.planning.methods.smooth import coupler_rows
from daas.planning.plan import Plan

_RMS = 1 / math.sqrt(2)
_LINE_RMS = math.sqrt(3) * _RMS  # between lines, over the peak of a phase
_REACHED = 0.99  # of a limit
_GAP = 1.0  # s: a limit that is left for less counts as held
_STOP, _SPEED, _LATE = 0.5, 1 * KMH, 1.0  # a plan is delivered if the ride keeps within these
_MOST_POINTS = 4000


def _linearisation_error(ride: Ride) -> float:
    """An output's range counts from zero, where it stands before the motor is magnetised."""
    model, errors = ride.model, []
    states = ride.states[:, ride.times > ride.schedule.linearised - STEP / 2]
    for drive in range(model.drives.fed):
        now, at = windings_of(model, states, drive), places(model)[3] + CHAIN * drive
        outputs = torque_of(model.drives.motor, now), np.abs(now.rotor)
        for output, chain in zip(outputs, states[[at, at + 2]], strict=True):
            errors.append(np.abs(output - chain).max() / max(np.ptp(np.append(output, 0.0)), 1e-9))
    return float(max(errors))


def _motor_series(ride: Ride, drive: int, each: float) -> dict[str, Array]:
    motor, now = ride.model.drives.motor, windings_of(ride.model, ride.states, drive)
    losses = drive_losses(ride, drive)
    return {
        "torque_nm": torque_of(motor, now) / each,
        "flux_wb": np.abs(now.rotor),
        "current_a": np.abs(terminal_current(motor, now)) * _RMS / each,
        "voltage_v": np.abs(now.voltage) * _LINE_RMS,
        "power_kw": link_power(ride.model, ride.states, drive) / each / KW,
        "loss_kw": (sum(losses) - losses.gears - losses.wheel_creep) / each / KW,
    }


def _ratings(drive: InductionDrive) -> dict[str, float]:
    return {
        "current_a": drive.inverter.current * _RMS,
        "brake_current_a": drive.inverter.brake_current * _RMS,
        "voltage_v": drive.inverter.voltage * _LINE_RMS,
        "steady_voltage_v": drive.inverter.voltage * _LINE_RMS * (1 - VOLTAGE_RESERVE),
    }


def _stretches(is_on: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first and last sample of each."""
    on = np.flatnonzero(is_on)
    for stretch in np.split(on, np.flatnonzero(np.diff(on) > _GAP / STEP) + 1):
        if len(stretch):
            yield stretch[0], stretch[-1]


def _limits_reached(
    ride: Ride, drive: InductionDrive, motors: list[dict[str, Array]], chainage: Array
) -> list[dict[str, Any]]:
    torque, current, voltage, power = (
        np.array([motor[name] for motor in motors])
        for name in ("torque_nm", "current_a", "voltage_v", "power_kw")
    )
    rated, supply = _ratings(drive), ride.samples["power"] * len(motors) / drive.motors / KW
    braking = (torque < 0) & (rated["brake_current_a"] > 0)
    shares = {
        "current": current / np.where(braking, rated["brake_current_a"], rated["current_a"]),
        "voltage": voltage / rated["steady_voltage_v"],
        "power": power / np.where(supply > 1, supply, math.inf),  # not where there is none
    }
    found = sorted(
        (first, last, limit)
        for limit, share in shares.items()
        for first, last in _stretches(share.max(axis=0) >= _REACHED)
    )
    return [
        {
            "limit": limit,
            "start_m": round(float(chainage[first]), 1),
            "end_m": round(float(chainage[last]), 1),
            "start_s": round(float(ride.schedule.start + first * STEP), 2),
            "duration_s": round(float(last - first + 1) * STEP, 2),
        }
        for first, last, limit in found
    ]


def _against_plan(ride: Ride, plan: Plan, drive: InductionDrive) -> dict[str, Any]:
    """Idling and auxiliaries count for the running time, though the ride begins before it."""
    model, schedule, last = ride.model, ride.schedule, ride.samples[-1]
    speeds = model.cars.shares @ ride.states[len(model.bodies) : places(model)[0]]
    planned = np.interp(ride.times - ride.samples["late"], schedule.times, schedule.speeds)
    speed_error, late = float(np.abs(speeds - planned).max()), float(last["late"])
    stop_error = float(ride.states[0, -1] - plan.haul.end)
    idle = drive.generators.fuel_by_power[1][0] if drive.generators else 0.0
    net = last["net"] - idle * np.ptp(ride.times)
    net += (idle + model.train.auxiliaries) * (plan.time + late)
    cost = net - model.train.store_efficiency * last["stored"]
    taken = max(plan.energy.drawn + plan.energy.from_storage, plan.energy.regenerated, 1e3)
    return {
        "delivered": abs(stop_error) <= _STOP and speed_error <= _SPEED and late <= _LATE,
        "stop_error_m": stop_error,
        "late_s": late,
        "speed_error_kmh": speed_error / KMH,
        "net_kwh": float(net) / KWH,
        "over_plan_percent": float(cost - plan.cost) / taken / PERCENT,
    }


def _stability(ride: Ride, plan: Plan) -> dict[str, Any]:
    decay, critical = slowest_decay(ride.model, plan.haul.train), critical_speed(ride.model.sway)
    modes = {"couplers and shafts": decay.along, "sway and yaw": decay.sway}
    return {
        "stable_to_top_speed": all(bool(rates.min() > 0) for rates in modes.values()),
        "sway_critical_speed_kmh": critical / KMH if math.isfinite(critical) else None,
        "internal_dynamics": [
            {
                "modes": name,
                "slowest_decay_per_s": float(rates.min()),
                "at_kmh": float(decay.speeds[rates.argmin()]) / KMH,
                "decay_at_top_speed_per_s": float(rates[-1]),
            }
            for name, rates in modes.items()
        ],
    }


def _thinned(series: Any, stride: int) -> Any:
    if isinstance(series, dict):
        return {name: _thinned(values, stride) for name, values in series.items()}
    if isinstance(series, list):
        return [_thinned(values, stride) for values in series]
    return series[..., ::stride].tolist()


def details_of(ride: Ride, plan: Plan, drive: InductionDrive) -> dict[str, Any]:
    model, states, count = ride.model, ride.states, len(ride.model.bodies)
    (sway, _, _, size), fed = places(model), model.drives.fed
    motors = [_motor_series(ride, index, drive.motors / fed) for index in range(fed)]
    cars = (model.drives.cars[:fed] + 1).tolist()
    stretch, closing = (-np.diff(rows, axis=0) for rows in (states[:count], states[count:sway]))
    tension = model.cars.stiffness * stretch + model.cars.damping * closing
    chainage = plan.haul.line.sense * states[0]
    energies, unaccounted = balance_of(ride)
    series = {
        "time_s": ride.times,
        "position_m": chainage,
        "speed_kmh": model.cars.shares @ states[count:sway] / KMH,
        "friction_kn": ride.samples["friction"] / KN,
        "motors": motors,
        "coupler_kn": tension / KN,
        "sway_mm": states[sway] * 1e3,
        "yaw_mrad": states[sway + 1] * 1e3,
    }
    return {
        "states": size,
        "linearisation_error": _linearisation_error(ride),
        **_against_plan(ride, plan, drive),
        "balance_error_percent": unaccounted / PERCENT,
        "magnetising_s": ride.schedule.released - ride.schedule.start,
        "peak_sway_mm": float(np.abs(series["sway_mm"]).max()),
        **_stability(ride, plan),
        "limits_reached": _limits_reached(ride, drive, motors, chainage),
        "motors": [
            {
                "car": car,
                **{f"peak_{name}": float(np.abs(row).max()) for name, row in motor.items()},
            }
            for car, motor in zip(cars, motors, strict=True)
        ],
        "couplers": coupler_rows(tension.max(1, initial=0.0), (-tension).max(1, initial=0.0)),
        "balance": [
            {"part": name.replace("_", " "), "kwh": energy / KWH}
            for name, energy in energies.items()
        ],
        "ratings": _ratings(drive),
        "series": _thinned(series, math.ceil(states.shape[1] / _MOST_POINTS)),
    }
