"""Small plots along a haul, as inline SVG."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from daas.model.units import Array

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 36, 14, 20, 22


def _ticks(most: float, count: int) -> Array:
    rough = most / count
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(step * decade for step in (1, 2, 5, 10) if step * decade >= rough)
    return np.arange(0.0, most * 1.0001, step)


def chart(
    label: str,
    curves: Mapping[str, Array],
    top: float,
    height: int,
    holds: Iterable[tuple[float, float]] = (),
) -> str:
    """Each curve is drawn in the CSS class that is its name. `label` must be our own text."""
    length = max(float(curve[0].max()) for curve in curves.values())
    floor, right = height - _BOTTOM, _WIDTH - _RIGHT

    def across(distance: Array) -> Array:
        return _LEFT + np.maximum(distance, 0.0) / length * (right - _LEFT)

    def down(value: Array) -> Array:
        return floor - value / top * (floor - _TOP)

    parts = [f'<text x="0" y="11">{label}</text>']
    for left, end in (across(np.array(hold)) for hold in holds):
        size = f'width="{max(end - left, 2):.1f}" height="{floor - _TOP}"'
        parts.append(f'<rect class="held" x="{left:.1f}" y="{_TOP}" {size}/>')
    for value in _ticks(top, height // 35):
        y = down(value)
        parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{right}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{value:g}</text>')
    for distance in _ticks(length, 7):
        text = f"{distance / 1000:g}" if distance else "0 km"
        place = f'x="{across(distance):.1f}" y="{height - 6}"'
        parts.append(f'<text {place} text-anchor="middle">{text}</text>')
    for name, (distances, values) in curves.items():
        points = " ".join(map("{:.1f},{:.1f}".format, across(distances), down(values)))
        parts.append(f'<polyline class="{name}" points="{points}"/>')
    frame = f'viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{label}"'
    return f"<svg {frame}>{''.join(parts)}</svg>"
