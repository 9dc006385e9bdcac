"""One log from start to end: a row for each haul, and curves for those with most to gain."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from daas.analysis.replay.accounts import Account, account_of
from daas.analysis.replay.advising import replayed_advice
from daas.analysis.replay.following import share_followed
from daas.analysis.replay.reconstruction.hauls import Context, hauls_in
from daas.analysis.replay.reconstruction.matching import DrivenHaul
from daas.analysis.replay.reconstruction.motion import Motion, reconstruct
from daas.analysis.replay.results import Curves, HaulRow, LogResult, worst
from daas.analysis.replay.timekeeping import Timekeeper, Timing
from daas.errors import DaasError
from daas.formats.logs import Log, read_log
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup
from daas.model.line import Restriction
from daas.model.units import KMH, KWH, Array
from daas.planning.table import Tables

_POINTS = 400  # of a curve
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Job:
    log: Log
    setup: Setup
    reading: ReadContext


def analyse(job: Job, tables: Tables, on_haul: Callable[[], None] = lambda: None) -> LogResult:
    """A log that turns out bad gives its error, with the hauls that came before."""
    log, result = job.log, LogResult(job.log.name)
    context = Context(job.setup, log.name)
    analyser = _HaulAnalyser(log, job.setup, context, tables)

    def warn(warning: str) -> None:
        if len(result.warnings) < _MOST_WARNINGS:
            result.warnings.append(warning)

    try:
        items = read_log(log, job.setup, job.reading, warn)
        for driven in hauls_in(items, job.setup, context, warn):
            curves = analyser.take(driven)
            result.rows.append(curves.row)
            result.curves = worst([*result.curves, curves])
            on_haul()
    except (DaasError, OSError) as error:
        is_named = any(path.name in str(error) for path in log.paths)
        result.error = str(error) if is_named else f"{log.name}: {error}"
    result.seconds = float(np.nan_to_num(context.now - context.first))
    return result


class _HaulAnalyser:
    """Takes the hauls of a log in order."""

    def __init__(self, log: Log, setup: Setup, context: Context, tables: Tables) -> None:
        self._log, self._setup, self._context, self._tables = log, setup, context, tables
        self._timekeeper = Timekeeper(setup.line, setup.timetable, setup.options.passing_window)
        self._stored = setup.train.initial_stored

    def take(self, driven: DrivenHaul) -> Curves:
        motion = reconstruct(driven, self._setup.line, self._setup.train)
        start, context = float(motion.times[0]), self._context
        trip = context.trip(start + motion.duration / 2)
        timing = self._timekeeper.timing(driven.leg, context.wall(start), trip)
        restrictions, windows = tuple(self._restrictions(motion)), timing.windows if timing else ()
        account = account_of(motion, restrictions, self._stored, self._tables, windows)
        self._stored = float(account.stored[-1])
        return _curves(account, self._row(account, timing))

    def _restrictions(self, motion: Motion) -> Iterator[Restriction]:
        """Those that were in force when the train came to them."""
        haul, context = motion.haul, self._context
        known = context.restrictions_between(motion.times[0], motion.times[-1])
        for one in sorted(known, key=lambda one: (one.start, one.end, one.limit)):
            start, end = (
                (one.start, one.end) if motion.driven.leg.forward else (-one.end, -one.start)
            )
            reached = float(np.interp(start, motion.positions, motion.times))
            on_haul = start < haul.end and end + haul.train.length > haul.start
            if on_haul and one in context.restrictions(reached):
                yield Restriction(start, end, one.limit)

    def _row(self, account: Account, timing: Timing | None) -> HaulRow:
        motion, context, setup = account.motion, self._context, self._setup
        leg, start, time = motion.driven.leg, float(motion.times[0]), motion.duration
        wall = context.wall(start)
        followed = share_followed(motion, context.advice(start, start + time))
        if timing and self._log.header is None:
            followed = share_followed(motion, replayed_advice(account, timing, setup, self._tables))
        departure = wall and dt.datetime.fromtimestamp(wall, ZoneInfo(setup.timetable.time_zone))
        losses, (overspeed, over_for) = account.losses, account.overspeed
        coast_from, optimal_coast_from = map(motion.haul.line.chainage, account.coasts_from)
        litres = setup.train.drive.litres(account.net)
        return HaulRow(
            log=self._log.name,
            vehicle=self._log.vehicle,
            trip=timing.trip.id if timing and timing.named else None,
            haul=leg.origin + leg.forward,
            from_stop=setup.line.stops[leg.origin].name,
            to_stop=setup.line.stops[leg.destination].name,
            start_s=round(start - context.first, 2),
            departure=departure.isoformat(timespec="seconds") if departure else None,
            time_s=round(time, 2),
            scheduled_s=timing.scheduled if timing else None,
            arrival_error_s=round(time - timing.allowed, 2) if timing and timing.allowed else None,
            net_kwh=_kwh(account.net),
            energy_source="modelled" if account.measured is None else "measured",
            litres=None if litres is None else round(litres, 3),
            optimal_kwh=_kwh(account.optimal),
            avoidable_kwh=_kwh(sum(losses)),
            coasted_late_kwh=_kwh(losses.coasted_late),
            friction_braking_kwh=_kwh(losses.friction_braking),
            store_overflow_kwh=_kwh(losses.store_overflow),
            other_driving_kwh=_kwh(losses.other_driving),
            unexplained_kwh=_kwh(losses.unexplained),
            coast_from_m=round(coast_from, 1),
            optimal_coast_from_m=round(optimal_coast_from, 1),
            overspeed_kmh=round(overspeed / KMH, 1),
            overspeed_s=round(over_for, 1),
            advice_followed=None if followed is None else round(followed, 3),
            advice_source=None
            if followed is None
            else "recorded"
            if self._log.header
            else "replayed",
            note="; ".join(_notes(account)),
        )


def _kwh(energy: float) -> float:
    return round(float(energy) / KWH, 4) + 0.0


def _notes(account: Account) -> Iterator[str]:
    """Why a row's figures are less sure than others."""
    motion, plan = account.motion, account.plan
    movements = motion.driven.movements
    if len(movements) > 1:
        yield "the train stood on the way, which the optimum does not"
    if gaps := sum(movement.gaps for movement in movements):
        yield f"the log has no speed for {gaps:.0f} s"
    if plan.time > motion.duration + 1.0:
        yield f"faster than the train file allows, so the optimum is for {plan.time:.1f} s"
    misses = motion.positions[[0, -1]] - (motion.haul.start, motion.haul.end)
    if np.abs(misses).max() > 15.0:
        yield f"it stood {np.abs(misses).max():.0f} m from the mark"


def _curves(account: Account, row: HaulRow) -> Curves:
    motion, haul, profile = account.motion, account.plan.haul, account.plan.profile

    def thinned(positions: Array, values: Array) -> Array:
        kept = np.unique(np.linspace(0, len(values) - 1, _POINTS).astype(int))
        return np.array((positions[kept] - haul.start, values[kept]))

    inner = [start for start in haul.limits.starts if haul.start < start < haul.end]
    edges = np.array((haul.start, *inner, haul.end))
    limits = np.repeat(haul.limits.along(edges[:-1]), 2)
    return Curves(
        row,
        np.array((np.repeat(edges, 2)[1:-1] - haul.start, limits / KMH)),
        thinned(motion.positions, motion.speeds / KMH),
        thinned(profile["position"], profile["speed"] / KMH),
        thinned(motion.positions, account.stored / KWH),
        thinned(profile["position"], profile["stored"] / KWH),
        motion.physics.capacity / KWH,
        "measured" if motion.stored else "modelled",
        (account.coasts_from[0] - haul.start, account.coasts_from[1] - haul.start),
    )
