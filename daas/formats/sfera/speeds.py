"""The limits of an SFERA journey beyond its basic speed profile, and its low adhesion."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.formats import limits
from daas.formats.reading import ReadContext
from daas.formats.sfera.journeys import Journey
from daas.formats.sfera.segments import Segment, Validity, areas, number, one_of, validity
from daas.formats.sfera.trains import Features, Formation
from daas.model.line import LowAdhesion, Restriction
from daas.model.units import KMH

_AXLE_LOADS = ("A", "HS17", "B1", "B2", "C2", "C3", "C4", "D2", "D3", "D4", "D4XL", "E4", "E5")
_ADHESIONS = {  # illustrative: the schema names the categories and gives no figures
    "Dry Rail": math.inf,
    "Dry Rail (Medium)": 0.10,
    "Dry Rail (Low)": 0.08,
    "Low Adhesion": 0.05,
    "Very Low Adhesion": 0.03,
    "Extremely Low Adhesion": 0.02,
}
_SBB_SPEED = "NetworkSpecificConstraint[NSP_GroupName='parallel_ASR']/*[@name='speed']"
_CONDITIONS = (
    *("Signal_ATP_Systems", "SignalTrainCategory"),
    *("SignalTrainLength", "ApplicableIfTrainRunsOnSP"),
)


def _limit(element: Element, attribute: str, place: str) -> float:
    return limits.SPEED_LIMIT.check(number(element, attribute, place) * KMH, place)


def clipped(restrictions: Iterator[Restriction], formation: Formation) -> Iterator[Restriction]:
    """As far as the train has this formation."""
    for each in restrictions:
        start, end = max(each.start, formation.start), min(each.end, formation.end)
        if start < end:
            yield replace(each, start=start, end=end)


def for_train(journey: Journey, train: Features, reading: ReadContext) -> Iterator[Restriction]:
    """Its top speed, and the limits for its categories. None raises the basic limit."""
    if train.top_speed:
        yield Restriction(-math.inf, math.inf, train.top_speed)
    for segment in journey.segments:
        for index, profile in enumerate(segment.profile.iter("StaticSpeedProfile")):
            for part, start, end in segment.stretches(profile):
                place = segment.where(part)
                if index:  # for another train protection system
                    yield Restriction(start, end, _limit(part, "SSP_Speed", place))
                for specific in _specific(part, train):
                    yield Restriction(start, end, _limit(specific, "V_DIFF", place))

    def heavy(segment: Segment) -> Iterator[Element]:
        own = _AXLE_LOADS.index(train.axle_load) if train.axle_load in _AXLE_LOADS else math.inf
        for element in segment.profile.iter("AxleLoadSpeedProfile"):
            category = one_of(element, "axleLoadCategory", _AXLE_LOADS, "", segment.where(element))
            if own >= _AXLE_LOADS.index(category):
                yield element

    for area in areas(journey.segments, heavy, reading, are_limits=True):
        yield Restriction(area.start, area.end, _limit(area.element, "newSpeedLevel", area.place))


def _millimetres(cant_deficiency: str) -> int | None:
    digits = cant_deficiency.strip().removesuffix("mm")
    return int(digits) if digits.isdecimal() and len(digits) < 4 else None


def _specific(part: Element, train: Features) -> Iterator[Element]:
    """All but those that are known to be for other trains.

    Of the cant deficiencies, the train's own counts, or else the next lower one.
    """
    own, by_cant = _millimetres(train.cant_deficiency), []
    for specific in part.findall("SpecificSSP"):
        stated = {name: value.strip() for child in specific for name, value in child.items()}
        cant = _millimetres(stated.get("SSP_NC_CDDIFF", ""))
        pairs = (
            (stated.get("SSP_NC_DIFF"), train.category),
            (stated.get("trainCategoryCode", "").upper(), train.series),
        )
        named = [(theirs, ours) for theirs, ours in pairs if theirs]
        if cant is not None and own is not None:
            by_cant += [(cant, specific)] if cant <= own else []
        elif not named or any(ours in ("", theirs) for theirs, ours in named):
            yield specific
    nearest = max((cant for cant, _ in by_cant), default=0)
    yield from (specific for cant, specific in by_cant if cant == nearest)


def temporary(journey: Journey, reading: ReadContext) -> Iterator[Restriction]:
    def speeds(constraint: Element) -> list[tuple[Element, str]]:
        own = [(part, "ASR_Speed") for part in constraint.findall("AdditionalSpeedRestriction")]
        return own + [(part, "value") for part in constraint.findall(_SBB_SPEED)]

    def among(segment: Segment) -> Iterator[Element]:
        constraints = segment.reference.iter("TemporaryConstraints")
        return (c for c in constraints if c.get("temporaryConstraintType") == "ASR" or speeds(c))

    for area in areas(journey.segments, among, reading, are_limits=True):
        times = validity(area.element, area.place)
        for part, attribute in speeds(area.element):
            limit = _limit(part, attribute, area.segment.where(part))
            yield Restriction(area.start, area.end, limit, *times)


def low_adhesion(journey: Journey, reading: ReadContext) -> Iterator[LowAdhesion]:
    def among(segment: Segment) -> Iterator[Element]:
        for constraint in segment.reference.iter("TemporaryConstraints"):
            is_named = constraint.get("temporaryConstraintType") == "Low_Adhesion"
            if is_named or constraint.find("LowAdhesion") is not None:
                yield constraint

    for area in areas(journey.segments, among, reading, are_limits=True):
        report = next(area.element.iter("LowAdhesion"), area.element)
        category = one_of(report, "lowAdhesionCategory", _ADHESIONS, "Low Adhesion", area.place)
        if math.isfinite(adhesion := _ADHESIONS[category]):
            yield LowAdhesion(area.start, area.end, adhesion, *validity(area.element, area.place))


class _Sign(NamedTuple):
    """A signal that shows a speed."""

    start: float
    end: float | None
    limit: float
    times: Validity
    is_certain: bool  # it is known to apply, so it ends the speed of the signal before it


def by_signals(journey: Journey, reading: ReadContext) -> Iterator[Restriction]:
    """A speed holds as far as its signal says, or else to the next signal that shows one."""
    signs = list(_signs(journey, reading))
    starts: dict[Validity, list[float]] = {}
    for sign in sorted(signs, key=lambda sign: sign.start):
        if sign.is_certain:
            starts.setdefault(sign.times, []).append(sign.start)
    for sign in signs:
        following = [math.inf]
        for among in (starts.get(times, []) for times in ((None, None), sign.times)):
            index = bisect_right(among, sign.start)
            following += among[index : index + 1]
        end = min(following) if sign.end is None else max(sign.end, sign.start + 1.0)
        end = min(end, journey.segments[-1].end + 1.0)
        yield Restriction(sign.start, end, sign.limit, *sign.times)


def _signs(journey: Journey, reading: ReadContext) -> Iterator[_Sign]:
    for segment in journey.segments:
        cancelled = "TemporarySignalConstraints[@temporarySignalConstraintType='CancelledSignal']"
        doubted = {
            name.get("signal_ID_Physical")
            for name in segment.reference.iterfind(f"{cancelled}/Signal_ID")
        }
        for signal in segment.signals():
            place = segment.where(signal)
            shown = [_limit(speed, "speed", place) for speed in signal.iter("MaxSpeed")]
            if shown:
                name = next(signal.iter("Signal_ID"), signal).get("signal_ID_Physical")
                is_conditional = any(part.tag in _CONDITIONS for part in signal.iter())
                start, end = journey.application(segment, signal, reading)
                is_certain = name not in doubted and not is_conditional
                yield _Sign(start, end, min(shown), validity(signal, place), is_certain)
