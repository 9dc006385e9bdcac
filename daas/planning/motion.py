"""What one control does over one step, shared by the table compiler and the re-solver."""

import math
from typing import NamedTuple

from daas.jit import macro
from daas.model.physics import (
    Physics,
    Track,
    brake_limit,
    energy_flow,
    notch_force,
    resistance,
    source_power,
    track_of,
    traction_limit,
)
from daas.planning.course import BRAKING, COASTING, FIRST_NOTCH, HOLDING, Course, recovering_brake

STALLED = 1e-3  # m/s: stands for a standstill that nobody wanted, so that times stay finite


class Move(NamedTuple):
    speed: float  # at the end
    duration: float
    power: float


@macro
def control_force(course: Course, control: int, effort: float, speed: float, track: Track) -> float:
    train = course.train
    if control == COASTING:
        return 0.0
    if control == BRAKING:
        return -effort * recovering_brake(course, speed, track)
    wanted = resistance(train, speed, track) if control == HOLDING else -math.inf
    if control <= HOLDING and wanted < 0:
        return max(wanted, -effort * course.brake_share * brake_limit(train, speed, track))
    if control > HOLDING:
        wanted = notch_force(train, control - FIRST_NOTCH, speed)
    return effort * min(wanted, traction_limit(train, speed, track, 0.0))


@macro
def net_rate(course: Course, control: int, effort: float, speed: float, track: Track) -> float:
    """The acceleration by a control."""
    force = control_force(course, control, effort, speed, track)
    return (force - resistance(course.train, speed, track)) / course.train.inertia


@macro
def drag_by_w(train: Physics, speed: float, track: Track) -> float:
    """How the deceleration by the resistance grows with w = v²/2."""
    return (train.drag_linear / speed + 2 * track.tunnel * train.drag_quadratic) / train.inertia


@macro
def acceleration(
    course: Course, control: int, effort: float, speed: float, track: Track, length: float
) -> float:
    """The mean acceleration over a short length, by the midpoint rule."""
    mean, rate = speed, 0.0
    for guess in range(2):
        rate = net_rate(course, control, effort, mean, track)
        if guess or rate == 0:
            break
        mean = (speed + math.sqrt(max(speed**2 + 2 * rate * length, 0.0))) / 2
    return rate


@macro
def transit(course: Course, index: int, length: float, speed: float, end_speed: float) -> Move:
    """The time and power of going from one speed to another over a length."""
    mean = max((speed + end_speed) / 2, STALLED)
    rate = (end_speed**2 - speed**2) / (2 * length)
    drag = resistance(course.train, mean, track_of(course.nodes[index]))
    power = source_power(course.train, course.train.inertia * rate + drag, mean)
    return Move(end_speed, length / mean, power)


@macro
def move(course: Course, index: int, position: float, speed: float, control: int) -> Move:
    """A control from a position to the next node, kept under the envelope and off a crawl."""
    node, ahead = course.nodes[index], course.nodes[index + 1]
    length, track = ahead["position"] - position, track_of(node)
    square = speed**2 + 2 * length * acceleration(course, control, 1.0, speed, track, length)
    lowest = max(node["floor"] ** 2, ahead["momentum"])
    if control < course.strongest and square < lowest:
        floor = math.sqrt(lowest)
        pull = traction_limit(course.train, floor, track, 0.0)
        rate = (pull - resistance(course.train, floor, track)) / course.train.inertia
        if control <= HOLDING or floor > node["floor"]:
            square = max(square, min(speed**2 + 2 * rate * length, lowest))
    return transit(course, index, length, speed, min(math.sqrt(max(square, 0.0)), ahead["ceiling"]))


@macro
def outlay(course: Course, index: int, step: Move, stored: float) -> tuple[float, float]:
    """The net energy of a move, idling aside, and what is in the store after it."""
    track = track_of(course.nodes[index])
    flow = energy_flow(course.train, step.power, step.duration, stored, track)
    return flow.drawn - flow.regenerated - course.idle * step.duration, stored + flow.charge
