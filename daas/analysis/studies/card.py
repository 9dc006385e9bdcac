"""The driver's regime card: where to power, hold, coast and brake, as one page to print."""

from html import escape

import numpy as np

from daas.model.units import KMH, KN, TONNE
from daas.planning.plan import Plan

_WIDTH, _HEIGHT = 700, 170  # of the drawing
_STYLE = """
@page { margin: 15mm }
body { font: 13pt/1.35 system-ui, sans-serif; color: #000; max-width: 185mm; margin: 1em auto }
h1 { font-size: 19pt; margin: 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .3em .5em; text-align: right; border-bottom: 1px solid #999 }
th:nth-child(2), td:nth-child(2) { text-align: left; font-weight: bold }
tr { break-inside: avoid }
svg { width: 100%; font-size: 12px; overflow: visible; margin-bottom: 1em }
polyline { fill: none; stroke: #000 }
"""
CARD_COLUMNS = ("step", "do", "from, m", "at, min:s", "at, km/h", "until, km/h", "force, kN")


def _clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(seconds), 60))


def card_rows(plan: Plan) -> list[tuple[str, ...]]:
    """Under `CARD_COLUMNS`. The force is that with which a step begins."""
    starts = plan.profile["position"].searchsorted([phase.start for phase in plan.phases])
    forces = plan.profile["force"][starts] / KN
    chainage, notched = plan.haul.line.chainage, plan.profile["notch"].max() > 1
    rows = [
        (
            str(number),
            f"{phase.mode}, notch {phase.notch}" if notched and phase.notch else str(phase.mode),
            f"{chainage(phase.start):.0f}",
            _clock(phase.start_time),
            f"{phase.start_speed / KMH:.0f}",
            f"{phase.end_speed / KMH:.0f}",
            f"{forces[number - 1]:z.0f}",
        )
        for number, phase in enumerate(plan.phases, 1)
    ]
    return [*rows, ("", "stop", f"{chainage(plan.haul.end):.0f}", _clock(plan.time), "0", "", "")]


def _drawing(plan: Plan) -> str:
    """Speed and limit in black alone, with each step's number where it begins."""
    haul = plan.haul
    places = np.linspace(haul.start, haul.end, 2 * _WIDTH)
    limits = haul.limits.along(places)

    def x(position: float) -> float:
        return (position - haul.start) / (haul.end - haul.start) * _WIDTH

    def y(speed: float) -> float:
        return float(_HEIGHT * (1 - speed / limits.max() / 1.15))

    def line(speeds: np.ndarray, style: str) -> str:
        points = " ".join(f"{x(p):.1f},{y(v):.1f}" for p, v in zip(places, speeds, strict=True))
        return f'<polyline points="{points}" {style}/>'

    marks = (
        f'<circle cx="{x(phase.start):.1f}" cy="{y(phase.start_speed):.1f}" r="3.5"/>'
        f'<text x="{x(phase.start) - 12:.1f}" y="{y(phase.start_speed) - 7:.1f}">{number}</text>'
        for number, phase in enumerate(plan.phases, 1)
    )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Speed along the haul">'
        + line(limits, 'stroke-dasharray="5 4"')
        + line(np.array([plan.speed_at(place) for place in places]), 'stroke-width="2.5"')
        + "".join(marks)
        + "</svg>"
    )


def card_page(plan: Plan, title: str) -> str:
    train, engines = plan.haul.train, plan.haul.train.drive.readout(0.0, 0.0).engines
    facts = [plan.haul.line.name, train.name, f"{train.mass / TONNE:.0f} t"]
    facts += [] if engines is None else [f"engines running: {engines}"]
    head = "".join(f"<th>{column}</th>" for column in CARD_COLUMNS)
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>\n" for row in card_rows(plan))
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>\n'
        f"<style>{_STYLE}</style>\n<h1>{escape(title)}</h1>\n<p>{escape(' · '.join(facts))}</p>\n"
        f"{_drawing(plan)}\n<table><thead><tr>{head}</tr></thead>\n{body}</table>\n"
        "<p>The dashed line is the limit. This card is advice: signals and limits come first.</p>\n"
    )
