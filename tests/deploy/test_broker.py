"""The shipped logins, ACL and TLS settings, on a real Mosquitto."""

import dataclasses
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import pytest
from installer import site
from installer.machine import Machine
from msgspec.structs import replace

from daas.advice.messages import Advice
from daas.formats.settings import read_setup
from daas.formats.settings.mqtt import MqttSettings
from daas.onboard.mqtt import Link
from daas.planning.plan import Mode
from daas.simulation.bench.rig import connected
from daas.simulation.bench.subscriber import TOPICS, Subscriber
from daas.simulation.broker import free_port
from tests.deploy.prefix import broker_of, edit, running, setting

USERS = ("monitor", "service", "display", "control")


def make_certificate(stem):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    name = ["-subj", "/CN=cab", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", f"{stem}.key", "-out", f"{stem}.crt"]
    subprocess.run(
        ["openssl", "req", "-x509", *key, *name, *files], check=True, capture_output=True
    )


@pytest.fixture(scope="module")
def login(installed, mosquitto, tmp_path_factory):
    """Gives the settings with which a user reaches the running broker."""
    machine = Machine(tmp_path_factory.mktemp("broker"))
    site.lay_out(machine, next(installed.wheels("1.0").iterdir()))
    site.make_logins(machine)
    folder, plain, secure = machine.site / "broker", free_port(), free_port()
    make_certificate(folder / "broker")
    tls = shutil.copy(folder / "conf.d/tls.conf.example", folder / "conf.d/tls.conf")
    edit(tls, "listener 8883", f"listener {secure} 127.0.0.1")

    def login(user, tls=False):
        own = MqttSettings(
            port=plain, username=user, password_file=machine.site / "passwords" / user
        )
        return replace(own, port=secure, ca_file=folder / "broker.crt") if tls else own

    with broker_of(machine.site, mosquitto, plain):
        yield login


def refusal(settings):
    with Link(settings, "test") as link:
        for _ in range(3000):
            if link.problem != "not connected yet":
                break
            time.sleep(0.01)
        return link.problem


@pytest.mark.parametrize("tls", [False, True])
def test_nobody_gets_in_without_their_own_password(login, tls):
    service = login("service", tls)
    assert refusal(service) is None
    for stranger in (
        replace(service, username=None, password_file=None),
        replace(service, password_file=None),
        replace(service, password_file=login("monitor").password_file),
    ):
        assert "not authorized" in refusal(stranger)


def test_the_tls_port_takes_no_plain_client_and_must_prove_its_name(login, tmp_path):
    control = login("control", tls=True)
    make_certificate(tmp_path / "other")
    assert "check the port and the TLS settings" in refusal(replace(control, ca_file=None))
    assert "certificate verify failed" in refusal(replace(control, ca_file=tmp_path / "other.crt"))


@pytest.mark.parametrize("tls", [False, True])
def test_only_the_service_advises_and_only_named_clients_command(login, tls):
    topics = (*TOPICS, "command")
    with ExitStack() as stack:
        clients = {
            user: stack.enter_context(Subscriber(login(user, tls), topics)) for user in USERS
        }
        for client in clients.values():
            client.link.wait_connected()
        for user, client in clients.items():
            for topic in topics:
                client.link.send(topic, f'{{"from": "{user}"}}'.encode())
        # A refusal leaves no trace, so wait for what was sent after everything forbidden.
        watcher = clients["control"]
        for user in ("display", "control"):
            for reader in (watcher, clients["service"]):
                reader.wait_for("command", lambda body, user=user: body["from"] == user)
        clients["service"].link.send("status", b'{"from": "service", "last": true}')
        watcher.wait_for("status", lambda body: "last" in body)

        senders = {topic: {h.body["from"] for h in watcher.heard(topic)} for topic in topics}
    assert senders.pop("command") == {"display", "control"}
    assert senders == {topic: {"service"} for topic in TOPICS}


@pytest.mark.timed
def test_the_watchdog_is_fed_only_while_the_broker_answers(installed, mosquitto, tmp_path):
    settings = tmp_path / "mosquitto.conf"
    settings.write_text(f"listener {free_port()} 127.0.0.1\n")
    script = setting(installed.units / "daas-broker.service", "ExecStart")[0].split()[0]

    def fed_within(seconds):
        systemd.settimeout(seconds)
        with suppress(TimeoutError):
            while systemd.recv(99) != b"WATCHDOG=1":
                pass
            return True
        return False

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        environment = {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()}
        command = [sys.executable, script, mosquitto, "-c", settings]
        with running(command, env=environment) as broker:
            assert fed_within(30)
            broker.send_signal(signal.SIGSTOP)
            assert not fed_within(3.5)
            broker.send_signal(signal.SIGCONT)
            assert fed_within(30)


def test_the_rig_hears_advice_with_the_installed_settings(installed, login):
    setup, service = read_setup(installed.site / "cab.toml"), login("service")
    display = replace(setup.settings.display, mqtt_password_file=login("display").password_file)
    bus = replace(setup.settings.can, interface="virtual")
    settings = replace(setup.settings, mqtt=service, display=display, can=bus)
    advice = Advice(seq=7, time=0.0, valid_for_s=0.5, mode=Mode.COAST)
    with (
        connected(dataclasses.replace(setup, settings=settings)) as (_, screen),
        Link(service, "test") as link,
    ):
        assert any(link.publish(advice) or screen.next(0.1) for _ in range(300))
