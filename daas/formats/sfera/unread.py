"""What a journey holds that is not read. It is a warning, unless it is known to lower no limit."""

import re
from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from daas.formats.reading import ReadContext, quoted

# Read, though not all that they hold need be.
_READ = re.compile(
    r"(StaticSpeedProfile|Gradient(Average|Steepest)?|Curves?|RatedVoltage|EstimatedVoltage"
    r"|CurrentLimitation)(Start|Change)?|SpecificSSP|CantDeficiencySSP|OtherSpecificSSP"
    r"|SegmentProfile(Reference|List)|SP_(Points|Areas|Characteristics|ContextInformation)"
    r"|TimingPoint(Constraints|Reference|Zone|ZoneReference)?|TP_Name|TP_ID_Reference"
    r"|StoppingPoint(DepartureDetails|Information|Location|Applicability)|PassingPointLocation"
    r"|TemporaryConstraints|AdditionalSpeedRestriction|LowAdhesion|TractionTotalCurrent"
    r"|EstimatedVoltageConstraint|Balise(Group)?|VirtualBalise(Position)?|Tunnel"
    r"|AxleLoadSpeedProfile|DecisiveGradientArea|TAF_TAP_Location|JP_ContextInformation"
    r"|Signal|TemporarySignalConstraints|SignalInformation|MaxSpeed|PowerConstraint"
    r"|General_JP_Information|TrainCharacteristicsRef|TC_Features"
)
# Read whole, or mere names.
_TAKEN = re.compile(
    r"TrainIdentification|SP_Zone|NID_C|TC_RU_ID|teltsi_KeeperShortNameVKM|Signal_ID"
    r"|Signal(Application|Function|PhysicalCharacteristics)|TractionTypeTransition(Electric)?"
    r"|TAF_TAP_Location(Ident|Name|Reference)|To_TAF_TAP_Location|ATP_System_Identifier"
)
_HARMLESS = re.compile(
    r"Platform|NoStoppingArea|GuardRails|BatteryChargingArea|SuperElevation|ATP_Systems|SP_NextSP"
    r"|LevelCrossingArea|ConnectionTrack|ContactList|CommunicationNetwork|KilometreReferencePoint"
    r"|LineAndTrackIdentifier|SSP_VisualReference|StopType|TemporaryConstraintReason|ChangeReason"
    r"|Applicable_OTN|AlternativeItinerary|PowerAdvice|RegenerationTotalCurrent|StationAheadSign"
    r"|RollingStockApplicability|StoppingPointApplicableIfPrecedingSP|CancelPreviousSignal"
    r"|Train_ATP_Systems|TractionForceCurve|BrakingForceCurve|Engine"
)
# SBB's groups of network-specific parameters: those that are read, with their parameters.
_READ_GROUPS = {
    "newLineSpeed": {"xmlNewLineSpeed"},
    "stationSpeed": {"xmlStationSpeed", "xmlGraduatedSpeedInfo"},
    "stationProperty": {"xmlStationProperty"},
    "curvePoint": {"xmlCurveSpeed", "curvePointType", "curveType"},
    "parallel_ASR": {"id", "speed"},
}
_HARMLESS_GROUPS = {
    *("VProData", "kilometreReferencePoint", "bracketStation", "departureAuth", "routeTableData"),
    *("whistle", "modification", "TMSData", "protectionSection", "passingPointInformation"),
}
_HARMLESS_ATTRIBUTES = {"minimumDwellTime", "aimEarlyArrival", "SSP_Front", "ASR_Front"}
_HARMLESS_VALUES = {"TP_alignment": ("Front",), "trainHold": ("false", "0")}
_READ_FEATURES = {
    *("trainLength", "trainMaxSpeed", "trainCategoryCode", "brakedWeightPercentage"),
    *("NC_Train", "NC_CDTrain", "axleLoadCategory"),
}
_CONSTRAINTS = {  # by temporaryConstraintType, where the element is named otherwise
    "ASR": ("AdditionalSpeedRestriction", "NetworkSpecificConstraint"),
    "Low_Adhesion": ("TemporaryConstraints",),  # needs no more
    "EstimatedVoltage": ("EstimatedVoltageConstraint",),
}


def report_unread(profiles: list[Element], source: str, reading: ReadContext) -> None:
    found = Counter(each for profile in profiles for each in _unread(profile))
    for (name, is_harmless), count in found.items():
        if is_harmless:
            reading.ignored.append(f"{source}: {quoted(name)} ({count}×)")
        else:
            reading.warnings.append(
                f"{source}: {quoted(name)} ({count}×) is not read, and may lower a limit or "
                "change where the train must stop"
            )


def _unread(element: Element) -> Iterator[tuple[str, bool]]:
    """The name of each thing in an element that is not read, and whether that is harmless."""
    for child in element:
        if child.find("NetworkSpecificParameter") is not None:
            yield from _unread_parameters(child)
        elif child.tag == "Signal" and all(_TAKEN.fullmatch(part.tag) for part in child):
            yield child.tag, True
        elif _READ.fullmatch(child.tag):
            yield from _unread_attributes(child)
            yield from _unread(child)
        elif not _TAKEN.fullmatch(child.tag):
            yield child.tag, bool(_HARMLESS.fullmatch(child.tag))


def _unread_parameters(block: Element) -> Iterator[tuple[str, bool]]:
    group = (block.findtext("NSP_GroupName") or block.tag).strip()
    if group not in _READ_GROUPS:
        yield group, group in _HARMLESS_GROUPS
        return
    for parameter in block.findall("NetworkSpecificParameter"):
        name = parameter.get("name", "")
        if name not in _READ_GROUPS[group] and not name.startswith("lastModification"):
            yield f"{name} of {group}", False


def _unread_attributes(element: Element) -> Iterator[tuple[str, bool]]:
    for name, value in element.items():
        if name in _HARMLESS_ATTRIBUTES or (
            element.tag == "TC_Features" and name not in _READ_FEATURES
        ):
            yield name, True
        elif name in _HARMLESS_VALUES and value.strip() not in _HARMLESS_VALUES[name]:
            yield name, False
        elif name == "temporaryConstraintType":
            tags = {part.tag for part in element.iter()}
            if tags.isdisjoint(_CONSTRAINTS.get(value, (value,))):
                yield f"{value} with no details", False
