"""A small ground side of SFERA, for the bench and the demo: it serves a folder and plays updates.

The folder's XML files hold journeys, segments and train characteristics. Each file of its folder
`updates` holds a later version of a journey, and is named by the seconds after the departure at
which that is sent: `20.xml`. All times are moved so that the departure is when the caller says.
"""

import contextlib
import copy
import datetime as dt
import logging
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Self
from xml.etree.ElementTree import Element

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.xml_files import read_xml
from daas.formats.reading import ReadContext
from daas.formats.settings.sfera import SferaSettings
from daas.formats.sfera.link.bundles import SEGMENT, TRAIN, Bundle, Route, matched, needs_of
from daas.formats.sfera.link.messages import (
    ON_BOARD,
    Code,
    MessageError,
    Party,
    TrainId,
    node,
    timestamp,
)
from daas.formats.sfera.link.updates import joined, version_of
from daas.formats.sfera.profiles import key_of
from daas.onboard.connection import Connection

log = logging.getLogger(__name__)


class Ground:
    """What the ground side knows and answers. It has no clock and no connection."""

    def __init__(self, folder: Path, departure: float) -> None:
        """`departure` is the Unix time at which each train is to leave its first stop."""
        if not folder.is_dir():
            raise BadInputError(f"{folder}: is not a folder")
        documents = [read_xml(file) for file in _files(folder)]
        self.profiles = [p for one in documents for p in one.iter() if p.tag in (SEGMENT, TRAIN)]
        journeys = sorted(_journeys(documents), key=lambda journey: version_of(journey) or 0)
        self.journeys = {_number(journey): journey for journey in journeys}  # the latest of each
        if not self.journeys:
            raise BadInputError(f"{folder}: holds no SFERA journey profile")
        self.updates: list[tuple[float, Element]] = []  # with when they are due, in that order
        for file in _files(folder / "updates"):
            for journey in _journeys([read_xml(file)]):
                if _number(journey) not in self.journeys:
                    raise BadInputError(f"{file}: is for a train that the folder has no journey of")
                self.updates.append((departure + _seconds(file), journey))
        self.updates.sort(key=lambda update: update[0])
        by = {number: departure - _departure(one, folder) for number, one in self.journeys.items()}
        for journey in (*self.journeys.values(), *(journey for _, journey in self.updates)):
            _delay(journey, by[_number(journey)])
        self._folder = folder

    def route(self, number: str, *, final: bool = False) -> Route:
        """The train's journey as it stands, or as it will after all updates."""
        if (journey := self.journeys.get(number)) is None:
            raise BadInputError(f"{self._folder}: has no journey of train {number}")
        for _, update in self.updates if final else ():
            journey = joined(journey, update) if _number(update) == number else journey
        profiles = matched(needs_of(journey), self.profiles)
        bundle = Bundle(journey, profiles, number, dt.date.today())
        return bundle.read(str(self._folder), ReadContext())

    def due(self, wall: float) -> list[Element]:
        """The updates whose time has come. From now on they are what a request gets."""
        due = [journey for at, journey in self.updates if at <= wall]
        del self.updates[: len(due)]
        for journey in due:
            whole = copy.copy(joined(self.journeys[_number(journey)], journey))
            whole.attrib = whole.attrib | {"JP_Status": "Valid"}
            self.journeys[_number(journey)] = whole
        return due

    def answer(self, request: Element, train: TrainId) -> Element:
        """The payload of the reply."""
        if request.tag == "DAS_HandshakeRequest":
            mode = {"DAS_architecture": ON_BOARD, "DAS_connectivity": "Connected"}
            selected = node("DAS_OperatingModeSelected", **mode)
            return node("DAS_HandshakeAcknowledgement", selected, reportingTime="PT5S")
        parts = []
        if request.find("JP_Request") is not None:
            unavailable = node("JourneyProfile", train.element(), JP_Status="Unavailable")
            parts.append(addressed(self.journeys.get(train.number, unavailable), train))
        for kind, tag in (("SP", SEGMENT), ("TC", TRAIN)):
            for wish in request.findall(f"{kind}_Request"):
                parts += self._profile(wish, kind, tag)
        if not parts:
            raise MessageError(Code.UNAVAILABLE, "nothing that was asked for is to be had")
        return node("G2B_ReplyPayload", *parts)

    def _profile(self, wish: Element, kind: str, tag: str) -> list[Element]:
        name, major = wish.get(f"{kind}_ID"), wish.get(f"{kind}_VersionMajor")
        keys = ((key_of(profile), profile) for profile in self.profiles if profile.tag == tag)
        found = {key.minor: p for key, p in keys if key.id == name and major in (None, key.major)}
        if found:
            return [found.get(wish.get(f"{kind}_VersionMinor", ""), found[max(found)])]
        invalid = wish.attrib | {"SP_VersionMajor": major or "0", "SP_Status": "Invalid"}
        return [node(tag, *wish, SP_Length="0", **invalid)] if tag == SEGMENT else []


class GroundStation:
    """Inside `with`, it answers the cab that has these settings. Call `play` to send updates."""

    def __init__(self, ground: Ground, settings: SferaSettings) -> None:
        self.ground, self.settings = ground, settings
        self.party = Party("G2B", settings.recipient, settings.company, "ground")
        self.on_message: Callable[[TrainId, bytes], None] = self.reply
        self._lock = threading.Lock()
        self._trains: dict[str, TrainId] = {}  # those that have called, by number
        today = dt.date.today()
        trains = (
            TrainId(settings.company, number, today + dt.timedelta(days))
            for number in {settings.train, *ground.journeys}
            for days in (-1, 0, 1)
        )
        handlers = {self.topic("B2G", train): partial(self._hear, train) for train in trains}
        self.connection = Connection(settings, "ground", handlers)

    def __enter__(self) -> Self:
        self.connection.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.__exit__()

    def topic(self, kind: str, train: TrainId) -> str:
        device = "" if kind == "event" else f"/{self.settings.device}"
        return self.settings.topic(f"{kind}/{train.topic}{device}")

    def play(self, wall: float) -> None:
        with self._lock:
            due = self.ground.due(wall)
        for journey in due:
            log.info("train %s: version %s is due", _number(journey), version_of(journey))
            if train := self._trains.get(_number(journey)):
                self.connection.send_to(self.topic("event", train), self.event(journey, train))

    def event(self, journey: Element, train: TrainId) -> bytes:
        payload = node("G2B_EventPayload", addressed(journey, train))
        return self.party.write("Event", payload, time.time())[1]

    def reply(self, train: TrainId, payload: bytes) -> None:
        message_id = None
        try:
            envelope = self.party.read(payload)
            log.info("train %s: %s", train.number, _summary(envelope.body))
            if envelope.kind != "Request":
                return
            message_id = envelope.id
            with self._lock:
                body = self.ground.answer(envelope.body, train)
        except MessageError as error:
            body = self.party.response(error)
        _, message = self.party.write("Reply", body, time.time(), message_id)
        self.connection.send_to(self.topic("G2B", train), message)

    def _hear(self, train: TrainId, payload: bytes, _retained: bool) -> None:
        self._trains[train.number] = train
        self.on_message(train, payload)


def addressed(journey: Element, train: TrainId) -> Element:
    """The journey as that of the train's day."""
    rest = (part for part in journey if part.tag != "TrainIdentification")
    return node(journey.tag, train.element(), *rest, **journey.attrib)


def _summary(body: Element) -> str:
    part = body[0] if len(body) and body.tag.startswith("B2G") else body
    texts = (info.get("text", "") for info in part.iter("AdditionalInfo"))
    return ": ".join([part.tag, *filter(str.isprintable, texts)])


def _files(folder: Path) -> list[Path]:
    files = sorted(file for file in folder.glob("*") if file.suffix.lower() == ".xml")
    if len(files) > limits.ZIP_MEMBERS:
        raise BadInputError(f"{folder}: has more than {limits.ZIP_MEMBERS} XML files")
    return files


def _journeys(documents: Iterable[Element]) -> list[Element]:
    return [journey for document in documents for journey in document.iter("JourneyProfile")]


def _number(journey: Element) -> str:
    return (journey.findtext("TrainIdentification//teltsi_OperationalTrainNumber") or "1").strip()


def _seconds(file: Path) -> float:
    with contextlib.suppress(ValueError):
        if abs(seconds := float(file.stem)) < 1e6:
            return seconds
    raise BadInputError(f"{file}: name an update by the seconds after the departure, as 20.xml")


def _times(journey: Element) -> Iterable[tuple[Element, str, float]]:
    """Each attribute that holds a date and time, with its Unix time."""
    for part in journey.iter():
        for name, text in part.attrib.items():
            if name.endswith("Time"):
                with contextlib.suppress(ValueError, OverflowError):
                    moment = dt.datetime.fromisoformat(text.strip())
                    yield part, name, moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()


def _departure(journey: Element, folder: Path) -> float:
    for point in journey.iter("TimingPointConstraints"):
        if times := {name: at for _, name, at in _times(point)}:
            return times.get("departureTime", max(times.values()))
    raise BadInputError(f"{folder}: the journey of train {_number(journey)} has no times")


def _delay(journey: Element, seconds: float) -> None:
    for part, name, at in [*_times(journey)]:
        with contextlib.suppress(ValueError, OverflowError):  # "for ever" stays as it is
            part.set(name, timestamp(at + seconds))
