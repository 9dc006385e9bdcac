"""The pareto study: a haul's energy against its running time, and what a second is worth."""

import contextlib
import math
from dataclasses import dataclass

from daas.analysis.studies.runs import Advance, Row, energy_row, used
from daas.analysis.studies.tariff import Tariff, as_run
from daas.errors import CannotMeetError
from daas.model.units import KN, KWH
from daas.planning.haul import Haul
from daas.planning.methods.pareto.front import Front, front_of
from daas.planning.methods.pareto.heating import rms_force
from daas.planning.plan import Plan
from daas.planning.solver import checked_fastest, require_time

_MOST_ROWS = 22
_EARLY = 0.5  # s: a plan this early could not use its time


@dataclass(frozen=True)
class FrontStudy:
    fastest_time: float
    rows: list[Row]  # at round running times, and the chosen one
    points: list[Row]  # as the recursion found them
    chosen: Row
    plan: Plan  # of the chosen time


def _round_times(fastest: float, longest: float) -> list[float]:
    steps = (step * 10**power for power in range(6) for step in (1, 2, 5))
    step = next(step for step in steps if (longest - fastest) / step <= _MOST_ROWS)
    return [float(step * n) for n in range(math.ceil(fastest / step), int(longest / step) + 1)]


def _row(billed: Plan, haul: Haul, tariff: Tariff | None) -> Row:
    plan = as_run(billed, haul.train)
    row: Row = {"time_s": plan.time, **energy_row([plan]), "rms_force_kn": rms_force(plan) / KN}
    if (engines := plan.haul.train.drive.readout(0.0, 0.0).engines) is not None:
        row["engines"] = engines
    return row | {"cost": tariff.of(haul.train, used(billed))} if tariff else row


def _with_saving(front: Front, billed: Plan, haul: Haul, tariff: Tariff | None) -> Row:
    """What one more second saves is measured over enough seconds to stand clear of noise."""
    more = max(1.0, billed.time / 200)
    row, slower = _row(billed, haul, tariff), front.plan_for(billed.time + more)
    saved = used(as_run(billed, haul.train)) - used(as_run(slower, haul.train))
    row["second_saves_kwh"] = saved / more / KWH
    if tariff:
        row["second_saves_cost"] = tariff.of(haul.train, used(billed) - used(slower)) / more
    return row


def study_front(
    haul: Haul,
    time: float,
    longest: float,
    heating_limit: float = math.inf,
    tariff: Tariff | None = None,
    advance: Advance = lambda: None,
) -> FrontStudy:
    """With a tariff, the front is that of money against time. `advance` is called twice."""
    billed = tariff.as_billed(haul) if tariff else haul
    fastest = checked_fastest(haul, haul.departure)
    require_time(fastest, time)
    longest = max(longest, time)
    front = front_of(billed, haul.departure, longest, heating_limit)
    advance()
    plan = front.plan_for(time)
    rows = {time: _with_saving(front, plan, haul, tariff)}
    for other in set(_round_times(fastest.time, longest)) - {time}:
        with contextlib.suppress(CannotMeetError):  # too fast for the heating limit
            point = front.plan_for(other)
            if point.time > other - _EARLY and abs(point.time - plan.time) > _EARLY / 10:
                rows[other] = _with_saving(front, point, haul, tariff)
    advance()
    points = [_row(point, haul, tariff) for point in front.points if point.time <= longest]
    table = [rows[key] for key in sorted(rows)]
    return FrontStudy(fastest.time, table, points, rows[time], as_run(plan, haul.train))
