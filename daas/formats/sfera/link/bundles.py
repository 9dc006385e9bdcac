"""A bundle: one version of a journey with all that it refers to, as the link keeps and records it.

Packed, it is a `G2B_ReplyPayload` in gzip, whose checksum shows damage.
"""

import dataclasses
import datetime as dt
import gzip
import io
import math
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.xml_files import parse_xml
from daas.formats.reading import ReadContext
from daas.formats.sfera.journeys import journey_from
from daas.formats.sfera.line import line_of
from daas.formats.sfera.link.messages import Place, node
from daas.formats.sfera.link.updates import track_of
from daas.formats.sfera.profiles import Key, key_of, needs, serving
from daas.formats.sfera.segments import Segment
from daas.formats.sfera.timetable import timetable_of
from daas.formats.text.files import open_file
from daas.model.line import Line, Steps
from daas.model.timetable import Timetable, day_start

SEGMENT, TRAIN = "SegmentProfile", "TrainCharacteristics"
_MOST_PACKED = 8 * limits.MIB  # so that a record of a recording holds it
_SAME_PLACE = 0.5  # m


class Need(NamedTuple):
    """A profile that a journey refers to."""

    tag: str  # SEGMENT or TRAIN
    key: Key


def needs_of(journey: Element) -> list[Need]:
    segments, trains = needs(journey)
    return [*(Need(SEGMENT, key) for key in segments), *(Need(TRAIN, key) for key in trains)]


def matched(wanted: Iterable[Need], among: Iterable[Element]) -> dict[Need, Element]:
    """The profile that serves each need, if one does."""
    versions: dict[tuple[str, ...], dict[Key, Element]] = {}
    for profile in among:
        key = key_of(profile)
        versions.setdefault((profile.tag, *key[:3]), {})[key] = profile
    found = ((need, versions.get((need.tag, *need.key[:3]), {})) for need in wanted)
    return {need: some[best] for need, some in found if (best := serving(need.key, some))}


def pack(element: Element) -> bytes:
    xml = tostring(element, "utf-8", xml_declaration=True)
    packed = gzip.compress(xml, compresslevel=3, mtime=0)
    if len(xml) > limits.FILE_BYTES or len(packed) > _MOST_PACKED:
        raise BadInputError("the journey and its profiles are too large together")
    return packed


def unpack(packed: bytes, source: object) -> Element:
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            return parse_xml(stream.read(limits.FILE_BYTES + 1), source)
    except (OSError, EOFError, zlib.error):
        raise BadInputError(f"{source}: is damaged") from None


@dataclass(frozen=True)
class Bundle:
    journey: Element
    profiles: Mapping[Need, Element]
    number: str  # of the train, as we know it: the journey may pad it, or leave it out
    date: dt.date
    sent: str = ""  # the time stamp of the message that brought it
    start: float = 0.0  # the position at which its first segment begins

    def packed(self) -> bytes:
        parts = self.journey, *dict.fromkeys(self.profiles.values())
        ours = {"train": self.number, "date": str(self.date), "start_m": repr(self.start)}
        return pack(node("G2B_ReplyPayload", *parts, sent=self.sent, **ours))

    @classmethod
    def unpacked(cls, packed: bytes, source: object) -> "Bundle":
        root = unpack(packed, source)
        try:
            [journey], ours = root.findall("JourneyProfile"), root.attrib
            start = limits.CHAINAGE.check(float(ours["start_m"]), str(source))
            profiles, date = matched(needs_of(journey), root), dt.date.fromisoformat(ours["date"])
            return cls(journey, profiles, ours["train"], date, ours["sent"], start)
        except (KeyError, ValueError):
            raise BadInputError(f"{source}: is not a journey that the link has kept") from None

    @classmethod
    def from_file(cls, path: Path) -> "Bundle":
        with open_file(path) as file:
            return cls.unpacked(file.read(), path)

    def read(self, source: str, reading: ReadContext) -> "Route":
        segments, trains = (
            [*dict.fromkeys(found for need, found in self.profiles.items() if need.tag == tag)]
            for tag in (SEGMENT, TRAIN)
        )
        journey = journey_from(self.journey, segments, trains, source, reading)
        line = line_of(journey, reading)
        timetable = timetable_of(replace(journey, id=self.number), line, reading)
        route = Route(replace(self, start=0.0), line, timetable, tuple(journey.segments))
        return route.moved(self.start)


@dataclass(frozen=True)
class Route:
    """A bundle as it has been read."""

    bundle: Bundle
    line: Line
    timetable: Timetable
    segments: tuple[Segment, ...]

    @property
    def ends(self) -> float:
        """The Unix time of its last clock time."""
        trip = self.timetable.trips[0]
        last = max(call.departure or call.arrival or 0.0 for call in trip.calls)
        return last + day_start(trip.date, self.timetable.time_zone) if trip.date else math.inf

    def moved(self, by: float) -> "Route":
        if not by:
            return self
        segments = tuple(replace(segment, start=segment.start + by) for segment in self.segments)
        bundle = replace(self.bundle, start=self.bundle.start + by)
        return Route(bundle, _moved(self.line, by), _moved(self.timetable, by), segments)

    def aligned(self, old: "Route", position: float | None) -> "Route":
        """Counted so that the train, which is at `position` on the old route, keeps its position.

        That goes by the last segment of both that it has entered, or else by the first of both, or
        else by a stop of both.
        """
        starts: dict[object, list[float]] = {}
        for segment in self.segments:
            starts.setdefault(track_of(segment.reference), []).append(segment.start)
        shifts = [
            (segment.start, min((segment.start - start for start in found), key=abs))
            for segment in old.segments
            if (found := starts.get(track_of(segment.reference)))
        ]
        stops = {stop.name: stop.position for stop in reversed(self.line.stops)}
        shifts = shifts or [
            (stop.position, stop.position - stops[stop.name])
            for stop in old.line.stops
            if stop.name in stops
        ]
        entered = [shift for at, shift in shifts if position is not None and at <= position]
        return self.moved(round(entered[-1] if entered else shifts[0][1] if shifts else 0.0, 6))

    def place(self, position: float) -> Place | None:
        """None off the route."""
        for segment in reversed(self.segments):
            if 0 <= (run := position - segment.start) <= segment.length:
                location = segment.length - run if segment.is_reversed else run
                return Place(key_of(segment.reference), location)
        return None

    def timing_point(self, position: float) -> tuple[Key, str] | None:
        """The segment and the id of one that is there."""
        for segment in self.segments:
            if -_SAME_PLACE < position - segment.start < segment.length + _SAME_PLACE:
                named = {part.get("TP_ID") for part in segment.reference.iter()} - {None}
                for point in segment.profile.iter("TimingPoint"):
                    name = point.get("TP_ID", "")
                    if name in named and abs(segment.located(point) - position) < _SAME_PLACE:
                        return key_of(segment.reference), name
        return None


def _moved(value: Any, by: float) -> Any:
    """A line, a timetable or a part of one, with every position further on."""
    if isinstance(value, Steps):
        return Steps(tuple(start + by for start in value.starts), value.values)
    if isinstance(value, tuple):
        return tuple(_moved(item, by) for item in value)
    if not dataclasses.is_dataclass(value) or isinstance(value, type):
        return value
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    moved = {
        name: part + by if name in ("position", "start", "end") else _moved(part, by)
        for name, part in fields.items()
    }
    return replace(value, **moved)
