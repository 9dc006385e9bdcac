"""`daas replay`: logged runs against the optimum or their recorded advice, or on a display."""

import contextlib
import itertools
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from daas.advice.messages import Status
from daas.analysis.replay import playback
from daas.analysis.replay.fleet import analyse_all
from daas.analysis.replay.log_analysis import Job
from daas.analysis.replay.reports import listings
from daas.analysis.replay.reports.page import page
from daas.analysis.replay.results import Curves, LogResult
from daas.analysis.replay.summary import Summary, summarise
from daas.cli.numbers import within
from daas.cli.output import (
    ConfigArgument,
    JsonOption,
    console,
    print_json,
    print_table,
    progress,
    warn,
)
from daas.cli.read_option import ReadOption, reading_of
from daas.errors import BadInputError, CannotMeetError
from daas.formats import limits
from daas.formats.logs import find_logs
from daas.formats.settings import read_setup
from daas.formats.text.files import open_file
from daas.onboard.mqtt import Link
from daas.planning.table import MemoryTables

LogsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...", help="Recordings, CAN logs, speed traces, or folders of them."
    ),
]

_MOST_ROWS = 60  # in the terminal; beyond that, only the rankings
_MOST_RANKS = 15
# How each kind of report begins. Only a file that begins so is written over.
_REPORTS = {".html": b"<!DOCTYPE html>", ".csv": b"\xef\xbb\xbflog,", ".json": b'{"schema":'}


def command(
    config: ConfigArgument,
    logs: LogsArgument,
    report: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write an .html, .csv or .json report. May repeat."),
    ] = None,
    price: Annotated[float | None, typer.Option(help="The price of a kWh, for costs.")] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare the advice with what was recorded.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(help="Publish the run over MQTT, this many times as fast.")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")
    ] = None,
    read: ReadOption = None,
    json: JsonOption = False,
) -> None:
    """Say where the energy of logged runs went."""
    if price is not None:
        within("--price", price, 0, 1e9)
    if speed is not None:
        within("--speed", speed, 0.01, 1e4)
    for path in report or ():
        _check_report(path)
    setup = read_setup(config)
    reading = reading_of(read, setup.settings.read)
    found = find_logs(logs, setup)
    reports = {path.resolve() for path in report or ()}
    jobs = [Job(log, setup, reading) for log in found if log.paths[0].resolve() not in reports]
    if not jobs:
        raise BadInputError("no log is given, only the report")
    if speed is not None:
        _publish(jobs, speed)
    results, curves = _analyse(jobs, cluster)
    summary = summarise(results, price)
    if all(result.error and not result.rows for result in results):
        raise BadInputError("\n".join(failure.error for failure in summary.failed))
    verdicts = _verify(jobs, results) if verify else []
    for path in report or ():
        _write_report(path, f"Energy report: {setup.line.name}", summary, curves)
    for problem in (*summary.warnings, *(failure.error for failure in summary.failed)):
        warn(problem)
    if json:
        print_json(msgspec.structs.asdict(summary) | ({"verified": verdicts} if verify else {}))
    else:
        _print(summary, verdicts)
    if differing := [_verdict_text(verdict) for verdict in verdicts if not verdict.identical]:
        raise CannotMeetError("\n".join(differing))


def _analyse(jobs: Sequence[Job], cluster: str | None) -> tuple[list[LogResult], list[Curves]]:
    if len(jobs) != 1:
        with progress("Replaying logs", len(jobs)) as advance:
            return analyse_all(jobs, cluster, on_log=advance)
    hauls = itertools.count(1)
    with console(stderr=True).status("Replaying") as status:
        return analyse_all(jobs, cluster, on_haul=lambda: status.update(f"{next(hauls)} hauls"))


def _verify(jobs: Sequence[Job], results: Sequence[LogResult]) -> list[playback.Verdict]:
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
    with progress("Verifying", len(recorded)) as advance:
        for job in recorded:
            verdicts.append(playback.verify(job, tables))
            advance()
    return verdicts


def _verdict_text(verdict: playback.Verdict) -> str:
    found = verdict.first_difference
    if found is None:
        return f"{verdict.log}: all {verdict.advice_compared} pieces of advice are identical"
    recorded, replayed = (
        msgspec.json.encode(v).decode()[:200] for v in (found.recorded, found.replayed)
    )
    changed = f"; changed since the run: {', '.join(verdict.changed)}" if verdict.changed else ""
    return (
        f"{verdict.log}: the first difference is at {found.at_s:.1f} s (seq {found.seq}), in "
        f"{found.topic} {found.field}: recorded {recorded}, replayed {replayed}{changed}"
    )


def _publish(jobs: Sequence[Job], speed: float) -> None:
    """A driver must never be shown an old run, so a prefix that a service is on is refused."""
    mqtt, in_use, tables = jobs[0].setup.settings.mqtt, threading.Event(), MemoryTables()

    def on_status(payload: bytes, _retained: bool) -> None:
        if b'"offline"' not in payload:
            in_use.set()

    with Link(mqtt, "replay", {"status": on_status}) as link:
        link.wait_connected()
        if in_use.wait(0.5):
            raise CannotMeetError(
                f'a service is publishing under "{mqtt.prefix}" at {mqtt.host}:{mqtt.port}; '
                "replay with another prefix or broker under [mqtt]"
            )
    with Link(mqtt, "replay", will=Status(state="offline")) as link:
        link.wait_connected()
        link.publish(Status(state="advising", reason="this is the replay of a log"))
        with console(stderr=True).status(f"Publishing at {speed:g} times the speed"):
            for job in jobs:
                with contextlib.suppress(BadInputError):  # the analysis reports it
                    playback.show(job, tables, speed, link.publish)


def _check_report(path: Path) -> None:
    """Before the work, not after it."""
    opening = _REPORTS.get(_kind(path))
    if opening is None:
        raise BadInputError(f"{path}: the name of a report ends in {', '.join(_REPORTS)}")
    if not path.parent.is_dir():
        raise BadInputError(f"{path}: there is no such folder")
    if path.exists():
        with open_file(path, limits.STREAM_BYTES) as file:
            if file.read(len(opening)) not in (opening, b""):
                raise BadInputError(f"{path}: exists and is not a report; choose another name")


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    return ".html" if suffix in ("", ".htm") else suffix


def _write_report(path: Path, title: str, summary: Summary, curves: Sequence[Curves]) -> None:
    if _kind(path) == ".json":
        path.write_bytes(msgspec.json.encode(summary) + b"\n")
    elif _kind(path) == ".csv":
        path.write_bytes(listings.csv_text(summary.hauls).encode())
    else:
        path.write_bytes(page(title, summary, curves).encode())


def _print(summary: Summary, verdicts: Sequence[playback.Verdict]) -> None:
    out, listed = console(), len(summary.hauls) <= _MOST_ROWS
    for log, group in itertools.groupby(summary.hauls if listed else (), lambda row: row.log):
        rows = list(group)
        print_table(*listings.haul_listing(log, rows))
        for note in listings.notes_of(rows):
            out.print(note)
    if len(summary.by_haul) < len(summary.hauls) or not listed:
        worst = summary.by_haul[:_MOST_RANKS]
        print_table(*listings.ranking_listing("Hauls by avoidable energy", "Haul", worst))
    if len(summary.by_train) > 1:
        worst = summary.by_train[:_MOST_RANKS]
        print_table(*listings.ranking_listing("Trains by avoidable energy", "Train", worst))
    out.print(
        listings.total_sentence(summary.total) if summary.hauls else "No whole haul was found."
    )
    if not listed:
        out.print("For each haul, write a report: --report FILE.html or FILE.csv.")
    for verdict in verdicts:
        if verdict.identical:
            out.print(_verdict_text(verdict), soft_wrap=True)
