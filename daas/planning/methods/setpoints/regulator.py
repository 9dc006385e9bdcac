"""The dead-band speed regulator of Shtompel and Khvorost, driven in time by Runge–Kutta.

Traction under the band, nothing inside it, braking above it, with the force ramped. Their regulator
knows no limits and no stop, so a guard overrides it in time to ramp down under the speed envelope.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import kernel, macro
from daas.model.physics import (
    Physics,
    Track,
    brake_limit,
    resistance,
    store_output,
    track_of,
    traction_limit,
)
from daas.model.units import KMH, Array
from daas.planning.course import Course
from daas.planning.motion import outlay, transit

TICK = 0.25  # s; a step also ends at each node of the course
_LONGEST_TICK = 1.5 * TICK  # a step is drawn out to reach a node
_LOOKS = 7  # the guard looks this many times 2 ticks ahead
_CAUTION = 0.7  # the share of the ramp that the guard counts on


class Regulator(NamedTuple):
    """The source gives no figures; these defaults are illustrative."""

    dead_band: float  # ΔV, either side of the set speed
    ramp: float = 0.8  # m/s³: the force's rate over the train's inertia
    traction_ramp: float = 0.5  # k_F: the share of that rate in traction ...
    gentle_from: float = 15 * KMH  # ... above this speed


class Sections(NamedTuple):
    starts: Array
    set_speeds: Array


class Outcome(NamedTuple):
    points: int  # written to the profile; 0 if the train stalled or overran the stop
    time: float
    cost: float


@macro
def _guard(course: Course, index: int, position: float, speed: float, ramp: float) -> float:
    """The highest acceleration that can still be ramped down to stay under the envelope."""
    nodes, last = course.nodes, len(course.nodes) - 1
    allowed, limit = math.inf, nodes[index]["limit"]
    for look in range(_LOOKS):
        there = min(position + max(speed, 0.2) * 2 * TICK * (look + 1), nodes[last]["position"])
        for later in range(index + 1, last):
            if nodes[later]["position"] >= there:
                break
            index = later
            limit = min(limit, nodes[index]["limit"])
        ahead = nodes[index + 1]
        curve = ahead["ceiling"] ** 2 + 2 * nodes[index]["braking"] * (ahead["position"] - there)
        steady = (min(curve, limit**2) - speed**2) / (2 * (there - position))
        allowed = min(allowed, steady + _CAUTION * ramp * TICK * look)
    return allowed


@macro
def _demand(regulator: Regulator, set_speed: float, speed: float) -> float:
    if speed < set_speed - regulator.dead_band:
        return math.inf
    return -math.inf if speed > set_speed + regulator.dead_band else 0.0


@macro
def _within_limits(
    train: Physics, force: float, speed: float, track: Track, stored: float
) -> float:
    most = traction_limit(train, speed, track, store_output(train, stored, _LONGEST_TICK))
    return min(max(force, -brake_limit(train, speed, track)), most)


@macro
def _step_at(starts: Array, index: int, position: float) -> int:
    """The last of some rising starts that a position has reached, sought from `index` on."""
    for later in range(index + 1, len(starts)):
        if starts[later] > position:
            return later - 1
    return len(starts) - 1


@macro
def _runge_kutta(
    train: Physics, track: Track, speed: float, forces: tuple[float, float], duration: float
) -> tuple[float, float]:
    """The distance and end speed of a step over which the force runs from one value to another."""
    middle, half = (forces[0] + forces[1]) / 2, duration / 2
    a1 = (forces[0] - resistance(train, speed, track)) / train.inertia
    a2 = (middle - resistance(train, speed + half * a1, track)) / train.inertia
    a3 = (middle - resistance(train, speed + half * a2, track)) / train.inertia
    a4 = (forces[1] - resistance(train, speed + duration * a3, track)) / train.inertia
    distance = duration * (speed + duration * (a1 + a2 + a3) / 6)
    return distance, speed + duration * (a1 + 2 * a2 + 2 * a3 + a4) / 6


@kernel
def regulate(
    course: Course, regulator: Regulator, sections: Sections, profile: np.ndarray
) -> Outcome:
    """Drive from the profile's first point to the stop, and write positions and speeds into it."""
    train, nodes, last = course.train, course.nodes, len(course.nodes) - 1
    position, speed, stored = profile[0]["position"], profile[0]["speed"], profile[0]["stored"]
    index, section, time, cost, force = 0, 0, 0.0, 0.0, 0.0
    for point in range(1, len(profile)):
        index = min(_step_at(nodes["position"], index, position), last - 1)
        section = _step_at(sections.starts, section, position)
        track, left = track_of(nodes[index]), nodes[index + 1]["position"] - position
        against = resistance(train, speed, track)
        demand = _demand(regulator, sections.set_speeds[section], speed)
        guard = against + train.inertia * _guard(course, index, position, speed, regulator.ramp)
        if point == 1:  # at a stand the brake is released against the force that holds the train
            force = min(against if speed == 0 else 0.0, guard)
        force = _within_limits(train, force, speed, track, stored)

        rate = (force - against) / train.inertia
        to_node = 2 * left / max(speed + math.sqrt(max(speed**2 + 2 * rate * left, 0.0)), 1e-9)
        duration = to_node if to_node < _LONGEST_TICK else TICK
        change = regulator.ramp * train.inertia * duration
        gentle = speed > regulator.gentle_from and force >= 0 and demand >= 0 and force <= guard
        change *= regulator.traction_ramp if gentle else 1.0
        following = min(max(min(demand, guard), force - change), force + change)
        following = _within_limits(
            train, following, max(speed + rate * duration, 0.0), track, stored
        )
        distance, end_speed = _runge_kutta(train, track, speed, (force, following), duration)

        at_node = duration != TICK or distance > left - 1e-3
        if at_node and index + 1 == last:
            strongest = (brake_limit(train, speed / 2, track) + against) / train.inertia
            if speed**2 > 2 * strongest * left:
                break
            end_speed = 0.0
        elif end_speed <= 0:
            break
        end = nodes[index + 1]["position"] if at_node else position + distance
        step = transit(course, index, end - position, speed, end_speed)
        energy, stored = outlay(course, index, step, stored)
        position, speed, force = end, end_speed, following
        time, cost = time + step.duration, cost + energy
        profile[point]["position"], profile[point]["speed"] = position, speed
        if speed == 0:
            return Outcome(point + 1, time, cost - train.store_efficiency * stored)
    return Outcome(0, math.inf, math.inf)
