import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from daas import Advisor, BadInputError
from daas.formats.examples import EXAMPLES

KEPT = Path(__file__).parents[1] / "recordings"
NOON = 1_800_000_000
WORKS = {"id": "w", "type": "restriction", "from_m": 0, "to_m": 200, "limit_kmh": 25}


@pytest.fixture
def advisor():
    return Advisor(KEPT / "daas.toml")


@pytest.fixture
def settings(tmp_path):
    def write(more):
        for name in ("line.json", "train.toml"):
            shutil.copy(KEPT / name, tmp_path)
        files = 'line = "line.json"\ntrain = "train.toml"\nrun_times_s = [54]\n'
        (tmp_path / "daas.toml").write_text(files + more)
        return tmp_path / "daas.toml"

    return write


def roll(advisor, speed=18.0):
    """Two seconds at 5 m/s. Returns the last message on each topic."""
    last = {}
    for tenth in range(20):
        at = tenth / 10
        advisor.reading("position", 20 + 5 * at, at=at)
        advisor.reading("speed", speed, at=at)
        last |= {m.topic: m.as_dict() for m in advisor.cycle(at=at, time=NOON + at)}
    return last


def test_readings_give_the_mqtt_messages(advisor):
    last = roll(advisor)
    advice = last["daas/advice"]
    assert (advice["schema"], advice["seq"], advice["time"]) == (1, 20, NOON + 1.9)
    assert (advice["speed_kmh"], advice["position_m"]) == pytest.approx((18, 29.5), abs=0.3)
    assert advice["mode"] == "traction"
    assert last["daas/plan"]["phases"][-1]["mode"] == "brake"


def test_units_and_the_prefix_are_those_of_the_settings(settings):
    advisor = Advisor(settings('[can.units]\nspeed = "m/s"\n[mqtt]\nprefix = "tram/7/"\n'))
    assert roll(advisor, speed=5)["tram/7/advice"]["speed_kmh"] == pytest.approx(18, abs=0.3)


def test_a_unit_comes_from_the_dbc_or_else_is_the_usual_one(settings, tmp_path):
    (tmp_path / "own.dbc").write_text((EXAMPLES / "train.dbc").read_text().replace("km/h", "mph"))
    units = Advisor(settings('[can]\ndbc = "own.dbc"\n')).units
    assert (units["speed"], units["permitted_speed"], units["doors_open"]) == ("mph", "km/h", "")


def test_a_restriction_is_kept_and_outlasts_a_restart(advisor):
    result = advisor.command(WORKS | {"limit_kmh": np.int64(25)}, at=0)
    assert (result.topic, result.as_dict()["ok"]) == ("daas/command/result", True)
    assert roll(advisor)["daas/advice"]["limit_kmh"] == 25
    assert (
        roll(Advisor(KEPT / "daas.toml", memory=advisor.memory))["daas/advice"]["limit_kmh"] == 25
    )
    for wrong in (advisor.memory.replace(b"200", b"201"), b"", b"[" * 10**5, "text"):
        with pytest.raises(BadInputError, match="memory"):
            Advisor(KEPT / "daas.toml", memory=wrong)


@pytest.mark.parametrize(
    "command", [b"\xff", "{", "\ud800", {}, WORKS | {"limit_kmh": -1}], ids=type
)
def test_a_bad_command_is_refused_as_over_mqtt(advisor, command):
    assert advisor.command(command).as_dict()["ok"] is False


def test_advice_ends_when_the_speed_does(advisor):
    roll(advisor)
    advisor.reading("speed", None, at=2.0)
    advice = advisor.cycle(at=2.6, time=NOON + 2.6)[0].as_dict()
    assert advice["mode"] == "none"
    assert "not available" in advice["reason"]


def test_a_flag_may_be_true_or_false(advisor):
    advisor.reading("emergency_brake", True, at=0)
    assert roll(advisor)["daas/advice"]["reason_code"] == "emergency_brake"


def test_the_clocks_are_this_computers_by_default(advisor):
    advisor.balise("unknown")
    advisor.gnss(50.4, 30.5, accuracy_m=5)
    assert advisor.cycle()[0].as_dict()["time"] > 1e9


def test_a_reading_from_another_clock_never_passes_for_fresh(advisor):
    advisor.reading("speed", 18, at=NOON)
    with pytest.raises(BadInputError, match="one clock"):
        advisor.cycle(at=5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: a.reading("sped", 1, at=99), 'did you mean "speed"'),
        (lambda a: a.reading(["speed"], 1), "signal: expected"),
        (lambda a: a.reading("speed", "18", at=99), "speed: expected a number"),
        (lambda a: a.reading("speed", True), "speed: expected a number"),
        (lambda a: a.reading("speed", 900, at=99), "between -600 and 600 km/h"),
        (lambda a: a.reading("odometer", math.inf), "a finite number"),
        (lambda a: a.reading("speed", 1, at=math.nan), "at: nan"),
        (lambda a: a.balise(7), "id: expected"),
        (lambda a: a.gnss(95, 0, accuracy_m=5), "latitude"),
        (lambda a: a.command(7), "command: expected"),
        (lambda a: a.command({"id": object()}), "command: expected"),
        (lambda a: a.cycle(at=99, time=1e18), "time: 1e"),
    ],
)
def test_a_wrong_call_is_bad_input_and_changes_nothing(advisor, call, message):
    with pytest.raises(BadInputError, match=message):
        call(advisor)
    assert roll(advisor) == roll(Advisor(KEPT / "daas.toml"))
