"""The rig under a saturated bus, on a computer that is too slow for it."""

from types import SimpleNamespace

import can
import pytest

from daas.formats.settings.can import CanSettings
from daas.formats.settings.serial import SerialSettings
from daas.simulation.bench import rig
from daas.simulation.bench.cable import Cable
from daas.simulation.bench.faults import SATURATED, Fault
from daas.simulation.bench.wiring import Wiring


class SlowComputer:
    """Its clock, and wires on which a second's other traffic takes `load` seconds to send."""

    def __init__(self, load):
        self.now, self.sent, self._load = 0.0, 0.0, load
        self.saboteur = SimpleNamespace(fault=Fault.CAN_SATURATED)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def send_other_traffic(self, seconds):
        self.now, self.sent = self.now + self._load * seconds, self.sent + seconds


@pytest.mark.parametrize(("load", "traffic_s"), [(0.2, 10.0), (2.0, 5.0), (5.0, 2.0)])
def test_other_traffic_never_crowds_out_the_trains_frames(monkeypatch, load, traffic_s):
    computer = SlowComputer(load)
    monkeypatch.setattr(rig, "time", computer)
    timing = rig.RealTime()
    for _ in range(100):
        assert not timing.behind()
        timing.finish_tick(rig.Screen(), computer)
    assert computer.sent == pytest.approx(traffic_s, abs=0.1)


def test_other_traffic_over_slcan_is_read_as_frames_by_python_can(tmp_path):
    with Cable(tmp_path) as cable:
        settings = CanSettings(interface="slcan", channel=str(cable.train), bitrate=500_000)
        with (
            Wiring(settings, SerialSettings()) as wiring,
            can.Bus(str(cable.cab), "slcan", sleep_after_open=0) as bus,
        ):
            wiring.saboteur.fault = Fault.CAN_SATURATED
            wiring.send_other_traffic(20 / SATURATED)
            heard = (bus.recv(0.05) for _ in range(200))
            frames = [frame for _, frame in zip(range(20), filter(None, heard), strict=False)]
    assert [(frame.arbitration_id >> 8, len(frame.data)) for frame in frames] == [(6, 8)] * 20
