"""How the cost, the goals' times and the room to the envelope change as each arc of a run shifts.

A shift fades along its arc by the factor Φ, with dΦ/dx = Φ·∂a/∂w. It costs ∫Φ·∂c/∂w dx on the way,
and at each end the costate of that switching point. It takes −∫Φ/v³ dx of time.
"""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import track_of
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, Course, curve_at
from daas.planning.haul import WALK
from daas.planning.motion import drag_by_w, net_rate
from daas.planning.solver.driving import (
    AIMED,
    CURVE,
    FREE,
    GENTLEST,
    NEGLIGIBLE,
    TOUCH,
    eased_at,
    momentum_at,
)
from daas.planning.solver.switching import cost_of, describe_switch, time_curvature

_EASED_OVERLAP = 5e-3  # m²/s² by which a step may cross the recovering brake's curve
_SLOWER = 0.999  # the speed ratio of the finite differences


@macro
def headroom(nodes: np.ndarray, step: int, point: np.void) -> tuple[float, float]:
    """In w, from a point up to the ceiling of a step, and that ceiling's deceleration."""
    curve, limit = curve_at(nodes, step, point["position"]), nodes[step]["limit"] ** 2
    room = max(min(curve, limit) - point["speed"] ** 2, 0.0) / 2
    return room, nodes[step]["braking"] if curve < limit else 0.0


@subroutine
def _survey(course: Course, run: np.ndarray, goals: np.ndarray, first: int, aimed: int) -> None:
    """Give each piece its price of time, the worth of a joule in the store, its room up and down,
    and from `first` on its derivatives. Those from `aimed` on are the braking for the stop."""
    train, nodes, worth, goal = course.train, course.nodes, course.train.store_efficiency, -1
    run[-1]["room"][0] = run[-1]["room"][1] = run[-1]["worth"] = math.inf
    for index in range(len(run) - 2, -1, -1):
        piece, after, node = run[index], run[index + 1], nodes[run[index]["step"]]
        goal -= goal > -len(goals) and after["position"] <= goals[goal - 1]["position"]
        if after["stored"] <= 0 < piece["stored"]:  # a joule more would spare the line
            worth = train.store_efficiency
        elif piece["stored"] < train.capacity <= after["stored"] + 1e-3:  # or overflow into it
            worth = (train.receptivity if node["supply"] > 0 else 0.0) / train.store_efficiency
        piece["worth"], piece["price"] = worth, goals[goal]["price"] / train.inertia

        square, control = piece["speed"] ** 2, piece["control"]
        piece["room"][0] = headroom(nodes, piece["step"], piece)[0]
        floor = node["floor"]
        if piece["position"] == node["position"]:  # the bounds before it may be narrower
            piece["room"][0] = max(node["ceiling"] ** 2 - square, 0.0) / 2
            floor = max(floor, nodes[max(piece["step"] - 1, 0)]["floor"])
        floor = floor if square > floor**2 - 10 * TOUCH else WALK
        room = max(square - max(floor**2, momentum_at(nodes, piece)[0]), 0.0) / 2
        piece["room"][1] = math.inf if index >= aimed or piece["bound"] == CURVE else room

        mean, track = (piece["speed"] + after["speed"]) / 2, track_of(piece)
        alike = track == track_of(after) and worth == after["worth"]
        piece["rate_by_w"] = -drag_by_w(train, mean, track) if control == COASTING else 0.0
        piece["cost_by_w"] = 0.0
        if control == HOLDING == after["control"] and alike and piece["stored"] == after["stored"]:
            piece["cost_by_w"] = after["cost_by_w"]
        elif control != COASTING and index >= first:
            for ratio, sign in ((1.0, 1.0), (_SLOWER, -1.0)):
                rate = piece["rate"] * ratio**2  # of a hold, or a gentler stop from a lower speed
                if control != HOLDING and (index < aimed or piece["bound"] == FREE):
                    rate = net_rate(course, control, piece["effort"], ratio * mean, track)
                per_w = 2 * sign / ((1 - _SLOWER**2) * mean**2)
                piece["rate_by_w"] += per_w * rate
                piece["cost_by_w"] += per_w * cost_of(course, piece, rate, ratio * mean)


@macro
def fading(piece: np.void, after: np.void) -> float:
    """The share of a shift that is left at the end of a piece."""
    if piece["bound"] == AIMED or after["speed"] == 0:
        return float((after["speed"] / piece["speed"]) ** 2)
    half = min(max(piece["rate_by_w"] * (after["position"] - piece["position"]) / 2, -0.9), 0.5)
    return float((1 + half) / (1 - half))


@macro
def is_nearest(run: np.ndarray, point: int, side: int) -> bool:
    """Whether the run is at least as near to the ceiling (0) or the floor (1) as on either hand."""
    room = run[point]["room"][side] - 1e-9
    return bool(room <= min(run[max(point - 1, 0)]["room"][side], run[point + 1]["room"][side]))


@macro
def _narrow(arc: np.void, side: int, room: float, shift: float) -> None:
    arc["room"][side] = min(arc["room"][side], room / shift if shift > 0 else math.inf)


@macro
def _pass_corners(
    course: Course, run: np.ndarray, arcs: np.ndarray, index: int, point: int, shift: float
) -> None:
    """Keep an arc clear of a corner of the envelope at one of its points, and of the ceiling at an
    end that dips. So must be a neighbour that bends towards a corner, lest the switch slide past.
    """
    arc, piece, before = arcs[index], run[point], arcs[max(index - 1, 0)]
    node, behind = course.nodes[piece["step"]], course.nodes[max(piece["step"] - 1, 0)]
    at, crest = (
        piece["position"],
        behind["steep"] > node["steep"] or behind["floor"] != node["floor"],
    )
    corners = behind["limit"] != node["limit"], crest
    for side in range(2 if corners[0] or corners[1] or point in (arc["first"], arc["last"]) else 0):
        onward = index < len(arcs) - 1 and arc["jump"] * (2 * side - 1) > 0
        backward = index > 0 and before["jump"] * (2 * side - 1) > 0
        at_end = (onward and point == arc["last"]) or (backward and point == arc["first"])
        corner, room = corners[side] and at == node["position"], piece["room"][side]
        if (at_end and side == 0) or (corner and (at_end or arc["first"] < point < arc["last"])):
            _narrow(arc, side, room, shift)
            if corner and onward:
                _narrow(arcs[index + 1], side, room + abs(arc["jump"]) * (arc["end"] - at), 1.0)
            if corner and backward:
                apart = abs(before["jump"]) * (at - arc["start"])
                _narrow(before, side, room + apart, before["closing"])


@macro
def _keep_to_its_side(course: Course, first: np.void, rest: np.ndarray) -> None:
    """Over its curve the recovering brake needs the service brake to finish; under it, not."""
    arc, eased, last = rest[0], eased_at(course.nodes, first) / 2, course.nodes[-2]
    over = first["speed"] ** 2 / 2 - eased
    if len(rest) == 1:
        _narrow(arc, 0, max(-over, 0.0) + _EASED_OVERLAP, 1.0)
        _narrow(arc, 1, max(over + (1 - GENTLEST) * eased, 0.0) * GENTLEST, 1.0)
    elif rest[1]["control"] == SERVICE and over > -10 * _EASED_OVERLAP:
        # At a stand, time goes as the root of this room, so it is taken up bit by bit.
        rooted = len(rest) == 2 and last["braking"] > last["easing"] + 0.01
        _narrow(arc, 1, max(over, 0.0) * (0.8 if rooted else 1.0) + _EASED_OVERLAP, 1.0)


@subroutine
def linearise(
    course: Course,
    run: np.ndarray,
    arcs: np.ndarray,
    goals: np.ndarray,
    delays: np.ndarray,
    whole: bool,
) -> None:
    """Fill in the pieces and the arcs, and the seconds by [goal, arc] that a shift takes.

    The first arc cannot shift, so its derivatives are left out unless the `whole` is wanted.
    """
    aimed = arcs[-1]["first"] if arcs[-1]["control"] == BRAKING else len(run)
    _survey(course, run, goals, 0 if whole else arcs[0]["last"], aimed)
    for index, arc in enumerate(arcs):
        arc["room"][0], arc["room"][1], arc["costate"] = math.inf, math.inf, 0.0
        if index < len(arcs) - 1:
            describe_switch(course, run, arcs[index:])
    for index, arc in enumerate(arcs):
        fixed = index == 0 or (index == len(arcs) - 1 and arc["control"] != BRAKING)
        shift = arc["opening"] = 0.0 if fixed else 1.0
        gradient, curvature, delay, goal = -shift * arcs[index - 1]["costate"], 0.0, 0.0, 0
        first = run[arc["first"]]
        room, falling = headroom(course.nodes, first["step"], first)
        if arc["control"] < COASTING:  # braking rides a curve, never a limit
            room = 0.0 if arc["bound"] == CURVE else room if falling else math.inf
        arc["start_room"][0], arc["start_room"][1] = room, first["room"][1]
        for point in range(arc["first"], min(arc["last"] + 1, len(run) - 1)):
            _pass_corners(course, run, arcs, index, point, shift)
            if fixed or point == arc["last"]:
                continue
            piece, after = run[point], run[point + 1]
            inner = arc["start"] < piece["position"] < arc["end"] - NEGLIGIBLE
            for goal in range(goal, len(goals)):  # noqa: B020
                delays[goal, index] = delay
                if goals[goal]["position"] > piece["position"]:
                    break
            for side in range(2):
                if (
                    arc["control"] == HOLDING
                    or (piece["bound"] == CURVE and arc["control"] < COASTING)
                    or (inner and is_nearest(run, point, side))
                ):
                    _narrow(
                        arc, side, piece["room"][side] if inner else arc["start_room"][side], shift
                    )
            left, length = shift * fading(piece, after), after["position"] - piece["position"]
            mean, speed = (shift + left) / 2, (piece["speed"] + after["speed"]) / 2
            gradient += piece["cost_by_w"] * mean * length
            curvature += 3 * time_curvature(course, piece, speed) * (mean / speed) ** 2 * length
            slowing = shift / piece["speed"] + left / max(after["speed"], 1e-9)
            delay, shift = delay - length / (2 * speed**2) * slowing, left
        for later in range(goal, len(goals)):
            delays[later, index] = delay
        arc["closing"], arc["curvature"] = shift, curvature
        arc["gradient"] = gradient + shift * arc["costate"]
        if arc["control"] == BRAKING and arc["effort"] == 1:
            _keep_to_its_side(course, first, arcs[index:])
