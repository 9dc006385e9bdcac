"""The table of set speeds that takes least energy, and the run that it gives."""

from typing import Any

from daas.errors import CannotMeetError
from daas.model.units import KMH, PERCENT, Array
from daas.planning.methods.request import Request, Result
from daas.planning.methods.setpoints.regulator import Regulator
from daas.planning.methods.setpoints.search import TOLERANCE, Search, section_starts
from daas.planning.plan import Plan
from daas.planning.solver import checked_fastest, require_time


def _table(plan: Plan, starts: Array, speeds: Array) -> list[dict[str, Any]]:
    chainage, ends = plan.haul.line.chainage, [*starts[1:].tolist(), plan.haul.end]
    return [
        {"start_m": chainage(start), "end_m": chainage(end), "set_speed_kmh": round(speed / KMH, 1)}
        for start, end, speed in zip(starts.tolist(), ends, speeds.tolist(), strict=True)
    ]


def plan(request: Request) -> Result:
    request.refuse_windows("setpoints")
    haul, state, time, options = (
        request.haul,
        request.state,
        request.required_time(),
        request.options,
    )
    require_time(checked_fastest(haul, state), time)
    regulator = Regulator(options.dead_band)
    starts = section_starts(haul, state.position, options.sections)
    found = []
    for setup in haul.setups():
        search = Search(setup, state, time, regulator, starts)
        speeds = search.best()
        if run := search.plan(speeds):
            found.append((run, speeds))
    if not found:
        raise CannotMeetError(
            "with its ramped force, the speed regulator cannot bring the train to the stop within "
            "the limits from here; --method dp can"
        )
    punctual = [pair for pair in found if abs(pair[0].time - time) <= TOLERANCE * time]
    if not punctual:
        nearest = min((run.time for run, _ in found), key=lambda taken: abs(taken - time))
        raise CannotMeetError(
            f"no set speeds arrive within {TOLERANCE / PERCENT:g} % of {time:g} s: the speed "
            f"regulator's {'fastest' if nearest > time else 'nearest'} time is {nearest:.1f} s"
        )
    best, speeds = min(punctual, key=lambda pair: pair[0].cost)
    details = {
        "dead_band_kmh": regulator.dead_band / KMH,
        "set_speeds": _table(best, starts, speeds),
    }
    return Result(best, details)
