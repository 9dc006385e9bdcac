import pytest

from tests.analysis.runs import drive, write_settings


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """The setup of a train without a store on the demo line."""
    return write_settings(tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="session")
def trip(plain):
    """All five hauls, driven with a long coast and within the limits."""
    return drive(plain.line, plain.train, top=[17, 15, 19, 17, 15], coast_from=0.0)
