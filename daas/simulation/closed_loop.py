"""The closed loop in simulated time: train, sensors, advisor, driver, and round again."""

import datetime as dt
import math
import random
from dataclasses import dataclass, replace
from enum import StrEnum

import msgspec

from daas.advice.advisor import CYCLE, Advisor
from daas.advice.events import Command, Signal
from daas.advice.guidance.active_leg import haul_of
from daas.advice.guidance.replanning.planner import Planner
from daas.advice.journey.leg import Leg, legs_of
from daas.advice.memory import Orders
from daas.advice.messages import Advice, CommandResult, Message
from daas.advice.options import Options
from daas.errors import BadInputError, CannotMeetError
from daas.formats.settings import Setup
from daas.model.line import Restriction
from daas.model.timetable import Trip, day_start
from daas.model.train import Train
from daas.model.units import KMH, KWH
from daas.planning.haul import Haul, Margins, State, Window
from daas.planning.solver import checked_fastest
from daas.planning.table import Tables
from daas.simulation.drivers import (
    CasualDriver,
    Driver,
    HumanDriver,
    IdealDriver,
    cruise_driver,
    flat_out_driver,
)
from daas.simulation.sensors import FLAWLESS, Flaws, Receiver, Sensors
from daas.simulation.traffic import Traffic, TrainAhead
from daas.simulation.train import AS_FILED, Build, SimulatedTrain
from daas.simulation.working import HaulResult, Working

_SOME_DAY = (2026, 1, 15)  # for a timetable that holds on every day
_AT_THE_PLATFORM = 10.0  # s before the first departure at which a run begins


class DriverName(StrEnum):
    IDEAL = "ideal"
    HUMAN = "human"
    CASUAL = "casual"
    CRUISE = "cruise"
    FLAT_OUT = "flat-out"


class Loop:
    """Steps a working, and its advisor if there is one, at the service's rate."""

    def __init__(self, working: Working, sensors: Sensors, advisor: Advisor | None) -> None:
        self.working, self.sensors, self.advisor = working, sensors, advisor

    def step(self) -> list[Message]:
        working, advisor, messages = self.working, self.advisor, []
        if advisor:
            now = working.train.time
            for event in self.sensors.read(working.train):
                advisor.handle(event)
            messages = advisor.cycle(now, working.epoch + now)
            assert isinstance(messages[0], Advice)
            working.see(messages[0])
        working.step(CYCLE)
        for fields in working.commands if advisor else ():
            self.command(**fields)
        return messages

    def command(self, **fields: object) -> list[Message]:
        assert self.advisor is not None
        return self.advisor.handle(Command(self.working.train.time, msgspec.json.encode(fields)))


def perturbation(train: Train, seed: int | str) -> tuple[Build, Flaws]:
    """A train and sensors that are not what the advisor has been told."""
    uniform = random.Random(f"train {seed}").uniform
    build = Build(train.mass * uniform(0.9, 1.1), uniform(0.8, 1.2), jerk=uniform(0.7, 1.3))
    flaws = Flaws(
        wheel=uniform(0.98, 1.02),
        speed_noise=0.1 * KMH,
        position_noise=1.5,
        gnss_noise=3.0,
        force_noise=0.02,
        delay=CYCLE * round(uniform(0.5, 2.5)),
    )
    return build, flaws


def driver_of(name: DriverName, options: Options, seed: int | str, perturbed: bool) -> Driver:
    """Without advice, a driver needs margins only where the train is not exact."""
    margins = options.margins if perturbed else Margins()
    match name:
        case DriverName.IDEAL:
            return IdealDriver(options.reaction)
        case DriverName.HUMAN:
            return HumanDriver(f"driver {seed}")
        case DriverName.CASUAL:
            return CasualDriver(f"driver {seed}")
        case DriverName.CRUISE:
            return cruise_driver(margins)
        case DriverName.FLAT_OUT:
            return flat_out_driver(margins)


@dataclass(frozen=True)
class Simulation:
    """One trip of a setup. Each run has its own train and driver, drawn from the seed."""

    setup: Setup
    trip: Trip
    driver: DriverName = DriverName.IDEAL
    perturb: bool = False
    seed: int = 0
    train_ahead: TrainAhead | None = None
    restrictions: tuple[Restriction, ...] = ()  # in chainage, given by command at the start

    def legs(self) -> tuple[list[Leg], float]:
        """The trip's legs, and the Unix time at which a run begins."""
        day = day_start(self.trip.date or dt.date(*_SOME_DAY), self.setup.timetable.time_zone)
        legs = legs_of(self.setup.line, self.trip, day)
        first = legs[0]
        if first.departure is None and first.arrival is not None:
            raise CannotMeetError(f'trip "{self.trip.id}" has no departure time at its first stop')
        return legs, (
            day + 12 * 3600 if first.departure is None else first.departure - _AT_THE_PLATFORM
        )

    def check(self) -> float:
        """Raises an error if the train cannot run the trip. Returns how long it may take."""
        setup, (legs, epoch) = self.setup, self.legs()
        hauls = map(self._haul, legs)
        fastest = sum(checked_fastest(haul, haul.departure).time for haul in hauls)
        waits = max(leg.arrival or epoch for leg in legs) - epoch
        return 4 * fastest + waits + sum(leg.run_time + setup.options.dwell + 120 for leg in legs)

    def loop(self, number: int, tables: Tables) -> Loop:
        setup, seed, (legs, epoch) = self.setup, f"{self.seed} {number}", self.legs()
        build, flaws = perturbation(setup.train, seed) if self.perturb else (AS_FILED, FLAWLESS)
        signals = set(setup.settings.can.signals)
        signals = signals - {Signal.LOAD} if self.perturb else signals | {Signal.POSITION}
        ports = setup.settings.serial
        sensors = Sensors(setup.line, signals, flaws, seed, bool(ports.balise), bool(ports.gnss))
        if ports.gnss_alone:
            sensors = Receiver(setup.line, flaws, seed)
        direction = legs[0].direction
        train = SimulatedTrain(setup.line, setup.train, direction * legs[0].start, direction, build)
        driver = driver_of(self.driver, setup.options, seed, self.perturb)
        alone = replace(setup, timetable=replace(setup.timetable, trips=(self.trip,)))
        advisor = alone.advisor(tables) if driver.advised else None
        traffic = Traffic(self.train_ahead, seed) if self.train_ahead else None
        working = Working(train, driver, legs, epoch, setup.options.passing_window, traffic)
        loop = Loop(working, sensors, advisor)
        train.restrict(self.restrictions)
        for name, r in enumerate(self.restrictions if advisor else ()):
            stretch = {"from_m": r.start, "to_m": r.end, "limit_kmh": r.limit / KMH}
            [result] = loop.command(id=f"restriction {name}", type="restriction", **stretch)
            if isinstance(result, CommandResult) and result.error:
                raise BadInputError(f"--restrict {r.start:g}:{r.end:g}: {result.error}")
        return loop

    def run(self, number: int, tables: Tables) -> list[HaulResult]:
        loop, longest = self.loop(number, tables), self.check()
        working = loop.working
        legs = list(working.legs)
        while not working.done:
            if working.train.time > longest:
                raise CannotMeetError(
                    f"in run {number} the train does not reach {working.legs[0].name}: it is at "
                    f"{working.train.line.chainage(working.train.position):.0f} m"
                )
            loop.step()
        return [
            self._with_optima(number, leg, result, windows, working.train, tables)
            for leg, result, windows in zip(legs, working.results, working.windows, strict=True)
        ]

    def _haul(self, leg: Leg) -> Haul:
        orders = Orders({str(number): r for number, r in enumerate(self.restrictions)})
        return haul_of(self.setup.line, self.setup.train, self.setup.options, orders, leg)

    def _with_optima(
        self,
        number: int,
        leg: Leg,
        result: HaulResult,
        windows: list[Window],
        train: SimulatedTrain,
        tables: Tables,
    ) -> HaulResult:
        """For the train as it really is, with the margins: in the time allowed, and that taken."""
        planner = Planner(self._haul(leg), tables, math.inf)
        planner.refresh(train.physics.mass, train.build.resistance_scale)
        state = State(leg.start, 0.0, (result.stored_kwh or 0.0) * KWH)
        allowed, taken = (
            planner.best(state, time, windows=windows)
            for time in (result.time_s - result.arrival_error_s, result.time_s)
        )
        return msgspec.structs.replace(
            result,
            run=number,
            planned_kwh=allowed and allowed[1].energy.net / KWH,
            planned_drawn_kwh=allowed and allowed[1].energy.drawn / KWH,
            optimum_kwh=taken and taken[1].energy.net / KWH,
        )
