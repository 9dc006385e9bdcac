"""A switching point between two arcs: how it moves as they shift, and what that costs.

All is per unit of inertia, and the state is w = v²/2, so that dw/dx is the acceleration a. Where
the arc after a switching point lies higher by δw, the point moves on by δw/Δa, and that costs
−p·δw with the costate p = −Δc/Δa, for the costs c per metre of the two controls.
"""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import Track, energy_flow, resistance, source_power, track_of
from daas.planning.course import COASTING, HOLDING, Course
from daas.planning.driving import AIMED, CEILING, step_at
from daas.planning.haul import WALK
from daas.planning.motion import drag_by_w, net_rate
from daas.planning.prices import unit_price

ALIKE = 1e-3  # m/s²: controls that differ by less have no switching point to speak of
_BESIDE = 0.01  # m
_FURTHEST = 150  # steps over which a switching point is followed


@macro
def track_at(course: Course, piece: np.void) -> Track:
    """With the store's power added to the line's."""
    node = course.nodes[piece["step"]]
    return Track(node["slope"], node["tunnel"], piece["supply"])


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
def follow_switch(
    course: Course, arc: np.void, following: np.void, way: int, wanted: float
) -> tuple[float, float]:
    """Move a switching point on (1) or back (−1) along the line, until two arcs are `wanted` apart.

    Returns the metres, and how far apart they then are. That is less where the controls cease to
    differ, or change places, as holding and coasting do at the top of a descent.
    """
    nodes, position, jump = course.nodes, arc["end"], abs(arc["jump"])
    if arc["travel"][int(way < 0)] == 0:
        return 0.0, 0.0
    first, apart = step_at(nodes, position + way * _BESIDE), 0.0
    # Only a hold's force follows the gradient. At a node, the jump may be that of the other side.
    holds, track = HOLDING in (arc["control"], following["control"]), track_of(nodes[first])
    at_node = way * (position - nodes[first + int(way < 0)]["position"]) < _BESIDE
    for step in range(first, min(max(first + way * _FURTHEST, -1), len(nodes) - 1), way):
        differs = track_of(nodes[step]) != track if holds else nodes[step]["supply"] != track.supply
        if differs or (step == first and at_node):
            track = track_of(nodes[step])
            jump = rate_of(course, track, arc["control"], arc["effort"], arc["speed"])
            jump -= rate_of(course, track, following["control"], following["effort"], arc["speed"])
            jump *= math.copysign(1.0, arc["jump"])
            if jump < ALIKE:
                return abs(position - arc["end"]), apart
        edge = nodes[step + int(way > 0)]["position"]
        if apart + jump * abs(edge - position) >= wanted:
            break
        position, apart = edge, apart + jump * abs(edge - position)
    return abs(position - arc["end"]) + (wanted - apart) / jump, wanted


@subroutine
def describe_switch(
    course: Course, run: np.ndarray, pieces: int, arc: np.void, following: np.void
) -> None:
    """Fill in an arc's fields of the switching point at its end."""
    train, point = course.train, arc["last"]
    speed = arc["speed"] = max(run[point]["speed"], 0.1)
    piece, after = run[max(point - 1, 0)], run[point]
    # Braking on a curve has the curve's deceleration, and begins wherever that is met.
    rides = after["bound"] == AIMED or (after["bound"] == CEILING and after["control"] < COASTING)
    rides = rides and following["last"] > point and following["control"] < COASTING
    arc["jump"], arc["rate"] = 0.0, piece["rate"]
    for way in (1, -1):  # the line may differ on the two sides
        side = run[point]
        for near in range(point, min(max(point + 4 * way, -1), pieces), way):
            side = run[near]
            if way * (run[near + int(way > 0)]["position"] - arc["end"]) > _BESIDE:
                break
        rate = rate_of(course, track_at(course, side), arc["control"], arc["effort"], speed)
        other = rate_of(
            course, track_at(course, side), following["control"], following["effort"], speed
        )
        if rides and side["step"] == after["step"]:
            other = after["rate"]
            rate = piece["rate"] if arc["first"] < point and way < 0 else rate
        differ = rate - other > ALIKE or (
            other - rate > ALIKE and not (rides and after["bound"] == CEILING)
        )
        arc["travel"][int(way < 0)] = math.inf if differ else 0.0
        if not differ:
            continue
        costate = costate_of(course, side, rate, other, speed)
        if (
            arc["jump"] * (rate - other) < 0
        ):  # both sides shift the arcs the same way: take the cheaper
            dearer = (costate - arc["costate"]) * (rate - other) > 0
            arc["travel"][int(not dearer)] = 0.0
            if not dearer:
                continue
        arc["jump"], arc["rate"], arc["costate"] = rate - other, rate, costate
    if arc["jump"] == 0:  # the two arcs shift as one
        arc["jump"], arc["costate"] = (
            1.0,
            costate_of(course, piece, arc["rate"], arc["rate"] - ALIKE, speed),
        )
    elif rides:
        arc["travel"][0] = math.inf if arc["travel"][0] or piece["step"] == after["step"] else 0.0
        arc["travel"][1] = math.inf if arc["travel"][1] or piece["step"] == after["step"] else 0.0
    arc["rides"] = rides
    for way in range(0 if rides else 2):
        arc["travel"][way] = follow_switch(course, arc, following, 1 - 2 * way, math.inf)[1] / abs(
            arc["jump"]
        )
    drift = arc["costate"] * drag_by_w(train, speed, track_at(course, piece))
    drift += piece["price"] / max(speed, WALK) ** 3  # dp/dx
    arc["stiffness"] = drift / arc["jump"]
    arc["damping"] = time_curvature(course, piece, speed) / abs(arc["jump"])


@macro
def moved_switch(course: Course, arc: np.void, following: np.void, share: float) -> float:
    """Where a share of their shifts puts the switching point between two arcs."""
    gap = share * (following["opening"] * following["shift"] - arc["closing"] * arc["shift"])
    if arc["rides"]:
        return float(arc["end"] + gap / arc["jump"])
    way = 1 if gap * arc["jump"] > 0 else -1
    return float(arc["end"] + way * follow_switch(course, arc, following, way, abs(gap))[0])
