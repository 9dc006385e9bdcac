"""A plan as JSON, and as a table for people."""

import math
from collections.abc import Sequence
from typing import Any

from daas.cli.output import console, print_table
from daas.model.units import KMH, KN, KWH
from daas.planning.haul import Window
from daas.planning.methods.request import Result
from daas.planning.plan import Plan


def _drive_results(plan: Plan) -> dict[str, float]:
    drive = plan.haul.train.drive
    figures = {
        "fuel_litres": drive.litres(plan.energy.drawn),
        "engines": drive.readout(0, 0).engines,
    }
    return {name: value for name, value in figures.items() if value is not None}


def _passing(plan: Plan, window: Window) -> dict[str, float | None]:
    """An open side is None."""
    time = plan.time_at(window.position)
    figures = {
        "position_m": plan.haul.line.chainage(window.position),
        "earliest_s": window.earliest,
        "latest_s": window.latest,
        "passing_s": time,
        "in_hand_s": window.latest - time,
        "error_s": window.error(time),
    }
    return {key: value if math.isfinite(value) else None for key, value in figures.items()}


def plan_json(result: Result, windows: Sequence[Window] = ()) -> dict[str, Any]:
    plan, energy, profile = result.plan, result.plan.energy, result.plan.profile
    line = plan.haul.line
    return {
        "time_s": plan.time,
        "energy_kwh": {"net": energy.net / KWH} | {k: v / KWH for k, v in energy._asdict().items()},
        **_drive_results(plan),
        "phases": [
            {
                "mode": phase.mode,
                "start_m": line.chainage(phase.start),
                "end_m": line.chainage(phase.end),
                "duration_s": phase.duration,
                "notch": phase.notch or None,
            }
            for phase in plan.phases
        ],
        "windows": [_passing(plan, window) for window in windows],
        "profile": {
            "position_m": [line.chainage(position) for position in profile["position"].tolist()],
            "speed_kmh": (profile["speed"] / KMH).tolist(),
            "time_s": profile["time"].tolist(),
            "force_kn": (profile["force"] / KN).tolist(),
            "stored_kwh": (profile["stored"] / KWH).tolist(),
        },
        "details": result.details,
    }


def headline(plan: Plan) -> str:
    names = {stop.position: stop.name for stop in plan.haul.line.stops}
    route = f"{names[plan.haul.start]} to {names[plan.haul.end]}"
    return f"{route}: {plan.time:.1f} s, {plan.energy.net / KWH:.2f} kWh net"


def _cell(value: object) -> str:
    return (
        f"{value:.4g}"
        if isinstance(value, float) and abs(value) < 1e3
        else (f"{value:.0f}" if isinstance(value, float) else str(value))
    )


def _print_details(details: dict[str, Any]) -> None:
    """Single figures and lists of rows. Long series are for the JSON alone."""
    for key, value in details.items():
        name = key.replace("_", " ")
        if isinstance(value, list) and value and isinstance(value[0], dict):
            columns = [column.replace("_", " ") for column in value[0]]
            print_table(name, columns, ([_cell(v) for v in row.values()] for row in value))
        elif not isinstance(value, list | dict) and value is not None:
            console().print(f"{name}: {_cell(value)}")


def _print_windows(plan: Plan, windows: Sequence[Window]) -> None:
    def row(window: Window) -> list[str]:
        position, *times, error = _passing(plan, window).values()
        return [
            f"{position:.0f}",
            *("" if time is None else f"{time:z.1f}" for time in times),
            f"{error:+.1f}" if error and abs(error) >= 0.05 else "",
        ]

    columns = ("pass at, m", "earliest, s", "latest, s", "passing, s", "in hand, s", "outside, s")
    print_table("", columns, map(row, windows))


def print_plan(result: Result, asked_time: float | None, windows: Sequence[Window] = ()) -> None:
    plan, energy, out = result.plan, result.plan.energy, console()
    chainage, notched = plan.haul.line.chainage, plan.profile["notch"].max() > 1
    out.print(headline(plan))
    print_table(
        "",
        ("phase", "from, m", "to, m", "time, s", "from, km/h", "to, km/h"),
        (
            (
                f"{phase.mode}, notch {phase.notch}" if notched and phase.notch else phase.mode,
                *(f"{chainage(position):.0f}" for position in (phase.start, phase.end)),
                f"{phase.duration:.1f}",
                *(f"{speed / KMH:.1f}" for speed in (phase.start_speed, phase.end_speed)),
            )
            for phase in plan.phases
        ),
    )
    if windows:
        _print_windows(plan, windows)
    parts = (f"{k.replace('_', ' ')} {v / KWH:.2f}" for k, v in energy._asdict().items() if v)
    out.print(f"energy, kWh: {', '.join(parts) or 'none'}")
    _print_details(_drive_results(plan) | result.details)
    if asked_time is not None and asked_time - plan.time > 0.5:
        out.print(f"This plan arrives {asked_time - plan.time:.1f} s early.")
