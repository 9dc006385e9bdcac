"""An SFERA journey profile and its segment profiles, as a line."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines.builder import LineBuilder, Mark, Point, Stretch, curvature
from daas.formats.reading import ReadContext
from daas.formats.sfera.journeys import Journey, Segment, read_journey
from daas.formats.sfera.zones import journey_zones
from daas.model.line import Line, Restriction
from daas.model.units import KMH, PERMILLE

_GRADIENTS = ("Gradient", "GradientAverage", "GradientSteepest")  # the best first


def read_line(path: Path, reading: ReadContext) -> Line:
    return line_of(read_journey(path, reading), reading)


def line_of(journey: Journey, reading: ReadContext) -> Line:
    path = journey.source
    builder = LineBuilder(str(path), f"Journey {journey.id}")
    builder.stops = [
        Mark(v.place, v.chainage or 0.0, v.names[0]) for v in journey.visits if not v.passes
    ]
    restrictions: list[Restriction] = []
    for segment in journey.segments:
        with builder.problems.gather():
            _add_characteristics(segment, builder)
            _add_points(segment, builder)
            restrictions += _further_limits(segment)
    builder.zones = journey_zones(journey.segments, reading, builder.problems)
    if len(restrictions) > limits.STOPS:
        raise BadInputError(f"{path}: has more than {limits.STOPS} speed restrictions")
    line = builder.line(reading)
    return replace(line, limits=line.limits_for(0.0, restrictions)) if restrictions else line


def _add_characteristics(segment: Segment, builder: LineBuilder) -> None:
    def parts(*tags: str) -> list[tuple[Element, float, float]]:
        found = (segment.profile.find(f"SP_Characteristics/{tag}") for tag in tags)
        return next((segment.stretches(profile) for profile in found if profile is not None), [])

    for part, start, end in parts("StaticSpeedProfile"):
        limit = segment.number(part, "SSP_Speed") * KMH
        builder.limits.append(Stretch(segment.where(part), start, limit, end))
    for part, start, end in parts(*_GRADIENTS):
        slope, direction = segment.number(part, "gradientValue"), part.get("gradientDirection")
        if slope and direction not in ("Uphill", "Downhill"):
            raise BadInputError(
                f"{segment.where(part)}: gradientDirection is not Uphill or Downhill"
            )
        sign = 1 if (direction == "Uphill") != segment.is_reversed else -1
        builder.gradients.append(
            Stretch(segment.where(part), start, sign * abs(slope) * PERMILLE + 0.0, end)
        )
    for part, start, end in parts("Curves"):
        bend = curvature(segment.number(part, "curveRadius"), segment.where(part))
        builder.curvatures.append(Stretch(segment.where(part), start, bend, end))


def _add_points(segment: Segment, builder: LineBuilder) -> None:
    for group in segment.profile.iter("BaliseGroup"):
        balise, id = group.find("Balise"), group.get("baliseGroupIdentifier")
        if balise is not None and id:
            builder.balises.append(Mark(segment.where(group), segment.located(balise), id))
    for balise in segment.profile.iter("VirtualBalise"):
        for point in balise.iter("VirtualBalisePosition"):
            degrees = (segment.number(point, name) for name in ("latitude", "longitude"))
            builder.coordinates.append(
                Point(segment.where(point), segment.located(balise), *degrees)
            )


def _further_limits(segment: Segment) -> Iterator[Restriction]:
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


def _limit(segment: Segment, part: Element, attribute: str) -> float:
    return limits.SPEED_LIMIT.check(segment.number(part, attribute) * KMH, segment.where(part))
