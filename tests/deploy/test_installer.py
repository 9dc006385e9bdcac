"""The installer's own behaviour, under a temporary prefix and with a stand-in for daas."""

import subprocess
import tomllib
from pathlib import Path

import pytest
from installer import site, steps, units
from installer.machine import InstallError, Machine
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.prefix import edit, setting

ROOT = Path(__file__).resolve().parents[2]


def enabled(trial):
    return {link.name for link in trial.units.glob("*.wants/*")}


def test_the_pins_are_exact_and_meet_every_dependency():
    lines = (ROOT / "deploy/requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        assert pins[canonicalize_name(needed.name)] in needed.specifier


def test_the_units_pass_systemd_analyze_verify(installed):
    names = [*units.SERVICES, units.KIOSK, "daas-can@can0.service"]
    assert enabled(installed) == set(names)
    files = [installed.units / name for name in names]
    verify = ["systemd-analyze", "verify", "--recursive-errors=no", *files]
    done = subprocess.run(verify, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("name", units.SERVICES)
def test_each_service_is_confined_under_a_user_of_its_own(installed, name):
    unit = installed.units / name
    assert setting(unit, "User") == [unit.stem]
    assert f"\n{unit.stem}:" in "\n" + (installed.prefix / "etc/passwd").read_text()
    rating = ["systemd-analyze", "security", "--offline=true", "--threshold=25", unit]  # of 100
    assert subprocess.run(rating, capture_output=True).returncode == 0


def test_passwords_differ_and_are_not_for_all_to_read(installed):
    files = sorted((installed.site / "passwords").iterdir())
    assert [file.name for file in files] == ["control", "display", "monitor", "service"]
    passwords, logins = (
        {file.read_text().strip() for file in files},
        installed.site / "broker/logins",
    )
    assert len(passwords) == 4
    assert not any(password in logins.read_text() for password in passwords)
    assert {file.stat().st_mode & 0o777 for file in [*files, logins]} == {0o640}


@pytest.mark.parametrize(("refused", "last"), [("nothing", "up"), ("listen-only", "on")])
def test_the_can_interface_comes_up_listening_or_not_at_all(installed, tmp_path, refused, last):
    (tmp_path / "ip").write_text(f'#!/bin/sh\necho "$@"\ncase "$*" in *{refused}*) exit 2;; esac\n')
    (tmp_path / "ip").chmod(0o755)
    script = setting(installed.units / "daas-can@.service", "ExecStart")[0].split()[0]
    done = subprocess.run([script, "can0", "250000"], env={"PATH": tmp_path}, capture_output=True)
    calls = done.stdout.decode().splitlines()
    assert calls[1] == "link set dev can0 type can bitrate 250000 listen-only on"
    assert calls[-1].split()[-1] == last


def test_a_second_run_keeps_the_cabs_files_and_applies_their_changes(trial):
    assert "daas 1.0 compile" in trial.install("1.0")
    edit(trial.site / "cab.toml", '"can0"\nbitrate = 500000', '"can1"\nbitrate = 250000')
    edit(trial.site / "broker/acl", "user monitor", "user recorder")
    own = [file for file in trial.site.rglob("*") if file.is_file() and file.name != "logins"]
    before = [file.read_bytes() for file in own]

    assert "Installing" not in trial.install("1.0", "--no-kiosk")
    assert [file.read_bytes() for file in own] == before
    assert enabled(trial) == {*units.SERVICES, "daas-can@can1.service"}
    assert "CAN_BITRATE=250000" in (trial.prefix / "opt/daas/site.env").read_text()
    logins = (trial.site / "broker/logins").read_text()
    assert "recorder:" in logins
    assert "monitor:" not in logins
    assert "there is no previous release" in trial.cab("rollback").stderr

    edit(trial.site / "cab.toml", "/var/lib/daas", "/elsewhere")
    failed = trial.cab("install", "--wheels", trial.wheels("1.0"))
    assert "state_dir: the service may write only to" in failed.stderr


def test_upgrade_rollback_and_an_upgrade_that_fails(trial, monkeypatch):
    trial.install("1.0")
    edit(trial.deploy / "systemd/daas.service", "WatchdogSec=5", "WatchdogSec=7")
    trial.install("2.0")
    assert (trial.version(), setting(trial.units / "daas.service", "WatchdogSec")) == ("2.0", ["7"])

    refused = trial.cab("install", "--wheels", trial.wheels("3.0", status=2))
    assert (refused.returncode, trial.version()) == (1, "2.0")
    assert "Traceback" not in refused.stderr

    def only_2_starts(_machine, *command):
        if command[:2] == ("systemctl", "restart") and trial.version() != "2.0":
            raise InstallError("it did not start")

    monkeypatch.setattr(Machine, "control", only_2_starts)
    with pytest.raises(InstallError, match=r"2\.0-\w+ is running again"):
        steps.roll_back(Machine(trial.prefix))
    assert (trial.version(), setting(trial.units / "daas.service", "WatchdogSec")) == ("2.0", ["7"])

    assert trial.cab("rollback").returncode == 0
    assert (trial.version(), setting(trial.units / "daas.service", "WatchdogSec")) == ("1.0", ["5"])
    releases = (trial.prefix / "opt/daas/releases").iterdir()
    assert sorted(release.name[:3] for release in releases) == ["1.0", "2.0"]


def test_a_folder_without_the_wheel_is_named(trial, tmp_path):
    done = trial.cab("install", "--wheels", tmp_path)
    assert done.stderr == f"install: {tmp_path}: must hold one daas wheel, but holds 0\n"


def test_a_can_interface_that_does_not_come_up_fails_the_install(trial, monkeypatch, capsys):
    def can_unit_fails(_machine, *command):
        if "daas-can@can0.service" in command and "--no-block" not in command:
            raise InstallError("status 1")

    trial.install("1.0")
    machine = Machine(trial.prefix)
    monkeypatch.setattr(Machine, "control", can_unit_fails)
    units.restart(machine, units.read_wiring(machine), kiosk=False)
    assert "There is no interface can0 now" in capsys.readouterr().out

    (trial.prefix / "sys/class/net/can0").mkdir(parents=True)
    with pytest.raises(InstallError, match=r"can0 stays down.*journalctl -u daas-can@can0"):
        units.restart(machine, units.read_wiring(machine), kiosk=False)


@pytest.mark.parametrize(
    ("keys", "asked"),
    [
        ("data_bitrate = 2000000", "bitrate 250000 dbitrate 2000000 fd on listen-only on"),
        ("fd = true", "bitrate 250000 dbitrate 250000 fd on listen-only on"),
        ("listen_only = false", "bitrate 250000 listen-only off"),
    ],
)
def test_the_settings_reach_the_can_interface(installed, tmp_path, keys, asked):
    machine = Machine(tmp_path)
    machine.write(
        machine.settings, f'state_dir = "{machine.state}"\n[can]\nbitrate = 250000\n{keys}'
    )
    environment = {key: str(x) for key, x in units.read_wiring(machine).environment.items()}
    (tmp_path / "ip").symlink_to("/bin/echo")
    [command] = setting(installed.units / "daas-can@.service", "ExecStart")
    done = subprocess.run(
        command.replace("%I", "can0"),
        shell=True,
        env=environment | {"PATH": tmp_path},
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines()[1] == f"link set dev can0 type can {asked}"


@pytest.mark.parametrize(
    ("prefix", "rule", "heard"),
    [
        ("daas", "", True),
        ("cab/7", "", False),
        ("cab/7", "topic cab/+/command", True),
        ("cab/7", "topic write cab/#", False),
        ("daas", "topic deny daas/#", False),
    ],
)
def test_an_acl_that_keeps_commands_from_the_service_is_named(tmp_path, prefix, rule, heard):
    machine, shipped = Machine(tmp_path), (ROOT / "deploy/site/broker/acl").read_text()
    machine.write(machine.site / "broker/acl", shipped.replace("service\n", f"service\n{rule}\n"))
    warning = site.deaf_service(machine, {"username": "service", "prefix": prefix})
    assert warning is None if heard else f"read {prefix}/command" in warning


def test_each_unit_logs_under_its_own_name(installed):
    for unit in installed.units.glob("daas*.service"):
        assert setting(unit, "SyslogIdentifier") == [unit.stem.rstrip("@")]


def test_the_service_may_ask_for_the_interfaces_mode(installed):
    [families] = setting(installed.units / "daas.service", "RestrictAddressFamilies")
    assert "AF_NETLINK" in families.split()


def test_a_cab_with_only_a_gnss_receiver_needs_no_can_unit(tmp_path):
    machine = Machine(tmp_path)
    machine.write(machine.settings, f'state_dir = "{machine.state}"\n[serial.gnss]\nalone = true')
    assert units.read_wiring(machine).can_unit is None
