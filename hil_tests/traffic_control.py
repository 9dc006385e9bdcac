"""The bench's traffic control: a broker of its own, and a ground side that can misbehave."""

import copy
import itertools
import subprocess
import threading
import time

from daas.formats.settings.sfera import SferaSettings
from daas.formats.sfera.link.messages import node
from daas.formats.sfera.profiles import references_of
from daas.simulation.broker import Broker
from daas.simulation.ground import Ground, GroundStation

CAB = {"company": "1085", "recipient": "0085", "device": "cab1", "train": "7"}
_LEAVES_IN = 5  # s


class TrafficControl:
    """`heard` has all that the cab has sent. `delay` is None for a ground side that is silent."""

    def __init__(self, served, folder, stack, password):
        self.broker, self._passwords = Broker(folder), folder / "ground-passwords"
        self.settings = CAB | {"port": self.broker.port, "timeout_s": 1, "poll_s": 1}
        self.ground = Ground(served, round(time.time()) + _LEAVES_IN)
        self.station = GroundStation(self.ground, SferaSettings(**self.settings))
        self.station.on_message = self._hear
        self.heard, self.delay, self.train = [], 0.0, None
        self.serving = True  # whether requests get the versions that we make
        self._versions, self._latest = itertools.count(10), self.ground.journeys[CAB["train"]]
        if password:
            self.expect_password(password)
            self.settings |= {"username": "cab1", "password_file": "password"}
        stack.enter_context(self.broker)
        stack.enter_context(self.station).connection.wait_connected()

    def expect_password(self, password):
        command = ["mosquitto_passwd", "-c", "-b", self._passwords, "cab1", password]
        subprocess.run(command, check=True)
        self.broker.extra = f"password_file {self._passwords}"

    def _hear(self, train, payload):
        self.train = train
        self.heard.append(payload)
        if self.delay:
            threading.Timer(self.delay, self.station.reply, (train, payload)).start()
        elif self.delay is not None:
            self.station.reply(train, payload)

    def revise(self, change):
        """Make a new version. Returns the event that would bring it."""
        self._latest = journey = copy.deepcopy(self._latest)
        journey.set("JP_Version", str(next(self._versions)))
        change(journey)
        if self.serving:
            self.ground.journeys[CAB["train"]] = journey
        return self.station.event(journey, self.train)

    def restrict(self, limit_kmh):
        """As `revise`, with this limit on the whole route in place of other restrictions."""

        def change(journey):
            for reference in references_of(journey):
                reference[:] = [part for part in reference if part.tag != "TemporaryConstraints"]
                limit = node("AdditionalSpeedRestriction", ASR_Speed=str(limit_kmh))
                where = {"temporaryConstraintType": "ASR", "startEndQualifier": "WholeSP"}
                reference.append(node("TemporaryConstraints", limit, **where))

        return self.revise(change)

    def send(self, payload):
        assert self.station.connection.send_to(self.station.topic("event", self.train), payload)

    def errors(self):
        return sum(b"B2G_Error" in payload for payload in self.heard)
