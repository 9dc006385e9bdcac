"""Fixtures for both `tests/` and `hil_tests/`."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["hil_tests.parts", "tests.timed"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference results, which is not part of the project."""
    folder = Path(__file__).resolve().parent.parent / "shared"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared is absent")
    return folder
