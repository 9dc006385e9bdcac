"""A run as a chain of arcs, each driven by one control, and the way back to a recipe.

The state is w = v²/2, so that dw/dx is the acceleration, and all costs are per unit of inertia.
Under its control, an arc can only shift up or down in w. Those shifts are the unknowns of the
Newton step, and a switching point is wherever two arcs meet. An arc that rides a limit or a braking
curve is one that has no room to shift up.
"""

import math

import numpy as np

from daas.jit import macro, record, subroutine
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, Course
from daas.planning.solver.driving import CURVE, FREE, NEGLIGIBLE, eased_at
from daas.planning.solver.switching import follow_switch

_ON_BOUND = 1e-3  # m²/s²
_FADED = 0.02  # m²/s²: a shrinking arc that makes less of a difference is dropped

ARC = record(
    *((name, "i8") for name in ("control", "bound", "first", "last")),  # pieces [first, last)
    "effort start end duration shift",
    # Per unit of its shift: that at its start (0 if it is fixed) and at its end, the cost, and the
    # curvature of the priced time. Then its room to shift up and down, and the room at its start.
    "opening closing gradient curvature",
    ("room", "f8", 2),
    ("start_room", "f8", 2),
    # Of the switching point at its end: the acceleration before it, its fall there, the curvature
    # by the difference of the two shifts, the scale of that, and the metres it may go on and back.
    "speed rate jump costate stiffness damping",
    ("travel", "f8", 2),
    ("rides", "i8"),
    # The J, position and control of three new arcs within it, and the J that its loss would cost.
    ("offers", "f8", (3, 3)),
    ("loss", "f8"),
)
SEED = np.dtype([("position", "f8"), ("control", "i8")])  # of a new arc, which has no length yet


@macro
def _open(arcs: np.ndarray, count: int, run: np.ndarray, index: int, control: int) -> int:
    arc = arcs[count]
    arc["control"], arc["bound"], arc["effort"], arc["duration"] = control, FREE, 1.0, 0.0
    arc["first"] = arc["last"] = index
    arc["start"] = arc["end"] = run[index]["position"]
    return count + 1


@subroutine
def arcs_of(
    course: Course, run: np.ndarray, seeds: np.ndarray, price: float, arcs: np.ndarray
) -> int:
    """Write a run's arcs, and return their count, which is 0 if there is no room.

    Besides the `seeds`, the recovering brake is offered before each use of the service brake, and
    coasting before a run that begins by braking.
    """
    count = seed = 0
    for index in range(len(run) - 1):
        piece, after, control = run[index], run[index + 1], run[index]["control"]
        if count + 4 > len(arcs):
            return 0
        if count == 0 or after["position"] > piece["position"] + NEGLIGIBLE:
            if seed < len(seeds) and seeds[seed]["position"] < piece["position"] + NEGLIGIBLE:
                count, seed = _open(arcs, count, run, index, seeds[seed]["control"]), seed + 1
            if count == 0 and control == BRAKING and piece["bound"] != CURVE:
                count = _open(arcs, count, run, index, COASTING)
            if (
                piece["bound"] == CURVE
                and price < 0
                and piece["speed"] ** 2 < eased_at(course.nodes, piece) + _FADED
            ):
                control = BRAKING  # the two curves have met, and only this one leads to more time
            elif count and piece["bound"] == CURVE and arcs[count - 1]["control"] == SERVICE:
                control = SERVICE
            elif (
                count and piece["bound"] == CURVE and control < BRAKING < arcs[count - 1]["control"]
            ):
                count = _open(arcs, count, run, index, BRAKING)
            arc = arcs[max(count - 1, 0)]
            if count == 0 or arc["control"] != control or arc["effort"] != piece["effort"]:
                count = _open(arcs, count, run, index, control)
                arcs[count - 1]["effort"], arcs[count - 1]["bound"] = (
                    piece["effort"],
                    piece["bound"],
                )
        arc = arcs[count - 1]
        arc["last"], arc["end"] = index + 1, after["position"]
        arc["duration"] += after["time"] - piece["time"]
    return count


@subroutine
def write_recipe(course: Course, arcs: np.ndarray, share: float, recipe: np.ndarray) -> int:
    """The recipe after a share of the shifts. Returns its count of entries.

    Where an arc lies on a bound, the control before it lasts until that is met, wherever that is.
    """
    entries, start = 0, arcs[0]["start"]
    for index, arc in enumerate(arcs):
        until, shift, control = math.inf, share * arc["shift"], arc["control"]
        if index < len(arcs) - 1:
            after = arcs[index + 1]
            gap = share * after["opening"] * after["shift"] - arc["closing"] * shift
            way = 1 if gap * arc["jump"] > 0 else -1
            until = arc["end"] + gap / arc["jump"]
            if not arc["rides"]:
                until = arc["end"] + way * follow_switch(course, arcs[index:], way, abs(gap))[0]
            fades = until - start < min(
                0.7 * (arc["end"] - arc["start"]), _FADED / abs(arc["jump"])
            )
            if fades or until - start < NEGLIGIBLE:
                continue
        high = arc["start_room"][0] - shift * arc["opening"] < _ON_BOUND
        low = arc["start_room"][1] + shift * arc["opening"] < _ON_BOUND
        before, curved = recipe[max(entries - 1, 0)], high and control < COASTING
        same = before["control"] == control and before["effort"] == arc["effort"]
        if entries == 0 or not (curved or same):
            entry, entries = recipe[entries], entries + 1
            entry["control"], entry["effort"] = COASTING if curved else control, arc["effort"]
            entry["waits"] = int(high) - int(low) if control == HOLDING and entries > 1 else 0
        start = recipe[entries - 1]["until"] = until
    return entries
