"""Logs of NMEA 0183 sentences: GGA, RMC, GLL, VTG and ZDA, from any satellite system."""

import datetime as dt
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pynmea2

from daas.advice.events import Signal
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.bus.sentences import KNOT, MEASURED
from daas.formats.logs.samples import Sample, fix_values
from daas.formats.reading import ReadContext, quoted
from daas.formats.sheets.times import DAY, parse_date
from daas.formats.text.streams import Warn, ascii_lines, too_much_damage

# Loggers put their own clock before or after a sentence, and some leave out the checksum.
_SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](?:GGA|RMC|GLL|VTG|ZDA),[^$*\s\"]*(?:\*[0-9A-Fa-f]{2})?")
_ANY_SENTENCE = re.compile(r"\$(?:G[A-Z]|BD)[A-Z]{3},")
_HEAD = 500  # lines in which to find what kind of log it is, and epochs in which to find its date
_MOST_IDLE = 1_000_000  # lines in a row with no sentence that we read
_MEASURED, _RECKONED = tuple(map(str, MEASURED)), "6"  # qualities of GGA


@dataclass
class _Epoch:
    """What the sentences of one moment say between them."""

    seconds: float  # from midnight, UTC
    date: dt.date | None = None
    place: tuple[float, float] | None = None
    height: float | None = None
    speed: float | None = None
    reckoned: bool = False
    void: bool = False


def is_nmea(path: Path) -> bool:
    """For a file whose name does not tell, such as `gps.log` or `track.txt`."""
    lines = itertools.islice(ascii_lines(path, lambda _: None), _HEAD)
    return sum(bool(_ANY_SENTENCE.search(line)) for line in lines) > 1


def read_nmea(path: Path, reading: ReadContext, warn: Warn) -> Iterator[Sample]:
    """Times come as Unix time, or from midnight where neither log nor options give a date."""
    epochs = (epoch for epoch in _epochs(path, warn) if epoch.place and not epoch.void)
    head = list(itertools.islice(epochs, _HEAD))
    if not head:
        raise BadInputError(f"{path}: has no NMEA sentence with a fix (GGA, RMC or GLL)")
    options, midnight, latest = reading.options, 0.0, head[0].seconds
    if dated := next((epoch for epoch in head if epoch.date), None):
        midnight = _midnight(dated.date) - DAY * (dated.seconds < latest - DAY / 2)
    elif options.date:
        midnight = _midnight(parse_date(options.date, options.date_order, "date"))
    for epoch in itertools.chain(head, epochs):
        midnight += DAY * (epoch.seconds < latest - DAY / 2)
        midnight, latest = _midnight(epoch.date) if epoch.date else midnight, epoch.seconds
        assert epoch.place
        values = fix_values(*epoch.place, epoch.height, epoch.reckoned)
        if values and epoch.speed is not None and not epoch.reckoned:
            values.append((Signal.SPEED, epoch.speed))
        yield midnight + epoch.seconds, values


def _midnight(date: dt.date | None) -> float:
    return dt.datetime.combine(date, dt.time(), dt.UTC).timestamp() if date else 0.0


def _sentences(path: Path, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Each with the number of its line."""
    last = 0
    for number, line in enumerate(lines, 1):
        for text in _SENTENCE.findall(line):
            last = number
            yield number, text
        if number > last + _MOST_IDLE:
            raise BadInputError(f"{path}: has no NMEA fix in the {_MOST_IDLE} lines after {last}")


def _epochs(path: Path, warn: Warn) -> Iterator[_Epoch]:
    epoch: _Epoch | None = None
    good, bad, first_error, checked = 0, 0, "", False
    for number, text in _sentences(path, ascii_lines(path, warn)):
        checked |= "*" in text  # in such a log, a sentence with no checksum has been cut
        try:
            sentence = pynmea2.parse(text, check=checked)
            seconds = _seconds(sentence)
            if seconds is not None and (epoch is None or seconds != epoch.seconds):
                if epoch:
                    yield epoch
                epoch = _Epoch(seconds)
            if epoch and (seconds is not None or isinstance(sentence, pynmea2.VTG)):
                _add(sentence, epoch)
            good += 1
        except (ValueError, TypeError, IndexError, AttributeError, BadInputError) as error:
            fault = "has a bad checksum" if isinstance(error, pynmea2.ChecksumError) else "is wrong"
            bad += 1
            first_error = first_error or f"{path}, line {number}: {quoted(text)} {fault}"
            if too_much_damage(bad, 10 * good):  # a serial line garbles more than a disk
                break
    if too_much_damage(bad, 10 * good) or bad > good:
        raise BadInputError(f"{first_error}, as do {bad - 1} more" if bad > 1 else first_error)
    if epoch:
        yield epoch
    if bad:
        warn(f"{first_error}; skipped {bad} bad sentences")


def _seconds(sentence: Any) -> float | None:
    """None for VTG, and from a receiver that does not know the time yet."""
    time = getattr(sentence, "timestamp", None)
    if time is None:
        return None
    return float(time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6)


def _add(sentence: Any, epoch: _Epoch) -> None:
    kind, fields = sentence.sentence_type, [*sentence.data, *[""] * 12]
    if kind == "ZDA":
        epoch.date = sentence.datestamp if sentence.year else epoch.date
        return
    if kind == "VTG":
        epoch.speed = _speed(fields[4]) if fields[4] and fields[8] != "N" else epoch.speed
        return
    if kind == "GGA":
        measured, reckoned = fields[5] in _MEASURED, fields[5] == _RECKONED
    else:
        mode = fields[11 if kind == "RMC" else 6]
        measured, reckoned = sentence.status == "A" and mode not in ("M", "N", "S"), mode == "E"
    if not (measured or reckoned) or not sentence.lat:
        epoch.void = True
        return
    if sentence.lat_dir not in ("N", "S") or sentence.lon_dir not in ("E", "W") or not sentence.lon:
        raise ValueError
    latitude = limits.LATITUDE.check(sentence.latitude, "")
    epoch.place = latitude, limits.LONGITUDE.check(sentence.longitude, "")
    epoch.reckoned |= reckoned
    if kind == "GGA" and fields[8]:
        epoch.height = limits.HEIGHT.check(float(fields[8]), "")
    if kind == "RMC" and fields[6]:
        epoch.speed = _speed(fields[6])
    if kind == "RMC" and fields[8]:
        epoch.date = dt.datetime.strptime(fields[8], "%d%m%y").date()


def _speed(knots: str) -> float:
    return limits.SPEED.check(float(knots) * KNOT, "")
