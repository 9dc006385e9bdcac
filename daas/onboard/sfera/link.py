"""The link's thread. It talks and reads, and leaves the loop a finished journey."""

import contextlib
import datetime as dt
import logging
import threading
from collections import Counter, deque
from typing import NamedTuple, Self

from daas.advice.advisor import Advisor
from daas.advice.journey.progress import Journey
from daas.advice.journey.rerouting import NO_LINE, NO_TRIPS
from daas.advice.journey.schedule import TRAIN_NUMBER
from daas.advice.messages import Advice, LinkStatus
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.reading import ReadContext
from daas.formats.settings import Setup
from daas.formats.settings.sfera import SferaSettings
from daas.formats.sfera.link.bundles import Bundle, Route
from daas.formats.sfera.link.messages import Code, MessageError, TrainId
from daas.formats.sheets.times import time_zone
from daas.model.units import KMH
from daas.onboard.clock import Clock
from daas.onboard.connection import Connection
from daas.onboard.sfera.folder import Selection, SferaFolder
from daas.onboard.sfera.session import Session, Sighting
from daas.onboard.sfera.versions import Versions, title_of
from daas.onboard.state_folder import Saver
from daas.planning.table import MemoryTables

log = logging.getLogger(__name__)

_TICK = 0.1  # s
_KEEPALIVE, _RETRY = 10, 1.0  # s, for a broker over radio
_MOST_WAITING = 256  # messages
_MOST_BYTES = 2 * limits.FILE_BYTES  # of one message, and of all that wait
_LATEST = 3 * 3600.0  # s after its last time for which a train keeps its date


class Handover(NamedTuple):
    """What the loop is to go by. With no route, the last journey has lapsed with its day."""

    route: Route | None
    packed: bytes = b""


def hand_over(route: Route | None, advisor: Advisor) -> None:
    """None takes the advisor's journey away."""
    advisor.take_journey(*((route.line, route.timetable) if route else (NO_LINE, NO_TRIPS)))


def sighting_of(advice: Advice, journey: Journey) -> Sighting:
    speed = None if advice.speed_kmh is None else advice.speed_kmh * KMH
    leg, error = journey.leg, advice.arrival_error_s
    due = leg and leg.arrival and error is not None and (leg.end, leg.arrival + error)
    return Sighting(speed, None if journey.awaited else advice.position_m, due or None)


class SferaLink:
    """Works inside `with`. The loop calls `select` and `delivery`, and sets `sighting`."""

    def __init__(
        self, setup: Setup, settings: SferaSettings, clock: Clock, counters: Counter[str]
    ) -> None:
        self.sighting = Sighting()
        self._setup, self._settings, self._clock, self._counters = setup, settings, clock, counters
        zone = setup.settings.read.time_zone
        self._zone = time_zone(zone, "time_zone") if zone else None
        self._folder = folder = SferaFolder(setup.settings)
        self.journey_file = Saver(folder.journey, "the journey", folder.keep, counters)
        self.train_file = Saver(folder.selection, "the train's number", folder.select, counters)
        self._connection = Connection(
            settings,
            "sfera",
            on_ready=self._on_ready,
            most_bytes=_MOST_BYTES,
            keepalive=_KEEPALIVE,
            retry=_RETRY,
        )
        self._inbox: deque[tuple[TrainId, bytes]] = deque()
        self._inbox_lock = threading.Lock()
        self._news, self._ready, self._closing = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._run, name="sfera", daemon=True)
        self._stack = contextlib.ExitStack()
        self._warned: set[str] = set()
        self._oversized = self._dropped = 0  # how many of them have been dealt with
        self._number = settings.train  # the loop writes this; the link's thread writes the rest
        self._newest: tuple[str, Handover] | None = None  # with its train's number
        self._delivered: Handover | None = None
        self._last: Route | None = None  # of any train: the disk may be behind
        self.problem: str | None = None
        self.status: LinkStatus | None = None

    def __enter__(self) -> Self:
        """The last journey is ready for the first cycle, whether or not there is a link."""
        if TRAIN_NUMBER.fullmatch(selected := self._folder.selected(self._number)):
            self._number = selected
        self._begin(self._number)
        self._publish()
        for part in (self.journey_file, self.train_file, self._connection):
            self._stack.enter_context(part)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._news.set()
        self._thread.join(1.0)
        self._stack.close()

    def select(self, number: str) -> None:
        self._number = number
        self.train_file.save(Selection(self._settings.train, number))
        self._news.set()

    def delivery(self) -> Handover | None:
        """A journey of the selected train that the loop has not had yet."""
        newest = self._newest
        if newest is None or newest[0] != self._number or newest[1] is self._delivered:
            return None
        self._delivered = newest[1]
        return self._delivered

    def _run(self) -> None:
        while not self._closing.is_set():
            self._news.clear()
            try:
                self._step()
            except Exception:  # whatever a message has caused, the link must go on
                log.exception("the link to traffic control has failed at a message")
                self._session.versions.waiting.clear()
                self._session.refuse(BadInputError("the message could not be handled"))
                self._session.catch_up()
            self._publish()
            if not self._inbox:
                self._news.wait(_TICK)
        self._session.close("Cab inactive")
        self._publish()

    def _step(self) -> None:
        train = self._session.train
        if train != self._train_of(self._number, self._session.versions.in_force):
            self._session.close("TRN or train length not valid")
            self._publish()
            self._begin(self._number)
            if self._session.train == train:  # changed back meanwhile: the topics are granted
                self._ready.set()
        session, connection = self._session, self._connection
        session.tick(self._clock.now(), self._clock.wall(), self.sighting)
        if problem := connection.problem:
            session.lose(f"{connection.broker}: {problem}")
        elif self._ready.is_set():
            self._ready.clear()
            session.open()
        if self._oversized != connection.oversized:
            self._oversized = connection.oversized
            session.refuse(MessageError(Code.SCHEMA_VIOLATION, "the message: is too large"))
            session.catch_up()
        if self._dropped != self._counters["sfera_dropped"]:
            self._dropped = self._counters["sfera_dropped"]
            session.catch_up()
        with self._inbox_lock:
            train, payload = self._inbox.popleft() if self._inbox else (train, None)
        if payload is not None and train == session.train:
            session.receive(payload)

    def _publish(self) -> None:
        """Hand over what the session has made: to the loop, the broker and the disk."""
        session, train = self._session, self._session.train
        if delivery := session.delivery:
            session.delivery, self._newest = None, (train.number, Handover(*delivery))
            self._last = delivery.route
            self.journey_file.save(delivery)
            log.info("train %s: %s is in force", train.number, title_of(session.versions.version))
        topic = self._settings.topic(f"B2G/{train.topic}/{self._settings.device}")
        while session.outbox:
            self._connection.send_to(topic, session.outbox.pop(0))
        doubt, route = session.doubt, session.versions.in_force
        self.status = LinkStatus(
            "waiting" if route is None else "stale" if doubt else "current",
            train.number,
            str(train.date),
            session.versions.version,
        )
        self.problem = f"{doubt} (the last journey holds)" if doubt and route else session.problem

    def _train_of(self, number: str, last: Route | None) -> TrainId:
        """Today's, unless the last train of that number may still be running after midnight."""
        wall = self._clock.wall()
        date = dt.datetime.fromtimestamp(wall, self._zone).date()
        running = last and (self.sighting.speed or wall < last.ends + _LATEST)
        if last and running and last.bundle.number == number:
            date = last.bundle.date
        return TrainId(self._settings.company, number, date)

    def _begin(self, number: str) -> None:
        last = self._last_journey(number)
        train = self._train_of(number, last)
        last = last if last and last.bundle.date == train.date else None
        versions = Versions(train, self._folder.profile, self._read, last)
        self._session = Session(self._settings, versions, self._counters)
        if last:
            self._newest = number, Handover(last, last.bundle.packed())
        elif self._newest and self._newest[0] == number:
            self._newest = number, Handover(None)
        else:
            self._newest = None

        def put(payload: bytes, _retained: bool) -> None:
            self._put(train, payload)

        device = self._settings.device
        names = (f"G2B/{train.topic}/{device}", f"event/{train.topic}/{device}")
        topics = map(self._settings.topic, (*names, f"event/{train.topic}"))
        self._connection.subscribe(dict.fromkeys(topics, put))

    def _last_journey(self, number: str) -> Route | None:
        """If it is of a train with this number."""
        if self._last:
            return self._last if self._last.bundle.number == number else None
        path = self._folder.journey
        try:
            if path.exists() and (bundle := Bundle.from_file(path)).number == number:
                return self._read(bundle, str(path))
        except Exception as error:  # whatever it is, it would stop every start of the service
            log.warning("the last journey is not used: %s", error)
        return None

    def _read(self, bundle: Bundle, source: str) -> Route:
        """With a trial of the advisor, so that the loop meets neither an error nor a long task."""
        reading = ReadContext(self._setup.settings.read)
        route = bundle.read(source, reading)
        trial = self._setup.advisor(MemoryTables())
        hand_over(route, trial)
        trial.hauls()
        remarks = {warning.removeprefix(source).lstrip(",: ") for warning in reading.warnings}
        for remark in sorted(remarks - self._warned):
            log.warning("the journey: %s", remark)
        self._warned = remarks
        return route

    def _on_ready(self) -> None:
        self._ready.set()
        self._news.set()

    def _put(self, train: TrainId, payload: bytes) -> None:
        """When the queue is full, the oldest is lost."""
        with self._inbox_lock:
            inbox = self._inbox
            inbox.append((train, payload))
            while len(inbox) > _MOST_WAITING or sum(len(one) for _, one in inbox) > _MOST_BYTES:
                inbox.popleft()
                self._counters["sfera_dropped"] += 1
        self._news.set()
