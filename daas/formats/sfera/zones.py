"""The neutral sections, power limits and tunnels of an SFERA journey."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines.zones import ListedZone
from daas.formats.reading import Problems, ReadContext, quoted
from daas.formats.sfera.journeys import Journey
from daas.formats.sfera.segments import Area, Segment, areas, one_of, validity
from daas.formats.zone_kinds import NEUTRAL, POWER, TUNNEL
from daas.model.line import Steps, overlap

_NO_CURRENT_LIMIT = 1023.0  # A: how files mark the line on either side of a neutral section
_LATENESS = 3_600.0  # s
_TRAIN_SECTION = 10.0  # m²; this and the tunnels' are illustrative
_TUNNEL_SECTIONS = {"SingleTrack": 40.0, "DoubleTrack": 80.0, "Wide-crossSection": 120.0}
_NARROWEST = 15.0  # m²

# What a signal may say: which switch it works, and whether it cuts the power.
_SIGNALS = {
    "Powerless": ("line", True),
    "Self-Propelled": ("line", True),
    "Electrical": ("line", False),
    "Pantograph_Down": ("pantograph", True),
    "Pantograph_Up": ("pantograph", False),
    "Main_Switch_Off": ("main switch", True),
    "Main_Switch_On": ("main switch", False),
    "Traction_Off": ("traction", True),
    "Traction_On": ("traction", False),
}

_RESTORING = {
    order: next(other for other, meaning in _SIGNALS.items() if meaning == (switch, False))
    for order, (switch, cuts) in _SIGNALS.items()
    if cuts
}


def journey_zones(journey: Journey, reading: ReadContext, problems: Problems) -> list[ListedZone]:
    zones: list[ListedZone] = []
    for kind in (_by_supply, _by_signals, _tunnels):
        with problems.gather():
            zones += kind(journey, reading)
    return zones


def _amount(segment: Segment, part: Element, attribute: str) -> float:
    if (number := segment.number(part, attribute)) < 0:
        raise BadInputError(f"{segment.where(part)}: {attribute} {number:g} is negative")
    return number


def _in_force(journey: Journey, segment: Segment, element: Element, reading: ReadContext) -> bool:
    """Zones have no times, so one counts if the train may meet it, even when it is late."""
    place, (first, last) = segment.where(element), journey.period
    times = validity(element, place)
    if overlap(*times, first, last + _LATENESS):
        return True
    if overlap(*times, last, math.inf):
        reading.warnings.append(f"{place}: begins over an hour after the journey; it is not used")
    else:
        reading.ignored.append(f"{place}, which ends before the journey")
    return False


def _constraints(journey: Journey, tag: str, reading: ReadContext) -> Iterator[Area]:
    def among(segment: Segment) -> Iterator[Element]:
        found = segment.reference.iter("TemporaryConstraints")
        return (constraint for constraint in found if constraint.find(tag) is not None)

    for area in areas(journey.segments, among, reading, are_limits=False):
        if _in_force(journey, area.segment, area.element, reading):
            yield from (area._replace(element=part) for part in area.element.findall(tag))


def _profile(segments: list[Segment], tag: str) -> Iterator[Area]:
    for segment in segments:
        for profile in segment.profile.findall(f"SP_Characteristics/{tag}"):
            yield from (Area(segment, *stretch) for stretch in segment.stretches(profile))


def _rated_voltages(segments: list[Segment]) -> Iterator[Area]:
    """Where two systems start at one place, the lower one that is live holds."""
    for segment in segments:
        for profile in segment.profile.findall("SP_Characteristics/RatedVoltage"):
            volts = {part: _amount(segment, part, "voltageValue") or math.inf for part in profile}
            ordered = Element(profile.tag)  # of several at one place, the last holds
            ordered.extend(sorted(volts, key=volts.__getitem__, reverse=True))
            yield from (Area(segment, *stretch) for stretch in segment.stretches(ordered))


def _steps(stated: Iterable[Area]) -> Steps:
    """The voltage by position; 0 where these do not give it."""
    pairs = {-math.inf: 0.0}
    for segment, part, start, end in sorted(stated, key=lambda area: area.start):
        pairs[start] = _amount(segment, part, "voltageValue")
        pairs.setdefault(end, 0.0)
    starts = sorted(pairs)
    return Steps(tuple(starts), tuple(pairs[start] for start in starts))


def _by_supply(journey: Journey, reading: ReadContext) -> Iterator[ListedZone]:
    """No voltage or no current is a neutral section. Current times voltage is a power limit."""
    segments = journey.segments
    rated, estimated = list(_rated_voltages(segments)), list(_profile(segments, "EstimatedVoltage"))
    constraints = _constraints(journey, "EstimatedVoltageConstraint", reading)
    temporary = [area for area in constraints if "voltageValue" in area.element.attrib]
    for segment, part, start, end in (*rated, *estimated, *temporary):
        if _amount(segment, part, "voltageValue") == 0:
            yield ListedZone(NEUTRAL, segment.where(part), start, end)
    voltages = [_steps(stated) for stated in (temporary, estimated, rated)]  # the best first
    changes = sorted({start for voltage in voltages for start in voltage.starts})
    currents = [
        *_profile(segments, "CurrentLimitation"),
        *_constraints(journey, "TractionTotalCurrent", reading),
    ]
    pieces = 0
    for segment, part, start, end in currents:
        place, current = segment.where(part), _amount(segment, part, "maxCurValue")
        if current == 0:
            yield ListedZone(NEUTRAL, place, start, end)
        elif current != _NO_CURRENT_LIMIT:
            cuts = [start, *changes[bisect_right(changes, start) : bisect_left(changes, end)], end]
            if (pieces := pieces + len(cuts)) > 2 * limits.ENTRIES:
                raise BadInputError(f"{place}: there are more than {limits.ENTRIES} power limits")
            volts = [next(filter(None, (v.at(cut) for v in voltages)), 0.0) for cut in cuts[:-1]]
            for (first, last), voltage in zip(pairwise(cuts), volts, strict=True):
                if voltage and last - first > 0.01:
                    yield ListedZone(POWER, place, first, last, current * voltage)
            if not any(volts):
                reading.warnings.append(
                    f"{place}: the limit of {current:g} A is not used, as no voltage is given there"
                )


def _by_signals(journey: Journey, reading: ReadContext) -> Iterator[ListedZone]:
    """From a signal that cuts the power to the one that restores it."""
    cut: dict[str, tuple[Segment, str, float]] = {}
    for position, order, segment in sorted(_orders(journey, reading), key=lambda each: each[0]):
        switch, cuts = _SIGNALS[order]
        if cuts:
            cut.setdefault(switch, (segment, order, position))
        elif switch in cut:
            first, _, start = cut.pop(switch)
            if position > start:
                yield ListedZone(NEUTRAL, f"{first.place}, Signal", start, position)
    for segment, order, start in cut.values():
        place, end = f"{segment.place}, Signal", segment.end
        reading.warnings.append(
            f"{place}: no signal restores the power after {quoted(order)} at {start:.10g} m; "
            "the neutral section is taken to end with the segment"
        )
        if end > start:
            yield ListedZone(NEUTRAL, place, start, end)


def _orders(journey: Journey, reading: ReadContext) -> Iterator[tuple[float, str, Segment]]:
    """What the signals that face the train say of its power, and from where."""
    for segment in journey.segments:
        for signal in segment.signals():
            said = [part.tag for part in signal.iterfind(".//TractionTypeTransitionElectric/*")]
            said += [
                p.get("powerConstraintInstruction", "") for p in signal.iter("PowerConstraint")
            ]
            orders = [order for order in said if order in _SIGNALS]
            if orders and _in_force(journey, segment, signal, reading):
                start, end = journey.application(segment, signal, reading)
                yield from ((start, order, segment) for order in orders)
                if end is not None and end > start:
                    yield from ((end, _RESTORING[o], segment) for o in orders if o in _RESTORING)


def _tunnels(journey: Journey, reading: ReadContext) -> Iterator[ListedZone]:
    tunnels = areas(journey.segments, lambda s: s.profile.iter("Tunnel"), reading, are_limits=False)
    for segment, tunnel, start, end in tunnels:
        place, section = segment.where(tunnel), 0.0
        if "tunnelFactor" in tunnel.attrib:  # for all its name, the cross-section in m²
            section = _amount(segment, tunnel, "tunnelFactor")
            if section < _NARROWEST:
                reading.warnings.append(
                    f"{place}: tunnelFactor is a cross-section, and no train fits {section:g} m²; "
                    "the tunnel's category is used"
                )
        if section < _NARROWEST:
            category = one_of(tunnel, "tunnelCategory", _TUNNEL_SECTIONS, "DoubleTrack", place)
            section = _TUNNEL_SECTIONS[category]
        reading.warnings.append(
            f"{segment.file}: the format has no resistance for tunnels; it is estimated from their "
            f"cross-sections, for a train of {_TRAIN_SECTION:g} m²"
        )
        yield ListedZone(TUNNEL, place, start, end, _tunnel_factor(section))


def _tunnel_factor(section: float) -> float:
    """The air passes the train faster by the ratio of the whole section to the free one."""
    return round((section / (section - _TRAIN_SECTION)) ** 2, 3)
