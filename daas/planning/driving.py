"""Drives a recipe on the true dynamics. Whatever it says, the run stays within the envelope."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import Track, brake_limit, resistance, store_output, track_of
from daas.planning.course import (
    BRAKING,
    COASTING,
    HOLDING,
    SERVICE,
    Course,
    curve_at,
    recovering_brake,
)
from daas.planning.haul import GATHERING, SHORTEST_PHASE, WALK
from daas.planning.motion import acceleration, outlay, transit

TOUCH = 1e-7  # m²/s²: this near to a bound is on it
NEGLIGIBLE = 2e-3  # m: a switching point this near to a node or to another is on it
GENTLEST = 0.4  # of the recovering brake, with which the train may be brought to the stop
FREE, CEILING, FLOOR, AIMED = 0, 1, -1, 2  # what decides a piece's force, if not its control alone
_BOUNDS_MET = 8  # in one step, at most; the rest of it is then driven in one piece
_HARDEST = 100.0  # m/s²: more than any brake gives
_AT_THE_LIMIT = 0.05  # m²/s²
_EMPTY = 0.01  # of the store

# A run is an array of these: a point, and the piece of steady acceleration from it to the next.
PIECE = np.dtype(
    [
        *((name, "f8") for name in ("position", "speed", "time", "stored", "rate", "effort")),
        *((name, "i8") for name in ("step", "control", "bound")),
        ("supply", "f8"),  # W for traction, from the line and the store
        # The rest is filled in by `linearise`. The state is w = v²/2; costs are per unit of inertia.
        ("rate_by_w", "f8"),
        ("cost_by_w", "f8"),  # of the cost per metre
        ("worth", "f8"),  # of a joule in the store
        ("price", "f8"),  # of time
        ("room", "f8", 2),  # in w, up to the ceiling and down to the floor
    ]
)

# A time to keep: each window in running order, and last the stop.
GOAL = np.dtype(
    [
        *((name, "f8") for name in ("position", "earliest", "latest")),
        ("early_price", "f8"),  # W: the most that is paid not to be early, and not to be late
        ("late_price", "f8"),
        ("price", "f8"),  # W, of the time since the goal before
        ("time", "f8"),  # at which the run passes
        # Of a Newton step: the error before it and that expected after it, and the jump in the price.
        *((name, "f8") for name in ("error", "expected", "multiplier")),
    ]
)


class Start(NamedTuple):
    position: float
    speed: float
    stored: float
    cap: float  # a speed not to exceed, for a plain cruise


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
def momentum_at(nodes: np.ndarray, index: int, position: float) -> tuple[float, float]:
    """Speed squared under which the train needs full power, and that curve's acceleration."""
    node, ahead = nodes[index], nodes[index + 1]
    rate = (ahead["momentum"] - node["momentum"]) / (2 * (ahead["position"] - node["position"]))
    return node["momentum"] + 2 * rate * (position - node["position"]), rate


@macro
def eased_at(nodes: np.ndarray, index: int, position: float) -> float:
    """Speed squared from which the recovering brake alone meets the next lower limit or the stop."""
    node = nodes[index]
    return float(node["eased"] + 2 * node["easing"] * (nodes[index + 1]["position"] - position))


@subroutine
def _brake_down(course: Course, here: np.void, start: Start, cap: float) -> _Way:
    """For a train that is on a braking curve, or over it, a limit or the cap."""
    train, node, speed = course.train, course.nodes[here["step"]], here["speed"]
    square, curve = speed**2, curve_at(course.nodes, here["step"], here["position"])
    drag = resistance(train, speed, track_of(node)) / train.inertia
    full = brake_limit(train, speed, track_of(node)) / train.inertia
    if square > min(curve, node["limit"] ** 2) + TOUCH:  # no reserve is kept until it is back
        to_curve = _reach(square - curve, full + drag - node["braking"])
        to_limit = _reach(square - node["limit"] ** 2, full + drag)
        reach = to_curve if curve < node["limit"] ** 2 and square > curve + TOUCH else to_limit
        return _Way(-full - drag, reach, SERVICE, 1.0, CEILING)
    if square >= curve - TOUCH:
        recovering = recovering_brake(course, speed, track_of(node)) / train.inertia
        control = BRAKING if recovering > 0.995 * course.brake_share * full else SERVICE
        return _Way(-node["braking"], math.inf, control, 1.0, CEILING)
    wanted = max((max(start.speed, speed) - cap) / (1.05 * SHORTEST_PHASE), drag)  # a whole phase
    rate = -min(wanted, node["braking"], course.brake_share * full + drag)
    reach = min(_reach(square - cap**2, -rate), _reach(curve - square, rate + node["braking"]))
    return _Way(rate, reach, COASTING if rate == -drag else SERVICE, 1.0, CEILING)


@macro
def _obey(
    course: Course,
    here: np.void,
    length: float,
    top: float,
    control: int,
    effort: float,
    aim: float,
) -> _Way:
    """A control, or the next stronger one that keeps the train off a crawl, up to a top speed.

    Braking is no harder than the deceleration `aim`, if that is finite, and knows no floor.
    """
    node, speed, square = course.nodes[here["step"]], here["speed"], here["speed"] ** 2
    track, bound = Track(node["slope"], node["tunnel"], here["supply"]), FREE
    floor = min(node["floor"], top) ** 2 if aim == math.inf else 0.0
    needed, rising = momentum_at(course.nodes, here["step"], here["position"])
    hurried = floor > 0 and floor < needed + TOUCH and square < needed + TOUCH
    for _ in range(4):
        rate = acceleration(course, control, effort, speed, track, length)
        if control == course.strongest and effort == 1:
            break
        if hurried and (rate < rising or square < needed - TOUCH):
            control = course.strongest
        elif square < floor - TOUCH and control in (SERVICE, BRAKING, HOLDING):
            control = COASTING
        elif square < floor - TOUCH and (
            rate < GATHERING or (control == COASTING and speed < WALK)
        ):
            control = course.strongest
        elif square < floor + TOUCH and rate < 0:
            control = course.strongest if control == HOLDING else HOLDING
        else:
            break
        effort, bound = 1.0, FLOOR
    if bound == FLOOR and hurried and square > needed - TOUCH:
        rate = min(rate, rising)
    if (rate > 0 and square >= top**2 - TOUCH) or (
        control == HOLDING and rate == 0 and square > top**2 - _AT_THE_LIMIT
    ):
        return _Way(0.0, math.inf, HOLDING, 1.0, CEILING)
    coasting = -resistance(course.train, speed, track) / course.train.inertia
    if rate < -aim:
        rate, bound = min(-aim, coasting), AIMED
    if control == HOLDING and rate != 0:  # it cannot be held
        control = course.strongest if rate < 0 else SERVICE
    if track.supply == 0 and (control > HOLDING or (control == BRAKING and rate > coasting - 1e-3)):
        control, effort = COASTING, 1.0
    reach = _reach(top**2 - square, rate)
    if bound == FLOOR:
        reach = min(reach, _reach(needed - square, rate - rising) if hurried else math.inf)
        reach = min(reach, _reach(floor - square, rate))
    elif floor > 0 and (control < course.strongest or effort < 1):
        reach = min(reach, _reach(square - floor, -rate), _reach(square - needed, rising - rate))
    return _Way(rate, reach, control, effort, bound)


@macro
def _way(
    course: Course, here: np.void, start: Start, end: float, entry: np.void, last: bool
) -> _Way:
    """What the train does from here towards `end`. The last entry's braking aims at the stop."""
    nodes, index, position = course.nodes, here["step"], here["position"]
    node, square, curve = nodes[index], here["speed"] ** 2, curve_at(nodes, index, position)
    top = node["limit"]
    if max(node["momentum"], nodes[index + 1]["momentum"]) <= node["floor"] ** 2:
        top = min(top, start.cap)
    if square >= curve - TOUCH or square > top**2 + TOUCH:
        return _brake_down(course, here, start, top)
    control, aim = entry["control"], math.inf
    if control == BRAKING and last:
        eased = eased_at(nodes, index, position)
        if square < 0.9 * GENTLEST * eased or square == 0:
            control = COASTING
        else:  # under the brake's own curve, it keeps its share of that
            gentler = square < eased and node["easing"] > GATHERING
            aim = node["easing"] * square / eased if gentler else _HARDEST
    way = _obey(course, here, end - position, top, control, entry["effort"], aim)
    reach = min(way.reach, _reach(curve - square, way.rate + node["braking"]))
    return _Way(way.rate, reach, way.control, way.effort, way.bound)


@macro
def step_at(nodes: np.ndarray, position: float) -> int:
    low, high = 0, len(nodes) - 1
    for _ in range(32):
        if high - low <= 1:
            break
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle]["position"] <= position else (low, middle)
    return low


@subroutine
def drive(
    course: Course, start: Start, recipe: np.ndarray, goals: np.ndarray, run: np.ndarray
) -> tuple[int, float]:
    """Write the run and the goals' times. Returns its count of pieces and its cost in J.

    The cost is infinite if the run stalls.
    """
    train, nodes, here = course.train, course.nodes, run[0]
    position, speed, stored, time, cost = start.position, start.speed, start.stored, 0.0, 0.0
    index, entry, active, goal, met, count = step_at(nodes, position), 0, 0, 0, 0, 0
    for count in range(len(run)):
        here = run[count]
        here["position"], here["speed"], here["time"], here["stored"] = (
            position,
            speed,
            time,
            stored,
        )
        for goal in range(goal, len(goals)):  # noqa: B020
            goals[goal]["time"] = time
            if goals[goal]["position"] > position:
                break
        if index == len(nodes) - 1:
            break
        for entry in range(entry, len(recipe)):  # noqa: B020
            active = active if recipe[entry]["waits"] else entry
            if recipe[entry]["until"] > position + NEGLIGIBLE:
                break
        node, ahead = nodes[index], nodes[index + 1]
        end = ahead["position"]
        crowded = len(run) - count <= len(nodes) - index + 1
        if not crowded:
            end = min(end, goals[goal]["position"])
            end = recipe[entry]["until"] if recipe[entry]["until"] < end - NEGLIGIBLE else end
        here["step"], here["supply"] = index, node["supply"]
        if node["supply"] < math.inf and stored > _EMPTY * train.capacity:
            here["supply"] += store_output(train, stored, (end - position) / max(0.9 * speed, 1.0))
        for _ in range(2):
            way = _way(course, here, start, end, recipe[active], recipe[entry]["until"] == math.inf)
            if active == entry or way.rate * recipe[entry]["waits"] > 0:
                break
            active = entry  # the control before this hold has got as far as it will
        here["rate"], here["control"], here["effort"] = way.rate, way.control, way.effort
        here["bound"], length = way.bound, min(end - position, way.reach)
        if way.reach < end - position - 1e-7 and met < _BOUNDS_MET and not crowded:
            end, met = position + max(way.reach, 1e-8), met + 1
        after = math.sqrt(max(speed**2 + 2 * way.rate * length, 0.0))
        if end == ahead["position"] and abs(after**2 - ahead["ceiling"] ** 2) < 100 * TOUCH:
            after = ahead["ceiling"]
        step = transit(course, index, end - position, speed, after)
        energy, stored = outlay(course, index, step, stored)
        stalls = after == 0 and end < nodes[-1]["position"] - 1e-3
        position, speed, time = end, after, time + step.duration
        cost = math.inf if stalls else cost + energy
        if end == ahead["position"]:
            index, met = index + 1, 0
    here["step"] = len(nodes) - 2
    return count, cost - stored * train.store_efficiency
