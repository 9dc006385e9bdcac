"""The wheel folder: all that an install needs from PyPI, and daas itself."""

import shutil
import sys
import tempfile
from pathlib import Path

from installer.machine import InstallError, run

DEPLOY = Path(__file__).resolve().parent.parent
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-input")

_GLIBC_MINORS = range(17, 37)  # up to that of Debian 12


def gather(folder: Path, target: tuple[str, str] | None = None) -> None:
    """`target` is a processor and a Python version; without it, the wheels suit this computer."""
    if not (DEPLOY.parent / "pyproject.toml").exists():
        raise InstallError(f"{DEPLOY.parent} does not hold the source of daas: give --wheels")
    options = ["--no-deps", "--only-binary=:all:", f"--requirement={DEPLOY / 'requirements.txt'}"]
    if target:
        processor, python = target
        tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in _GLIBC_MINORS)]
        options += [f"--python-version={python}", *(f"--platform={t}_{processor}" for t in tags)]
    print("Fetching the pinned wheels", flush=True)
    run(*PIP, "download", "--quiet", f"--dest={folder}", *options)
    print("Building the daas wheel", flush=True)
    with tempfile.TemporaryDirectory() as built:
        run(*PIP, "wheel", "--quiet", "--no-deps", f"--wheel-dir={built}", DEPLOY.parent)
        shutil.copytree(built, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    folder.chmod(0o755)


def daas_wheel(folder: Path) -> Path:
    found = sorted(folder.glob("daas-*.whl"))
    if len(found) != 1:
        raise InstallError(f"{folder}: must hold one daas wheel, but holds {len(found)}")
    return found[0]
