"""All that is known of the train and its day: events in, estimates out. It plans nothing."""

import math
import zlib

import msgspec

from daas.advice.estimation.energy import EnergyMeter
from daas.advice.estimation.gnss import GnssTracker
from daas.advice.estimation.inputs import Inputs
from daas.advice.estimation.map_matching import MapMatcher
from daas.advice.estimation.mass import MassEstimator
from daas.advice.estimation.position import SCALE_DOUBT, PositionEstimator
from daas.advice.estimation.wheel import WANDER, Wheel
from daas.advice.events import BaliseRead, GnssFix, Reading, Rejected, Signal
from daas.advice.journey.progress import Arrival, Journey, Progress
from daas.advice.memory import LastPosition, Memory
from daas.advice.messages import LastHaul
from daas.advice.options import Options
from daas.advice.reasons import Reason
from daas.advice.track_profile import TrackProfile, in_direction
from daas.model.line import Line
from daas.model.physics import LEVEL, physics_of, plain_store_output
from daas.model.timetable import Timetable
from daas.model.train import Train
from daas.model.units import KWH

_START_DELAY = 0.3  # s after the first speed within which other signals have had their turn
_JUST_LEFT = 3.0  # m/s: a train first seen slower than this has only just moved off
_RECENT = 1800.0  # s for which a remembered trip and position hold
_STORE_LASTS = 3.0  # s over which a store is drawn on at the most, since advice acts late
_MOST_VALUE = 1e9  # a reading beyond this is absurd in any unit


class TrackerState(msgspec.Struct):
    """The tracker's whole state."""

    location: PositionEstimator = msgspec.field(name="locator")
    mass_estimator: MassEstimator = msgspec.field(name="weigher")
    meter: EnergyMeter
    recalled: Memory | None  # until the first speed lets it be used
    inputs: Inputs = msgspec.field(default_factory=Inputs)
    progress: Progress = msgspec.field(default_factory=Progress)
    first_speed: float = math.inf  # when it came
    started: bool = False
    net_at_departure: float = 0.0
    reported: Arrival | None = None
    last_haul: LastHaul | None = None
    gnss: GnssTracker | None = None  # where there is no bus

    @classmethod
    def of(cls, train: Train, memory: Memory) -> "TrackerState":
        doubt = max(memory.wheel_scale_doubt or SCALE_DOUBT, SCALE_DOUBT / 4)
        location = PositionEstimator(
            Wheel.of(train), scale=memory.wheel_scale, scale_variance=doubt**2
        )
        stored = train.initial_stored
        if train.store and memory.stored is not None:
            stored = min(memory.stored, train.store.capacity)
        return cls(
            location, MassEstimator.of(train, memory.resistance_scale), EnergyMeter(stored), memory
        )


class Tracker:
    def __init__(
        self, line: Line, train: Train, timetable: Timetable, options: Options, state: TrackerState
    ) -> None:
        self._line, self._train, self._options = line, train, options
        self.state = state
        self.inputs, self.location = state.inputs, state.location
        self.mass_estimator, self.meter = state.mass_estimator, state.meter
        self.journey = Journey(line, timetable, options.dwell, self.location, state.progress)
        if options.gnss_alone and state.gnss is None:
            state.gnss = GnssTracker(train.top_speed)
        self.gnss = state.gnss if options.gnss_alone else None
        self._map_matcher = MapMatcher(line.coordinates)
        self._balises = {balise.id: balise.position for balise in line.balises}
        self._track_profiles: dict[int, TrackProfile] = {}
        self._physics = physics_of(train)
        self._physics_key = (train.mass, 1.0)
        self.line_key = zlib.crc32(repr([stop.position for stop in line.stops]).encode())

    def handle(self, event: Reading | Rejected | BaliseRead | GnssFix) -> None:
        location = self.location
        if isinstance(event, Reading):
            self._read(event)
        elif isinstance(event, Rejected):
            self.inputs.reject(event)
        elif isinstance(event, BaliseRead):
            if event.id in self._balises and not self.gnss:
                location.read_balise(event.at, self._balises[event.id])
        elif not math.isfinite(event.latitude + event.longitude + event.accuracy):
            return
        elif self.gnss:
            self.gnss.read_fix(event, self._map_matcher)
        else:
            near = location.position if location.known else None
            found = self._map_matcher.position_of(
                event.latitude, event.longitude, event.accuracy, near
            )
            if found is not None:
                location.read_gnss(event.at, found, event.accuracy)

    def _read(self, reading: Reading) -> None:
        at, signal, value = reading.at, reading.signal, reading.value
        if not abs(value) < _MOST_VALUE:
            self.inputs.reject(Rejected(at, signal, "its value is not a usable number"))
            return
        if self.gnss and signal in (Signal.SPEED, Signal.POSITION, Signal.ODOMETER):
            if signal is Signal.SPEED:  # the receiver's
                self.gnss.read_speed(at, value, self.location.heading)
            return
        self.inputs.take(reading)
        if signal is Signal.SPEED:
            self.state.first_speed = min(self.state.first_speed, at)
            self.location.read_speed(at, value)
        elif signal is Signal.POSITION:
            self.location.read_position(at, self._line.chainage(value))
        elif signal is Signal.ODOMETER:
            self.location.read_odometer(at, value)
        elif signal is Signal.LOAD and (
            self.location.wheel.standing or not self.mass_estimator.from_load_signal
        ):
            self.mass_estimator.read_load(self._train, value)  # air springs sway on the move

    def update(self, now: float, wall: float, coasting: bool = False) -> None:
        """Bring the journey and the estimates up to date. `coasting`: the driver was told to."""
        state, location = self.state, self.location
        if self.gnss:
            self._follow(self.gnss, now)
        if self.inputs.fresh(Signal.SPEED, now) is None:
            return
        if not state.started:
            if not location.known and now < state.first_speed + _START_DELAY:
                return
            self._start(now, wall)
        if location.known and (now >= location.heading_due or location.wheel.standing):
            self.journey.update(now, wall, self.inputs.flag(Signal.DOORS_OPEN))
        # A driver who is shown nothing does not coast, and GNSS is too coarse to weigh a train by.
        self._estimate(now, coasting and not (self._options.shadow or self.gnss))
        self._keep_account()

    def _follow(self, gnss: GnssTracker, now: float) -> None:
        if estimate := gnss.estimate(now):
            self.inputs.take(Reading(now, Signal.SPEED, abs(estimate.velocity)))
            self.location.follow(now, estimate)
        else:
            self.inputs.drop(Signal.SPEED)

    @property
    def from_store(self) -> float:
        """W that traction can count on from the store."""
        return plain_store_output(self._physics, self.meter.stored, _STORE_LASTS)

    def doubt(self, now: float) -> Reason | None:
        """Why the position cannot be advised on."""
        location = self.location
        if not location.known or (now < location.heading_due and not location.wheel.standing):
            return Reason.POSITION_UNKNOWN
        if location.disputed(now) or location.uncertainty > self._options.max_uncertainty:
            return Reason.POSITION_UNCERTAIN
        return None

    def uncertainty_after(self, now: float, distance: float) -> float:
        """What the position's uncertainty will have grown to, where no fix is to be expected."""
        location = self.location
        if location.balise.at > -math.inf or location.guided(now):
            return location.uncertainty
        return location.uncertainty + location.speed_uncertainty * distance

    def remember(self, wall: float) -> Memory:
        """The tracker's part of what survives a restart."""
        if self.state.recalled is not None:
            return self.state.recalled
        location, progress, last_position = self.location, self.state.progress, None
        if location.known:
            last_position = LastPosition(
                wall,
                location.position,
                location.uncertainty / 2,
                location.heading,
                abs(location.velocity),
                location.wheel.odometer,
            )
        return Memory(
            line=self.line_key,
            duty=progress.duty,
            departed=None if progress.departed is None else progress.departed + progress.clock,
            last_position=last_position,
            wheel_scale=location.scale,
            wheel_scale_doubt=SCALE_DOUBT if self.gnss else location.speed_uncertainty / 2,
            resistance_scale=self.mass_estimator.resistance_scale,
            stored=self.meter.stored,
        )

    def _start(self, now: float, wall: float) -> None:
        state, location = self.state, self.location
        memory, state.recalled, state.started = state.recalled, None, True
        last = memory.last_position if memory and memory.line == self.line_key else None
        if memory and last and -5.0 < wall - last.time < _RECENT:
            self._resume(last, max(wall - last.time, 0.0))
            if memory.duty:
                self.journey.resume(memory.duty, memory.departed, now, wall)
        elif not (
            location.known or self._options.expects_position or location.wheel.speed > _JUST_LEFT
        ):
            self.journey.start(wall)

    def _resume(self, last: LastPosition, gap: float) -> None:
        """Reckon where the train has got to while the service was down."""
        location = self.location
        if location.wheel.standing or not self.gnss:
            location.heading = last.heading
        if location.known:
            return
        speed, odometer = abs(location.velocity), location.wheel.odometer
        run = (last.speed + speed) / 2 * gap
        doubt = 0.0 if run == 0 and gap < 60 else WANDER * gap**2
        if odometer is not None and last.odometer is not None:
            counted = abs(odometer - last.odometer) * location.scale
            if abs(counted - run) < 10 + 3 * doubt:  # or else it has wrapped, or been reset
                run, doubt = counted, 2 + SCALE_DOUBT * counted
        elif run == 0:
            doubt = 0.0  # it stood then and stands now, and nothing says that it has moved
        if not self._options.expects_position:
            location.place(last.position + last.heading * run, math.hypot(last.accuracy, doubt))

    def _estimate(self, now: float, coasting: bool) -> None:
        location, mass_estimator, inputs, train = (
            self.location,
            self.mass_estimator,
            self.inputs,
            self._train,
        )
        wheel, heading = location.wheel, location.heading
        if heading not in self._track_profiles:
            self._track_profiles[heading] = in_direction(self._line, train, heading)[1]
        track_profile = self._track_profiles[heading]
        track = track_profile.track(heading * location.position) if location.known else LEVEL
        speed, force = abs(location.velocity), inputs.fresh(Signal.FORCE, now)
        pull = 0.0 if force is None and coasting else force
        # A force signal often leaves out the friction brake, so braking teaches nothing.
        if pull is None or pull < -1e-2 * train.mass or wheel.slip_since or not location.known:
            pull = None
        mass_estimator.observe(train, wheel.at, speed, pull, track, location.uncertainty)
        if self._physics_key != (mass_estimator.mass, mass_estimator.resistance_scale):
            self._physics_key = (mass_estimator.mass, mass_estimator.resistance_scale)
            self._physics = physics_of(train, *self._physics_key)
        power, stored = inputs.fresh(Signal.POWER, now), self._stored(now)
        self.meter.update(self._physics, wheel.at, speed, track, force, power, stored)

    def _stored(self, now: float) -> float | None:
        store = self._train.store
        if store is None:
            return None
        if (soc := self.inputs.fresh(Signal.STORAGE_SOC, now)) is not None:
            return store.capacity * min(max(soc, 0.0), 1.0)
        voltage = self.inputs.fresh(Signal.STORAGE_VOLTAGE, now)
        return None if voltage is None else store.energy_at(voltage)

    def _keep_account(self) -> None:
        state = self.state
        arrival = state.progress.arrival
        if arrival is not None and arrival != state.reported:
            state.reported, state.last_haul = arrival, None
            self.mass_estimator.reopen_mass(self._train)
            if arrival.time is not None:
                net = self.meter.net - state.net_at_departure
                litres = self._train.drive.litres(net)
                state.last_haul = LastHaul(
                    arrival.haul,
                    round(arrival.time, 2),
                    None if arrival.error is None else round(arrival.error, 2),
                    round(net / KWH, 3),
                    None if litres is None else round(litres, 3),
                )
            state.net_at_departure = self.meter.net
        elif not state.progress.under_way:
            state.net_at_departure = self.meter.net
