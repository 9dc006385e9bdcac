"""GPX 1.0 and 1.1, as phones and handheld receivers write it: the points of all its tracks."""

import datetime as dt
import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from daas.advice.events import Signal
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.xml_files import parse_xml
from daas.formats.logs.samples import Sample, fix_values
from daas.formats.reading import ReadContext, quoted
from daas.formats.text.streams import DAMAGED_GZIP, Warn, open_log, too_much_damage


def read_gpx(path: Path, reading: ReadContext, warn: Warn) -> Iterator[Sample]:
    """Times come as Unix time. A rare bad point is skipped."""
    try:
        with open_log(path) as stream:
            root = parse_xml(stream.read(limits.FILE_BYTES + 1), path, reading.options.encoding)
    except DAMAGED_GZIP:
        raise BadInputError(f"{path}: the compressed data is cut or damaged") from None
    if root.tag != "gpx":
        raise BadInputError(f"{path}: is not GPX: it begins with {quoted(root.tag)}")
    good, bad, first_error = 0, 0, ""
    for number, point in enumerate(root.iter("trkpt"), 1):
        try:
            sample = _sample(point, f"{path}, track point {number}")
        except BadInputError as error:
            bad, first_error = bad + 1, first_error or str(error)
            continue
        good += 1
        yield sample
    if too_much_damage(bad, good) or bad > good / 10:
        raise BadInputError(first_error)
    if not good:
        raise BadInputError(f"{path}: has no track points; a route or waypoints are not a run")
    if bad:
        warn(f"{first_error}; skipped {bad} such points")


def _sample(point: Element, place: str) -> Sample:
    """The speed is a child in GPX 1.0, and in an extension in 1.1. Both are in m/s."""
    texts = {child.tag.lower(): text for child in point.iter() if (text := _text(child))}
    latitude = _number(point.get("lat", ""), limits.LATITUDE, place)
    longitude = _number(point.get("lon", ""), limits.LONGITUDE, place)
    height = _number(texts["ele"], limits.HEIGHT, place) if "ele" in texts else None
    values = [] if texts.get("fix") == "none" else fix_values(latitude, longitude, height)
    if values and not texts.get("speed", "-").startswith("-"):  # phones write −1 for "unknown"
        values.append((Signal.SPEED, _number(texts["speed"], limits.SPEED, place)))
    if "time" not in texts:
        raise BadInputError(f"{place}: has no time; export the recorded track, not a planned one")
    return _time(texts["time"], place), values


def _text(element: Element) -> str:
    return (element.text or "").strip()


def _number(text: str, allowed: limits.Range, place: str) -> float:
    try:
        number = float(text.replace(",", "."))  # some apps write in the phone's language
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise BadInputError(f"{place}: the {allowed.what} {quoted(text)} is not a number")
    return allowed.check(number, place)


def _time(text: str, place: str) -> float:
    """The format says that it is UTC, unless it has an offset."""
    try:
        time = dt.datetime.fromisoformat(text)
        return time.replace(tzinfo=time.tzinfo or dt.UTC).timestamp()
    except (ValueError, OverflowError):
        example = "2026-03-29T08:15:30Z"
        raise BadInputError(f"{place}: {quoted(text)} is not a time, such as {example}") from None
