"""The ARM64 wheels on Debian's ARM64 Python, under user-mode emulation, against this computer."""

import json
import os
import platform
import shutil
import sys
import zipfile

import pytest

from cab_tests import stages

# The example haul: once as planned, and once with a human driver and a train unlike its file.
SIMULATION = """
import json, platform, sys
import daas
runs = {"ideal": {}, "human": {"driver": "human", "perturb": True, "seed": 1}}
results = {name: daas.simulate(sys.argv[1], workers=1, **how) for name, how in runs.items()}
hauls = {name: result.as_dict()["hauls"] for name, result in results.items()}
print(json.dumps({"processor": platform.machine(), "hauls": hauls}))
"""
# One step of the simulation, and what last digits can make of a haul by moving a switch that far.
TOLERANCES = {"time_s": 0.1, "net_kwh": 0.02, "stop_error_m": 0.1, "overspeed_kmh": 0.01}


def simulated(*python, **environment):
    settings = stages.CACHE / "haul.toml"
    files = {"line": "lines/kyiv-haul.json", "train": "trains/kyiv-metro.toml"}
    lines = [f"{key} = '{stages.ROOT / 'config' / file}'" for key, file in files.items()]
    settings.write_text("\n".join([*lines, "run_times_s = [98]"]))
    command = (*python, "-P", "-c", SIMULATION, settings)
    return json.loads(stages.output(*command, env=os.environ | environment))


def test_a_simulated_haul_is_the_same_on_arm64():
    assert platform.machine() == "x86_64"
    packages = ["python3", "libstdc++6", "zlib1g"]
    system = stages.debian("debian-arm64", packages, "--variant=extract", "--arch=arm64")
    home = stages.CACHE / "arm64"  # always the same, or the kernels would be compiled again
    shutil.rmtree(home / "site", ignore_errors=True)
    for wheel in (stages.stick("arm64", arch="aarch64") / "wheels").glob("*.whl"):
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(home / "site")

    here = simulated(sys.executable, PYTHONPATH=str(stages.ROOT))
    there = simulated(
        *(
            "qemu-aarch64-static",
            "-cpu",
            "cortex-a72",
            "-L",
            system,
            system / "usr/bin/python3",
            "-s",
        ),
        PYTHONHOME=str(system / "usr"),
        PYTHONPATH=str(home / "site"),
        NUMBA_CACHE_DIR=str(home / "kernels"),
        XDG_CACHE_HOME=str(home / "site/cache"),  # so that the tables are built there too
    )

    assert (here["processor"], there["processor"]) == ("x86_64", "aarch64")
    for name, [ours] in here["hauls"].items():
        [theirs] = there["hauls"][name]
        for key, tolerance in TOLERANCES.items():
            print(f"{name} driver, {key}: {ours[key]!r} on x86-64, {theirs[key]!r} on ARM64")
            assert theirs[key] == pytest.approx(ours[key], abs=tolerance)
        assert theirs["overspeed_kmh"] == 0
