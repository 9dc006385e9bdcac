import errno
import itertools
import json
import os
import random
import threading
import time
from dataclasses import replace

import msgspec
import pytest
from mcap.reader import make_reader

from daas.advice.messages import Advice
from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.formats.settings.recording import RecordingSettings
from daas.formats.storage import recording
from daas.formats.storage.recording import Cycle, Frame, Output, Start, read_entries, read_header
from daas.onboard import recorder as module
from daas.onboard.recorder import Recorder
from daas.planning.plan import Mode

WALL = 1_750_000_000.0


@pytest.fixture
def setup(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_SYNC", 0.005)
    monkeypatch.setattr(module, "_RETRY", 0.05)
    demo = read_setup(EXAMPLES / "demo.toml")
    chosen = RecordingSettings(quota_mb=1, vehicle="Потяг 7")
    settings = msgspec.structs.replace(demo.settings, state_dir=tmp_path, recording=chosen)
    return replace(demo, settings=settings)


def cycle(recorder, number, data="0102"):
    at = number / 10
    if recorder.wants_start:
        recorder.start(Start(at, WALL + at, {"cycles": number}))
    recorder.add(Frame(at, 256, False, data))
    recorder.add(Cycle(at, WALL + at))
    recorder.add(Advice(seq=number, time=WALL + at, valid_for_s=0.5, mode=Mode.COAST))


def cycle_until(recorder, numbers, done, data=lambda: "0102"):
    deadline = time.monotonic() + 30
    while not done():
        assert time.monotonic() < deadline
        cycle(recorder, next(numbers), data())
        time.sleep(0.002)


def files(recorder):
    return sorted(recorder.folder.glob("*.mcap"))


def cycles_in(path, warn=pytest.fail):
    return [round(e.at * 10) for e in read_entries(path, warn) if isinstance(e, Cycle)]


def standard_reading(path):
    with path.open("rb") as file:
        return [(c.topic, json.loads(m.data)) for _, c, m in make_reader(file).iter_messages()]


def test_the_standard_reader_finds_every_message_in_the_loops_order(setup):
    with Recorder(setup) as recorder:
        for number in range(5):
            cycle(recorder, number)
    [path] = files(recorder)
    messages = standard_reading(path)
    assert [t for t, _ in messages] == ["input/start", *["input/can", "input/cycle", "advice"] * 5]
    assert messages[1][1] == {"at": 0.0, "id": 256, "extended": False, "data": "0102"}
    assert (read_header(path).vehicle, read_header(path).part) == ("Потяг 7", 1)
    assert isinstance(list(read_entries(path, pytest.fail))[-1], Output)


def test_a_file_that_was_never_closed_opens_in_the_standard_reader(setup, tmp_path, monkeypatch):
    synced = []
    sync = recording.RecordingFile.sync
    monkeypatch.setattr(
        recording.RecordingFile,
        "sync",
        lambda file: (sync(file), synced.append(files(recorder)[0].read_bytes())),
    )
    with Recorder(setup) as recorder:
        cycle_until(recorder, itertools.count(), lambda: len(synced) >= 3)
    (tmp_path / "killed.mcap").write_bytes(synced[2])
    assert len(standard_reading(tmp_path / "killed.mcap")) >= 4


def test_a_file_cut_anywhere_gives_what_came_before_the_cut(setup, tmp_path):
    with Recorder(setup) as recorder:
        numbers = itertools.count()
        cycle_until(recorder, numbers, lambda: any(f.stat().st_size > 9e3 for f in files(recorder)))
    whole, cut = files(recorder)[0].read_bytes(), tmp_path / "cut.mcap"
    counts = []
    for length in range(1, len(whole), 97):
        cut.write_bytes(whole[:length] + b"\0" * (length % 2 * 500))
        warnings = []
        found = cycles_in(cut, warnings.append)
        assert found == list(range(len(found)))
        assert warnings
        counts.append(len(found))
    assert len(set(counts)) > 3
    assert counts[-1] == next(numbers)


def test_files_rotate_under_the_quota_and_other_files_stay(setup):
    noise = random.Random(1)
    (setup.settings.state_dir / "recordings").mkdir()
    kept = setup.settings.state_dir / "recordings/incident.bak"
    kept.write_text("mine")
    with Recorder(setup) as recorder:
        cycle_until(
            recorder,
            itertools.count(),
            lambda: any(path.name >= "000014" for path in files(recorder)),
            lambda: noise.randbytes(4000).hex(),
        )
    left = files(recorder)
    numbers = [number for path in left for number in cycles_in(path)]
    assert sum(path.stat().st_size for path in left[:-1]) <= 1e6
    assert not left[0].name.startswith("000001")
    assert numbers == list(range(numbers[0], numbers[-1] + 1))
    assert all(isinstance(next(read_entries(path, pytest.fail)), Start) for path in left)
    assert len({read_header(path).run for path in left}) == 1
    assert kept.read_text() == "mine"


def test_a_disk_that_hangs_costs_entries_but_never_holds_the_loop(setup, monkeypatch):
    monkeypatch.setattr(module, "_MOST_QUEUED", 300)
    released = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: released.wait())
    numbers = itertools.count()
    with Recorder(setup) as recorder:
        for number in itertools.islice(numbers, 1000):  # would never end if `add` waited
            cycle(recorder, number)
        assert recorder.dropped >= 3000 - 2 * 300
        released.set()
        cycle_until(recorder, numbers, lambda: len(files(recorder)) >= 2)
    start = next(read_entries(files(recorder)[1], pytest.fail))
    assert start.memory["cycles"] == cycles_in(files(recorder)[1])[0] >= 1000


def test_recording_resumes_after_a_full_disk_and_the_old_file_stays_whole(setup, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    numbers = itertools.count()
    with Recorder(setup) as recorder:
        cycle_until(recorder, numbers, lambda: any(f.stat().st_size > 5e3 for f in files(recorder)))
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            cycle_until(recorder, numbers, lambda: recorder.problem)
            assert "No space" in recorder.problem
        cycle_until(recorder, numbers, lambda: not recorder.problem)
    assert standard_reading(files(recorder)[0])
    assert cycles_in(files(recorder)[-1])


def test_a_line_in_a_folder_is_known_by_what_its_files_hold(setup, tmp_path):
    setup = replace(setup, settings=msgspec.structs.replace(setup.settings, line=tmp_path))
    (tmp_path / "limits.csv").write_text("0,80")
    before = module.digests(setup)["line"]
    (tmp_path / "limits.csv").write_text("0,60")
    assert module.digests(setup)["line"] != before


def test_nothing_is_written_when_recording_is_off(setup):
    settings = msgspec.structs.replace(setup.settings, recording=RecordingSettings(enabled=False))
    with Recorder(replace(setup, settings=settings)) as recorder:
        cycle(recorder, 0)
    assert not recorder.folder.exists()
    assert recorder.dropped == 0


def test_a_later_format_is_refused_by_name(setup, monkeypatch):
    monkeypatch.setattr(module, "VERSION", 2)
    with Recorder(setup) as recorder:
        cycle(recorder, 0)
    with pytest.raises(BadInputError, match="has format '2'"):
        read_header(files(recorder)[0])
