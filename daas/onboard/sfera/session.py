"""The protocol for one train, as a state machine: messages and times in, messages out. No I/O.

| State   | Waits for                     | Then                   | At its time-out |
| ------- | ----------------------------- | ---------------------- | --------------- |
| OFFLINE | the broker                    | OPENING                |                 |
| OPENING | the answer to our handshake   | ASKING, or PAUSED      | OPENING         |
| ASKING  | the journey that we asked for | OPEN, or PAUSED        | OPENING         |
| OPEN    | updates                       |                        | ASKING          |
| PAUSED  | nothing: we were turned away  |                        | OPENING         |

Journeys and profiles are taken in every state, however late they come: their versions order them.
"""

import logging
import math
from collections import Counter, deque
from enum import Enum, auto
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats.reading import listed, printable, quoted
from daas.formats.settings.sfera import SferaSettings
from daas.formats.sfera.link import messages
from daas.formats.sfera.link.bundles import SEGMENT, TRAIN
from daas.formats.sfera.link.messages import (
    Code,
    Envelope,
    Forecast,
    MessageError,
    Party,
    node,
    seconds_of,
)
from daas.formats.sfera.profiles import Key
from daas.onboard.sfera.versions import Delivery, UnreadableError, Versions

log = logging.getLogger(__name__)

_REPORT_EVERY = 10.0  # s, unless the ground side says otherwise
_SOONEST = 1.0  # s from one request for the journey, or one status report, to the next
_LONGEST_TIMEOUT = 120.0  # s that the ground side may ask for
_REST_AFTER = 0.3  # s after some of the segments have come at which we ask for the rest
_TAKEN_UP = 0.3  # s after which the advice follows a new version, and we report on it
_AT_ONCE = 200  # segments in a request
_MOST_ERRORS, _ERROR_PERIOD = 100, 10.0  # that we send, in so many seconds


class State(Enum):
    OFFLINE = auto()
    OPENING = auto()
    ASKING = auto()
    OPEN = auto()
    PAUSED = auto()


class Sighting(NamedTuple):
    """What the advisor knows of the train. Positions are on the route in force."""

    speed: float | None = None
    position: float | None = None
    arrival: tuple[float, float] | None = None  # the next stop's position, and the Unix time there


class Session:
    """Call `tick` first and often, and then the rest. Send what gathers in `outbox`."""

    def __init__(self, settings: SferaSettings, versions: Versions, counters: Counter[str]) -> None:
        self.train, self.versions, self.state = versions.train, versions, State.OFFLINE
        self.outbox: list[bytes] = []
        self.delivery: Delivery | None = None  # the latest
        self._settings, self._counters = settings, counters
        self._party = Party("B2G", settings.company, settings.recipient, settings.device)
        self._now, self._wall, self._sighting = -math.inf, 0.0, Sighting()
        self._timeout, self._report_every = settings.timeout_s, _REPORT_EVERY
        self._due = self._fetch_due = self._report_due = math.inf
        self._asked, self._request, self._train_request = -math.inf, "", ""
        self._mode, self._doubtful = messages.ADVISING, False
        self._trouble: str | None = "connecting to traffic control"  # until it has answered
        self._refusal: str | None = None  # of the latest journey that it has sent
        self._errors: deque[float] = deque(maxlen=_MOST_ERRORS)  # when they were sent

    @property
    def problem(self) -> str | None:
        lacking = "traffic control has not sent the train's characteristics"
        return self.doubt or (lacking if self.versions.done_without else None)

    @property
    def doubt(self) -> str | None:
        """Why we may not have traffic control's latest journey."""
        waiting, route = self.versions.waiting, self.versions.in_force
        if self._trouble or self._refusal:
            return self._trouble or self._refusal
        if waiting and (route is None or self._now > waiting[-1].since + self._timeout):
            return f"{waiting[-1].title} waits for its segments"
        return None if route else f"traffic control has no journey for train {self.train.number}"

    def tick(self, now: float, wall: float, sighting: Sighting) -> None:
        self._now, self._wall, self._sighting = now, wall, sighting
        if self.state is State.OPEN and now >= self._asked + self._poll_every:
            self._ask()
        elif now >= self._due:
            if self.state is not State.PAUSED:
                self._trouble = "traffic control does not answer"
            self.open()
        if self.versions.waiting:
            self._settle()
        if now >= self._fetch_due and self.state not in (State.OFFLINE, State.PAUSED):
            self._fetch()
        in_session = self.state in (State.ASKING, State.OPEN)
        if now >= self._report_due and in_session and self._mode == messages.ADVISING:
            self._report_due = now + self._report_every
            self._send("Event", node("B2G_EventPayload", self._status_report()))

    def open(self) -> None:
        """The broker has granted our subscriptions."""
        self._request = self._send("Request", messages.handshake_request(self.train))
        self._enter(State.OPENING, self._timeout)

    def lose(self, cause: str) -> None:
        self._trouble = f"no link to traffic control: {cause}"
        self._enter(State.OFFLINE, math.inf)

    def close(self, reason: str) -> None:
        if self.state in (State.ASKING, State.OPEN):
            self._send("Event", node("B2G_EventPayload", self._termination(reason)))
        self._enter(State.OFFLINE, math.inf)

    def receive(self, payload: bytes) -> None:
        self._counters["sfera_messages"] += 1
        envelope = None
        try:
            envelope = self._party.read(payload)
            if envelope.kind == "Request":
                self._send("Reply", self._answer(envelope.body), envelope.id)
            elif envelope.body.tag.startswith("DAS_Handshake"):
                self._take_handshake(envelope.body)
            else:
                self._take_payload(envelope, len(payload))
        except BadInputError as error:
            self.refuse(error, envelope.id if envelope else None)
            if envelope is None or envelope.kind == "Event":
                self.catch_up()

    def refuse(self, error: BadInputError, message_id: str | None = None) -> None:
        """Answer with an error, though not so often that two parties could trade them for ever."""
        if not isinstance(error, MessageError):
            error = MessageError(Code.CANNOT_PROCESS, str(error))
        self._counters["sfera_refused"] += 1
        log.warning("refused from traffic control: %s", _first_line(error))
        if len(self._errors) < _MOST_ERRORS or self._now > self._errors[0] + _ERROR_PERIOD:
            self._errors.append(self._now)
            self._send("Reply", self._party.response(error), error.message_id or message_id)

    def catch_up(self) -> None:
        """An update may have been lost, so ask for the whole journey soon."""
        self._doubtful = True

    @property
    def _poll_every(self) -> float:
        usual, has_one = self._settings.poll_s, self.versions.in_force or self.versions.waiting
        return min(usual, _SOONEST if self._doubtful else usual if has_one else self._timeout)

    def _enter(self, state: State, seconds: float) -> None:
        self.state, self._due = state, self._now + seconds

    def _pause(self, trouble: str, seconds: float) -> None:
        self._trouble = trouble
        self._enter(State.PAUSED, seconds)

    def _send(self, kind: str, body: Element, answers: str | None = None) -> str:
        message_id, message = self._party.write(kind, body, self._wall, answers)
        self.outbox.append(message)
        return message_id

    def _ask(self) -> None:
        """Naming the version in force spares the radio, but not while we doubt that it is whole."""
        in_use = None if self._doubtful or self.problem else self.versions.version
        self._request = self._send("Request", messages.journey_request(self.train, in_use))
        self._asked, self._doubtful = self._now, False
        self._enter(State.ASKING, self._timeout)

    def _answered(self) -> None:
        self._trouble = None
        self._enter(State.OPEN, math.inf)

    def _take_handshake(self, body: Element) -> None:
        if body.tag == "DAS_HandshakeReject":
            reasons = listed(part.text for part in body.findall("HandshakeRejectReason")[:3])
            self._pause(f"traffic control refuses us: {reasons or 'no reason'}", self._timeout)
        elif body.find(f"*[@DAS_architecture='{messages.ON_BOARD}']") is None:
            self._pause("traffic control does not let us work out the advice", self._timeout)
        elif self.state in (State.OPENING, State.PAUSED):
            least = min(seconds_of(body.get("timeout_ATOTS_Response")) or 0.0, _LONGEST_TIMEOUT)
            self._timeout = max(self._settings.timeout_s, least)
            self._report_every = max(
                seconds_of(body.get("reportingTime")) or _REPORT_EVERY, _SOONEST
            )
            self._mode, self._report_due = messages.ADVISING, self._now + self._report_every
            self._fetch_due = self._now
            self._ask()

    def _take_payload(self, envelope: Envelope, size: int) -> None:
        """What we have no use for, such as the delays of other trains, is passed over."""
        body, journeys = envelope.body, envelope.body.findall("JourneyProfile")
        awaited = self.state in (State.OPENING, State.ASKING)
        if not (journeys or body.find("G2B_MessageResponse") is None):
            self._take_response(envelope, awaited and envelope.answers in (None, self._request))
        ours = [journey for journey in journeys if self.train.is_meant_by(journey)]
        if journeys and not ours:
            text = f"the journey is not that of train {self.train.number} on {self.train.date}"
            if envelope.kind == "Reply" and self.state is State.ASKING:
                self._pause(text, self._timeout)
            raise MessageError(Code.INCONSISTENT, text)
        if ours and envelope.kind == "Reply" and awaited:
            self._answered()
            self._refusal = None
        try:
            for journey in ours:
                self._take_journey(journey, envelope)
            met = self.versions.supply([*body.findall(SEGMENT), *body.findall(TRAIN)], size)
        except BadInputError as error:
            self._refusal = _first_line(error)
            raise
        if any(need.tag == SEGMENT for need in met) and not ours:
            self._fetch_due = self._now + _REST_AFTER
        self._settle(without_train=envelope.answers == self._train_request)

    def _take_response(self, envelope: Envelope, to_our_request: bool) -> None:
        if not (error := messages.error_of(envelope.body)):
            if to_our_request and self.state is State.ASKING:
                self._answered()
            return
        self._counters["sfera_errors"] += 1
        log.warning("traffic control answers with %s", error)
        if to_our_request:
            self._pause(f"traffic control answers with {error}", self._timeout)
        elif not self.versions.waiting:  # it may have forgotten the session
            self.catch_up()

    def _take_journey(self, journey: Element, envelope: Envelope) -> None:
        status, versions = journey.get("JP_Status", "Valid"), self.versions
        if status == "Invalid":
            self._refusal = f"traffic control has no valid journey for train {self.train.number}"
        if status in ("Invalid", "Unavailable"):  # what was sent before still holds
            return
        if envelope.kind == "Event" and versions.is_partial(journey):
            self.catch_up()
            if not versions.can_place(journey):
                return
        if versions.offer(journey, envelope, self._now):
            self._fetch_due = self._now
        elif envelope.kind == "Event":
            self._counters["sfera_outdated"] += 1

    def _settle(self, without_train: bool = False) -> None:
        patience = 0.0 if without_train else self._timeout
        try:
            delivery = self.versions.settle(self._now, patience, self._sighting.position)
        except UnreadableError as error:
            self._refusal = _first_line(error)
            self.refuse(error, error.envelope.id)
            if error.envelope.kind == "Event":
                self.catch_up()
            return
        if delivery:
            self._counters["sfera_journeys"] += 1
            self.delivery, self._refusal = delivery, None
            self._report_due = self._now + _TAKEN_UP

    def _fetch(self) -> None:
        """Segments and train characteristics go in separate requests, as some ground sides need."""
        missing, settings = self.versions.missing(), self._settings
        self._fetch_due = self._now + self._timeout if missing else math.inf
        if segments := [self._zoned(key) for tag, key in missing if tag == SEGMENT]:
            self._send("Request", messages.segment_request(segments[:_AT_ONCE]))
        if trains := [_owned(key, settings.company) for tag, key in missing if tag == TRAIN]:
            self._train_request = self._send("Request", messages.train_request(trains))

    def _answer(self, request: Element) -> Element:
        if request.tag != "G2B_Request" or not len(request):
            raise MessageError(Code.SCHEMA_VIOLATION, "the message: holds no request")
        wish = request[0]
        if not self.train.is_meant_by(wish):
            raise MessageError(Code.INCONSISTENT, "the request is for another train")
        match wish.tag, wish.get("DAS_drivingMode"):
            case "StatusReportRequest", _:
                answer = self._status_report()
            case "SessionTerminationRequest", _:
                answer = self._termination("SFERA-TS or ATO-TS Termination Request")
                self._pause("traffic control has ended the session", self._settings.poll_s)
            case "DAS_DrivingModeRequest", _:
                answer = node("Reported_DAS_DrivingMode", DAS_drivingMode=self._mode)
            case "ForceDrivingModeChange", (messages.ADVISING | messages.READ_ONLY) as mode:
                self._mode = str(mode)
                answer = node("Reported_DAS_DrivingMode", DAS_drivingMode=self._mode)
            case _:
                raise BadInputError(f"the request {quoted(wish.tag)} cannot be met")
        return node("B2G_ReplyPayload", answer)

    def _termination(self, reason: str) -> Element:
        return node("SessionTermination", self.train.element(), sessionTerminationReason=reason)

    def _status_report(self) -> Element:
        route, (speed, position, arrival) = self.versions.in_force, self._sighting
        place = forecast = None
        if route and position is not None and (place := route.place(position)):
            place = place._replace(segment=self._zoned(place.segment))
        if route and arrival and (point := route.timing_point(arrival[0])):
            forecast = Forecast(self._zoned(point[0]), point[1], arrival[1])
        return messages.status_report(self.train, self.versions.version, speed, place, forecast)

    def _zoned(self, segment: Key) -> Key:
        return _owned(segment, self._settings.recipient)


def _owned(key: Key, owner: str) -> Key:
    """What we send must name an owner, even where the journey names none."""
    return key._replace(owner=key.owner or owner)


def _first_line(error: BadInputError) -> str:
    return printable(str(error).partition("\n")[0][:300])
