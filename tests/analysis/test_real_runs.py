"""Measured GNSS logs: Infrabel's trains under Brussels Airport, and a Helsinki tram."""

import csv
import datetime as dt
import json

import numpy as np
import pytest

from daas import Advisor, read_line
from daas.model.geodesy import Polyline, points_at
from tests.analysis.runs import PLAIN_TRAIN

pytestmark = pytest.mark.filterwarnings("ignore::daas.errors.DaasWarning")
TRAIN = PLAIN_TRAIN.replace("top_speed_kmh = 80", "top_speed_kmh = 140")


@pytest.fixture
def logs(shared):
    def found(*numbers):
        return [next((shared / "data/real-runs/infrabel").glob(f"*{n}*")) for n in numbers]

    return found


@pytest.fixture
def surveyed(daas, tmp_path, monkeypatch):
    """Writes `line.csv`, and settings for it."""
    monkeypatch.setattr("daas.cli.commands.survey._draw", lambda *_: None)

    def survey(*arguments, settings=""):
        out = tmp_path / "line.csv"
        status, found, errors = daas(
            "survey", *arguments, "--out", out, "--limit-kmh", 120, "--json"
        )
        assert status == 0, errors
        times = [haul["run_time_s"] for haul in found["hauls"]]
        (tmp_path / "train.toml").write_text(TRAIN)
        text = f"line = 'line.csv'\ntrain = 'train.toml'\nrun_times_s = {times}\n{settings}"
        (tmp_path / "daas.toml").write_text(text)
        return found

    return survey


def path_of(line):
    at, *degrees = np.array([(c.position, c.latitude, c.longitude) for c in line.coordinates]).T
    return Polyline(points_at(*degrees), at)


@pytest.mark.parametrize(
    "numbers",
    [(29584, 31259), (28554, 28573), (29083,), (28554, 28573, 28586, 29083, 29584)],
    ids=str,
)
def test_a_survey_is_as_long_as_the_published_centre_line(surveyed, logs, tmp_path, numbers):
    length = surveyed(*logs(*numbers))["length_m"]
    assert length > 5400
    assert length == pytest.approx(surveyed(*logs(*numbers, "network"))["length_m"], rel=0.01)
    features = json.loads(logs("network")[0].read_text())["features"]
    lines = (
        f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "LineString"
    )
    published = (Polyline.through(points_at(*np.array(line).T[1::-1])) for line in lines)
    points = path_of(read_line(tmp_path / "line.csv")).points
    assert (np.fmin.reduce([line.match(points, 5.0).beside for line in published]) < 0.5).all()


@pytest.mark.parametrize("accuracy", [1, 10])
def test_no_jump_of_the_worst_log_is_advised_on(surveyed, logs, tmp_path, accuracy):
    """Nothing tells the advisor which fixes the receiver only reckoned."""
    surveyed(*logs(29584, 31259), settings="[serial.gnss]\nport = 'none'\nalone = true")
    advisor, advised = Advisor(tmp_path / "daas.toml"), []
    with logs(28586)[0].open() as file:
        rows = list(csv.DictReader(file))
    times = np.array([dt.datetime.fromisoformat(row["timestamp"]).timestamp() for row in rows])
    degrees = np.array([(row["latitude"], row["longitude"]) for row in rows], float)
    for time, fix in zip(times.tolist(), degrees.tolist(), strict=True):
        advisor.gnss(*fix, accuracy_m=accuracy, at=time)
        advice = advisor.cycle(at=time, time=time)[0].as_dict()
        advised.append(np.nan if advice["mode"] == "none" else advice["position_m"])
    advised, times = np.array(advised), times - times[0]
    shown = np.isfinite(advised)
    along, beside = path_of(read_line(tmp_path / "line.csv")).match(points_at(*degrees.T), 1e4)
    # At 226 s it loses its way in the tunnel, and it is not back on the track before 570 s.
    assert not shown[(times > 228) & (times < 570)].any()
    assert shown[(times > 20) & (times < 180)].all()
    assert shown[-1]
    assert np.abs(advised - along)[shown].max() < 15
    assert (np.maximum.accumulate(advised[shown]) - advised[shown]).max() < 10
    assert np.median(beside[shown]) < 5


def test_other_logs_replay_on_a_surveyed_line(daas, surveyed, logs, tmp_path):
    """They begin and end at speed. The worst loses its way for five minutes, and gives no row."""
    surveyed(*logs(29584))
    status, report, errors = daas("replay", tmp_path / "daas.toml", *logs(31259, 28586), "--json")
    assert (status, report["failed"]) == (0, []), errors
    [haul] = report["hauls"]
    assert "31259" in haul["log"]
    assert haul["time_s"] == pytest.approx(475, abs=3)


def test_the_tram_replays_given_only_the_unit_of_its_speed(daas, surveyed, shared, tmp_path):
    log = shared / "data/real-runs/helsinki"
    assert 'column "spd": has no unit' in daas("survey", log, "--out", tmp_path / "line.csv")[2]
    found = surveyed(log, "--read", "speed_unit=m/s")
    assert found["length_m"] == pytest.approx(4460 - 3763, rel=0.04)  # by its odometer
    [haul] = daas("replay", tmp_path / "daas.toml", log, "--read", "speed_unit=m/s", "--json")[1][
        "hauls"
    ]
    assert haul["time_s"] == pytest.approx(102, abs=2)
