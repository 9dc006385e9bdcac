"""An SFERA journey: its segments end to end, and its timing points along them.

Positions count from the start of the first segment.
"""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.xml_files import read_xml
from daas.formats.reading import Problems, ReadContext, choose, quoted
from daas.formats.sfera.profiles import references_of
from daas.formats.sheets.times import Moment
from daas.formats.text import numerals
from daas.formats.timetables.itineraries import Visit

_READ = re.compile(
    r"(StaticSpeedProfile|Gradient(Average|Steepest)?|Curves?)(Start|Change)?"
    r"|JourneyProfile|SegmentProfile(Reference|List)?|SP_Points|SP_Characteristics"
    r"|TimingPoint(Constraints|Reference)?|TP_Name|TP_ID_Reference|StoppingPointDepartureDetails"
    r"|TemporaryConstraints|AdditionalSpeedRestriction|Balise(Group)?|VirtualBalise(Position)?"
    r"|(RatedVoltage|EstimatedVoltage|CurrentLimitation)(Start|Change)?|SP_Areas|Tunnel"
    r"|TractionTotalCurrent|EstimatedVoltageConstraint"
)
_NO_CONTENT = {"MessageHeader", "TrainIdentification", "SP_Zone"}
_UNREAD_ATTRIBUTES = {
    *("minimumDwellTime", "TP_alignment", "stoppingPointOffset"),
    *("SSP_Front", "ASR_Front", "startTime", "endTime"),
}
_POWER_SIGNALS = {"TractionTypeTransitionElectric", "PowerConstraint"}
_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,9})D)?"
    r"(?:T(?=.)(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Segment:
    """A segment profile as the journey runs over it."""

    file: object
    place: str
    reference: Element
    profile: Element
    start: float
    length: float

    @property
    def is_reversed(self) -> bool:
        return self.reference.get("SP_Direction") == "Reverse"

    def where(self, element: Element) -> str:
        return f"{self.place}, {element.tag}"

    def number(self, element: Element, attribute: str) -> float:
        return _number(element, attribute, self.where(element))

    def position(self, location: float) -> float:
        return self.start + (self.length - location if self.is_reversed else location)

    def located(self, element: Element) -> float:
        location = self.number(element, "location")
        if not 0 <= location <= self.length:
            raise BadInputError(f"{self.where(element)}: location {location:g} is off the segment")
        return self.position(location)

    def stretches(self, profile: Element) -> list[tuple[Element, float, float]]:
        """The start and the changes of a profile in running order, each with where it holds."""
        starts = [(0.0, part) for part in profile if part.tag.endswith("Start")]
        changes = [(self.number(p, "location"), p) for p in profile if p.tag.endswith("Change")]
        parts = sorted(starts + changes, key=lambda pair: pair[0])
        cuts = [min(max(location, 0.0), self.length) for location, _ in parts] + [self.length]
        found = [
            (part, self.position(start), self.position(end))
            for (_, part), start, end in zip(parts, cuts, cuts[1:], strict=False)
            if end > start
        ]
        return (
            [(part, end, start) for part, start, end in found[::-1]] if self.is_reversed else found
        )


@dataclass(frozen=True)
class Journey:
    source: str
    id: str
    segments: list[Segment]
    visits: list[Visit]


def _number(element: Element, attribute: str, place: str) -> float:
    text = element.get(attribute)
    if text is None:
        raise BadInputError(f"{place}: {attribute} is missing")
    number = None if "," in text else numerals.parse_number(text.strip())
    if number is None:
        raise BadInputError(f"{place}: {attribute} {quoted(text)} is not a number")
    return number


def _documents(path: Path, reading: ReadContext) -> Element:
    """The file, or the XML files of a folder, under one root."""
    files = [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".xml")
        if (
            len(files) > limits.ZIP_MEMBERS
            or sum(f.stat().st_size for f in files) > limits.FILE_BYTES
        ):
            raise BadInputError(f"{path}: holds too much XML; keep one journey in a folder")
    root = Element("files")
    root.extend([read_xml(file, reading.options.encoding) for file in files])
    return root


def _train_number(journey: Element) -> str:
    numbers = (part.text for part in journey.iter() if part.tag.endswith("OperationalTrainNumber"))
    return (next(numbers, None) or "1").strip()


def read_journey(path: Path, reading: ReadContext) -> Journey:
    root = _documents(path, reading)
    profiles = list(root.iter("SegmentProfile"))
    if not profiles:
        raise BadInputError(f"{path}: has no SFERA segment profile")
    if journeys := {_train_number(journey): journey for journey in root.iter("JourneyProfile")}:
        wanted = reading.options.trip if len(journeys) > 1 else None
        journey = choose(journeys, "trip", wanted, path)
        found = journey_from(journey, profiles, [], str(path), reading)
    else:
        reading.warnings.append(f"{path}: has no journey; every timing point is taken as a stop")
        segments = _segments(profiles, profiles, str(path))
        found = Journey(str(path), path.stem, segments, _visits(segments, str(path), reading, True))
    reading.ignored += [
        f"{path}: {quoted(tag)} ({count}×)" for tag, count in Counter(_unread(root, False)).items()
    ]
    return found


def journey_from(
    journey: Element,
    profiles: list[Element],
    trains: list[Element],
    source: str,
    reading: ReadContext,
) -> Journey:
    segments = _segments(references_of(journey), profiles, source)
    visits = _visits(segments, source, reading, all_stop=False)
    return Journey(source, _train_number(journey), segments, visits)


def _unread(element: Element, is_inside: bool) -> Iterator[str]:
    for child in element:
        if child.tag in _NO_CONTENT:
            continue
        if child.tag == "Signal" and any(part.tag in _POWER_SIGNALS for part in child.iter()):
            continue
        if _READ.fullmatch(child.tag):
            yield from sorted(_UNREAD_ATTRIBUTES & child.attrib.keys())
            yield from _unread(child, True)
        elif is_inside or not any(_READ.fullmatch(part.tag) for part in child.iter()):
            yield child.tag
        else:
            yield from _unread(child, False)


def _key(element: Element) -> tuple[str | None, ...]:
    return element.get("SP_ID"), element.findtext("SP_Zone/IM_ID"), element.get("SP_VersionMajor")


def _segments(references: list[Element], profiles: list[Element], path: str) -> list[Segment]:
    by_key = {_key(profile): profile for profile in profiles}
    problems, segments, start, size = Problems(), [], 0.0, 0
    for reference in references:
        place = f"{path}, segment {quoted(reference.get('SP_ID'))}"
        with problems.gather():
            profile = by_key.get(_key(reference))
            if profile is None or profile.get("SP_Status") == "Invalid":
                raise BadInputError(f"{place}: its profile is missing, invalid or another version")
            length = _number(profile, "SP_Length", place)
            limits.SEGMENT_LENGTH.check(length, place)
            segments.append(Segment(path, place, reference, profile, start, length))
            start, size = start + length, size + sum(1 for _ in profile.iter())
        if size > limits.VALUES:
            raise BadInputError(f"{path}: the journey has more than {limits.VALUES} elements")
    problems.refuse()
    return segments


def _moment(element: Element | None, attribute: str, place: str) -> Moment | None:
    text = None if element is None else element.get(attribute)
    if text is None:
        return None
    try:
        time = dt.datetime.fromisoformat(text.strip())
    except ValueError:
        time = dt.datetime.min
    if not 1970 <= time.year <= 2200:
        raise BadInputError(f"{place}: {attribute} {quoted(text)} is not a date and time")
    seconds = time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
    return Moment(seconds, time.date(), (time.utcoffset() or dt.timedelta()).total_seconds())


def _arrival_window(constraints: Element, place: str) -> float | None:
    """The seconds by which the train may be earlier than its latest arrival."""
    text = constraints.get("arrivalWindow")
    if text is None:
        return None
    match = _DURATION.fullmatch(text.strip())
    if not match or not any(match.groups()):
        raise BadInputError(
            f"{place}: arrivalWindow {quoted(text)} is not a duration, such as PT30S"
        )
    days, hours, minutes, seconds = map(float, match.groups("0"))
    return limits.WINDOW.check(((days * 24 + hours) * 60 + minutes) * 60 + seconds, place)


def _visits(
    segments: list[Segment], path: str, reading: ReadContext, all_stop: bool
) -> list[Visit]:
    """A timing point where two segments meet is listed by both, and counts once."""
    problems, visits = Problems(), dict[float, Visit]()
    for segment in segments:
        points = {point.get("TP_ID"): point for point in segment.profile.iter("TimingPoint")}
        listing = points.values() if all_stop else segment.reference.iter("TimingPointConstraints")
        for constraints in listing:
            with problems.gather():
                visit = _visit(segment, constraints, points)
                if visit.arrival and "TP_latestArrivalTime" not in constraints.attrib:
                    reading.warnings.append(
                        f"{path}: TP_latestArrivalTime is absent; the planned times are used"
                    )
                first = visits.get(visit.chainage or 0.0, visit)
                visits[visit.chainage or 0.0] = first._replace(
                    arrival=first.arrival or visit.arrival,
                    departure=visit.departure or first.departure,
                    passes=first.passes and visit.passes,
                    early_by=visit.early_by if first.early_by is None else first.early_by,
                )
    problems.refuse()
    ordered = [visits[position] for position in sorted(visits)]
    if len(ordered) < 2:
        raise BadInputError(f"{path}: a journey needs two timing points or more")
    for end, verb in ((0, "starts"), (-1, "ends")):
        if ordered[end].passes:
            ordered[end] = ordered[end]._replace(passes=False)
            reading.warnings.append(
                f"{path}: the journey {verb} at speed, at the passing point "
                f"{quoted(ordered[end].names[0])}; it is taken as a stop"
            )
    if count := sum(bool(visit.early_by) for visit in ordered if not visit.passes):
        reading.ignored.append(f'{path}: "arrivalWindow" of a stop ({count}×)')
    return ordered


def _visit(segment: Segment, constraints: Element, points: dict[str | None, Element]) -> Visit:
    """A timing point that is not marked as passed or skipped is a stop."""
    reference = constraints.find(".//TP_ID_Reference")
    id = (constraints if reference is None else reference).get("TP_ID")
    place = f"{segment.place}, timing point {quoted(id)}"
    if id not in points:
        raise BadInputError(f"{place}: is not in the segment profile")
    names = [name.get("name", "") for name in points[id].iter("TP_Name")]
    return Visit(
        place,
        (*names, id or ""),
        segment.located(points[id]),
        _moment(constraints, "TP_latestArrivalTime", place)
        or _moment(constraints, "TP_PlannedLatestArrivalTime", place),
        _moment(constraints.find("StoppingPointDepartureDetails"), "departureTime", place),
        passes=constraints.get("TP_StopSkipPass", "Stopping_Point") != "Stopping_Point",
        early_by=_arrival_window(constraints, place),
    )
