"""A switching point between two arcs: how it moves as they shift, and what that costs.

Where the arc after it lies higher by δw, the point moves on by δw/Δa, and that costs −p·δw. The
costate p is −Δc/Δa, for the accelerations a and the costs c per metre of the two controls.
"""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import Track, energy_flow, resistance, source_power, track_of
from daas.planning.course import COASTING, HOLDING, Course, step_at
from daas.planning.haul import WALK
from daas.planning.motion import drag_by_w, net_rate
from daas.planning.prices import unit_price
from daas.planning.solver.driving import AIMED, CURVE

ALIKE = 1e-3  # m/s²: controls that differ by less have no switching point to speak of
_BESIDE = 0.01  # m
_FURTHEST = 150  # steps over which a switching point is followed


@subroutine
def rate_of(course: Course, track: Track, control: int, effort: float, speed: float) -> float:
    """`net_rate`, compiled once for all callers that are in no hurry."""
    return net_rate(course, control, effort, speed, track)


@subroutine
def cost_of(course: Course, piece: np.void, rate: float, speed: float) -> float:
    """The cost per metre of an acceleration on a piece, with the store's energy at its worth."""
    train, track, instant = course.train, track_of(course.nodes[piece["step"]]), 1e-6
    power = source_power(train, train.inertia * rate + resistance(train, speed, track), speed)
    flow = energy_flow(train, power, instant, piece["stored"], track)
    spent = (flow.drawn - flow.regenerated - piece["worth"] * flow.charge) / instant
    return float((spent - course.idle) / (speed * train.inertia))


@macro
def costate_of(course: Course, piece: np.void, rate: float, other: float, speed: float) -> float:
    dearer = cost_of(course, piece, rate, speed) - cost_of(course, piece, other, speed)
    return -dearer / (rate - other)


@macro
def time_curvature(course: Course, piece: np.void, speed: float) -> float:
    """The price of time over v³, as a size: the scale of all second derivatives."""
    price = abs(piece["price"]) + unit_price(course.train) / course.train.inertia
    return float(price / max(speed, WALK) ** 3)


@subroutine
def follow_switch(course: Course, pair: np.ndarray, way: int, wanted: float) -> tuple[float, float]:
    """Move the switching point of two arcs on (1) or back (−1), until they are `wanted` apart.

    Returns the metres, and how far apart they then are. That is less where the controls cease to
    differ, or change places, as holding and coasting do at the top of a descent.
    """
    nodes, arc, after = course.nodes, pair[0], pair[1]
    position, jump, apart = arc["end"], abs(arc["jump"]), 0.0
    if arc["travel"][int(way < 0)] == 0:
        return 0.0, 0.0
    first, holds = (
        step_at(nodes, position + way * _BESIDE),
        HOLDING in (arc["control"], after["control"]),
    )
    track = track_of(nodes[first])
    at_node = way * (position - nodes[first + int(way < 0)]["position"]) < _BESIDE
    for step in range(first, min(max(first + way * _FURTHEST, -1), len(nodes) - 1), way):
        # Only a hold's force follows the gradient. At a node, the jump may be the other side's.
        differs = track_of(nodes[step]) != track if holds else nodes[step]["supply"] != track.supply
        if differs or (step == first and at_node):
            track = track_of(nodes[step])
            jump = rate_of(course, track, arc["control"], arc["effort"], arc["speed"])
            jump -= rate_of(course, track, after["control"], after["effort"], arc["speed"])
            jump *= math.copysign(1.0, arc["jump"])
            if jump < ALIKE:
                return abs(position - arc["end"]), apart
        edge = nodes[step + int(way > 0)]["position"]
        if apart + jump * abs(edge - position) >= wanted:
            break
        position, apart = edge, apart + jump * abs(edge - position)
    return abs(position - arc["end"]) + (wanted - apart) / jump, wanted


@subroutine
def describe_switch(course: Course, run: np.ndarray, pair: np.ndarray) -> None:
    """Fill in the first arc's fields of the switching point between two."""
    arc, after, point = pair[0], pair[1], pair[0]["last"]
    piece, next_, speed = run[max(point - 1, 0)], run[point], max(run[point]["speed"], 0.1)
    # Braking on a curve has the curve's deceleration, and begins wherever that is met.
    rides = (
        next_["bound"] in (AIMED, CURVE) and after["last"] > point and after["control"] < COASTING
    )
    arc["jump"], arc["rate"], arc["speed"], arc["rides"] = 0.0, piece["rate"], speed, rides
    for back in range(2):  # the line may differ on the two sides
        side = next_
        for near in range(point, max(point - 4, -1) if back else len(run) - 1, 1 - 2 * back):
            side = run[near]
            if abs(run[near + 1 - back]["position"] - arc["end"]) > _BESIDE:
                break
        rate = rate_of(course, track_of(side), arc["control"], arc["effort"], speed)
        other = rate_of(course, track_of(side), after["control"], after["effort"], speed)
        if rides and side["step"] == next_["step"]:
            rate, other = piece["rate"] if back and arc["first"] < point else rate, next_["rate"]
        jump = 0.0 if rides and next_["bound"] == CURVE and rate < other else rate - other
        arc["travel"][back] = math.inf if abs(jump) > ALIKE else 0.0
        if abs(jump) > ALIKE:
            costate = costate_of(course, side, rate, other, speed)
            if arc["jump"] * jump < 0:  # both sides shift the arcs the same way: take the cheaper
                arc["travel"][int((costate - arc["costate"]) * jump <= 0)] = 0.0
            if arc["travel"][back]:
                arc["jump"], arc["rate"], arc["costate"] = jump, rate, costate
    if arc["jump"] == 0:  # the two arcs shift as one
        arc["costate"] = costate_of(course, piece, arc["rate"], arc["rate"] - ALIKE, speed)
        arc["jump"] = 1.0
    elif rides and piece["step"] == next_["step"]:
        arc["travel"][0] = arc["travel"][1] = math.inf
    for back in range(0 if rides else 2):
        apart = follow_switch(course, pair, 1 - 2 * back, math.inf)[1]
        arc["travel"][back] = apart / abs(arc["jump"])
    drift = arc["costate"] * drag_by_w(course.train, speed, track_of(piece))  # dp/dx
    arc["stiffness"] = (drift + piece["price"] / max(speed, WALK) ** 3) / arc["jump"]
    arc["damping"] = time_curvature(course, piece, speed) / abs(arc["jump"])
