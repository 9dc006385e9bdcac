"""One short haul, recorded by the real service over slcan and Mosquitto.

Run as a module, it makes the recordings in `tests/recordings/` again.
"""

import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from daas.formats.settings import read_settings
from daas.formats.storage.recording import VERSION
from hil_tests.bench import Bench
from hil_tests.scenario import Scenario

KEPT = Path(__file__).parent.parent / "tests" / "recordings"
RESTRICTION = {"from_m": 200, "to_m": 240, "limit_kmh": 20}


class RecordedRun(NamedTuple):
    settings: Path
    recording: Path
    advice: list  # as a subscriber received it
    haul: object  # as the rig saw it


def record(folder):
    """A restriction is sent once the train is under way."""
    kept = read_settings(KEPT / "daas.toml")
    scenario = Scenario(line=kept.line, train=kept.train, run_times_s=kept.run_times_s)
    with Bench(scenario, folder, SimpleNamespace(cab_settings=None)) as bench:
        wait_for = bench.subscriber.wait_for
        wait_for("advice", lambda advice: (advice["position_m"] or 0) > 15, timeout=120)
        assert bench.command(type="restriction", **RESTRICTION)["ok"]
        arrived = wait_for("advice", lambda advice: advice["last_haul"], timeout=300)
        wait_for("advice", since=arrived.at + 1.0)
        bench.cab.service.process.terminate()
        bench.cab.service.process.wait()
        advice = [heard.body for heard in bench.subscriber.heard("advice")]
    [recording] = (bench.cab.state / "recordings").iterdir()
    return RecordedRun(folder / "cab.toml", recording, advice, bench.rig.working.results[0])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        made = record(Path(scratch)).recording
        print(shutil.copyfile(made, KEPT / "current.mcap"))
        if not (first := KEPT / f"version-{VERSION}.mcap").exists():
            print(shutil.copyfile(made, first))
