"""The settings file, and the line, train and timetable that it names.

Each section of the file is a module here: a frozen `msgspec.Struct` with its bounds in
`msgspec.Meta`. `strict.convert` refuses unknown keys, NaN and infinity, and makes every `Path`
absolute. A struct with a field `options` gets its unknown keys there instead. A `ValueError` from
`__post_init__` is shown to the user.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import msgspec

from daas.advice.advisor import Advisor
from daas.advice.events import Signal
from daas.advice.journey.rerouting import NO_LINE, NO_TRIPS
from daas.advice.memory import Memory
from daas.advice.options import Options
from daas.errors import BadInputError
from daas.formats.documents.json_toml import read_toml
from daas.formats.documents.strict import convert
from daas.formats.limits import RUN_TIME
from daas.formats.lines import read_line
from daas.formats.read_options import ReadOptions
from daas.formats.reading import Problems, ReadContext
from daas.formats.registry import format_of
from daas.formats.settings.advice import AdviceSettings
from daas.formats.settings.can import CanSettings
from daas.formats.settings.display import DisplaySettings
from daas.formats.settings.mqtt import MqttSettings
from daas.formats.settings.recording import RecordingSettings
from daas.formats.settings.serial import SerialSettings
from daas.formats.settings.sfera import SferaSettings
from daas.formats.sfera.link.bundles import Bundle
from daas.formats.timetables import read_timetable
from daas.formats.trains import read_train
from daas.model.line import Line
from daas.model.timetable import Call, Timetable, Trip
from daas.model.train import Train
from daas.planning.table import Tables

_RunTime = Annotated[float, msgspec.Meta(ge=RUN_TIME.low, le=RUN_TIME.high)]


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    line: Path | None = None
    train: Path
    run_times_s: tuple[_RunTime, ...] | None = None
    timetable: Path | None = None
    state_dir: Path
    read: ReadOptions = ReadOptions()
    advice: AdviceSettings = AdviceSettings()
    can: CanSettings = msgspec.field(default_factory=CanSettings)
    serial: SerialSettings = SerialSettings()
    mqtt: MqttSettings = MqttSettings()
    sfera: SferaSettings | None = None
    recording: RecordingSettings = RecordingSettings()
    display: DisplaySettings = DisplaySettings()

    def __post_init__(self) -> None:
        if self.run_times_s is not None and self.timetable is not None:
            raise ValueError("give run_times_s or timetable, not both")
        if self.line is None and self.sfera is None:
            raise ValueError('the key "line" is missing')
        if self.line is None and (self.run_times_s is not None or self.timetable is not None):
            raise ValueError("times need a line: give it, or leave both to [sfera]")

    @property
    def names_trips(self) -> bool:
        """Whether its files give both a line and times."""
        times = self.run_times_s or self.timetable
        return self.line is not None and bool(times or format_of(self.line) == "sfera")

    @property
    def last_journey(self) -> Path:
        """Where the service keeps what traffic control has last sent."""
        return self.state_dir / "sfera" / "journey.xml.gz"


@dataclass(frozen=True)
class Setup:
    """All that the settings describe."""

    path: Path
    settings: Settings
    line: Line
    train: Train
    timetable: Timetable
    linked: bool = False  # journeys will come from traffic control

    @property
    def options(self) -> Options:
        settings = self.settings
        located = Signal.POSITION in settings.can.signals or settings.serial.gnss is not None
        return settings.advice.tuning(located, settings.serial.gnss_alone)

    def advisor(self, tables: Tables, memory: Memory | None = None) -> Advisor:
        parts = self.line, self.train, self.timetable, tables, self.options
        return Advisor(*parts, memory, linked=self.linked)

    def in_the_cab(self) -> "Setup":
        """As the service begins: with `[sfera]`, it knows only what the settings' files say."""
        if self.settings.sfera is None:
            return self
        known = (
            self if self.settings.names_trips else replace(self, line=NO_LINE, timetable=NO_TRIPS)
        )
        return replace(known, linked=True)


def read_settings(path: Path) -> Settings:
    return convert({"state_dir": "state", **read_toml(path)}, Settings, path)


def read_setup(path: Path, *, needs_trip: bool = True) -> Setup:
    """What `[sfera]` lets the settings leave out is taken from the last journey.

    Without `needs_trip`, there may be none: the timetable is then empty.
    """
    settings, problems = read_settings(path), Problems()
    reading = ReadContext(settings.read)
    with problems.gather():
        line, timetable = _named(settings, path, reading)
    with problems.gather():
        train = read_train(settings.train, reading)
    problems.refuse()
    if not timetable.trips:
        try:
            line, timetable = last_journey(settings, path, reading)
        except BadInputError:
            if needs_trip:
                raise
    return Setup(path, settings, line, train, timetable)


def _named(settings: Settings, path: Path, reading: ReadContext) -> tuple[Line, Timetable]:
    if settings.line is None or (settings.sfera and not settings.names_trips):
        return NO_LINE, NO_TRIPS
    line = read_line(settings.line, reading)
    if settings.timetable:
        return line, read_timetable(settings.timetable, line, reading)
    return line, timetable_of(settings.run_times_s, settings.line, path, line, reading)


def last_journey(settings: Settings, path: Path, reading: ReadContext) -> tuple[Line, Timetable]:
    file = settings.last_journey
    if not os.path.exists(file):  # noqa: PTH110 - a folder that we may not enter is no error
        raise BadInputError(
            f"{path}: has no {'times' if settings.line else 'line'}, and traffic control has sent "
            "no journey yet; run the service first, or give an SFERA journey's folder as line"
        )
    route = Bundle.from_file(file).read(str(file), reading)
    return route.line, route.timetable


def timetable_of(
    run_times: tuple[float, ...] | None,
    line_file: Path,
    path: Path,
    line: Line,
    reading: ReadContext,
) -> Timetable:
    """For settings that name no timetable file. `run_times_s` is one trip from the first stop."""
    if not run_times and format_of(line_file) == "sfera":
        return read_timetable(line_file, line, reading)
    if not run_times:
        raise BadInputError(f"{path}: give run_times_s, with a time for each haul, or a timetable")
    if len(run_times) != line.hauls:
        count = (
            f"{path}, run_times_s: has {len(run_times)} times, but the line has {line.hauls} hauls"
        )
        if len(run_times) > line.hauls:
            raise BadInputError(count)
        reading.warnings.append(f"{count}; the trip ends at {line.stops[len(run_times)].name}")
    calls = (Call(stop, run_time=time) for stop, time in enumerate(run_times, 1))
    return Timetable((Trip("1", (Call(0), *calls)),))
