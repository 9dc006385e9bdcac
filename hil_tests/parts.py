"""Real parts as fixtures, for every test of the project."""

import os

import pytest
import xmlschema

from daas.simulation.bench.cable import Cable
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.broker import Broker, find_mosquitto


@pytest.fixture(scope="session")
def mosquitto():
    """The path of Mosquitto, for tests that the embedded broker cannot serve."""
    if not (path := find_mosquitto()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")
    return path


@pytest.fixture(scope="session")
def broker_at_hand(request):
    """The embedded broker may stand in for a missing Mosquitto, but never in CI."""
    if os.environ.get("CI"):
        request.getfixturevalue("mosquitto")


@pytest.fixture
def broker(broker_at_hand, tmp_path_factory):
    """A running broker."""
    with Broker(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture
def subscriber(broker):
    with Subscriber(broker.settings) as listening:
        listening.link.wait_connected()
        yield listening


@pytest.fixture
def cable(tmp_path_factory):
    """A pair of joined ptys, `cable.cab` and `cable.train`, for slcan or a serial device."""
    with Cable(tmp_path_factory.mktemp("cable")) as plugged:
        yield plugged


@pytest.fixture(scope="session")
def sfera_schema(shared):
    return xmlschema.XMLSchema11(shared / "data/sfera/SFERA.xsd")
