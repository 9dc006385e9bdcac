"""Releases lie side by side, each whole in a folder of its own. Two links say which are in use."""

import hashlib
import shutil
import sys
import venv
from pathlib import Path

from installer.machine import Machine, run
from installer.wheels import DEPLOY, PIP, daas_wheel

_KEPT = ("requirements.txt", "scripts", "systemd")  # of deploy/, so that a rollback restores them


class Releases:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._folder = machine.programs / "releases"

    def linked(self, link: str) -> Path | None:
        """The release that is "current" or "previous"."""
        path = self._machine.programs / link
        return path.resolve() if path.exists() else None

    def build(self, wheels: Path) -> Path:
        """The same files give the same release, which is built only once."""
        wheel = daas_wheel(wheels)
        release = self._folder / f"{wheel.name.split('-')[1]}-{_digest(wheel)}"
        if (release / "complete").exists():
            return release
        print(f"Installing {release.name}", flush=True)
        venv.create(release, clear=True, symlinks=True)
        for file in _kept_files():
            copy = release / "deploy" / file.relative_to(DEPLOY)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
            copy.chmod(0o755 if file.parent.name == "scripts" else 0o644)  # a FAT stick loses modes
        pip = (*PIP, "--isolated", f"--python={release / 'bin/python'}")
        offline = ("--no-index", "--no-cache-dir", "--only-binary=:all:", f"--find-links={wheels}")
        pins = f"--requirement={DEPLOY / 'requirements.txt'}"
        run(
            *pip,
            "install",
            "--quiet",
            *offline,
            "--root-user-action=ignore",
            "--no-deps",
            pins,
            wheel,
        )
        run(*pip, "check")
        self._machine.control("sync")
        (release / "complete").touch()
        return release

    def run_daas(self, release: Path, command: str) -> None:
        """Run a command on the cab's settings, as the service would."""
        machine = self._machine
        for folder in (machine.state, release / "kernels"):
            machine.make_folder(folder, "daas")
        cache = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(release / "kernels"))
        print(f"Running daas {command}", flush=True)
        machine.run_as("daas", release / "bin/daas", command, machine.settings, env=cache)

    def link(self, link: str, release: Path) -> None:
        partial = self._machine.programs / f".{link}.partial"
        partial.unlink(missing_ok=True)
        partial.symlink_to(release.relative_to(self._machine.programs))
        partial.replace(self._machine.programs / link)

    def prune(self) -> None:
        for release in set(self._folder.iterdir()) - {*map(self.linked, ("current", "previous"))}:
            shutil.rmtree(release)


def _kept_files() -> list[Path]:
    found = (path for name in _KEPT for path in (DEPLOY / name, *(DEPLOY / name).glob("*")))
    return sorted(path for path in found if path.is_file())


def _digest(wheel: Path) -> str:
    """A release is tied to its Python, which an upgrade of the system may replace."""
    digest = hashlib.sha256(sys.implementation.cache_tag.encode())
    for file in (wheel, *_kept_files()):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:10]
