import json
import subprocess
import sys

import pytest

from daas.formats.storage.recording import CommandText, Output, SerialLine, read_entries


def test_a_live_run_with_a_restriction_replays_to_identical_advice(recorded_run):
    run = recorded_run.result()
    command = [sys.executable, "-m", "daas", "replay", run.settings, run.recording]
    replay = subprocess.run([*command, "--verify", "--json"], capture_output=True, text=True)
    assert replay.returncode == 0, replay.stderr
    report, entries = json.loads(replay.stdout), list(read_entries(run.recording, pytest.fail))
    outputs = [entry for entry in entries if isinstance(entry, Output) and entry.topic == "advice"]
    recorded = {advice["seq"]: advice for advice in (json.loads(o.payload) for o in outputs)}
    [verdict], [haul] = report["verified"], report["hauls"]
    assert verdict["identical"]
    assert verdict["advice_compared"] == len(recorded) >= len(run.advice) > 200
    assert all(recorded[advice["seq"]] == advice for advice in run.advice)
    assert {20, 60} == {advice["limit_kmh"] for advice in run.advice} - {None}
    assert {CommandText, SerialLine} <= {type(entry) for entry in entries}
    assert haul["time_s"] == pytest.approx(run.haul.time_s, abs=1.0)
