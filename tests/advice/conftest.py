"""A small railway, and a closed loop on it that a test can stop and meddle with."""

import datetime as dt
from dataclasses import replace
from itertools import groupby

import msgspec
import pytest

from daas.advice.advisor import Advisor
from daas.advice.events import Signal
from daas.advice.journey.leg import legs_of
from daas.advice.journey.schedule import day_start, direction_of
from daas.advice.memory import Memory
from daas.advice.options import Options
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.line import Balise, Coordinate, Line, Steps, Stop
from daas.model.timetable import Call, Timetable, Trip
from daas.model.train import Resistance, Train
from daas.model.units import KMH
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import Loop
from daas.simulation.drivers import IdealDriver
from daas.simulation.sensors import FLAWLESS, Sensors
from daas.simulation.train import AS_FILED, SimulatedTrain
from daas.simulation.working import Working

LINE = Line(
    "Test line",
    (Stop(0.0, "Ash"), Stop(800.0, "Birch"), Stop(1500.0, "Cedar"), Stop(2300.0, "Damson")),
    Steps.of([(0, 70 * KMH), (1800, 50 * KMH), (1950, 70 * KMH)]),
    Steps.of([(0, 0.0), (300, 0.004), (1000, -0.003), (1600, 0.0)]),
    balises=tuple(Balise(at, f"B{at:.0f}") for at in (150.0, 400.0, 600.0, 1100.0)),
    coordinates=(Coordinate(0, 50.0, 30.0), Coordinate(2300, 50.0 + 2300 / 111_195, 30.0)),
)
TRAIN = Train(
    "Test train",
    empty_mass=100e3,
    max_load=20e3,
    top_speed=80 * KMH,
    resistance=Resistance(1500.0, 30.0, 8.0),
    drive=ElectricDrive(
        ForceLimit(Curve.constant(110e3), 1200e3),
        ForceLimit(Curve.constant(90e3), 1300e3),
        Curve.constant(0.85),
        Curve.constant(0.7),
        notches=(0.5, 1.0),
    ),
    friction_brake=80e3,
    rotating_share=0.06,
    length=60.0,
    max_deceleration=1.0,
)
OUT = Trip("out", (Call(0), Call(1, run_time=74), Call(2, run_time=66), Call(3, run_time=80)))
LOCATED = (Signal.SPEED, Signal.POSITION)
_TABLES = MemoryTables()


class Scene(Loop):
    def __init__(
        self,
        *,
        line=LINE,
        train=TRAIN,
        trips=(OUT,),
        driven=None,
        signals=LOCATED,
        flaws=FLAWLESS,
        build=AS_FILED,
        driver=None,
        start=None,
        speed=0.0,
        zone="UTC",
        day=dt.date(2026, 1, 15),
        clock=43_200,
        tables=_TABLES,
        balises=False,
        gnss=False,
        **options,
    ):
        """The train works the `driven` trips in turn, from `clock` seconds of `day`."""
        driven, begins = driven or trips[:1], day_start(day, zone)
        legs = [leg for trip in driven for leg in legs_of(line, trip, begins)]
        direction = direction_of(driven[0])
        start = direction * legs[0].start if start is None else start
        self.train = SimulatedTrain(line, train, start, direction, build)
        self.train.speed = speed
        while legs[0].end <= self.train.position:
            del legs[0]
        options = replace(Options(expects_position=Signal.POSITION in signals or gnss), **options)
        self.parts = (line, train, Timetable(tuple(trips), zone), tables, options)
        driver = driver or IdealDriver(options.reaction)
        working = Working(self.train, driver, legs, begins + clock)
        sensors = Sensors(line, signals, flaws, 1, balises, gnss)
        super().__init__(working, sensors, Advisor(*self.parts))
        self.results, self.log, self.messages = working.results, [], []

    @property
    def advice(self):
        return self.log[-1]

    @property
    def error(self):
        """Of the published position, at the time when it was published."""
        return self.advice.position_m - self.was_at

    def step(self):
        self.was_at = self.train.line.chainage(self.train.position)
        messages = super().step()
        self.log.append(messages[0])
        self.messages += messages
        return messages

    def until(self, condition, within=600):
        deadline = self.train.time + within
        while not condition():
            assert self.train.time < deadline, (
                f"still at {self.train.position:.0f} m: {self.advice}"
            )
            self.step()
        return self

    def wait(self, seconds):
        end = self.train.time + seconds - 1e-6
        return self.until(lambda: self.train.time >= end, seconds + 1)

    def reach(self, position):
        return self.until(lambda: self.train.position >= position)

    def arrive(self, hauls=1):
        """Returns how the last of them went."""
        self.until(lambda: len(self.results) >= hauls)
        return self.results[hauls - 1]

    def overrule(self, force, condition):
        """The driver applies this force, whatever the advice, until the condition holds."""
        self.working.driver.force = lambda *_: force
        self.until(condition)
        del self.working.driver.force
        return self

    def order(self, type, id="1", **fields):
        [result] = self.command(id=id, type=type, **fields)
        return result

    def restart(self, down=3.0):
        """The service dies. It comes back with only its memory, which went through JSON."""
        saved = msgspec.json.encode(self.advisor.memory)
        self.advisor = None
        for _ in range(round(10 * down)):
            self.sensors.read(self.train)
            super().step()
        self.advisor = Advisor(*self.parts, msgspec.json.decode(saved, type=Memory))
        return self

    def modes(self):
        return [mode.value for mode, _ in groupby(advice.mode for advice in self.log)]


@pytest.fixture
def scene():
    return Scene


@pytest.fixture
def line():
    return LINE


@pytest.fixture
def train():
    return TRAIN
