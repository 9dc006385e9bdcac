"""The computer being set up, or a folder that stands for its root."""

import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

_OUR_FOLDERS = re.compile(r"/(?:opt|etc|var/lib)/daas\b")


class InstallError(Exception):
    """Its message is written for the person installing."""


def run(*command: str | Path, **options) -> None:
    words = [str(word) for word in command]
    try:
        status = subprocess.run(words, stdin=subprocess.DEVNULL, **options).returncode
    except FileNotFoundError:
        raise InstallError(f"{words[0]} is not installed") from None
    if status:
        raise InstallError(f"this failed with status {status}: {' '.join(words)}")


class Machine:
    """Under a prefix, files are laid out in the same way and name each other by their full paths.

    Nothing outside it is touched: no package is installed, no owner changed and no unit started.
    """

    def __init__(self, prefix: Path) -> None:
        self.root = prefix.resolve()
        self.live = self.root == Path("/")
        if not re.fullmatch(r"[\w./+-]+", str(self.root)):
            raise InstallError(f"{self.root}: a prefix may hold only letters, digits and . _ + - /")
        self.programs = self.root / "opt/daas"
        self.site = self.root / "etc/daas"
        self.state = self.root / "var/lib/daas"
        self.units = self.root / "etc/systemd/system"
        self.settings = self.site / "cab.toml"

    def read_settings(self) -> dict:
        try:
            return tomllib.loads(self.settings.read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise InstallError(f"{self.settings}: must be TOML in UTF-8: {error}") from None

    def write(self, path: Path, text: str, *, secret_of: str | None = None) -> None:
        """Whole or not at all. A secret can be read by root and by the group that is named."""
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        partial.unlink(missing_ok=True)
        partial.touch(0o640 if secret_of else 0o644)
        if secret_of and self.live:
            shutil.chown(partial, "root", secret_of)
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)

    def place(self, template: Path, path: Path) -> None:
        text = template.read_text(encoding="utf-8")
        self.write(path, _OUR_FOLDERS.sub(lambda found: str(self.root / found[0][1:]), text))

    def make_folder(self, path: Path, owner: str) -> None:
        path.mkdir(parents=True, exist_ok=True)
        if self.live:
            shutil.chown(path, owner, owner)

    def run_as(self, user: str, *command: str | Path, env: dict[str, str]) -> None:
        identity = {"user": user, "group": user, "extra_groups": []} if self.live else {}
        run(*command, env=os.environ | env, cwd="/", **identity)

    def install_packages(self, names: list[str]) -> None:
        if self.live and (missing := [name for name in names if not _is_installed(name)]):
            try:
                run("apt-get", "update")
                install = ["apt-get", "install", "--yes", "--no-install-recommends", *missing]
                run(*install, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})
            except InstallError:
                raise InstallError(f"install these packages first: {' '.join(missing)}") from None

    def configure_units(self, verb: str, *units: str) -> None:
        """Enable, disable or mask: these only make and remove links."""
        run("systemctl", "--quiet", f"--root={self.root}", verb, *units)

    def control(self, *command: str) -> None:
        """Give a command to the running system."""
        if self.live:
            run(*command)


def _is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, text=True).stdout == "installed"
