"""A run as a chain of arcs, each driven by one control, and the way back to a recipe.

Under its control, an arc can only shift up or down in w = v²/2. Those shifts are the unknowns of
the Newton step, and a switching point is wherever two arcs meet. An arc that rides a limit or a
braking curve is one that has no room to shift up.
"""

import math

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import BRAKING, COASTING, HOLDING, SERVICE, Course
from daas.planning.driving import CEILING, NEGLIGIBLE
from daas.planning.switching import moved_switch

_ON_BOUND = 1e-3  # m²/s²
_FADED = 0.02  # m²/s²: a shrinking arc that makes less of a difference is dropped

ARC = np.dtype(
    [
        *((name, "i8") for name in ("control", "first", "last", "bound")),  # pieces [first, last)
        *((name, "f8") for name in ("effort", "start", "end", "duration")),
        # Per unit of the arc's shift, which is measured at its start:
        ("opening", "f8"),  # the shift at the start: 1, or 0 for an arc that is fixed
        ("closing", "f8"),  # and at the end
        ("gradient", "f8"),  # of the cost
        ("curvature", "f8"),  # of the priced time
        ("room", "f8", 2),  # to shift up and down
        ("start_room", "f8", 2),  # in w at the start, up to the ceiling and down to the floor
        # Of the switching point at the end:
        ("rides", "i8"),  # whether it is where a braking curve is met
        ("speed", "f8"),
        ("rate", "f8"),  # the acceleration before it
        ("jump", "f8"),  # the acceleration before it, less that after it
        ("costate", "f8"),  # the cost of a unit of w, at which the two controls are as good
        ("stiffness", "f8"),  # the curvature by the difference of the two shifts
        ("damping", "f8"),  # the scale of what is added to that, when steps must be shorter
        ("travel", "f8", 2),  # m that it may move on and back
        ("shift", "f8"),  # the Newton step
        # What the costate says: the J, position and control of the best new arc of each kind
        # within this one, and the J that it would cost to do without this one.
        ("offers", "f8", (3, 3)),
        ("loss", "f8"),
    ]
)

SEED = np.dtype([("position", "f8"), ("control", "i8")])  # of a new arc, which has no length yet


@macro
def _append(arcs: np.ndarray, count: int, run: np.ndarray, index: int, control: int) -> int:
    arc = arcs[count]
    arc["control"], arc["first"], arc["last"] = control, index, index
    arc["effort"], arc["bound"], arc["duration"] = 1.0, 0, 0.0
    arc["start"] = arc["end"] = run[index]["position"]
    return count + 1


@subroutine
def arcs_of(run: np.ndarray, pieces: int, seeds: np.ndarray, arcs: np.ndarray) -> int:
    """Write a run's arcs and return their count, which is 0 if there is no room for them.

    Besides the `seeds`, the recovering brake is offered before each use of the service brake,
    and coasting before a run that begins by braking.
    """
    count = seed = 0
    for index in range(pieces):
        if count + 3 > len(arcs):
            return 0
        piece, after = run[index], run[index + 1]
        control = piece["control"]
        if count and after["position"] - piece["position"] < NEGLIGIBLE:
            arcs[count - 1]["last"], arcs[count - 1]["end"] = index + 1, after["position"]
            continue
        if (
            seed < len(seeds)
            and seeds[seed]["position"] < (piece["position"] + after["position"]) / 2
        ):
            count, seed = _append(arcs, count, run, index, seeds[seed]["control"]), seed + 1
        if count == 0 and control == BRAKING and piece["bound"] != CEILING:
            count = _append(arcs, count, run, index, COASTING)
        before = arcs[count - 1]["control"] if count else COASTING
        if piece["bound"] == CEILING and control < COASTING:
            if before == SERVICE:
                control = SERVICE
            elif control == SERVICE and before != BRAKING and count:
                count = _append(arcs, count, run, index, BRAKING)
        arc = arcs[max(count - 1, 0)]
        if count == 0 or arc["control"] != control or arc["effort"] != piece["effort"]:
            count = _append(arcs, count, run, index, control)
            arc = arcs[count - 1]
            arc["effort"], arc["bound"] = piece["effort"], piece["bound"]
        arc["last"], arc["end"] = index + 1, after["position"]
        arc["duration"] += after["time"] - piece["time"]
    return count


@subroutine
def write_recipe(
    course: Course, arcs: np.ndarray, count: int, share: float, recipe: np.ndarray
) -> int:
    """The recipe after a share of the shifts. Returns its count of entries.

    Where an arc lies on a bound, the control before it lasts until that bound is met, wherever that
    turns out to be.
    """
    entries, start = 0, arcs[0]["start"]
    for index in range(count):
        arc, last = arcs[index], index == count - 1
        until = math.inf if last else moved_switch(course, arc, arcs[index + 1], share)
        length = until - start
        if length < NEGLIGIBLE or (
            length < 0.7 * (arc["end"] - arc["start"]) and length * abs(arc["jump"]) < _FADED
        ):
            continue
        control, shift = arc["control"], share * arc["shift"] * arc["opening"]
        high, low = (
            arc["start_room"][0] - shift < _ON_BOUND,
            arc["start_room"][1] + shift < _ON_BOUND,
        )
        before = recipe[max(entries - 1, 0)]
        if control < COASTING and high:
            control = before["control"] if entries else COASTING
            merges = entries > 0
        else:
            merges = entries > 0 and (before["control"], before["effort"]) == (
                control,
                arc["effort"],
            )
        if not merges:
            entry, entries = recipe[entries], entries + 1
            entry["control"], entry["effort"] = control, arc["effort"]
            entry["waits"] = int(high) - int(low) if control == HOLDING and entries > 1 else 0
        start = recipe[entries - 1]["until"] = until
    return entries
