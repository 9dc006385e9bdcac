"""Reads every file that the settings name, and goes on past each problem to find the next."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from daas.advice.options import Options
from daas.analysis.check import plausibility
from daas.analysis.check.bus import SignalSummary, check_bus
from daas.analysis.check.passing import PassingCost, Progress, check_passing_times, no_progress
from daas.analysis.check.slack import HaulSlack, check_hauls
from daas.errors import BadInputError
from daas.formats.documents.json_toml import read_toml
from daas.formats.documents.strict import convert
from daas.formats.lines import read_line
from daas.formats.reading import Problems, ReadContext
from daas.formats.registry import format_of
from daas.formats.settings import Settings, read_settings, timetable_of
from daas.formats.timetables import read_timetable
from daas.formats.trains import read_train
from daas.model.line import Line
from daas.model.timetable import Timetable
from daas.model.train import Train
from daas.onboard.connection import check_credentials
from daas.onboard.inputs.adapters import bus_options


@dataclass
class Findings:
    """What could not be read is None."""

    reading: ReadContext
    problems: Problems = field(default_factory=Problems)
    line: Line | None = None
    train: Train | None = None
    timetable: Timetable | None = None
    hauls: list[HaulSlack] = field(default_factory=list)
    passing_times: list[PassingCost] = field(default_factory=list)
    signals: list[SignalSummary] = field(default_factory=list)


def sound_settings(path: Path, problems: Problems) -> dict[str, Any]:
    """Each key and table of the settings that is right in itself, defaults included."""
    with problems.gather():
        return msgspec.structs.asdict(read_settings(path))
    raw, sound = read_toml(path), {}
    for key in msgspec.structs.fields(Settings):
        with suppress(BadInputError):
            sound[key.name] = convert(raw.get(key.name, {}), key.type, path)
    return sound


def examine(
    config: Path | None,
    settings: dict[str, Any],
    logs: Sequence[Path],
    found: Findings,
    progress: Progress = no_progress,
) -> None:
    """`settings` may lack any key: that part is then not checked."""
    reading, problems = found.reading, found.problems
    alone = "serial" in settings and settings["serial"].gnss_alone
    if settings.get("line"):
        with problems.gather():
            found.line = line = read_line(settings["line"], reading)
            reading.warnings += plausibility.of_line(line)
            found.timetable = _timetable(config, settings, line, found)
    if found.timetable:
        reading.warnings += plausibility.of_timetable(found.timetable, dt.date.today())
    if "train" in settings:
        with problems.gather():
            found.train = read_train(settings["train"], reading)
            reading.warnings += plausibility.of_train(found.train, settings["train"])
    if found.line:
        reading.warnings += plausibility.of_stops(found.line, found.train)
    if found.line and found.train:
        options = settings["advice"].tuning(gnss_alone=alone) if "advice" in settings else Options()
        found.hauls = check_hauls(
            found.line, found.train, found.timetable, options, reading, problems
        )
        if found.timetable:
            found.passing_times = check_passing_times(
                found.line, found.train, found.timetable, options, reading.warnings, progress
            )
    if "can" in settings and (logs or not alone):
        with problems.gather():
            found.signals = check_bus(settings["can"], logs, found.line, found.train, reading)
        try:
            bus_options(settings["can"])
        except BadInputError as error:
            problems.add(f"{config}, {error}")
    if found.line and "serial" in settings:
        reading.warnings += plausibility.of_sensors(settings["serial"], found.line)
    for broker in filter(None, map(settings.get, ("mqtt", "sfera"))):
        with problems.gather():
            check_credentials(broker)


def _timetable(
    config: Path | None, settings: dict[str, Any], line: Line, found: Findings
) -> Timetable | None:
    if settings.get("timetable"):
        return read_timetable(settings["timetable"], line, found.reading)
    times = settings.get("run_times_s")
    if config is None or (not times and "timetable" not in settings):  # refused already
        return None
    if settings.get("sfera") and not times and format_of(settings["line"]) != "sfera":
        found.reading.warnings.append(
            f"{config}: the line has no times, so the cab does not use it"
        )
        return None
    return timetable_of(times, settings["line"], config, line, found.reading)
