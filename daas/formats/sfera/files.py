"""The journey in a file or a folder of SFERA messages: which one, and in which version."""

from collections import defaultdict
from functools import reduce
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.xml_files import read_xml
from daas.formats.reading import ReadContext, choose, quoted
from daas.formats.sfera.journeys import (
    NO_JOURNEY,
    Journey,
    journey_from,
    start_date,
    status_of,
    track_from,
    train_number,
)
from daas.formats.sfera.link.updates import joined, track_of
from daas.formats.sfera.profiles import content_of, key_of, references_of, version_of
from daas.formats.sfera.segments import number, unix_time
from daas.formats.sheets.times import parse_date

_PROFILES = ("JourneyProfile", "SegmentProfile", "TrainCharacteristics")
_MOST_UPDATES = 100


class _Version(NamedTuple):
    rank: tuple[float, float, bool]  # JP_Version or −1; its message's time; whether it is an event
    journey: Element


def read_journey(path: Path, reading: ReadContext) -> Journey:
    documents = _documents(path, reading)
    journeys, profiles, trains = (
        [part for document in documents for part in document.iter(tag)] for tag in _PROFILES
    )
    if not profiles:
        raise BadInputError(f"{path}: has no SFERA segment profile")
    others = [d.tag for d in documents if not any(part.tag in _PROFILES for part in d.iter())]
    if others:
        reading.ignored.append(f"{path}: files that hold no profile ({len(others)}×)")
    if journeys:
        journey = _latest(_versions(documents, path, reading), path, reading)
        return journey_from(journey, profiles, trains, str(path), reading)
    reading.warnings.append(f"{path}: has no journey; every timing point is taken as a stop")
    latest = {key_of(profile)[:2]: profile for profile in profiles}  # in the order of the file
    for profile in sorted(profiles, key=lambda profile: version_of(key_of(profile))):
        latest[key_of(profile)[:2]] = profile
    return track_from(list(latest.values()), profiles, str(path), path.stem, reading)


def _documents(path: Path, reading: ReadContext) -> list[Element]:
    files = [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".xml")
        if (
            len(files) > limits.ZIP_MEMBERS
            or sum(f.stat().st_size for f in files) > limits.FILE_BYTES
        ):
            raise BadInputError(f"{path}: holds too much XML; keep one journey in a folder")
    return [read_xml(file, reading.options.encoding) for file in files]


def _versions(documents: list[Element], path: Path, reading: ReadContext) -> list[_Version]:
    """Those of the one train and day that there are, or that the options name."""
    trains = defaultdict[str, dict[str, list[_Version]]](dict)
    for document in documents:
        header = document.find("MessageHeader")
        sent = None if header is None else unix_time(header, "timestamp", str(path))
        for journey in document.iter("JourneyProfile"):
            is_numbered = "JP_Version" in journey.attrib
            version = number(journey, "JP_Version", str(path)) if is_numbered else -1.0
            days = trains[train_number(journey)]
            rank = (version, sent or -1.0, "Event" in document.tag)
            days.setdefault(start_date(journey), []).append(_Version(rank, journey))
    options = reading.options
    days = choose(trains, "trip", options.trip if len(trains) > 1 else None, path)
    if len(days) > 1 and options.date:
        date = parse_date(options.date, options.date_order, "the option date")
        return choose(days, "date", date.isoformat(), path)
    return choose(days, "date", None, path)


def _latest(versions: list[_Version], path: Path, reading: ReadContext) -> Element:
    """An answer that there is no journey leaves the one before it standing."""
    versions = sorted(versions, key=lambda version: version.rank)
    sound = [v for v in versions if status_of(v.journey, str(path)) not in NO_JOURNEY]
    if not sound:
        return versions[-1].journey
    last, name = sound[-1], quoted(sound[-1].journey.get("JP_Version", ""))
    content = content_of(last.journey)
    rivals = [v for v in sound if v.rank[0] == last.rank[0] and content_of(v.journey) != content]
    if any(rival.rank == last.rank for rival in rivals):
        raise BadInputError(
            f"{path}: two profiles of the journey differ, and JP_Version does not tell which is "
            "the later; keep one"
        )
    if rivals or versions[-1] is not last or sound[0].rank[0] < 0 <= last.rank[0]:
        reading.warnings.append(
            f"{path}: version {name} of the journey is used, though another profile has the same "
            "number, or none, or a later one that is invalid or unavailable"
        )
    if len(sound) > 1:
        reading.ignored.append(
            f"{path}: journey profiles before version {name} ({len(sound) - 1}×)"
        )
    journey = _whole([version.journey for version in sound], path)
    before, after = ([*map(track_of, references_of(j))] for j in (sound[0].journey, journey))
    if after and after[-1] in before[:-1] and after[-1] != before[-1]:
        reading.warnings.append(f"{path}: version {name} of the journey ends short of the first")
    return journey


def _whole(journeys: list[Element], path: Path) -> Element:
    """The last profile that is no `Update`, with those that follow it."""
    first = max((n for n, j in enumerate(journeys) if j.get("JP_Status") != "Update"), default=0)
    if len(journeys) - first > _MOST_UPDATES:
        raise BadInputError(f"{path}: has more than {_MOST_UPDATES} updates of the journey")
    return reduce(joined, journeys[first:])
