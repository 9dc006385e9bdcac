"""`daas run` with no line file, against the ground side through Mosquitto."""

import copy
import datetime as dt
import json
import subprocess
import sys
import time
from types import SimpleNamespace

from daas.formats.sfera.link.messages import timestamp
from daas.formats.sfera.profiles import references_of
from hil_tests.bench import Bench, advising
from hil_tests.scenario import read_scenarios

BINDS_WITHIN = 1.0  # s
_STALL = 0.01  # s, as in the judge


def test_updates_bind_within_a_second_and_the_run_replays_identically(
    mosquitto, sfera_schema, tmp_path, request
):
    with Bench(read_scenarios()["link"], tmp_path, SimpleNamespace(cab_settings=None)) as bench:
        control, wait_for = bench.cab.control, bench.subscriber.wait_for
        assert "line" not in (tmp_path / "cab.toml").read_text().split()
        delays, control.serving = {}, False  # so that no request brings what an event should

        def status():
            return wait_for("status", since=time.monotonic()).body

        def update(name, event, wanted):
            missed, sent = status()["counters"]["cycles_missed"], time.monotonic()
            control.send(event)
            delays[name] = wait_for("advice", wanted, since=sent).at - sent
            missed = status()["counters"]["cycles_missed"] - missed
            assert all(advising(heard.body) for heard in bench.subscriber.heard("advice", sent))
            if not any(wait > _STALL for at, wait in bench.stalls if at > sent):
                assert missed == 0

        def earlier(journey):
            point = references_of(journey)[1].find("TimingPointConstraints")
            due = dt.datetime.fromisoformat(point.get("TP_latestArrivalTime")).timestamp()
            point.set("TP_latestArrivalTime", timestamp(due - 45))

        def diverted(journey):
            loop = copy.deepcopy(control.ground.profiles[1])
            loop.set("SP_ID", "loop")
            loop.find(".//TimingPoint").set("location", "750")
            control.ground.profiles.append(loop)
            references_of(journey)[1].set("SP_ID", "loop")

        def stop_at(advice):
            return round(advice["position_m"] + advice["next_stop"]["distance_m"])

        wait_for("advice", lambda advice: advising(advice) and advice["speed_kmh"] > 10)
        update("restriction", control.restrict(55), lambda advice: advice["limit_kmh"] == 55)
        late = bench.subscriber.heard("advice")[-1].body["arrival_error_s"] + 30
        update("times", control.revise(earlier), lambda advice: advice["arrival_error_s"] > late)
        update("route", control.revise(diverted), lambda advice: stop_at(advice) == 1750)
        request.node.user_properties += [(f"{k}_s", round(v, 2)) for k, v in delays.items()]
        assert max(delays.values()) < BINDS_WITHIN
        wait_for("status", lambda s: s["link"]["state"] == "current", since=time.monotonic())
        assert [trip["id"] for trip in status()["trips"]] == ["7"]

        since = time.monotonic()
        assert bench.command(type="select_trip", trip="8")["ok"]
        wait_for("advice", lambda advice: advice["reason_code"] == "no_journey", since=since)
        assert status()["link"]["train"] == "8"
        assert bench.command(type="select_trip", trip="7")["ok"]
        wait_for("status", lambda s: s["link"]["state"] == "current", since=time.monotonic())
        bench.cab.service.process.terminate()
        assert bench.cab.service.process.wait() == 0
        time.sleep(0.2)

    assert b"SessionTermination" in control.heard[-1]
    assert any(b'JP_Version="12"' in sent and b"PositionSpeed" in sent for sent in control.heard)
    for sent in control.heard:
        sfera_schema.validate(sent.decode())
    bench.cab.state.joinpath("sfera").rename(tmp_path / "gone")
    command = [sys.executable, "-m", "daas", "replay", tmp_path / "cab.toml"]
    replay = subprocess.run(
        [*command, bench.cab.state / "recordings", "--verify", "--json"], capture_output=True
    )
    assert replay.returncode == 0, replay.stderr
    [verdict] = json.loads(replay.stdout)["verified"]
    assert verdict["identical"]
    assert verdict["advice_compared"] > 50
