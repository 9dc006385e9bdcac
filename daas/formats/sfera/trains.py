"""The train characteristics of a journey, as far as limits depend on them."""

import math
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext, quoted
from daas.formats.sfera.profiles import Library
from daas.formats.sfera.segments import Segment, number
from daas.model.units import KMH

_MOST_CHANGES = 20
_LENGTH = limits.Range("train's length", 0.0, 10_000.0, "m")
_BRAKED_WEIGHT = limits.Range("braked weight", 0.0, 500.0, "%")


@dataclass(frozen=True)
class Features:
    """What is not known is 0 or empty."""

    length: float = 0.0
    top_speed: float = 0.0
    series: str = ""  # trainCategoryCode
    braked_weight: float = 0.0  # %
    category: str = ""  # NC_Train
    cant_deficiency: str = ""  # NC_CDTrain
    axle_load: str = ""


class Formation(NamedTuple):
    """The train from one position to another."""

    features: Features
    start: float
    end: float


def formations(segments: list[Segment], trains: Library, reading: ReadContext) -> list[Formation]:
    """They cover the whole journey: the first holds from its start."""
    changes = [
        (_position(segment, reference), _features(segment, reference, trains, reading))
        for segment in segments
        for reference in segment.reference.findall("TrainCharacteristicsRef")
    ]
    if trains and not changes:
        reading.warnings.append(
            f"{segments[0].file}: the journey refers to no train characteristics; none are used"
        )
    found: list[Formation] = []
    for position, features in sorted(changes, key=lambda change: change[0]):
        if not found:
            found.append(Formation(features, -math.inf, math.inf))
        elif features != found[-1].features:
            found[-1] = found[-1]._replace(end=position)
            found.append(Formation(features, position, math.inf))
    if len(found) > _MOST_CHANGES + 1:
        raise BadInputError(f"{segments[0].file}: the train changes over {_MOST_CHANGES} times")
    return found or [Formation(Features(), -math.inf, math.inf)]


def _position(segment: Segment, reference: Element) -> float:
    if "location" in reference.attrib:
        return segment.within(segment.number(reference, "location"))
    zone = reference.find("TimingPointZoneReference")
    if zone is None:
        return segment.start
    if not (points := segment.timing_zones.get(zone.get("identifier"))):
        name = quoted(zone.get("identifier"))
        raise BadInputError(f"{segment.where(reference)}: the segment has no zone {name}")
    return segment.located(points[0])


def _features(
    segment: Segment, reference: Element, trains: Library, reading: ReadContext
) -> Features:
    """The reference may overrule the length and the top speed."""
    place = f"{segment.file}, train characteristics {quoted(reference.get('TC_ID'))}"
    train = trains.serving(reference, place, reading)
    if train is None:
        reading.warnings.append(
            f"{place}: are missing or another version; where a limit depends on them, "
            "the lowest is taken"
        )
    stated = None if train is None else train.find("TC_Features")
    given = Element("features", ({} if stated is None else stated.attrib) | reference.attrib)
    length, top_speed, braked_weight = (
        number(given, name, place) if name in given.attrib else 0.0
        for name in ("trainLength", "trainMaxSpeed", "brakedWeightPercentage")
    )
    return Features(
        _LENGTH.check(length, place),
        top_speed and limits.SPEED_LIMIT.check(top_speed * KMH, place),
        given.get("trainCategoryCode", "").strip().upper(),
        _BRAKED_WEIGHT.check(braked_weight, place),
        *(given.get(name, "").strip() for name in ("NC_Train", "NC_CDTrain", "axleLoadCategory")),
    )
