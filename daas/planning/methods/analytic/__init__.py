"""The Laguerre speed curve and the optimal-current law, for series DC motors.

`curve` is the speed curve, `fit` chooses what its five conditions leave open, and `law` is the
current. The plan is scored by the current that its speed curve really needs, never by the law's.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from daas.errors import CannotMeetError
from daas.model.drives.series_dc import SeriesDrive
from daas.model.physics import physics_of
from daas.model.units import KMH, TONNE
from daas.planning.haul import Haul
from daas.planning.methods.analytic.curve import SpeedCurve
from daas.planning.methods.analytic.fit import TICK, fitted, forces
from daas.planning.methods.analytic.law import Stretch, stretches
from daas.planning.methods.request import Request, Result
from daas.planning.methods.smooth.chain import Bounds, Chain
from daas.planning.methods.smooth.reference import Reference
from daas.planning.solver import checked_fastest, require_time

_GUIDE = Bounds(jerk=2.0, acceleration=np.inf)  # of the run from which the search starts
_LEEWAY = 1.2  # a curve takes at most this much longer than a run that cannot go slower
_SHORTEST_SECTION = 2.0  # m
_MOST_SECTIONS = 30  # the search takes time as their cube
_SHARES = np.linspace(0.0, 1.0, 101)  # of a section's time, at which currents are compared
_HOUR = 3600


def plan(request: Request) -> Result:
    request.refuse_windows("analytic")
    haul, state, drive = request.haul, request.state, request.haul.train.drive
    if not isinstance(drive, SeriesDrive):
        raise CannotMeetError(
            f"the analytic method is for series DC motors, and {haul.train.name} has none"
        )
    if haul.train.supply(haul.line).lowest(state.position, haul.end) == 0:
        raise CannotMeetError(
            "the analytic method cannot take a neutral section, since its speed curve never "
            "quite coasts; --method dp can"
        )
    time = request.required_time()
    require_time(checked_fastest(haul, state), time)
    curve = _curve(haul, drive, Chain(haul, state, _GUIDE).on_time(time), time)
    run = Reference(*curve.nodes(TICK))
    return Result(run.plan(haul, state.stored), _details(haul, drive, curve))


def _curve(haul: Haul, drive: SeriesDrive, guide: Reference, time: float) -> SpeedCurve:
    """Cut at each change of gradient, limit or zone and, only if that will not do, of phase too."""
    time = min(time, _LEEWAY * guide.time)
    start = float(guide.positions[0])
    edges = haul.train.zone_edges(haul.line)
    cuts = _with_cuts([start, haul.end], (*haul.limits.starts, *edges, *haul.line.gradients.starts))
    if len(cuts) - 1 > _MOST_SECTIONS:
        raise CannotMeetError(
            f"the analytic method takes up to {_MOST_SECTIONS} sections of one gradient and limit, "
            f"and this haul has {len(cuts) - 1}"
        )
    finer = _with_cuts(cuts, (phase.start for phase in guide.plan(haul, 0.0).phases))
    for tried in (cuts, finer):
        if curve := fitted(haul, drive, guide, np.array(tried), time):
            return curve
    raise CannotMeetError(
        f"no Laguerre curve was found that keeps the limits and forces in {time:.1f} s; "
        "allow more time, or use --method dp"
    )


def _with_cuts(cuts: list[float], wanted: Iterable[float]) -> list[float]:
    for at in wanted:
        if cuts[0] < at < cuts[-1] and min(abs(at - cut) for cut in cuts) > _SHORTEST_SECTION:
            cuts = sorted([*cuts, at])
    return cuts


def _details(haul: Haul, drive: SeriesDrive, curve: SpeedCurve) -> dict[str, Any]:
    train = haul.train
    loads = {"empty": 0.0, "planned": train.load, "loaded": train.max_load}
    currents = {
        name: _currents(haul, drive, curve, train.empty_mass + load) for name, load in loads.items()
    }
    return {
        "start_ms2": float(curve.accelerations[0]),
        "sections": [
            {
                "end_m": haul.line.chainage(float(curve.cuts[n + 1])),
                "duration_s": float(curve.durations[n]),
                "end_kmh": float(curve.speeds[n + 1]) / KMH,
                "end_ms2": float(curve.accelerations[n + 1]),
            }
            for n in range(len(curve.durations))
        ],
        "laguerre_kmh": (curve.coefficients / KMH).tolist(),
        "currents": [{"load": name} | summary for name, (summary, _) in currents.items()],
        "laws": {name: [_law(drive, s) for s in found] for name, (_, found) in currents.items()},
    }


def _currents(
    haul: Haul, drive: SeriesDrive, curve: SpeedCurve, mass: float
) -> tuple[dict[str, Any], list[Stretch]]:
    """What the curve needs of the motors at a mass, and the law wherever they pull."""
    train, samples = physics_of(haul.train, mass), curve.sampled(_SHARES)
    found: list[Stretch] = []
    charge, peak, is_drivable = 0.0, 0.0, True
    for times, positions, speeds, gains in zip(*samples, strict=True):
        tracks = haul.train.track(haul.line, positions)
        force, traction, brake = forces(train, speeds, gains, np.append(tracks, tracks[-1:]))
        current = drive.current(np.maximum(force, 0.0))
        charge, peak = charge + float(np.trapezoid(current, times)), max(peak, current.max())
        is_drivable &= bool(np.all((-brake <= force) & (force <= traction)))
        air = train.drag_quadratic * float(tracks["tunnel"].mean())
        found += stretches(drive, train._replace(drag_quadratic=air), times, speeds, current)
    squares = sum(np.trapezoid((s.law - s.needed) ** 2, s.times) for s in found)
    motoring = sum(np.ptp(s.times) for s in found)
    summary = {
        "mass_t": mass / TONNE,
        "drivable": is_drivable,
        "peak_a": float(peak),
        "charge_ah": charge / _HOUR,
        "law_rms_error_a": float(squares / (motoring or 1.0)) ** 0.5 * drive.rated_current,
    }
    return summary, found


def _law(drive: SeriesDrive, stretch: Stretch) -> dict[str, Any]:
    return {
        "branch": stretch.branch.value,
        "c0": stretch.c0,
        "time_s": stretch.times.tolist(),
        "multiplier": stretch.multiplier.tolist(),
        "law_a": (stretch.law * drive.rated_current).tolist(),
        "needed_a": (stretch.needed * drive.rated_current).tolist(),
    }
