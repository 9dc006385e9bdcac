"""The cab's topics on its own broker. A message arrives fresh or not at all."""

import time
from collections.abc import Mapping

import msgspec

from daas.advice.messages import CommandResult, Message, Status
from daas.formats.settings.mqtt import MqttSettings
from daas.onboard.connection import Connection, Handler

_PATIENCE = 0.05  # s that the broker may take to answer before messages are held back
_SHELF_LIFE = 0.2  # s that a message may be held


class Link(Connection):
    """The connection to the cab's own broker. Topics are named without the prefix.

    TCP would store minutes of advice for a frozen broker, which would deliver it all on waking.
    So each message is followed by a question, and while the answer is overdue only the newest
    message of each topic is kept.
    """

    def __init__(
        self,
        settings: MqttSettings,
        name: str,
        handlers: Mapping[str, Handler] | None = None,
        will: Status | None = None,
    ) -> None:
        super().__init__(
            settings,
            name,
            {settings.topic(topic): handler for topic, handler in (handlers or {}).items()},
            will=(settings.topic(will.topic), msgspec.json.encode(will)) if will else None,
        )
        self._status: Status | None = None  # the last one, to say again on connecting
        self._asked: float | None = None  # when the unanswered question was put
        self._held: dict[str, tuple[float, Message]] = {}

    def publish(self, message: Message) -> None:
        """Send a message on its own topic, or drop it if it cannot arrive fresh."""
        if isinstance(message, CommandResult):
            self.send(message.topic, msgspec.json.encode(message))
            return
        now = time.monotonic()
        with self._lock:
            if isinstance(message, Status):
                self._status = message
            if self._offline:
                self.dropped += 1
            elif self._asked is not None and now - self._asked > _PATIENCE:
                self.dropped += message.topic in self._held
                self._held[message.topic] = (now, message)
            else:
                self._write(message)
                self._ask()

    def send(self, topic: str, payload: bytes, *, qos: int = 1, retain: bool = False) -> bool:
        """Send what no newer message replaces, such as a command. False if it is not queued."""
        return self.send_to(self.settings.topic(topic), payload, qos=qos, retain=retain)

    def _write(self, message: Message) -> None:
        payload = msgspec.json.encode(message)
        self.send(message.topic, payload, qos=0, retain=isinstance(message, Status))

    def _ask(self) -> None:
        """Leaving a topic that we never joined is a round trip that needs no permission."""
        if self._asked is None and self._client:
            self._asked = time.monotonic()
            self._client.unsubscribe(self.settings.topic("probe"))

    def _on_answer(self) -> None:
        with self._lock:
            self._asked, held, self._held = None, self._held, {}
            for since, message in held.values():
                if time.monotonic() - since < _SHELF_LIFE:
                    self.publish(message)
                else:
                    self.dropped += 1

    def _on_connected(self) -> None:
        self._asked, self._held = None, {}
        if self._status:
            self._write(self._status)
