"""Install, upgrade and roll back. What is running is left alone until its successor is ready."""

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from installer import site, units
from installer.machine import InstallError, Machine
from installer.releases import Releases
from installer.wheels import daas_wheel, gather

PACKAGES = ["iproute2", "mosquitto", "python3-pip", "udev"]
KIOSK_PACKAGES = [
    "cage",
    "chromium",
    "chromium-sandbox",
    "fonts-inter",
    "kbd",
    "libgl1-mesa-dri",
    "libpam-systemd",
    "polkitd",  # without it, logind refuses the compositor its session
    "xwayland",
]


def install(machine: Machine, wheels: Path | None, kiosk: bool) -> None:
    with _alone(machine), tempfile.TemporaryDirectory(dir=machine.programs) as fetched:
        machine.install_packages(PACKAGES + (KIOSK_PACKAGES if kiosk else []))
        if wheels is None:
            gather(wheels := Path(fetched))
        release = Releases(machine).build(wheels)
        units.make_users(machine)
        site.lay_out(machine, daas_wheel(wheels))
        site.make_logins(machine)
        _change_to(machine, release, kiosk)


def roll_back(machine: Machine) -> None:
    if not (previous := Releases(machine).linked("previous")):
        raise InstallError("there is no previous release")
    with _alone(machine):
        _change_to(machine, previous, units.has_kiosk(machine))


def _change_to(machine: Machine, release: Path, kiosk: bool) -> None:
    releases = Releases(machine)
    releases.run_daas(release, "check")
    wiring = units.read_wiring(machine)
    if warning := site.deaf_service(machine, machine.read_settings().get("mqtt", {})):
        print(warning, flush=True)
    releases.run_daas(release, "compile")
    machine.control("sync")

    def start(chosen: Path) -> None:
        units.install(machine, chosen, wiring, kiosk)
        releases.link("current", chosen)
        units.restart(machine, wiring, kiosk)

    before = releases.linked("current")
    replaced = before if before != release else None
    try:
        start(release)
    except InstallError as error:
        if not replaced:
            raise
        try:
            start(replaced)
        except InstallError as also:
            raise InstallError(f"{error}\n{replaced.name} is current again, but: {also}") from None
        raise InstallError(f"{error}\n{replaced.name} is running again") from None
    if replaced:
        releases.link("previous", replaced)
    releases.prune()
    print(f"The current release is {release.name}. The settings are in {machine.settings}")


@contextlib.contextmanager
def _alone(machine: Machine) -> Iterator[None]:
    if machine.live and os.geteuid() != 0:
        raise InstallError("run this as root, or give --prefix")
    machine.programs.mkdir(parents=True, exist_ok=True)
    with (machine.programs / ".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InstallError("another installer is running") from None
        yield
