"""What the drives are asked for over a plan: its motion and force, and the flux for that force."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daas.model.drives.induction import InductionDrive
from daas.model.drives.induction_motor import LEAST_FLUX
from daas.model.physics import Track, physics_of, plain_resistance
from daas.model.units import Array
from daas.planning.plan import TRACTION, Plan

STEP = 0.04  # s between set-points, and between the samples of a ride
_RAMP = 13  # steps over which the plan is averaged: an odd number, so that nothing is delayed
_SURE_FRICTION = 0.9  # of the friction brake; the rest is left to the regulator
_FASTEST_FLUX = 5.0  # 1/s
_SETTLED = 6.3  # time constants in which a triple pole covers 95 % of a step


class Schedule(NamedTuple):
    """Arrays by time, one STEP apart from `start`. The plan begins at time 0."""

    start: float
    linearised: float  # until this time, a fixed voltage builds the first flux
    released: float  # and until this one the brakes hold the train
    flux_pole: float  # 1/s
    positions: Array
    speeds: Array
    forces: Array
    electric_brakes: Array  # the most that may be used
    fluxes: Array

    @property
    def times(self) -> Array:
        return self.start + STEP * np.arange(len(self.forces), dtype=float)


def _flux_pole(drive: InductionDrive) -> tuple[float, float]:
    """The rotor's time constant, and a pole that forces the flux with half the spare current."""
    motor = drive.motor
    lag = motor.rotor_inductance / motor.rotor_resistance
    spare = drive.inverter.current * motor.mutual_inductance / motor.rated_flux - 1
    steepest = 2 / math.e**2  # of a triple pole's step response, over the pole
    return lag, min(_FASTEST_FLUX, spare / 2 / (steepest * lag))


def _sampled(plan: Plan, drive: InductionDrive, times: Array) -> tuple[Array, Array, Array, Array]:
    """Position, speed, force and supply. Before a moving start, the first step runs backwards."""
    profile = plan.profile
    step = np.clip(np.searchsorted(profile["time"], times, "right") - 1, 0, len(profile) - 2)
    here, there = profile[step], profile[step + 1]
    standing = profile[0]["speed"] == 0
    since = np.clip(times, 0.0 if standing else -math.inf, plan.time) - here["time"]
    gain = (there["speed"] - here["speed"]) / (there["time"] - here["time"])
    speeds = np.maximum(here["speed"] + gain * since, 0.0)
    # A plan has one force for each step, but a notch's force falls as the speed rises.
    knots = np.linspace(0.0, speeds.max(), 513)
    most = drive.traction(knots)[-1]
    mean = (here["speed"] + there["speed"]) / 2
    shape = np.interp(speeds, knots, most) / np.interp(mean, knots, most)
    forces = here["force"] * np.where(here["mode"] == TRACTION, shape, 1.0)
    forces[times >= plan.time] = 0.0
    if standing:
        track = Track(*profile[0][list(Track._fields)].tolist())
        forces[times < 0] = plain_resistance(physics_of(plan.haul.train), 0.0, track)
    return here["position"] + since * (here["speed"] + speeds) / 2, speeds, forces, here["supply"]


def _ahead(values: Array, time: float) -> Array:
    """For each step, the values from it to a time later."""
    steps = round(time / STEP)
    return sliding_window_view(np.pad(values, (0, steps), "edge"), steps + 1)


def _electric_brakes(
    drive: InductionDrive, speeds: Array, forces: Array, is_live: np.ndarray, friction: float
) -> Array:
    """They fade out before a neutral section, and where they take more than they give.

    There they still make up what friction, with some in hand, cannot do.
    """
    most = drive.electric_brake(speeds)
    pays = (forces >= 0) | (drive.link_power(np.maximum(forces, -most), speeds) < 0)
    around = sliding_window_view(np.pad(is_live & pays, _RAMP - 1, "edge"), _RAMP).all(axis=1)
    needed = np.clip(-forces - _SURE_FRICTION * friction, 0.0, most * is_live)
    return np.asarray(np.maximum(most * sliding_window_view(around, _RAMP).mean(axis=1), needed))


def _fluxes(drive: InductionDrive, speeds: Array, forces: Array, pole: float) -> Array:
    """The flux is there before its torque, and yields to the voltage on time.

    The linearisation needs some flux, so the least is kept where the inverters would be off.
    """
    wanted = LEAST_FLUX * (highest := drive.control(speeds, 1).highest_flux)
    at_rated = replace(drive, inverter=replace(drive.inverter, minimises_loss=False))
    for sign in (1, -1):
        these = sign * forces > 0
        torques = sign * forces[these] / drive.force_per_torque(sign)
        wanted[these] = drive.control(speeds[these], sign).flux(torques)
        highest[these] = at_rated.control(speeds[these], sign).flux(torques)
    early, on_time = _ahead(wanted, _SETTLED / pole).max(axis=1), _ahead(highest, 3 / pole)[:, -1]
    return np.asarray(np.minimum(early, on_time))


def schedule_of(plan: Plan, drive: InductionDrive) -> Schedule:
    """A plan's force changes at once. Averaging ramps it, and moves no stop."""
    lag, pole = _flux_pole(drive)
    half = _RAMP // 2
    first = linearised = released = 0
    if plan.profile[0]["speed"] == 0:
        released = -half - 1
        linearised = released - math.ceil(1.5 * _SETTLED / pole / STEP)
        first = linearised - math.ceil(LEAST_FLUX * lag / STEP)
    steps = np.arange(first - half, math.ceil(plan.time / STEP) + 2 * half + 1)
    *sampled, supplies = _sampled(plan, drive, STEP * (steps + 0.0))
    positions, speeds, forces = (sliding_window_view(row, _RAMP).mean(axis=1) for row in sampled)
    is_live = (supplies[half:-half] > 0) | bool(plan.haul.train.store)
    brakes = _electric_brakes(drive, speeds, forces, is_live, plan.haul.train.friction_brake)
    fluxes = _fluxes(drive, speeds, np.maximum(forces, -brakes), pole)
    return Schedule(
        STEP * first,
        STEP * linearised,
        STEP * released,
        pole,
        positions,
        speeds,
        forces,
        brakes,
        fluxes,
    )
