"""The settings file, and the line, train and timetable that it names.

Each section of the file is a module here: a frozen `msgspec.Struct` with its bounds in
`msgspec.Meta`. `strict.convert` refuses unknown keys, NaN and infinity, and makes every `Path`
absolute. A struct with a field `options` gets its unknown keys there instead. A `ValueError` from
`__post_init__` is shown to the user.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec

from daas.advice.advisor import Advisor
from daas.advice.events import Signal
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
from daas.formats.timetables import read_timetable
from daas.formats.trains import read_train
from daas.model.line import Line
from daas.model.timetable import Call, Timetable, Trip
from daas.model.train import Train
from daas.planning.table import Tables

_RunTime = Annotated[float, msgspec.Meta(ge=RUN_TIME.low, le=RUN_TIME.high)]


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    line: Path
    train: Path
    run_times_s: tuple[_RunTime, ...] | None = None
    timetable: Path | None = None
    state_dir: Path
    read: ReadOptions = ReadOptions()
    advice: AdviceSettings = AdviceSettings()
    can: CanSettings = msgspec.field(default_factory=CanSettings)
    serial: SerialSettings = SerialSettings()
    mqtt: MqttSettings = MqttSettings()
    recording: RecordingSettings = RecordingSettings()
    display: DisplaySettings = DisplaySettings()

    def __post_init__(self) -> None:
        if self.run_times_s is not None and self.timetable is not None:
            raise ValueError("give run_times_s or timetable, not both")


@dataclass(frozen=True)
class Setup:
    """All that the settings describe."""

    path: Path
    settings: Settings
    line: Line
    train: Train
    timetable: Timetable

    @property
    def options(self) -> Options:
        settings = self.settings
        located = Signal.POSITION in settings.can.signals or settings.serial.gnss is not None
        return settings.advice.tuning(expects_position=located)

    def advisor(self, tables: Tables, memory: Memory | None = None) -> Advisor:
        return Advisor(self.line, self.train, self.timetable, tables, self.options, memory)


def read_settings(path: Path) -> Settings:
    return convert({"state_dir": "state", **read_toml(path)}, Settings, path)


def read_setup(path: Path) -> Setup:
    settings, problems = read_settings(path), Problems()
    reading = ReadContext(settings.read)
    with problems.gather():
        line = read_line(settings.line, reading)
        if settings.timetable:
            timetable = read_timetable(settings.timetable, line, reading)
        else:
            timetable = timetable_of(settings.run_times_s, settings.line, path, line, reading)
    with problems.gather():
        train = read_train(settings.train, reading)
    problems.refuse()
    return Setup(path, settings, line, train, timetable)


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
