"""`daas replay`: logged runs against the optimum or their recorded advice, or on a display."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer

import daas
from daas.analysis.replay import playback
from daas.analysis.replay.reports import findings, listings
from daas.analysis.replay.summary import Summary
from daas.cli.output import (
    ConfigArgument,
    JsonOption,
    console,
    print_json,
    print_table,
    stages,
    warn,
)
from daas.cli.read_option import ReadOption, read_options
from daas.errors import CannotMeetError

LogsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...", help="Recordings, CAN logs, speed traces, or folders of them."
    ),
]

_MOST_ROWS = 60  # in the terminal; beyond that, only the rankings
_MOST_RANKS = 15


def command(
    config: ConfigArgument,
    logs: LogsArgument,
    report: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write an .html, .csv or .json report. May repeat."),
    ] = None,
    price: Annotated[float | None, typer.Option(help="The price of a kWh, for costs.")] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="LOG", help="Say what the logs saved on this baseline. May repeat."),
    ] = None,
    split: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Say what the hauls since then saved on those before."),
    ] = None,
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
    with stages() as show:
        result = daas.replay(
            config,
            logs,
            report=report or (),
            price=price,
            verify=verify,
            speed=speed,
            cluster=cluster,
            read=read_options(read),
            workers=None,
            on_progress=show,
            against=against or (),
            split=split,
        )
    for problem in (*result.warnings, *(failure.error for failure in result.failed)):
        warn(problem)
    if json:
        print_json(result.as_dict())
    else:
        _print(result, result.verified)
    if differing := [_verdict_text(one) for one in result.verified if not one.identical]:
        raise CannotMeetError("\n".join(differing))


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
    if summary.held_at:
        print_table(*listings.place_listing(summary.held_at[:_MOST_RANKS]))
    if summary.comparison and summary.comparison.by_haul:
        print_table(*listings.comparison_listing(summary.comparison))
    for finding in findings.findings_of(summary):  # last, where a terminal leaves them in sight
        out.print("\n  ".join((finding.headline, *finding.details)))
    if not listed:
        out.print("For each haul, write a report: --report FILE.html or FILE.csv.")
    for verdict in verdicts:
        if verdict.identical:
            out.print(_verdict_text(verdict), soft_wrap=True)
