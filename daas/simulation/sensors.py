"""What a simulated train reports: every signal of the bus, balises and GNSS, with their flaws."""

import math
import random
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

from daas.advice.estimation.map_matching import METRES_PER_DEGREE, MapMatcher
from daas.advice.events import BaliseRead, GnssFix, Reading, Signal
from daas.model.line import Line
from daas.simulation.train import SimulatedTrain

ODOMETER_WRAP = 6553.6  # m: sixteen bits of a decimetre
_WANDER_TIME = 20.0  # s over which the errors of the position signal and of GNSS change
_DOPPLER_NOISE = 0.03  # m/s for each metre of noise in the fixes
_SUPERVISED = 0.6  # m/s² of the train protection's braking curves

Sensed = Reading | BaliseRead | GnssFix


@dataclass(frozen=True)
class Flaws:
    """Noise is one standard deviation."""

    wheel: float = 1.0  # what speed and odometer read, over the truth
    speed_noise: float = 0.0
    position_noise: float = 0.0
    gnss_noise: float = 0.0
    force_noise: float = 0.0  # a share of the force and of the power
    delay: float = 0.0


FLAWLESS = Flaws()


class Sensors:
    def __init__(
        self,
        line: Line,
        signals: Collection[Signal],
        flaws: Flaws = FLAWLESS,
        seed: int | str = 0,
        balises: bool = False,
        gnss: bool = False,
        gnss_every: float = 1.0,
    ) -> None:
        self._gnss_every = gnss_every
        self._signals = [signal for signal in Signal if signal in signals]
        self._flaws, self._random = flaws, random.Random(seed)
        self._balises = line.balises if balises else ()
        self._map_matcher = (
            MapMatcher(line.coordinates) if gnss and len(line.coordinates) > 1 else None
        )
        self._under_way: deque[Sensed] = deque()
        self._at = self._gnss_due = -math.inf
        self._place = math.nan
        self._wander = [0.0, 0.0, 0.0]  # of unit variance: along the track, north and east
        self._slipped, self._run = 0.0, 0.0
        self.slip = 0.0  # the share by which the wheel turns faster than the train runs

    def read(self, train: SimulatedTrain) -> list[Sensed]:
        """What has arrived by now, on the train's clock."""
        now = train.time
        due = now + self._flaws.delay
        self._drift(now - self._at)
        self._slipped += self.slip * (train.run - self._run)
        self._at, self._run = now, train.run
        values = ((signal, self._value(signal, train)) for signal in self._signals)
        self._under_way.extend(Reading(due, s, value) for s, value in values if value is not None)
        self._under_way.extend(self._lineside(train, due))
        arrived = []
        while self._under_way and self._under_way[0].at <= now + 1e-6:
            arrived.append(self._under_way.popleft())
        return arrived

    def _drift(self, elapsed: float) -> None:
        if self._flaws.position_noise or self._flaws.gnss_noise:
            kept = math.exp(-elapsed / _WANDER_TIME)
            fresh = math.sqrt(1 - kept**2)
            self._wander = [kept * w + self._random.gauss(0.0, fresh) for w in self._wander]

    def _noise(self, deviation: float) -> float:
        return self._random.gauss(0.0, deviation) if deviation else 0.0

    def _value(self, signal: Signal, train: SimulatedTrain) -> float | None:
        flaws, store = self._flaws, train.train.store
        match signal:
            case Signal.SPEED:
                wheel = train.speed * flaws.wheel * (1 + self.slip)
                return max(wheel + self._noise(flaws.speed_noise), 0.0) if wheel else 0.0
            case Signal.POSITION:
                return train.line.chainage(train.position) + flaws.position_noise * self._wander[0]
            case Signal.ODOMETER:
                return (train.run + self._slipped) * flaws.wheel % ODOMETER_WRAP
            case Signal.FORCE:
                return train.force * (1 + self._noise(flaws.force_noise))
            case Signal.POWER:
                return train.power * (1 + self._noise(flaws.force_noise))
            case Signal.DOORS_OPEN:
                return float(train.doors_open)
            case Signal.EMERGENCY_BRAKE:
                return float(train.emergency_brake)
            case Signal.LOAD:
                return max(train.physics.mass - train.train.empty_mass, 0.0)
            case Signal.PERMITTED_SPEED:
                return _permitted(train)
            case Signal.STORAGE_SOC:
                return train.stored / store.capacity if store else None
            case Signal.STORAGE_VOLTAGE:
                return store.voltage_at(train.stored) if store else None

    def _lineside(self, train: SimulatedTrain, due: float) -> list[Sensed]:
        before, self._place = self._place, train.direction * train.position
        sensed: list[Sensed] = [
            BaliseRead(due, balise.id)
            for balise in self._balises
            if before < balise.position <= self._place or self._place <= balise.position < before
        ]
        if self._map_matcher and train.time >= self._gnss_due:
            self._gnss_due = train.time + self._gnss_every - 1e-6
            latitude, longitude = self._map_matcher.coordinates_of(self._place)
            degrees = self._flaws.gnss_noise / METRES_PER_DEGREE
            longitude += degrees * self._wander[2] / math.cos(math.radians(latitude))
            latitude += degrees * self._wander[1]
            sensed.append(GnssFix(due, latitude, longitude, self._flaws.gnss_noise))
        return sensed


class Receiver(Sensors):
    """A GNSS receiver with no bus beside it. With `doppler`, each fix comes with a speed."""

    def __init__(
        self,
        line: Line,
        flaws: Flaws = FLAWLESS,
        seed: int | str = 0,
        every: float = 1.0,
        doppler: bool = True,
    ) -> None:
        super().__init__(line, (), flaws, seed, gnss=True, gnss_every=every)
        self._doppler = doppler

    def _lineside(self, train: SimulatedTrain, due: float) -> list[Sensed]:
        sensed = super()._lineside(train, due)
        if sensed and self._doppler:
            speed = train.speed + self._noise(_DOPPLER_NOISE * self._flaws.gnss_noise)
            sensed.append(Reading(due, Signal.SPEED, abs(speed)))
        return sensed


def _permitted(train: SimulatedTrain) -> float:
    """A train protection that supervises the limits, and a braking curve to each lower one."""
    limits = zip(train.limits.starts, train.limits.values, strict=True)
    curves = (
        math.sqrt(limit**2 + 2 * _SUPERVISED * (start - train.position))
        for start, limit in limits
        if start > train.position
    )
    return min((train.limit, *curves))
