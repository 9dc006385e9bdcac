"""daas itself, installed offline under a prefix and started as its units would start it."""

import os
import shlex
import socket
import subprocess
import sys
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import pytest
from installer import site
from installer.machine import Machine
from installer.wheels import daas_wheel

from daas.formats.settings.mqtt import MqttSettings
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.broker import free_port
from tests.deploy.prefix import broker_of, edit, running, setting

ROOT = Path(__file__).resolve().parents[2]
FETCHED = ROOT / ".venv/wheels"


@pytest.fixture
def wheels(tmp_path):
    """A wheel folder, made by the installer from what `make test` has fetched."""
    if not (FETCHED / "fetched").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("run `make .venv/wheels/fetched`")
    offline = os.environ | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": FETCHED.as_uri()}
    python = "{}.{}".format(*sys.version_info)
    command = [sys.executable, ROOT / "deploy/cab.py", "wheels", "--python", python]
    subprocess.run([*command, tmp_path / "wheels"], env=offline, check=True)
    return tmp_path / "wheels"


def start(unit, stack):
    """Start a unit's command in its environment, and wait for readiness and the watchdog."""
    notify = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    notify.bind("")
    notify.settimeout(120)
    environment = dict(pair.split("=", 1) for pair in setting(unit, "Environment"))
    environment["NOTIFY_SOCKET"] = "@" + notify.getsockname()[1:].decode()
    environment["WATCHDOG_USEC"] = setting(unit, "WatchdogSec")[0] + "000000"
    environment["XDG_CACHE_HOME"] = os.devnull  # a unit has no home to write to
    command = shlex.split(setting(unit, "ExecStart")[0])
    stack.enter_context(running(command, env=environment, cwd="/"))
    awaited = {"READY=1", "WATCHDOG=1"}
    while awaited:
        awaited -= set(notify.recv(4096).decode().splitlines())


def test_an_installed_cab_advises_without_compiling_anything(tmp_path, wheels, mosquitto, cable):
    machine, mqtt_port, page_port = Machine(tmp_path / "root"), free_port(), free_port()
    site.lay_out(machine, daas_wheel(wheels))
    edit(machine.settings, '"socketcan"\nchannel = "can0"', f'"slcan"\nchannel = "{cable.cab}"')
    edit(machine.settings, "port = 1883", f"port = {mqtt_port}")
    edit(machine.settings, "port = 8080", f"port = {page_port}")
    install = ["install", "--wheels", wheels, "--prefix", machine.root]
    subprocess.run([sys.executable, ROOT / "deploy/cab.py", *install], check=True)

    def compiled():
        kernels = (machine.programs / "current/kernels").rglob("*.nbc")
        return set(kernels), set((machine.state / "tables").glob("*.*"))

    at_install = compiled()
    monitor = MqttSettings(
        port=mqtt_port, username="monitor", password_file=machine.site / "passwords/monitor"
    )
    with ExitStack() as stack:
        stack.enter_context(broker_of(machine.site, mosquitto, mqtt_port))
        subscriber = stack.enter_context(Subscriber(monitor))
        start(machine.units / "daas.service", stack)
        start(machine.units / "daas-display.service", stack)
        rig = [sys.executable, "-m", "daas", "rig", machine.settings, "--channel", cable.train]
        stack.enter_context(running(rig, stdout=subprocess.DEVNULL))
        subscriber.wait_for("advice", lambda advice: advice["mode"] == "traction", timeout=180)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{page_port}/page/main.js") as script:
            assert script.status == 200
    assert all(at_install)
    assert compiled() == at_install
