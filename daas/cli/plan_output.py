"""A plan in print, for people."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from daas.api.plans import Plan, Window
from daas.cli.output import console, print_table

_PHASE_COLUMNS = ("phase", "from, m", "to, m", "time, s", "from, km/h", "to, km/h")
_WINDOW_COLUMNS = (
    "pass at, m",
    "earliest, s",
    "latest, s",
    "passing, s",
    "in hand, s",
    "outside, s",
)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1e3 else f"{value:.0f}"
    return str(value)


def _print_details(details: dict[str, Any]) -> None:
    """Single figures and lists of rows. Long series are for the JSON alone."""
    for key, value in details.items():
        name = key.replace("_", " ")
        if isinstance(value, list) and value and isinstance(value[0], dict):
            columns = [column.replace("_", " ") for column in value[0]]
            print_table(name, columns, ([_cell(v) for v in row.values()] for row in value))
        elif not isinstance(value, list | dict) and value is not None:
            console().print(f"{name}: {_cell(value)}")


def _window_row(window: Window) -> list[str]:
    times = (window.earliest_s, window.latest_s, window.passing_s, window.in_hand_s)
    return [
        f"{window.position_m:.0f}",
        *("" if time is None else f"{time:z.1f}" for time in times),
        f"{window.error_s:+.1f}" if abs(window.error_s) >= 0.05 else "",
    ]


def _phase_rows(plan: Plan) -> Iterator[tuple[str, ...]]:
    notched = any((phase.notch or 0) > 1 for phase in plan.phases)
    speed_at = dict(zip(plan.profile.position_m.tolist(), plan.profile.speed_kmh, strict=True))
    for phase in plan.phases:
        ends = (phase.start_m, phase.end_m)
        yield (
            f"{phase.mode}, notch {phase.notch}" if notched and phase.notch else phase.mode,
            *(f"{position:.0f}" for position in ends),
            f"{phase.duration_s:.1f}",
            *(f"{speed_at[position]:.1f}" for position in ends),
        )


def print_plan(plan: Plan, asked_time: float | None) -> None:
    out = console()
    out.print(str(plan))
    print_table("", _PHASE_COLUMNS, _phase_rows(plan))
    if plan.windows:
        print_table("", _WINDOW_COLUMNS, map(_window_row, plan.windows))
    flows = {name: kwh for name, kwh in asdict(plan.energy_kwh).items() if kwh and name != "net"}
    parts = (f"{name.replace('_', ' ')} {kwh:.2f}" for name, kwh in flows.items())
    out.print(f"energy, kWh: {', '.join(parts) or 'none'}")
    _print_details({"fuel_litres": plan.fuel_litres, "engines": plan.engines} | plan.details)
    if asked_time is not None and asked_time - plan.time_s > 0.5:
        out.print(f"This plan arrives {asked_time - plan.time_s:.1f} s early.")
    if plan.details.get("delivered") is False:
        out.print("On the full model, the drive and the brakes cannot keep to this plan.")
    if plan.details.get("stable_to_top_speed") is False:
        out.print("On the full model, this train is not stable up to its top speed.")
