"""A segment profile as a journey runs over it, and the stretches that segments state.

Positions count from the start of the journey's first segment.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, quoted
from daas.formats.text import numerals

Validity = tuple[float | None, float | None]  # from and until, in Unix seconds
_QUALIFIERS = ("Starts", "Ends", "StartsEnds", "WholeSP")


def number(element: Element, attribute: str, place: str) -> float:
    text = element.get(attribute)
    if text is None:
        raise BadInputError(f"{place}: {attribute} is missing")
    value = None if "," in text else numerals.parse_number(text.strip())
    if value is None:
        raise BadInputError(f"{place}: {attribute} {quoted(text)} is not a number")
    return value


def one_of(
    element: Element, attribute: str, known: Collection[str], default: str, place: str
) -> str:
    text = element.get(attribute, default).strip()
    if text not in known:
        raise BadInputError(f"{place}: {attribute} {quoted(text)} is not one of {', '.join(known)}")
    return text


def unix_time(element: Element, attribute: str, place: str) -> float | None:
    """A time with no offset is in UTC, as all of the format's are."""
    text = element.get(attribute)
    if text is None:
        return None
    midnight = text.strip().replace("T24:00:00", "T00:00:00")
    try:
        time = dt.datetime.fromisoformat(midnight)
    except ValueError:
        raise BadInputError(f"{place}: {attribute} {quoted(text)} is not a date and time") from None
    seconds = time.replace(tzinfo=time.tzinfo or dt.UTC).timestamp()
    return seconds + 86_400.0 * (midnight != text.strip())


def validity(element: Element, place: str) -> Validity:
    since, until = (unix_time(element, name, place) for name in ("startTime", "endTime"))
    if since is not None and until is not None and until < since:
        raise BadInputError(f"{place}: endTime is before startTime")
    return since, until


@dataclass(frozen=True)
class Segment:
    file: str
    place: str
    reference: Element
    profile: Element
    start: float
    length: float
    is_reversed: bool

    @property
    def end(self) -> float:
        return self.start + self.length

    @cached_property
    def timing_zones(self) -> dict[str | None, list[Element]]:
        """The timing points that a reference to each zone leaves to choose from."""
        zones: dict[str | None, list[Element]] = {}
        for point in self.profile.iter("TimingPoint"):
            for zone in point.findall("TimingPointZone"):
                zones.setdefault(zone.get("identifier"), []).append(point)
        return zones

    def where(self, element: Element) -> str:
        return f"{self.place}, {element.tag}"

    def number(self, element: Element, attribute: str) -> float:
        return number(element, attribute, self.where(element))

    def position(self, location: float) -> float:
        return self.start + (self.length - location if self.is_reversed else location)

    def within(self, location: float) -> float:
        """The position of a location, or of the nearer end if it is off the segment."""
        return self.position(min(max(location, 0.0), self.length))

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

    def signals(self) -> Iterator[Element]:
        """Those that face the train. A temporary one does unless it says otherwise."""
        way = "Reverse" if self.is_reversed else "Nominal"
        for signals, default in (
            (self.profile.iter("Signal"), "Nominal"),
            (self.reference.iter("TemporarySignalConstraints"), way),
        ):
            for signal in signals:
                ways, place = ("Nominal", "Reverse", "Both"), self.where(signal)
                facing = one_of(signal, "directionOfApplicationOnSP", ways, default, place)
                is_cancelled = signal.get("temporarySignalConstraintType") == "CancelledSignal"
                if facing in (way, "Both") and not is_cancelled:
                    yield signal


class Area(NamedTuple):
    """Where an element holds, in running order."""

    segment: Segment
    element: Element
    start: float
    end: float

    @property
    def place(self) -> str:
        return self.segment.where(self.element)


class _Piece(NamedTuple):
    """What one element says: an area, which may come from further back or go further on."""

    area: Area
    opens: bool
    closes: bool


class _Pairing(NamedTuple):
    joined: list[Area]
    unlike: list[Area]  # by the element at their end, where that differs from the one at the start
    loose: list[_Piece]  # with no other end


def areas(
    segments: list[Segment],
    among: Callable[[Segment], Iterable[Element]],
    reading: ReadContext,
    *,
    are_limits: bool,
) -> list[Area]:
    """One that starts in a segment and ends in a later one covers those between.

    Where the other end is missing, a limit holds as far as the journey goes, and anything else as
    far as its segment.
    """
    found = [(segment, element) for segment in segments for element in among(segment)]
    nominal = [_piece(*each, each[0].is_reversed, are_limits) for each in found]
    joined, unlike, loose = _paired(nominal)
    if any(piece.area.segment.is_reversed for piece in loose):
        as_run = _paired([_piece(*each, False, are_limits) for each in found])
        if not as_run.loose:
            reading.warnings.append(
                f"{loose[0].area.place}: Starts and Ends pair up only in the train's direction, "
                "not in the segment's; they are read in the train's"
            )
            joined, unlike, loose = as_run
    reading.warnings += [
        f"{area.place}: says otherwise at its end than at its start; both hold all the way"
        for area in unlike
    ]
    joined += unlike
    for area, opens, _ in loose:
        runs_on = are_limits and area.element.get("startEndQualifier") in ("Starts", "Ends")
        first, last = (segments[0], segments[-1]) if runs_on else (area.segment, area.segment)
        if area.segment is not segments[-1 if opens else 0]:
            reach = "the journey" if runs_on else "its segment"
            side = "end" if opens else "start"
            reading.warnings.append(f"{area.place}: has no {side}; that of {reach} is taken")
        joined.append(area._replace(end=last.end) if opens else area._replace(start=first.start))
    if are_limits:
        return [area._replace(end=max(area.end, area.start + 1.0)) for area in joined]
    return [area for area in joined if area.end > area.start]


def _piece(segment: Segment, element: Element, mirrored: bool, is_limit: bool) -> _Piece:
    """`mirrored`: what starts in the segment's direction ends in the train's."""
    place, length = segment.where(element), segment.length
    qualifier = one_of(element, "startEndQualifier", _QUALIFIERS, "StartsEnds", place)
    if qualifier == "StartsEnds":  # with one location, its other end may be in another segment
        located = ("startLocation" in element.attrib, "endLocation" in element.attrib)
        qualifier = {(True, False): "Starts", (False, True): "Ends"}.get(located, qualifier)
    first, last = 0.0, length
    if qualifier.startswith("Starts") and "startLocation" in element.attrib:
        first = limits.CHAINAGE.check(segment.number(element, "startLocation"), place)
    if qualifier.endswith("Ends") and "endLocation" in element.attrib:
        last = limits.CHAINAGE.check(segment.number(element, "endLocation"), place)
    if not is_limit and (not 0 <= first <= last or first > length):
        raise BadInputError(
            f"{place}: {first:g} to {last:g} m is not a stretch of the segment, "
            f"which is {length:g} m long"
        )
    if qualifier in ("StartsEnds", "WholeSP"):
        ends = [segment.within(first), segment.within(last)]
        if is_limit:  # off the segment it may be meant either way, so it holds on both
            ends += [segment.position(first), segment.position(last)]
        return _Piece(Area(segment, element, min(ends), max(ends)), False, False)
    opens = (qualifier == "Starts") != mirrored
    name, location = ("startLocation", first) if qualifier == "Starts" else ("endLocation", last)
    at = segment.within(location) if name in element.attrib else None
    start = at if opens and at is not None else segment.start
    end = at if not opens and at is not None else segment.end
    return _Piece(Area(segment, element, start, end), opens, not opens)


def _statement(element: Element) -> object:
    """All that an element says but where."""
    placing = ("startEndQualifier", "startLocation", "endLocation", "kmRefStart", "kmRefEnd")
    return tuple(
        tuple(sorted(item for item in part.items() if item[0] not in placing))
        for part in element.iter()
    )


def _paired(pieces: list[_Piece]) -> _Pairing:
    """The likest are paired first."""
    unlike = []
    joined = [piece.area for piece in pieces if not (piece.opens or piece.closes)]
    loose = [piece for piece in pieces if piece.opens or piece.closes]
    likenesses: tuple[Callable[[Element], object], ...] = (
        _statement,
        lambda element: element.get("identifier"),
    )
    for likeness in likenesses:
        ordered = sorted(loose, key=lambda p: (p.area.start if p.opens else p.area.end, p.opens))
        loose, unended = [], defaultdict[object, list[_Piece]](list)
        for piece in ordered:
            alike = unended[likeness(piece.area.element)]
            if piece.opens:
                alike.append(piece)
            elif alike:
                opening = alike.pop().area
                joined.append(opening._replace(end=piece.area.end))
                if likeness is not _statement:
                    unlike.append(piece.area._replace(start=opening.start))
            else:
                loose.append(piece)
        loose += [piece for alike in unended.values() for piece in alike]
    return _Pairing(joined, unlike, loose)
