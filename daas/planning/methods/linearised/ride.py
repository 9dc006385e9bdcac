"""A plan driven on the full model, by RK4."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daas.errors import CannotMeetError
from daas.jit import allocating_kernel, macro, record
from daas.model.drives.induction import InductionDrive
from daas.model.physics import energy_flow
from daas.model.units import KMH, Array
from daas.planning.methods.linearised.control import (
    CHAIN,
    Stage,
    ask_at,
    closed_loop,
    lateness_rate,
    start_chains,
)
from daas.planning.methods.linearised.model import (
    Model,
    creep_damping,
    force_per_torque,
    link_power,
    places,
    put_windings,
    resistance_of,
)
from daas.planning.methods.linearised.motor import (
    Windings,
)
from daas.planning.methods.linearised.schedule import STEP, Schedule, schedule_of
from daas.planning.methods.linearised.sway import SETTLING, critical_speed
from daas.planning.methods.smooth.cars import (
    EasedTrack,
    at_start,
    longest_tick,
    track_at,
    track_under,
)
from daas.planning.plan import Plan

_FIRST_SWAY = 0.005  # m: sway at rest stays at rest, so the middle car starts off the centre
_MOST_LATE = 1.25  # times the plan's time: there the ride is given up
_MOST_WORK = 2e8  # states times ticks
_ABSURD = 1e12  # for any state

SAMPLE = record(
    "late",  # s behind the plan
    "friction",  # N
    "power resisting",  # W: the most for one drive, and what resistance and gradients take
    "stored net",  # J: in the store, and from the source so far
)


class _Source(NamedTuple):
    """The W of fuel or from the line, by the W at the DC link."""

    link: Array
    taken: Array


@dataclass(frozen=True)
class Ride:
    model: Model
    schedule: Schedule
    states: Array  # by [state, sample]
    samples: np.ndarray  # of SAMPLE

    @property
    def times(self) -> Array:
        return self.schedule.start + STEP * np.arange(len(self.samples), dtype=float)


@macro
def _straight(source: _Source, link: float) -> float:
    """Straight between the points, and on beyond the ends."""
    index = min(max(int(np.searchsorted(source.link, link)), 1), len(source.link) - 1)
    part = (link - source.link[index - 1]) / (source.link[index] - source.link[index - 1])
    return float(source.taken[index - 1] + part * (source.taken[index] - source.taken[index - 1]))


@allocating_kernel
def _drive(
    model: Model,
    track: EasedTrack,
    schedule: Schedule,
    source: _Source,
    ticks: int,
    states: Array,
    samples: np.ndarray,
) -> int:
    """Fill in the states and samples from the first of each, by RK4 with `ticks` in each STEP.

    The result is how many samples the ride takes, negative if it ends by running away.
    """
    state, trial, tick = states[0].copy(), states[0].copy(), STEP / ticks
    slopes, torques = np.zeros((4, len(state))), np.zeros(len(model.drives.cars))
    stored, net, late, count = samples[0]["stored"], 0.0, 0.0, len(model.bodies)
    end = schedule.start + STEP * (len(schedule.forces) - 1)
    for index in range(len(samples)):
        time, sample, link = schedule.start + index * STEP, samples[index], 0.0
        since = time + STEP / 2 - schedule.linearised
        stage = Stage(schedule.flux_pole, since > 0, time + STEP / 2 > schedule.released)
        if 0 < since < STEP:
            start_chains(model, state)
        sample["stored"], sample["net"], sample["late"] = stored, net, late
        for place in range(len(state)):
            states[index, place] = state[place]
        for car in range(count):
            sample["resisting"] += resistance_of(model, track, state, car) * state[count + car]
        if time - late >= end:
            return index + 1
        for done in range(ticks):
            planned = time + done * tick - late
            slipping = lateness_rate(model, schedule, planned, state)
            for part in range(4):
                lead = tick * ((part + 1) // 2) / 2
                for place in range(len(state)):
                    trial[place] = state[place] + lead * slopes[part - 1, place]
                    if not abs(trial[place]) < _ABSURD:
                        return -index - 1
                ask = ask_at(model, track, schedule, planned + lead * (1 - slipping), trial, stored)
                friction = closed_loop(model, track, ask, stage, trial, torques, slopes[part])
                if done == part == 0:
                    sample["friction"], sample["power"] = friction, ask.power
            for place in range(len(state)):
                middle = slopes[1, place] + slopes[2, place]
                state[place] += tick / 6 * (slopes[0, place] + 2 * middle + slopes[3, place])
            late += slipping * tick
            for drive in range(model.drives.fed):
                link += link_power(model, state, drive) / ticks
        power = _straight(source, link)
        flow = energy_flow(model.train, power, STEP, stored, track_at(model.cars, track, state, 0))
        stored, net = stored + flow.charge, net + flow.drawn - flow.regenerated
    return len(samples)


def _source(drive: InductionDrive) -> _Source:
    if drive.generators is None:
        return _Source(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
    outputs, fuels = drive.generators.fuel_by_power
    return _Source(np.append(-1.0, outputs), np.append(fuels[0], fuels))


def _first_state(model: Model, track: EasedTrack, schedule: Schedule) -> Array:
    """At a stand the motors are dead. In motion they are in steady running at the first force."""
    drives, count, (sway, shafts, _, size) = model.drives, len(model.bodies), places(model)
    speed, gain = schedule.speeds[0], (schedule.speeds[1] - schedule.speeds[0]) / STEP
    state = np.zeros(size + CHAIN * drives.fed)
    start = schedule.positions[0], speed, gain
    state[:sway] = at_start(model.train, model.cars, track, start)[:sway]
    state[:count] += start[0] - model.cars.shares @ state[:count]
    state[sway], state[shafts : shafts + len(drives.cars)] = _FIRST_SWAY, speed * drives.gearing
    if schedule.start < schedule.linearised:
        return state
    force = float(max(schedule.forces[0], -schedule.electric_brakes[0])) / drives.fed
    flux, torque = schedule.fluxes[:1], np.array([force / force_per_torque(drives, force > 0)])
    for drive in range(drives.fed):
        state[shafts + drive] += force / creep_damping(drives, speed) * drives.gearing
        shaft = state[[shafts + drive]]
        steady = drives.motor.steady(flux, drives.motor.slip(flux, torque), shaft)
        put_windings(model, state, drive, Windings(steady.flux[0], flux[0], steady.voltage[0]))
    return state


def _ticks(model: Model, top_speed: float) -> int:
    """How many steps of RK4 in each STEP will follow the fastest mode."""
    drives, motor = model.drives, model.drives.motor
    masses = 1 / drives.rotor_mass + 1 / model.bodies[drives.cars].min()
    creep = max(creep_damping(drives, 0.0) * masses, 1 / SETTLING)
    # With the voltage at its limit, the stator's own mode shows: it turns as fast as the rotor.
    stator = motor.pull_out_slip * (1 + motor.stator_resistance / motor.rotor_resistance)
    stator += motor.pole_pairs * drives.gearing * top_speed
    return math.ceil(STEP / min(2 / creep, 1 / stator, longest_tick(model.train, model.cars)))


def ride(plan: Plan, drive: InductionDrive, model: Model) -> Ride:
    schedule = schedule_of(plan, drive)
    track = track_under(plan.haul, float(plan.profile[0]["position"]))
    first, top_speed = _first_state(model, track, schedule), float(schedule.speeds.max())
    ticks = _ticks(model, top_speed)
    if ticks * len(schedule.forces) * len(first) > _MOST_WORK:
        raise CannotMeetError(
            f"the full model would take too long, with {places(model)[3]} states in steps of "
            f"{STEP / ticks * 1e3:.2g} ms; light rotors (inertia_kgm2) and stiff couplers make "
            "the steps short, and --start-m takes a part of the haul"
        )
    most = math.ceil(_MOST_LATE * len(schedule.forces))
    states, samples = np.zeros((most, len(first))), np.zeros(most, SAMPLE)
    states[0], samples[0]["stored"] = first, plan.profile[0]["stored"]
    taken = _drive(model, track, schedule, _source(drive), ticks, states, samples)
    if taken < 0:
        time, critical = schedule.start - taken * STEP, critical_speed(model.sway)
        cause = f": its sway grows above {critical / KMH:.0f} km/h" if top_speed > critical else ""
        raise CannotMeetError(f"the full model of this train runs away after {time:.0f} s{cause}")
    return Ride(model, schedule, states[:taken].T, samples[:taken])
