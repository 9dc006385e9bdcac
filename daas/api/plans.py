"""A plan as callers get it. Its fields are the keys of `daas plan --json`."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from daas.api.arguments import FileName, path_of
from daas.api.failures import explained
from daas.model.units import KMH, KN, KWH, Array
from daas.planning import haul as hauls
from daas.planning import plan as plans

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Energy:
    """In kWh. `net` is what is drawn less what is regenerated."""

    net: float
    drawn: float
    regenerated: float
    from_storage: float
    to_storage: float
    dumped: float


@dataclass(frozen=True)
class Phase:
    """`mode` is traction, hold, coast or brake. Only traction has a `notch`, counted from 1."""

    mode: str
    start_m: float
    end_m: float
    duration_s: float
    notch: int | None


@dataclass(frozen=True)
class Window:
    """A time window, and how the plan keeps it. An open side is None."""

    position_m: float
    earliest_s: float | None
    latest_s: float | None
    passing_s: float
    in_hand_s: float | None
    error_s: float


@dataclass(frozen=True, eq=False)
class Profile:
    """Arrays of one length. A force holds from its point to the next; a negative one brakes."""

    position_m: Array
    speed_kmh: Array
    time_s: Array
    force_kn: Array
    stored_kwh: Array


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """How to drive one haul. Positions are chainage, and times count from the start state."""

    method: str
    haul: int
    time_s: float
    energy_kwh: Energy
    fuel_litres: float | None  # this and the next are for a diesel
    engines: int | None
    phases: tuple[Phase, ...]
    windows: tuple[Window, ...]
    profile: Profile
    details: dict[str, Any]  # the method's own figures
    _solution: plans.Plan = field(kw_only=True)
    _asked: tuple[hauls.Window, ...] = field(kw_only=True)

    def __str__(self) -> str:
        return headline(self._solution)

    def __repr__(self) -> str:
        return f"<Plan {self}>"

    def as_dict(self) -> dict[str, Any]:
        """What `daas plan --json` prints."""
        diesel = {"fuel_litres": self.fuel_litres, "engines": self.engines}
        return {
            "method": self.method,
            "haul": self.haul,
            "time_s": self.time_s,
            "energy_kwh": asdict(self.energy_kwh),
            **{name: value for name, value in diesel.items() if value is not None},
            "phases": [asdict(phase) for phase in self.phases],
            "windows": [asdict(window) for window in self.windows],
            "profile": {name: array.tolist() for name, array in vars(self.profile).items()},
            "details": self.details,
        }

    def plot(self, path: FileName | None = None) -> "Figure":
        """Draw the plan as a matplotlib figure, and write it to a PNG, SVG or PDF if one is named.

        This needs the extra `office`. The caller's matplotlib settings stay as they are.
        """
        file = None if path is None else path_of("path", path)
        with explained():
            import matplotlib

            from daas.analysis.plan_plot import plan_figure
            from daas.analysis.plotting import save
            from daas.analysis.ride_plot import ride_figure

            with matplotlib.rc_context():
                if "states" in self.details:  # it was driven on the full model
                    figure = ride_figure(self._solution, str(self), self.details)
                else:
                    figure = plan_figure(self._solution, str(self), self._asked)
                if file is not None:
                    save(figure, file)
        return figure


def headline(plan: plans.Plan) -> str:
    names = {stop.position: stop.name for stop in plan.haul.line.stops}
    route = f"{names[plan.haul.start]} to {names[plan.haul.end]}"
    return f"{route}: {plan.time:.1f} s, {plan.energy.net / KWH:.2f} kWh net"


def public_plan(
    plan: plans.Plan,
    method: str,
    haul: int,
    details: dict[str, Any],
    windows: Sequence[hauls.Window] = (),
) -> Plan:
    """From SI and positions that rise, to the units and the chainage of the JSON."""
    energy, profile, drive = plan.energy, plan.profile, plan.haul.train.drive
    chainage = plan.haul.line.chainage
    return Plan(
        method,
        haul,
        plan.time,
        Energy(net=energy.net / KWH, **{k: v / KWH for k, v in energy._asdict().items()}),
        drive.litres(energy.drawn),
        drive.readout(0, 0).engines,
        tuple(
            Phase(p.mode.value, chainage(p.start), chainage(p.end), p.duration, p.notch or None)
            for p in plan.phases
        ),
        tuple(_kept(plan, window) for window in windows),
        Profile(
            np.array([chainage(position) for position in profile["position"].tolist()]),
            profile["speed"] / KMH,
            profile["time"].copy(),
            profile["force"] / KN,
            profile["stored"] / KWH,
        ),
        details,
        _solution=plan,
        _asked=tuple(windows),
    )


def _kept(plan: plans.Plan, window: hauls.Window) -> Window:
    def closed(time: float) -> float | None:
        return time if math.isfinite(time) else None

    time = plan.time_at(window.position)
    return Window(
        plan.haul.line.chainage(window.position),
        closed(window.earliest),
        closed(window.latest),
        time,
        closed(window.latest - time),
        window.error(time),
    )
