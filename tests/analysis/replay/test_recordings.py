"""Recordings: the kept ones, rotated ones, and the same run in other tools' formats."""

import itertools
import json
import math
import shutil
import struct
import threading
from collections import Counter
from dataclasses import replace
from pathlib import Path

import can
import msgspec
import numpy as np
import pytest
from mcap.reader import make_reader

from daas.advice.events import Reading, Signal
from daas.advice.messages import Advice, Status
from daas.analysis.replay.log_analysis import Job, analyse
from daas.analysis.replay.playback import play
from daas.formats.logs import find_logs, read_log
from daas.formats.reading import ReadContext
from daas.formats.settings import read_setup
from daas.formats.storage.recording import Cycle, Frame, Output, read_entries, read_header
from daas.onboard import recorder
from daas.onboard.tables import BackgroundTables
from daas.planning.table import MemoryTables
from daas.simulation.bench.lockstep import in_lockstep

KEPT = Path(__file__).parents[2] / "recordings"
SETTINGS, VERSION_1 = KEPT / "daas.toml", KEPT / "version-1.mcap"


def job_for(path):
    setup = read_setup(SETTINGS)
    return Job(find_logs([path], setup)[0], setup, ReadContext())


def settings_in(folder, more=""):
    shutil.copytree(KEPT, folder, ignore=shutil.ignore_patterns("*.mcap"), dirs_exist_ok=True)
    (folder / "daas.toml").write_text(SETTINGS.read_text() + more)
    return folder / "daas.toml"


def metered_kwh(stored):
    """The power of the DRIVE frames, over the time in which the MOTION frames show a speed."""

    def signal(frame_id, byte):
        frames = [body for topic, body in stored if topic == "input/can" and body["id"] == frame_id]
        values = [struct.unpack_from("<h", bytes.fromhex(f["data"]), byte)[0] for f in frames]
        return np.array([[frame["at"] for frame in frames], values])

    (times, speeds), (when, kilowatts) = signal(256, 0), signal(272, 2)
    moving = (when >= times[speeds > 0][0]) & (when <= times[speeds > 0][-1])
    return np.trapezoid(kilowatts[moving], when[moving]) / 3600


def test_the_version_1_recording_opens_whole(daas):
    with VERSION_1.open("rb") as file:
        stored = [(c.topic, json.loads(m.data)) for _, c, m in make_reader(file).iter_messages()]
    topics = Counter(entry.topic for entry in read_entries(VERSION_1, pytest.fail))
    assert topics == Counter(topic for topic, _ in stored)
    assert len(topics) == 10
    assert (read_header(VERSION_1).format, read_header(VERSION_1).vehicle) == (1, "bench")
    status, report, _ = daas("replay", SETTINGS, VERSION_1, "--json")
    [haul], then = report["hauls"], [body for topic, body in stored if topic == "advice"][-1]
    assert (status, report["warnings"], haul["advice_source"]) == (0, [], "recorded")
    assert haul["time_s"] == pytest.approx(then["last_haul"]["time_s"], abs=0.3)
    assert haul["net_kwh"] == pytest.approx(metered_kwh(stored), rel=0.005)
    assert haul["advice_followed"] > 0.9
    assert (
        sum(isinstance(item, Advice) for item in play(job_for(VERSION_1), MemoryTables()))
        == topics["advice"]
    )


def test_the_advice_is_what_it_was():
    """After a deliberate change, run `python -m hil_tests.recorded_run`."""
    items = list(play(job_for(KEPT / "current.mcap"), MemoryTables()))
    now = [item for item in items if isinstance(item, Advice)]
    then = [
        msgspec.json.decode(item.payload, type=Advice)
        for item in items
        if isinstance(item, Output) and item.topic == "advice"
    ]

    def figures(advice):
        speeds = (advice.speed_kmh, advice.limit_kmh, advice.target_speed_kmh)
        return advice.mode, advice.position_m, *speeds, advice.effort, advice.arrival_error_s

    pairs = zip(now, then, strict=True)
    unlike = [
        new.seq for new, old in pairs if figures(new) != pytest.approx(figures(old), abs=0.11)
    ]
    assert len(then) > 200
    assert len(unlike) <= 5, unlike  # on another processor, a last digit can move a switch


def test_the_restriction_binds_the_optimum_too(daas, tmp_path):
    free = daas("replay", SETTINGS, as_can_log(tmp_path / "run.log"), "--json")[1]["hauls"][0]
    restricted = daas("replay", SETTINGS, VERSION_1, "--json")[1]["hauls"][0]
    assert (restricted["held_up_kwh"], restricted["note"]) == (0, "")
    assert free["note"].startswith("slowed to")  # a CAN log holds no commands


def test_advice_that_was_not_shown_is_marked():
    job = job_for(VERSION_1)
    log = replace(job.log, header=msgspec.structs.replace(job.log.header, shadow=True))
    [row] = analyse(replace(job, log=log), MemoryTables()).rows
    assert row.advice_source == "shadow"


def as_can_log(path):
    with can.Logger(path) as log:
        for entry in read_entries(VERSION_1, pytest.fail):
            if isinstance(entry, Frame):
                data = bytes.fromhex(entry.data)
                log(can.Message(1.7e9 + entry.at, entry.id, entry.extended, channel=0, data=data))
    return path


def as_trace(path):
    """Time and speed alone, so that the energy has to be modelled."""
    job = job_for(VERSION_1)
    items = read_log(job.log, job.setup, job.reading, pytest.fail)
    speeds = [item for item in items if isinstance(item, Reading) and item.signal is Signal.SPEED]
    path.write_text("time_s,speed_kmh\n" + "".join(f"{s.at},{s.value * 3.6:.2f}\n" for s in speeds))
    return path


def test_the_same_run_gives_the_same_haul_in_every_format(daas, tmp_path):
    logs = [as_can_log(tmp_path / f"run.{kind}") for kind in ("log", "asc", "blf", "trc", "log.gz")]
    settings, train = settings_in(tmp_path), tmp_path / "train.toml"
    train.write_text(train.read_text().replace("length_m = 40", ""))  # it ran as a point mass
    report = daas("replay", settings, VERSION_1, *logs, as_trace(tmp_path / "run.csv"), "--json")[1]
    recorded, *others = report["hauls"]
    assert [row["energy_source"] for row in others] == ["measured"] * 5 + ["modelled"]
    for row in others:
        assert row["time_s"] == pytest.approx(recorded["time_s"], abs=0.02)
        assert row["net_kwh"] == pytest.approx(recorded["net_kwh"], rel=0.01)


def test_a_changed_train_shows_as_the_first_difference(daas, tmp_path):
    settings, train = settings_in(tmp_path), tmp_path / "train.toml"
    train.write_text(train.read_text().replace("traction_kn = 150", "traction_kn = 120"))
    status, report, errors = daas("replay", settings, KEPT / "current.mcap", "--verify", "--json")
    [verdict] = report["verified"]
    assert (status, verdict["identical"]) == (3, False)
    assert "train" in verdict["changed"]
    assert f"{verdict['first_difference']['field']}: recorded" in errors


def test_rotated_files_are_one_run_and_each_replays_alone(daas, tmp_path, broker, monkeypatch):
    asked, get = itertools.count(), BackgroundTables.get
    monkeypatch.setattr(BackgroundTables, "get", lambda *a: get(*a) if next(asked) > 60 else None)
    monkeypatch.setattr(recorder, "_LARGEST_FILE", 30_000)
    monkeypatch.setattr(recorder, "_SYNC", 0.02)
    settings = settings_in(tmp_path, f"[mqtt]\nport = {broker.port}\n")
    setup = read_setup(settings)
    with in_lockstep(setup, math.inf) as rig:
        rig.run(threading.Event())
    folder = setup.settings.state_dir / "recordings"
    files = sorted(folder.iterdir())
    assert len(files) >= 3
    assert any(isinstance(e, Cycle) and e.unready for e in read_entries(files[0], pytest.fail))
    for logs in ([folder], files[::-1]):
        status, report, _ = daas("replay", settings, *logs, "--verify", "--json")
        [haul], [verdict] = report["hauls"], report["verified"]
        assert (status, verdict["identical"]) == (0, True)
        assert haul["time_s"] == pytest.approx(rig.working.results[0].time_s, abs=0.15)
    status, report, _ = daas("replay", settings, files[len(files) // 2], "--verify", "--json")
    assert (status, report["hauls"], report["verified"][0]["identical"]) == (0, [], True)


@pytest.mark.timed
@pytest.mark.parametrize("kind", ["recording", "trace at 1 Hz"])
def test_a_run_is_published_for_the_display(daas, tmp_path, broker, subscriber, kind):
    log = VERSION_1
    if kind != "recording":
        log = as_trace(tmp_path / "run.csv")
        log.write_text("\n".join(["time_s,speed_kmh", *log.read_text().split()[1::10]]))
    settings = settings_in(tmp_path, f"[mqtt]\nport = {broker.port}\n")
    assert daas("replay", settings, log, "--speed", 50)[0] == 0
    subscriber.wait_for("status", lambda status: status["state"] == "offline")
    modes = Counter(heard.body["mode"] for heard in subscriber.heard("advice"))
    assert {"traction", "brake"} <= set(modes)
    assert modes["coast"] + modes["hold"] > 0
    assert modes["none"] < 0.1 * modes.total()
    assert subscriber.heard("plan")


@pytest.mark.timed
def test_nothing_is_published_where_a_service_is_advising(daas, tmp_path, broker, subscriber):
    subscriber.link.publish(Status(state="advising"))
    subscriber.wait_for("status")
    settings = settings_in(tmp_path, f"[mqtt]\nport = {broker.port}\n")
    status, _, errors = daas("replay", settings, VERSION_1, "--speed", 50)
    assert status == 3
    assert "another prefix" in errors
    assert not subscriber.heard("advice")
