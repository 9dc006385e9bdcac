"""The induction drive in the commands beyond `plan`, fed by generators and by the contact line."""

import re

import numpy as np
import pytest

from daas import Advisor, plan, read_line, read_train
from daas.formats.examples import EXAMPLES

LINE = EXAMPLES / "lines/level-3km.json"


@pytest.fixture(params=["generators", "contact line"])
def folder(request, tmp_path):
    text = (EXAMPLES / "trains/del02-induction.toml").read_text(encoding="utf-8")
    if request.param == "contact line":
        text = re.sub(r"\[drive.generators.*?\n\n", "", text, flags=re.DOTALL)
    (tmp_path / "train.toml").write_text(text, encoding="utf-8")
    settings = f"line = '{LINE}'\ntrain = 'train.toml'\nrun_times_s = [300]\n"
    (tmp_path / "daas.toml").write_text(settings, encoding="utf-8")
    return tmp_path


def log_of(folder, train):
    """A speed trace of the optimal run, and that run."""
    best = plan(read_line(LINE), read_train(train), time_s=300)
    times = np.arange(-5.0, 310.0, 0.5)
    speeds = np.interp(times, best.profile.time_s, best.profile.speed_kmh)
    rows = "".join(f"{time + 5},{speed:.3f}\n" for time, speed in zip(times, speeds, strict=True))
    (folder / "run.csv").write_text(f"time_s,speed_kmh\n{rows}", encoding="utf-8")
    return folder / "run.csv", best


def test_it_is_checked_and_simulated(daas, folder):
    assert "0 problems, 0 warnings" in daas("check", folder / "daas.toml")[1]
    (haul,) = daas("simulate", folder / "daas.toml", "--json")[1]["hauls"]
    assert abs(haul["arrival_error_s"]) < 1
    assert haul["net_kwh"] == pytest.approx(haul["planned_kwh"], rel=0.03)


def test_its_optimal_run_is_replayed_with_its_energy(daas, folder):
    log, best = log_of(folder, folder / "train.toml")
    (haul,) = daas("replay", folder / "daas.toml", log, "--json")[1]["hauls"]
    assert haul["net_kwh"] == pytest.approx(best.energy_kwh.net, rel=0.03)
    assert haul["litres"] == (best.fuel_litres and pytest.approx(best.fuel_litres, rel=0.03))


def test_calibration_writes_the_drive_back_whole(daas, folder):
    train = folder / "train.toml"
    draggy = train.read_text(encoding="utf-8").replace("constant_kn = 2.6", "constant_kn = 3.6")
    (folder / "draggy.toml").write_text(draggy, encoding="utf-8")
    log, _ = log_of(folder, folder / "draggy.toml")
    assert daas("calibrate", folder / "daas.toml", log, "--output", folder / "new.toml")[0] == 0
    old, new = read_train(train), read_train(folder / "new.toml")
    assert (new.drive, new.running_gear) == (old.drive, old.running_gear)
    assert new.resistance.constant > old.resistance.constant + 300


def test_the_cab_is_told_the_current(folder):
    advisor, advice = Advisor(folder / "daas.toml"), []
    for tick in range(60):
        time = tick / 10
        advisor.reading("speed", 0.3 * time * 3.6, at=time)
        advisor.reading("position", 0.15 * time**2, at=time)
        advice += [m.as_dict() for m in advisor.cycle(at=time) if m.topic.endswith("advice")]
    last = advice[-1]
    assert last["mode"] == "traction"
    # At this force and speed the flux is 4.44 Wb, of which 4.37 link the stator; 39 A magnetise it.
    torque = last["force_kn"] * 1e3 / (2 * (last.get("engines") or 2)) / (0.97 * 2 * 4.6 / 0.95)
    expected = np.hypot(torque / (3 * 4.37 * 2**0.5), 39.3)
    assert last["current_a"] == pytest.approx(expected, rel=0.01)
