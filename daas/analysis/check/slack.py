"""Whether the train can run each haul, and how much of the timetable's time it has to spare."""

import math
from dataclasses import dataclass, replace

from daas.advice.guidance.active_leg import haul_of
from daas.advice.journey.leg import Leg, legs_of
from daas.advice.memory import Orders
from daas.advice.options import Options
from daas.formats.limits import MIB
from daas.formats.reading import Problems, ReadContext, quoted
from daas.formats.timetables.itineraries import run_times
from daas.model.line import Line
from daas.model.timetable import Call, Timetable, Trip
from daas.model.train import Train
from daas.planning.haul import Margins
from daas.planning.solver import checked_fastest
from daas.planning.table import table_axes

_IDLE = 2.5  # times the fastest time: more is likelier a slip than a timetable


@dataclass(frozen=True)
class HaulSlack:
    """Of all the trips over a haul, the one with the least time."""

    haul: int
    origin: str
    destination: str
    length_m: float
    fastest_s: float
    fastest_with_margins_s: float
    table_mib: float
    trip: str | None
    scheduled_s: float | None
    slack_s: float | None


def check_hauls(
    line: Line,
    train: Train,
    timetable: Timetable | None,
    options: Options,
    reading: ReadContext,
    problems: Problems,
) -> list[HaulSlack]:
    """Without a timetable, every haul is run in the line's own direction."""
    untimed = Trip("", tuple(Call(stop, run_time=math.inf) for stop in range(len(line.stops))))
    runs: dict[tuple[float, float], list[tuple[float, str, Leg, str]]] = {}
    for trip in timetable.trips if timetable else (untimed,):
        for call, leg, time in zip(trip.calls, legs_of(line, trip), run_times(trip), strict=False):
            origin = line.stops[call.stop].name
            runs.setdefault((leg.start, leg.end), []).append((time, trip.id, leg, origin))
    rows = []
    for same in runs.values():
        time, trip_id, leg, origin = min(same, key=lambda run: run[0])
        with problems.gather():
            haul = haul_of(line, train, options, Orders(), leg)
            fastest = checked_fastest(replace(haul, margins=Margins()), haul.departure)
            row = HaulSlack(
                leg.number,
                origin,
                leg.name,
                leg.end - leg.start,
                fastest.time,
                checked_fastest(haul, haul.departure).time,
                4 * math.prod(table_axes(haul)[0]) / MIB,
                *((trip_id, time, time - fastest.time) if timetable else (None, None, None)),
            )
            rows.append(row)
            if timetable:
                name = f"haul {row.haul}, {origin} to {leg.name}"
                name += f" (trip {quoted(trip_id)})" if len(timetable.trips) > 1 else ""
                if doubt := _doubt(row, time):
                    reading.warnings.append(f"{name}: {doubt}")
    return rows


def _doubt(row: HaulSlack, time: float) -> str | None:
    if time < row.fastest_s:
        return f"{time:g} s cannot be met; the fastest time is {row.fastest_s:.1f} s"
    if time < row.fastest_with_margins_s:
        needed = row.fastest_with_margins_s
        return f"{time:g} s is too short for the margins of [advice], which need {needed:.1f} s"
    if time > _IDLE * row.fastest_s:
        return f"{time:g} s is {time / row.fastest_s:.1f} times the fastest time; is that right?"
    return None
