"""`daas.Advisor`: the cab's advisor, for a bus that the service does not speak."""

import math
import time as clock
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from daas.advice import events, messages
from daas.advice.events import Signal
from daas.advice.withholding import in_shadow
from daas.api.arguments import FileName, instance, number, path_of, within, wrong_type
from daas.api.failures import explained
from daas.errors import BadInputError
from daas.formats.bus.dbc import signal_units
from daas.formats.bus.signals import NOT_AVAILABLE, QUANTITIES
from daas.formats.reading import quoted, suggestion
from daas.formats.settings import read_setup
from daas.formats.storage.memory import decode_memory, encode_memory
from daas.onboard.warm_up import warm_up
from daas.planning.table import MemoryTables

_DISORDER = 1.0  # s by which inputs may be out of order
_LATEST = 1e10  # s, on either clock


@dataclass(frozen=True)
class Message:
    """What the service would publish over MQTT: the whole topic, and the payload in JSON."""

    topic: str
    payload: bytes

    def as_dict(self) -> dict[str, Any]:
        """The payload's fields."""
        return msgspec.json.decode(self.payload, type=dict[str, Any])


class Advisor:
    """Readings and commands in, the service's MQTT messages out.

    It opens no bus and no broker, and writes no file. Give it each reading as it comes, and call
    `cycle` ten times a second, all from one thread. Each `at` is in seconds on one clock that never
    jumps: by default, `time.monotonic()`. A call that raises `BadInputError` changes nothing.
    """

    def __init__(self, config: FileName, *, memory: bytes | None = None) -> None:
        """Read the settings file, load the kernels and build the trip's tables.

        `memory` is that of an earlier advisor, or the content of the service's `memory.json`.
        """
        if memory is not None:
            instance("memory", memory, bytes, "the bytes of Advisor.memory")
        try:
            remembered = None if memory is None else decode_memory(memory)
        except ValueError as error:
            raise BadInputError(f"memory: cannot be used: {error}") from None
        with explained():
            setup = read_setup(path_of("config", config))
            self._units = signal_units(setup.settings.can)
        self._mqtt, self._shadow = setup.settings.mqtt, setup.options.shadow
        self._latest = self._last_cycle = -math.inf
        tables = MemoryTables()
        self._advisor = setup.advisor(tables, remembered)
        warm_up(setup.train)
        for haul in reversed(self._advisor.hauls()):  # the most urgent is the last to be dropped
            tables.get(haul)

    @property
    def units(self) -> dict[str, str]:
        """Each signal's name, and the unit in which `reading` takes it. A flag has none."""
        return {signal.value: unit.name for signal, unit in self._units.items()}

    @property
    def memory(self) -> bytes:
        """The restrictions, trip and position that must outlast a restart. Save it on a change."""
        return encode_memory(self._advisor.memory)

    def reading(self, signal: str, value: float | None, *, at: float | None = None) -> None:
        """Take a signal's value, in its unit in `units`. None says that it is not available."""
        if instance("signal", signal, str, "a signal's name") not in self._units:
            hint = suggestion(signal, self.units)
            raise BadInputError(f"there is no signal {quoted(signal)}; {hint}")
        known = Signal(signal)
        if value is None:
            self._advisor.handle(events.Rejected(self._moment(at), known, NOT_AVAILABLE))
            return
        unit, (quantity, low, high) = self._units[known], QUANTITIES[known]
        is_flag = quantity is None and isinstance(value, bool)
        given = float(value) if is_flag else number(signal, value)
        if not math.isfinite(given):
            raise wrong_type(signal, value, "a finite number, or None if it is not available")
        within(signal, given, low / unit.factor, high / unit.factor, unit.name)
        self._advisor.handle(events.Reading(self._moment(at), known, given * unit.factor))

    def balise(self, id: str, *, at: float | None = None) -> None:
        """Take the id of a balise that the train has just passed."""
        instance("id", id, str, "a balise's id, as text")
        self._advisor.handle(events.BaliseRead(self._moment(at), id))

    def gnss(
        self, latitude: float, longitude: float, *, accuracy_m: float, at: float | None = None
    ) -> None:
        """Take a satellite fix, in degrees. `accuracy_m` is one standard deviation.

        With `alone` under `[serial.gnss]`, give the receiver's speed too, as the reading `speed`.
        """
        fix = (
            within("latitude", number("latitude", latitude), -90, 90),
            within("longitude", number("longitude", longitude), -180, 180),
            within("accuracy_m", number("accuracy_m", accuracy_m), 0.01, 1e4, "m"),
        )
        self._advisor.handle(events.GnssFix(self._moment(at), *fix))

    def command(
        self, command: Mapping[str, object] | str | bytes, *, at: float | None = None
    ) -> Message:
        """Take a command of the MQTT topic `command`, as a dictionary or as JSON.

        Returns its `command/result`. A command that is refused has `ok` false there.
        """
        payload = _payload(command)
        [result] = self._advisor.handle(events.Command(self._moment(at), payload))
        return self._addressed(result)

    def cycle(self, *, at: float | None = None, time: float | None = None) -> list[Message]:
        """Advise once. Returns `advice`, and after it `plan` and `ces` when they are due.

        `time` is Unix time, for the timetable: by default, `time.time()`.
        """
        wall = clock.time() if time is None else number("time", time)
        within("time", wall, 0, _LATEST, "s")
        self._last_cycle = self._moment(at, not_before=self._last_cycle)
        said = self._advisor.cycle(self._last_cycle, wall)
        return [self._addressed(one) for one in (in_shadow(said) if self._shadow else said)]

    def _moment(self, at: float | None, not_before: float = -math.inf) -> float:
        """A reading from another clock could pass for fresh for ever, so time must not go back."""
        now = clock.monotonic() if at is None else number("at", at)
        within("at", now, -_LATEST, _LATEST, "s")
        if now < max(not_before, self._latest - _DISORDER):
            raise BadInputError(
                f"at: {now:.3f} s is before the {self._latest:.3f} s of an earlier call; "
                "take every time from one clock that never goes back"
            )
        self._latest = max(self._latest, now)
        return now

    def _addressed(self, message: messages.Message) -> Message:
        return Message(self._mqtt.topic(message.topic), msgspec.json.encode(message))


def _payload(command: object) -> bytes:
    if isinstance(command, bytes):
        return command
    if isinstance(command, str):
        return command.encode(errors="surrogatepass")
    if not isinstance(command, Mapping):
        raise wrong_type("command", command, "a dictionary, or JSON")
    try:
        return msgspec.json.encode(dict(command), enc_hook=lambda value: number("command", value))
    except (TypeError, ValueError, RecursionError) as error:
        raise BadInputError(f"command: cannot be written as JSON: {error}") from None
