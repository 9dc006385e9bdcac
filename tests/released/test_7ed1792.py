"""Files as the release at commit 7ed1792 wrote them. They are never made again.

`daas init` wrote the settings and all that they name. The service wrote the other two, in the first
seconds of the trip: it was sent a restriction, low adhesion, the trip, a running time and a skip.
"""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest
from mcap.reader import make_reader

from daas.advice.events import Reading, Signal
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

KEPT = Path(__file__).parent / "7ed1792"
SETTINGS, RECORDING = KEPT / "daas.toml", KEPT / "recording.mcap"


def test_the_files_of_init_mean_what_they_meant(daas):
    status, report, _ = daas("check", SETTINGS, "--json")
    assert (status, report["warnings"], report["ignored"]) == (0, [], [])
    assert [stop["position_m"] for stop in report["line"]["stops"]] == [0, 1300, 2900, 3900]
    assert [haul["scheduled_s"] for haul in report["hauls"]] == [95, 120, 80]
    fastest = [haul["fastest_s"] for haul in report["hauls"]]
    assert fastest == pytest.approx([83.0, 105.4, 69.5], abs=0.3)
    assert [row["signal"] for row in report["signals"]] == ["speed", "position", "storage_soc"]


def test_the_advisor_goes_on_from_the_memory(tmp_path):
    shutil.copy(KEPT / "memory.json", tmp_path)  # one that is refused would be renamed
    memory = MemoryFile(tmp_path, Counter()).load()
    advisor = read_setup(SETTINGS).advisor(MemoryTables(), memory)
    for cycle in range(20):
        now = cycle / 10
        advisor.handle(Reading(now, Signal.POSITION, 10 + 4 * now))
        advisor.handle(Reading(now, Signal.SPEED, 4.0))
        advisor.cycle(now, memory.last_position.time + 1 + now)
    orders, duty = advisor.memory.orders, advisor.memory.duty
    assert advisor.memory.last_position.time > memory.last_position.time
    assert orders.restrictions == {"a1": Restriction(400, 700, pytest.approx(40 / 3.6))}
    assert orders.low_adhesion
    assert (duty.selected, duty.skipped, duty.retimed[1].run_time) == (True, (2,), 130)


def test_the_recording_opens_whole_and_plays():
    with RECORDING.open("rb") as file:
        stored = [(c.topic, json.loads(m.data)) for _, c, m in make_reader(file).iter_messages()]
    topics = Counter(entry.topic for entry in read_entries(RECORDING, pytest.fail))
    assert topics == Counter(topic for topic, _ in stored)
    setup = read_setup(SETTINGS)
    job = Job(find_logs([RECORDING], setup)[0], setup, ReadContext())
    said = list(play(job, MemoryTables()))
    assert [item.ok for item in said if isinstance(item, CommandResult)] == [True] * 5
    then = [body["position_m"] for topic, body in stored if topic == "advice"]
    now = [item.position_m for item in said if isinstance(item, Advice)]
    assert now == pytest.approx(then, abs=0.5)
