"""Small journeys in SFERA's words, and a session that talks to a test instead of a broker."""

import datetime as dt
import uuid
from collections import Counter
from xml.etree.ElementTree import fromstring

from daas.formats.reading import ReadContext
from daas.formats.settings.sfera import SferaSettings
from daas.formats.sfera.link.messages import TrainId, timestamp
from daas.model.units import KMH
from daas.onboard.sfera.session import Session, Sighting
from daas.onboard.sfera.versions import Versions

DAY = dt.date(2026, 12, 21)
EIGHT = dt.datetime(2026, 12, 21, 8, tzinfo=dt.UTC).timestamp()
SETTINGS = SferaSettings(company="1085", recipient="0085", device="cab1", train="7")
ZONE = "<SP_Zone><IM_ID>0085</IM_ID></SP_Zone>"


def segment(name, length=1000, limit=80, minor=0, **points):
    listed = "".join(f'<TimingPoint TP_ID="{id}" location="{at}"/>' for id, at in points.items())
    return (
        f'<SegmentProfile SP_ID="{name}" SP_VersionMajor="1" SP_VersionMinor="{minor}" '
        f'SP_Length="{length}">{ZONE}<SP_Points>{listed}</SP_Points><SP_Characteristics>'
        f'<StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="{limit}"/></StaticSpeedProfile>'
        '<Gradient><GradientStart gradientValue="0" gradientDirection="Uphill"/></Gradient>'
        "</SP_Characteristics></SegmentProfile>"
    )


def point(name, arrival, departure=None, kind="Stopping_Point", start=EIGHT, window=""):
    """Times are seconds after `start`."""
    details = departure is not None and (
        f'<StoppingPointDepartureDetails departureTime="{timestamp(start + departure)}"/>'
    )
    window = window and f'arrivalWindow="{window}" '
    return (
        f'<TimingPointConstraints TP_StopSkipPass="{kind}" {window}'
        f'TP_latestArrivalTime="{timestamp(start + arrival)}"><TimingPointReference>'
        f'<TP_ID_Reference TP_ID="{name}"/></TimingPointReference>{details or ""}'
        "</TimingPointConstraints>"
    )


def constraint(kind, start, end, content):
    return (
        f'<TemporaryConstraints temporaryConstraintType="{kind}" startEndQualifier="StartsEnds" '
        f'startLocation="{start}" endLocation="{end}">{content}</TemporaryConstraints>'
    )


def restriction(limit, start=0, end=1000):
    return constraint("ASR", start, end, f'<AdditionalSpeedRestriction ASR_Speed="{limit}"/>')


def over(name, *content, minor=0, direction="Nominal"):
    return (
        f'<SegmentProfileReference SP_ID="{name}" SP_VersionMajor="1" SP_VersionMinor="{minor}" '
        f'SP_Direction="{direction}">{ZONE}{"".join(content)}</SegmentProfileReference>'
    )


def identification(train="7", date=DAY):
    return (
        "<TrainIdentification><OTN_ID><teltsi_Company>1085</teltsi_Company>"
        f"<teltsi_OperationalTrainNumber>{train}</teltsi_OperationalTrainNumber>"
        f"<teltsi_StartDate>{date}</teltsi_StartDate></OTN_ID></TrainIdentification>"
    )


def journey(version, *route, status="Valid", **train):
    number = "" if version is None else f' JP_Version="{version}"'
    content = identification(**train) + "".join(route)
    return f'<JourneyProfile JP_Status="{status}"{number}>{content}</JourneyProfile>'


SEGMENTS = {
    "a": segment("a", A=0),
    "b": segment("b", B=500),
    "c": segment("c", C=1000),
}
A, B, C = over("a", point("A", 0, 0)), over("b", point("B", 110, 140)), over("c", point("C", 260))


def restricted(version, limit, **keywords):
    return journey(version, A, over("b", point("B", 110, 140), restriction(limit)), C, **keywords)


def message(kind, body, *, answers=None, sent=EIGHT, version="4.00", id=None):
    if kind != "Request" and not body.startswith("<DAS_"):
        body = f"<G2B_{kind}Payload>{body}</G2B_{kind}Payload>"
    correlation = f' correlation_ID="{answers}"' if answers else ""
    return (
        f'<SFERA_G2B_{kind}Message><MessageHeader SFERA_version="{version}" sourceDevice="TMS" '
        f'message_ID="{id or uuid.uuid4()}" timestamp="{timestamp(sent)}"{correlation}>'
        f"<Sender>0085</Sender><Recipient>1085</Recipient></MessageHeader>{body}"
        f"</SFERA_G2B_{kind}Message>"
    ).encode()


def acknowledgement(attributes="", architecture="BoardAdviceCalculation"):
    return (
        f"<DAS_HandshakeAcknowledgement {attributes}><DAS_OperatingModeSelected "
        f'DAS_architecture="{architecture}" DAS_connectivity="Connected"/>'
        "</DAS_HandshakeAcknowledgement>"
    )


class Board:
    """A session with its clock. `said` keeps every message that it has sent."""

    def __init__(self, train="7", date=DAY, stored=lambda need: None):
        self.now, self.sighting, self.said, self.counters = 0.0, Sighting(), [], Counter()
        self.versions = Versions(TrainId("1085", train, date), stored, self._read, None)
        self.session = Session(SETTINGS, self.versions, self.counters)
        self.wait(0)

    @staticmethod
    def _read(bundle, source):
        return bundle.read(source, ReadContext())

    def wait(self, seconds):
        """Returns the messages sent since the last call."""
        for _ in range(max(round(seconds * 10), 1)):
            self.now += seconds and 0.1
            self.session.tick(self.now, EIGHT + self.now, self.sighting)
        sent, self.session.outbox = self.session.outbox, []
        self.said += sent
        return [fromstring(one) for one in sent]

    def open(self):
        self.session.open()
        return self.wait(0)

    def hear(self, payload, body=None, **keywords):
        """Bytes, or the kind and the body of a message."""
        self.session.receive(payload if body is None else message(payload, body, **keywords))
        return self.wait(0)

    def start(self, first=None):
        self.open()
        self.hear("Reply", acknowledgement())
        self.hear("Reply", first or journey(1, A, B, C))
        self.hear("Reply", "".join(SEGMENTS.values()))
        self.wait(2)
        return self

    @property
    def line(self):
        return self.versions.in_force.line

    def limit(self, position=1200):
        return round(self.line.limits.at(position) / KMH)


def kinds(messages):
    """What each message is."""
    return [m[1].tag if m[1].tag.startswith("DAS_") else m[1][0].tag for m in messages]


def codes(messages):
    return [error.get("errorCode") for one in messages for error in one.iter("B2G_Error")]
