"""An MQTT connection that mends itself and never blocks its caller."""

import contextlib
import logging
import math
import secrets
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self, TypeAlias

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from daas.errors import BadInputError, CannotMeetError
from daas.formats.settings.mqtt import MqttSettings
from daas.formats.text.files import read_text

log = logging.getLogger(__name__)

Handler: TypeAlias = Callable[[bytes, bool], None]  # payload, retained; on the connection's thread

_TICK = 0.1  # s that the connection's thread waits for the socket
_DOUBT = 0.1  # of the keepalive: with no answer by then, we ask whether the broker speaks MQTT 5
_ASK_AGAIN = 2.0  # s after a subscription was refused
_MOST_WAITING = 1000  # messages that are not yet written, or not yet acknowledged
_HEADER_BYTES = 4096  # allowed for a packet's topic and properties
_UNSUPPORTED_VERSION = 0x84


class Connection:
    """A connection to a broker, open inside `with`: MQTT 5, or 3.1.1 if the broker has no more.

    Topics are whole, and those of `handlers` may hold wildcards. `will` is a topic and a payload
    to be retained. `on_ready` is called each time that the broker has answered all subscriptions,
    so what is sent from it can be replied to. Nothing is sent again after a reconnection.
    """

    def __init__(
        self,
        settings: MqttSettings,
        name: str,
        handlers: Mapping[str, Handler] | None = None,
        *,
        will: tuple[str, bytes] | None = None,
        on_ready: Callable[[], None] = lambda: None,
        most_bytes: int = 16_000_000,  # of a payload that we take
        keepalive: int = 3,  # s; the broker publishes the will after one and a half times this
        retry: float = 0.25,  # s between attempts to connect
    ) -> None:
        self.settings = settings
        self.version: MQTTProtocolVersion | None = None  # of the latest connection
        self.connections = 0
        self.dropped = 0  # messages of ours that were not sent, or were refused
        self.oversized = 0
        self._name = f"daas-{name}-{secrets.token_hex(3)}"
        self._last_will, self._ready = will, on_ready
        self._most_bytes, self._keepalive, self._retry = most_bytes, keepalive, retry
        self._password, self._tls = _credentials(settings)
        self._handlers = dict(handlers or {})
        self._lock = threading.RLock()
        self._up, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"mqtt-{name}", daemon=True)
        self._offline: str | None = "not connected yet"
        self._client: paho.Client | None = None  # once the broker has accepted it
        self._asked_for: dict[int | None, str] = {}  # topics, by the number of the request
        self._refused: dict[str, str] = {}  # the reason, by topic
        self._ask_again = math.inf
        self._queued = self._done = 0

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """A broker publishes no will after a clean goodbye, so we do."""
        with self._lock:
            if self._last_will:
                self.send_to(*self._last_will, qos=0, retain=True)
            client, self._offline = self._client, "closed"
            self._closing.set()
            self._up.clear()
        if client:
            client.disconnect()
            self._thread.join(1.0)

    @property
    def problem(self) -> str | None:
        """None while connected, with no subscription refused."""
        return self._offline or self.refusal

    @property
    def refusal(self) -> str | None:
        """Which subscriptions the broker refuses. Sending goes on, and they are asked for again."""
        with self._lock:
            refused = ", ".join(f"{topic} ({why})" for topic, why in self._refused.items())
        return f"it refuses our subscription to {refused}" if refused else None

    @property
    def connected(self) -> bool:
        return self.problem is None

    @property
    def broker(self) -> str:
        return f"the broker at {self.settings.host}:{self.settings.port}"

    def wait_connected(self, timeout: float = 10.0) -> None:
        self._up.wait(timeout)
        if problem := self.problem:
            raise CannotMeetError(f"{self.broker}: {problem}")

    def subscribe(self, handlers: Mapping[str, Handler]) -> None:
        """Take these topics in place of the present ones, now and after each reconnection."""
        with self._lock:
            before, self._handlers = self._handlers, dict(handlers)
            for topic in before.keys() - handlers.keys():
                self._refused.pop(topic, None)
                if self._client:
                    self._client.unsubscribe(topic)
            for topic in handlers.keys() - before.keys():
                self._ask_for(topic)

    def send_to(self, topic: str, payload: bytes, *, qos: int = 1, retain: bool = False) -> bool:
        """False if it is not queued: there is no connection, or too much is waiting."""
        with self._lock:
            client = None if self._offline else self._client
            sent = (
                client is not None
                and self._queued - self._done < _MOST_WAITING
                and client.publish(topic, payload, qos, retain).rc == paho.MQTT_ERR_SUCCESS
            )
            self._queued += sent
            self.dropped += not sent
        return sent

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                problem = self._converse(paho.MQTTv5) or self._converse(paho.MQTTv311)
            except OSError as error:
                problem = f"cannot connect: {error.strerror or error}"
            except Exception as error:  # paho raises many kinds at a malformed packet
                problem = f"the connection failed: {error or type(error).__name__}"
            problem = problem or "it speaks neither MQTT 5 nor MQTT 3.1.1"
            with self._lock:
                self._client, self._asked_for, self._refused = None, {}, {}
                self._up.clear()
                if self._offline not in (problem, "closed"):
                    self._offline = problem
                    log.warning("%s: %s", self.broker, problem)
            self._closing.wait(self._retry)

    def _converse(self, version: MQTTProtocolVersion) -> str | None:
        """One connection from start to end. Returns why it ended, or None for a wrong version."""
        client, answers = self._new_client(version, self._name)
        if self.settings.username:
            client.username_pw_set(self.settings.username, self._password)
        if self._last_will:
            client.will_set(*self._last_will, 1, True)
        limits = None
        if version == paho.MQTTv5:
            limits = Properties(PacketTypes.CONNECT)
            limits.MaximumPacketSize = self._most_bytes + _HEADER_BYTES
        with _closed_after(client):
            self._connect(client, limits)
            deadline = time.monotonic() + self._keepalive
            alive = _await_answer(client, answers, _DOUBT * self._keepalive)
            if not answers and version == paho.MQTTv5 and self._lacks_version_5():
                return None
            if alive and not answers:
                _await_answer(client, answers, max(deadline - time.monotonic(), _TICK))
            if not answers and time.monotonic() >= deadline:
                return "it does not answer"
            if not answers:
                return "it closes the connection; check the port and the TLS settings"
            if answers[0].value == _UNSUPPORTED_VERSION:
                return None
            if answers[0].is_failure:
                return f"it refuses us: {str(answers[0]).lower()}"
            self._serve(client)
        return "the connection was lost"

    def _lacks_version_5(self) -> bool:
        """An older broker may misread a login or a will of version 5, and wait for the rest of it,
        as amqtt does. It can read a bare request, and refuse that. Silence proves nothing: a broker
        that was only slow must not cost us the retain flag."""
        client, answers = self._new_client(paho.MQTTv5, self._name + "-v5")
        with _closed_after(client):
            self._connect(client, None)
            alive = _await_answer(client, answers, self._keepalive)
        if answers:
            return answers[0].value == _UNSUPPORTED_VERSION
        return not alive and self.version != paho.MQTTv5

    def _new_client(
        self, version: MQTTProtocolVersion, name: str
    ) -> tuple[paho.Client, list[ReasonCode]]:
        """With the list to which the broker's answer to its connecting is added."""
        answers: list[ReasonCode] = []
        client = paho.Client(
            CallbackAPIVersion.VERSION2, name, protocol=version, reconnect_on_failure=False
        )
        client.connect_timeout = self._keepalive
        if self._tls:
            client.tls_set_context(self._tls)
        client.on_connect = lambda _client, _data, _flags, code, _: answers.append(code)
        client.on_socket_open = _send_at_once
        client.on_socket_register_write = lambda *_: None  # or the caller's thread would write
        return client, answers

    def _connect(self, client: paho.Client, limits: Properties | None) -> None:
        client.connect(self.settings.host, self.settings.port, self._keepalive, properties=limits)

    def _serve(self, client: paho.Client) -> None:
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = lambda *_: self._on_answer()
        client.on_publish = self._on_publish
        client.on_message = self._on_message
        with self._lock:
            if self._closing.is_set():
                return
            self._client, self.version, self._queued, self._done = client, client.protocol, 0, 0
            for topic in self._handlers:
                self._ask_for(topic)
        if not self._asked_for:
            self._on_ready()
        while client.loop(_TICK) == paho.MQTT_ERR_SUCCESS:
            if time.monotonic() > self._ask_again:
                with self._lock:
                    self._ask_again = math.inf
                    for topic in self._refused:
                        self._ask_for(topic)

    def _ask_for(self, topic: str) -> None:
        """Without retain-as-published, a retained message comes unmarked to whoever is there."""
        if self._client and self.version == paho.MQTTv5:
            options = SubscribeOptions(qos=1, retainAsPublished=True)
            self._asked_for[self._client.subscribe(topic, options=options)[1]] = topic
        elif self._client:
            self._asked_for[self._client.subscribe(topic, 1)[1]] = topic

    def _on_subscribe(
        self, _client: Any, _data: Any, number: int, codes: list[ReasonCode], _: Any
    ) -> None:
        with self._lock:
            topic = self._asked_for.pop(number, "")
            known = topic in self._refused
            if topic in self._handlers and codes[0].is_failure:
                self._refused[topic] = str(codes[0]).lower()
                self._ask_again = time.monotonic() + _ASK_AGAIN
                if not known:
                    log.warning("%s: %s", self.broker, self.refusal)
            else:
                self._refused.pop(topic, None)
            no_news = known and topic in self._refused and not self._offline
            if self._asked_for or no_news:
                return
        self._on_ready()

    def _on_ready(self) -> None:
        with self._lock:
            if self._closing.is_set():
                return
            if self._offline:
                self._offline = None
                self.connections += 1
                old = "" if self.version == paho.MQTTv5 else ", which speaks only MQTT 3.1.1"
                log.info("connected to %s%s", self.broker, old)
                self._on_connected()
        with _logging_errors():
            self._ready()
        self._up.set()

    def _on_connected(self) -> None:
        """A new connection can be used. The lock is held, so nothing has been sent on it yet."""

    def _on_answer(self) -> None:
        """The broker has shown that it is awake."""

    def _on_publish(self, _client: Any, _data: Any, _number: int, code: ReasonCode, _: Any) -> None:
        """Takes no lock: paho holds one here that `send_to` needs."""
        self._done += 1
        if code.is_failure:
            self.dropped += 1
            log.warning("%s refuses a message of ours: %s", self.broker, str(code).lower())

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        self._on_answer()  # though the answer itself may be behind a flood
        with _logging_errors():
            if (size := len(message.payload)) > self._most_bytes:
                self.oversized += 1
                log.warning("a message of %d bytes on %s is too large", size, message.topic)
                return
            for topic, handler in self._handlers.items():
                if topic == message.topic or paho.topic_matches_sub(topic, message.topic):
                    handler(bytes(message.payload), bool(message.retain))
                    return


def _await_answer(client: paho.Client, answers: list[ReasonCode], timeout: float) -> bool:
    """False if the connection has ended."""
    deadline = time.monotonic() + timeout
    while not answers and (left := deadline - time.monotonic()) > 0:
        if client.loop(min(left, _TICK)) != paho.MQTT_ERR_SUCCESS:
            return False
    return True


@contextlib.contextmanager
def _closed_after(client: paho.Client) -> Iterator[None]:
    try:
        yield
    finally:
        if connection := client.socket():
            connection.close()


@contextlib.contextmanager
def _logging_errors() -> Iterator[None]:
    try:
        yield
    except Exception:  # it would end the connection
        log.exception("a message from the broker could not be handled")


def _send_at_once(_client: Any, _data: Any, connection: Any) -> None:
    """Nagle's algorithm would hold a message back for up to 40 ms."""
    with contextlib.suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def check_credentials(settings: MqttSettings) -> None:
    """Raises an error if the password or a certificate cannot be used. Connects to nothing."""
    _credentials(settings)


def _credentials(settings: MqttSettings) -> tuple[str | None, ssl.SSLContext | None]:
    file, tls = settings.password_file, settings.tls or settings.ca_file or settings.cert_file
    return read_text(file).rstrip("\r\n") if file else None, _tls_context(settings) if tls else None


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    file = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=file)
        if file := settings.cert_file:
            context.load_cert_chain(file, settings.key_file, password="")  # never prompt
    except OSError as error:
        raise BadInputError(f"{file}: cannot be used for TLS: {error.strerror}") from None
    return context
