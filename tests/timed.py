"""Parts the tests that race real time from those that can run side by side."""

from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--part", choices=("untimed", "timed"), help="run only these tests")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    """Each part keeps its own results."""
    if config.option.part == "untimed" and not hasattr(config, "workerinput"):
        path = Path(config.option.xmlpath or config.rootpath / "build/bench/junit.xml")
        config.option.xmlpath = str(path.with_stem(f"{path.stem}-untimed"))


@pytest.hookimpl(tryfirst=True)  # before `-m` reads the marks
def pytest_collection_modifyitems(config, items):
    parts = {"untimed": [], "timed": []}
    for item in items:
        if item.path.is_relative_to(config.rootpath / "hil_tests"):
            item.add_marker("timed")
        parts["timed" if item.get_closest_marker("timed") else "untimed"].append(item)
    if config.option.part:
        items[:] = parts.pop(config.option.part)
        config.hook.pytest_deselected(items=parts.popitem()[1])
