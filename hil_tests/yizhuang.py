"""`daas run` and `daas rig` as two processes on a real line, from the plainest settings."""

import contextlib
import csv
import json
import subprocess
import sys

from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.onboard.warm_up import warm_up
from daas.simulation.bench.cable import Cable
from daas.simulation.bench.service_process import ServiceProcess, write_settings
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.broker import Broker


class Yizhuang:
    """The first haul, over slcan on a pty and through Mosquitto. It runs inside `with`."""

    def __init__(self, shared, folder):
        self.folder = folder
        self.line = shared / "data/ttobench/tracks/CN_Songjiazhuang_Yizhuang.json"
        self.train = shared / "data/ttobench/trains/metro_262t.json"
        with (shared / "data/reference/optimal_energy.csv").open() as file:
            self.reference = next(csv.DictReader(file))

    def __enter__(self):
        warm_up(read_train(self.train))  # or two processes would compile the same kernels
        with contextlib.ExitStack() as stack:
            self.cable = stack.enter_context(Cable(self.folder))
            self.broker = stack.enter_context(Broker(self.folder))
            self.subscriber = stack.enter_context(Subscriber(self.broker.settings))
            self.service = stack.enter_context(ServiceProcess(self._settings(self.cable.cab)))
            rig = [sys.executable, "-m", "daas", "rig", self._settings(self.cable.train), "--json"]
            log = stack.enter_context((self.folder / "rig.log").open("w"))
            self._rig = stack.enter_context(
                subprocess.Popen(rig, stdout=subprocess.PIPE, stderr=log)
            )
            stack.callback(self._rig.kill)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def result(self):
        output, _ = self._rig.communicate(timeout=600)
        assert self._rig.returncode == 0, (self.folder / "rig.log").read_text()
        return json.loads(output)

    def _settings(self, end):
        settings = {
            "line": self.line,
            "train": self.train,
            "run_times_s": [float(self.reference["time_s"])],
            "state_dir": "state",
            "can": {
                "interface": "slcan",
                "channel": end,
                "bitrate": 500_000,
                "dbc": EXAMPLES / "train.dbc",
                "signals": {"speed": "MOTION.Speed", "position": "MOTION.Position"},
            },
            "mqtt": {"host": self.broker.host, "port": self.broker.port, "prefix": "daas"},
        }
        return write_settings(end.with_suffix(".toml"), settings)
