"""An MQTT broker of our own on loopback, as a child process: Mosquitto, or the embedded one."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Self

from daas.errors import CannotMeetError
from daas.formats.settings.mqtt import MqttSettings

_HOST = "127.0.0.1"


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


class Broker:
    """Runs inside `with`, and keeps its port when stopped and started again.

    It is Mosquitto where that is installed, unless `embedded`. `extra` holds further lines for
    Mosquitto's settings, and is read at each start.
    """

    def __init__(self, folder: Path, *, embedded: bool = False, extra: str = "") -> None:
        self.host, self.port = _HOST, free_port()
        self.mosquitto = None if embedded else find_mosquitto()
        self.extra = extra
        self.log = folder / f"broker-{self.port}.log"
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def settings(self) -> MqttSettings:
        return MqttSettings(host=self.host, port=self.port)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Returns when the broker takes connections."""
        if self._process:
            return
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command(), stdin=subprocess.PIPE, stdout=log, stderr=log, process_group=0
            )
        deadline = time.monotonic() + 60
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((self.host, self.port)) == 0:
                    return
            time.sleep(0.02)
        self.stop()
        last_words = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
        raise CannotMeetError(f"the MQTT broker did not start: {last_words}")

    def stop(self) -> None:
        if self._process:
            with self._process as process:
                process.kill()
            self._process = None

    def freeze(self) -> None:
        if self._process:
            self._process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        if self._process:
            self._process.send_signal(signal.SIGCONT)

    def _command(self) -> list[str]:
        if not self.mosquitto:
            return [sys.executable, "-m", "daas.simulation.embedded_broker", str(self.port)]
        lines = [f"listener {self.port} {self.host}", "set_tcp_nodelay true"]
        if os.geteuid() == 0:
            lines.append("user root")  # or it becomes a user who cannot read our files
        if "allow_anonymous" not in self.extra:
            lines.append("allow_anonymous true")
        settings = self.log.with_suffix(".conf")
        settings.write_text("\n".join([*lines, self.extra, ""]))
        return [self.mosquitto, "-c", str(settings)]
