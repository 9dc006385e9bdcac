"""A recording of a service that had its journeys from traffic control holds all that is needed."""

import shutil
import threading
import time
from dataclasses import replace

import pytest
from msgspec.structs import replace as change

import daas
from daas.formats.examples import EXAMPLES
from daas.formats.storage.recording import Journey, Start, read_entries
from daas.onboard import recorder
from daas.onboard.warm_up import warm_up
from daas.simulation.bench.lockstep import in_lockstep
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.demo import linked_example


@pytest.mark.timed
def test_it_replays_identically_from_any_file_and_its_hauls_are_judged(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(recorder, "_LARGEST_FILE", 60_000)
    setup, station = linked_example(tmp_path, broker.settings, None, round(time.time()) + 15)
    recording = change(setup.settings.recording, enabled=True)
    setup = replace(setup, settings=change(setup.settings, recording=recording))
    station.ground.journeys["8"] = station.ground.journeys["7"]
    station = type(station)(station.ground, station.settings)
    warm_up(setup.train)
    with station, Subscriber(broker.settings) as cab, in_lockstep(setup, 40) as rig:

        def play():
            station.play(rig.working.epoch + rig.working.train.time)

        rig.run(threading.Event(), play)
        cab.command(id="1", type="select_trip", trip="8")
        while cab.heard("status")[-1].body["trips"][0]["id"] != "8":
            assert rig.working.train.time < 600
            rig.tick()
    shutil.rmtree(tmp_path / "sfera")
    files = sorted((tmp_path / "recordings").iterdir())
    entries = [[*read_entries(file, pytest.fail)] for file in files]
    assert sum(isinstance(entry, Journey) for part in entries for entry in part) == 3
    assert [type(entries[1][0]), bool(entries[1][0].journey)] == [Start, True]

    whole = daas.replay(EXAMPLES / "sfera/cab.toml", files, verify=True)
    assert [verdict.identical for verdict in whole.verified] == [True]
    assert [(row.trip, row.to_stop) for row in whole.hauls] == [
        ("7", "Old Market"),
        ("7", "Riverside"),
    ]
    for row, haul in zip(whole.hauls, rig.working.results, strict=True):
        assert row.arrival_error_s == pytest.approx(haul.arrival_error_s, abs=1)
        assert row.overspeed_kmh == 0
    [alone] = daas.replay(EXAMPLES / "sfera/cab.toml", files[1], verify=True).verified
    assert (alone.identical, alone.advice_compared > 20) == (True, True)
