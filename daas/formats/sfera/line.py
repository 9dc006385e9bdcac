"""An SFERA journey profile and its segment profiles, as a line."""

import math
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines.builder import LineBuilder, Mark, Point, Stretch, curvature
from daas.formats.reading import ReadContext
from daas.formats.sfera import speeds
from daas.formats.sfera.files import read_journey
from daas.formats.sfera.journeys import Journey
from daas.formats.sfera.sbb import NetworkSpeeds
from daas.formats.sfera.segments import Segment
from daas.formats.sfera.zones import journey_zones
from daas.formats.sheets.times import DAY
from daas.formats.text.numerals import parse_number
from daas.model.line import Line, LowAdhesion, Restriction, Steps
from daas.model.units import KMH, PERMILLE

_GRADIENTS = ("Gradient", "GradientAverage", "GradientSteepest")  # the best first
_MOST_RESTRICTIONS = 20_000


def read_line(path: Path, reading: ReadContext) -> Line:
    return line_of(read_journey(path, reading), reading)


def line_of(journey: Journey, reading: ReadContext) -> Line:
    builder = LineBuilder(journey.source, f"Journey {journey.id}")
    builder.stops = [Mark(p.place, p.position, p.names[0]) for p in journey.points if not p.passes]
    for segment in journey.segments:
        with builder.problems.gather():
            _add_characteristics(segment, builder)
            _add_points(segment, builder)
            _remark_on(segment, reading)
    restrictions: list[Restriction] = []
    slippery: list[LowAdhesion] = []
    with builder.problems.gather():
        restrictions = _restrictions(journey, builder, reading)
    with builder.problems.gather():
        slippery = list(speeds.low_adhesion(journey, reading))
    with builder.problems.gather():
        _warn_of_gradients(journey, reading)
    builder.zones = journey_zones(journey, reading, builder.problems)
    line = builder.line(reading)
    lasting = [r for r in restrictions if r.since is None and r.until is None]
    timed = [r for r in restrictions if r.since is not None or r.until is not None]
    if idle := sum(not r.in_force(*journey.period) for r in timed):
        reading.ignored.append(
            f"{journey.source}: restrictions that are not in force at the journey's times ({idle}×)"
        )
    if max(len(timed), len(slippery)) > limits.STOPS:
        raise BadInputError(f"{journey.source}: has more than {limits.STOPS} temporary constraints")
    around = (journey.period[0] - DAY, journey.period[1] + DAY)  # for a train that is not on time
    return replace(
        line,
        limits=_lowered(line, lasting, journey.segments[-1].end),
        restrictions=tuple(r for r in timed if r.in_force(*around)),
        low_adhesion=tuple(stretch for stretch in slippery if stretch.in_force(*around)),
        period=journey.period,
        train_length=max(formation.features.length for formation in journey.formations),
    )


def _restrictions(
    journey: Journey, builder: LineBuilder, reading: ReadContext
) -> list[Restriction]:
    """All that lowers the basic limits. Where only SBB's line speeds give those, it adds them."""
    network = NetworkSpeeds(journey, reading)
    builder.limits += [Stretch(s.place, s.start, top, s.end) for s, top in network.covered()]
    by_train = (
        speeds.clipped(limits_for_it, formation)
        for formation in journey.formations
        for limits_for_it in (
            speeds.for_train(journey, formation.features, reading),
            network.for_train(formation.features),
        )
    )
    every = chain(
        speeds.temporary(journey, reading), speeds.by_signals(journey, reading), *by_train
    )
    found = list(islice(every, _MOST_RESTRICTIONS + 1))
    if len(found) > _MOST_RESTRICTIONS:
        raise BadInputError(f"{journey.source}: has more than {_MOST_RESTRICTIONS} restrictions")
    return found


def _lowered(line: Line, restrictions: list[Restriction], end: float) -> Steps:
    """What reaches an end of the segments holds beyond it, as the first and the last limit do."""
    extended = [
        Restriction(
            r.start if r.start > 0 else -math.inf, r.end if r.end < end else math.inf, r.limit
        )
        for r in restrictions
        if r.end > 0 and r.start < end
    ]
    return line.limits_for(0.0, extended) if extended else line.limits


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


def _remark_on(segment: Segment, reading: ReadContext) -> None:
    """A location off the segment means that it or the length is wrong."""
    for element in chain(segment.profile.iter(), segment.reference.iter()):
        if element.tag.endswith("SignalApplication") or element.tag == "KilometreReferencePoint":
            continue
        for name in ("location", "startLocation", "endLocation"):
            location = parse_number(element.get(name, "").strip()) or 0.0
            if not 0 <= location <= segment.length:
                reading.warnings.append(
                    f"{segment.where(element)}: {name} {location:g} is off the segment, which is "
                    f"{segment.length:g} m long; limits near it may be misplaced"
                )
                return


def _warn_of_gradients(journey: Journey, reading: ReadContext) -> None:
    """The steepest gradient of a stretch is for brakes. It does not say how far the track rises."""
    steepest, decisive = 0, dict[str | None, float]()
    for segment in journey.segments:
        given = {part.tag for part in segment.profile.iterfind("SP_Characteristics/*")}
        steepest += given & {*_GRADIENTS} == {"GradientSteepest"}
        if given.isdisjoint(_GRADIENTS):
            for area in segment.profile.iter("DecisiveGradientArea"):
                way, value = area.get("gradientDirection"), segment.number(area, "gradientValue")
                decisive[way] = max(decisive.get(way, 0.0), abs(value))
    consequence = "which is too coarse to plan with: times, energy and braking points will be off"
    if steepest:
        reading.warnings.append(
            f"{journey.source}: gives only the steepest gradient in {steepest} of its segments, "
            f"{consequence}"
        )
    if decisive:
        up, down = (decisive.get(way, 0.0) for way in ("Uphill", "Downhill"))
        reading.warnings.append(
            f"{journey.source}: gives only the decisive gradients between locations (at most "
            f"{up:g} ‰ up and {down:g} ‰ down), {consequence}"
        )
