"""The line as it was understood, in the characters of a terminal."""

from itertools import pairwise

import numpy as np

from daas.model.line import Line, Zone
from daas.model.units import KM, KMH, Array

_BLOCKS, _PLAIN_BLOCKS = " ▁▂▃▄▅▆▇█", " ___--###"
_ROWS = 4
_MARGIN = 15  # characters left of the drawing


def draw_line(line: Line, width: int, plain: bool = False) -> list[str]:
    """Limits, heights, curves, zones and stops against chainage. `plain` keeps to ASCII."""
    columns = max(width - _MARGIN, 20)
    edges = np.linspace(line.stops[0].position, line.stops[-1].position, columns + 1)
    signed = line.signed_limits()
    limits = np.array([signed.lowest(a, b - 1e-6) for a, b in pairwise(edges)])
    heights = line.gradients.integral(edges)
    heights = (heights[1:] + heights[:-1]) / 2 - heights[0]
    low, high = min(heights.min(), 0.0), max(heights.max(), heights.min() + 1.0, 0.0)
    turns = np.diff(line.curvatures.integral(edges))
    blocks = _PLAIN_BLOCKS if plain else _BLOCKS
    ticks, numbers = _stops(line, edges)
    first, last = (f"{line.chainage(edge) / KM:.3f} km" for edge in edges[[0, -1]])
    return [
        *_panel("limit", "km/h", limits / KMH, 0.0, limits.max() / KMH, blocks),
        *_panel("height", "m", heights, low, high, blocks),
        *(
            [_row("curves", "".join("~" if t > 1e-9 else " " for t in turns))]
            if turns.any()
            else []
        ),
        *_zones("neutral", line.neutral_sections, "N", edges),
        *_zones("power limits", line.power_limits, "P", edges),
        *_zones("tunnels", line.tunnels, "T", edges),
        _row("stops", ticks),
        _row("", numbers),
        _row("chainage", first + last.rjust(columns - len(first))),
    ]


def _row(label: str, drawing: str, scale: str = "") -> str:
    return f"{label:<{_MARGIN - 1 - len(scale)}}{scale} {drawing}".rstrip()


def _panel(name: str, unit: str, values: Array, low: float, high: float, blocks: str) -> list[str]:
    steps = len(blocks) - 1
    levels = np.rint((values - low) / (high - low) * (_ROWS * steps - 1)).astype(int) + 1
    labels = {_ROWS - 1: (name, f"{round(high)}"), _ROWS - 2: (unit, ""), 0: ("", f"{round(low)}")}
    rows = []
    for row in reversed(range(_ROWS)):
        label, scale = labels.get(row, ("", ""))
        cells = np.clip(levels - row * steps, 0, steps)
        rows.append(_row(label, "".join(blocks[cell] for cell in cells), scale))
    return [*rows, ""]


def _zones(name: str, zones: tuple[Zone, ...], mark: str, edges: Array) -> list[str]:
    """A mark in each column that a zone touches, so that the shortest is seen."""
    touched = np.zeros(len(edges) - 1, bool)
    for zone in zones:
        touched |= (edges[:-1] < zone.end) & (edges[1:] > zone.start)
    return [_row(name, "".join(mark if t else " " for t in touched))] if touched.any() else []


def _stops(line: Line, edges: Array) -> tuple[str, str]:
    """A tick for each stop, and its number wherever there is room."""
    columns = len(edges) - 1
    ticks, numbers = ["-"] * columns, ""
    for number, stop in enumerate(line.stops, 1):
        column = min(int(np.searchsorted(edges, stop.position, side="right")) - 1, columns - 1)
        ticks[column] = "|"
        start = min(column, columns - len(str(number)))
        if not numbers or start > len(numbers):
            numbers = numbers.ljust(start) + str(number)
    return "".join(ticks), numbers
