"""Tries small changes to the order of a recipe's controls, for what the table is too coarse to see.

Each is judged on the true dynamics at a fixed price, with a charge for every phase.
"""

import numpy as np

from daas.jit import macro, subroutine
from daas.model.physics import track_of
from daas.planning.course import COASTING, HOLDING
from daas.planning.driving import Run, drive, kept, retry, step_at
from daas.planning.knobs import end_of, launch_end, off_the_limit, start_of
from daas.planning.landing import polish, total
from daas.planning.motion import control_force
from daas.planning.recipe import copy, entries, outline, split, tidy

_REMOVE, _LEVEL, _PULSE, _COAST_OUT, _PUSH, _CHANGES = range(6)
_A_PUSH = 0.3  # s of traction with which a new phase begins
_HOPELESS = 600  # charges: a change that costs this much before any polish is not polished


@macro
def _force(run: Run, position: float, control: int, effort: float) -> float:
    index = step_at(run, position)
    speed, track = run.marks[index]["speed"], track_of(run.course.nodes[index])
    return control_force(run.course, control, effort, speed, track)


@subroutine
def remove(run: Run, recipe: np.ndarray, entry: int) -> None:
    """Share an entry's length between its neighbours, so that about the same work is done."""
    start, end = start_of(run, recipe, entry), min(recipe[entry]["until"], end_of(run))
    share = 1.0 if entry else 0.0  # that the entry before takes
    if 0 < entry < entries(recipe) - 1:
        before = own = after = 0.0
        for other in recipe[entry - 1 : entry + 2]:
            before, own, after = (
                own,
                after,
                _force(run, (start + end) / 2, other["control"], other["effort"]),
            )
        share = min(max((own - after) / (before - after), 0.0), 1.0) if before != after else 1.0
    switch = start + share * (end - start)
    if entry:
        recipe[entry - 1]["until"] = switch
    if entry < entries(recipe) - 1:
        recipe[entry]["until"] = switch
    tidy(recipe, run.position, end_of(run))


@macro
def _last_steady(run: Run, start: float, end: float) -> float:
    """Where an entry starts to brake for good, or else its end."""
    index = last = step_at(run, end - 1e-6)
    while index > run.first and run.course.nodes[index]["position"] > start:
        if (
            run.marks[index]["speed"] ** 2
            < min(
                run.course.nodes[index - 1]["eased"], run.course.nodes[index - 1]["limit"] ** 2 + 1
            )
            - 1e-3
        ):
            break
        index -= 1
    return end if index == last else float(run.course.nodes[index]["position"])


@subroutine
def _change(run: Run, recipe: np.ndarray, index: int, change: int) -> bool:
    """Make a change at an entry, if it applies there."""
    entry, count = recipe[index], entries(recipe)
    start, end = start_of(run, recipe, index), min(entry["until"], end_of(run))
    control, following = entry["control"], recipe[min(index + 1, count - 1)]["control"]
    if change == _REMOVE and count > 1 and start >= launch_end(run, 1.0):
        remove(run, recipe, index)
    elif (
        change == _LEVEL and index < count - 2 and (control == COASTING) != (following == COASTING)
    ):
        entry["control"], entry["effort"] = HOLDING, 1.0  # in place of a fall and a rise
        entry["until"] = recipe[index + 1]["until"]
    elif change == _PULSE and control == HOLDING:  # the same work, done at once
        middle, strongest = (start + end) / 2, run.course.strongest
        share = _force(run, middle, HOLDING, 1.0) / max(_force(run, middle, strongest, 1.0), 1.0)
        split(recipe, index, start + min(max(share, 0.0), 0.9) * (end - start))
        entry["control"], recipe[index + 1]["control"] = strongest, COASTING
    elif change == _COAST_OUT and control >= HOLDING and following >= HOLDING:
        steady = _last_steady(run, start, end)
        if steady == end:
            return False
        split(recipe, index, steady - 0.05 * (steady - start))
        recipe[index + 1]["control"] = COASTING
    elif change == _PUSH and COASTING <= control <= HOLDING:
        free = off_the_limit(run, start, end)
        length = _A_PUSH * run.marks[step_at(run, free)]["speed"]
        pulled = index > 0 and recipe[index - 1]["control"] > HOLDING
        if free + 2 * length > end or (pulled and free == start):
            return False
        split(recipe, index, free + length)
        entry["control"], entry["effort"] = run.course.strongest, 1.0
    else:
        return False
    tidy(recipe, run.position, end_of(run))
    return True


@subroutine
def vary(run: Run, recipe: np.ndarray, spare: np.ndarray, price: float, thorough: bool) -> bool:
    """Keep each change that pays, in a recipe whose run is kept. Returns whether any did.

    Unless `thorough`, entries are only removed, and no switch moves to make up for it.
    """
    charge, changed, index, change = run.course.charge, False, 0, 0
    for _ in range(4 * _CHANGES * entries(recipe)):
        if change == (_CHANGES if thorough else _REMOVE + 1):
            index, change = index + 1, 0
        if index >= entries(recipe) or entries(recipe) + 3 > len(recipe):
            break
        copy(recipe, spare)
        change += 1
        if not _change(run, spare, index, change - 1):
            continue
        if change - 1 != _PUSH and outline(spare) == outline(recipe):
            continue
        bar = total(kept(run), price) + charge * (outline(recipe)[0] - outline(spare)[0]) - 1.0
        start = start_of(run, recipe, max(index - 1, 0))
        end = recipe[min(index + 2, entries(recipe) - 1)]["until"]
        if total(retry(run, spare, start, end, False), price) > bar + thorough * _HOPELESS * charge:
            continue
        retry(run, spare, start, end, True)
        for _ in range(4 if thorough else 0):
            gain = polish(run, spare, price, index - 2, index + 2)
            if not 0 < total(kept(run), price) - bar < gain:
                break
        if total(kept(run), price) < bar:
            tidy(spare, run.position, end_of(run))
            copy(spare, recipe)
            changed, index, change = True, max(index - 1, 0), 0
        else:
            drive(run, recipe)
    return changed
