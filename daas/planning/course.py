"""A haul as the kernels see it: nodes along the track, the speed envelope and the controls."""

import functools
import math
from typing import NamedTuple

import numpy as np

from daas.errors import BadInputError
from daas.jit import formula, kernel, record, subroutine
from daas.model.physics import (
    LEVEL,
    Physics,
    Track,
    brake_limit,
    electric_brake,
    notch_force,
    physics_of,
    resistance,
    source_power,
    track_of,
    traction_limit,
)
from daas.model.units import PERMILLE, Array
from daas.planning.haul import CRAWL, GATHERING, WALK, Haul

STEP = 20.0  # m between nodes, at most
_LAUNCH = (2.5, 5.0, 10.0, 20.0)  # m from the stop: speed changes fast here
_CLOSEST = 0.25  # m: a node that no limit needs is dropped when nearer than this to another
_ROLLING_OUT = 0.05  # m/s²: on a climb that slows it so, a train may coast into the stop
_HEAVIER = 1.12  # a climb is approached as if the train could be this much heavier,
_SLOWER = 5.0  # and its driver this many seconds late with the traction

NODE = record(
    # The highest speed from which every limit and the stop can be met, and the speed squared under
    # which a climb or a neutral section needs all power.
    "position ceiling momentum",
    # The rest holds on the way to the next node: the speed under which the train is told to pull,
    # whether it may lose speed at full power, and the planned deceleration.
    "slope tunnel supply limit floor steep braking",
    # The deceleration by the recovering brake alone, and speed squared at the next node on that
    # brake's curve to the next lower limit or the stop.
    "easing eased",
)

# The controls, by rising force: the service brake, the recovering brake alone, and so on.
SERVICE, BRAKING, COASTING, HOLDING, FIRST_NOTCH = range(-1, 4)


class Course(NamedTuple):
    train: Physics
    nodes: np.ndarray  # of NODE
    brake_share: float  # of the service brake, that plans use
    recovery: float  # W: braking harder than this recovers little more
    strongest: int  # the control of the highest notch
    idle: float  # W that the drive takes at rest; no plan can save it
    charge: float  # J that a phase must save to be worth the driver's while


def _inside(haul: Haul, positions: Array) -> Array:
    """Those that lie on the haul, with its two ends."""
    inner = positions[(positions > haul.start) & (positions < haul.end)]
    return np.concatenate(([haul.start], inner, [haul.end]))


def _spaced(fixed: Array, wanted: Array, closest: float) -> Array:
    """All of `fixed`, and those of `wanted` that crowd no other node."""
    wanted = np.unique(wanted[(wanted > fixed[0]) & (wanted < fixed[-1])])
    wanted = wanted[np.diff(wanted, prepend=-math.inf) > closest]
    after = np.searchsorted(fixed, wanted)
    clear = np.minimum(fixed[after] - wanted, wanted - fixed[after - 1]) > closest
    return np.union1d(fixed, wanted[clear])


@functools.lru_cache(maxsize=8)
def _track(haul: Haul, step: float) -> np.ndarray:
    """The nodes, with all that does not depend on the train's mass."""
    line, length = haul.line, haul.train.length
    ends = (end for zone in line.zones for end in (zone.start, zone.end, zone.end + length))
    changes = _spaced(_inside(haul, np.array(haul.limits.starts)), np.array([*ends]), 1e-4)
    wanted = np.concatenate((line.gradients.starts, haul.start + np.array(_LAUNCH)))
    corners = _spaced(changes, wanted, _CLOSEST)
    pieces = np.concatenate(([0], np.cumsum(np.ceil(np.diff(corners) / step))))
    positions = np.interp(np.arange(pieces[-1] + 1), pieces, corners)
    nodes = np.zeros(len(positions), NODE)
    nodes["position"] = positions
    nodes[list(Track._fields)][:-1] = haul.train.track(line, positions)
    nodes["limit"][:-1] = haul.limits.along(positions[:-1])
    return nodes


@formula
def curve_at(nodes: np.ndarray, index: int, position: float) -> float:
    """Speed squared on the braking curve that leads to the next node's ceiling."""
    ahead = nodes[index + 1]
    return float(
        ahead["ceiling"] ** 2 + 2 * nodes[index]["braking"] * (ahead["position"] - position)
    )


@formula
def step_at(nodes: np.ndarray, position: float) -> int:
    """The step in which a position lies."""
    low, high = 0, len(nodes) - 1
    for _ in range(32):
        if high - low <= 1:
            break
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle]["position"] <= position else (low, middle)
    return low


@formula
def recovering_brake(course: Course, speed: float, track: Track) -> float:
    """N (positive) of the electric brake, as far as its energy is wanted.

    For a train that recovers nothing, one brake is as good as another: this is the service brake.
    """
    train = course.train
    service = course.brake_share * brake_limit(train, speed, track)
    if course.recovery == 0:
        return service
    force = electric_brake(train, speed, track)
    if course.recovery < math.inf:
        force *= course.recovery / max(-source_power(train, -force, speed), course.recovery)
    return min(force, service)


def _charge(train: Physics, nodes: np.ndarray) -> float:
    """A small share of what a run takes: to reach its speed, and to hold that for up to 5 km."""
    length = float(nodes[-1]["position"] - nodes[0]["position"])
    speed = min(float(nodes["limit"].max()), math.sqrt(length))  # a short haul is slower
    work = train.inertia * speed**2 / 2 + resistance(train, speed, LEVEL) * min(length, 5e3)
    force = notch_force(train, -1, speed)
    losses = source_power(train, force, speed) / (force * speed) if force > 0 else 1.0
    # Notches offer many small savings, such as pulsing at the limit, that no driver would want.
    return (5e-4 if train.traction.shape[1] > 1 else 2e-4) * work * losses


def _recovery(train: Physics) -> float:
    if train.power.min() >= 0 or (train.receptivity == 0 and train.capacity == 0):
        return 0.0
    return train.store_power if train.capacity and train.receptivity < 0.5 else math.inf


@subroutine
def _ceilings(course: Course) -> int:
    """Work back from the stop. Returns the node at which the brakes cannot hold, or −1."""
    train, nodes = course.train, course.nodes
    eased = 0.0
    for index in range(len(nodes) - 2, -1, -1):
        node, ahead = nodes[index], nodes[index + 1]
        length, track, limit = ahead["position"] - node["position"], track_of(node), node["limit"]
        if ahead["limit"] < limit:
            eased = min(eased, ahead["ceiling"] ** 2)
        node["eased"], speed = eased, ahead["ceiling"]
        for _ in range(3):
            mean = (min(speed, limit) + ahead["ceiling"]) / 2
            # The brake may be weaker at the step's fast end, where a run can join the curve.
            weakest = 1.01 * brake_limit(train, min(speed, limit), track)
            force = course.brake_share * min(brake_limit(train, mean, track), weakest)
            node["braking"] = (force + resistance(train, mean, track)) / train.inertia
            speed = math.sqrt(max(curve_at(nodes, index, node["position"]), 0.0))
            mean = min((math.sqrt(eased) + math.sqrt(node["eased"])) / 2, limit)
            force = recovering_brake(course, mean, track)
            node["easing"] = (force + resistance(train, mean, track)) / train.inertia
            eased = max(node["eased"] + 2 * node["easing"] * length, 0.0)
        if speed == 0:
            return index
        if (
            node["easing"] < GATHERING
        ):  # this brake cannot hold the descent; it is entered at a crawl
            eased = max(eased, min(CRAWL, speed) ** 2)
        node["ceiling"] = min(speed, limit, nodes[max(index - 1, 0)]["limit"])
    return -1


@subroutine
def _under_power(train: Physics, node: np.void, square: float, length: float, load: float) -> float:
    """Speed squared after a length at full power, or before it if the length is negative.

    The train's mass and resistance are taken `load` times.
    """
    other = square
    for _ in range(2):
        mean = (math.sqrt(square) + math.sqrt(max(other, 0.0))) / 2
        force = traction_limit(train, mean, track_of(node), 0.0) / load
        other = (
            square + 2 * length * (force - resistance(train, mean, track_of(node))) / train.inertia
        )
    return max(other, 0.0)


@subroutine
def _floors(course: Course) -> None:
    """A crawl; less where the train rolls out into the stop, more where it needs momentum."""
    train, nodes = course.train, course.nodes
    rolling = WALK**2  # speed squared from which the train would coast into the stop
    for index in range(len(nodes) - 2, -1, -1):
        node, ahead = nodes[index], nodes[index + 1]
        length = ahead["position"] - node["position"]
        drag = resistance(train, WALK, track_of(node)) / train.inertia
        rolls_out = rolling < CRAWL**2 and drag > _ROLLING_OUT
        rolling = rolling + 2 * drag * length if rolls_out else math.inf
        node["floor"] = min(WALK if rolls_out else CRAWL, node["limit"])
        least = node["floor"] if node["supply"] == 0 else WALK
        after = min(max(ahead["momentum"], least**2), ahead["ceiling"] ** 2)
        before = _under_power(train, node, after, -length, _HEAVIER)
        node["steep"] = before > after
        if ahead["steep"] and not node["steep"]:  # the foot of a climb
            lost = _SLOWER * traction_limit(train, CRAWL, track_of(ahead), 0.0) / train.inertia
            after = min(math.sqrt(after) + lost, ahead["ceiling"]) ** 2
        if node["steep"] or ahead["steep"]:
            ahead["momentum"] = after
        if not node["steep"]:
            before = _under_power(train, node, ahead["momentum"], -length, 1.0)
        node["momentum"] = min(before, node["ceiling"] ** 2)
    for index in range(len(nodes) - 1):  # the reserve is kept up to the crest
        node, ahead = nodes[index], nodes[index + 1]
        if node["steep"] and node["momentum"] > node["floor"] ** 2:
            length = ahead["position"] - node["position"]
            after = _under_power(train, node, node["momentum"], length, 1.0)
            ahead["momentum"] = max(ahead["momentum"], min(after, ahead["ceiling"] ** 2))


@kernel
def _envelope(course: Course) -> int:
    runaway = _ceilings(course)
    if runaway < 0:
        _floors(course)
    return runaway


def course_of(
    haul: Haul,
    mass: float | None = None,
    resistance_scale: float = 1.0,
    step: float = STEP,
    speed_error: float = 0.0,
) -> Course:
    """The haul for the train at its usual mass, or at the given one.

    Where a descent cannot be held with the brake's reserve left over, the whole brake is used.
    Limits are kept by a train whose speed may be read too low by the share `speed_error`.
    """
    train = physics_of(haul.train, mass, resistance_scale)
    nodes, margin = _track(haul, step).copy(), haul.margins.speed
    if speed_error:  # half of the margin goes towards it
        limits = nodes["limit"]
        limits[:] = np.clip(
            (limits + margin) / (1 + speed_error) - margin / 2, 0.9 * limits, limits
        )
    course = Course(
        train,
        nodes,
        brake_share=1.0 - haul.margins.brake_reserve,
        recovery=_recovery(train),
        strongest=FIRST_NOTCH + train.traction.shape[1] - 1,
        idle=float(train.power[0, train.power.shape[1] // 2]),
        charge=_charge(train, nodes),
    )
    if (runaway := _envelope(course)) < 0:
        return course
    if course.brake_share < 1 and _envelope(whole := course._replace(brake_share=1.0)) < 0:
        return whole
    node = nodes[runaway]
    raise BadInputError(
        f"{haul.line.file}: {haul.train.name} cannot stop on the descent of "
        f"{-node['slope'] / PERMILLE:.0f} ‰ at {haul.line.chainage(node['position']):.0f} m"
    )
