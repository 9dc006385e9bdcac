"""The real-time loop. It waits for its next input or its next cycle, and for nothing else."""

import threading
from collections import Counter, deque
from dataclasses import dataclass, field

from msgspec.structs import replace

from daas.advice.advisor import Advisor
from daas.advice.events import Reading, Signal
from daas.advice.messages import Advice, Message
from daas.advice.withholding import in_shadow
from daas.onboard.clock import Clock
from daas.onboard.cycle_timer import CycleTimer
from daas.onboard.health import Health
from daas.onboard.inputs.decoder import InputDecoder
from daas.onboard.inputs.inbox import Inbox, Raw
from daas.onboard.loop_recorder import LoopRecorder
from daas.onboard.mqtt import Link
from daas.onboard.sfera.link import SferaLink, hand_over, sighting_of
from daas.onboard.state_folder import MemoryFile
from daas.onboard.tables import BackgroundTables

_LONGEST_SAVE = 0.5  # s that a command's result waits for the disk


@dataclass
class Loop:
    """Every input passes through `_take` and every cycle through `_cycle`, all on one thread."""

    advisor: Advisor
    inbox: Inbox
    decoder: InputDecoder
    link: Link
    tables: BackgroundTables
    loop_recorder: LoopRecorder
    memory: MemoryFile
    health: Health
    clock: Clock
    counters: Counter[str]
    sfera: SferaLink | None = None
    shadow: bool = False  # the advice goes to the recording alone
    _requested: object = None  # the last choice of a trip that traffic control's link was told of
    _outlook: object = None  # what the list of hauls ahead was last made for
    _results: deque[tuple[float, Message]] = field(default_factory=deque)

    def run(self, stop: threading.Event) -> None:
        timer = CycleTimer(self.clock.now(), self.counters)
        while not stop.is_set():
            self.loop_recorder.state(self.clock, self.advisor, self.decoder)
            speeds = [self._take(raw) for raw in self.inbox.inputs(until=timer.deadline)]
            now = self.clock.now()
            if timer.due(now, fresh_speed=any(speeds)):
                for command in self.inbox.commands(now):
                    self._take(command)
                if self.sfera:
                    self._follow(self.sfera, now)
                self._cycle(now, self.clock.wall())
                self._answer(now)

    def _take(self, raw: Raw) -> bool:
        """Returns whether it gave a reading of the speed."""
        self.loop_recorder.input(raw)
        events = self.decoder.events(raw)
        for event in events:
            results = self.advisor.handle(event)
            self.loop_recorder.output(results)
            self._results.extend((raw.at, result) for result in results)
        return any(isinstance(event, Reading) and event.signal is Signal.SPEED for event in events)

    def _follow(self, sfera: SferaLink, now: float) -> None:
        """Tell the link which trip a command has selected, and take a new journey from it."""
        requested = self.advisor.tracker.journey.progress.requested
        if requested and requested != self._requested:
            sfera.select(requested[0])
        self._requested = requested
        if delivery := sfera.delivery():
            self.loop_recorder.journey(now, delivery.packed)
            hand_over(delivery.route, self.advisor)
            self._outlook = None

    def _cycle(self, now: float, wall: float) -> None:
        try:
            messages = self.advisor.cycle(now, wall)
        finally:  # a cycle that fails is the one most worth replaying
            self.loop_recorder.cycle(now, wall)
        advice = next(message for message in messages if isinstance(message, Advice))
        if self.clock.now() < now + advice.valid_for_s:  # or else we were paused in mid-cycle
            self._publish(messages)
        else:
            self.loop_recorder.output(messages)
        self.memory.save(self.advisor.memory)
        self.counters["solver_failures"] = self.advisor.solver_failures
        orders = self.advisor.memory.orders
        outlook = (advice.trip, advice.haul, orders.restrictions, orders.low_adhesion)
        if outlook != self._outlook:
            self._outlook = outlook
            self.tables.expect(self.advisor.hauls())
        if self.sfera:
            self.sfera.sighting = sighting_of(advice, self.advisor.tracker.journey)
        if status := self.health.check(now, advice):
            if self.sfera:
                status = replace(status, trips=self.advisor.trips, link=self.sfera.status)
            self._publish([status])

    def _answer(self, now: float) -> None:
        """A command is confirmed once it is on disk, so that `ok` holds across a power cut."""
        results = self._results
        behind = self.memory.behind or (self.sfera and self.sfera.train_file.behind)
        while results and (not behind or now > results[0][0] + _LONGEST_SAVE):
            self.link.publish(results.popleft()[1])

    def _publish(self, messages: list[Message]) -> None:
        for message in in_shadow(messages) if self.shadow else messages:
            self.link.publish(message)
        self.loop_recorder.output(messages)
