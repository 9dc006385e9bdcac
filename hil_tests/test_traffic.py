import math
import threading

from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.simulation.bench.lockstep import in_lockstep
from daas.simulation.bench.service_process import write_settings
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.traffic import TrainAhead


def test_the_rig_sends_its_red_signals_through_the_broker_and_passes_none(broker, tmp_path):
    settings = {
        "line": str(EXAMPLES / "lines/level-3km.json"),
        "train": str(EXAMPLES / "trains/kyiv-metro.toml"),
        "run_times_s": [250],
        "mqtt": {"port": broker.port},
    }
    setup = read_setup(write_settings(tmp_path / "daas.toml", settings))
    with (
        Subscriber(setup.settings.mqtt, ("advice", "command/result")) as subscriber,
        in_lockstep(setup, math.inf, TrainAhead()) as rig,
    ):
        rig.run(threading.Event())
    (haul,) = rig.working.results
    assert (haul.signals_passed_at_red, haul.overspeed_kmh) == (0, 0)
    assert {heard.body["ok"] for heard in subscriber.heard("command/result")} == {True}
    assert "signal_approach" in {heard.body["reason_code"] for heard in subscriber.heard("advice")}
