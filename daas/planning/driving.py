"""Drives a recipe on the true dynamics. Whatever it says, the run stays under the envelope."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import Track, brake_limit, resistance, track_of
from daas.planning.course import BRAKING, COASTING, HOLDING, Course, curve_at
from daas.planning.haul import CRAWL, GATHERING, SHORTEST_PHASE, WALK
from daas.planning.motion import STALLED, Move, acceleration, outlay, transit
from daas.planning.plan import BRAKE, COAST, HOLD, TRACTION

FORCED = -1  # in place of an entry's index: the envelope or the floor decided, not the recipe
_TOUCH = 1e-7  # m²/s²: this near to a bound is on it

# The state in which the run that was last kept entered each step.
MARK = np.dtype([("speed", "f8"), ("stored", "f8"), ("time", "f8"), ("cost", "f8")])


class Run(NamedTuple):
    """One re-solve's start, and its working memory."""

    course: Course
    first: int  # the step in which it starts
    position: float
    marks: np.ndarray  # of MARK, one per node; the first holds the start
    profile: np.ndarray  # of POINT
    origins: np.ndarray  # for each point, the entry that drives on from it, or FORCED


class Outcome(NamedTuple):
    time: float
    cost: float


class _Way(NamedTuple):
    rate: float  # of acceleration
    reach: float  # m until it meets a bound
    mode: int
    notch: int
    forced: bool


class _Piece(NamedTuple):
    end: float
    speed: float
    mode: int
    notch: int
    forced: bool


@macro
def step_at(run: Run, position: float) -> int:
    """The step of the run in which a position lies."""
    low, high = run.first, len(run.course.nodes) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if run.course.nodes[middle]["position"] <= position:
            low = middle
        else:
            high = middle
    return low


@macro
def _reach(gap: float, closing: float) -> float:
    """The length over which a gap in speed squared closes at a relative acceleration."""
    return gap / (2 * closing) if gap > 0 and closing > 0 else math.inf


@macro
def _recover(course: Course, index: int, speed: float, curve: float) -> _Way:
    """Above the envelope, no reserve is kept: the full brake until it is regained."""
    train, node = course.train, course.nodes[index]
    full = brake_limit(train, speed, track_of(node)) + resistance(train, speed, track_of(node))
    rate = -full / train.inertia
    to_curve = _reach(speed**2 - curve, -rate - node["braking"]) if speed**2 > curve else 0.0
    to_limit = _reach(speed**2 - node["limit"] ** 2, -rate) if speed > node["limit"] else 0.0
    return _Way(rate, max(to_curve, to_limit), BRAKE, 0, True)


@macro
def _service(run: Run, index: int, speed: float) -> float:
    """The deceleration by the planned share of the service brake."""
    train, node = run.course.train, run.course.nodes[index]
    brake = run.course.brake_share * brake_limit(train, speed, track_of(node))
    rate = (brake + resistance(train, speed, track_of(node))) / train.inertia
    return float(min(rate, node["braking"]))


@macro
def _ease(run: Run, index: int, speed: float, cap: float, entry: np.void) -> _Way:
    """Come down to a cap, no faster than makes a whole phase. A plain cruise uses any brake."""
    train, node = run.course.train, run.course.nodes[index]
    excess = max(run.marks[run.first]["speed"], speed) - cap
    drag = resistance(train, speed, track_of(node)) / train.inertia
    most = (
        node["braking"] if entry["control"] > HOLDING else max(node["easing"], node["braking"] / 4)
    )
    rate = -min(max(excess / (1.05 * SHORTEST_PHASE), drag), most, _service(run, index, speed))
    return _Way(rate, _reach(speed**2 - cap**2, -rate), COAST if rate == -drag else BRAKE, 0, True)


@macro
def _obey(
    course: Course,
    track: Track,
    speed: float,
    length: float,
    top: float,
    floor: float,
    control: int,
    effort: float,
) -> _Way:
    """A control, or what takes its place at the top speed or at the floor."""
    square, forced = speed**2, False
    if floor > CRAWL and square < floor**2 + _TOUCH:  # it needs all its momentum for a climb
        forced = control != course.strongest or effort < 1
        control, effort = course.strongest, 1.0
    elif square < min(top, floor) ** 2 - _TOUCH:
        gathers = control if control > HOLDING else COASTING
        rate = acceleration(course, gathers, effort, speed, track, min(length, 1.0))
        if rate < GATHERING or (control <= HOLDING and speed < WALK):
            gathers, effort = course.strongest, 1.0
        if gathers != control:
            control, top, forced = gathers, min(top, floor), True
    while True:
        rate = acceleration(course, control, effort, speed, track, length)
        bottom = floor if control < course.strongest or effort < 1 else 0.0
        bound = square >= top**2 - _TOUCH if rate > 0 else square <= bottom**2 + _TOUCH
        if control == HOLDING or not bound:
            break
        control, forced = HOLDING, True
    reach = _reach(top**2 - square - _TOUCH / 2, rate)
    if control != HOLDING and (bottom > 0 or control <= COASTING):
        reach = min(reach, _reach(square - bottom**2, -rate))
    if control <= COASTING:
        return _Way(rate, reach, COAST if control == COASTING else BRAKE, 0, forced)
    if track.supply == 0 and (control != HOLDING or rate < 0):
        return _Way(rate, reach, COAST, 0, True)
    mode = HOLD if control == HOLDING else TRACTION
    return _Way(rate, reach, mode, max(control - HOLDING, 0), forced)


@macro
def _choose(
    run: Run, index: int, position: float, speed: float, end: float, entry: np.void
) -> _Way:
    """What the train does from here, and for how far at most."""
    course, node = run.course, run.course.nodes[index]
    square, left = speed**2, course.nodes[index + 1]["position"] - position
    curve, floor = curve_at(course.nodes, index, position), node["floor"]
    cap = entry["cap"] if floor <= CRAWL else math.inf
    top = min(node["limit"], cap)
    if square > min(curve, node["limit"] ** 2) + _TOUCH:
        return _recover(course, index, speed, curve)
    if square >= curve - _TOUCH:
        return _Way(-node["braking"], math.inf, BRAKE, 0, True)
    lead, onset, slowing = entry["lead"], math.inf, 0.0
    if lead > 1:  # gentler than the electric brake can be, which loses time
        slowing = node["easing"] / lead
        onset = node["eased"] / lead + 2 * slowing * left
    elif lead > 0:  # the curve on which electric braking begins
        slowing = node["braking"] + lead * (node["easing"] - node["braking"])
        onset = node["braked"] + lead * (node["eased"] - node["braked"]) + 2 * slowing * left
    electric = node["eased"] + 2 * node["easing"] * left  # from here the electric brake will do
    early = square >= onset - _TOUCH and square > WALK**2 / 4
    if square > top**2 + _TOUCH and (entry["control"] > HOLDING or not early):
        way, early, onset = _ease(run, index, speed, top, entry), False, math.inf
    elif square > max(top**2, electric) + _TOUCH:  # friction is needed anyway, so use it now
        rate, early, onset = -_service(run, index, speed), False, math.inf
        way = _Way(rate, _reach(square - top**2, -rate), BRAKE, 0, True)
    else:
        control, effort = (BRAKING, 1.0) if early else (entry["control"], entry["effort"])
        floor = 0.0 if early else floor if cap == math.inf else CRAWL
        way = _obey(course, track_of(node), speed, end - position, top, floor, control, effort)
    rate, reach = way.rate, way.reach
    if not early:
        reach = min(reach, _reach(onset - square, rate + slowing))
    elif rate < -slowing:  # never fall back under the onset
        rate, reach = max(rate, -slowing - (square - onset) / (2 * (end - position))), math.inf
    reach = min(reach, _reach(curve - square, rate + node["braking"]))
    return _Way(rate, reach, way.mode, way.notch, way.forced or early)


@macro
def _piece(
    run: Run, index: int, position: float, speed: float, end: float, entry: np.void
) -> _Piece:
    """Drive towards `end`, as far as the run goes without meeting a bound."""
    rate, reach, mode, notch, forced = _choose(run, index, position, speed, end, entry)
    if reach < end - position - 1e-7:
        end = position + max(reach, 1e-8)
    square, ahead = speed**2 + 2 * rate * min(end - position, reach), run.course.nodes[index + 1]
    if end == ahead["position"] and abs(square - ahead["ceiling"] ** 2) < 100 * _TOUCH:
        return _Piece(end, ahead["ceiling"], mode, notch, forced)
    return _Piece(end, math.sqrt(max(square, 0.0)), mode, notch, forced)


@macro
def _note(run: Run, points: int, index: int, piece: _Piece, origin: int) -> int:
    """Add a piece to the profile. One that is too short to measure only moves the last point."""
    here = run.profile[points - 1]
    if (piece.end - here["position"] > 1e-4 or points == 1) and points < len(run.profile):
        here["slope"], here["tunnel"], here["supply"] = track_of(run.course.nodes[index])
        here["mode"], here["notch"] = piece.mode, piece.notch
        run.origins[points - 1] = FORCED if piece.forced else origin
        points += 1
    there, before = run.profile[points - 1], run.profile[points - 2]
    there["position"], there["speed"] = piece.end, piece.speed
    there["slope"], there["tunnel"], there["supply"] = track_of(before)
    there["mode"], there["notch"] = before["mode"], 0
    return points


@subroutine
def _drive(
    run: Run, recipe: np.ndarray, begin: float, changed: float, keep: bool, points: int
) -> tuple[Outcome, int]:
    course, nodes, marks = run.course, run.course.nodes, run.marks
    first, last = step_at(run, begin), len(nodes) - 1
    position, mark = max(nodes[first]["position"], run.position), marks[first]
    speed, stored, time, cost = mark["speed"], mark["stored"], mark["time"], mark["cost"]
    entry = 0
    for index in range(first, last):
        node_end = nodes[index + 1]["position"]
        while position < node_end:
            while recipe[entry]["until"] <= position:
                entry += 1
            end = min(node_end, recipe[entry]["until"])
            piece = _piece(run, index, position, speed, end, recipe[entry])
            step = transit(course, index, piece.end - position, speed, piece.speed)
            if piece.speed == 0 and piece.end < nodes[last]["position"] - 1e-3:
                step = Move(0.0, step.duration + 1 / STALLED, step.power)
            energy, stored = outlay(course, index, step, stored)
            position, speed, time, cost = (
                piece.end,
                piece.speed,
                time + step.duration,
                cost + energy,
            )
            if points:
                points = _note(run, points, index, piece, entry)
        mark = marks[index + 1]
        if index + 1 == last:
            cost -= stored * course.train.store_efficiency
        elif (
            position >= changed
            and abs(speed - mark["speed"]) < 1e-9
            and abs(stored - mark["stored"]) < 1e-3
        ):
            later, dearer = time - mark["time"], cost - mark["cost"]  # the rest is as it was
            outcome = Outcome(marks[last]["time"] + later, marks[last]["cost"] + dearer)
            for rest in range(index + 1, last + 1 if keep else 0):
                marks[rest]["time"] += later
                marks[rest]["cost"] += dearer
            return outcome, points
        if keep:
            mark["speed"], mark["stored"], mark["time"], mark["cost"] = speed, stored, time, cost
    return Outcome(time, cost), points


@macro
def retry(run: Run, recipe: np.ndarray, one: float, other: float, keep: bool) -> Outcome:
    """Drive a recipe that differs from the one last kept only between two positions."""
    return _drive(run, recipe, min(one, other), max(one, other), keep, 0)[0]


@macro
def drive(run: Run, recipe: np.ndarray) -> Outcome:
    """Drive a recipe from the start, and keep the run."""
    return retry(run, recipe, run.position, math.inf, True)


@macro
def record(run: Run, recipe: np.ndarray) -> tuple[Outcome, int]:
    """As `drive`, and write the profile's positions, speeds and modes. Returns its length too."""
    start, point = run.marks[run.first], run.profile[0]
    point["position"], point["speed"] = run.position, start["speed"]
    point["time"], point["stored"] = 0.0, start["stored"]
    return _drive(run, recipe, run.position, math.inf, True, 1)


@macro
def kept(run: Run) -> Outcome:
    return Outcome(run.marks[-1]["time"], run.marks[-1]["cost"])
