"""A picture of one plan: speed by phase under the limits, windows, zones, force, store, height."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daas.analysis.plotting import INK, MODE_COLOURS, MUTED, NEUTRAL_SECTION, STORE, panels
from daas.analysis.zone_plot import draw_zones, zone_panel
from daas.model.units import KMH, KN, KWH
from daas.planning.haul import Haul, Window
from daas.planning.plan import Mode, Plan

_MISSED = 0.5  # s outside a window
_UNDER_LEGEND = 0.87  # of the speed panel's height
_LABEL_WIDTH = 0.085  # of the plot's width


def draw_speed(axes: Axes, plan: Plan) -> None:
    """The limits, and the speed coloured by phase, against chainage."""
    haul, profile = plan.haul, plan.profile
    sense, limits = haul.line.sense, haul.limits
    edges = np.array(
        [haul.start, *(s for s in limits.starts if haul.start < s < haul.end), haul.end]
    )
    limit = limits.along(edges[:-1]) / KMH
    axes.stairs(limit, sense * edges, baseline=None, color=MUTED, linestyle="--", label="limit")
    named = set()
    for phase in plan.phases:
        places = np.linspace(phase.start, phase.end, 200)
        speeds = np.sqrt(np.interp(places, profile["position"], profile["speed"] ** 2)) / KMH
        label = None if phase.mode in named else str(phase.mode)
        axes.plot(
            sense * places, speeds, color=MODE_COLOURS[phase.mode], linewidth=2.5, label=label
        )
        named.add(phase.mode)
    axes.set(ylabel="speed, km/h", ylim=(0, 1.2 * limit.max()), xlim=sense * edges[[0, -1]])
    axes.legend(ncols=7, loc="upper right")


def _shade_no_supply(axes: Axes, haul: Haul) -> None:
    """Where the front is while any of the train is in a neutral section."""
    supply, label = haul.train.supply(haul.line), "no power"
    ends = (*supply.starts[1:], math.inf)
    for start, end, power in zip(supply.starts, ends, supply.values, strict=True):
        if power == 0 and start < haul.end and end > haul.start:
            first, last = (haul.line.chainage(min(at, haul.end)) for at in (start, end))
            axes.axvspan(
                first, last, ymax=_UNDER_LEGEND, color=NEUTRAL_SECTION, alpha=0.15, label=label
            )
            label = "_"  # one entry in the legend


def _draw_windows(axes: Axes, plan: Plan, windows: Sequence[Window]) -> None:
    """Each window about the time at which the plan passes it: above the line is time in hand."""
    times = [plan.time_at(window.position) for window in windows]
    spans = np.array([(w.earliest - t, w.latest - t) for w, t in zip(windows, times, strict=True)])
    reach = 1.3 * np.abs(spans[np.isfinite(spans)]).max(initial=5.0)
    axes.axhline(0, color=INK, linewidth=1)
    labelled = -math.inf
    for window, time, span in zip(windows, times, spans, strict=True):
        at, error = plan.haul.line.chainage(window.position), window.error(time)
        colour = MODE_COLOURS[Mode.BRAKE if abs(error) > _MISSED else Mode.HOLD]
        ends = span.clip(-reach, reach)
        axes.plot([at, at], ends, color=colour, linewidth=2)
        for end, is_closed, arrow in zip(ends, np.isfinite(span), "v^", strict=True):
            axes.plot(at, end, "_" if is_closed else arrow, color=colour, ms=7, mew=2 * is_closed)
        text = f"{max(span[1], 0):.0f} s in hand" if math.isfinite(span[1]) else ""
        if abs(error) > _MISSED:
            text = f"{abs(error):.0f} s {'late' if error > 0 else 'early'}"
        share = (window.position - plan.haul.start) / (plan.haul.end - plan.haul.start)
        if text and share - labelled > _LABEL_WIDTH:
            labelled, place = share, (at, 1.25 * reach)
            axes.annotate(text, place, ha="center", va="center", size=8, color=colour)
    axes.set(ylabel="window less\npassing time, s", ylim=(-1.15 * reach, 1.45 * reach))


def plan_figure(plan: Plan, title: str, windows: Sequence[Window] = ()) -> Figure:
    haul, profile = plan.haul, plan.profile
    chainage, store = haul.line.sense * profile["position"], haul.train.store
    zones = zone_panel(haul.line, haul.start, haul.end)
    heights = (*[1.4] * bool(windows), *zones, 1.3, *[1.1] * (2 if store else 1))
    figure, (speed, *rest) = panels(3.2, *heights)
    _shade_no_supply(speed, haul)
    if windows:
        places = [haul.line.chainage(window.position) for window in windows]
        speeds = [plan.speed_at(window.position) / KMH for window in windows]
        speed.plot(places, speeds, "D", color=INK, markersize=5, zorder=3, label="passing point")
        _draw_windows(rest.pop(0), plan, windows)
    draw_speed(speed, plan)
    speed.set_title(title)
    if zones:
        draw_zones(rest.pop(0), haul.line, haul.start, haul.end)
    force = rest.pop(0)
    force.stairs(profile["force"][:-1] / KN, chainage, color=INK)
    force.set_ylabel("force, kN")
    if store:
        rest[0].plot(chainage, profile["stored"] / KWH, color=STORE, linewidth=2)
        rest[0].set(ylabel="store, kWh", ylim=(0, 1.08 * store.capacity / KWH))
    height = haul.line.gradients.integral(profile["position"])
    height -= height[0]
    rest[-1].fill_between(chainage, height, height.min() - 0.5, color=MUTED, alpha=0.4, linewidth=0)
    rest[-1].set(ylabel="height, m", xlabel="position, m")
    return figure
