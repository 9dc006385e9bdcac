"""Versions of a journey profile: their order, and how a partial one joins the last."""

from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats.reading import quoted
from daas.formats.sfera.profiles import key_of, references_of

_POINTS = "TimingPointConstraints"


def version_of(journey: Element) -> int | None:
    text = journey.get("JP_Version")
    if text is None:
        return None
    digits = text.strip().removeprefix("+")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 20 and int(digits) < 2**32):
        raise BadInputError(f"JP_Version {quoted(text)} is not a whole number under 2³²")
    return int(digits)


def track_of(reference: Element) -> tuple[str, str, bool]:
    """What stays the same from version to version: the segment, and the way it is run."""
    key = key_of(reference)
    return key.owner, key.id, reference.get("SP_Direction") == "Reverse"


def alike(one: Element, other: Element) -> bool:
    """Whether they hold the same, however it is laid out. Their own attributes do not count."""
    return len(one) == len(other) and all(
        (a.tag, a.attrib, (a.text or "").strip()) == (b.tag, b.attrib, (b.text or "").strip())
        and alike(a, b)
        for a, b in zip(one, other, strict=True)
    )


def joins(old: Element, new: Element) -> bool:
    """Whether `new` begins on the route of `old`, or at least where that began."""
    first = {track_of(reference) for reference in references_of(new)[:1]}
    on_route = not first.isdisjoint(map(track_of, references_of(old)))
    return on_route or _point_ids(old)[:1] == _point_ids(new)[:1]


def joined(old: Element, new: Element) -> Element:
    """`new` as a whole journey.

    The route before its first segment is kept, so that positions and the last stop stay as they
    were. An `Update` that stops short of the journey's end also keeps the route after it.
    """
    before, given = references_of(old), references_of(new)
    tracks = [track_of(reference) for reference in before]
    if not given or track_of(given[0]) not in tracks:
        return new
    first, last, tail = tracks.index(track_of(given[0])), track_of(given[-1]), []
    if new.get("JP_Status") == "Update":
        given[0] = _with_passed_points(before[first], given[0])
        if last in tracks[first:] and not _ends_the_journey(given[-1]):
            tail = before[tracks.index(last, first) + 1 :]
    whole = Element(new.tag, new.attrib)
    own = set(references_of(new))
    whole.extend([*(part for part in new if part not in own), *before[:first], *given, *tail])
    return whole


def _point_ids(element: Element) -> list[str | None]:
    return [_point_id(point) for point in element.iter(_POINTS)]


def _point_id(point: Element) -> str | None:
    return next((part.get("TP_ID") for part in point.iter() if "TP_ID" in part.attrib), None)


def _with_passed_points(old: Element, new: Element) -> Element:
    """An update may begin in the middle of a segment."""
    known, given = _point_ids(old), _point_ids(new)
    if not given or given[0] not in known[1:]:
        return new
    whole = Element(new.tag, new.attrib)
    whole.extend([*old.findall(_POINTS)[: known.index(given[0])], *new])
    return whole


def _ends_the_journey(reference: Element) -> bool:
    return any(
        point.get("TP_Information") == "End_of_Journey"
        or (
            point.get("TP_StopSkipPass", "Stopping_Point") == "Stopping_Point"
            and point.find("StoppingPointDepartureDetails") is None
        )
        for point in reference.findall(_POINTS)[-1:]
    )
