"""A train and its driver working a trip: doors, departures, and how each haul really went."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from daas.advice.journey.leg import Leg
from daas.advice.messages import Advice
from daas.model.units import KMH, KWH
from daas.planning.haul import Window
from daas.planning.plan import Mode
from daas.simulation.drivers import Driver
from daas.simulation.sight import Platform
from daas.simulation.traffic import Traffic
from daas.simulation.train import SimulatedTrain

PUNCTUAL = 2.0  # s
_DOORS = (1.0, 8.0)  # s after the stop at which they open and shut
_CALLED = 10.0  # m short of the mark within which a standstill is the call


class HaulResult(msgspec.Struct, frozen=True, kw_only=True):
    """Measured on the simulated train, from moving off to the stand."""

    run: int = 1
    haul: int
    time_s: float
    arrival_error_s: float
    net_kwh: float
    planned_kwh: float | None = None
    optimum_kwh: float | None = None  # for the time that was taken
    drawn_kwh: float = 0.0
    planned_drawn_kwh: float | None = None
    passing_error_s: float | None = None  # the most by which it was outside a window
    overspeed_kmh: float
    stop_error_m: float
    advice_changes: int
    litres: float | None = None
    stored_kwh: float | None = None  # at the departure
    signal_stops: int | None = None  # these two are None with no train ahead
    signals_passed_at_red: int | None = None


class _Departure(NamedTuple):
    time: float
    net: float
    drawn: float
    stored: float


class Working:
    def __init__(
        self,
        train: SimulatedTrain,
        driver: Driver,
        legs: Sequence[Leg],
        epoch: float = 0.0,
        passing_window: float = 0.0,
        traffic: Traffic | None = None,
    ) -> None:
        """`epoch` is the Unix time at which the train's clock reads 0.

        `passing_window` is the leeway each way of a single passing time.
        """
        self.train, self.driver, self.epoch = train, driver, epoch
        self.legs = list(legs)  # those still to run
        self.results: list[HaulResult] = []
        self.windows: list[list[Window]] = []  # of each result, in seconds from moving off
        self.commands: list[dict[str, object]] = []  # traffic control's, from the last step
        self._passing_window, self._traffic = passing_window, traffic
        self._passed: dict[float, float] = {}  # the time at each passing point of this haul
        self._arrived = train.time - _DOORS[1]
        self._departure: _Departure | None = None
        self._overspeed, self._changes, self._mode = 0.0, 0, Mode.STOPPED
        self._begin()

    @property
    def done(self) -> bool:
        return not self.legs

    def see(self, advice: Advice) -> None:
        """A change counts between moving off and the stand, and is one of mode."""
        self.driver.see(advice, self.train.time)
        if self._departure and advice.mode not in (self._mode, Mode.STOPPED):
            self._changes += self._mode is not Mode.STOPPED
        self._mode = advice.mode

    def step(self, duration: float) -> None:
        train, stood = self.train, self.train.time - self._arrived
        train.doors_open, self.commands = _DOORS[0] <= stood < _DOORS[1], []
        train.keep_time(self.epoch + train.time)
        if self.done or stood < _DOORS[1]:
            train.step(duration, 0.0)
            return
        leg, position = self.legs[0], train.position
        net, drawn, stored = train.net, train.drawn, train.stored
        leaves = self._arrived + _DOORS[1] if leg.departure is None else leg.departure - self.epoch
        due = self._due(leg) - train.time
        force = self.driver.force(train, self._platform, due, train.time - leaves)
        traffic = self._traffic
        if traffic and self._departure and self.driver.by_sight:
            force = min(force, traffic.force(train))
        train.step(duration, force)
        if traffic and self._departure:
            self.commands = traffic.step(train, train.time - self._departure.time)
        self._overspeed = max(self._overspeed, train.speed - train.limit)
        for point in leg.passing_points:
            if position < point.position <= train.position:
                since = (train.position - point.position) / (train.position - position) * duration
                self._passed[point.position] = train.time - since
        if self._departure is None and train.speed > 0:
            self._departure = _Departure(train.moved_off_at, net, drawn, stored)
            if traffic:
                traffic.begin(train, leg)
        elif self._departure and train.speed == 0 and train.position > leg.end - _CALLED:
            self._arrive(leg, self._departure)

    def reroute(self, legs: Sequence[Leg]) -> None:
        """The driver has been told of other stops or times."""
        self.legs = list(legs)
        self._platform = Platform(self.train, legs[0].end)

    def _due(self, leg: Leg) -> float:
        if leg.arrival is not None:
            return leg.arrival - self.epoch
        return (self._departure.time if self._departure else self.train.time) + leg.run_time

    def _begin(self) -> None:
        self._departure, self._overspeed, self._changes = None, 0.0, 0
        self._passed = {}
        if self.legs:
            if self.legs[0].direction != self.train.direction:
                self.train.face(self.legs[0].direction)
            self.reroute(self.legs)

    def _arrive(self, leg: Leg, departure: _Departure) -> None:
        train, net = self.train, self.train.net - departure.net
        windows = leg.windows(0.0, self._passing_window, self.epoch + departure.time)
        errors = (
            abs(window.error(self._passed[window.position] - departure.time))
            for window in windows
            if window.position in self._passed
        )
        self.windows.append(windows)
        self.results.append(
            HaulResult(
                haul=leg.number,
                time_s=train.stopped_at - departure.time,
                arrival_error_s=train.stopped_at - self._due(leg),
                net_kwh=net / KWH,
                drawn_kwh=(train.drawn - departure.drawn) / KWH,
                passing_error_s=max(errors, default=None),
                overspeed_kmh=self._overspeed / KMH,
                stop_error_m=train.position - leg.end,
                advice_changes=self._changes,
                litres=train.train.drive.litres(net),
                stored_kwh=departure.stored / KWH if train.train.store else None,
                signal_stops=self._traffic.stops if self._traffic else None,
                signals_passed_at_red=self._traffic.passed_at_red if self._traffic else None,
            )
        )
        self._arrived = train.stopped_at
        del self.legs[0]
        self._begin()
