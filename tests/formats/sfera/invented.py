"""Invented SFERA journeys: segments of 2 km, run from 10:00 to 10:09 on 9 January 2027."""

import datetime as dt
from xml.sax.saxutils import quoteattr

from daas.formats.documents.xml_files import parse_xml
from daas.formats.reading import ReadContext
from daas.formats.sfera.journeys import journey_from
from daas.formats.sfera.line import line_of
from daas.formats.sfera.timetable import timetable_of

LENGTH = 2000


def tag(tag_name, /, *children, **attributes):
    stated = "".join(f" {k}={quoteattr(str(v))}" for k, v in attributes.items() if v is not None)
    return f"<{tag_name}{stated}>{''.join(children)}</{tag_name}>"


def at(time, day=9):
    return f"2027-01-{day:02}T{time}:00Z"


def unix(time, day=9):
    return dt.datetime.fromisoformat(at(time, day)).timestamp()


def call(point, time, *children, kind="Stopping_Point"):
    reference = tag("TimingPointReference", tag("TP_ID_Reference", TP_ID=point))
    return tag(
        "TimingPointConstraints",
        reference,
        *children,
        TP_StopSkipPass=kind,
        TP_latestArrivalTime=time and at(time),
    )


def reference(n, *children, **attributes):
    """The first segment has the departure, and the third the arrival."""
    calls = {0: [call("p0", "10:00")], 2: [call("p2", "10:09")]}.get(n, [])
    own = {"SP_ID": f"s{n}", "SP_VersionMajor": 1} | attributes
    return tag("SegmentProfileReference", *calls, *children, **own)


def journey(*references, date="2027-01-09", **attributes):
    number = tag("teltsi_OperationalTrainNumber", "41"), tag("teltsi_StartDate", date)
    name = tag("TrainIdentification", tag("OTN_ID", *number))
    return tag("JourneyProfile", name, *(references or map(reference, range(3))), **attributes)


def segment(n, *children, speed=120, specific="", points="", **attributes):
    """Its timing point is at 1000 m times its number."""
    point = tag("TimingPoint", TP_ID=f"p{n}", location=min(1000 * n, LENGTH))
    limit = tag("StaticSpeedProfile", tag("StaticSpeedProfileStart", specific, SSP_Speed=speed))
    level = tag("Gradient", tag("GradientStart", gradientValue=0))
    track = [tag("SP_Characteristics", limit, level)] if speed else []
    own = {"SP_ID": f"s{n}", "SP_VersionMajor": 1, "SP_Length": LENGTH} | attributes
    return tag("SegmentProfile", tag("SP_Points", point, points), *track, *children, **own)


def constraint(what, qualifier="WholeSP", start=None, end=None, kind=None, **times):
    return tag(
        "TemporaryConstraints",
        what,
        startEndQualifier=qualifier,
        startLocation=start,
        endLocation=end,
        temporaryConstraintType=kind,
        **times,
    )


def slow(speed, *where, **times):
    return constraint(tag("AdditionalSpeedRestriction", ASR_Speed=speed), *where, **times)


def train(id="t", **features):
    return tag("TrainCharacteristics", tag("TC_Features", **features), TC_ID=id, TC_VersionMajor=1)


def formed(id="t", **attributes):
    return tag("TrainCharacteristicsRef", TC_ID=id, TC_VersionMajor=1, **attributes)


def parameters(element, group, **values):
    listed = (tag("NetworkSpecificParameter", name=k, value=v) for k, v in values.items())
    return tag(element, tag("NSP_GroupName", group), *listed)


def run(stated=("", "", ""), segments=None, trains=(), way="Nominal"):
    """The line, the trip and the warnings. `stated` is what the journey says of each segment."""
    references = (reference(n, said, SP_Direction=way) for n, said in enumerate(stated))
    given = (journey(*references),), segments or map(segment, range(3)), trains
    [profile], track, stock = ([parse_xml(x.encode(), "test") for x in each] for each in given)
    parsed = journey_from(profile, track, stock, "test", reading := ReadContext())
    line = line_of(parsed, reading)
    return line, timetable_of(parsed, line, reading).trips[0], "\n".join(reading.warnings)


def kmh(line):
    """Each limit with where it begins."""
    limits = line.signed_limits()
    pairs = zip(limits.starts, limits.values, strict=True)
    return [(max(round(start), 0), round(limit * 3.6)) for start, limit in pairs]
