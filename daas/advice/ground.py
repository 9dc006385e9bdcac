"""The slope under a train, by position of its front, for code that looks it up one at a time."""

import functools
from array import array

import numpy as np

from daas.model.line import Line
from daas.model.train import Train

_CELL = 10.0  # m
_BEYOND = 500.0  # m past each end of the line


class Ground:
    """Gradients and curves, car by car, for one direction of travel."""

    def __init__(self, line: Line, train: Train) -> None:
        self._start = line.stops[0].position - _BEYOND
        edges = np.arange(self._start, line.stops[-1].position + _BEYOND, _CELL)
        self._slopes = array("d", (np.diff(train.climb(line, edges)) / _CELL).tobytes())

    def slope(self, position: float) -> float:
        cell = int((position - self._start) / _CELL)
        return self._slopes[cell] if 0 <= cell < len(self._slopes) else 0.0


@functools.lru_cache(maxsize=8)
def facing(line: Line, train: Train, direction: int) -> tuple[Line, Ground]:
    """The line as a train meets it: +1 as the file has it, −1 the other way."""
    line = line if direction > 0 else line.reversed()
    return line, Ground(line, train)
