"""Each drivetrain from end to end: rig, service, broker and cab page."""

import json
import math
import threading
from dataclasses import replace

import msgspec
import pytest
from playwright.sync_api import expect

from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.formats.storage.tables import TableFolder
from daas.onboard.warm_up import warm_up
from daas.planning.plan import Mode
from daas.simulation.bench.lockstep import in_lockstep

SHORT_LINE = {
    "stops": {"unit": "m", "values": [0, 250]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 50]]},
}


@pytest.fixture
def drive(tmp_path, broker):
    """Runs a short haul with the rig and the service. Returns its result and all the advice."""

    def run(train, time):
        (tmp_path / "line.json").write_text(json.dumps(SHORT_LINE))
        (tmp_path / "cab.toml").write_text(
            f"line = 'line.json'\ntrain = '{EXAMPLES}/trains/{train}.toml'\n"
            f"run_times_s = [{time}]\nstate_dir = 'state'\n"
        )
        setup = read_setup(tmp_path / "cab.toml")
        setup = replace(
            setup, settings=msgspec.structs.replace(setup.settings, mqtt=broker.settings)
        )
        warm_up(setup.train)
        tables = TableFolder(setup.settings.state_dir / "tables")
        tables.build_all(setup.advisor(tables).hauls(), lambda: None)
        heard = []
        with in_lockstep(setup, math.inf) as rig:
            rig.run(threading.Event(), lambda: heard.append(rig.advice))
        (result,) = rig.working.results
        assert abs(result.arrival_error_s) < 1
        assert result.overspeed_kmh == 0
        return result, [*filter(None, heard), rig.advice]

    return run


def pulling(heard):
    return next(a for a in heard if a.mode is Mode.TRACTION and a.speed_kmh > 5)


def expect_shown(page, service, advice, text):
    fields = msgspec.to_builtins(advice)
    service.show(advice={k: fields[k] for k in fields.keys() - {"seq", "time", "valid_for_s"}})
    expect(page.locator("body")).to_contain_text(text)


def test_the_synchronous_drives_notch_reaches_the_cab(drive, page, service):
    _, heard = drive("pm-metro", 42)
    advice = pulling(heard)
    assert (advice.current_a, advice.engines) == (None, None)
    expect_shown(page, service, advice, f"Notch {advice.notch}")


def test_the_trams_current_reaches_the_cab(drive, page, service):
    _, heard = drive("series-dc-tram", 42)
    advice = pulling(heard)
    i = advice.current_a / 290  # the rated force is 4 · 279.7 V · 290 A · 0.93 / 38 km/h
    flux = 1.6 * i - 0.6 * i**2 if i < 0.88 else 0.52976 + 0.47 * i
    assert advice.force_kn == pytest.approx(28.586 * i * flux, rel=0.01)
    expect_shown(page, service, advice, f"{math.floor(advice.current_a + 0.5)} A")


def test_the_diesels_notch_engines_and_litres_reach_the_cab(drive, page, service):
    result, heard = drive("del02-diesel", 65)
    advice, arrived = pulling(heard), heard[-1]
    assert result.litres == pytest.approx(result.net_kwh / 9.9)
    assert arrived.last_haul.litres == pytest.approx(result.litres, rel=0.05)
    expect_shown(page, service, advice, f"Notch {advice.notch} · Engines: 1")
    expect_shown(page, service, arrived, f"{arrived.last_haul.litres:.1f} L")
