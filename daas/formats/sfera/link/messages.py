"""SFERA's messages: the envelope, and the payloads that an onboard system sends."""

import datetime as dt
import re
import uuid
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from daas.errors import BadInputError
from daas.formats.documents.xml_files import parse_xml
from daas.formats.reading import printable, quoted
from daas.formats.sfera.profiles import Key
from daas.model.units import KMH

VERSION = "4.00"
ADVISING, READ_ONLY = "DAS not connected to ATP", "Read-Only"  # the driving modes that we have
ON_BOARD = "BoardAdviceCalculation"
_ROOT = re.compile("SFERA_(G2B|B2G)_(Request|Reply|Event)Message")
_UUID_4 = re.compile(r"[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}", re.A | re.I)
_DURATION = re.compile(
    r"P(?:0+[YMD])*T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,6}(?:\.\d+)?)S)?", re.A
)
_HANDSHAKE_ANSWERS = ("DAS_HandshakeAcknowledgement", "DAS_HandshakeReject")
_EVENTS = {"JourneyProfile", "C_DAS_C_Advice", "RelatedTrainInformation", "NetworkSpecificEvent"}
_LONGEST_TEXT = 400  # characters of an error's


class Code(StrEnum):
    """The standard's error codes, of those that we send."""

    VERSION_NOT_SUPPORTED = "2"
    SCHEMA_VIOLATION = "13"
    UNAVAILABLE = "48"
    CANNOT_PROCESS = "50"
    INCONSISTENT = "53"


class MessageError(BadInputError):
    """A message that changes nothing, and is answered with this code."""

    def __init__(self, code: Code, text: str, message_id: str | None = None) -> None:
        super().__init__(text)
        self.code, self.message_id = code, message_id


class TrainId(NamedTuple):
    company: str
    number: str
    date: dt.date  # on which it starts

    @property
    def topic(self) -> str:
        """Its levels in every topic."""
        return f"{self.company}/{self.number}_{self.date}"

    def element(self) -> Element:
        parts = (
            node("teltsi_Company", self.company),
            node("teltsi_OperationalTrainNumber", self.number),
            node("teltsi_StartDate", str(self.date)),
        )
        return node("TrainIdentification", node("OTN_ID", *parts))

    def is_meant_by(self, element: Element) -> bool:
        """Whether its `TrainIdentification` names no other train or day. Some pad the number."""
        number, date = (
            (element.findtext(f"TrainIdentification/OTN_ID/teltsi_{tag}") or "").strip()
            for tag in ("OperationalTrainNumber", "StartDate")
        )
        same_number = not number or number.lstrip("0") == self.number.lstrip("0")
        return same_number and date[:10] in ("", str(self.date))


class Envelope(NamedTuple):
    kind: str  # Request, Reply or Event
    id: str | None  # None if it is not one that a reply can name
    answers: str | None
    sent: str  # in UTC, in a form that sorts
    body: Element


class Party(NamedTuple):
    """One end of the link, as it signs its messages."""

    direction: str  # B2G from the board, G2B from the ground
    sender: str
    recipient: str
    device: str

    def write(
        self, kind: str, body: Element, wall: float, answers: str | None = None
    ) -> tuple[str, bytes]:
        """The message's id, and the message."""
        message_id = str(uuid.uuid4())
        header = node(
            "MessageHeader",
            node("Sender", self.sender),
            node("Recipient", self.recipient),
            SFERA_version=VERSION,
            message_ID=message_id,
            timestamp=timestamp(wall),
            sourceDevice=self.device,
            correlation_ID=answers,
        )
        root = node(f"SFERA_{self.direction}_{kind}Message", header, body)
        return message_id, tostring(root, "utf-8", xml_declaration=True)

    def read(self, payload: bytes) -> Envelope:
        """A message of the other end. The topic has said whom it is for."""
        try:
            root = parse_xml(payload, "the message")
        except BadInputError as error:
            raise MessageError(Code.SCHEMA_VIOLATION, str(error)) from None
        name, header = _ROOT.fullmatch(root.tag), root.find("MessageHeader")
        fields = {} if header is None else header.attrib
        message_id = given if _UUID_4.fullmatch(given := fields.get("message_ID", "")) else None
        if not name or name[1] == self.direction:
            text = f"the message: {quoted(root.tag)} is not one that we take"
            raise MessageError(Code.SCHEMA_VIOLATION, text, message_id)
        if len(root) != 2 or root[0] is not header:
            text = "the message: has not one header and one payload"
            raise MessageError(Code.SCHEMA_VIOLATION, text, message_id)
        if (version := fields.get("SFERA_version", "")).partition(".")[0] != VERSION[0]:
            text = f"the message: has SFERA version {quoted(version)}, and we speak {VERSION}"
            raise MessageError(Code.VERSION_NOT_SUPPORTED, text, message_id)
        if name[2] != "Request" and (flaw := _flaw_in(root[1], f"{name[1]}_{name[2]}Payload")):
            raise MessageError(Code.SCHEMA_VIOLATION, f"the message: {flaw}", message_id)
        sent = fields.get("timestamp", "")[:19]
        return Envelope(name[2], message_id, fields.get("correlation_ID"), sent, root[1])

    def response(self, error: MessageError | None = None) -> Element:
        """The payload of a reply that says OK, or what is wrong."""
        side, found = self.direction, []
        if error:
            info = node("AdditionalInfo", language="en", text=printable(str(error)[:_LONGEST_TEXT]))
            found.append(node(f"{side}_Error", info, errorCode=error.code.value))
        response = node(f"{side}_MessageResponse", *found, result="ERROR" if error else "OK")
        return node(f"{side}_ReplyPayload", response)


def _flaw_in(body: Element, tag: str) -> str | None:
    """A journey under a misspelt name must not pass for news that we have no use for."""
    if tag == "G2B_ReplyPayload" and body.tag in _HANDSHAKE_ANSWERS:
        return None
    if body.tag != tag:
        return f"has {quoted(body.tag)} in place of {tag}"
    if tag == "G2B_EventPayload" and _EVENTS.isdisjoint(part.tag for part in body):
        return "holds no event that we know"
    return None


def node(tag: str, /, *content: Element | str | None, **attributes: str | None) -> Element:
    """None stands for a child or an attribute that is left out."""
    element = Element(tag, {name: value for name, value in attributes.items() if value is not None})
    element.text = "".join(part for part in content if isinstance(part, str)) or None
    element.extend([part for part in content if isinstance(part, Element)])
    return element


def timestamp(wall: float) -> str:
    return dt.datetime.fromtimestamp(round(wall), dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds_of(duration: str | None) -> float | None:
    """None for what is no duration of under a day."""
    if not (match := _DURATION.fullmatch((duration or "").strip())) or not any(match.groups()):
        return None
    hours, minutes, seconds = map(float, match.groups("0"))
    return (hours * 60 + minutes) * 60 + seconds


def error_of(body: Element) -> str | None:
    """What a reply says is wrong, if it does."""
    response = body.find("G2B_MessageResponse")
    if response is None or response.get("result") != "ERROR":
        return None
    codes = [quoted(part.get("errorCode", ""))[1:-1] for part in response.findall("G2B_Error")[:3]]
    infos = sorted(response.iter("AdditionalInfo"), key=lambda info: info.get("language") != "en")
    return " ".join(["error", *codes, *(quoted(info.get("text", "")) for info in infos[:1])])


def handshake_request(train: TrainId) -> Element:
    modes = (
        node(
            "DAS_OperatingModesSupported",
            DAS_drivingMode=mode,
            DAS_architecture=ON_BOARD,
            DAS_connectivity="Connected",
        )
        for mode in (ADVISING, READ_ONLY)
    )
    return node(
        "DAS_HandshakeRequest",
        train.element(),
        *modes,
        statusReportsEnabled="true",
        relatedTrainRequest="None",
    )


def journey_request(train: TrainId, in_use: int | None) -> Element:
    """With the version in use, the answer may be a bare OK."""
    return node("B2G_Request", node("JP_Request", train.element(), _in_use(in_use)))


def segment_request(keys: Iterable[Key]) -> Element:
    """A key without its minor version asks for the latest."""
    requests = (
        node(
            "SP_Request",
            _zone(key),
            SP_ID=key.id,
            SP_VersionMajor=key.major or None,
            SP_VersionMinor=key.minor or None,
        )
        for key in keys
    )
    return node("B2G_Request", *requests)


def train_request(keys: Iterable[Key]) -> Element:
    requests = (
        node(
            "TC_Request",
            node("TC_RU_ID" if is_company(key.owner) else "teltsi_KeeperShortNameVKM", key.owner),
            TC_ID=key.id,
            TC_VersionMajor=key.major or None,
            TC_VersionMinor=key.minor or None,
        )
        for key in keys
    )
    return node("B2G_Request", *requests)


def is_company(code: str) -> bool:
    return bool(re.fullmatch("[0-9A-Z]{4}", code))


class Place(NamedTuple):
    segment: Key
    location: float  # m from the segment's own beginning, whichever way it is run


class Forecast(NamedTuple):
    segment: Key
    timing_point: str
    arrival: float  # Unix time


def status_report(
    train: TrainId,
    in_use: int | None,
    speed: float | None,
    place: Place | None,
    forecast: Forecast | None,
) -> Element:
    position = estimate = None
    if place:
        position = node(
            "PositionSpeed",
            _zone(place.segment),
            SP_ID=place.segment.id,
            location=f"{place.location:.1f}",
            speed=None if speed is None else f"{speed / KMH:.1f}",
        )
    if forecast:
        estimate = node(
            "TimingPointEstimation",
            _zone(forecast.segment),
            TP_ID=forecast.timing_point,
            forecastedArrival=timestamp(forecast.arrival),
        )
    moving = None if speed is None else str(speed > 0).lower()
    parts = (train.element(), position, estimate, _in_use(in_use))
    return node("B2G_StatusReport", *parts, trainMoving=moving)


def _in_use(version: int | None) -> Element | None:
    return None if version is None else node("JP_InUse", JP_Version=str(version))


def _zone(segment: Key) -> Element:
    return node("SP_Zone", node("IM_ID", segment.owner))
