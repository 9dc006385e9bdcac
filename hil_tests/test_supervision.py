"""The service as systemd sees it, on a notify socket."""

import contextlib
import signal
import socket
import time

import pytest

from daas.formats.examples import EXAMPLES
from daas.onboard.systemd import Notifier
from daas.simulation.bench.service_process import ServiceProcess, write_settings
from daas.simulation.broker import free_port

# Holds the loop's thread, and no other, for as long as a file exists.
HANG = """
import os, signal, time
def hang(*_):
    while os.path.exists({flag!r}):
        time.sleep(0.01)
signal.signal(signal.SIGUSR1, hang)
"""


@pytest.fixture
def systemd(tmp_path_factory):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path_factory.mktemp("notify") / "socket"))
        yield listener


def told(listener, word, timeout=300):
    listener.settimeout(timeout)
    with contextlib.suppress(TimeoutError):
        while word not in listener.recv(4096).decode().split("\n"):
            pass
        return True
    return False


def test_it_is_ready_without_bus_or_broker_and_only_a_running_loop_feeds_the_watchdog(
    systemd, tmp_path
):
    flag = tmp_path / "hang"
    (tmp_path / "sitecustomize.py").write_text(HANG.format(flag=str(flag)))
    settings = {
        "line": EXAMPLES / "lines/kyiv-haul.json",
        "train": EXAMPLES / "trains/kyiv-metro.toml",
        "run_times_s": [98],
        "can": {"interface": "slcan", "channel": tmp_path / "absent"},
        "mqtt": {"port": free_port()},
    }
    service = ServiceProcess(write_settings(tmp_path / "daas.toml", settings))
    service.environment |= {"NOTIFY_SOCKET": systemd.getsockname(), "PYTHONPATH": str(tmp_path)}
    with service:
        assert told(systemd, "READY=1")
        assert told(systemd, "WATCHDOG=1", 5)
        assert told(systemd, "WATCHDOG=1", 5)

        flag.touch()
        service.process.send_signal(signal.SIGUSR1)
        time.sleep(0.2)
        told(systemd, "whatever was on its way", 0.01)
        assert not told(systemd, "WATCHDOG=1", 1.5)
        flag.unlink()
        assert told(systemd, "WATCHDOG=1", 5)

        service.process.terminate()
        assert told(systemd, "STOPPING=1", 10)
        assert service.process.wait(10) == 0


def test_an_abstract_notify_socket_is_reached():
    name = f"daas-test-{time.time_ns()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        Notifier(f"@{name}").send("READY=1")
        assert told(listener, "READY=1", 5)
