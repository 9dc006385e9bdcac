"""A recipe: which control to use up to which position. The last entry lasts for ever."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

ENTRY = np.dtype(
    [
        ("control", "i8"),
        ("effort", "f8"),  # under 1 where a short phase was drawn out
        ("until", "f8"),
        # A hold at the limit (1) or at a crawl (−1) waits while the control before it gets there.
        ("waits", "i8"),
    ]
)


class Overlay(NamedTuple):
    """A control that is to take the place of a recipe's own between two positions."""

    start: float
    end: float
    control: int
    effort: float = 1.0


def recipe_of(changes: Sequence[tuple[float, int, float]]) -> np.ndarray:
    """From the (position, control, effort) at which each control is taken up, in running order."""
    ends = [*(start for start, _, _ in changes[1:]), math.inf]
    return np.array(
        [(*change[1:], end, 0) for change, end in zip(changes, ends, strict=True)], ENTRY
    )


def overlaid(recipe: np.ndarray, overlays: Iterable[Overlay]) -> np.ndarray:
    """The recipe with overlays, which must be in running order."""
    old, new, index = recipe.tolist(), [], 0
    for start, end, control, effort in overlays:
        while old[index][2] <= start:
            new.append(old[index])
            index += 1
        new += [(*old[index][:2], start, old[index][3]), (control, effort, end, 0)]
        while old[index][2] <= end:
            index += 1
    return np.array(new + old[index:], ENTRY)
