"""`daas calibrate`, on noisy traces of a train that is not what its file says."""

from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.formats.trains.toml_writer import revised_train
from daas.model.drives.drive import Curve
from daas.model.physics import physics_of
from daas.model.train import Resistance
from tests.analysis.runs import PLAIN_TRAIN, drive, noisy, write_settings, write_trace

TRUE = Resistance(3300, 160, 29)  # the file has 2200, 144 and 24.6


def drag(train, kmh):
    return np.polyval(astuple(train.resistance)[::-1], np.asarray(kmh) / 3.6)


@pytest.fixture
def setup(tmp_path):
    return write_settings(tmp_path)


@pytest.fixture(scope="module")
def coasts(plain):
    true = replace(plain.train, resistance=TRUE)
    styles = [([18, 19, 21, 17, 19], 0.0), ([21, 21, 22, 20, 21], 0.0), ([16, 15, 18, 14, 16], 0.4)]
    return true, [drive(plain.line, true, top=top, coast_from=share) for top, share in styles]


@pytest.mark.parametrize(("step", "days"), [(0.1, 1), (1, 4)])
def test_resistance_is_recovered_from_noisy_speed_alone(daas, setup, coasts, tmp_path, step, days):
    true, runs = coasts
    logs = [
        write_trace(tmp_path / f"{seed}.csv", noisy(run.every(step), 0.5, seed), ())
        for seed, run in enumerate(runs * days)
    ]
    status, found, _ = daas("calibrate", setup.path, *logs, "--json")
    fitted, speeds = read_train(Path(found["train_file"])), [35, 45, 55, 65, 75]
    assert status == 0
    assert drag(fitted, speeds) == pytest.approx(drag(true, speeds), rel=0.05)
    for kmh, value in found["resistance_kn_by_kmh"].items():
        assert abs(value["after"] - drag(true, int(kmh)) / 1e3) < 3 * value["uncertainty"]
    error = found["held_out"]["speed_rms_kmh"]
    assert (
        error["before"] > error["after"] == pytest.approx(0.5 * min(step / 0.2, 1) ** 0.5, rel=0.1)
    )
    assert not found["values"]["mass_t"]["determined"]
    assert "force signal" in found["values"]["mass_t"]["note"]
    assert "power signal" in found["values"]["efficiency"]["note"]
    assert (fitted.mass, fitted.drive) == (setup.train.mass, setup.train.drive)
    assert (tmp_path / "train.toml").read_text() == PLAIN_TRAIN


def test_force_and_power_give_mass_and_efficiency_even_with_no_coasting(daas, setup, tmp_path):
    worn = replace(setup.train.drive, traction_efficiency=Curve.constant(0.78))
    true = replace(setup.train, resistance=TRUE, load=85e3, drive=worn)
    dice, logs = np.random.default_rng(1), []
    for top in (11, 16, 21):
        run = noisy(drive(setup.line, true, top=top, coast_from=1.0).every(0.1), 0.5, top)
        force, power = dice.normal((run.force, run.power), [[2e3], [2e4]])
        run = run._replace(force=force, power=power)
        logs.append(write_trace(tmp_path / f"{top}.csv", run, ("force_kn", "power_kw")))
    found = daas("calibrate", setup.path, *logs, "--json")[1]
    fitted = read_train(Path(found["train_file"]))
    assert fitted.mass == pytest.approx(true.mass, rel=0.01)
    assert fitted.empty_mass == true.empty_mass
    assert fitted.drive.traction_efficiency.values[0] == pytest.approx(0.78, abs=0.01)
    assert drag(fitted, [40, 55, 75]) == pytest.approx(drag(true, [40, 55, 75]), rel=0.05)
    error = found["held_out"]["traction_energy_rms_percent"]
    assert error["before"] > 5 > 1 > error["after"]


def test_logs_with_no_coasting_determine_nothing_and_write_nothing(daas, setup, tmp_path):
    run = drive(setup.line, replace(setup.train, resistance=TRUE), coast_from=1.0)
    trace = write_trace(tmp_path / "held.csv", noisy(run.every(0.1), 0.5))
    status, out, errors = daas("calibrate", setup.path, trace)
    assert status == 3
    assert "too little coasting" in out
    assert "cannot determine" in errors
    assert not list(tmp_path.glob("*calibrated*"))


def test_no_file_is_written_over_unasked(daas, setup, coasts, tmp_path):
    trace = write_trace(tmp_path / "run.csv", coasts[1][0].every(1))
    (tmp_path / "train-calibrated.toml").write_text("mine")
    assert "train-calibrated-2.toml" in daas("calibrate", setup.path, trace)[1]
    assert (tmp_path / "train-calibrated.toml").read_text() == "mine"
    arguments = ("calibrate", setup.path, trace, "--output", tmp_path / "train.toml")
    assert daas(*arguments)[0] == 2
    assert (tmp_path / "train.toml").read_text() == PLAIN_TRAIN
    assert daas(*arguments, "--force")[0] == 0
    assert "load_t = 60  # a guess" in (tmp_path / "train.toml").read_text()


def rewritten(source, folder):
    old = read_train(source)
    new = replace(old, resistance=TRUE, empty_mass=old.empty_mass * 1.05)
    (folder / "new.toml").write_text(revised_train(source, old, new, 1.0))
    return new, read_train(folder / "new.toml")


def assert_same_physics(expected, found):
    for left, right in zip(physics_of(expected), physics_of(found), strict=True):
        np.testing.assert_allclose(right, left, rtol=1e-4, atol=1e-3)
    assert found.length == pytest.approx(expected.length)


@pytest.mark.parametrize("source", sorted((EXAMPLES / "trains").iterdir()), ids=lambda p: p.stem)
def test_every_example_train_is_rewritten_with_only_the_new_values(source, tmp_path):
    assert_same_physics(*rewritten(source, tmp_path))


def test_trains_of_other_programs_are_rewritten_as_ours(shared, tmp_path):
    sources = [
        *shared.glob("data/ttobench/trains/*.json"),
        *shared.glob("data/railtoolkit/trains/*"),
    ]
    assert len(sources) >= 5
    for source in sources:
        assert_same_physics(*rewritten(source, tmp_path))
