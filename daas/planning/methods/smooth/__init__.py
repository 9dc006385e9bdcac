"""The maximum principle on the feedback-linearised train, after Dmitrienko and Zakovorotniy.

`chain` finds the jerk-limited run, and `cars` drives it on a train of separate cars.
"""

import contextlib
import math
from typing import Any

import numpy as np

from daas.errors import CannotMeetError
from daas.model.units import KMH, KN
from daas.planning.haul import Haul
from daas.planning.methods.request import Options, Request, Result
from daas.planning.methods.smooth.cars import Ride, ride
from daas.planning.methods.smooth.chain import Bounds, Chain
from daas.planning.methods.smooth.reference import Reference
from daas.planning.solver import checked_fastest


def plan(request: Request) -> Result:
    """The lowest top speed that keeps the time or, with no time, the fastest smooth run."""
    request.refuse_windows("smooth")
    state, options = request.state, request.options
    strongest, *weaker = request.haul.setups()
    checked_fastest(strongest, state)
    runs = {strongest: _run(strongest, request)}
    if request.time is not None:
        for setup in weaker:
            with contextlib.suppress(CannotMeetError):
                runs[setup] = _run(setup, request)
    plans = (run.plan(setup, state.stored) for setup, run in runs.items())
    best = min(plans, key=lambda plan: plan.cost)
    run = runs[best.haul]
    return Result(best, _details(run, ride(best.haul, run, options.drive_lag), options))


def _jerk(options: Options) -> float:
    """|ν| = min(√(1/k_v), ν_max)."""
    weighted = math.sqrt(1 / options.jerk_weight) if options.jerk_weight else math.inf
    return min(weighted, options.max_jerk)


def _run(haul: Haul, request: Request) -> Reference:
    bounds = Bounds(_jerk(request.options), request.options.max_acceleration)
    chain = Chain(haul, request.state, bounds)
    return chain.fastest() if request.time is None else chain.on_time(request.time)


def _details(run: Reference, driven: Ride, options: Options) -> dict[str, Any]:
    couplers = enumerate(zip(driven.tension.tolist(), driven.compression.tolist(), strict=True), 1)
    return {
        "law": "weighted" if _jerk(options) < options.max_jerk else "time-optimal",
        "top_speed_kmh": float(run.speeds.max()) / KMH,
        "peak_jerk_ms3": float(np.abs(run.jerks).max()),
        "peak_acceleration_ms2": float(np.abs(run.accelerations).max()),
        "peak_car_acceleration_ms2": driven.peak_acceleration,
        "linearisation_error_ms2": driven.linearisation_error,
        "stop_error_m": driven.stop_error,
        "couplers": [
            {"behind_car": car, "tension_kn": pull / KN, "compression_kn": push / KN}
            for car, (pull, push) in couplers
        ],
        "acceleration_ms2": run.accelerations.tolist(),
    }
