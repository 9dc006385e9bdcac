"""The one MQTT client: it reconnects by itself, never blocks its caller and keeps no backlog."""

import contextlib
import logging
import secrets
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeAlias

import msgspec
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from daas.advice.messages import CommandResult, Message, Status
from daas.errors import BadInputError, CannotMeetError
from daas.formats.settings.mqtt import MqttSettings
from daas.formats.text.files import read_text

log = logging.getLogger(__name__)

Handler: TypeAlias = Callable[[bytes, bool], None]  # payload, retained; on the client's thread

_KEEPALIVE = 3  # s; the broker publishes the will after one and a half times this
_RETRY = 0.25  # s between attempts to connect
_PATIENCE = 0.05  # s that the broker may take to answer before messages are held back
_SHELF_LIFE = 0.2  # s that a message may be held
_MOST_UNACKNOWLEDGED = 1000


class Link:
    """A connection to the broker, open inside `with`. Topics are named without the prefix.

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
        self.settings = settings
        self.problem: str | None = "not connected yet"  # None while connected and subscribed
        self.connections = 0
        self.dropped = 0
        self._handlers = {settings.topic(key): value for key, value in (handlers or {}).items()}
        self._will = will
        self._status: Status | None = None  # the last one, to say again on connecting
        self._up, self._down = threading.Event(), threading.Event()
        self._lock = threading.RLock()
        self._asked: float | None = None  # when the unanswered question was put
        self._held: dict[str, tuple[float, Message]] = {}
        self._client = _client(settings, f"daas-{name}-{secrets.token_hex(3)}")
        if will:
            self._client.will_set(settings.topic(will.topic), msgspec.json.encode(will), 1, True)
        self._client.on_socket_open = _send_at_once
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_subscribe = lambda *_: self._on_ready()
        self._client.on_unsubscribe = lambda *_: self._on_answer()
        self._client.on_disconnect = self._on_disconnect
        self._client.on_message = self._on_message

    def __enter__(self) -> Self:
        self._client.connect_async(self.settings.host, self.settings.port, _KEEPALIVE)
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        """A broker publishes no will after a clean goodbye, so we do."""
        connected, self.problem = self.connected, "closed"
        with self._lock:
            self._held.clear()
            if connected and self._will:
                self._write(self._will)
        self._down.clear()
        self._client.disconnect()
        if connected:
            self._down.wait(1.0)

    @property
    def connected(self) -> bool:
        return self.problem is None

    def wait_connected(self, timeout: float = 10.0) -> None:
        if not self._up.wait(timeout):
            raise CannotMeetError(f"{self._broker}: {self.problem}")

    def publish(self, message: Message) -> None:
        """Send a message on its own topic, or drop it if it cannot arrive fresh."""
        if isinstance(message, CommandResult):
            self.send(message.topic, msgspec.json.encode(message))
            return
        now = time.monotonic()
        with self._lock:
            if isinstance(message, Status):
                self._status = message
            if not self.connected:
                self.dropped += 1
            elif self._asked is not None and now - self._asked > _PATIENCE:
                self.dropped += message.topic in self._held
                self._held[message.topic] = (now, message)
            else:
                self._write(message)
                self._ask()

    def send(self, topic: str, payload: bytes, *, qos: int = 1, retain: bool = False) -> bool:
        """Send what no newer message replaces, such as a command. False if it is not queued."""
        sent = self.connected and (
            self._client.publish(self.settings.topic(topic), payload, qos, retain).rc
            == paho.MQTT_ERR_SUCCESS
        )
        self.dropped += not sent
        return sent

    def _write(self, message: Message) -> None:
        topic, payload = self.settings.topic(message.topic), msgspec.json.encode(message)
        self._client.publish(topic, payload, 0, retain=isinstance(message, Status))

    def _ask(self) -> None:
        """Leaving a topic that we never joined is a round trip that needs no permission."""
        if self._asked is None:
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

    @property
    def _broker(self) -> str:
        return f"the broker at {self.settings.host}:{self.settings.port}"

    def _on_connect(self, client: paho.Client, _data: Any, _flags: Any, code: Any, _: Any) -> None:
        if code.is_failure:
            self._lose(f"it refuses us: {str(code).lower()}")
        elif self._handlers:
            client.subscribe([(topic, 1) for topic in self._handlers])
        else:
            self._on_ready()

    def _on_ready(self) -> None:
        with self._lock:
            self._asked, self._held, self.problem = None, {}, None
            if self._status:
                self._write(self._status)
        self.connections += 1
        self._up.set()
        log.info("connected to %s", self._broker)

    def _on_connect_fail(self, *_: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but passes nothing
        self._lose(f"cannot connect: {getattr(error, 'strerror', None) or error}")

    def _on_disconnect(self, *_: Any) -> None:
        if self.connected:
            self._lose("the connection was lost")
        elif self.problem == "not connected yet":
            self._lose("it closes the connection; check the port and the TLS settings")
        self._down.set()

    def _lose(self, problem: str) -> None:
        self._up.clear()
        if self.problem not in (problem, "closed"):
            self.problem = problem
            log.warning("%s: %s", self._broker, problem)

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        self._on_answer()  # the broker is awake, though the answer may be behind a flood
        try:
            if handler := self._handlers.get(message.topic):
                handler(bytes(message.payload), bool(message.retain))
        except Exception:  # it would end the client's thread
            log.exception("a message from the broker could not be handled")


def _send_at_once(_client: Any, _data: Any, connection: Any) -> None:
    """Nagle's algorithm would hold a message back for up to 40 ms."""
    with contextlib.suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def check_credentials(settings: MqttSettings) -> None:
    """Raises an error if the password or a certificate cannot be used. Connects to nothing."""
    _client(settings, "")


def _client(settings: MqttSettings, name: str) -> paho.Client:
    client = paho.Client(CallbackAPIVersion.VERSION2, name, protocol=paho.MQTTv311)
    client.reconnect_delay_set(_RETRY, _RETRY)  # type: ignore[arg-type]
    client.connect_timeout = 2.0
    client.max_queued_messages_set(_MOST_UNACKNOWLEDGED)
    if settings.username:
        file = settings.password_file
        client.username_pw_set(settings.username, read_text(file).rstrip("\r\n") if file else None)
    if settings.tls or settings.ca_file or settings.cert_file:
        client.tls_set_context(_tls_context(settings))
    return client


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    file = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=file)
        if file := settings.cert_file:
            context.load_cert_chain(file, settings.key_file, password="")  # never prompt
    except OSError as error:
        raise BadInputError(f"{file}: cannot be used for TLS: {error.strerror}") from None
    return context
