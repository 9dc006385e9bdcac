"""Where the maximum principle says that a run lacks an arc, or could do without one.

The costate p is the cost of a unit of w = v²/2. The best control has the least `c + p·a`, so
wherever another has less than the one in use, a short arc of it would pay.
"""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, Course
from daas.planning.linearisation import fading, is_nearest
from daas.planning.switching import cost_of, costate_of, rate_of, time_curvature, track_at

_APART = 2e-3  # m/s² by which a control must differ from the one in use
_LOOKS = 40  # places of an arc at which the controls are compared, about


@macro
def _offer(course: Course, arc: np.void, point: np.void, control: int, phases: int, parabola: tuple[float, float, float]) -> None:
    """Note a new arc, if it is the best so far. It saves along a parabola, as far as there is room."""
    slope, stiffness, room = parabola
    shift = min(slope / stiffness, room)
    gain = course.train.inertia * shift * (slope - stiffness * shift / 2) - phases * course.charge
    if gain > arc["gain"] + 0.02 * course.charge:
        arc["gain"], arc["gain_at"], arc["gain_by"] = gain, point["position"], control


@subroutine
def _compare(course: Course, arc: np.void, piece: np.void, point: np.void, costate: float, curvature: float, rooms: tuple[float, float], outer: bool) -> None:
    """Note the best control at a point, if the part of the arc to one side of it can shift.

    `rooms` are how far a stronger and a weaker control can shift that part.
    """
    speed = max(point["speed"], 0.5)
    rate = rate_of(course, track_at(course, piece), arc["control"], arc["effort"], speed)
    cost = cost_of(course, piece, rate, speed)
    for control in range(SERVICE if course.recovery > 0 else BRAKING, course.strongest + 1):
        other = rate_of(course, track_at(course, piece), control, 1.0, speed)
        jump = abs(other - rate)
        if jump < _APART or (control == HOLDING and other != 0):
            continue
        saving = (cost - cost_of(course, piece, other, speed) + costate * (rate - other)) / jump
        if saving > 0:
            stiffness = curvature + 0.3 * time_curvature(course, piece, speed) / jump
            phases = (1 if outer else 2) * (max(control, arc["control"]) >= COASTING)
            room = rooms[0] if other > rate else rooms[1]
            _offer(course, arc, point, control, phases, (saving, stiffness, room))


@subroutine
def _coast_over(course: Course, arc: np.void, before: np.void, piece: np.void) -> None:
    """Where a hold turns from pulling to braking or back, offer a coast that rejoins it."""
    speed = max(piece["speed"], 0.5)
    one = rate_of(course, track_at(course, before), COASTING, 1.0, speed)
    other = rate_of(course, track_at(course, piece), COASTING, 1.0, speed)
    if one * other < 0:
        saving = costate_of(course, before, one, 0.0, speed) - costate_of(course, piece, other, 0.0, speed)
        steepness = 1 / max(abs(one), _APART) + 1 / max(abs(other), _APART)
        stiffness = time_curvature(course, piece, speed) * steepness
        _offer(course, arc, piece, COASTING, 2, (abs(saving), stiffness, piece["room"][int(one < 0)]))


@subroutine
def _sweep(course: Course, run: np.ndarray, arcs: np.ndarray, index: int, way: int) -> None:
    """Carry the costate into an arc: on from its start (1), or back from its end (−1)."""
    arc, switch = arcs[index], arcs[index - int(way > 0)]
    costate, curvature = switch["costate"], switch["stiffness"]
    # How far the part that has been swept may shift up and down. At first its switching point decides.
    beyond = arcs[index - way]
    length = (beyond["end"] - beyond["start"]) if beyond["last"] > beyond["first"] else math.inf
    on, back = switch["travel"][0], switch["travel"][1]
    on, back = (min(on, length), back) if way < 0 else (on, min(back, length))
    up, down = (on, back) if way * switch["jump"] > 0 else (back, on)
    up, down = up * abs(switch["jump"]), down * abs(switch["jump"])
    pieces = arc["last"] - arc["first"]
    for passed in range(pieces + 1):
        point = arc["first"] + passed if way > 0 else arc["last"] - passed
        piece = run[min(max(point - int(way > 0), arc["first"]), arc["last"] - 1)]
        nearest = 0 < passed < pieces and (is_nearest(run, point, 0) and run[point]["room"][0] < 0.01)
        outer = passed in (0, pieces)
        if outer or passed % (pieces // _LOOKS + 1) == 0 or (nearest and arc["control"] != HOLDING):
            rooms = (down, up) if way > 0 else (up, down)
            _compare(course, arc, piece, run[point], costate, curvature, rooms, outer)
        if passed == pieces:
            break
        for side in range(2):
            if (passed and is_nearest(run, point, side)) or arc["control"] == HOLDING:
                room = run[point]["room"][side]
                up, down = (up, min(down, room)) if side else (min(up, room), down)
        piece = run[point - int(way < 0)]
        after = run[point + int(way > 0)]
        metres, mean = after["position"] - piece["position"], (piece["speed"] + after["speed"]) / 2
        left = max(fading(piece, after), 1e-3)
        running = (piece["cost_by_w"] - piece["price"] / max(mean, 0.5) ** 3) * metres * (1 + left) / 2
        costate = (costate - running) / left if way > 0 else costate * left + running
        curvature *= left ** (-2 * way)
        curvature += 3 * time_curvature(course, piece, mean) / max(mean, 0.5) ** 2 * metres


@subroutine
def appraise(course: Course, run: np.ndarray, arcs: np.ndarray, count: int) -> None:
    """Fill in the gain and the loss of each linearised arc."""
    for index in range(count):
        arc, before = arcs[index], arcs[max(index - 1, 0)]
        arc["gain"], arc["loss"] = 0.0, math.inf
        for way in (-1, 1):
            if 0 <= index - way < count and arc["last"] > arc["first"]:
                _sweep(course, run, arcs, index, way)
        for point in range(arc["first"] + 1, arc["last"] if arc["control"] == HOLDING else 0):
            if track_at(course, run[point - 1]) != track_at(course, run[point]):
                _coast_over(course, arc, run[point - 1], run[point])
        if index < count - 1:  # its neighbours close the gap, or the one after it shifts
            first, second = before["jump"] if index else math.inf, arc["jump"]
            shift = (arc["end"] - arc["start"]) / (1 / abs(first) + 1 / abs(second))
            curvature = arc["curvature"] / 3 + arc["stiffness"] + (before["stiffness"] if index else 0.0)
            arc["loss"] = course.train.inertia * curvature * shift**2 / 2
