"""Neutral sections, power limits and tunnels, as a panel with a lane for each kind."""

from matplotlib.axes import Axes

from daas.analysis.plotting import INK, MUTED, NEUTRAL_SECTION, POWER_LIMIT
from daas.model.line import Line, Zone
from daas.model.units import KW

_LANE = 0.28  # inches
_LABELLED = 0.07  # of the panel's width: a shorter zone has no room for its value

_Lane = tuple[str, str, list[tuple[Zone, str]]]  # name, colour, and the zones with their values


def _lanes(line: Line, start: float, end: float) -> list[_Lane]:
    kinds = (
        ("neutral", NEUTRAL_SECTION, [(z, "") for z in line.neutral_sections]),
        ("power limit", POWER_LIMIT, [(z, f"{z.value / KW:.0f} kW") for z in line.power_limits]),
        ("tunnel", MUTED, [(z, f"× {z.value:.3g}") for z in line.tunnels]),
    )
    return [
        (name, colour, shown)
        for name, colour, zones in kinds
        if (shown := [(z, text) for z, text in zones if z.start < end and z.end > start])
    ]


def zone_panel(line: Line, start: float, end: float) -> list[float]:
    """The height of the panel for `panels`, or nothing if no zone lies between these positions."""
    lanes = len(_lanes(line, start, end))
    return [_LANE * lanes] if lanes else []


def draw_zones(axes: Axes, line: Line, start: float, end: float, unit: float = 1.0) -> None:
    """Against chainage in `unit`. The outline keeps the shortest zone in sight."""
    lanes = _lanes(line, start, end)
    for level, (_, colour, zones) in enumerate(lanes):
        bars = []
        for zone, text in zones:
            first, last = max(zone.start, start), min(zone.end, end)
            left, right = sorted(line.chainage(position) / unit for position in (first, last))
            bars.append((left, right - left))
            if last - first > _LABELLED * (end - start):
                middle = (left + right) / 2
                axes.text(middle, level, text, ha="center", va="center", size=8, color=INK)
        axes.broken_barh(bars, (level - 0.38, 0.76), facecolor=(colour, 0.4), edgecolor=colour)
    axes.set_yticks(range(len(lanes)), [name for name, _, _ in lanes])
    axes.set_ylim(len(lanes) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
