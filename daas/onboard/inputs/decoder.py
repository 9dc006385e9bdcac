"""Raw input to the advisor's events. It has no I/O and no clock, so a replay can repeat it."""

import logging
from collections import Counter

from daas.advice.events import Command, Event, Rejected
from daas.formats.bus.dbc import Decoder
from daas.formats.bus.sentences import GarbledError, SentenceParser
from daas.formats.settings import Settings
from daas.onboard.inputs.inbox import Frame, Raw

log = logging.getLogger(__name__)


class InputDecoder:
    def __init__(self, settings: Settings, counters: Counter[str]) -> None:
        self.can = Decoder(settings.can)
        self.parser = SentenceParser(settings.serial)
        self._counters = counters

    def events(self, raw: Raw) -> list[Event]:
        if isinstance(raw, Command):
            return [raw]
        if isinstance(raw, Frame):
            events = self.can.decode(raw.message, raw.at)
            self._counters["can_frames"] += 1
            self._counters["can_rejected"] += any(isinstance(event, Rejected) for event in events)
            return events
        self._counters[f"{raw.device}_lines"] += 1
        try:
            return self.parser.parse(raw.device, raw.text, raw.at)
        except GarbledError as error:
            self._counters[f"{raw.device}_garbled"] += 1
            log.warning("serial.%s sends %s", raw.device, error)
            return []
