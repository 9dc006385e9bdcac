"""One log from start to end: a row for each haul, and curves for those with most to gain."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from daas.analysis.replay.accounts.account import Account, account_of
from daas.analysis.replay.accounts.holds import Hold
from daas.analysis.replay.advising import replayed_advice
from daas.analysis.replay.following import share_followed
from daas.analysis.replay.journeys import by_train
from daas.analysis.replay.reconstruction.hauls import Context, hauls_in
from daas.analysis.replay.reconstruction.matching import DrivenHaul
from daas.analysis.replay.reconstruction.motion import Motion, reconstruct
from daas.analysis.replay.results import Curves, HaulRow, HoldRow, LogResult, haul_name, worst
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
_MISFIT = 0.02  # between the distance by the speed and that by the line, which is worth a note


@dataclass(frozen=True)
class Job:
    log: Log
    setup: Setup
    reading: ReadContext


def analyse(job: Job, tables: Tables, on_haul: Callable[[], None] = lambda: None) -> LogResult:
    """A log that turns out bad gives its error, with the hauls that came before."""
    log, result = job.log, LogResult(job.log.name)
    context = Context(job.setup, log.name)

    def warn(warning: str) -> None:
        if len(result.warnings) < _MOST_WARNINGS:
            result.warnings.append(warning)

    try:
        for setup, items in by_train(read_log(log, job.setup, job.reading, warn), log, job.setup):
            context.move_to(setup)
            analyser = _HaulAnalyser(log, setup, context, tables)
            for driven in hauls_in(items, setup, context, warn):
                account, row = analyser.take(driven)
                result.rows.append(row)
                result.level |= not any(setup.line.gradients.values)
                result.holds += _holds(account, row)
                result.curves = worst([*result.curves, _curves(account, row)])
                on_haul()
    except (DaasError, OSError) as error:
        is_named = any(path.name in str(error) for path in log.paths)
        result.error = str(error) if is_named else f"{log.name}: {error}"
    result.seconds = float(np.nan_to_num(context.now - context.first))
    result.left_out = context.left_out
    return result


class _HaulAnalyser:
    """Takes the hauls of a log in order."""

    def __init__(self, log: Log, setup: Setup, context: Context, tables: Tables) -> None:
        self._log, self._setup, self._context, self._tables = log, setup, context, tables
        self._timekeeper = Timekeeper(setup.line, setup.timetable, setup.options.passing_window)
        self._stored = setup.train.initial_stored

    def take(self, driven: DrivenHaul) -> tuple[Account, HaulRow]:
        motion = reconstruct(driven, self._setup.line, self._setup.train)
        start, context = float(motion.times[0]), self._context
        trip = context.trip(start + motion.duration / 2)
        timing = self._timekeeper.timing(driven.leg, context.wall(start), trip)
        restrictions, windows = tuple(self._restrictions(motion)), timing.windows if timing else ()
        margins = self._setup.options.margins
        account = account_of(motion, restrictions, self._stored, margins, windows)
        self._stored = float(account.stored[-1])
        return account, self._row(account, timing)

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
            wall = context.wall(reached)
            in_force = wall is None or one.in_force(wall, wall)
            if on_haul and in_force and one in context.restrictions(reached):
                yield Restriction(start, end, one.limit)

    def _row(self, account: Account, timing: Timing | None) -> HaulRow:
        motion, context, setup = account.motion, self._context, self._setup
        leg, start, time = motion.driven.leg, float(motion.times[0]), motion.duration
        wall, whole = context.wall(start), motion.driven.whole
        allowed = timing.allowed if timing and whole else None
        followed, advice_source = self._followed(account, timing)
        departure = wall and dt.datetime.fromtimestamp(wall, ZoneInfo(setup.timetable.time_zone))
        lost, causes, (friction, overflow) = account.lost, account.causes, account.burnt
        overspeed, over_for = account.overspeed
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
            arrival_error_s=round(time - allowed, 2) if allowed else None,
            net_kwh=_kwh(account.net),
            energy_source="modelled" if account.measured is None else "measured",
            litres=None if litres is None else round(litres, 3),
            optimal_kwh=_kwh(account.optimal),
            avoidable_kwh=_kwh(lost + account.unexplained),
            coasted_late_kwh=_kwh(causes.coasted_late),
            friction_braking_kwh=_kwh(friction),
            store_overflow_kwh=_kwh(overflow),
            other_driving_kwh=_kwh(lost - causes.coasted_late - friction - overflow),
            unexplained_kwh=_kwh(account.unexplained),
            coast_from_m=round(coast_from, 1),
            optimal_coast_from_m=round(optimal_coast_from, 1),
            overspeed_kmh=round(overspeed / KMH, 1),
            overspeed_s=round(over_for, 1),
            advice_followed=None if followed is None else round(followed, 3),
            advice_source=None if followed is None else advice_source,
            note="; ".join(_notes(account)),
            advice_saving_kwh=_kwh(account.advice_saving),
            held_up_kwh=_kwh(account.held_up),
            held_s=round(sum((_held_for(account, hold) for hold in account.holds), 0.0), 1),
            uneven_speed_kwh=_kwh(causes.uneven_speed),
            high_peak_kwh=_kwh(causes.high_peak),
            hard_braking_kwh=_kwh(causes.hard_braking),
            gentle_changes_kwh=_kwh(causes.gentle_changes),
            other_causes_kwh=_kwh(lost - sum(causes)),
            doubtful_s=round(account.doubtful, 1),
            whole=whole,
            too_fast=account.too_fast,
        )

    def _followed(
        self, account: Account, timing: Timing | None
    ) -> tuple[float | None, Literal["recorded", "shadow", "replayed"]]:
        motion, header = account.motion, self._log.header
        if header:
            advised = self._context.advice(motion.times[0], motion.times[-1])
            followed = share_followed(motion, advised, account.holds)
            return followed, "shadow" if header.shadow else "recorded"
        if not (timing and motion.driven.whole):
            return None, "replayed"
        advised = replayed_advice(account, timing, self._setup, self._tables)
        return share_followed(motion, advised, account.holds), "replayed"


def _kwh(energy: float) -> float:
    return round(float(energy) / KWH, 4) + 0.0


def _held_for(account: Account, hold: Hold) -> float:
    """Seconds at a stand or at the low speed; a moment at least."""
    return max(float(account.driven.times[hold.last] - account.driven.times[hold.slow]), 0.1)


def _holds(account: Account, row: HaulRow) -> Iterator[HoldRow]:
    """The haul's cost of being held up is shared among them by the speed that each took off."""
    run, line = account.driven, account.haul.line
    losses = [max(run.speeds[h.first] ** 2 - run.speeds[h.slow] ** 2, 1e-3) for h in account.holds]
    for hold, loss in zip(account.holds, losses, strict=True):
        position, stood = line.chainage(float(run.positions[hold.slow])), not run.speeds[hold.slow]
        cost = row.held_up_kwh * float(loss / sum(losses))
        yield HoldRow(haul_name(row), position, stood, _held_for(account, hold), cost)


def _notes(account: Account) -> Iterator[str]:
    """What a reader of the row's figures should know."""
    motion, run, haul = account.motion, account.driven, account.haul
    for hold in account.holds:
        where = f"at {haul.line.chainage(run.positions[hold.slow]):z.0f} m"
        if speed := run.speeds[hold.slow]:
            yield f"slowed to {speed / KMH:.0f} km/h {where}"
        else:
            yield f"stood for {_held_for(account, hold):.0f} s {where}"
    if gaps := sum(movement.gaps for movement in motion.driven.movements):
        yield f"the log has no speed for {gaps:.0f} s"
    if (guessed := account.doubtful - gaps) > 5:
        yield f"the speed is in doubt for {guessed:.0f} s"
    if account.too_fast:
        part = "in part " * any(stretch.train for stretch in account.optimum)
        yield f"{part}faster than the train file and the limits allow, and so not judged"
    misfit = run.lengths.sum() / (run.positions[-1] - run.positions[0]) - 1
    if abs(misfit) > _MISFIT:
        yield f"the distance by its speeds is {misfit:+.0%} off that along the line"
    miss = np.abs(motion.positions[[0, -1]] - (haul.start, haul.end)).max()
    if not motion.driven.whole:
        yield "the log begins or ends at speed, and so does the optimum"
    elif miss > 15.0:
        yield f"it stood {miss:.0f} m from the mark"


def _curves(account: Account, row: HaulRow) -> Curves:
    motion, haul = account.motion, account.haul
    best = [stretch.best for stretch in account.optimum]
    planned = np.concatenate([run.positions for run in best])

    def thinned(positions: Array, values: Array) -> Array:
        kept = np.unique(np.linspace(0, len(values) - 1, _POINTS).astype(int))
        return np.array((positions[kept] - haul.start, values[kept]))

    inner = [start for start in haul.limits.starts if haul.start < start < haul.end]
    edges = np.array((haul.start, *inner, haul.end))
    limits = np.repeat(haul.limits.along(edges[:-1]), 2)
    along = (motion.positions - haul.start).tolist()
    return Curves(
        row,
        np.array((np.repeat(edges, 2)[1:-1] - haul.start, limits / KMH)),
        thinned(motion.positions, motion.speeds / KMH),
        thinned(planned, np.concatenate([run.speeds for run in best]) / KMH),
        thinned(motion.positions, account.stored / KWH),
        thinned(planned, np.concatenate([run.ledger.stored for run in best]) / KWH),
        motion.physics.capacity / KWH,
        "measured" if motion.stored else "modelled",
        (account.coasts_from[0] - haul.start, account.coasts_from[1] - haul.start),
        [(along[hold.first], along[hold.last]) for hold in account.holds],
    )
