"""Where the maximum principle says that a run lacks an arc, or could do without one.

The costate p is the cost of a unit of w. The best control has the least `c + p·a`, so wherever
another has less than the one in use, a short arc of it would pay. The costate is known at each
switching point, and is carried from there into the arcs on either side.
"""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import track_of
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, Course
from daas.planning.solver.linearisation import fading, headroom, is_nearest
from daas.planning.solver.switching import costate_of, rate_of, time_curvature

_APART = 2e-3  # m/s² by which a control must differ from the one in use
_LOOKS = 12  # places of an arc at which the controls are compared, about
_NONE = SERVICE - 1  # in place of a control


@macro
def _offer(arc: np.void, kind: int, at: float, control: int, parabola: tuple[float, ...]) -> None:
    """Note a new arc, if it is the best so far. It saves along a parabola, while there is room."""
    slope, stiffness, room, inertia, charges = parabola
    shift = min(slope / stiffness, room)
    gain, offers = inertia * shift * (slope - stiffness * shift / 2) - charges, arc["offers"]
    if gain > offers[kind, 0]:
        offers[kind, 0], offers[kind, 1], offers[kind, 2] = gain, at, control


@subroutine
def _sweep(course: Course, run: np.ndarray, arcs: np.ndarray, index: int, way: int) -> None:
    """Carry the costate into an arc, on from its start (1) or back from its end (−1), and offer
    each control on the way. A new arc would shift the part that has been swept."""
    arc, switch, beyond, on = (
        arcs[index],
        arcs[index - int(way > 0)],
        arcs[index - way],
        int(way > 0),
    )
    costate, curvature, pieces = (
        switch["costate"],
        abs(switch["stiffness"]),
        arc["last"] - arc["first"],
    )
    # The switching point can move into the arc beyond only as far as that lasts.
    outward = min(switch["travel"][on], beyond["end"] - beyond["start"] or math.inf)
    inward, outward = switch["travel"][1 - on] * abs(switch["jump"]), outward * abs(switch["jump"])
    up, down = (inward, outward) if switch["jump"] > 0 else (outward, inward)
    if switch["jump"] < 0 or arc["control"] == HOLDING:
        up = min(up, run[switch["last"]]["room"][0])
    for passed in range(pieces + 1):
        at = arc["first"] + passed if on else arc["last"] - passed
        point, piece = run[at], run[min(max(at - on, arc["first"]), arc["last"] - 1)]
        neighbour = beyond["control"] if passed == 0 else _NONE
        if passed == pieces and 0 <= index + way < len(arcs):
            neighbour = arcs[index + way]["control"]
        touches = point["room"][0] < 0.01 and arc["control"] not in (SERVICE, BRAKING, HOLDING)
        if passed == pieces or passed % (pieces // _LOOKS + 1) == 0 or touches:
            speed, node = max(point["speed"], 0.5), course.nodes[piece["step"]]
            over, falling = headroom(course.nodes, run[max(at - on, 0)]["step"], point)
            rate = rate_of(course, track_of(piece), arc["control"], arc["effort"], speed)
            strongest = BRAKING if index == len(arcs) - 1 else course.strongest  # for the stop
            for control in range(SERVICE if course.recovery > 0 else BRAKING, strongest + 1):
                other = rate_of(course, track_of(piece), control, 1.0, speed)
                jump, barred = abs(other - rate), other < rate and speed < node["floor"]
                if (
                    jump < _APART
                    or barred
                    or control == neighbour
                    or (control == HOLDING and other)
                ):
                    continue
                saving = (costate_of(course, piece, rate, other, speed) - costate) * (other - rate)
                room, rising = down, -way * (other + falling)
                if way * (other - rate) < 0:  # it goes up, and may not rise through the ceiling
                    room = min(up, over * jump / rising if rising > 0.05 * falling + _APART else up)
                stiffness = curvature + 0.3 * time_curvature(course, piece, speed) / jump
                phases = 1 + (neighbour == _NONE) if max(control, arc["control"]) > BRAKING else 0.2
                inertia, charges = course.train.inertia, phases * course.charge
                parabola = max(saving / jump, 0.0), stiffness, room, inertia, charges
                _offer(arc, on, point["position"], control, parabola)
        if passed == pieces:
            break
        if passed > 0 and (arc["control"] == HOLDING or is_nearest(run, at, 0)):
            up = min(up, point["room"][0])
        if arc["control"] == HOLDING or (passed > 0 and is_nearest(run, at, 1)):
            down = min(down, point["room"][1])
        piece, after = run[at + on - 1], run[at + on]
        metres, left = after["position"] - piece["position"], max(fading(piece, after), 1e-3)
        mean = max((piece["speed"] + after["speed"]) / 2, 0.5)
        running = (piece["cost_by_w"] - piece["price"] / mean**3) * metres * (1 + left) / 2
        costate = (costate - running) / left if on else costate * left + running
        curvature *= 1 / left**2 if on else left**2
        curvature += 3 * time_curvature(course, piece, mean) / mean**2 * metres


@macro
def _coast_over(course: Course, arc: np.void, before: np.void, piece: np.void) -> None:
    """Where a hold turns from pulling to braking or back, or its braking stops being recovered,
    offer a coast that rejoins it."""
    speed, inertia = max(piece["speed"], 0.5), course.train.inertia
    one = rate_of(course, track_of(before), COASTING, 1.0, speed)
    other = rate_of(course, track_of(piece), COASTING, 1.0, speed)
    dead = (
        other > 0 and piece["supply"] == 0 < before["supply"]
    )  # then it brakes, and coasts back up
    if one * other < 0 or dead:
        one = rate_of(course, track_of(before), BRAKING, 1.0, speed) if one * other > 0 else one
        saving = costate_of(course, before, one, 0.0, speed)
        saving = abs(saving - costate_of(course, piece, other, 0.0, speed))
        stiffness = 1 / max(abs(one), 0.01) + 1 / max(abs(other), 0.01)
        stiffness *= time_curvature(course, piece, speed)
        parabola = saving, stiffness, piece["room"][int(one < 0)], inertia, 2 * course.charge
        _offer(arc, 2, piece["position"], BRAKING if dead else COASTING, parabola)


@subroutine
def appraise(course: Course, run: np.ndarray, arcs: np.ndarray) -> None:
    """Fill in the offers and the loss of each linearised arc."""
    for index, arc in enumerate(arcs):
        arc["offers"][0, 0] = arc["offers"][1, 0] = arc["offers"][2, 0] = 0.0
        for way in (-1, 1):
            if 0 <= index - way < len(arcs) and arc["last"] > arc["first"]:
                _sweep(course, run, arcs, index, way)
        for point in range(arc["first"] + 1, arc["last"] if arc["control"] == HOLDING else 0):
            if track_of(run[point - 1]) != track_of(run[point]):
                _coast_over(course, arc, run[point - 1], run[point])
        # Without it, its neighbours would close the gap, or else one of them would have to shift.
        before, after = arcs[index - 1], arcs[min(index + 1, len(arcs) - 1)]
        first, second = before["jump"] if index else math.inf, arc["jump"] or _APART
        shift = (arc["end"] - arc["start"]) / (1 / abs(first) + 1 / abs(second))
        curvature = (
            arc["curvature"] / 3 + abs(arc["stiffness"]) + abs(before["stiffness"]) * (index > 0)
        )
        if index > 0 and first * second < 0:
            shift = (arc["end"] - arc["start"]) * min(abs(first), abs(second))
            curvature += min(before["curvature"] or 1e9, after["curvature"] or 1e9) / 2
        arc["loss"] = course.train.inertia * curvature * shift**2 / 2
