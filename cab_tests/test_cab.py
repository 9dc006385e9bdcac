"""The life of two cabs, step by step: one installed afresh, and one upgraded and rolled back."""

import json
import shutil

import pytest
from PIL import Image

from cab_tests import stages
from cab_tests.cab import UNITS, Cab

DAAS = "env NUMBA_CACHE_DIR=/opt/daas/current/kernels /opt/daas/current/bin/daas"
RESTRICTION = {"id": "works", "type": "restriction", "from_m": 0, "to_m": 700, "limit_kmh": 40}


def cab_with(name, **commits):
    system, folder = stages.cab_system(), stages.CACHE / name
    sticks = {
        stick: stages.release(stick, system, stages.stick(stick, commit))
        for stick, commit in commits.items()
    }
    shutil.rmtree(folder, ignore_errors=True)
    return Cab(folder, system, **sticks)


def assert_well(cab):
    """Returns the advice."""
    advice, link = cab.wait_for_advice(), cab.can()
    assert [cab.unit(unit, "ActiveState") for unit in UNITS] == ["active"] * len(UNITS)
    assert cab.run("systemctl --failed --no-legend") == ""
    assert link["linkinfo"]["info_data"]["ctrlmode"] == ["LISTEN-ONLY"]
    assert link["stats64"]["tx"]["packets"] == 0
    return advice


def reason(status):
    return status["reason"] or ""


class TestANewCab:
    @pytest.fixture(scope="class")
    def cab(self):
        with cab_with("new-cab", new=None) as cab:
            yield cab

    def test_the_installer_needs_no_network(self, cab):
        assert cab.run("ls /sys/class/net").split() == ["can0", "can1", "lo"]
        cab.install("new", "--no-kiosk")
        cab.wait_for("status", lambda status: "no frame has come on can0" in reason(status))
        cab.stand()
        assert_well(cab)

    def test_all_comes_back_after_a_reboot(self, cab):
        cab.reboot()
        cab.stand()
        assert_well(cab)

    def test_a_haul_is_advised_over_can_with_no_frame_sent(self, cab):
        rig = f"{DAAS} rig /etc/daas/cab.toml"
        assert "can0 is listen-only" in cab.run(rig, check=False)
        cab.run("systemctl stop train")
        found = cab.run(f"timeout 600 {rig} --channel can1 --json 2>/run/rig.log")
        [haul] = json.loads(found)["hauls"]
        print(haul, cab.run("cat /run/rig.log"), sep="\n")
        assert haul["overspeed_kmh"] == 0
        assert abs(haul["stop_error_m"]) < 5
        assert cab.can()["stats64"]["rx"]["packets"] > 1000
        assert cab.run("cat /sys/class/net/can1/statistics/rx_packets") == "0"
        cab.stand()
        assert_well(cab)

    def test_a_retained_command_is_refused_and_a_plain_one_binds(self, cab):
        assert "retained" in cab.command("--retain", **RESTRICTION)["error"]
        assert cab.command(**RESTRICTION)["ok"]
        cab.wait_for("advice", lambda advice: advice["limit_kmh"] == 40)

    @pytest.mark.parametrize("signal", ["KILL", "STOP"], ids=["killed", "hung"])
    @pytest.mark.parametrize("unit", ["daas", "daas-broker", "daas-display"])
    def test_a_part_is_restarted(self, cab, unit, signal):
        before = int(cab.unit(unit, "NRestarts"))
        cab.run(f"kill -{signal} {cab.unit(unit, 'MainPID')}")
        cab.until(f"[ $(systemctl show --value --property=NRestarts {unit}) -gt {before} ]")
        cab.until(f"systemctl is-active {unit}")
        assert assert_well(cab)["limit_kmh"] == 40

    def test_an_interface_that_is_down_is_one_steady_fault(self, cab):
        losses = cab.heard("status", 2)[-1]["counters"].get("can_losses", 0)
        cab.run("ip link set can0 down")
        cab.wait_for("status", lambda s: "stale" in reason(s) and "is down" in reason(s))
        statuses = cab.heard("status", 8)
        assert all("the interface is down" in reason(status) for status in statuses)
        assert statuses[-1]["counters"]["can_losses"] == losses + 1

    def test_an_interface_that_leaves_listen_only_is_noticed(self, cab):
        cab.run("ip link set can0 up type can listen-only off")
        cab.wait_for("status", lambda status: "can0 is not listen-only" in reason(status))
        assert "can0 is not listen-only" in cab.run(f"{DAAS} check /etc/daas/cab.toml")
        cab.run("systemctl restart daas-can@can0")
        assert_well(cab)

    def test_the_journal_has_names_and_priorities(self, cab):
        lines = {
            (line["SYSLOG_IDENTIFIER"], line["PRIORITY"], line["MESSAGE"][:20])
            for line in cab.journal("-t daas -t daas-display")
        }
        assert ("daas-display", "6", "The cab display is a") in lines
        assert ("daas", "6", "advising") in lines
        assert ("daas", "4", "can0 is not listen-o") in lines
        assert not [line for line in lines if line[1] == "3"]

    def test_the_installer_fails_if_the_controller_cannot_do_as_the_settings_say(self, cab):
        cab.run("sed -i.sound '/^bitrate/a data_bitrate = 2000000' /etc/daas/cab.toml")
        assert "install: can0 stays down" in cab.install("new", "--no-kiosk", check=False)
        assert "UP" not in cab.can()["flags"]
        cab.run("mv /etc/daas/cab.toml.sound /etc/daas/cab.toml")
        cab.install("new", "--no-kiosk")
        assert_well(cab)

    def test_a_power_cut_loses_no_confirmed_command(self, cab):
        assert cab.command(**RESTRICTION | {"id": "slower", "limit_kmh": 25})["ok"]
        cab.cut_power()
        cab.start()
        cab.stand()
        assert assert_well(cab)["limit_kmh"] == 25

    def test_the_kiosk_shows_the_page(self, cab):
        cab.install("new")
        cab.until("ss --no-header --tcp --processes dport = 8080 | grep -q chromium")
        for _ in range(30):
            cab.run("sleep 2")
            with Image.open(cab.screen()) as picture:
                colours = picture.getcolors(1 << 24)
            if len(colours) > 100:  # smoothed letters, which neither a console nor a blank page has
                break
        print(f"Look at {cab.screen()}")
        assert len(colours) > 100
        assert cab.unit("daas-kiosk", "NRestarts") == "0"


class TestAnUpgradedCab:
    STATE = "cd /var/lib/daas; sha256sum recordings/*; cd /etc/daas; sha256sum *.* passwords/*"

    @pytest.fixture(scope="class")
    def cab(self):
        with cab_with("upgraded-cab", first=stages.FIRST_RELEASE, new=None) as cab:
            yield cab

    def test_the_first_release_takes_a_restriction(self, cab):
        cab.install("first", "--no-kiosk")
        cab.stand()
        assert_well(cab)
        assert cab.command(**RESTRICTION)["ok"]
        cab.run("systemctl stop daas")  # which ends its recording
        cab.run(f"({self.STATE}) >/root/kept; systemctl start daas")

    def assert_all_kept(self, cab):
        assert set(cab.run("cat /root/kept").splitlines()) <= set(cab.run(self.STATE).splitlines())
        assert "memory_lost" not in cab.heard("status", 2)[-1]["counters"]

    def test_an_upgrade_keeps_its_state(self, cab):
        cab.install("new", "--no-kiosk")
        assert cab.release() == cab.run("ls /media/new/releases")
        assert assert_well(cab)["limit_kmh"] == 40
        self.assert_all_kept(cab)
        assert cab.command(**RESTRICTION | {"id": "slower", "limit_kmh": 25})["ok"]

    def test_a_rollback_keeps_what_the_new_release_was_told(self, cab):
        cab.run("python3 /media/new/deploy/cab.py rollback")
        assert cab.release() == cab.run("ls /media/first/releases")
        assert assert_well(cab)["limit_kmh"] == 25
        self.assert_all_kept(cab)
