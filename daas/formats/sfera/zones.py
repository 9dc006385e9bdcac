"""The neutral sections, power limits and tunnels of an SFERA journey."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.lines.zones import ListedZone
from daas.formats.reading import Problems, ReadContext, quoted
from daas.formats.sfera.journeys import Segment
from daas.formats.zone_kinds import NEUTRAL, POWER, TUNNEL
from daas.model.line import Steps

_NO_CURRENT_LIMIT = 1023.0  # A: how files mark the line on either side of a neutral section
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

Area = tuple[Segment, Element, float, float]  # with its start and end in running order


def journey_zones(
    segments: list[Segment], reading: ReadContext, problems: Problems
) -> list[ListedZone]:
    zones: list[ListedZone] = []
    with problems.gather():
        zones += _by_supply(segments, reading)
    with problems.gather():
        zones += _by_signals(segments, reading)
    with problems.gather():
        zones += _tunnels(segments, reading)
    return zones


def _amount(segment: Segment, part: Element, attribute: str) -> float:
    if (number := segment.number(part, attribute)) < 0:
        raise BadInputError(f"{segment.where(part)}: {attribute} {number:g} is negative")
    return number


def _areas(segments: list[Segment], among: Callable[[Segment], Iterable[Element]]) -> list[Area]:
    """One that starts in a segment and ends in a later one covers those between."""
    areas: list[Area] = []
    unended: dict[str | None, int] = {}  # by identifier: the index of an area that runs on
    for segment in segments:
        for element in among(segment):
            qualifier = element.get("startEndQualifier")
            first, last = (
                segment.number(element, name) if name in element.attrib else default
                for name, default in (("startLocation", 0.0), ("endLocation", segment.length))
            )
            if not 0 <= first <= last or first > segment.length:
                raise BadInputError(
                    f"{segment.where(element)}: {first:g} to {last:g} m is not a stretch of the "
                    f"segment, which is {segment.length:g} m long"
                )
            start, end = sorted(map(segment.position, (first, min(last, segment.length))))
            opens, closes = ("Ends", "Starts") if segment.is_reversed else ("Starts", "Ends")
            name = element.get("identifier")
            if qualifier == closes and name in unended:
                before = unended.pop(name)
                areas[before] = (*areas[before][:3], start)
            elif qualifier == opens:
                unended[name] = len(areas)
            areas.append((segment, element, start, end))
    return [area for area in areas if area[3] > area[2]]


def _constraints(segments: list[Segment], tag: str) -> Iterator[Area]:
    def among(segment: Segment) -> Iterator[Element]:
        found = segment.reference.iter("TemporaryConstraints")
        return (constraint for constraint in found if constraint.find(tag) is not None)

    for segment, constraint, start, end in _areas(segments, among):
        yield from ((segment, part, start, end) for part in constraint.findall(tag))


def _profile(segments: list[Segment], tag: str) -> Iterator[Area]:
    for segment in segments:
        for profile in segment.profile.findall(f"SP_Characteristics/{tag}"):
            yield from ((segment, *stretch) for stretch in segment.stretches(profile))


def _rated_voltages(segments: list[Segment]) -> Iterator[Area]:
    """Where two systems start at one place, the lower one that is live holds."""
    for segment in segments:
        for profile in segment.profile.findall("SP_Characteristics/RatedVoltage"):
            volts = {part: _amount(segment, part, "voltageValue") or math.inf for part in profile}
            ordered = Element(profile.tag)  # of several at one place, the last holds
            ordered.extend(sorted(volts, key=volts.__getitem__, reverse=True))
            yield from ((segment, *stretch) for stretch in segment.stretches(ordered))


def _steps(areas: Iterable[Area]) -> Steps:
    """The voltage by position; 0 where these do not give it."""
    pairs = {-math.inf: 0.0}
    for segment, part, start, end in sorted(areas, key=lambda area: area[2]):
        pairs[start] = _amount(segment, part, "voltageValue")
        pairs.setdefault(end, 0.0)
    starts = sorted(pairs)
    return Steps(tuple(starts), tuple(pairs[start] for start in starts))


def _by_supply(segments: list[Segment], reading: ReadContext) -> Iterator[ListedZone]:
    """No voltage or no current is a neutral section. Current times voltage is a power limit."""
    rated, estimated = list(_rated_voltages(segments)), list(_profile(segments, "EstimatedVoltage"))
    constraints = _constraints(segments, "EstimatedVoltageConstraint")
    temporary = [area for area in constraints if "voltageValue" in area[1].attrib]
    for segment, part, start, end in (*rated, *estimated, *temporary):
        if _amount(segment, part, "voltageValue") == 0:
            yield ListedZone(NEUTRAL, segment.where(part), start, end)
    voltages = [_steps(areas) for areas in (temporary, estimated, rated)]  # the best first
    changes = sorted({start for voltage in voltages for start in voltage.starts})
    currents = [
        *_profile(segments, "CurrentLimitation"),
        *_constraints(segments, "TractionTotalCurrent"),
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


def _by_signals(segments: list[Segment], reading: ReadContext) -> Iterator[ListedZone]:
    """From a signal that cuts the power to the one that restores it."""
    cut: dict[str, tuple[Segment, str, float]] = {}
    for segment in segments:
        for position, order in sorted(_orders(segment), key=lambda pair: pair[0]):
            switch, cuts = _SIGNALS[order]
            if cuts:
                cut.setdefault(switch, (segment, order, position))
            elif switch in cut:
                first, _, start = cut.pop(switch)
                if position > start:
                    yield ListedZone(NEUTRAL, f"{first.place}, Signal", start, position)
    for segment, order, start in cut.values():
        place, end = f"{segment.place}, Signal", segment.start + segment.length
        reading.warnings.append(
            f"{place}: no signal restores the power after {quoted(order)} at {start:.10g} m; "
            "the neutral section is taken to end with the segment"
        )
        if end > start:
            yield ListedZone(NEUTRAL, place, start, end)


def _orders(segment: Segment) -> Iterator[tuple[float, str]]:
    """What the signals that face the train say of its power."""
    facing = ("Reverse" if segment.is_reversed else "Nominal", "Both")
    for signal in segment.profile.iter("Signal"):
        if signal.get("directionOfApplicationOnSP", "Nominal") not in facing:
            continue
        orders = [part.tag for part in signal.iterfind(".//TractionTypeTransitionElectric/*")]
        orders += [p.get("powerConstraintInstruction", "") for p in signal.iter("PowerConstraint")]
        name = signal.find("Signal_ID")
        for order in orders:
            if order in _SIGNALS:
                yield segment.located(signal if name is None else name), order


def _tunnels(segments: list[Segment], reading: ReadContext) -> Iterator[ListedZone]:
    for segment, tunnel, start, end in _areas(segments, lambda s: s.profile.iter("Tunnel")):
        place, section = segment.where(tunnel), 0.0
        if "tunnelFactor" in tunnel.attrib:  # for all its name, the cross-section in m²
            section = _amount(segment, tunnel, "tunnelFactor")
            if section < _NARROWEST:
                reading.warnings.append(
                    f"{place}: tunnelFactor is a cross-section, and no train fits {section:g} m²; "
                    "the tunnel's category is used"
                )
        if section < _NARROWEST:
            category = tunnel.get("tunnelCategory", "DoubleTrack")
            if category not in _TUNNEL_SECTIONS:
                raise BadInputError(
                    f"{place}: tunnelCategory {quoted(category)} is not one of "
                    + ", ".join(_TUNNEL_SECTIONS)
                )
            section = _TUNNEL_SECTIONS[category]
        reading.warnings.append(
            f"{segment.file}: the format has no resistance for tunnels; it is estimated from their "
            f"cross-sections, for a train of {_TRAIN_SECTION:g} m²"
        )
        yield ListedZone(TUNNEL, place, start, end, _tunnel_factor(section))


def _tunnel_factor(section: float) -> float:
    """The air passes the train faster by the ratio of the whole section to the free one."""
    return round((section / (section - _TRAIN_SECTION)) ** 2, 3)
