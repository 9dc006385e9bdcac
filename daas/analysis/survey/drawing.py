"""What a survey found, as a picture: the map, the speeds seen, the gradients and the curves."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from daas.analysis.plotting import INK, MODE_COLOURS, MUTED, panels, save
from daas.analysis.survey.results import Survey
from daas.analysis.survey.survey import Surveyed
from daas.model.geodesy import left_of, lengths_of
from daas.model.units import KM, KMH, Array
from daas.planning.plan import Mode

_WAYS = {1: MODE_COLOURS[Mode.HOLD], -1: MODE_COLOURS[Mode.COAST]}
_HELD = MODE_COLOURS[Mode.BRAKE]
_LABEL = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
_MOST_NAMES = 40


def draw(path: Path, title: str, surveyed: Surveyed) -> None:
    found = surveyed.found
    figure, (plan, speeds, gradients, curves) = panels(4.5, 2.2, 1.3, 1.3, share_x=False)
    runs = f"{len(found.runs)} run" + "s" * (len(found.runs) != 1)
    plan.set_title(f"{title}: {found.length_m / KM:.2f} km, from {runs}")
    _map(plan, surveyed)
    _speeds(speeds, surveyed)
    _gradients(gradients, found)
    for curve in found.curves:
        curves.fill_between(
            (curve.start_m / KM, curve.end_m / KM), KM / curve.radius_m, color=MUTED, lw=0
        )
    curves.set(ylabel="Curvature, 1/km", xlabel="Position, km", ylim=(0, None))
    for axes in (speeds, gradients, curves):
        axes.set_xlim(-0.01 * found.length_m / KM, 1.01 * found.length_m / KM)
        axes.grid(axis="x", visible=False)
        for stop in found.stops:
            axes.axvline(stop.position_m / KM, color=INK, lw=0.6)
        for hold in found.holds:
            axes.axvline(hold.position_m / KM, color=_HELD, lw=0.8, ls=":")
    save(figure, path)


def _map(axes: Axes, surveyed: Surveyed) -> None:
    course, found = surveyed.course, surveyed.found
    origin = course.points[0]
    east = left_of(origin[None], np.array([[0.0, 0.0, -1.0]]))[0]
    north = np.cross(origin / lengths_of(origin), east)

    def flat(points: Array) -> tuple[Array, Array]:
        return (points - origin) @ east / KM, (points - origin) @ north / KM

    axes.plot(*flat(course.points), color=INK, lw=1.5, zorder=3, label="surveyed")
    for number, passage in enumerate(surveyed.passages):
        axes.plot(
            *flat(passage.run.points), ".", color=MUTED, ms=1.5, label=None if number else "fixes"
        )
    stops = flat(course.at(np.array([stop.position_m for stop in found.stops], float)))
    axes.plot(*stops, "o", color=INK, mfc="white", zorder=4, label="stop")
    if found.holds:
        holds = course.at(np.array([hold.position_m for hold in found.holds], float))
        axes.plot(*flat(holds), "x", color=_HELD, zorder=4, label="stood now and then")
    if len(found.stops) <= _MOST_NAMES:
        for stop, x, y in zip(found.stops, *stops, strict=True):
            axes.annotate(
                stop.name[:30],
                (x, y),
                (6, 6),
                textcoords="offset points",
                fontsize=9,
                bbox=_LABEL,
                zorder=5,
            )
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.set(xlabel="East, km", ylabel="North, km")
    axes.legend(markerscale=1.3)


def _speeds(axes: Axes, surveyed: Surveyed) -> None:
    names = {1: "along the line", -1: "against it"}
    for passage in surveyed.passages:
        way, speeds = passage.way, passage.run.speeds / KMH
        axes.plot(
            passage.positions / KM, speeds, color=_WAYS[way], lw=0.8, label=names.pop(way, None)
        )
    if (limit := surveyed.found.limit_kmh) is not None:
        axes.axhline(limit, color=INK, ls="--", lw=1, label="the limit given")
    axes.set(ylabel="Speed seen, km/h", ylim=(0, None))
    if surveyed.passages:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)


def _gradients(axes: Axes, found: Survey) -> None:
    for one in found.gradients:
        ends, value, doubt = (
            (one.start_m / KM, one.end_m / KM),
            one.gradient_permille,
            one.uncertainty_permille,
        )
        axes.fill_between(ends, value - doubt, value + doubt, color=MUTED, alpha=0.35, lw=0)
        axes.plot(ends, (value, value), color=INK)
    if not found.gradients:
        axes.text(
            0.5, 0.5, "not known", color=MUTED, ha="center", va="center", transform=axes.transAxes
        )
        axes.set_yticks([])
    axes.set_ylabel("Gradient, ‰")
