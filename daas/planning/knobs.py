"""The numbers of a recipe that can be turned continuously, and how far each may turn."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import resistance, track_of
from daas.planning.course import COASTING, HOLDING, curve_at
from daas.planning.driving import Outcome, Run, kept, retry, step_at
from daas.planning.haul import CRAWL, GATHERING, SHORTEST_PHASE, WALK
from daas.planning.motion import acceleration
from daas.planning.recipe import EFFORT, LEAD, UNTIL, entries, one_phase, split

_GENTLEST = 2.0  # the highest lead
_RUN_UP = 200.0  # m within which a descent may bring a train up to a crawl


@macro
def end_of(run: Run) -> float:
    return float(run.course.nodes[-1]["position"])


@macro
def start_of(run: Run, recipe: np.ndarray, entry: int) -> float:
    return float(recipe[entry - 1]["until"]) if entry else run.position


@subroutine
def off_the_limit(run: Run, start: float, end: float) -> float:
    """Going from `start` towards `end`, either way: where the kept run is first under the limit."""
    nodes, way = run.course.nodes, 1 if end > start else -1
    for index in range(step_at(run, start), step_at(run, end) + way, way):
        if run.marks[index]["speed"] < nodes[index]["limit"] - 1e-3:
            position = float(nodes[index]["position"])
            return min(max(position, min(start, end)), max(start, end))
    return end


class Knob(NamedTuple):
    """One number of a recipe that can be turned: an entry's `until`, `lead` or `effort`."""

    entry: int
    kind: int
    low: float
    high: float
    probe: float  # a small turn
    begin: float  # the run is the same up to here, whatever the lead


@macro
def _brakes_early(run: Run, index: int) -> bool:
    """Whether the kept run is where a lead matters: between the two braking curves."""
    node = run.course.nodes[index]
    return bool(node["braked"] - 1e-3 > node["eased"] < run.marks[index + 1]["speed"] ** 2 + 1e-3)


@subroutine
def part_brakings(run: Run, recipe: np.ndarray) -> None:
    """End an entry at each lower limit that it may brake for, so that each has its own lead."""
    nodes, entry, braked = run.course.nodes, 0, False
    for index in range(run.first + 1, len(nodes) - 1):
        node = nodes[index]
        while recipe[entry]["until"] <= node["position"] + 1e-6:
            entry, braked = entry + 1, False
        braked = braked or _brakes_early(run, index - 1)
        near = run.marks[index]["speed"] > 0.93 * node["limit"]
        if near and node["limit"] < nodes[index - 1]["limit"] and entries(recipe) + 3 < len(recipe):
            if start_of(run, recipe, entry) < node["position"] - 1e-6:
                split(recipe, entry, node["position"])
                if not braked and recipe[entry]["lead"] > 0:
                    recipe[entry]["lead"] = 1.0
                entry += 1
            braked = False


@macro
def _rolling_gain(run: Run) -> float:
    """The speed squared that a slow train gains on the descent on which it stands, if any."""
    nodes, train, gain = run.course.nodes, run.course.train, 0.0
    for index in range(run.first, len(nodes) - 1):
        start = max(nodes[index]["position"], run.position)
        length = min(nodes[index + 1]["position"], run.position + _RUN_UP) - start
        rate = -resistance(train, WALK, track_of(nodes[index])) / train.inertia
        if length <= 0 or rate < GATHERING:
            break
        gain += 2 * rate * length
    return gain


@subroutine
def launch_end(run: Run, share: float) -> float:
    """Up to where the train must pull so as not to be left crawling; the start, if it need not.

    It need not if it has, or will roll to, this share of the lowest speed.
    """
    course, speed = run.course, run.marks[run.first]["speed"]
    enough = max(share * course.nodes[run.first]["floor"], WALK)
    if speed > enough:
        return run.position
    gain = _rolling_gain(run)
    if speed > WALK and speed**2 + gain > enough**2:
        return run.position
    track = track_of(course.nodes[run.first])
    rate = max(acceleration(course, course.strongest, 1.0, speed, track, 10.0), 0.02)
    push = min(speed + 1.05 * SHORTEST_PHASE * rate, CRAWL)
    end = run.position + (max(CRAWL**2 - gain, push**2) - speed**2) / (2 * rate)
    room = end < end_of(run) and curve_at(course.nodes, step_at(run, end), end) > 2 * CRAWL**2
    return end if room else run.position


@subroutine
def _lead_knob(run: Run, index: int, start: float, until: float) -> Knob:
    """Only the braking for the stop may be gentler than the electric brake."""
    nodes, begin = run.course.nodes, math.inf
    most = _GENTLEST if until == math.inf else 1.0
    for step in range(step_at(run, start), step_at(run, until - 1e-6) + 1):
        node = nodes[step]
        if most * run.marks[step + 1]["speed"] ** 2 + 1e-3 > node["eased"]:
            begin = min(begin, max(node["position"], start))
        if _brakes_early(run, step):
            probe = min(2 / (node["braked"] - node["eased"]), 0.05)  # 2 m²/s²
            return Knob(index, LEAD, 0.0, most, probe, begin)
    return Knob(index, LEAD, 0.0, most, 0.02 if most > 1 else 0.0, min(begin, end_of(run)))


@subroutine
def knob_of(run: Run, recipe: np.ndarray, index: int, kind: int) -> Knob:
    """A knob of a recipe whose run is kept. One that does nothing has no room to turn."""
    entry, start = recipe[index], start_of(run, recipe, index)
    until = entry["until"]
    if kind == LEAD:
        return _lead_knob(run, index, start, until)
    if kind == EFFORT:
        if entry["least"] > 0 and not COASTING <= entry["control"] <= HOLDING:
            return Knob(index, kind, 0.01, 1.0, 0.03, start)
    elif until < math.inf and not one_phase(entry, recipe[index + 1]):
        low, following = start + entry["least"], recipe[index + 1]
        low = max(low, launch_end(run, 1.0))
        low, high = (
            min(low, until),
            max(min(following["until"], end_of(run)) - following["least"], until),
        )
        probe = 0.1 * max(run.marks[step_at(run, until)]["speed"], 2.0)
        return Knob(index, kind, low, high, min(probe, (high - low) / 2), 0.0)
    return Knob(index, kind, 0.0, 0.0, 0.0, 0.0)


@macro
def setting(recipe: np.ndarray, knob: Knob) -> float:
    entry = recipe[knob.entry]
    return float((entry["until"], entry["lead"], entry["effort"])[knob.kind])


@macro
def set_to(recipe: np.ndarray, knob: Knob, value: float) -> None:
    entry = recipe[knob.entry]
    if knob.kind == UNTIL:
        entry["until"] = value
    elif knob.kind == LEAD:
        entry["lead"] = value
    else:
        entry["effort"] = value


@subroutine
def turn(run: Run, recipe: np.ndarray, knob: Knob, value: float, keep: bool) -> Outcome:
    was, until = setting(recipe, knob), recipe[knob.entry]["until"]
    if abs(value - was) < 1e-12:
        return kept(run)
    set_to(recipe, knob, value)
    outcome = retry(run, recipe, value if knob.kind == UNTIL else knob.begin, until, keep)
    if not keep:
        set_to(recipe, knob, was)
    return outcome
