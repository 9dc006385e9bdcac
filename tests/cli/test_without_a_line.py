"""Each command, with settings that leave the line and the times to traffic control."""

import json
import shutil

import pytest

from daas.formats.examples import EXAMPLES
from daas.simulation.ground import Ground

SFERA = '[sfera]\ncompany = "1085"\nrecipient = "0085"\ndevice = "cab1"\ntrain = "7"\n'


@pytest.fixture
def config(tmp_path):
    shutil.copy(EXAMPLES / "trains/kyiv-metro.toml", tmp_path / "train.toml")
    (tmp_path / "cab.toml").write_text(f'train = "train.toml"\n{SFERA}')
    return tmp_path / "cab.toml"


def test_check_and_compile_do_what_needs_no_line(daas, config):
    status, out, _ = daas("check", config, "--json")
    assert (status, out["line"], out["train"]["mass_t"] > 0) == (0, None, 1)
    status, out, _ = daas("compile", config, "--json")
    assert (status, out["tables"]) == (0, 0)


def test_check_says_that_a_line_without_times_is_not_used(daas, config):
    line = json.dumps(str(EXAMPLES / "lines/kyiv-haul.json"))
    config.write_text(f"line = {line}\n{config.read_text()}")
    status, out, _ = daas("check", config)
    assert (status, "the cab does not use it" in out) == (0, True)


@pytest.mark.parametrize("command", ["simulate", "rig"])
def test_a_command_that_needs_a_journey_says_that_none_has_come(daas, config, command):
    status, _, error = daas(command, config)
    assert (status, "traffic control has sent no journey yet" in error) == (2, True)


def test_simulate_takes_the_last_journey(daas, config):
    kept = config.with_name("state") / "sfera/journey.xml.gz"
    kept.parent.mkdir(parents=True)
    kept.write_bytes(Ground(EXAMPLES / "sfera", 1.8e9).route("7").bundle.packed())
    status, out, _ = daas("simulate", config, "--json")
    assert status == 0
    assert [row["time_s"] for row in out["hauls"]] == pytest.approx([97, 130], abs=1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"1085"', '"SBB"', 'company "SBB" is not a company code'),
        ('"1085"', "1085", "sfera.company: expected text in quotes"),
        ('"cab1"', '"cab/1"', "no /, # or +"),
        ('"7"', '"123456789"', "1 to 8 digits or letters"),
        ('"7"', '"7"\nusername = "a"\npassword_file = "absent"', "absent: no such file"),
        ("[sfera]", "run_times_s = [90]\n[sfera]", "times need a line"),
        (SFERA, "", 'the key "line" is missing'),
    ],
)
def test_wrong_settings_are_named(daas, config, old, new, words):
    config.write_text(config.read_text().replace(old, new))
    status, _, error = daas("check", config)
    assert (status, words in error) == (2, True), error


def test_the_ground_side_names_what_is_wrong_with_its_folder(daas, config, tmp_path):
    assert "holds no SFERA journey" in daas("ground", config, tmp_path)[2]
    folder = shutil.copytree(EXAMPLES / "sfera", tmp_path / "served")
    (folder / "updates/30.xml").rename(folder / "updates/later.xml")
    assert "later.xml: name an update by the seconds" in daas("ground", config, folder)[2]
