"""Clock times, durations and dates in their usual spellings."""

import datetime as dt
import os
import re
import zoneinfo
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from daas.errors import BadInputError
from daas.formats.reading import ReadContext, nearest, option_hint, quoted
from daas.formats.sheets.columns import Cell, Column, Row
from daas.formats.text.units import factor_of

DAY = 86_400.0
_CLOCK = re.compile(
    r"(?P<h>\d{1,3})(?:(?P<mark>[:.h])(?P<m>[0-5]\d)(?:[:.](?P<s>[0-5]\d(?:[.,]\d+)?))?)?"
    r"(?P<half>½)? ?(?P<noon>[ap])?(?(noon)\.? ?m\.?)"
    r" ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?[0-5]\d)?)?",
    re.ASCII,
)
_COMPACT = re.compile(
    r"([0-3]\d)([0-5]\d)([0-5]\d)?(½?)", re.ASCII
)  # 0815, as in working timetables
_DATE_AND_TIME = re.compile(r"(.{6,30}?)(?:,? +|t)(\d{1,2}[:.]\d\d.*)")
_YEAR_FIRST = re.compile(r"(\d{4})([-./]?)(\d\d?)\2(\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_SPAN = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?", re.ASCII)
_SPELLED_SPAN = re.compile(
    r"(?:p?t)?(?:(\d{1,3}) ?h)? ?(?:(\d{1,4}) ?(?:min|m|'|′|хв|мин))? ?"
    r"(?:(\d{1,6}(?:[.,]\d+)?) ?(?:sec|s|\"|″|с))?"
)
_EXCEL_DAYS = (dt.date(1899, 12, 30), dt.date(1899, 12, 31), dt.date(1900, 1, 1))
_LONGEST = 60  # characters


class Moment(NamedTuple):
    """A clock time as written."""

    seconds: float  # from midnight; may pass 24 hours
    date: dt.date | None = None
    offset: float | None = None  # from UTC, where one is written


def _seconds(time: dt.time) -> float:
    return round(time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6, 3)


def parse_clock(text: str) -> Moment | None:
    """8:15, 08:15:30.5, 24:15:00, 8.15, 8h15, 0815, 8:15 PM, 08:15:00+02:00."""
    text = " ".join(text.lower().split())
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]}:{compact[2]}:{compact[3] or '00'}{compact[4]}"
    match = _CLOCK.fullmatch(text)
    if not match or not (match["m"] or match["noon"]):
        return None
    hours, zone = int(match["h"]), match["zone"]
    if match["noon"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (match["noon"] == "p")
    seconds = float((match["s"] or "0").replace(",", ".")) + 30 * bool(match["half"])
    offset = None if zone is None else 0.0
    if zone and zone[0] in "+-":
        offset = int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[3:].strip(":") or 0) * 60)
    return Moment(hours * 3600 + int(match["m"] or 0) * 60 + seconds, None, offset)


def _date_part(text: str) -> tuple[str, str]:
    match = _DATE_AND_TIME.fullmatch(text.lower()) if len(text) < _LONGEST else None
    return (match[1], match[2]) if match else ("", text)


def date_order(cells: Iterable[Cell]) -> str | None:
    """ "day-first" or "month-first", if a date such as 25/03/2026 among the cells proves it."""
    orders = set()
    for cell in cells:
        text = _date_part(cell)[0] or cell if isinstance(cell, str) else ""
        if (match := _YEAR_LAST.fullmatch(text)) and max(int(match[1]), int(match[3])) > 12:
            orders.add("day-first" if int(match[1]) > 12 else "month-first")
    return orders.pop() if len(orders) == 1 else None


def parse_date(text: str, order: str | None, place: str) -> dt.date:
    """Dates with points are day first, as everywhere that writes them so."""
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return _plausible(dt.date(int(match[1]), int(match[3]), int(match[4])))
        if match := _YEAR_LAST.fullmatch(text):
            first, second, year = int(match[1]), int(match[3]), int(match[4])
            order = order or date_order([text]) or ("day-first" if match[2] == "." else None)
            if order is None and first != second:
                hint = option_hint("date_order", "day-first")
                raise BadInputError(
                    f"{place}: the date {quoted(text)} may be day or month first; {hint}"
                )
            day, month = (second, first) if order == "month-first" else (first, second)
            return _plausible(dt.date(year + 2000 * (year < 100), month, day))
        return _plausible(_named_date(text))
    except ValueError:
        raise BadInputError(f"{place}: {quoted(text)} is not a date, such as 2026-03-29") from None


def _plausible(date: dt.date) -> dt.date:
    if not 1970 <= date.year <= 2200:
        raise ValueError(date)
    return date


def _named_date(text: str) -> dt.date:
    words = " ".join(re.sub(r"(?<=\d)(st|nd|rd|th)\b|[-,./]", " ", text[:_LONGEST]).split())
    for form in _NAMED_MONTH:
        for weekday in ("", "%a ", "%A "):
            try:
                return dt.datetime.strptime(words, weekday + form).date()
            except ValueError:
                continue
    raise ValueError(text)


def date_in(column: Column, row: Row, order: str | None) -> dt.date | None:
    cell = column.cell(row)
    text = cell.date().isoformat() if isinstance(cell, dt.datetime) else column.text(row)
    return parse_date(_date_part(text)[0] or text, order, column.place(row)) if text else None


def moment_in(column: Column, row: Row, order: str | None) -> Moment | None:
    """A clock time, with or without its date. None for an empty cell."""
    cell = column.cell(row)
    if isinstance(cell, dt.datetime) and cell.date() in _EXCEL_DAYS:
        return Moment(_seconds(cell.time()) + DAY * (cell.year == 1900))  # 24:15 in a time format
    if isinstance(cell, dt.datetime):
        return Moment(_seconds(cell.time()), date_in(column, row, order))
    if isinstance(cell, dt.time):
        return Moment(_seconds(cell))
    if isinstance(cell, dt.timedelta) and cell.days >= 0:
        return Moment(round(cell.total_seconds(), 3))
    if cell == "":
        return None
    date, time = _date_part(column.text(row))
    moment = parse_clock(time) if isinstance(cell, str) and len(time) < _LONGEST else None
    if moment is None and isinstance(cell, str):
        date, moment = "", parse_clock(cell[:_LONGEST])
    if moment is None:
        raise column.refusal(row, "is not a time of day, such as 08:15:30")
    return moment._replace(date=parse_date(date, order, column.place(row)) if date else None)


def duration_in(column: Column, row: Row) -> float | None:
    """Seconds, from a number in the column's unit, 0:01:38, 1:38 or 1 min 38 s."""
    cell, text = column.cell(row), column.text(row).lower()
    if isinstance(cell, dt.time | dt.timedelta):
        seconds = _seconds(cell) if isinstance(cell, dt.time) else cell.total_seconds()
        # A spreadsheet takes 1:38 for an hour and 38 minutes, whatever the header says.
        is_mistaken = seconds >= 1800 and seconds % 60 == 0 and _leading_unit(column) == 60
        return seconds / 60 if is_mistaken else seconds
    if span := _SPAN.fullmatch(text):
        fraction = float((span[4] or "0").replace(",", "."))
        if span[3]:
            return int(span[1]) * 3600 + int(span[2]) * 60 + int(span[3]) + fraction
        unit = 60.0 if span[4] else _leading_unit(column)
        if unit is None:
            raise BadInputError(
                f"{column.sheet}, column {quoted(column.header)}: times may be minutes:seconds or "
                f'hours:minutes; add "(mm:ss)" to the header, or {option_hint("time_unit", "min")}'
            )
        return (int(span[1]) + (int(span[2]) + fraction) / 60) * unit
    if (spelled := _SPELLED_SPAN.fullmatch(text)) and any(spelled.groups()):
        hours, minutes, rest = (float(part.replace(",", ".")) for part in spelled.groups("0"))
        return hours * 3600 + minutes * 60 + rest
    return column.number(row)


def _leading_unit(column: Column) -> float | None:
    """The seconds in the first part of a duration such as 1:38."""
    first = (column.unit or column.options.time_unit or "").lower().partition(":")[0]
    unit = {"m": 60.0, "mm": 60.0, "hh": 3600.0}.get(first) or factor_of(first, "time")
    return None if unit is None else max(unit, 60.0)


def time_zone(name: str, place: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        match = nearest(name, sorted(zoneinfo.available_timezones()))
        hint = f'did you mean "{match}"?' if match else 'expected a name such as "Europe/Kyiv"'
        raise BadInputError(f"{place}: {quoted(name)} is not a time zone; {hint}") from None


def local_zone() -> str:
    """The name of this computer's time zone."""
    name = os.environ.get("TZ", "").lstrip(":") or str(Path("/etc/localtime").resolve())
    try:
        return time_zone(name.rpartition("zoneinfo/")[2], "").key
    except BadInputError:
        return "UTC"


def zone_or_local(own: str | None, file: object, reading: ReadContext) -> str:
    """The time zone that a file names, or else the option's, or else this computer's."""
    if own:
        return time_zone(own, str(file)).key
    if reading.options.time_zone:
        return time_zone(reading.options.time_zone, "the option time_zone").key
    zone = local_zone()
    reading.warnings.append(
        f"{file}: names no time zone, so its times are taken in this computer's ({zone}); "
        + option_hint("time_zone", "Europe/Kyiv")
    )
    return zone


def clock_text(seconds: float) -> str:
    """As 08:15:30 or 24:15:00, with decimals only where there are any."""
    seconds = seconds % DAY if seconds < 0 else seconds  # on the evening before
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    text = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{milliseconds:03}".rstrip("0") if milliseconds else text
