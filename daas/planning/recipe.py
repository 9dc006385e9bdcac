"""A recipe: which control to use up to which position. The last entry lasts for ever."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

# The effort is under 1 where a short phase was drawn out. A hold at the limit (`waits` is 1) or at
# a crawl (−1) does not begin while the control before it is still getting there.
ENTRY = np.dtype([("control", "i8"), ("effort", "f8"), ("until", "f8"), ("waits", "i8")])
Overlay = tuple[float, float, int, float]  # a start and an end, and a control and its effort


def recipe_of(changes: Sequence[tuple[float, int, float]]) -> np.ndarray:
    """From the (position, control, effort) at which each control is taken up, in running order."""
    ends = [*(start for start, _, _ in changes[1:]), math.inf]
    return np.array([(*taken[1:], end, 0) for taken, end in zip(changes, ends, strict=True)], ENTRY)


def overlaid(recipe: np.ndarray, overlays: Iterable[Overlay]) -> np.ndarray:
    """The recipe with other controls on some stretches, which must be in running order."""
    old, new = recipe.tolist(), []
    for start, end, control, effort in overlays:
        passed = sum(entry[2] <= start for entry in old)
        new += [*old[:passed], (*old[passed][:2], start, old[passed][3]), (control, effort, end, 0)]
        old = [entry for entry in old if entry[2] > end]
    return np.array(new + old, ENTRY)
