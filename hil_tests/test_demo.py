import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from daas.cli.main import main
from daas.formats.examples import EXAMPLES

PROJECT = Path(__file__).parent.parent
DAAS = [sys.executable, "-m", "daas"]


def check_demo(daas, folder, hauls, *flags):
    command = [*daas, "demo", "--headless", "--json", *flags]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert [row["haul"] for row in result["hauls"]] == list(range(1, hauls + 1))
    for row in result["hauls"]:
        assert abs(row["arrival_error_s"]) < 1
        assert abs(row["cruise_arrival_error_s"]) < 1
        assert 0 < row["net_kwh"] < row["cruise_kwh"]
    assert result["advice_received"] >= 10 * sum(row["time_s"] for row in result["hauls"])
    assert "COAST" in done.stderr
    assert list(folder.iterdir()) == []


def test_the_headless_demo_is_on_time_saves_energy_and_leaves_nothing_behind(tmp_path):
    before = sorted(EXAMPLES.rglob("*"))
    check_demo(DAAS, tmp_path, 2, "--hauls", "2")
    assert sorted(EXAMPLES.rglob("*")) == before


def test_the_demo_can_take_its_journey_and_an_update_from_the_ground_side(tmp_path):
    """The second haul is on time only by the update's arrival, 15 s after the first version's."""
    check_demo(DAAS, tmp_path, 2, "--sfera")


def test_the_demo_serves_the_display_and_ends_cleanly_when_told():
    no_browser = os.environ | {"BROWSER": "true"}
    with subprocess.Popen(
        [*DAAS, "demo"], stderr=subprocess.PIPE, text=True, env=no_browser
    ) as demo:
        try:
            address = next(m for line in demo.stderr if (m := re.search(r"http://\S+", line)))[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(address, timeout=30) as page:
                assert b"<html" in page.read()
            assert any("STOPPED" in line for line in demo.stderr)
        finally:
            demo.terminate()
        assert "Traceback" not in demo.stderr.read()
    assert demo.returncode == 0


@pytest.mark.parametrize("flags", ["--speed 0", "--speed nan", "--hauls 0", "--hauls 99"])
def test_absurd_arguments_are_refused(flags):
    with pytest.raises(SystemExit, match="2"):
        main(["demo", "--headless", *flags.split()])


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """Both installs use it in turn, so that daas's dependencies are installed once."""
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    yield folder
    shutil.rmtree(folder)


@pytest.mark.soak
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_works_when_installed_elsewhere_with_no_extras(
    venv, tmp_path, monkeypatch, source
):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(venv / "kernels"))
    pip, package = [venv / "bin/pip", "--quiet"], f"git+{PROJECT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, PROJECT], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "uninstall", "--yes", "daas"], check=True)
    subprocess.run([*pip, "install", "--no-compile", package], check=True)
    (tmp_path / "elsewhere").mkdir()
    check_demo([venv / "bin/daas"], tmp_path / "elsewhere", 5)
