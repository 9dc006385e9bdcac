"""A timetable's passing times: whether they can be kept, and what keeping them costs."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from daas.advice.guidance.active_leg import haul_of
from daas.advice.journey.leg import Leg, legs_of
from daas.advice.memory import Orders
from daas.advice.options import Options
from daas.errors import BadInputError, CannotMeetError
from daas.formats.reading import quoted
from daas.formats.timetables.itineraries import run_times
from daas.model.line import Line
from daas.model.timetable import Timetable
from daas.model.train import Train
from daas.model.units import KM, KWH
from daas.planning.haul import Haul, Margins, Window
from daas.planning.plan import Plan
from daas.planning.solver import best_plan, checked_fastest
from daas.planning.table import MemoryTables, Tables

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]

WIDENINGS = (15.0, 30.0)  # s each way

_MISSED = 0.5  # s outside a window
_MOST_RUNS, _MOST_LENGTH = 24, 1_000 * KM  # that are planned; the commonest run always is
_QUICK_RUNS = 4  # so few need no report of progress


class Run(NamedTuple):
    """A haul with its times from moving off. Trips that differ only in their start share it."""

    direction: int
    start: float
    end: float
    time: float
    windows: tuple[Window, ...]
    times: tuple[float, ...]  # of the passing points, around which wider windows lie


class Working(NamedTuple):
    """A run, and the trips that make it."""

    run: Run
    leg: Leg
    origin: str
    trips: list[str]


@dataclass(frozen=True)
class Saving:
    window_s: float  # each way; a window that is wider already stays as it is
    saved_kwh: float


@dataclass(frozen=True)
class PassingCost:
    """Net energies at the same running time, with the margins of the settings."""

    haul: int
    origin: str
    destination: str
    trip: str  # the first with these times
    trips: int
    passing_points: int
    scheduled_s: float
    net_kwh: float
    without_kwh: float
    cost_kwh: float
    savings: list[Saving]
    missed_s: float  # the most by which the plan is outside a window


def no_progress(what: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


def check_passing_times(
    line: Line,
    train: Train,
    timetable: Timetable,
    options: Options,
    warnings: list[str],
    progress: Progress = no_progress,
) -> list[PassingCost]:
    """A haul that the train cannot run at all is left to `check_hauls`."""
    workings = _workings(line, timetable, options.passing_window)
    by_haul: dict[tuple[int, float, float], list[Working]] = {}
    for working in workings:
        by_haul.setdefault(working.run[:3], []).append(working)
    hauls, warned = {}, set()
    for key, same in by_haul.items():
        haul = replace(haul_of(line, train, options, Orders(), same[0].leg), masses=())
        try:
            fastest = checked_fastest(replace(haul, margins=Margins()), haul.departure)
            hauls[key] = haul, checked_fastest(haul, haul.departure).time
        except BadInputError:
            continue
        if miss := _worst_miss(same, fastest):
            warnings.append(f"{_name(miss[0], timetable)}: {miss[1]}")
            warned.add(key)

    able = [w for w in workings if w.run[:3] in hauls and hauls[w.run[:3]][1] <= w.run.time]
    chosen, tables, costs = _commonest(able), MemoryTables(), []
    report = progress if len(chosen) > _QUICK_RUNS else no_progress
    with report("Planning the passing times", len(chosen)) as advance:
        for working in chosen:
            key, name = working.run[:3], _name(working, timetable)
            try:
                costs.append(cost := _cost(working, hauls[key][0], tables))
            except (BadInputError, CannotMeetError) as error:
                warnings.append(f"{name}: the cost of its passing times is not known: {error}")
            else:
                if cost.missed_s > _MISSED and key not in warned:
                    warned.add(key)
                    warnings.append(
                        f"{name}: with the margins of [advice], the best plan is "
                        f"{cost.missed_s:.0f} s outside the window of a passing point"
                    )
            advance()
    if len(chosen) < len(able):
        warnings.append(
            f"the cost of passing times is given for the {len(chosen)} commonest of {len(able)} "
            "different runs; for the others, pick a trip with --read trip=ID"
        )
    return costs


def _workings(line: Line, timetable: Timetable, widening: float) -> list[Working]:
    found: dict[Run, Working] = {}
    for trip in timetable.trips:
        if not trip.passing_points:
            continue
        for call, leg, time in zip(trip.calls, legs_of(line, trip), run_times(trip), strict=False):
            departure = call.arrival if call.departure is None else call.departure
            points = [
                p for p in leg.passing_points if p.clock_time is None or departure is not None
            ]
            if not points:
                continue
            timed = replace(leg, passing_points=tuple(points))
            exact = replace(leg, passing_points=tuple(replace(p, leeway=None) for p in points))
            windows = tuple(
                Window(at, round(earliest, 3), round(latest, 3))
                for at, earliest, latest in timed.windows(0.0, widening, departure or 0.0)
            )
            times = tuple(round(w.latest, 3) for w in exact.windows(0.0, 0.0, departure or 0.0))
            run = Run(leg.direction, leg.start, leg.end, round(time, 3), windows, times)
            origin = line.stops[call.stop].name
            found.setdefault(run, Working(run, leg, origin, [])).trips.append(trip.id)
    return list(found.values())


def _name(working: Working, timetable: Timetable) -> str:
    name = f"haul {working.leg.number}, {working.origin} to {working.leg.name}"
    return name + (f" (trip {quoted(working.trips[0])})" if len(timetable.trips) > 1 else "")


def _worst_miss(workings: list[Working], fastest: Plan) -> tuple[Working, str] | None:
    """Of the runs over one haul, the one that is latest at some point however it is driven."""
    time_at, chainage = cache(fastest.time_at), fastest.haul.line.chainage
    misses = [(list(_lateness(w.run, time_at)), w) for w in workings]
    late, working = max(misses, key=lambda miss: max(miss[0], default=(0.0,))[0])
    if not late:
        return None
    (by, position, waited), run = max(late), working.run
    since = f" from the earliest time at {chainage(waited):.0f} m" if waited > run.start else ""
    if position == run.end:
        return working, f"the arrival cannot be met; flat out{since}, the train is {by:.0f} s late"
    count = sum(position < run.end for _, position, _ in late)
    return working, (
        f"{count} of {len(run.windows)} passing times cannot be met; "
        f"flat out{since}, the train is {by:.0f} s late at {chainage(position):.0f} m"
    )


def _lateness(run: Run, time_at: Callable[[float], float]) -> Iterator[tuple[float, float, float]]:
    """Seconds late, where, and the last point before at which the train must not be early.

    Time that is lost to an earliest time is never made up, as nothing is faster than flat out.
    """
    lost, waited = 0.0, run.start
    for position, earliest, latest in run.windows:
        if (by := time_at(position) + lost - latest) > _MISSED:
            yield by, position, waited
        if earliest - time_at(position) > lost:
            lost, waited = earliest - time_at(position), position
    if time_at(run.end) <= run.time < time_at(run.end) + lost - _MISSED:
        yield time_at(run.end) + lost - run.time, run.end, waited


def _commonest(workings: list[Working]) -> list[Working]:
    """As many as are quick to plan, with those of one haul together so that it has one table."""
    chosen: list[Working] = []
    length = 0.0
    for working in sorted(workings, key=lambda working: -len(working.trips))[:_MOST_RUNS]:
        length += working.run.end - working.run.start
        if chosen and length > _MOST_LENGTH:
            break
        chosen.append(working)
    return sorted(chosen, key=lambda w: (-w.run.direction, w.run.start, w.run.end))


def _cost(working: Working, haul: Haul, tables: Tables) -> PassingCost:
    run = working.run

    @cache
    def plan(windows: tuple[Window, ...]) -> Plan:
        return best_plan(haul, tables, haul.departure, run.time, windows=windows, strict=False)

    def widened(by: float) -> tuple[Window, ...]:
        return tuple(
            Window(position, min(earliest, time - by), max(latest, time + by))
            for (position, earliest, latest), time in zip(run.windows, run.times, strict=True)
        )

    kept, free = plan(run.windows), plan(())
    return PassingCost(
        working.leg.number,
        working.origin,
        working.leg.name,
        working.trips[0],
        len(working.trips),
        len(run.windows),
        run.time,
        kept.cost / KWH,
        free.cost / KWH,
        (kept.cost - free.cost) / KWH,
        [Saving(by, (kept.cost - plan(widened(by)).cost) / KWH) for by in WIDENINGS],
        max(abs(window.error(kept.time_at(window.position))) for window in run.windows),
    )
