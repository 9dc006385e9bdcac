"""Where an SFERA journey stops and passes, and when."""

import math
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Problems, ReadContext, quoted
from daas.formats.sfera.segments import Segment, one_of, unix_time
from daas.formats.sfera.trains import Formation

_KINDS = ("Stopping_Point", "Skipped_Stopping_Point", "Passing_Point")
_MOST_WORK = 100 * limits.VALUES  # timing points times the elements among which each is sought
_LAST_TIME = 7.25e9  # Unix seconds, in the year 2199
_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,9})D)?"
    r"(?:T(?=.)(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?",
    re.ASCII,
)


class TimingPoint(NamedTuple):
    place: str
    names: tuple[str, ...]
    position: float
    passes: bool
    arrival: float | None  # Unix seconds
    departure: float | None
    early_by: float | None  # seconds by which the train may be before its arrival


def times_of(constraints: Element, place: str) -> tuple[float | None, float | None]:
    """The arrival and the departure. The planned arrival serves only for want of another."""

    def time(element: Element | None, attribute: str) -> float | None:
        found = None if element is None else unix_time(element, attribute, place)
        if element is not None and found is not None and not 0 <= found <= _LAST_TIME:
            text = quoted(element.get(attribute))
            raise BadInputError(f"{place}: {attribute} {text} is not between 1970 and 2199")
        return found

    is_current = "TP_latestArrivalTime" in constraints.attrib
    return (
        time(constraints, "TP_latestArrivalTime" if is_current else "TP_PlannedLatestArrivalTime"),
        time(constraints.find("StoppingPointDepartureDetails"), "departureTime"),
    )


def timing_points(
    segments: list[Segment], formations: list[Formation], reading: ReadContext, all_stop: bool
) -> list[TimingPoint]:
    """A timing point where two segments meet is listed by both, and counts once."""
    source, problems, found = segments[0].file, Problems(), dict[float, TimingPoint]()
    work = 0
    for segment in segments:
        points = {point.get("TP_ID"): point for point in segment.profile.iter("TimingPoint")}
        length = next(f.features.length for f in formations if segment.start <= f.end)
        given = points.values() if all_stop else segment.reference.iter("TimingPointConstraints")
        listing = list(given)
        if (work := work + len(listing) * sum(1 for _ in segment.profile.iter())) > _MOST_WORK:
            raise BadInputError(f"{segment.place}: the journey has too many timing points")
        for constraints in listing:
            with problems.gather():
                if point := _timing_point(segment, constraints, points, length, reading):
                    found[point.position] = _merged(found.get(point.position, point), point)
    problems.refuse()
    ordered = [found[position] for position in sorted(found)]
    if len(ordered) < 2:
        raise BadInputError(f"{source}: a journey needs two timing points or more")
    for end, verb in ((0, "starts"), (-1, "ends")):
        if ordered[end].passes:
            ordered[end] = ordered[end]._replace(passes=False)
            reading.warnings.append(
                f"{source}: the journey {verb} at speed, at the passing point "
                f"{quoted(ordered[end].names[0])}; it is taken as a stop"
            )
    if count := sum(bool(point.early_by) for point in ordered if not point.passes):
        reading.ignored.append(f'{source}: "arrivalWindow" of a stop ({count}×)')
    return ordered


def _merged(first: TimingPoint, second: TimingPoint) -> TimingPoint:
    return first._replace(
        arrival=second.arrival if first.arrival is None else first.arrival,
        departure=first.departure if second.departure is None else second.departure,
        passes=first.passes and second.passes,
        early_by=second.early_by if first.early_by is None else first.early_by,
    )


def _timing_point(
    segment: Segment,
    constraints: Element,
    points: dict[str | None, Element],
    train_length: float,
    reading: ReadContext,
) -> TimingPoint | None:
    """One that is not marked as passed or skipped is a stop."""
    place = segment.where(constraints)
    passes = one_of(constraints, "TP_StopSkipPass", _KINDS, _KINDS[0], place) != _KINDS[0]
    if (zone := constraints.find(".//TimingPointZoneReference")) is not None:
        place = f"{segment.place}, timing point zone {quoted(zone.get('identifier'))}"
        among = segment.timing_zones.get(zone.get("identifier"), [])
        point = _choice(segment, among, passes, train_length, place, reading) if among else None
    else:
        reference = constraints.find(".//TP_ID_Reference")
        id = (constraints if reference is None else reference).get("TP_ID")
        place, point = f"{segment.place}, timing point {quoted(id)}", points.get(id)
    if point is None:
        raise BadInputError(f"{place}: is not in the segment profile")
    if passes and not 0 <= segment.number(point, "location") <= segment.length:
        reading.warnings.append(f"{place}: is off the segment; its passing time is left out")
        return None
    position = segment.located(point)
    stop = constraints.find("StoppingPointInformation[@stoppingPointOffset]")
    if stop is not None and not passes:
        position += segment.number(stop, "stoppingPointOffset")
    arrival, departure = times_of(constraints, place)
    if arrival is not None and "TP_latestArrivalTime" not in constraints.attrib:
        reading.warnings.append(
            f"{segment.file}: TP_latestArrivalTime is absent; the planned times are used"
        )
    names = (*(name.get("name", "") for name in point.iter("TP_Name")), point.get("TP_ID", ""))
    early_by = _arrival_window(constraints, place)
    return TimingPoint(place, names, position, passes, arrival, departure, early_by)


def _choice(
    segment: Segment,
    among: list[Element],
    passes: bool,
    train_length: float,
    place: str,
    reading: ReadContext,
) -> Element:
    """Of a zone's points, the first that is meant for this purpose and for a train so long."""

    def fits(point: Element) -> bool:
        rule = point.find("StoppingPointLocation/StoppingPointApplicability")
        if rule is None or passes or not train_length:
            return True
        shortest, longest = (
            segment.number(rule, name) if name in rule.attrib else default
            for name, default in (("minimumTrainLength", 0.0), ("maximumTrainLength", math.inf))
        )
        return shortest <= train_length <= longest

    purpose = "PassingPointLocation" if passes else "StoppingPointLocation"
    meant = [p for p in among if p.findtext(purpose, "0").strip() not in ("0", "false")] or among
    fitting = [point for point in meant if fits(point)]
    chosen = min(fitting or meant, key=segment.located)
    if len(fitting) != 1:
        reading.warnings.append(
            f"{place}: {len(fitting) or 'none'} of its points fit the train; "
            f"the first, {quoted(chosen.get('TP_ID'))}, is taken"
        )
    return chosen


def _arrival_window(constraints: Element, place: str) -> float | None:
    """The schema allows the train to be this much earlier than its latest arrival, never later."""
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
