"""What the release at commit 5cdcbd2 wrote and offered. None of it is ever made again.

`daas init` wrote `init/`. On those files the service wrote `memory.json`, in the first seconds of
the trip: it was sent a restriction, low adhesion, the trip, a running time and a skip. `recording/`
is one haul on the bench, with its settings. `offer.py` printed `offered.json`.
"""

import json
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from mcap.reader import make_reader

from daas import Advisor, replay
from daas.advice.messages import Advice, CommandResult
from daas.analysis.replay.log_analysis import Job
from daas.analysis.replay.playback import play
from daas.formats.logs import find_logs
from daas.formats.reading import ReadContext
from daas.formats.settings import read_setup
from daas.formats.storage.recording import read_entries
from daas.model.line import Restriction
from daas.onboard.state_folder import MemoryFile
from daas.planning.table import MemoryTables
from daas.simulation.broker import Broker
from tests.released import offer

KEPT = Path(__file__).parent / "5cdcbd2"
OFFERED = json.loads((KEPT / "offered.json").read_text())
SETTINGS, RECORDING = KEPT / "recording/daas.toml", KEPT / "recording/recording.mcap"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker"), embedded=True) as broker:
        offer.prepare(folder := tmp_path_factory.mktemp("runs"), broker)
        yield folder


@pytest.fixture(scope="module")
def rig_keys(folder):
    """The rig drives in real time, with little work and no deadline, so it has a head start."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(offer.json_keys, "rig", folder)


@pytest.fixture(scope="module")
def stored():
    with RECORDING.open("rb") as file:
        return [(c.topic, json.loads(m.data)) for _, c, m in make_reader(file).iter_messages()]


@pytest.mark.parametrize("kind", offer.NAMES)
def test_every_name_is_still_offered(kind):
    assert set(OFFERED[kind]) - set(offer.NAMES[kind]()) == set()


@pytest.mark.parametrize("run", OFFERED["json"])
def test_a_command_still_prints_every_key(run, folder, rig_keys, daas, monkeypatch):
    monkeypatch.chdir(folder)
    if run == "rig":
        keys = rig_keys.result()
    elif run == "demo":  # it takes over the process's signals
        keys = offer.json_keys(run, folder)
    else:
        keys = offer.json_keys(run, folder, lambda arguments, _: daas(*arguments))
    assert set(OFFERED["json"][run]) - set(keys) == set()


def test_the_files_of_init_mean_what_they_meant(daas):
    status, report, _ = daas("check", KEPT / "init/daas.toml", "--json")
    assert (status, report["warnings"], report["ignored"]) == (0, [], [])
    assert [stop["position_m"] for stop in report["line"]["stops"]] == [0, 1300, 2900, 3900]
    assert [haul["scheduled_s"] for haul in report["hauls"]] == [95, 120, 80]
    fastest = [haul["fastest_s"] for haul in report["hauls"]]
    assert fastest == pytest.approx([83.0, 105.4, 69.5], abs=0.3)


def test_the_service_loads_the_memory(tmp_path):
    shutil.copy(KEPT / "memory.json", tmp_path)  # one that is refused would be renamed
    memory = MemoryFile(tmp_path, Counter()).load()
    orders, duty = memory.orders, memory.duty
    assert orders.restrictions == {"b1": Restriction(500, 800, pytest.approx(45 / 3.6))}
    assert orders.low_adhesion
    assert (duty.selected, duty.skipped, duty.retimed[1].run_time) == (True, (2,), 135)


def test_the_advisor_goes_on_from_the_memory():
    memory = (KEPT / "memory.json").read_bytes()
    then = json.loads(memory)["memory"]["whereabouts"]
    advisor, last = Advisor(KEPT / "init/daas.toml", memory=memory), {}
    for at in (tenth / 10 for tenth in range(20)):
        advisor.reading("position", then["position"] + 10 * (1 + at), at=at)
        advisor.reading("speed", 36, at=at)
        last |= {m.topic: m.as_dict() for m in advisor.cycle(at=at, time=then["time"] + 1 + at)}
    assert last["daas/advice"]["reason_code"] == "low_adhesion"
    assert 45 in [stretch["value"] for stretch in last["daas/plan"]["limits_kmh"]]
    assert json.loads(advisor.memory)["memory"]["duty"] == json.loads(memory)["memory"]["duty"]


def test_the_recording_opens_whole_and_plays(stored):
    topics = Counter(entry.topic for entry in read_entries(RECORDING, pytest.fail))
    assert topics == Counter(topic for topic, _ in stored)
    setup = read_setup(SETTINGS)
    said = list(play(Job(find_logs([RECORDING], setup)[0], setup, ReadContext()), MemoryTables()))
    assert [item.ok for item in said if isinstance(item, CommandResult)] == [True]
    then = [body["position_m"] for topic, body in stored if topic == "advice"]
    now = [item.position_m for item in said if isinstance(item, Advice)]
    assert now == pytest.approx(then, abs=0.5)


def test_replay_measures_the_haul_as_that_release_did():
    [haul] = replay(SETTINGS, RECORDING).hauls
    assert (haul.from_stop, haul.to_stop, haul.energy_source) == ("Shed", "Gate", "measured")
    assert (haul.time_s, haul.net_kwh) == pytest.approx((53.96, 1.1769), rel=1e-3)
