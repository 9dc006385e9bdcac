"""The link with a real broker and a real disk, against the ground side."""

import contextlib
import datetime as dt
import subprocess
import sys
import time
from collections import Counter
from xml.etree.ElementTree import fromstring

import pytest

from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_setup
from daas.formats.sfera.link.messages import TrainId
from daas.onboard.clock import Clock
from daas.onboard.sfera import folder
from daas.onboard.sfera.link import SferaLink
from daas.onboard.sfera.session import Sighting
from daas.simulation.bench.service_process import write_settings
from daas.simulation.broker import free_port
from daas.simulation.ground import Ground, GroundStation
from tests.onboard.waiting import until

CAB = {"company": "1085", "recipient": "0085", "device": "cab1", "train": "7"}


class ShiftedClock(Clock):
    shift = 0.0

    def wall(self):
        return super().wall() + self.shift


@pytest.fixture
def cab(tmp_path, broker):
    def make(clock=None, **keys):
        settings = {
            "train": EXAMPLES / "trains/kyiv-metro.toml",
            "sfera": CAB | {"port": broker.port} | keys,
        }
        setup = read_setup(write_settings(tmp_path / "cab.toml", settings), needs_trip=False)
        return SferaLink(setup.in_the_cab(), setup.settings.sfera, clock or Clock(), Counter())

    return make


@pytest.fixture
def serve(cab):
    with contextlib.ExitStack() as stack:

        def start(served=EXAMPLES / "sfera", departure=None):
            ground = Ground(served, departure or round(time.time()))
            station = GroundStation(ground, cab()._settings)
            station.asked = []

            def note(train, payload):
                station.asked += [
                    wish.get("SP_ID") for wish in fromstring(payload).iter("SP_Request")
                ]
                station.reply(train, payload)

            station.on_message = note
            stack.enter_context(station).connection.wait_connected()
            return station

        yield start


def fetched(link):
    with link:
        return until(link.delivery).route


def test_a_timed_update_comes_and_is_there_after_a_restart_with_no_link(cab, serve):
    station = serve()
    with cab() as link:
        first = until(link.delivery).route
        station.play(time.time() + 29)
        station.play(time.time() + 31)
        second = until(link.delivery).route
        assert second.ends - first.ends == 15
        assert until(lambda: link.status.version == 2 and link.status.state) == "current"
    with cab(port=free_port()) as link:
        kept = link.delivery().route
        assert (kept.line, kept.timetable) == (second.line, second.timetable)
        assert link.status.state == "stale"


def test_segments_on_disk_are_not_asked_for_again_unless_they_are_damaged(cab, serve, tmp_path):
    station, state = serve(), tmp_path / "state/sfera"
    line = fetched(cab()).line
    assert station.asked == ["harbour", "market", "river"]
    for damaged in (False, True):
        station.asked.clear()
        for path in state.rglob("*.gz") if damaged else [state / "journey.xml.gz"]:
            content = bytearray(path.read_bytes())
            content[len(content) // 2] ^= 1
            path.write_bytes(content)
        assert fetched(cab()).line == line
        assert len(station.asked) == 3 * damaged


def test_the_profiles_on_disk_are_bounded(cab, serve, tmp_path, monkeypatch):
    serve()
    profiles = tmp_path / "state/sfera/profiles"
    profiles.mkdir(parents=True)
    for number in range(5):
        (profiles / f"old{number}.xml.gz").write_bytes(bytes(1000))
        time.sleep(0.02)
    monkeypatch.setattr(folder, "MOST_FILES", 6)
    fetched(cab())
    assert sorted(path.name for path in profiles.glob("old*")) == ["old3.xml.gz", "old4.xml.gz"]


def test_a_selected_train_outlasts_a_restart_but_not_a_change_of_the_settings(cab, serve):
    serve()
    with cab() as link:
        until(link.delivery)
        link.select("8")
        until(lambda: link.status.train == "8")
    with cab() as link:
        assert (link.status.train, link.status.state, link.delivery()) == ("8", "waiting", None)
    with cab(train="9") as link:
        assert link.status.train == "9"


def test_a_train_keeps_its_date_over_midnight_and_then_takes_the_new_days(cab, serve):
    today, clock = dt.date.today(), ShiftedClock()
    midnight = dt.datetime.combine(today + dt.timedelta(1), dt.time()).timestamp()
    station = serve(departure=midnight - 60)
    fetched(cab())
    clock.shift = midnight + 600 - time.time()
    with cab(clock, timeout_s=0.3) as link:
        assert link.delivery().route.bundle.date == today
        station.on_message, link.sighting = lambda *_: None, Sighting(speed=20.0)
        clock.shift += 4 * 3600
        time.sleep(0.3)
        assert link.delivery() is None
        link.sighting = Sighting(speed=0.0)
        assert until(link.delivery).route is None
        station.on_message = station.reply
        assert until(link.delivery).route.bundle.date == today + dt.timedelta(1)


def test_sbbs_journey_comes_over_the_link_as_it_is_read_from_its_files(cab, serve, shared):
    served = shared / "data/sfera/sbb-1513"
    expected = serve(served).ground.route("1513")
    route = fetched(cab(train="1513"))
    assert (route.line, route.timetable) == (expected.line, expected.timetable)
    assert len(route.segments) == 20


def test_what_the_ground_side_sends_is_valid_too(cab, sfera_schema):
    station = GroundStation(Ground(EXAMPLES / "sfera", 1.8e9), cab()._settings)
    train, sent = TrainId("1085", "7", dt.date.today()), []
    station.connection.send_to = lambda _, payload: sent.append(payload)
    zone = "<SP_Zone><IM_ID>0085</IM_ID></SP_Zone>"
    segments = "".join(f'<SP_Request SP_ID="{id}">{zone}</SP_Request>' for id in ("river", "none"))
    requests = "<JP_Request/>", segments, '<TC_Request TC_ID="metro"/>', '<TC_Request TC_ID="x"/>'
    for body in ("<DAS_HandshakeRequest/>", *(f"<B2G_Request>{r}</B2G_Request>" for r in requests)):
        board = station.party._replace(direction="B2G")
        station.reply(train, board.write("Request", fromstring(body), 0.0)[1])
    sent += [station.event(update, train) for update in station.ground.due(2e9)]
    assert len(sent) == 6
    for message in sent:
        sfera_schema.validate(message.decode())


def test_daas_ground_serves_a_folder_until_it_is_told_to_stop(cab, tmp_path):
    link = cab(timeout_s=0.3)
    command = [sys.executable, "-m", "daas", "ground", tmp_path / "cab.toml", EXAMPLES / "sfera"]
    with subprocess.Popen([*command, "--leave-in", "-60"], stdout=subprocess.PIPE) as ground:
        try:
            assert b"Serving train 7" in ground.stdout.readline()
            with link:
                until(lambda: link.status.version == 2)
        finally:
            ground.terminate()
    assert ground.returncode == 0
