"""Turns a run into a plan's profile, with the phases that a driver would be told."""

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import track_of
from daas.planning.course import COASTING, HOLDING, Course
from daas.planning.haul import SHORTEST_PHASE
from daas.planning.plan import BRAKE, COAST, HOLD, TRACTION
from daas.planning.solver.driving import FLOOR

_NEW_MODE = 3  # charges, for leaving the mode that is under way
# Charges that it may cost to be rid of a short phase, and of one that a bound or braking adjoins.
SHORT, _SHORT_AT_A_BOUND = 300, 5
_STEADY = 0.3  # m/s within which a speed counts as held
_INSTANT, _NOTHING = 0.3, 0.02  # s that are no phase at a bound, and anywhere


@macro
def mode_of(control: int) -> int:
    return BRAKE if control < COASTING else (COAST, HOLD, TRACTION)[min(control - COASTING, 2)]


@subroutine
def _phase(profile: np.ndarray, start: int) -> tuple[int, float, bool]:
    """The point at which a phase ends, its duration, and whether a bound begins or ends it."""
    first, end = profile[start], start + 1
    for end in range(start + 1, len(profile)):
        if profile[end]["mode"] != first["mode"] or profile[end]["notch"] != first["notch"]:
            break
    bounds = profile[max(start - 1, 0)]["force"] + profile[end - 1]["force"] + profile[end]["force"]
    return end, profile[end]["time"] - first["time"], bounds > 0


@macro
def _host(profile: np.ndarray, start: int, end: int, duration: float, bounded: bool) -> int:
    """The point whose mode stands for a phase. A moment at the limit is the traction easing off or
    the brake coming on, and a trim of the speed is part of holding it."""
    point, live = profile[start], profile[start]["supply"] > 0
    wanted = HOLD if abs(profile[end]["speed"] - point["speed"]) < _STEADY else -1
    if point["mode"] == HOLD:
        wanted = -1 if point["force"] == 0 else TRACTION if point["slope"] > -0.003 else BRAKE
    for side in (start - 1, end):
        fits = 0 <= side < len(profile) - 1 and profile[side]["mode"] == wanted
        if fits and bounded and duration < SHORTEST_PHASE and live and profile[side]["supply"] > 0:
            return side
    if duration < (_INSTANT if bounded else _NOTHING) and end < len(profile) - 1:
        return start - 1 if start > 0 and live else end
    return start


@subroutine
def name_phases(
    course: Course, run: np.ndarray, profile: np.ndarray, under_way: int
) -> tuple[int, int, float]:
    """Write the profile. Returns its length, the charges for its phases, and those for short ones.

    Until the profile is accounted for, a point's force says whether a bound decided there.
    """
    points = 0
    for index, piece in enumerate(run):
        if points == 0 or piece["position"] > profile[points - 1]["position"] + 1e-4:
            points += 1  # or else it is too short to measure, and takes the place of the last
        point, source = profile[points - 1], run[index if points > 1 else 0]
        point["position"], point["speed"] = source["position"], source["speed"]
        point["time"], point["stored"] = source["time"], source["stored"]
        point["slope"], point["tunnel"], point["supply"] = track_of(course.nodes[piece["step"]])
        control = run[min(index, len(run) - 2)]["control"]
        point["mode"], point["notch"] = mode_of(control), max(control - HOLDING, 0)
        point["force"] = index < len(run) - 1 and (piece["bound"] >= FLOOR or point["supply"] == 0)
    profile, charges, shorts = profile[:points], 0, 0.0
    for counting in (False, True):
        end = 0
        for start in range(points - 1):
            if start != end:
                continue
            (end, duration, bounded), mode = _phase(profile, start), profile[start]["mode"]
            goes_on = mode == under_way and profile[start]["time"] < _INSTANT < duration
            host = start if counting or goes_on else _host(profile, start, end, duration, bounded)
            for point in profile[start : start if host == start else end]:
                point["mode"], point["notch"] = profile[host]["mode"], profile[host]["notch"]
            if counting and not (start == 0 and mode == under_way):
                charges += _NEW_MODE if start == 0 and under_way >= 0 else 1
                if duration < SHORTEST_PHASE and end < points - 1:  # the shorter, the worse
                    excused = bounded or BRAKE in (mode, profile[end]["mode"])
                    shorts += _SHORT_AT_A_BOUND if excused else SHORT * (1.3 - duration / 10)
    return points, charges, shorts
