import csv

import pytest

from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext
from daas.formats.trains import read_train
from daas.formats.trains.toml_writer import revised_train
from daas.planning.haul import Haul
from daas.planning.solver import checked_fastest

PATHS = """%YAML 1.2
---
paths:
  - id: old
    characteristic_sections: [[0, 72, 2], [500, 36, 2], [1e3, 36, 0]]
  - id: new
    characteristic_sections:
      - {position: 0, speed: 72, resistance: 2}
      - {position: 500, speed: 36}
      - {position: 1000, speed: 36}
"""
STOCK = """trains:
  - {id: 7, name: Alpha, formation: [engine, engine, wagon]}
vehicles:
  - &engine
    {id: engine, vehicle_type: traction unit, length: 15, mass: 80, speed_limit: 90,
     base_resistance: 2, air_resistance: 5, tractive_effort: [[0, 200000], [90, 50000]]}
  - {<<: *engine, id: wagon, vehicle_type: freight, mass: 20, load_limit: 60, tractive_effort: ~}
"""


def fastest_time(folder, train, path):
    line = read_line(folder / f"paths/{path}.yaml")
    haul = Haul.numbered(line, read_train(folder / f"trains/{train}.yaml"), 1)
    return checked_fastest(haul, haul.departure).time


def test_flat_out_times_are_those_of_trainruns(shared):
    text = (shared / "data/reference/fastest_time.csv").read_text()
    for case in csv.DictReader(text.splitlines()):
        time = fastest_time(shared / "data/railtoolkit", case["train"], case["path"])
        assert time == pytest.approx(float(case["time_s"]), rel=0.01), case


def test_the_freight_train_runs_the_real_line(shared):
    assert fastest_time(shared / "data/railtoolkit", "freight", "realworld") > 101_800 / (80 / 3.6)


def test_a_formation_adds_up_its_vehicles(write, encode):
    train = read_train(write("stock.yaml", encode(STOCK.replace("Alpha", encode.name))))
    assert (train.name, train.mass, train.length) == (encode.name, 240e3, 45)
    assert train.drive.traction_limit.force.values == (400e3, 100e3)
    davis, speed = train.resistance, 85 / 3.6  # with the head wind, 100 km/h on the engines
    by_hand = 9.81 * (160 * (2 + 5) + 80 * (2 + 5 * 0.85**2))
    assert davis.constant + davis.linear * speed + davis.quadratic * speed**2 == pytest.approx(
        by_hand
    )


@pytest.mark.parametrize("id", ["old", "new"])
def test_one_of_several_paths_is_chosen(write, id):
    path = write("paths.yaml", PATHS)
    with pytest.raises(BadInputError, match=r"more than one line.*--read line=old"):
        read_line(path)
    line = read_line(path, ReadContext(ReadOptions(line=id)))
    assert (line.limits.values, line.gradients.values) == ((20, 10), (0.002,))
    assert line.stops[-1].position == 1000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("air_resistance", "air_resistence", 'did you mean "air_resistance"'),
        ("engine, wagon]", "wagn]", 'no vehicle "wagn"; did you mean "wagon"'),
        ("mass: 80", "mass: .nan", r"vehicles\[1\].mass: expected a number"),
        ("mass: 80", "mass: 80, mass: 8", 'line 5: "mass" is given twice'),
        ("engine, engine, ", "", "has no traction unit"),
    ],
)
def test_a_mistake_is_named(write, old, new, message):
    with pytest.raises(BadInputError, match=message):
        read_train(write("stock.yaml", STOCK.replace(old, new)))


def test_a_train_is_a_point_mass_and_stays_one_when_written(write):
    train = read_train(source := write("stock.yaml", STOCK))
    written = read_train(write("train.toml", revised_train(source, train, train, 1.0)))
    assert (train.point_mass, written.point_mass, written.length) == (True, True, 45)
