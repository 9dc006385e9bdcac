"""The storage study: the store that takes all braking energy, and what smaller ones save."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from daas.analysis.studies.recipes import Recipe, plan_recipe
from daas.analysis.studies.runs import Advance, Row, energy_row, fastest_times, used
from daas.errors import CannotMeetError
from daas.model.physics import physics_of, source_power
from daas.model.store import Store
from daas.model.units import KW, KWH, PERCENT, G
from daas.planning.haul import Haul, State
from daas.planning.plan import Plan
from daas.planning.solver import best_plan
from daas.planning.table import MemoryTables

SIZES = (0.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0, 1.25)  # of the rational size
USUAL_EFFICIENCY = 0.96  # each way: that of the Kyiv store, for a train that has none
_NOTHING = 1e3  # J


@dataclass(frozen=True)
class StorageStudy:
    energy: float  # J that the rational store holds
    braking: float  # J: the same before the store's loss, as the DC link sees it
    power: float  # W at the DC link
    hauls: list[Row]
    sizes: list[Row]


def _peak_braking(plan: Plan) -> float:
    physics = physics_of(plan.haul.train)
    braking = plan.profile[plan.profile["force"] < 0]
    return max((-source_power(physics, p["force"], p["speed"]) for p in braking), default=0.0)


def _ample(hauls: Sequence[Haul]) -> float:
    """J that no braking can fill a store with: all of the train's speed and height."""
    train, physics = hauls[0].train, physics_of(hauls[0].train)
    heights = train.climb(hauls[0].line, np.linspace(hauls[0].start, hauls[-1].end, 2000))
    speed = max(float(max(haul.limits.values)) for haul in hauls)
    return physics.inertia * speed**2 / 2 + physics.mass * G * float(np.ptp(heights))


def study_storage(
    hauls: Sequence[Haul],
    time: float,
    efficiency: float,
    recipe: Recipe | None = None,
    advance: Advance = lambda: None,
) -> StorageStudy:
    """For the best runs in `time`, with one margin on all hauls, or else for a recipe's runs.

    `advance` is called for each of `SIZES`.
    """
    train, fastest = hauls[0].train, fastest_times(hauls)
    if time < sum(fastest):
        raise CannotMeetError(f"{time:g} s cannot be met: the fastest time is {sum(fastest):.1f} s")
    times = [seconds * time / sum(fastest) for seconds in fastest]

    def runs(capacity: float, rounds: int) -> list[Plan]:
        """Each round begins with the store as the last left it, and the first with it empty."""
        store = Store(capacity, 0.0, 1.0, math.inf, efficiency)  # its voltages play no part
        fitted = [
            replace(h, train=replace(train, store=store if capacity else None)) for h in hauls
        ]
        tables, stored = MemoryTables(), 0.0
        for _ in range(rounds):
            plans = []
            for haul, seconds in zip(fitted, times, strict=True):
                state = State(haul.start, 0.0, stored)
                if recipe:
                    plans.append(plan_recipe(haul, recipe, state))
                else:
                    plans.append(best_plan(haul, tables, state, seconds))
                stored = plans[-1].stored_at_stop
        return plans

    best = runs(_ample(hauls), 1)
    peaks = [float(plan.profile["stored"].max()) for plan in best]
    powers = [_peak_braking(plan) for plan in best]
    if max(peaks) < _NOTHING:
        raise CannotMeetError(f"{train.name} returns no braking energy here, so no store can help")
    first = [stop.position for stop in hauls[0].line.stops].index(hauls[0].start) + 1
    rows: list[Row] = [
        {"haul": number, "time_s": plan.time, "energy_kwh": peak / KWH, "power_kw": power / KW}
        for number, (plan, peak, power) in enumerate(zip(best, peaks, powers, strict=True), first)
    ]
    sizes: list[Row] = []
    without = runs(0.0, 1)
    drawn, net = sum(plan.energy.drawn for plan in without), sum(map(used, without))
    for capacity in (size * max(peaks) for size in SIZES):
        plans = runs(capacity, 2) if capacity else without
        # Whatever the store has gained or lost by the end would have been drawn later.
        drawn_now = sum(used(plan) + plan.energy.regenerated for plan in plans)
        sizes.append(
            {"capacity_kwh": capacity / KWH, **energy_row(plans)}
            | {"drawn_saving_percent": (drawn - drawn_now) / max(drawn, _NOTHING) / PERCENT}
            | {"saving_kwh": (net - sum(map(used, plans))) / KWH}
        )
        advance()
    return StorageStudy(max(peaks), max(peaks) / efficiency, max(powers), rows, sizes)
