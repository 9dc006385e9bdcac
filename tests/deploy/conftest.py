import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# Stands in for daas where the installer itself is under test, since it installs in a moment.
STAND_IN = """import sys
def main():
    print("daas {version}", *sys.argv[1:2])
    sys.exit({status})
"""


@pytest.fixture(scope="session", autouse=True)
def tools():
    for tool in ("systemctl", "systemd-sysusers", "systemd-analyze", "mosquitto_passwd", "openssl"):
        if not shutil.which(tool):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


class Trial:
    """A copy of deploy/ that pins nothing, and the prefix into which it installs stand-ins."""

    def __init__(self, folder):
        self.folder, self.prefix = folder, folder / "root"
        self.deploy = shutil.copytree(ROOT / "deploy", folder / "deploy")
        (self.deploy / "requirements.txt").write_text("")
        self.site, self.units = self.prefix / "etc/daas", self.prefix / "etc/systemd/system"

    def wheels(self, version, status=0):
        folder = self.folder / f"wheels-{version}"
        if folder.exists():
            return folder
        folder.mkdir()
        info = f"daas-{version}.dist-info"
        with zipfile.ZipFile(folder / f"daas-{version}-py3-none-any.whl", "w") as wheel:
            wheel.writestr("daas/__init__.py", STAND_IN.format(version=version, status=status))
            for name in ("lines/kyiv-haul.json", "trains/kyiv-metro.toml", "train.dbc"):
                wheel.write(ROOT / "config" / name, f"daas/config/{name}")
            wheel.writestr(
                f"{info}/METADATA", f"Metadata-Version: 2.1\nName: daas\nVersion: {version}\n"
            )
            wheel.writestr(
                f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
            )
            wheel.writestr(f"{info}/entry_points.txt", "[console_scripts]\ndaas = daas:main\n")
            wheel.writestr(f"{info}/RECORD", "")
        return folder

    def cab(self, *arguments):
        command = [sys.executable, self.deploy / "cab.py", *arguments, "--prefix", self.prefix]
        return subprocess.run(command, capture_output=True, text=True)

    def install(self, version, *arguments):
        done = self.cab("install", "--wheels", self.wheels(version), *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def version(self):
        command = self.prefix / "opt/daas/current/bin/daas"
        return subprocess.run([command], capture_output=True, text=True).stdout.split()[1]


@pytest.fixture
def trial(tmp_path):
    return Trial(tmp_path)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A first install, which tests may read but not change."""
    trial = Trial(tmp_path_factory.mktemp("installed"))
    trial.install("1.0")
    return trial
