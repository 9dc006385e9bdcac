"""Makes a recipe fit for a driver: no phase that saves too little, and none that is too short."""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import notch_force, resistance
from daas.planning.course import COASTING, FIRST_NOTCH, HOLDING
from daas.planning.driving import FORCED, Run, drive, kept, record, retry, step_at
from daas.planning.haul import SHORTEST_PHASE
from daas.planning.landing import (
    ON_TIME,
    Goal,
    end_of,
    land,
    land_cap,
    polish,
    reprice,
    start_of,
    total,
)
from daas.planning.motion import control_force
from daas.planning.plan import BRAKE, HOLD, TRACTION
from daas.planning.recipe import copy, entries, outline, split, tidy

# In charges for a phase:
_SHORT = 300  # what it may cost to be rid of a short phase
_SHORT_AT_A_BOUND = 5  # the same, where it ends at a limit or a braking curve
_NEW_MODE = 3  # for leaving the mode that is under way
_HOPELESS = 300  # a removal that costs this much before any mending is not mended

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
        pulls = resistance(run.course.train, point["speed"], run.course.nodes[index]["slope"]) > 0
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


@subroutine
def is_better(new: Review, old: Review, goal: Goal) -> bool:
    """Punctuality comes first, but within the tolerance it is not worth another phase."""
    new_miss, old_miss = abs(new.time - goal.time), abs(old.time - goal.time)
    worthwhile = max(0.0 if new.phases == old.phases else goal.tolerance / 2, 10 * ON_TIME)
    if max(new_miss, old_miss) > goal.tolerance and abs(new_miss - old_miss) > worthwhile:
        return new_miss < old_miss
    return new.cost + new.burden + old.price * (new.time - old.time) < old.cost + old.burden


@subroutine
def _remove(run: Run, recipe: np.ndarray, entry: int) -> None:
    """Share an entry's length between its neighbours, so that about the same work is done."""
    start, end = start_of(run, recipe, entry), min(recipe[entry]["until"], end_of(run))
    share = 1.0 if entry else 0.0  # that the entry before takes
    if 0 < entry < entries(recipe) - 1:
        middle = (start + end) / 2
        index = step_at(run, middle)
        speed, before, own, after = run.marks[index]["speed"], 0.0, 0.0, 0.0
        for other in range(entry - 1, entry + 2):
            control, effort = recipe[other]["control"], recipe[other]["effort"]
            force = control_force(
                run.course, control, effort, speed, run.course.nodes[index]["slope"]
            )
            before, own, after = own, after, force
        share = min(max((own - after) / (before - after), 0.0), 1.0) if before != after else 1.0
    switch = start + share * (end - start)
    if entry:
        recipe[entry - 1]["until"] = switch
    if entry < entries(recipe) - 1:
        recipe[entry]["until"] = switch
    tidy(recipe, run.position, end_of(run))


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
    length = 1.1 * SHORTEST_PHASE * pace
    start, end = short.short_start, short.short_start + length
    if not COASTING <= entry["control"] <= HOLDING:
        entry["effort"] *= short.short_duration / (1.1 * SHORTEST_PHASE)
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
def simplify(run: Run, recipe: np.ndarray, spare: np.ndarray, price: float, thorough: bool) -> None:
    """Take out each entry that does not earn its charge, in a recipe whose run is kept.

    If `thorough`, the neighbouring switches may move to make up for it.
    """
    entry, charge = 0, run.course.charge
    while 1 < entries(recipe) > entry:
        before = total(kept(run), price)
        start, end = (
            start_of(run, recipe, max(entry - 1, 0)),
            recipe[min(entry + 1, entries(recipe) - 1)]["until"],
        )
        entry += 1
        copy(recipe, spare)
        _remove(run, spare, entry - 1)
        saved = charge * (outline(recipe)[0] - outline(spare)[0])
        if saved == 0:
            continue
        if total(retry(run, spare, start, end, False), price) - before > (
            _HOPELESS * charge if thorough else saved
        ):
            continue
        retry(run, spare, start, end, True)
        for _ in range(3 if thorough else 0):
            gain = polish(run, spare, price, entry - 4, entry)
            excess = total(kept(run), price) - before - saved
            if excess < 0 or gain < excess:
                break
        if total(kept(run), price) < before + saved:
            copy(spare, recipe)
            entry = max(entry - 2, 0)
        else:
            drive(run, recipe)


@subroutine
def settle(run: Run, recipe: np.ndarray, price: float, goal: Goal) -> Review:
    """The same controls, with their switches optimal and on time."""
    capped = recipe[0]["cap"] < math.inf
    for entry in range(entries(recipe)):
        recipe[entry]["cap"] = math.inf
    drive(run, recipe)
    price = reprice(run, recipe, price, goal)
    land(run, recipe, goal)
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
                _remove(run, trial, entry)
            elif remedy == 1:
                _draw_out(run, trial, entry, short)
            elif remedy == 2 and trial[entry]["control"] != HOLDING:
                trial[entry]["control"] = HOLDING
                tidy(trial, run.position, end_of(run))
            else:
                continue
            result = settle(run, trial, short.price, goal)
            if is_better(result, found, goal):
                copy(trial, recipe)
                found, mended = result, True
        if not mended:
            skip = short.short_end
        found = review(run, recipe, found.price, goal, skip)
    return found
