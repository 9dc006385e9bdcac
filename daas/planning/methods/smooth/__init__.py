"""The maximum principle on the feedback-linearised train, after Dmitrienko and Zakovorotniy.

`chain` finds the jerk-limited run, and `cars` drives it on a train of separate cars.
"""

import contextlib
import math
from typing import Any

import numpy as np

from daas.errors import CannotMeetError
from daas.model.units import KMH, KN, Array
from daas.planning.haul import Haul
from daas.planning.methods.request import Options, Request, Result
from daas.planning.methods.smooth.cars import Ride, ride
from daas.planning.methods.smooth.chain import Bounds, Chain
from daas.planning.methods.smooth.reference import Reference
from daas.planning.plan import Plan
from daas.planning.solver import checked_fastest


def plan(request: Request) -> Result:
    request.refuse_windows("smooth")
    best, run = best_run(request)
    driven = ride(best.haul, run, request.options.drive_lag)
    return Result(best, law_details(run, request.options) | _ride_details(run, driven))


def best_run(request: Request) -> tuple[Plan, Reference]:
    """The lowest top speed that keeps the time or, with no time, the fastest smooth run."""
    state = request.state
    strongest, *weaker = request.haul.setups()
    checked_fastest(strongest, state)
    runs = {strongest: _run(strongest, request)}
    if request.time is not None:
        for setup in weaker:
            with contextlib.suppress(CannotMeetError):
                runs[setup] = _run(setup, request)
    plans = (run.plan(setup, state.stored) for setup, run in runs.items())
    best = min(plans, key=lambda plan: plan.cost)
    return best, runs[best.haul]


def _jerk(options: Options) -> float:
    """|ν| = min(√(1/k_v), ν_max)."""
    weighted = math.sqrt(1 / options.jerk_weight) if options.jerk_weight else math.inf
    return min(weighted, options.max_jerk)


def _run(haul: Haul, request: Request) -> Reference:
    bounds = Bounds(_jerk(request.options), request.options.max_acceleration)
    chain = Chain(haul, request.state, bounds)
    return chain.fastest() if request.time is None else chain.on_time(request.time)


def law_details(run: Reference, options: Options) -> dict[str, Any]:
    return {
        "law": "weighted" if _jerk(options) < options.max_jerk else "time-optimal",
        "top_speed_kmh": float(run.speeds.max()) / KMH,
        "peak_jerk_ms3": float(np.abs(run.jerks).max()),
        "peak_acceleration_ms2": float(np.abs(run.accelerations).max()),
    }


def coupler_rows(tension: Array, compression: Array) -> list[dict[str, float]]:
    couplers = enumerate(zip(tension.tolist(), compression.tolist(), strict=True), 1)
    return [
        {"behind_car": car, "tension_kn": pull / KN, "compression_kn": push / KN}
        for car, (pull, push) in couplers
    ]


def _ride_details(run: Reference, driven: Ride) -> dict[str, Any]:
    return {
        "peak_car_acceleration_ms2": driven.peak_acceleration,
        "linearisation_error_ms2": driven.linearisation_error,
        "stop_error_m": driven.stop_error,
        "couplers": coupler_rows(driven.tension, driven.compression),
        "acceleration_ms2": run.accelerations.tolist(),
    }
