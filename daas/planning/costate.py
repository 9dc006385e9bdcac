"""Where the maximum principle says that a run lacks an arc, or could do without one.

The costate p is the cost of a unit of w = v²/2. The best control has the least `c + p·a`, so
wherever another has less than the one in use, a short arc of it would pay. It is known at each
switching point, and is carried from there into the arcs on either side.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, Course
from daas.planning.linearisation import fading, headroom, is_nearest
from daas.planning.switching import cost_of, costate_of, rate_of, time_curvature, track_at

_APART = 2e-3  # m/s² by which a control must differ from the one in use
_LOOKS = 24  # places of an arc at which the controls are compared, about
_ON_THE_CEILING = 0.01  # m²/s²
AFTER_START, BEFORE_END, WITHIN_HOLD, OFFERS = range(4)  # the kinds of new arc


class _Swept(NamedTuple):
    """The part of an arc from one of its ends to a point, which a new arc there would shift."""

    way: int  # in which it was swept
    costate: float
    curvature: float
    up: float  # its room to shift
    down: float
    neighbour: int  # the control next to the point, if that is an end of the arc


@macro
def _offer(
    course: Course,
    offer: np.ndarray,
    position: float,
    control: int,
    phases: int,
    parabola: tuple[float, float, float],
) -> None:
    """Note a new arc, if it is the best so far. It saves along a parabola, as far as there is room."""
    slope, stiffness, room = parabola
    shift = min(slope / stiffness, room)
    gain = (
        course.train.inertia * shift * (slope - stiffness * shift / 2)
        - max(phases, 0.2) * course.charge
    )
    if gain > offer[0]:
        offer[0], offer[1], offer[2] = gain, position, control


@subroutine
def _compare(
    course: Course, arc: np.void, piece: np.void, point: np.void, beside: np.void, swept: _Swept
) -> None:
    """Offer each control at a point of an arc. It would run on the piece `beside` that."""
    speed, (over, falling) = max(point["speed"], 0.5), headroom(course.nodes, beside["step"], point)
    rate = rate_of(course, track_at(course, piece), arc["control"], arc["effort"], speed)
    cost = cost_of(course, piece, rate, speed)
    for control in range(SERVICE if course.recovery > 0 else BRAKING, course.strongest + 1):
        other = rate_of(course, track_at(course, piece), control, 1.0, speed)
        jump = abs(other - rate)
        if jump < _APART or (control == HOLDING and other != 0) or control == swept.neighbour:
            continue
        saving = (
            cost - cost_of(course, piece, other, speed) + swept.costate * (rate - other)
        ) / jump
        room, rising = swept.down, -swept.way * (other + falling)
        if swept.way * (other - rate) < 0:
            room = min(
                swept.up, over * jump / rising if rising > 0.05 * falling + _APART else math.inf
            )
        if saving > 0 and (other > rate or speed >= course.nodes[piece["step"]]["floor"]):
            stiffness = swept.curvature + 0.3 * time_curvature(course, piece, speed) / jump
            phases = (1 + (swept.neighbour < SERVICE)) * (max(control, arc["control"]) >= COASTING)
            offer = arc["offers"][AFTER_START if swept.way > 0 else BEFORE_END]
            _offer(course, offer, point["position"], control, phases, (saving, stiffness, room))


@subroutine
def _sweep(
    course: Course, run: np.ndarray, arcs: np.ndarray, count: int, index: int, way: int
) -> None:
    """Carry the costate into an arc: on from its start (1), or back from its end (−1)."""
    arc, switch, beyond = arcs[index], arcs[index - int(way > 0)], arcs[index - way]
    costate, curvature, pieces = (
        switch["costate"],
        abs(switch["stiffness"]),
        arc["last"] - arc["first"],
    )
    # The switching point can move into the arc beyond only as far as that lasts.
    length = beyond["end"] - beyond["start"] if beyond["last"] > beyond["first"] else math.inf
    outward = min(switch["travel"][int(way > 0)], length) * abs(switch["jump"])
    inward = switch["travel"][int(way < 0)] * abs(switch["jump"])
    up, down = (inward, outward) if switch["jump"] > 0 else (outward, inward)
    if switch["jump"] < 0 or arc["control"] == HOLDING:
        up = min(up, run[switch["last"]]["room"][0])
    for passed in range(pieces + 1):
        point = arc["first"] + passed if way > 0 else arc["last"] - passed
        neighbour = beyond["control"] if passed == 0 else SERVICE - 1
        if passed == pieces and 0 <= index + way < count:
            neighbour = arcs[index + way]["control"]
        touches = run[point]["room"][0] < _ON_THE_CEILING and arc["control"] != HOLDING
        if (
            passed == pieces
            or passed % (pieces // _LOOKS + 1) == 0
            or (touches and arc["control"] >= COASTING)
        ):
            piece = run[min(max(point - int(way > 0), arc["first"]), arc["last"] - 1)]
            beside = run[min(max(point - int(way > 0), 0), arcs[count - 1]["last"] - 1)]
            _compare(
                course,
                arc,
                piece,
                run[point],
                beside,
                _Swept(way, costate, curvature, up, down, neighbour),
            )
        if passed == pieces:
            break
        if passed > 0 and (arc["control"] == HOLDING or is_nearest(run, point, 0)):
            up = min(up, run[point]["room"][0])
        if arc["control"] == HOLDING or (passed > 0 and is_nearest(run, point, 1)):
            down = min(down, run[point]["room"][1])
        piece, after = run[point - int(way < 0)], run[point + int(way > 0)]
        metres, mean = (
            after["position"] - piece["position"],
            max((piece["speed"] + after["speed"]) / 2, 0.5),
        )
        left = max(fading(piece, after), 1e-3)
        running = (piece["cost_by_w"] - piece["price"] / mean**3) * metres * (1 + left) / 2
        costate = (costate - running) / left if way > 0 else costate * left + running
        curvature *= 1 / left**2 if way > 0 else left**2
        curvature += 3 * time_curvature(course, piece, mean) / mean**2 * metres


@subroutine
def _coast_over(course: Course, arc: np.void, before: np.void, piece: np.void) -> None:
    """Where a hold turns from pulling to braking or back, offer a coast that rejoins it."""
    speed = max(piece["speed"], 0.5)
    one = rate_of(course, track_at(course, before), COASTING, 1.0, speed)
    other = rate_of(course, track_at(course, piece), COASTING, 1.0, speed)
    if one * other < 0:
        saving = costate_of(course, before, one, 0.0, speed) - costate_of(
            course, piece, other, 0.0, speed
        )
        steepness = 1 / max(abs(one), 0.01) + 1 / max(abs(other), 0.01)
        parabola = (
            abs(saving),
            time_curvature(course, piece, speed) * steepness,
            piece["room"][int(one < 0)],
        )
        _offer(course, arc["offers"][WITHIN_HOLD], piece["position"], COASTING, 2, parabola)


@subroutine
def appraise(course: Course, run: np.ndarray, arcs: np.ndarray, count: int) -> None:
    """Fill in the offers and the loss of each linearised arc."""
    for index in range(count):
        arc, before = arcs[index], arcs[max(index - 1, 0)]
        for kind in range(OFFERS):
            arc["offers"][kind, 0] = 0.0
        for way in (-1, 1):
            if 0 <= index - way < count and arc["last"] > arc["first"]:
                _sweep(course, run, arcs, count, index, way)
        for point in range(arc["first"] + 1, arc["last"] if arc["control"] == HOLDING else 0):
            if track_at(course, run[point - 1]) != track_at(course, run[point]):
                _coast_over(course, arc, run[point - 1], run[point])
        # Without it, its neighbours would close the gap.
        first, second = before["jump"] if index else math.inf, arc["jump"]
        shift = (arc["end"] - arc["start"]) / (1 / abs(first) + 1 / max(abs(second), _APART))
        curvature = (
            arc["curvature"] / 3
            + abs(arc["stiffness"])
            + (abs(before["stiffness"]) if index else 0.0)
        )
        if 0 < index < count - 1 and first * second < 0:  # or else one of them would have to shift
            shift = (arc["end"] - arc["start"]) * min(abs(first), abs(second))
            curvature += 1 / (
                1 / (before["curvature"] or math.inf)
                + 1 / (arcs[index + 1]["curvature"] or math.inf)
                + 1e-9
            )
        arc["loss"] = course.train.inertia * curvature * shift**2 / 2
