"""The timetable study: share a running time among hauls, for the least energy or money.

This is Laguta's recursion again, with hauls as the stages and each haul's front as its moves.
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daas.analysis.studies.runs import Advance, Row, energy_row, fastest_times, used
from daas.analysis.studies.tariff import Tariff, as_run
from daas.errors import CannotMeetError
from daas.model.timetable import Call, Timetable, Trip
from daas.model.units import Array
from daas.planning.course import course_of
from daas.planning.haul import Haul, State
from daas.planning.methods.pareto.sets import unbeaten
from daas.planning.plan import Plan
from daas.planning.solver import best_plan
from daas.planning.table import MemoryTables, Tables

_FIRST_POINTS = 8  # of each front; more are planned around the share that it gets
_MOST_MOVES = 600  # of a haul; with more spare seconds than this, several go together
_MOST_ROUNDS = 20


@dataclass(frozen=True)
class TimetableStudy:
    hauls: list[Row]
    total: Row
    even_total: Row  # with the same margin, in per cent, on every haul
    timetable: Timetable


def share(fronts: Sequence[tuple[Array, Array]], most: float) -> list[int]:
    """One point of each (times, costs) front: the least cost in all, in no more than `most`."""
    times, costs, trail = np.zeros(1), np.zeros(1), []
    for move_times, move_costs in fronts:
        times, costs = np.add.outer(times, move_times), np.add.outer(costs, move_costs)
        in_time = np.flatnonzero(times <= most)
        kept = in_time[unbeaten(times.ravel()[in_time], costs.ravel()[in_time])]
        trail.append(np.divmod(kept, len(move_times)))
        times, costs = times.ravel()[kept], costs.ravel()[kept]
    label, chosen = len(times) - 1, []
    for before, moves in reversed(trail):
        chosen.append(int(moves[label]))
        label = before[label]
    return chosen[::-1]


def _spread(seconds: int, weights: Sequence[float]) -> list[int]:
    """Whole seconds in proportion to the weights, that add up exactly."""
    edges = np.rint(np.cumsum([0.0, *weights]) / sum(weights) * seconds)
    return [int(part) for part in np.diff(edges)]


class _Curve:
    """A haul's cost by the spare seconds it is given: planned at some, straight in between."""

    def __init__(self, haul: Haul, state: State, least: int, tables: Tables) -> None:
        self._haul, self._state, self._least, self._tables = haul, state, least, tables
        self._costs: dict[int, float] = {}

    def plan_at(self, spares: set[int]) -> bool:
        """Returns whether any of them was new."""
        new = spares - self._costs.keys()
        for spare in new:
            plan = best_plan(self._haul, self._tables, self._state, self._least + spare)
            # Auxiliaries run for the whole time however it is shared; idling nearly so.
            steady = self._haul.train.auxiliaries + min(
                course_of(setup).idle for setup in self._haul.setups()
            )
            self._costs[spare] = plan.cost - steady * plan.time
        return bool(new)

    def refine(self, spare: int) -> bool:
        known = sorted(self._costs.keys() | {spare})
        place = bisect.bisect_left(known, spare)
        beside = known[max(place - 1, 0) : place + 2]
        return self.plan_at({(spare + other) // 2 for other in beside})

    def at(self, spares: Array) -> Array:
        known = sorted(self._costs)
        return np.asarray(np.interp(spares, known, [self._costs[spare] for spare in known]))


def _best_spares(curves: Sequence[_Curve], spare: int) -> list[int]:
    moves = np.arange(0.0, spare + 1, math.ceil((spare + 1) / _MOST_MOVES))
    for _ in range(_MOST_ROUNDS):
        chosen = [int(moves[i]) for i in share([(moves, c.at(moves)) for c in curves], spare)]
        if not sum(curve.refine(part) for curve, part in zip(curves, chosen, strict=True)):
            break
    return chosen


def _in_turn(
    hauls: Sequence[Haul], times: Sequence[float], tables: Tables, stored: float
) -> list[Plan]:
    """The best plan for each haul, with the store as the haul before has left it."""
    plans = []
    for haul, time in zip(hauls, times, strict=True):
        plans.append(best_plan(haul, tables, State(haul.start, 0.0, stored), time))
        stored = plans[-1].stored_at_stop
    return plans


def _sum_row(billed: Sequence[Plan], haul: Haul, tariff: Tariff | None) -> Row:
    row = energy_row([as_run(plan, haul.train) for plan in billed])
    return row | {"cost": tariff.of(haul.train, sum(map(used, billed)))} if tariff else row


def study_timetable(
    hauls: Sequence[Haul],
    time: float,
    tariff: Tariff | None = None,
    least_margin: float = 0.0,
    advance: Advance = lambda: None,
) -> TimetableStudy:
    """Running times in whole seconds that add up to `time`. `advance` is called for each haul."""
    fastest, total = fastest_times(hauls), int(time)
    least = [math.ceil(seconds * (1 + least_margin)) for seconds in fastest]
    if (spare := total - sum(least)) < 0:
        raise CannotMeetError(
            f"{time:g} s cannot be met: the fastest time is {sum(fastest):.1f} s, and the least "
            f"that a timetable can give is {sum(least)} s"
        )
    billed, tables = [tariff.as_billed(haul) if tariff else haul for haul in hauls], MemoryTables()
    stored, even_spares = hauls[0].train.initial_stored, _spread(spare, fastest)
    even_times = np.add(least, even_spares).tolist()
    even = _in_turn(billed, even_times, tables, stored)
    curves = []
    for haul, seconds, plan, part in zip(billed, least, even, even_spares, strict=True):
        curves.append(
            _Curve(haul, State(haul.start, 0.0, plan.profile[0]["stored"]), seconds, tables)
        )
        curves[-1].plan_at(
            {0, part, *np.geomspace(1, spare or 1, _FIRST_POINTS).round().astype(int).tolist()}
        )
        advance()
    spares = _best_spares(curves, spare)
    unwanted = _spread(spare - sum(spares), fastest)  # seconds that save nothing anywhere
    times = np.sum([least, spares, unwanted], axis=0).tolist()
    best = _in_turn(billed, times, tables, stored)
    if sum(map(used, best)) > sum(map(used, even)):  # the store carries over in another way
        times, best = even_times, even

    stops = hauls[0].line.stops
    first = next(index for index, stop in enumerate(stops) if stop.position == hauls[0].start)
    rows: list[Row] = [
        {
            "haul": first + n + 1,
            "from": stops[first + n].name,
            "to": stops[first + n + 1].name,
            "fastest_s": fastest[n],
            "time_s": times[n],
            **_sum_row([best[n]], haul, tariff),
            "even_time_s": even_times[n],
            "even_used_kwh": _sum_row([even[n]], haul, None)["used_kwh"],
        }
        for n, haul in enumerate(hauls)
    ]
    calls = (Call(first), *(Call(first + n, run_time=float(t)) for n, t in enumerate(times, 1)))
    return TimetableStudy(
        rows,
        {"time_s": total, **_sum_row(best, hauls[0], tariff)},
        {"time_s": total, **_sum_row(even, hauls[0], tariff)},
        Timetable((Trip("1", calls),)),
    )
