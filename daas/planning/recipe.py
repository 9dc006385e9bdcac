"""A recipe: which control to use up to which position. The last entry lasts for ever."""

import math
from collections.abc import Sequence

import numpy as np

from daas.jit import macro, subroutine

UNTIL, LEAD, EFFORT, KNOBS = range(4)

ENTRY = np.dtype(
    [
        ("control", "i8"),
        ("until", "f8"),
        ("effort", "f8"),  # under 1 where a short phase was drawn out
        # Braking begins on the service brake's curve (0), on the electric brake's (1), or sooner.
        ("lead", "f8"),
        ("least", "f8"),  # m under which the entry must not shrink
        ("cap", "f8"),  # a speed not to exceed, where that is how time is lost
        # For each of the knobs `until`, `lead` and `effort`:
        ("delay", "f8", KNOBS),  # s of running time per unit of the knob
        ("give", "f8", KNOBS),  # s that the knob's optimum gains per W on the price
    ]
)


def recipe_of(changes: Sequence[tuple[float, int, float]]) -> np.ndarray:
    """From the (position, control, effort) at which each control is taken up, in running order."""
    starts, controls, efforts = zip(*changes, strict=True)
    recipe = np.zeros(len(changes), ENTRY)
    recipe["control"], recipe["effort"] = controls, efforts
    recipe["until"], recipe["cap"] = (*starts[1:], math.inf), math.inf
    return recipe


@macro
def entries(recipe: np.ndarray) -> int:
    count = 1
    while recipe[count - 1]["until"] < math.inf:
        count += 1
    return count


@macro
def write(recipe: np.ndarray, index: int, control: int, until: float) -> None:
    entry = recipe[index]
    entry["control"], entry["until"] = control, until
    entry["effort"], entry["lead"], entry["least"], entry["cap"] = 1.0, 1.0, 0.0, math.inf
    for knob in range(KNOBS):
        entry["delay"][knob] = entry["give"][knob] = 0.0


@subroutine
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(entries(source)):
        target[index] = source[index]


@subroutine
def split(recipe: np.ndarray, index: int, position: float) -> None:
    """Make two entries of one."""
    for later in range(entries(recipe), index, -1):
        recipe[later] = recipe[later - 1]
    recipe[index]["until"] = position


@macro
def one_phase(entry: np.void, following: np.void) -> bool:
    """Whether two neighbours differ in nothing but how they brake for their limits."""
    return bool(entry["control"] == following["control"] and entry["effort"] == following["effort"])


@subroutine
def tidy(recipe: np.ndarray, start: float, end: float, spare: bool = False) -> None:
    """Drop the entries that cover nothing between two positions, and join equal neighbours.

    With `spare`, an empty entry stays if it can grow again and is in no other switch's way.
    """
    kept, count = 0, entries(recipe)
    for index in range(count):
        before, entry = recipe[max(kept - 1, 0)], recipe[index]
        until, after = entry["until"], recipe[min(index + 1, count - 1)]
        alone = (kept == 0 or one_phase(before, after)) and not one_phase(entry, after)
        if until < min(start + 1e-6, end - 1e-6) and not (spare and alone):
            continue
        if kept == 0 or not one_phase(before, entry) or before["lead"] != entry["lead"]:
            recipe[kept] = entry
            kept += 1
        start = recipe[kept - 1]["until"] = until
        if until >= end - 1e-6:
            break
    recipe[kept - 1]["until"] = math.inf


@subroutine
def outline(recipe: np.ndarray) -> tuple[int, int]:
    """How often the control changes, and a hash of the order of the controls."""
    changes, digest = 0, recipe[0]["control"]
    for index in range(1, entries(recipe)):
        if recipe[index]["control"] != recipe[index - 1]["control"]:
            changes, digest = changes + 1, (digest * 131 + recipe[index]["control"]) % 2**53
    return changes, digest
