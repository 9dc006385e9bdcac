"""`daas.replay`: logged runs against the optimum or their recorded advice, or on a display."""

import datetime as dt
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from daas.analysis.replay import playback
from daas.analysis.replay.comparison.groups import compare, grouped
from daas.analysis.replay.fleet import analyse_all
from daas.analysis.replay.journeys import with_a_line
from daas.analysis.replay.log_analysis import Job
from daas.analysis.replay.publishing import publish
from daas.analysis.replay.reports.files import check_report, write_report
from daas.analysis.replay.results import Curves, LogResult
from daas.analysis.replay.summary import Summary, summarise
from daas.api.arguments import (
    FileName,
    OnProgress,
    instance,
    number_within,
    path_of,
    paths_of,
    reporter,
    worker_count,
    wrong_type,
)
from daas.api.failures import explained
from daas.api.files import reading_with
from daas.errors import BadInputError
from daas.formats.logs import Log, find_logs
from daas.formats.reading import quoted
from daas.formats.settings import read_setup
from daas.planning.table import MemoryTables


class Replay(Summary, frozen=True, kw_only=True):
    """Where the energy of logged runs went: a row for each haul, their totals, and rankings."""

    verified: list[playback.Verdict]  # one for each recording, if that was asked for

    def as_dict(self) -> dict[str, Any]:
        """What `daas replay --json` prints."""
        fields = dict(msgspec.to_builtins(self))
        if not self.verified:
            del fields["verified"]
        return fields


def replay(
    config: FileName,
    logs: FileName | Iterable[FileName],
    *,
    report: FileName | Iterable[FileName] = (),
    price: float | None = None,
    verify: bool = False,
    speed: float | None = None,
    cluster: str | None = None,
    read: Mapping[str, str] | None = None,
    workers: int | None = 1,
    on_progress: OnProgress | None = None,
    against: FileName | Iterable[FileName] = (),
    split: str | dt.date | None = None,
) -> Replay:
    """Say where the energy of logged runs went, as `daas replay` does.

    A log that cannot be read is listed in the result's `failed`, and advice that differs from the
    recorded in its `verified`. Neither raises an error, unless no log can be read.

    Args:
        config: The settings file.
        logs: Recordings, CAN logs, speed traces, or folders of them.
        report: The .html, .csv or .json reports to write.
        price: Of a kWh, for costs.
        verify: Compare the advice with what was recorded.
        speed: First publish the run over MQTT, this many times as fast.
        cluster: The address of a Dask scheduler to work on.
        read: Settles what the logs leave open, as `--read` does.
        workers: The most processes to use, or None for one on each core. With more than one, a
            script needs the guard `if __name__ == "__main__":`.
        on_progress: Called with what is being done, the logs finished, and their total. For a
            single log it counts hauls, and the total is None.
        against: The logs of a baseline. The result's `comparison` says what `logs` saved on it.
        split: A date, or a date and time, in the timetable's zone unless it has one. Hauls that
            left before it are the baseline of the comparison, and the others the trial.

    Raises:
        BadInputError: The settings, an argument or every log is wrong.
        CannotMeetError: The broker or the cluster cannot be used.
    """
    price = None if price is None else number_within("price", price, 0, 1e9)
    speed = None if speed is None else number_within("speed", speed, 0.01, 1e4)
    instance("verify", verify, bool, "True or False")
    if cluster is not None:
        instance("cluster", cluster, str, "an address")
    given, reports = paths_of("logs", logs), paths_of("report", report)
    baseline, moment = paths_of("against", against), _moment(split)
    if baseline and moment:
        raise BadInputError("--against and --split each say what the baseline is; give one of them")
    workers, tell = worker_count(workers), reporter(on_progress)
    with explained():
        for path in reports:
            check_report(path)
        setup = read_setup(path_of("config", config), needs_trip=False)
        reading, written = reading_with(read, setup.settings.read), {p.resolve() for p in reports}
        earlier, later = (
            [log for log in find_logs(paths, setup) if log.paths[0].resolve() not in written]
            for paths in (baseline, given)
        )
        if not later:
            raise BadInputError("no log is given" + (", only the report" if given else ""))
        _refuse_overlap(earlier, later)
        setup = with_a_line(setup, later)
        jobs = [Job(log, setup, reading) for log in (*earlier, *later)]
        if speed is not None:
            tell(f"Publishing at {speed:g} times the speed", 0, None)
            publish(jobs, speed)
        results, curves = _analyse(jobs, cluster, workers, tell)
        comparison = None
        if baseline or moment:
            if moment and not moment.tzinfo:
                moment = moment.replace(tzinfo=ZoneInfo(setup.timetable.time_zone))
            comparison = compare(grouped(results, moment or len(earlier)))
        summary = summarise(results, price, comparison)
        if all(result.error and not result.rows for result in results):
            raise BadInputError("\n".join(failure.error for failure in summary.failed))
        verdicts = _verify(jobs, results, tell) if verify else []
        for path in reports:
            write_report(path, f"Energy report: {setup.line.name}", summary, curves)
    return Replay(**msgspec.structs.asdict(summary), verified=verdicts)


def _moment(split: object) -> dt.datetime | None:
    if split is None:
        return None
    if not isinstance(split, str | dt.date):
        raise wrong_type("split", split, "a date, or a date and time")
    try:
        return dt.datetime.fromisoformat(str(split).strip())
    except ValueError:
        examples = "2026-03-29 or 2026-03-29T12:00"
        raise BadInputError(f"--split: {quoted(str(split))} is not like {examples}") from None


def _refuse_overlap(baseline: Sequence[Log], trial: Sequence[Log]) -> None:
    taken = {path.resolve() for log in baseline for path in log.paths}
    for path in (path for log in trial for path in log.paths if path.resolve() in taken):
        raise BadInputError(f"{path}: is in both groups; --against needs other logs")


def _analyse(
    jobs: Sequence[Job], cluster: str | None, workers: int | None, tell: OnProgress
) -> tuple[list[LogResult], list[Curves]]:
    what, total = ("Replaying", None) if len(jobs) == 1 else ("Replaying logs", len(jobs))
    done = itertools.count()

    def advance() -> None:
        tell(what, next(done), total)

    advance()
    if total is None:
        return analyse_all(jobs, cluster, workers, on_haul=advance)
    return analyse_all(jobs, cluster, workers, on_log=advance)


def _verify(
    jobs: Sequence[Job], results: Sequence[LogResult], tell: OnProgress
) -> list[playback.Verdict]:
    """Logs of other tools hold no advice, and are passed over."""
    recorded = [
        job
        for job, result in zip(jobs, results, strict=True)
        if job.log.header and not result.error
    ]
    if not recorded:
        raise BadInputError(
            "--verify needs a recording of the service (.mcap), which has the advice"
        )
    verdicts, tables = [], MemoryTables()
    tell("Verifying", 0, len(recorded))
    for done, job in enumerate(recorded, 1):
        verdicts.append(playback.verify(job, tables))
        tell("Verifying", done, len(recorded))
    return verdicts
