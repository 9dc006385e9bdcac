"""The hint for a library that is not installed."""

import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from daas import CannotMeetError, plan, read_line, read_train
from daas.api.failures import EXTRAS
from daas.formats.examples import EXAMPLES

LINE, TRAIN = EXAMPLES / "lines/kyiv-haul.json", EXAMPLES / "trains/kyiv-metro.toml"


def test_the_hint_knows_the_libraries_of_each_extra():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    declared = {k: tuple(v) for k, v in project["optional-dependencies"].items() if k != "dev"}
    assert declared == EXTRAS


def test_the_hint_names_the_libraries_and_never_our_package(daas, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(CannotMeetError) as raised:
        plan(read_line(LINE), read_train(TRAIN), time_s=98).plot()
    command = shlex.split(str(raised.value).split("`")[1])
    assert command == [sys.executable, "-m", "pip", "install", *EXTRAS["office"]]
    flags = ("--line", LINE, "--train", TRAIN, "--time", 98, "--plot", tmp_path / "plan.png")
    assert daas("plan", *flags) == (3, "", f"daas: {raised.value}\n")
