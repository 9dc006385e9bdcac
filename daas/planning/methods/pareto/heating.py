"""Motor heating. Current goes with force, and a haul is short beside a motor's thermal time
constant, so what counts is the root mean square of the motors' force over the running time."""

import math

import numpy as np

from daas.planning.plan import Plan

# What the flat-out run's heat is priced at, as shares of the energy that it takes.
_WEIGHTS = (0.05, 0.15, 0.4, 1.0, 3.0, 20.0)


def rms_force(plan: Plan) -> float:
    """N, over traction and electric braking. The friction brake does not heat the motors."""
    profile = plan.profile
    mean = (profile["speed"][:-1] + profile["speed"][1:]) / 2
    train = plan.haul.train
    is_live = (profile["supply"][:-1] > 0) | (train.store is not None)
    force = np.maximum(profile["force"][:-1], -train.drive.electric_brake(mean) * is_live)
    return math.sqrt(force**2 @ np.diff(profile["time"]) / plan.time)


def heat_prices(fastest: Plan, limit: float) -> tuple[float, ...]:
    """J per N²·s. Each gives one front, cooler than the last; the limit then chooses among them."""
    if math.isinf(limit):
        return (0.0,)
    energy = fastest.energy.drawn + fastest.energy.from_storage + fastest.energy.regenerated
    heat = max(rms_force(fastest) ** 2 * fastest.time, 1.0)
    return (0.0, *(weight * energy / heat for weight in _WEIGHTS))
