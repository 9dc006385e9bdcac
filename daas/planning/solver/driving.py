"""Drives a recipe on the true dynamics. Whatever it says, the run stays within the envelope."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, record, subroutine
from daas.model.physics import brake_limit, resistance, store_output, track_of
from daas.planning.course import (
    BRAKING,
    COASTING,
    HOLDING,
    SERVICE,
    Course,
    curve_at,
    recovering_brake,
    step_at,
)
from daas.planning.haul import GATHERING, SHORTEST_PHASE, WALK
from daas.planning.motion import acceleration, outlay, transit

TOUCH = 1e-7  # m²/s²: this near to a bound is on it
NEGLIGIBLE = 2e-3  # m: a switching point this near to a node or to another is on it
GENTLEST = 0.4  # of the recovering brake, with which the train may be brought to the stop
# What decides the force on a piece: its control alone, a gentle stop, or the envelope.
FREE, AIMED, FLOOR, LIMIT, CURVE = range(5)
_BOUNDS_MET = 8  # in one step, at most; the rest of it is then driven in one piece
_SAG, _CREEP = 0.8, 1.0  # on the store, a piece ends at this share of its speed, down to these m/s
_HARDEST = 100.0  # m/s²: more than any brake gives

# A run is an array of these: a point, and the piece of steady acceleration from it to the next.
# Its supply includes the store's. The last two rows of fields are `linearisation.py`'s.
PIECE = record(
    "position speed time stored rate effort slope tunnel supply",
    ("step", "i8"),
    ("control", "i8"),
    ("bound", "i8"),
    "rate_by_w cost_by_w worth price",
    ("room", "f8", 2),
)
# A time to keep: each window in running order, and last the stop. With it go the most W that are
# paid not to be early and late, the price of the time since the goal before, and when it is passed.
# The last three are of a Newton step: the error before and after it, and the jump in the price.
GOAL = record(
    "position earliest latest early_price late_price price time error expected multiplier",
)


class _Way(NamedTuple):
    rate: float  # of acceleration
    reach: float  # m until it meets a bound
    control: int
    effort: float
    bound: int


@macro
def _reach(gap: float, closing: float) -> float:
    """The length over which a gap in speed squared closes at a relative acceleration."""
    return gap / (2 * closing) if gap > TOUCH / 2 and closing > 0 else math.inf


@macro
def momentum_at(nodes: np.ndarray, here: np.void) -> tuple[float, float]:
    """Speed squared under which the train needs full power, and that curve's acceleration."""
    node, ahead = nodes[here["step"]], nodes[here["step"] + 1]
    rate = (ahead["momentum"] - node["momentum"]) / (2 * (ahead["position"] - node["position"]))
    return node["momentum"] + 2 * rate * (here["position"] - node["position"]), rate


@macro
def eased_at(nodes: np.ndarray, here: np.void) -> float:
    """Speed squared from which the recovering brake meets the next lower limit or the stop."""
    node, ahead = nodes[here["step"]], nodes[here["step"] + 1]
    return float(node["eased"] + 2 * node["easing"] * (ahead["position"] - here["position"]))


@subroutine
def _brake_down(course: Course, here: np.void, cap: float, excess: float) -> _Way:
    """For a train that is on a braking curve, or over it, a limit or the cap."""
    train, node, speed = course.train, course.nodes[here["step"]], here["speed"]
    square, curve = speed**2, curve_at(course.nodes, here["step"], here["position"])
    drag = resistance(train, speed, track_of(node)) / train.inertia
    full = brake_limit(train, speed, track_of(node)) / train.inertia
    if square > min(curve, node["limit"] ** 2) + TOUCH:  # no reserve is kept until it is back
        reach = _reach(square - node["limit"] ** 2, full + drag)
        if curve < node["limit"] ** 2:
            reach = _reach(square - curve, full + drag - node["braking"])
        return _Way(-full - drag, reach, SERVICE, 1.0, CURVE)
    if square >= curve - TOUCH:
        recovering = recovering_brake(course, speed, track_of(node)) / train.inertia
        control = BRAKING if recovering > 0.995 * course.brake_share * full else SERVICE
        return _Way(-node["braking"], math.inf, control, 1.0, CURVE)
    wanted = max(excess / (1.05 * SHORTEST_PHASE), drag)  # no faster than makes a whole phase
    rate = -min(wanted, node["braking"], course.brake_share * full + drag)
    reach = min(_reach(square - cap**2, -rate), _reach(curve - square, rate + node["braking"]))
    return _Way(rate, reach, COASTING if rate == -drag else SERVICE, 1.0, LIMIT)


@macro
def _obey(course: Course, here: np.void, length: float, top: float, entry: np.void) -> _Way:
    """An entry's control, or the next stronger one that keeps the train off the floor.

    The last entry's braking aims at the stop: under its own curve, it keeps its share of that.
    """
    node, speed, square = course.nodes[here["step"]], here["speed"], here["speed"] ** 2
    control, effort, bound, track = entry["control"], entry["effort"], FREE, track_of(here)
    floor, aim = min(node["floor"], top) ** 2, _HARDEST
    if control == BRAKING and entry["until"] == math.inf:
        eased = eased_at(course.nodes, here)
        control, floor = (BRAKING, 0.0) if square > 0.9 * GENTLEST * eased else (COASTING, floor)
        if floor == 0 and square < eased and node["easing"] > GATHERING:
            aim = node["easing"] * square / eased
    needed, rising = momentum_at(course.nodes, here)
    hurried, crawls = 0 < floor < needed and square < needed + TOUCH, square < floor - TOUCH
    for _ in range(4):
        rate = acceleration(course, control, effort, speed, track, length)
        if control == course.strongest and effort == 1:
            break
        if hurried and (rate < rising or square < needed - TOUCH):
            control = course.strongest
        elif crawls and control in (SERVICE, BRAKING, HOLDING):
            control = COASTING  # a descent may gather the speed
        elif crawls and (rate < GATHERING or (control == COASTING and speed < WALK)):
            control = course.strongest
        elif square < floor + TOUCH and rate < 0:
            control = course.strongest if control == HOLDING else HOLDING
        else:
            break
        effort, bound = 1.0, FLOOR
    if bound == FLOOR and hurried and square > needed - TOUCH:
        rate = min(rate, rising)
    if rate >= 0 and square >= top**2 - (0.05 if control == HOLDING and rate == 0 else TOUCH):
        return _Way(0.0, math.inf, HOLDING, 1.0, LIMIT)
    if rate < -aim:
        coasting = -resistance(course.train, speed, track) / course.train.inertia
        rate, bound = min(-aim, coasting), AIMED
    if control == HOLDING and rate != 0:  # it cannot be held
        control = course.strongest if rate < 0 else SERVICE
    if track.supply == 0 and (
        control > HOLDING or (control == BRAKING and course.recovery > 0 == course.train.capacity)
    ):
        control, effort = COASTING, 1.0
    reach = _reach(top**2 - square, rate)
    if bound == FLOOR:
        reach = min(reach, _reach(needed - square, rate - rising) if hurried else math.inf)
        reach = min(reach, _reach(floor - square, rate))
    elif floor > 0 and (control < course.strongest or effort < 1):
        reach = min(reach, _reach(square - floor, -rate), _reach(square - needed, rising - rate))
    return _Way(rate, reach, control, effort, bound)


@subroutine
def drive(
    course: Course, recipe: np.ndarray, cap: float, goals: np.ndarray, run: np.ndarray
) -> tuple[int, float]:
    """From the first point of `run`, no faster than `cap`. Writes the run and the goals' times.

    Returns its count of points, and its cost in J, which is infinite if it stalls.
    """
    train, nodes, first = course.train, course.nodes, run[0]
    position, speed, stored = first["position"], first["speed"], first["stored"]
    index, entry, active, goal, met, time, cost = step_at(nodes, position), 0, 0, 0, 0, 0.0, 0.0
    for count, here in enumerate(run):
        here["position"], here["speed"] = position, speed
        here["time"], here["stored"], here["step"] = time, stored, min(index, len(nodes) - 2)
        for goal in range(goal, len(goals)):  # noqa: B020
            goals[goal]["time"] = time
            if goals[goal]["position"] > position:
                break
        if index == len(nodes) - 1:
            return count + 1, cost - stored * train.store_efficiency
        for entry in range(entry, len(recipe)):  # noqa: B020
            active = active if recipe[entry]["waits"] else entry
            if recipe[entry]["until"] > position + NEGLIGIBLE:
                break
        node, ahead, until = nodes[index], nodes[index + 1], recipe[entry]["until"]
        end, roomy = ahead["position"], len(run) - count > len(nodes) - index + 1
        if roomy:
            end = min(end, goals[goal]["position"])
            end = until if until < end - NEGLIGIBLE else end
        here["slope"], here["tunnel"], here["supply"] = track_of(node)
        if node["supply"] < math.inf and stored > 0.01 * train.capacity:
            mean = max(
                (1 + _SAG) / 2 * speed, _CREEP
            )  # at least, so that the store lasts the piece
            here["supply"] += store_output(train, stored, (end - position) / mean)
        curve, top = curve_at(nodes, index, position), node["limit"]
        if max(node["momentum"], ahead["momentum"]) <= node["floor"] ** 2:
            top = min(top, cap)
        if speed**2 >= curve - TOUCH or speed**2 > top**2 + TOUCH:
            way, curve = _brake_down(course, here, top, max(first["speed"], speed) - top), 0.0
        else:
            for _ in range(2):
                way = _obey(course, here, end - position, top, recipe[active])
                if active == entry or way.rate * recipe[entry]["waits"] > 0:
                    break
                active = entry  # the control before this hold has got as far as it will
        here["rate"], reach, here["control"], here["effort"], here["bound"] = way
        length = min(end - position, reach, _reach(curve - speed**2, way.rate + node["braking"]))
        if way.control >= COASTING:  # it may come to a stand, even in the last step
            lowest = _SAG * speed if here["supply"] > node["supply"] and speed > _CREEP else 0.0
            length = min(length, _reach(speed**2 - lowest**2, -way.rate))
        if length < end - position - 1e-7 and met < _BOUNDS_MET and roomy:
            end, met = position + max(length, 1e-8), met + 1
        square = speed**2 + 2 * way.rate * length
        after = math.sqrt(square) if square > 1e-12 else 0.0
        if end == ahead["position"] and abs(after**2 - ahead["ceiling"] ** 2) < 100 * TOUCH:
            after = ahead["ceiling"]
        step = transit(course, index, end - position, speed, after)
        energy, stored = outlay(course, index, step, stored)
        cost = math.inf if after == 0 and end < nodes[-1]["position"] - 1e-3 else cost + energy
        position, speed, time = end, after, time + step.duration
        if end == ahead["position"]:
            index, met = index + 1, 0
    return len(run), math.inf
