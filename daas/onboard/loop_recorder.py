"""What the loop hands to the recorder: everything that an exact replay needs, in its order."""

from collections.abc import Iterable

import msgspec

from daas.advice.advisor import Advisor
from daas.advice.events import Command
from daas.advice.messages import Message
from daas.formats.storage import recording
from daas.onboard.clock import Clock
from daas.onboard.inputs.decoder import InputDecoder
from daas.onboard.inputs.inbox import Frame, Raw
from daas.onboard.recorder import Recorder
from daas.planning.haul import Haul
from daas.planning.table import Table, Tables


class LoopRecorder:
    """The advisor gets its tables through this, so that it is known which were not ready."""

    def __init__(self, recorder: Recorder, tables: Tables) -> None:
        self._recorder, self._tables = recorder, tables
        self._unready: list[str] = []
        self._journey = b""

    def get(self, haul: Haul) -> Table | None:
        table = self._tables.get(haul)
        if table is None:
            self._unready.append(recording.table_name(haul))
        return table

    def state(self, clock: Clock, advisor: Advisor, decoder: InputDecoder) -> None:
        """This does something only when a new file is due."""
        if self._recorder.wants_start:
            memory, snapshot = msgspec.to_builtins(advisor.memory), advisor.snapshot()
            counts, has_gga = dict(decoder.can.counts), decoder.parser.has_gga
            state = memory, snapshot, counts, has_gga, self._journey
            self._recorder.start(recording.Start(clock.now(), clock.wall(), *state))

    def input(self, raw: Raw) -> None:
        entry: recording.Input
        if isinstance(raw, Frame):
            frame = raw.message
            entry = recording.Frame(
                raw.at, frame.arbitration_id, frame.is_extended_id, frame.data.hex()
            )
        elif isinstance(raw, Command):
            entry = recording.CommandText(raw.at, raw.payload.decode("latin-1"), raw.retained)
        else:
            entry = recording.SerialLine(raw.at, raw.device, raw.text.decode("latin-1"))
        self._recorder.add(entry)

    def journey(self, now: float, packed: bytes) -> None:
        self._journey = packed
        self._recorder.add(recording.Journey(now, packed))

    def cycle(self, now: float, wall: float) -> None:
        """After the advisor's cycle, and before its messages."""
        self._recorder.add(recording.Cycle(now, wall, tuple(self._unready)))
        self._unready.clear()

    def output(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self._recorder.add(message)
