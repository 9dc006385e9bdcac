"""The rig and the service agree on a DBC that is unlike the shipped one."""

import math
import threading

import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.simulation.bench.lockstep import in_lockstep
from daas.simulation.bench.service_process import write_settings
from daas.simulation.bench.subscriber import Subscriber

DBC = """VERSION ""
BS_:
BU_: X
BO_ 2566844926 RUN: 8 X
 SG_ Page M : 7|8@0+ (1,0) [0|0] "" X
 SG_ Mph m1 : 15|16@0+ (0.01,-10) [-10|200] "mph" X
 SG_ Turns m2 : 15|12@0+ (0.1,0) [0|409.5] "m" X
 SG_ Volts m3 : 15|16@0+ (0.1,0) [0|0] "" X
"""


@pytest.mark.parametrize(
    ("signals", "source"),
    [
        ({"speed": "RUN.Mph"}, "estimated"),
        ({"speed": "RUN.Mph", "odometer": "RUN.Turns", "storage_voltage": "RUN.Volts"}, "measured"),
    ],
)
def test_a_haul_is_run_on_time_with_no_position_signal(broker, tmp_path, signals, source):
    (tmp_path / "other.dbc").write_text(DBC)
    settings = {
        "line": EXAMPLES / "lines/kyiv-haul.json",
        "train": EXAMPLES / "trains/kyiv-metro.toml",
        "run_times_s": [98],
        "can": {"dbc": "other.dbc", "signals": signals, "units": {"storage_voltage": "V"}},
        "mqtt": {"port": broker.port, "prefix": "depot/7"},
    }
    setup = read_setup(write_settings(tmp_path / "daas.toml", settings))
    with (
        Subscriber(setup.settings.mqtt, ("ces",)) as subscriber,
        in_lockstep(setup, math.inf) as rig,
    ):
        rig.run(threading.Event())
    (haul,) = rig.working.results
    assert abs(haul.arrival_error_s) < 1.5
    assert abs(haul.stop_error_m) < 2
    assert haul.overspeed_kmh == 0
    assert subscriber.heard("ces")[-1].body["source"] == source
