"""The systemd units of a release, fitted to the cab's settings."""

import re
from pathlib import Path
from typing import NamedTuple

from installer.machine import InstallError, Machine, run
from installer.wheels import DEPLOY

SERVICES = ("daas-broker.service", "daas.service", "daas-display.service")
KIOSK = "daas-kiosk.service"


class Wiring(NamedTuple):
    """What the units need to know of the settings."""

    can_channel: str | None  # only SocketCAN needs setting up
    environment: dict[str, object]

    @property
    def can_unit(self) -> str | None:
        return self.can_channel and f"daas-can@{self.can_channel}.service"


def read_wiring(machine: Machine) -> Wiring:
    settings, tables = machine.settings, machine.read_settings()
    if (settings.parent / tables.get("state_dir", "state")).resolve() != machine.state.resolve():
        raise InstallError(f"{settings}, state_dir: the service may write only to {machine.state}")
    can, display = tables.get("can", {}), tables.get("display", {})
    channel = None
    has_bus = not tables.get("serial", {}).get("gnss", {}).get("alone")
    if has_bus and can.get("interface", "socketcan") == "socketcan":
        channel = str(can.get("channel", "can0"))
        if not re.fullmatch(r"\w+", channel, re.ASCII):
            raise InstallError(f"{settings}, can.channel: may hold only letters, digits and _")
        if "bitrate" not in can:
            raise InstallError(f"{settings}: give can.bitrate, to set {channel} up with")
    host, port = display.get("host", "127.0.0.1"), display.get("port", 8080)
    if not port:
        raise InstallError(f"{settings}, display.port: the kiosk needs a fixed port")
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    page = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    bitrate, data_bitrate = can.get("bitrate", ""), can.get("data_bitrate")
    environment = {
        "CAN_BITRATE": bitrate,
        "CAN_DATA_BITRATE": (data_bitrate or bitrate) if can.get("fd", data_bitrate) else "",
        "CAN_LISTEN_ONLY": "on" if can.get("listen_only", True) else "off",
        "PAGE": page,
    }
    return Wiring(channel, environment)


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
    environment = "".join(f"{key}={value}\n" for key, value in wiring.environment.items())
    machine.write(machine.programs / "site.env", environment)

    machine.configure_units("mask", "mosquitto.service")  # Debian's own would take our port
    machine.configure_units("disable", "daas-can@.service", KIOSK)
    machine.configure_units("enable", *filter(None, [*SERVICES, wiring.can_unit, kiosk and KIOSK]))


def restart(machine: Machine, wiring: Wiring, kiosk: bool) -> None:
    """Returns once the services are ready. The CAN interface and the screen may be absent, but an
    interface that is there must come up."""
    machine.control("systemctl", "daemon-reload")
    machine.control("udevadm", "control", "--reload")
    machine.control("udevadm", "trigger", "--subsystem-match=tty")
    machine.control("systemctl", "restart", *SERVICES)
    machine.control("systemctl", "restart" if kiosk else "stop", "--no-block", KIOSK)
    if kiosk and machine.live and not any(Path("/dev/dri").glob("card*")):
        print("There is no screen now. The kiosk starts when there is one.")
    if wiring.can_unit:
        _restart_can(machine, wiring)


def _restart_can(machine: Machine, wiring: Wiring) -> None:
    channel, unit = str(wiring.can_channel), str(wiring.can_unit)
    if not (machine.root / "sys/class/net" / channel).exists():
        print(f"There is no interface {channel} now. It is set up when it appears.")
        return
    try:
        machine.control("systemctl", "restart", unit)
    except InstallError:
        raise InstallError(
            f"{channel} stays down: its driver refuses the bitrate, CAN FD or listen-only; "
            f"see `journalctl -u {unit}`"
        ) from None
