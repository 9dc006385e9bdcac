"""The systemd units of a release, fitted to the cab's settings."""

import re
import tomllib
from pathlib import Path
from typing import NamedTuple

from installer.machine import InstallError, Machine, run
from installer.wheels import DEPLOY

SERVICES = ("daas-broker.service", "daas.service", "daas-display.service")
KIOSK = "daas-kiosk.service"


class Wiring(NamedTuple):
    """What the units need to know of the settings."""

    can_unit: str | None  # only SocketCAN needs one
    can_bitrate: int | None
    page: str


def read_wiring(machine: Machine) -> Wiring:
    settings = machine.settings
    try:
        tables = tomllib.loads(settings.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InstallError(f"{settings}: must be TOML in UTF-8: {error}") from None
    if (settings.parent / tables.get("state_dir", "state")).resolve() != machine.state.resolve():
        raise InstallError(f"{settings}, state_dir: the service may write only to {machine.state}")
    can, display = tables.get("can", {}), tables.get("display", {})
    unit = None
    if can.get("interface", "socketcan") == "socketcan":
        channel = str(can.get("channel", "can0"))
        if not re.fullmatch(r"\w+", channel, re.ASCII):
            raise InstallError(f"{settings}, can.channel: may hold only letters, digits and _")
        if "bitrate" not in can:
            raise InstallError(f"{settings}: give can.bitrate, to set {channel} up with")
        unit = f"daas-can@{channel}.service"
    host, port = display.get("host", "127.0.0.1"), display.get("port", 8080)
    if not port:
        raise InstallError(f"{settings}, display.port: the kiosk needs a fixed port")
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    page = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    return Wiring(unit, can.get("bitrate"), page)


def make_users(machine: Machine) -> None:
    users = machine.root / "etc/sysusers.d/daas.conf"
    machine.place(DEPLOY / "systemd/users.conf", users)
    run("systemd-sysusers", f"--root={machine.root}", users)


def has_kiosk(machine: Machine) -> bool:
    return (machine.units / "multi-user.target.wants" / KIOSK).is_symlink()


def install(machine: Machine, release: Path, wiring: Wiring, kiosk: bool) -> None:
    templates = release / "deploy/systemd"
    for template in templates.glob("*.service"):
        machine.place(template, machine.units / template.name)
    for service in SERVICES:
        machine.place(templates / "hardening.conf", machine.units / f"{service}.d/hardening.conf")
    environment = f"CAN_BITRATE={wiring.can_bitrate or ''}\nPAGE={wiring.page}\n"
    machine.write(machine.programs / "site.env", environment)

    machine.configure_units("mask", "mosquitto.service")  # Debian's own would take our port
    machine.configure_units("disable", "daas-can@.service", KIOSK)
    machine.configure_units("enable", *filter(None, [*SERVICES, wiring.can_unit, kiosk and KIOSK]))


def restart(machine: Machine, wiring: Wiring, kiosk: bool) -> None:
    """Returns once the services are ready. The train bus and the screen may be absent."""
    machine.control("systemctl", "daemon-reload")
    machine.control("udevadm", "control", "--reload")
    machine.control("udevadm", "trigger", "--subsystem-match=tty")
    if wiring.can_unit:
        machine.control("systemctl", "restart", "--no-block", wiring.can_unit)
    machine.control("systemctl", "restart", *SERVICES)
    machine.control("systemctl", "restart" if kiosk else "stop", "--no-block", KIOSK)
