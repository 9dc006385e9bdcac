"""A picture of a plan on the full model: torque, flux, current, voltage, losses, couplers, sway."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daas.analysis.plotting import INK, MODE_COLOURS, MUTED, panels
from daas.model.units import KMH
from daas.planning.plan import Mode, Plan

_MOTOR_PANELS = {
    "torque_nm": "torque,\nN·m",
    "flux_wb": "rotor flux,\nWb",
    "current_a": "current,\nA r.m.s.",
    "voltage_v": "voltage,\nV r.m.s.",
    "power_kw": "DC link,\nkW",
    "loss_kw": "losses,\nkW",
}
_LIMITED = {"current": "current_a", "voltage": "voltage_v", "power": "power_kw"}
_MOST_NAMED = 6  # couplers in a legend


def _legend(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


def _draw_speed(axes: Axes, plan: Plan, series: dict[str, Any]) -> None:
    times, speeds = plan.profile["time"], plan.profile["speed"] / KMH
    named = set()
    for phase in plan.phases:
        during = np.linspace(phase.start_time, phase.start_time + phase.duration, 200)
        label = None if phase.mode in named else f"plan: {phase.mode}"
        colour = MODE_COLOURS[phase.mode]
        axes.plot(during, np.interp(during, times, speeds), color=colour, linewidth=4, label=label)
        named.add(phase.mode)
    axes.plot(series["time_s"], series["speed_kmh"], color=INK, linewidth=1, label="full model")
    axes.set(ylabel="speed,\nkm/h", xlim=(series["time_s"][0], series["time_s"][-1]))
    _legend(axes)


def _draw_motor(by_name: dict[str, Axes], details: dict[str, Any]) -> None:
    """Those of the leading power car. The others that are fed have the same set-points."""
    series, ratings = details["series"], details["ratings"]
    for name, axes in by_name.items():
        axes.plot(series["time_s"], series["motors"][0][name], color=INK, linewidth=1.2)
        axes.set_ylabel(_MOTOR_PANELS[name])
    for name in ("current_a", "voltage_v"):
        by_name[name].axhline(ratings[name], color=MUTED, linestyle="--", label="most")
    steady = ratings["steady_voltage_v"]
    by_name["voltage_v"].axhline(steady, color=MUTED, linestyle=":", label="most held")
    if 0 < (braking := ratings["brake_current_a"]) != ratings["current_a"]:
        by_name["current_a"].axhline(braking, color=MUTED, linestyle=":", label="most in braking")
    for limit, name in _LIMITED.items():
        stretches = [row for row in details["limits_reached"] if row["limit"] == limit]
        for index, row in enumerate(stretches):
            label = None if index else "at the limit"
            span = row["start_s"], row["start_s"] + row["duration_s"]
            by_name[name].axvspan(*span, color=MODE_COLOURS[Mode.BRAKE], alpha=0.15, label=label)
        if stretches or name in ratings:
            _legend(by_name[name])


def ride_figure(plan: Plan, title: str, details: dict[str, Any]) -> Figure:
    """Against time, which shows the magnetising before the start."""
    series = details["series"]
    figure, (speed, *motor, couplers, sway) = panels(1.8, *[1.15] * (len(_MOTOR_PANELS) + 2))
    _draw_speed(speed, plan, series)
    speed.set_title(f"{title}\nSimulated on {details['states']} states; values are of one motor")
    _draw_motor(dict(zip(_MOTOR_PANELS, motor, strict=True)), details)
    for car, force in enumerate(series["coupler_kn"], 1):
        couplers.plot(series["time_s"], force, linewidth=1.2, label=f"behind car {car}")
    couplers.set_ylabel("coupler\ntension, kN")
    if 0 < len(series["coupler_kn"]) <= _MOST_NAMED:
        _legend(couplers)
    sway.plot(series["time_s"], series["sway_mm"], color=INK, linewidth=1.2, label="sway, mm")
    sway.plot(series["time_s"], series["yaw_mrad"], color=MUTED, linewidth=1.2, label="yaw, mrad")
    sway.set(ylabel="middle car", xlabel="time, s")
    _legend(sway)
    figure.align_ylabels()
    return figure
