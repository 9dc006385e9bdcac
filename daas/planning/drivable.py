"""Makes a recipe fit for a driver: no phase that saves too little, and none that is too short."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import notch_force, resistance, track_of
from daas.planning.course import COASTING, FIRST_NOTCH, HOLDING
from daas.planning.driving import FORCED, Run, drive, kept, record, step_at
from daas.planning.haul import CRAWL, SHORTEST_PHASE
from daas.planning.knobs import end_of, launch_end, start_of
from daas.planning.landing import (
    ON_TIME,
    Goal,
    land,
    land_cap,
    reprice,
)
from daas.planning.plan import BRAKE, HOLD, TRACTION
from daas.planning.recipe import copy, entries, split, tidy, write
from daas.planning.trading import trade
from daas.planning.variation import remove

# In charges for a phase:
_SHORT = 300  # what it may cost to be rid of a short phase
_SHORT_AT_A_BOUND = 5  # the same, where it ends at a limit or a braking curve
_NEW_MODE = 3  # for leaving the mode that is under way

ROUNDS = 20  # of the search for the price, at most
_LONG_ENOUGH = 1.04 * SHORTEST_PHASE  # landing changes a phase a little
_NEARLY = 0.8  # of the lowest speed: a train that has this much is not told to pull for the rest
_STEADY = 0.3  # m/s within which a speed counts as held
_INSTANT = 0.3  # s


class Review(NamedTuple):
    """A landed recipe, as a driver would find it."""

    price: float
    time: float
    cost: float
    burden: float  # J: the charges for its phases
    phases: int
    short_entry: int  # the first entry, from a given one on, that makes a short phase; or −1
    short_start: float
    short_end: float
    short_duration: float


@macro
def _phase_end(run: Run, start: int, points: int) -> tuple[int, float]:
    """The point at which the phase from `start` ends, and its duration."""
    profile, end, duration = run.profile, start, 0.0
    mode, notch = profile[start]["mode"], profile[start]["notch"]
    while end < points - 1 and profile[end]["mode"] == mode and profile[end]["notch"] == notch:
        here, there = profile[end], profile[end + 1]
        duration += (
            2 * (there["position"] - here["position"]) / (here["speed"] + there["speed"] + 1e-9)
        )
        end += 1
    return end, duration


@macro
def _host(run: Run, start: int, end: int, points: int, duration: float) -> int:
    """The point beside a short phase whose mode can stand for it, or −1."""
    profile, point = run.profile, run.profile[start]
    if point["mode"] == HOLD:
        index = step_at(run, point["position"])
        pulls = resistance(run.course.train, point["speed"], track_of(run.course.nodes[index])) > 0
        wanted = (TRACTION if pulls else BRAKE) if run.origins[start] == FORCED else -1
    else:
        wanted = HOLD if abs(profile[end]["speed"] - point["speed"]) < _STEADY else -1
    for side in (start - 1, end):
        if 0 <= side < points - 1 and profile[side]["mode"] == wanted:
            return side
    return start - 1 if duration < _INSTANT and end < points - 1 else -1


@subroutine
def absorb_touches(run: Run, points: int) -> None:
    """Name no phase for a touch of a bound.

    A moment at the limit is the traction easing off or the brake coming on, and a trim of the
    speed is part of holding it. Only names change here, never the profile.
    """
    profile, start = run.profile, 0
    while start < points - 1:
        end, duration = _phase_end(run, start, points)
        bounded = FORCED in (run.origins[max(start - 1, 0)], run.origins[start], run.origins[end])
        host = (
            _host(run, start, end, points, duration)
            if bounded and duration < SHORTEST_PHASE
            else -1
        )
        if host >= 0:
            for point in profile[start:end]:
                point["mode"], point["notch"] = profile[host]["mode"], profile[host]["notch"]
        start = end


@subroutine
def review(run: Run, recipe: np.ndarray, price: float, goal: Goal, skip: float) -> Review:
    """Drive and judge a recipe. The short phase that it names begins at or after `skip`."""
    outcome, points = record(run, recipe)
    absorb_touches(run, points)
    charges, phases, start = 0.0, 0, 0
    short_entry, short_start, short_end, short_duration = -1, 0.0, 0.0, 0.0
    while start < points - 1:
        end, duration = _phase_end(run, start, points)
        first, entry = run.profile[start], run.origins[start]
        continued = start == 0 and first["mode"] == goal.under_way
        if not continued:
            phases += 1
            charges += _NEW_MODE if start == 0 and goal.under_way >= 0 else 1
        if duration < SHORTEST_PHASE and not continued and end < points - 1:
            bounded = entry == FORCED or FORCED in (run.origins[end - 1], run.origins[end])
            charges += _SHORT_AT_A_BOUND if bounded else _SHORT
            if entry != FORCED and short_entry < 0 and first["position"] >= skip:
                short_entry, short_duration = entry, duration
                short_start, short_end = first["position"], run.profile[end]["position"]
        start = end
    return Review(
        price,
        outcome.time,
        outcome.cost,
        charges * run.course.charge,
        phases,
        short_entry,
        short_start,
        short_end,
        short_duration,
    )


@macro
def punctual(found: Review, goal: Goal) -> bool:
    return found.phases >= 0 and abs(found.time - goal.time) <= goal.tolerance + 10 * ON_TIME


@subroutine
def is_better(new: Review, old: Review, goal: Goal) -> bool:
    """Punctuality comes first, but within the tolerance it is not worth another phase."""
    new_miss, old_miss = abs(new.time - goal.time), abs(old.time - goal.time)
    worthwhile = max(0.0 if new.phases == old.phases else goal.tolerance / 2, 10 * ON_TIME)
    if max(new_miss, old_miss) > goal.tolerance and abs(new_miss - old_miss) > worthwhile:
        return new_miss < old_miss
    return new.cost + new.burden + old.price * (new.time - old.time) < old.cost + old.burden


@macro
def lenient(run: Run, found: Review) -> Review:
    """The review with no charge for short phases, which are mended last."""
    burden = found.phases * run.course.charge
    return Review(found.price, found.time, found.cost, burden, found.phases, -1, 0.0, 0.0, 0.0)


@subroutine
def _isolate(run: Run, recipe: np.ndarray, short: Review) -> int:
    """Give a short phase an entry of its own, apart from the limits that its entry also runs at."""
    index = short.short_entry
    if recipe[index]["control"] == COASTING:
        return index
    if min(recipe[index]["until"], end_of(run)) > short.short_end + 1e-3:
        split(recipe, index, short.short_end)
    if start_of(run, recipe, index) < short.short_start - 1e-3:
        split(recipe, index, short.short_start)
        index += 1
    return index


@subroutine
def _draw_out(run: Run, recipe: np.ndarray, index: int, short: Review) -> None:
    """Make a short phase long enough. Traction and braking get gentler to match."""
    entry, train = recipe[index], run.course.train
    speed = run.marks[step_at(run, short.short_start)]["speed"]
    pace = max((short.short_end - short.short_start) / short.short_duration, speed)
    length = _LONG_ENOUGH * pace
    start, end = short.short_start, short.short_start + length
    if not COASTING <= entry["control"] <= HOLDING:
        entry["effort"] *= short.short_duration / _LONG_ENOUGH
        while entry["control"] > FIRST_NOTCH:  # a lower notch, where one is enough
            notch = entry["control"] - FIRST_NOTCH
            ratio = notch_force(train, notch, speed) / notch_force(train, notch - 1, speed)
            if entry["effort"] * ratio > 1:
                break
            entry["control"], entry["effort"] = entry["control"] - 1, entry["effort"] * ratio
    elif index and entry["until"] > short.short_end + 1e-3:  # it ends in braking, which cannot wait
        start = max(short.short_end - length, start_of(run, recipe, index - 1))
        recipe[index - 1]["until"] = min(start, recipe[index - 1]["until"])
        length = min(entry["until"], end_of(run)) - start
    entry["until"] = max(entry["until"], end)
    entry["least"] = length + max(start - start_of(run, recipe, index), 0.0)
    tidy(recipe, run.position, end_of(run))


@subroutine
def _refresh(run: Run, recipe: np.ndarray) -> None:
    """Undo what an earlier landing did to a recipe, as far as it may no longer be wanted."""
    for index in range(entries(recipe)):
        entry, start = recipe[index], start_of(run, recipe, index)
        entry["cap"] = math.inf
        enough = entry["least"] or _LONG_ENOUGH * max(run.marks[run.first]["speed"], CRAWL)
        length = entry["until"] - start
        if entry["effort"] < 1 and 1.3 * enough < length < math.inf:  # it has grown: firm it up
            work = length * entry["effort"]
            entry["until"], entry["effort"] = start + max(work, enough), min(work / enough, 1.0)
    launch(run, recipe)


@subroutine
def launch(run: Run, recipe: np.ndarray) -> None:
    """Have a recipe begin with the traction that a slow train needs."""
    launched = launch_end(run, _NEARLY)
    if launched > run.position and (
        recipe[0]["control"] <= HOLDING or recipe[0]["until"] < launched
    ):
        if recipe[0]["control"] <= HOLDING:
            split(recipe, 0, launched)
            write(recipe, 0, run.course.strongest, launched)
        recipe[0]["until"] = launched
        tidy(recipe, run.position, end_of(run))


@subroutine
def settle(run: Run, recipe: np.ndarray, price: float, goal: Goal, rounds: int) -> Review:
    """The same controls, with their switches optimal and on time."""
    capped = recipe[0]["cap"] < math.inf
    _refresh(run, recipe)
    drive(run, recipe)
    price, found = reprice(run, recipe, price, goal, rounds)
    land(run, recipe, goal)
    if rounds == ROUNDS and not found and abs(kept(run).time - goal.time) < ON_TIME:
        price = trade(run, recipe, price, goal)
        tidy(recipe, run.position, end_of(run))
    if goal.time - kept(run).time > (0.0 if capped else goal.tolerance) + ON_TIME:
        land_cap(run, recipe, goal.time)
    return review(run, recipe, price, goal, run.position)


@subroutine
def mend(run: Run, recipe: np.ndarray, spares: np.ndarray, found: Review, goal: Goal) -> Review:
    """Remove each short phase of a settled recipe, draw it out or hold instead: the cheapest."""
    original, trial, skip = spares[0], spares[1], run.position
    for _ in range(min(2 * entries(recipe), 24)):
        if found.short_entry < 0 or entries(recipe) + 2 > len(recipe):
            break
        short, mended = found, False
        copy(recipe, original)
        for remedy in range(3):
            copy(original, trial)
            drive(run, trial)
            entry = _isolate(run, trial, short)
            if remedy == 0 and entries(trial) > 1:
                remove(run, trial, entry)
            elif remedy == 1:
                _draw_out(run, trial, entry, short)
            elif remedy == 2 and trial[entry]["control"] != HOLDING:
                trial[entry]["control"] = HOLDING
                tidy(trial, run.position, end_of(run))
            else:
                continue
            result = settle(run, trial, short.price, goal, ROUNDS)
            if is_better(result, found, goal):
                copy(trial, recipe)
                found, mended = result, True
        if not mended:
            skip = short.short_end
        found = review(run, recipe, found.price, goal, skip)
    return found
