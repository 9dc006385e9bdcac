"""Traces, as event recorders and GPS loggers export them: a row for each moment."""

import datetime as dt
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path

from daas.advice.events import Signal
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.logs.fix_columns import FIX_FIELDS, NO_VALUE, FixColumns
from daas.formats.logs.samples import Sample, Values
from daas.formats.reading import ReadContext
from daas.formats.sheets import regions, times
from daas.formats.sheets.columns import Column, Row
from daas.formats.sheets.headers import Clue, Field
from daas.formats.sheets.rows import (
    HEAD,
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    Sheet,
    sheets_of,
    text_sheet,
)
from daas.formats.text.files import text_lines
from daas.formats.text.streams import DAMAGED_GZIP, Warn, open_log, too_much_damage

TRACE_SUFFIXES = frozenset(TEXT_SUFFIXES + WORKBOOK_SUFFIXES)

_SIGNALS = {
    Signal.SPEED: Field(
        "speed",
        "speed, v, velocity, train speed, actual speed, spd, gps speed, ground speed, "
        "швидкість, скорость, geschwindigkeit, vitesse",
        "speed",
        "speed_unit",
        Clue(
            "speed *geschwindigkeit швидкість скорость",
            but_not="limit permitted target max* diff* accuracy",
        ),
        vague="spd,gps speed,ground speed",
    ),
    Signal.POSITION: Field(
        "position",
        "position, pos, chainage, location, x, позиція, координата, пікет, позиция, пикет",
        "length",
        "position_unit",
    ),
    Signal.POWER: Field("power", "power, line power, потужність, мощность", "power"),
    Signal.FORCE: Field("force", "force, tractive effort, traction force, сила", "force"),
    Signal.STORAGE_SOC: Field("charge", "soc, storage soc, state of charge, заряд", "share"),
    Signal.STORAGE_VOLTAGE: Field("voltage", "storage voltage, store voltage", "voltage"),
    Signal.LOAD: Field("load", "load, payload, завантаження, загрузка", "mass"),
}
_TIME = Field(
    "time",
    "time, t, timestamp, elapsed, elapsed time, date time, clock, час, время, zeit, temps, "
    "дата і час, дата и время, tst, utc, utc time, time utc, gps time, recorded at",
    "time",
    "time_unit",
    Clue("time seconds zeit час время", unless="date", needs_unit=True),
    vague="tst,utc,utc time,time utc,gps time,recorded at",
)
_FIELDS = (_TIME, Field("date", "date, дата, datum"), *_SIGNALS.values(), *FIX_FIELDS)
_EXAMPLE = "time_s, speed_kmh, position_m; or time, latitude, longitude"
_LARGEST = {Signal.SPEED: limits.SPEED_LIMIT.high, Signal.STORAGE_SOC: 1.1, Signal.LOAD: 1e8}
_LARGEST_OTHER = 1e9
_LATEST = 1e11  # s


def read_trace(path: Path, reading: ReadContext, zone: dt.tzinfo, warn: Warn) -> Iterator[Sample]:
    """Clock times come as Unix time, other times as they are. A rare bad row is skipped."""
    with closing(_sheets(path, reading)) as found:  # type: ignore[type-var]
        for sheet in found:
            region = regions.first_region(sheet, _FIELDS, reading)
            if not region or not {"time", "date"} & region.columns.keys():
                continue
            if "speed" in region.columns or FixColumns.are_in(region):
                yield from _samples(region, reading, zone, warn)
                return
    raise regions.no_header(path, _EXAMPLE)


def _sheets(path: Path, reading: ReadContext) -> Iterator[Sheet]:
    if path.suffix.lower() != ".gz":
        yield from sheets_of(path, reading, _FIELDS, limits.STREAM_BYTES)
        return
    with open_log(path) as stream:
        lines = text_lines(stream, path, reading.options.encoding)
        try:
            yield text_sheet(lines, str(path), _FIELDS)
        except DAMAGED_GZIP:
            raise BadInputError(f"{path}: the compressed data is cut or damaged") from None


def _samples(
    region: regions.Region, reading: ReadContext, zone: dt.tzinfo, warn: Warn
) -> Iterator[Sample]:
    rows = iter(region.rows)
    head = list(islice(rows, HEAD))
    clock = _Clock(region, head, reading, zone)
    columns = [
        (signal, region.columns[field.name], _LARGEST.get(signal, _LARGEST_OTHER))
        for signal, field in _SIGNALS.items()
        if field.name in region.columns
    ]
    fixes = FixColumns(region, reading) if FixColumns.are_in(region) else None
    if fixes:  # beside them, an "x" or a "location" with no unit is not along the line
        columns = [c for c in columns if c[0] is not Signal.POSITION or _is_readable(c[1], head)]
    good, bad, first_error = 0, 0, ""
    for row in chain(head, rows):
        try:
            values: Values = []
            for signal, column, largest in columns:
                value = None if column.text(row).lower() in NO_VALUE else column.number(row)
                if value is not None and abs(value) > largest:
                    raise column.refusal(row, "is more than any train has")
                if value is not None:
                    values.append((signal, value))
            values += fixes.values(row) if fixes else ()
            time = clock.time_of(row) if values else None
        except BadInputError as error:
            bad, first_error = bad + 1, first_error or str(error)
            if too_much_damage(bad, good):
                break
            continue
        if time is not None:
            good += 1
            yield time, values
    if too_much_damage(bad, good) or bad > good / 10:
        raise BadInputError(first_error)
    if not good and fixes and fixes.problem:
        raise BadInputError(fixes.problem)
    if not good:
        raise BadInputError(f"{region.place}: has no rows of values under its headers")
    if bad:
        warn(f"{first_error}; skipped {bad} such rows")
    if fixes and fixes.problem:
        warn(f"{fixes.problem}; such fixes are not used")


def _is_readable(column: Column, rows: list[Row]) -> bool:
    for row in rows:
        with suppress(BadInputError):
            if column.number(row) is not None:
                return True
    return False


class _Clock:
    """Reads the time of each row, be it a duration, a time of day, or a date and time."""

    def __init__(
        self, region: regions.Region, head: list[Row], reading: ReadContext, zone: dt.tzinfo
    ):
        options = reading.options
        self._dates = region.columns.get("date")
        self._times = region.columns.get("time") or region.columns["date"]
        cells = [c.cell(row) for c in (self._times, self._dates) if c for row in head]
        self._order = options.date_order or times.date_order(cells)
        first = next((cell for cell in cells if cell != ""), "")
        self._is_clock = isinstance(first, dt.time | dt.datetime) or (
            isinstance(first, str) and (first.count(":") >= 2 or (":" in first and len(first) > 10))
        )
        self._zone = zone
        self._day = times.parse_date(options.date, self._order, "date") if options.date else None
        self._latest = 0.0

    def time_of(self, row: Row) -> float:
        time = self._clock_time(row) if self._is_clock else times.duration_in(self._times, row)
        if time is None or abs(time) > _LATEST:
            raise self._times.refusal(row, "is not a time")
        return time

    def _clock_time(self, row: Row) -> float | None:
        moment = times.moment_in(self._times, row, self._order)
        if moment is None:
            return None
        date = moment.date
        if date is None and self._dates:
            date = times.date_in(self._dates, row, self._order)
        if date is None:  # the day is the one given, or today, and the next after midnight
            self._day = date = self._day or dt.datetime.now(self._zone).date()
            if moment.seconds < self._latest - times.DAY / 2:
                self._day = date = date + dt.timedelta(days=1)
            self._latest = moment.seconds
        local = dt.datetime.combine(date, dt.time(), dt.UTC) + dt.timedelta(seconds=moment.seconds)
        if moment.offset is not None:
            return local.timestamp() - moment.offset
        return local.replace(tzinfo=self._zone).timestamp()
