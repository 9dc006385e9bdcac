"""Turns a run into a plan's profile, with the phases that a driver would be told."""

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import COASTING, HOLDING, Course
from daas.planning.driving import AIMED, FREE
from daas.planning.haul import SHORTEST_PHASE
from daas.planning.plan import BRAKE, COAST, HOLD, TRACTION

_NEW_MODE = 3  # charges, for leaving the mode that is under way
_STEADY = 0.3  # m/s within which a speed counts as held
_INSTANT = 0.3  # s: at a bound, this is no phase
_NOTHING = 0.02  # s: nor is this anywhere
_SHORTEST_PIECE = 1e-4  # m


@macro
def mode_of(control: int) -> int:
    if control <= COASTING:
        return COAST if control == COASTING else BRAKE
    return HOLD if control == HOLDING else TRACTION


@subroutine
def _write(course: Course, run: np.ndarray, pieces: int, profile: np.ndarray) -> int:
    """Returns the count of points. For now, a point's force says whether a bound decided there."""
    points = 0
    for index in range(pieces + 1):
        piece = run[index]
        if points > 0 and piece["position"] < profile[points - 1]["position"] + _SHORTEST_PIECE:
            points -= 1  # too short to measure: the piece before it takes its place
        point, node = profile[points], course.nodes[piece["step"]]
        point["position"], point["speed"] = piece["position"], piece["speed"]
        point["time"], point["stored"] = piece["time"], piece["stored"]
        point["slope"], point["tunnel"], point["supply"] = (
            node["slope"],
            node["tunnel"],
            node["supply"],
        )
        control = run[min(index, pieces - 1)]["control"]
        point["mode"], point["notch"] = mode_of(control), max(control - HOLDING, 0)
        point["force"] = index < pieces and (
            piece["bound"] not in (FREE, AIMED) or node["supply"] == 0
        )
        points += 1
    first, start = profile[0], run[0]
    first["position"], first["speed"], first["time"] = start["position"], start["speed"], 0.0
    return points


@subroutine
def _phase_end(profile: np.ndarray, start: int) -> int:
    for end in range(start + 1, len(profile) - 1):
        if (
            profile[end]["mode"] != profile[start]["mode"]
            or profile[end]["notch"] != profile[start]["notch"]
        ):
            return end
    return len(profile) - 1


@macro
def _is_bounded(profile: np.ndarray, start: int, end: int) -> bool:
    return bool(
        profile[max(start - 1, 0)]["force"] + profile[end - 1]["force"] + profile[end]["force"] > 0
    )


@macro
def _host(run: np.ndarray, profile: np.ndarray, start: int, end: int) -> int:
    """The point beside a short phase whose mode can stand for it, or −1.

    A moment at the limit is the traction easing off or the brake coming on, and a trim of the
    speed is part of holding it.
    """
    point, duration = profile[start], profile[end]["time"] - profile[start]["time"]
    bounded = _is_bounded(profile, start, end)
    if bounded and duration < SHORTEST_PHASE and point["supply"] > 0:
        steady = abs(profile[end]["speed"] - point["speed"]) < _STEADY
        for side in (start - 1, end):
            if 0 <= side < len(profile) - 1 and profile[side]["supply"] > 0:
                mode = profile[side]["mode"]
                if point["mode"] == HOLD:
                    if point["force"] > 0 and mode == (
                        TRACTION if point["slope"] > -0.003 else BRAKE
                    ):
                        return side
                elif steady and mode == HOLD:
                    return side
    if duration < (_INSTANT if bounded else _NOTHING) and end < len(profile) - 1:
        return start - 1 if start > 0 and point["supply"] > 0 else end
    return -1


@subroutine
def name_phases(
    course: Course, run: np.ndarray, pieces: int, profile: np.ndarray, under_way: int
) -> tuple[int, int, int, int]:
    """Write the profile. Returns the counts of its points, of the charges for its phases, and of
    its short phases that are free and that end at a bound."""
    profile = profile[: _write(course, run, pieces, profile)]
    end = 0
    for start in range(len(profile) - 1):
        if start == end:
            end = _phase_end(profile, start)
            host = _host(run, profile, start, end)
            for point in profile[start : end if host >= 0 else start]:
                point["mode"], point["notch"] = profile[host]["mode"], profile[host]["notch"]
    end = charges = short = short_at_bound = 0
    for start in range(len(profile) - 1):
        if start == end:
            end = _phase_end(profile, start)
            if start == 0 and profile[0]["mode"] == under_way:
                continue
            charges += _NEW_MODE if start == 0 and under_way >= 0 else 1
            if (
                profile[end]["time"] - profile[start]["time"] < SHORTEST_PHASE
                and end < len(profile) - 1
            ):
                brakes = BRAKE in (profile[start]["mode"], profile[end]["mode"])
                bounded = brakes or _is_bounded(profile, start, end)
                short, short_at_bound = short + int(not bounded), short_at_bound + int(bounded)
    return len(profile), charges, short, short_at_bound
