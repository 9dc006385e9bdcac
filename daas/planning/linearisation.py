"""How the cost, the goals' times and the room to the envelope change as each arc of a run shifts.

All is per unit of inertia, and the state is w = v²/2, so that dw/dx is the acceleration. A shift
fades along its arc by the factor Φ, with dΦ/dx = Φ·∂a/∂w. It costs ∫Φ·∂c/∂w dx on the way, and at
each end the costate p = −Δc/Δa of that switching point. It takes −∫Φ/v³ dx of time.
"""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, Course, curve_at
from daas.planning.driving import AIMED, CEILING, FREE, GENTLEST, TOUCH, eased_at, momentum_at
from daas.planning.haul import WALK
from daas.planning.motion import drag_by_w, net_rate
from daas.planning.switching import (
    ALIKE,
    cost_of,
    describe_switch,
    time_curvature,
    track_at,
)

_EASED_OVERLAP = 5e-3  # m²/s² by which a step may cross the recovering brake's curve
_SLOWER = 0.999  # the speed ratio of the finite differences


@macro
def headroom(nodes: np.ndarray, step: int, point: np.void) -> tuple[float, float]:
    """In w, from a point up to the ceiling of a step, and that ceiling's deceleration."""
    curve, limit = curve_at(nodes, step, point["position"]), nodes[step]["limit"] ** 2
    room = max(min(curve, limit) - point["speed"] ** 2, 0.0) / 2
    return room, nodes[step]["braking"] if curve < limit else 0.0


@subroutine
def _survey(
    course: Course, run: np.ndarray, pieces: int, goals: np.ndarray, first: int, aimed: int
) -> None:
    """Fill in the rest of each piece, with derivatives from `first` on.

    Those from `aimed` on are the braking for the stop."""
    train, nodes = course.train, course.nodes
    worth, goal = train.store_efficiency, len(goals) - 1
    run[pieces]["room"][0] = run[pieces]["room"][1] = math.inf
    for index in range(pieces - 1, -1, -1):
        piece, after = run[index], run[index + 1]
        step, position, square = piece["step"], piece["position"], piece["speed"] ** 2
        node = nodes[step]
        if goal > 0 and after["position"] <= goals[goal - 1]["position"]:
            goal -= 1
        if after["stored"] <= 0 < piece["stored"]:  # a joule more would spare the line
            worth = train.store_efficiency
        elif piece["stored"] < train.capacity <= after["stored"] + 1e-3:  # or overflow into it
            worth = (train.receptivity if node["supply"] > 0 else 0.0) / train.store_efficiency
        piece["worth"], piece["price"] = worth, goals[goal]["price"] / train.inertia

        piece["room"][0] = headroom(nodes, step, piece)[0]
        if position == node["position"]:  # the limit before it may be lower
            piece["room"][0] = max(node["ceiling"] ** 2 - square, 0.0) / 2
        floor = node["floor"] if square > node["floor"] ** 2 - 10 * TOUCH else WALK
        lowest = max(floor**2, momentum_at(nodes, step, position)[0])
        unfloored = index >= aimed or (piece["bound"] == CEILING and piece["control"] < COASTING)
        piece["room"][1] = math.inf if unfloored else max(square - lowest, 0.0) / 2

        mean, control = (piece["speed"] + after["speed"]) / 2, piece["control"]
        change, track = (1 - _SLOWER**2) * mean**2 / 2, track_at(course, piece)
        steady = control == HOLDING and after["control"] == HOLDING and index < pieces - 1
        if index < first:
            continue
        if control == COASTING:
            piece["rate_by_w"], piece["cost_by_w"] = -drag_by_w(train, mean, track), 0.0
        elif (
            steady
            and track == track_at(course, after)
            and worth == after["worth"]
            and piece["stored"] == after["stored"]
        ):
            piece["rate_by_w"], piece["cost_by_w"] = 0.0, after["cost_by_w"]
        else:
            piece["rate_by_w"] = piece["cost_by_w"] = 0.0
            for ratio in (1.0, _SLOWER):
                rate = (
                    piece["rate"] * ratio**2
                )  # of a hold, or of a gentler stop from a lower speed
                if control != HOLDING and (index < aimed or piece["bound"] == FREE):
                    rate = net_rate(course, control, piece["effort"], ratio * mean, track)
                per = (1 if ratio == 1 else -1) / change
                piece["rate_by_w"] += per * rate
                piece["cost_by_w"] += per * cost_of(course, piece, rate, ratio * mean)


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
def _is_corner(nodes: np.ndarray, piece: np.void, side: int) -> bool:
    """Whether a piece begins at a change of limit (0) or at the crest of a climb (1)."""
    node, before = nodes[piece["step"]], nodes[max(piece["step"] - 1, 0)]
    changes = before["steep"] > node["steep"] if side else before["limit"] != node["limit"]
    return bool(changes and piece["position"] == node["position"])


@macro
def _narrow(arcs: np.ndarray, index: int, side: int, room: float, shift: float) -> None:
    arc = arcs[index]
    if shift > 0:
        arc["room"][side] = min(arc["room"][side], room / shift)


@subroutine
def _rooms(course: Course, run: np.ndarray, arcs: np.ndarray, count: int) -> None:
    """Narrow each arc's room by the corners of the envelope that its neighbours pass."""
    for index in range(count):
        arc = arcs[index]
        for point in range(arc["first"], min(arc["last"] + 1, arcs[count - 1]["last"])):
            piece = run[point]
            for side in range(2):
                if not _is_corner(course.nodes, piece, side):
                    continue
                # A switching point that bulges towards a corner can slide past it instead.
                room, towards = piece["room"][side], 2 * side - 1
                onward = index < count - 1 and arc["jump"] * towards > 0
                backward = index > 0 and arcs[index - 1]["jump"] * towards > 0
                if not (
                    arc["first"] < point < arc["last"]
                    or (onward and point == arc["last"])
                    or (backward and point == arc["first"])
                ):
                    continue
                if point in (arc["first"], arc["last"]):
                    _narrow(
                        arcs,
                        index,
                        side,
                        room,
                        arc["opening"] if point == arc["first"] else arc["closing"],
                    )
                if onward:
                    apart = abs(arc["jump"]) * (arc["end"] - piece["position"])
                    _narrow(arcs, index + 1, side, room + apart, arcs[index + 1]["opening"])
                if backward:
                    apart = abs(arcs[index - 1]["jump"]) * (piece["position"] - arc["start"])
                    _narrow(arcs, index - 1, side, room + apart, arcs[index - 1]["closing"])
        if arc["control"] == BRAKING and arc["effort"] == 1:
            # Over its curve this brake needs the service brake to finish; under it, it does not.
            piece = run[arc["first"]]
            eased = eased_at(course.nodes, piece["step"], piece["position"]) / 2
            over = piece["speed"] ** 2 / 2 - eased
            if index == count - 1:
                arc["room"][0] = min(arc["room"][0], max(-over, 0.0) + _EASED_OVERLAP)
                arc["room"][1] = max(over + (1 - GENTLEST) * eased, 0.0) * GENTLEST
            elif arcs[index + 1]["control"] == SERVICE and over > -10 * _EASED_OVERLAP:
                # At a stand, time goes as the root of this room, so it is taken up bit by bit.
                last = course.nodes[-2]
                rooted = index == count - 2 and last["braking"] > last["easing"] + 10 * ALIKE
                room = max(over, 0.0) * (0.8 if rooted else 1.0) + _EASED_OVERLAP
                arc["room"][1] = min(arc["room"][1], room)


@subroutine
def linearise(
    course: Course,
    run: np.ndarray,
    arcs: np.ndarray,
    count: int,
    goals: np.ndarray,
    delays: np.ndarray,
    whole: bool,
) -> None:
    """Fill in the pieces and the arcs, and the seconds by [goal, arc] that a shift takes.

    The first arc cannot shift, so its derivatives are left out unless the `whole` is wanted.
    """
    final = arcs[count - 1]
    aimed = final["first"] if final["control"] == BRAKING else final["last"]
    _survey(course, run, final["last"], goals, 0 if whole else arcs[0]["last"], aimed)
    for index in range(count - 1):
        describe_switch(course, run, final["last"], arcs[index], arcs[index + 1])
    final["costate"] = 0.0
    for index in range(count):
        arc, goal, delay = arcs[index], 0, 0.0
        fixed = index == 0 or (index == count - 1 and arc["control"] != BRAKING)
        shift = arc["opening"] = 0.0 if fixed else 1.0
        gradient, curvature = -shift * arcs[max(index - 1, 0)]["costate"], 0.0
        first = run[arc["first"]]
        room, falling = headroom(course.nodes, first["step"], first)
        if arc["control"] < COASTING:  # braking rides a curve, never a limit
            room = 0.0 if arc["bound"] == CEILING else room if falling else math.inf
        arc["start_room"][0], arc["start_room"][1] = room, first["room"][1]
        arc["room"][0] = arc["room"][1] = math.inf
        for point in range(arc["first"], arc["first"] if fixed else arc["last"]):
            piece, after = run[point], run[point + 1]
            for goal in range(goal, len(goals)):  # noqa: B020
                delays[goal, index] = delay
                if goals[goal]["position"] > piece["position"]:
                    break
            along = piece["control"] == arc["control"] and (
                piece["control"] == HOLDING or piece["bound"] == CEILING
            )
            for side in range(2):
                nearest = is_nearest(run, point, side) or _is_corner(course.nodes, piece, side)
                if point > arc["first"] and (along or nearest):
                    _narrow(arcs, index, side, piece["room"][side], shift)
                elif along:
                    _narrow(arcs, index, side, arc["start_room"][side], shift)
            left, length = shift * fading(piece, after), after["position"] - piece["position"]
            mean, both = (shift + left) / 2, piece["speed"] + after["speed"]
            gradient += piece["cost_by_w"] * mean * length
            curvature += (
                3 * time_curvature(course, piece, both / 2) * (2 * mean / both) ** 2 * length
            )
            slowing = shift / piece["speed"] + left / max(after["speed"], 1e-9)
            delay, shift = delay - 2 * length / both**2 * slowing, left
        for later in range(goal, len(goals)):
            delays[later, index] = delay
        arc["closing"], arc["curvature"] = shift, curvature
        arc["gradient"] = gradient + shift * arc["costate"]
    _rooms(course, run, arcs, count)
