"""Two cabs with no bus, each fed NMEA on a serial line: one advises, one runs in shadow mode."""

import datetime as dt
import signal
import time
from contextlib import ExitStack

import msgspec
import numpy as np
import pytest
import serial

import daas
from daas.formats.examples import EXAMPLES
from daas.simulation.bench.cable import Cable
from daas.simulation.bench.service_process import ServiceProcess, write_settings
from daas.simulation.bench.subscriber import Subscriber
from tests.tracks import degrees, plane, sentences

# The train stands, runs 200 m, and stands again. Then the receiver falls silent.
TIMES = np.arange(0, 410) / 10
SPEEDS = np.interp(TIMES, (8, 18, 28, 38), (0, 10, 10, 0))
POSITIONS = np.cumsum(SPEEDS) / 10


class Cab:
    def __init__(self, folder, broker, stack, shadow):
        folder.mkdir()
        rows = [
            f"{at},{name},50,%.7f,%.7f" % degrees(*plane(at))
            for at, name in ((0, "A"), (100, ""), (200, "B"))
        ]
        (folder / "line.csv").write_text(
            "\n".join(["position (m),stop,limit (km/h),lat,lon", *rows])
        )
        cable = stack.enter_context(Cable(folder, "gnss"))
        settings = {
            "line": "line.csv",
            "train": EXAMPLES / "starter/train.toml",
            "run_times_s": [32],
            "serial": {"gnss": {"port": cable.cab, "alone": True}},
            "advice": {"shadow": shadow},
            "mqtt": {"port": broker.port, "prefix": folder.name},
        }
        self.folder, self.settings = folder, write_settings(folder / "daas.toml", settings)
        mqtt = msgspec.structs.replace(broker.settings, prefix=folder.name)
        self.heard = stack.enter_context(Subscriber(mqtt))
        self.service = stack.enter_context(ServiceProcess(self.settings))
        self.port = stack.enter_context(serial.Serial(str(cable.train)))

    def send(self, tick):
        now = dt.datetime.now(dt.UTC)
        self.port.write(
            "".join(sentences(now, *degrees(*plane(POSITIONS[tick])), SPEEDS[tick])).encode()
        )


def test_a_cab_on_gnss_alone_advises_and_one_in_shadow_only_records(broker, tmp_path):
    with ExitStack() as stack:
        slow, shadow = (
            Cab(tmp_path / name, broker, stack, name == "shadow") for name in ("slow", "shadow")
        )
        for cab in (slow, shadow):
            cab.heard.wait_for(
                "status", lambda body: "gives no fix" in (body["reason"] or ""), timeout=240
            )
        start = time.monotonic()
        for tick, due in enumerate(start + TIMES):
            time.sleep(max(due - time.monotonic(), 0))
            for cab in (shadow, slow) if tick % 10 == 0 else (shadow,):
                cab.send(tick)
        silent = slow.heard.wait_for("advice", lambda body: body["mode"] == "none", since=due)
        shadow.service.process.send_signal(signal.SIGTERM)
        assert shadow.service.process.wait(20) == 0

    under_way = slow.heard.heard("advice", start + 10, start + 36)
    assert {advice.body["mode"] for advice in under_way} <= {"traction", "hold", "coast", "brake"}
    for advice in under_way:
        truth = np.interp(advice.at - start, TIMES, POSITIONS)
        assert advice.body["position_m"] == pytest.approx(truth, abs=8)
    assert slow.heard.heard("status", start + 10, start + 36)[-1].body["state"] == "advising"
    assert silent.at - due < 2.0  # the last fix at 1 Hz came 0.9 s before that
    assert "gives no fix" in silent.body["reason"]

    shown = [advice.body for advice in shadow.heard.heard("advice")]
    assert {(body["mode"], body["reason_code"], body["next"]) for body in shown} == {
        ("none", "shadow", None)
    }
    assert not shadow.heard.heard("plan")
    replayed = daas.replay(shadow.settings, shadow.folder / "state/recordings", verify=True)
    [haul], [verdict] = replayed.hauls, replayed.verified
    assert (haul.time_s, haul.advice_source) == (pytest.approx(30, abs=1), "shadow")
    assert haul.advice_followed > 0.3
    assert verdict.identical
