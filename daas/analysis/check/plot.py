"""The line as it was understood, as a picture."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daas.analysis.plotting import INK, MUTED, panels
from daas.analysis.zone_plot import draw_zones, zone_panel
from daas.model.line import Line, Steps
from daas.model.units import KM, KMH, PERMILLE, Array

_MOST_NAMES = 40


def _edges(line: Line, steps: Steps) -> Array:
    start, end = line.stops[0].position, line.stops[-1].position
    return np.array([start, *(s for s in steps.starts if start < s < end), end])


def _draw_steps(axes: Axes, line: Line, steps: Steps, unit: float, label: str) -> None:
    edges = _edges(line, steps)
    values, chainage = steps.along(edges[:-1]) / unit, line.sense * edges / KM
    axes.stairs(values, chainage, fill=True, color=MUTED, alpha=0.25)
    axes.stairs(values, chainage, baseline=None, color=INK)
    axes.set_ylabel(label)


def line_figure(line: Line) -> Figure:
    start, end = line.stops[0].position, line.stops[-1].position
    figure, every = panels(2.6, *zone_panel(line, start, end), 1.4, 1.4, 1.2)
    limits, *zones, height, gradients, curves = every
    if zones:
        draw_zones(zones[0], line, start, end, KM)
    _draw_steps(limits, line, line.signed_limits(), KMH, "limit, km/h")
    _draw_steps(gradients, line, line.gradients, PERMILLE, "gradient, ‰")
    _draw_steps(curves, line, line.curvatures, 1 / KM, "curves, 1/km")
    edges = _edges(line, line.gradients)
    heights = line.gradients.integral(edges)
    height.plot(line.sense * edges / KM, heights - heights[0], color=INK)
    height.set_ylabel("height, m")
    stops = [line.chainage(stop.position) / KM for stop in line.stops]
    for axes in every:
        axes.grid(False, axis="x")
        axes.vlines(stops, 0, 1, transform=axes.get_xaxis_transform(), color=MUTED, linewidth=0.6)
    if len(stops) <= _MOST_NAMES:
        names = limits.secondary_xaxis("top")
        names.set_xticks(stops, [stop.name[:24] for stop in line.stops], rotation=50, ha="left")
        names.tick_params(labelsize=8)
    if line.balises:
        balises = [line.chainage(balise.position) / KM for balise in line.balises]
        limits.plot(balises, [0] * len(balises), "^", color=INK, clip_on=False, label="balise")
        limits.legend(loc="lower right")
    limits.set_title(line.name)
    curves.set(xlabel="chainage, km", xlim=(stops[0], stops[-1]))
    return figure
