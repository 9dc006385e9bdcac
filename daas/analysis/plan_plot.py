"""A picture of one plan: speed by phase under the limits, force, the store and the height."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daas.analysis.plotting import INK, MODE_COLOURS, MUTED, STORE, panels
from daas.model.units import KMH, KN, KWH
from daas.planning.plan import Plan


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
    axes.legend(ncols=5, loc="upper right")


def plan_figure(plan: Plan, title: str) -> Figure:
    haul, profile = plan.haul, plan.profile
    chainage, store = haul.line.sense * profile["position"], haul.train.store
    figure, (speed, force, *rest) = panels(3.2, 1.3, *[1.1] * (2 if store else 1))
    draw_speed(speed, plan)
    speed.set_title(title)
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
