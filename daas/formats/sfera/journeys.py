"""An SFERA journey: its segments end to end, its train, and its timing points along them."""

import datetime as dt
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import Problems, ReadContext, quoted
from daas.formats.sfera.profiles import Library, references_of
from daas.formats.sfera.segments import Segment, number, one_of
from daas.formats.sfera.timing_points import TimingPoint, times_of, timing_points
from daas.formats.sfera.trains import Formation, formations
from daas.formats.sfera.unread import report_unread
from daas.formats.sheets.times import DAY
from daas.model.line import ALWAYS

NO_JOURNEY = ("Invalid", "Unavailable")
_STATUSES = ("Valid", "Update", "Overwrite", *NO_JOURNEY)


@dataclass(frozen=True)
class Journey:
    source: str  # for messages
    id: str
    period: tuple[float, float]  # Unix times between which it is to be run
    segments: list[Segment]
    formations: list[Formation]
    points: list[TimingPoint]

    @cached_property
    def _by_id(self) -> dict[str | None, list[Segment]]:
        found: dict[str | None, list[Segment]] = {}
        for segment in self.segments:
            found.setdefault(segment.profile.get("SP_ID"), []).append(segment)
        return found

    def application(
        self, segment: Segment, signal: Element, reading: ReadContext
    ) -> tuple[float, float | None]:
        """From where a signal applies, and as far as where if it says."""

        def stated(side: str) -> float | None:
            point = signal.find(f"SignalApplication/{side}SignalApplication")
            if point is None:
                return None
            among = self._by_id.get(point.get("SP_ID")) if "SP_ID" in point.attrib else [segment]
            if among and "location" in point.attrib:
                index = bisect_right(among, segment.start, key=lambda other: other.end)
                return among[min(index, len(among) - 1)].within(segment.number(point, "location"))
            reading.warnings.append(
                f"{segment.where(point)}: is nowhere on the journey; the signal is read without it"
            )
            return None

        own = segment.within(segment.number(next(signal.iter("Signal_ID"), signal), "location"))
        start = stated("Start")
        return own if start is None else start, stated("End")


def status_of(journey: Element, source: str) -> str:
    return one_of(journey, "JP_Status", _STATUSES, "Valid", source)


def _identification(journey: Element, ending: str) -> str:
    parts = (part for block in journey.findall("TrainIdentification") for part in block.iter())
    return next(((part.text or "").strip() for part in parts if part.tag.endswith(ending)), "")


def train_number(journey: Element) -> str:
    numbers = (_identification(journey, ending) for ending in ("OperationalTrainNumber", "Core"))
    return next(filter(None, numbers), "1")


def start_date(journey: Element) -> str:
    return _identification(journey, "StartDate")[:10]


def journey_from(
    journey: Element,
    profiles: list[Element],
    trains: list[Element],
    source: str,
    reading: ReadContext,
) -> Journey:
    if (status := status_of(journey, source)) in NO_JOURNEY:
        raise BadInputError(f"{source}: the journey profile's status is {status}")
    period = _period(journey, source)
    track, stock = Library(profiles, period), Library(trains, period)
    segments = _segments(references_of(journey), track, source, reading)
    formed = formations(segments, stock, reading)
    points = timing_points(segments, formed, reading, all_stop=False)
    report_unread([journey, *track.used, *stock.used], source, reading)
    return Journey(source, train_number(journey), period, segments, formed, points)


def track_from(
    route: list[Element], profiles: list[Element], source: str, id: str, reading: ReadContext
) -> Journey:
    """Segment profiles with no journey: they are joined, and every timing point is a stop."""
    track = Library(profiles, ALWAYS)
    segments = _segments(route, track, source, reading)
    formed = formations(segments, Library([], ALWAYS), reading)
    points = timing_points(segments, formed, reading, all_stop=True)
    report_unread(track.used, source, reading)
    return Journey(source, id, ALWAYS, segments, formed, points)


def _place(reference: Element, source: str) -> str:
    return f"{source}, segment {quoted(reference.get('SP_ID'))}"


def _period(journey: Element, source: str) -> tuple[float, float]:
    """By its times. Failing those, it may start on its date anywhere on earth and last a day."""
    times = [
        [time for time in times_of(constraints, _place(reference, source)) if time is not None]
        for reference in references_of(journey)
        for constraints in reference.iter("TimingPointConstraints")
    ]
    if len(times) > 1 and times[0] and times[-1]:
        return min(min(each) for each in times if each), max(max(each) for each in times if each)
    try:
        day = dt.datetime.combine(dt.date.fromisoformat(start_date(journey)), dt.time(), dt.UTC)
    except ValueError:
        return ALWAYS
    return day.timestamp() - 0.6 * DAY, day.timestamp() + 2.5 * DAY


def _size(profile: Element) -> int:
    """In elements. A long value, which may be a table in XML, counts as several."""
    return sum(1 + sum(len(text) // 40 for text in e.attrib.values()) for e in profile.iter())


def _segments(
    references: list[Element], profiles: Library, source: str, reading: ReadContext
) -> list[Segment]:
    if not references:
        raise BadInputError(f"{source}: the journey has no segment")
    problems, segments, start, size = Problems(), [], 0.0, 0
    for reference in references:
        place = _place(reference, source)
        with problems.gather():
            profile = profiles.serving(reference, place, reading)
            if profile is None:
                raise BadInputError(f"{place}: its profile is missing, invalid or another version")
            length = limits.SEGMENT_LENGTH.check(number(profile, "SP_Length", place), place)
            way = one_of(reference, "SP_Direction", ("Nominal", "Reverse"), "Nominal", place)
            segments.append(
                Segment(source, place, reference, profile, start, length, way == "Reverse")
            )
            start, size = start + length, size + _size(profile)
        if size > limits.VALUES:
            raise BadInputError(f"{source}: the journey has more than {limits.VALUES} elements")
    problems.refuse()
    return segments
