"""SFERA (UIC IRS 90940): a journey profile and its segment profiles, as a line and as a trip.

Positions count from the start of the journey's first segment.
"""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits, numerals
from daas.formats.itineraries import Itinerary, StopFinder, Visit, timetable_from
from daas.formats.reading import Problems, Reading, choose, quoted
from daas.formats.survey import Mark, Point, Stretch, Survey, curvature
from daas.formats.times import Moment
from daas.formats.xml_documents import read_xml
from daas.model.line import Line, Restriction
from daas.model.timetable import Timetable
from daas.model.units import KMH, PERMILLE

_GRADIENTS = ("Gradient", "GradientAverage", "GradientSteepest")  # the best first
_PROFILES = ("StaticSpeedProfile", "Curves", *_GRADIENTS)
_READ = {
    *(profile + part for profile in _PROFILES for part in ("", "Change")),
    *(f"{profile}Start" for profile in _PROFILES),
    *(
        "JourneyProfile",
        "SegmentProfile",
        "SegmentProfileReference",
        "SP_Points",
        "SP_Characteristics",
    ),
    *(
        "TimingPoint",
        "TP_Name",
        "TimingPointConstraints",
        "TimingPointReference",
        "TP_ID_Reference",
    ),
    *("StoppingPointDepartureDetails", "TemporaryConstraints", "AdditionalSpeedRestriction"),
    *(
        "CurveStart",
        "CurveChange",
        "BaliseGroup",
        "Balise",
        "VirtualBalise",
        "VirtualBalisePosition",
    ),
}
_NO_CONTENT = {"MessageHeader", "TrainIdentification", "SP_Zone"}
_UNREAD_ATTRIBUTES = {
    *("arrivalWindow", "minimumDwellTime", "TP_alignment", "stoppingPointOffset"),
    *("SSP_Front", "ASR_Front", "startTime", "endTime"),
}


@dataclass(frozen=True)
class _Segment:
    """A segment profile as the journey runs over it."""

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
            (part, *sorted((self.position(start), self.position(end))))
            for (_, part), start, end in zip(parts, cuts, cuts[1:], strict=False)
            if end > start
        ]
        return found[::-1] if self.is_reversed else found  # type: ignore[return-value]


@dataclass(frozen=True)
class _Journey:
    id: str
    segments: list[_Segment]
    visits: list[Visit]


def _number(element: Element, attribute: str, place: str) -> float:
    text = element.get(attribute)
    if text is None:
        raise BadInputError(f"{place}: {attribute} is missing")
    number = None if "," in text else numerals.parse_number(text.strip())
    if number is None:
        raise BadInputError(f"{place}: {attribute} {quoted(text)} is not a number")
    return number


def read_line(path: Path, reading: Reading) -> Line:
    journey = _journey(path, reading)
    survey = Survey(str(path), f"Journey {journey.id}")
    survey.stops = [
        Mark(v.place, v.chainage or 0.0, v.names[0]) for v in journey.visits if not v.passes
    ]
    restrictions: list[Restriction] = []
    for segment in journey.segments:
        with survey.problems.gather():
            _add_characteristics(segment, survey)
            _add_points(segment, survey)
            restrictions += _further_limits(segment)
    if len(restrictions) > limits.STOPS:
        raise BadInputError(f"{path}: has more than {limits.STOPS} speed restrictions")
    line = survey.line(reading)
    return replace(line, limits=line.limits_for(0.0, restrictions)) if restrictions else line


def read_timetable(path: Path, line: Line, reading: Reading) -> Timetable:
    journey, finder = _journey(path, reading), StopFinder(line)
    visits = [v for v in journey.visits if not v.passes or v.arrival or v.departure]
    if not any(visit.arrival or visit.departure for visit in visits):
        raise BadInputError(f"{path}: has no journey profile with times")
    calls = [visit for visit in visits if not visit.passes]
    if not all(finder.near(visit.chainage or 0.0) for visit in calls):
        visits = [visit._replace(chainage=None) for visit in calls]
        finder.adopt([visit.names[0] for visit in visits], str(path), reading)
        reading.ignored.append(f"{path}: the passing points, as the line counts from elsewhere")
    itineraries = [Itinerary(journey.id, visits)]
    return timetable_from(itineraries, finder, None, path, reading, Problems())


def _journey(path: Path, reading: Reading) -> _Journey:
    files = (
        sorted(f for f in path.iterdir() if f.suffix.lower() == ".xml") if path.is_dir() else [path]
    )
    if len(files) > limits.ZIP_MEMBERS:
        raise BadInputError(f"{path}: holds more than {limits.ZIP_MEMBERS} files")
    root = Element("files")
    root.extend([read_xml(file, reading.options.encoding) for file in files])
    profiles = list(root.iter("SegmentProfile"))
    if not profiles:
        raise BadInputError(f"{path}: has no SFERA segment profile")
    journeys = {
        (
            j.findtext(".//teltsi_OperationalTrainNumber")
            or j.findtext(".//OperationalTrainNumber")
            or "1"
        ).strip(): j
        for j in root.iter("JourneyProfile")
    }
    if journeys:
        journey = choose(
            journeys, "trip", reading.options.trip if len(journeys) > 1 else None, path
        )
        name = next(id for id in journeys if journeys[id] is journey)
        references = journey.findall("SegmentProfileReference") or journey.findall(
            "SegmentProfileList"
        )
    else:
        name, references = path.stem, profiles
        reading.warnings.append(f"{path}: has no journey; every timing point is taken as a stop")
    segments = _segments(references, profiles, path)
    visits = _visits(segments, path, reading, all_stop=not journeys)
    reading.ignored += [
        f"{path}: {quoted(tag)} ({count}×)" for tag, count in Counter(_unread(root, False)).items()
    ]
    return _Journey(name, segments, visits)


def _unread(element: Element, is_inside: bool) -> Iterator[str]:
    for child in element:
        if child.tag in _NO_CONTENT:
            continue
        if child.tag in _READ or child.tag == "SegmentProfileList":
            yield from sorted(_UNREAD_ATTRIBUTES & child.attrib.keys())
            yield from _unread(child, True)
        elif is_inside or all(part.tag not in _READ for part in child.iter()):
            yield child.tag
        else:
            yield from _unread(child, False)


def _key(element: Element) -> tuple[str | None, ...]:
    return element.get("SP_ID"), element.findtext("SP_Zone/IM_ID"), element.get("SP_VersionMajor")


def _segments(references: list[Element], profiles: list[Element], path: Path) -> list[_Segment]:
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
            segments.append(_Segment(place, reference, profile, start, length))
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


def _visits(segments: list[_Segment], path: Path, reading: Reading, all_stop: bool) -> list[Visit]:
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
    return ordered


def _visit(segment: _Segment, constraints: Element, points: dict[str | None, Element]) -> Visit:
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
    )


def _add_characteristics(segment: _Segment, survey: Survey) -> None:
    def parts(*tags: str) -> list[tuple[Element, float, float]]:
        found = (segment.profile.find(f"SP_Characteristics/{tag}") for tag in tags)
        return next((segment.stretches(profile) for profile in found if profile is not None), [])

    for part, start, end in parts("StaticSpeedProfile"):
        limit = segment.number(part, "SSP_Speed") * KMH
        survey.limits.append(Stretch(segment.where(part), start, limit, end))
    for part, start, end in parts(*_GRADIENTS):
        slope, direction = segment.number(part, "gradientValue"), part.get("gradientDirection")
        if slope and direction not in ("Uphill", "Downhill"):
            raise BadInputError(
                f"{segment.where(part)}: gradientDirection is not Uphill or Downhill"
            )
        sign = 1 if (direction == "Uphill") != segment.is_reversed else -1
        survey.gradients.append(
            Stretch(segment.where(part), start, sign * abs(slope) * PERMILLE + 0.0, end)
        )
    for part, start, end in parts("Curves"):
        bend = curvature(segment.number(part, "curveRadius"), segment.where(part))
        survey.curvatures.append(Stretch(segment.where(part), start, bend, end))


def _add_points(segment: _Segment, survey: Survey) -> None:
    for group in segment.profile.iter("BaliseGroup"):
        balise, id = group.find("Balise"), group.get("baliseGroupIdentifier")
        if balise is not None and id:
            survey.balises.append(Mark(segment.where(group), segment.located(balise), id))
    for balise in segment.profile.iter("VirtualBalise"):
        for point in balise.iter("VirtualBalisePosition"):
            degrees = (segment.number(point, name) for name in ("latitude", "longitude"))
            survey.coordinates.append(
                Point(segment.where(point), segment.located(balise), *degrees)
            )


def _further_limits(segment: _Segment) -> Iterator[Restriction]:
    """Speed profiles for other train protection systems, and restrictions. The lowest holds."""
    for profile in segment.profile.findall("SP_Characteristics/StaticSpeedProfile")[1:]:
        for part, start, end in segment.stretches(profile):
            yield Restriction(start, end, _limit(segment, part, "SSP_Speed"))
    for constraint in segment.reference.iter("TemporaryConstraints"):
        for part in constraint.iter("AdditionalSpeedRestriction"):
            locations = (
                segment.number(constraint, name) if name in constraint.attrib else default
                for name, default in (("startLocation", 0.0), ("endLocation", segment.length))
            )
            start, end = sorted(segment.position(min(max(x, 0), segment.length)) for x in locations)
            yield Restriction(start, max(end, start + 1.0), _limit(segment, part, "ASR_Speed"))


def _limit(segment: _Segment, part: Element, attribute: str) -> float:
    return limits.SPEED_LIMIT.check(segment.number(part, attribute) * KMH, segment.where(part))
