"""Stand-ins around the display: a service that says what it is told, and a link that can freeze."""

import contextlib
import itertools
import json
import shutil
import socket
import threading
import time

from daas.simulation.bench.subscriber import Subscriber

QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


class Publisher:
    """Repeats the messages in `showing` ten times a second, as the service would."""

    def __init__(self, settings):
        self.showing = {}
        self.commands = Subscriber(settings, topics=("command",))
        self.link = self.commands.link
        self._seq = itertools.count()
        self._lock = threading.RLock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._repeat)

    def __enter__(self):
        self.commands.__enter__()
        self.link.wait_connected()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.commands.__exit__()

    def show(self, **messages):
        with self._lock:
            self.showing = messages

    def send(self, topic, body, retain=False):
        with self._lock:
            if topic == "advice":
                body = {"seq": next(self._seq), "time": time.time(), "valid_for_s": 2.0} | body
            self.link.send(topic, json.dumps({"schema": 1} | body).encode(), retain=retain)

    def _repeat(self):
        while not self._stop.wait(0.1):
            with self._lock:
                for topic, body in self.showing.items():
                    self.send(topic, body)


class Relay:
    """Passes loopback TCP through. While frozen it loses nothing, and delivers it all later."""

    def __init__(self, port):
        self._target = ("127.0.0.1", port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets = [self._listener]
        self._flowing = threading.Event()
        self.freeze, self.thaw = self._flowing.clear, self._flowing.set

    def __enter__(self):
        self.thaw()
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.thaw()
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                ends = [self._listener.accept()[0], socket.create_connection(self._target)]
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._pump, args=pair, daemon=True).start()

    def _pump(self, source, sink):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                self._flowing.wait()
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)
