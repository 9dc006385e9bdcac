import json
import math

import numpy as np
import pytest

from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.reading import ReadContext
from daas.formats.trains import read_train

TRACK = (EXAMPLES / "lines/demo-line.json").read_text()
TRAIN = {
    "mass": {"unit": "t", "value": 100},
    "max speed": {"unit": "m/s", "value": 30},
    "max traction force": {"unit": "N", "value": 1e5},
    "max deceleration": {"unit": "m/s^2", "value": -0.8},
    "rolling resistance r0": {"unit": "kN", "value": 2},
    "rolling resistance r1": {"unit": "kN/(km/h)", "value": 0.01},
    "rolling resistance r2": {"unit": "N/(m/s)^2", "value": 6},
}


def test_a_track_with_our_keys_in_any_encoding(write, encode):
    line = read_line(write("line.json", encode(TRACK.replace("Harbour", encode.name))))
    assert (line.stops[0].name, line.stops[-1].position) == (encode.name, 7300)
    assert (line.limits.at(2000) * 3.6, line.gradients.at(200)) == pytest.approx((60, -0.012))
    assert (line.curvatures.at(2000), line.curvatures.at(2300)) == (1 / 350, 0)
    assert (line.balises[0].id, line.coordinates[0].latitude) == ("101", 50.4)


def test_a_transition_curve_turns_through_its_own_angle(write):
    line = read_line(write("line.json", TRACK.replace("[450, 600, 600]", '[450, "infinity", 600]')))
    assert line.curvatures.integral(np.array([800.0]))[0] == pytest.approx(350 / 600 / 2)


def test_every_published_track_loads_with_nothing_to_remark(shared):
    for path in (shared / "data/ttobench/tracks").iterdir():
        reading, raw = ReadContext(), json.loads(path.read_text())
        assert [stop.position for stop in read_line(path, reading).stops] == raw["stops"]["values"]
        assert reading == ReadContext()


def test_a_train_takes_its_units_from_the_file_and_may_leave_limits_out(write, encode):
    train = read_train(write("train.json", encode(json.dumps(TRAIN))))
    assert (train.mass, train.top_speed, train.max_deceleration) == (1e5, 30, 0.8)
    assert (train.resistance.linear, train.resistance.quadratic) == pytest.approx((36, 6))
    assert (train.max_acceleration, train.drive.traction_limit.power) == (math.inf, math.inf)
    assert train.friction_brake > 0.8 * train.mass


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1250, 2900", "2900, 1250", '"stops" entry 3: the stop at 1250 m is out of order'),
        ("[1850, 60]", "[1850, NaN]", '"speed limits" entry 2: "nan" is not a finite number'),
        ("[1850, 60]", "[1850, 0]", "entry 2: the limit 0 km/h is not between"),
        ("[1850, 60]", "[1850]", r"entry 2: expected \[position, velocity\]"),
        ('"gradients"', '"gradient"', 'unknown key "gradient"; did you mean "gradients"'),
        ('"permil"', '"degrees"', '"degrees" is not a unit of gradient'),
        ('"balises"', '"gradients"', 'the key "gradients" is given twice'),
        ('"Harbour", ', "", "has 6 positions but 5 names"),
        ('"102"', '"101"', 'the balise "101" is listed twice'),
        ("7300]", "7300,]", "line.json, line 5, column .*: is not valid JSON"),
    ],
)
def test_a_mistake_in_a_track_gets_one_line(write, old, new, message):
    with pytest.raises(BadInputError, match=message) as error:
        read_line(write("line.json", TRACK.replace(old, new)))
    assert "\n" not in str(error.value)


def test_a_train_is_not_taken_for_a_line(write):
    with pytest.raises(BadInputError, match="is a train, where a line is expected"):
        read_line(write("train.json", json.dumps(TRAIN)))
