"""Which haul the train is on and when it is due, from stop to stop and from trip to trip."""

import math
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from daas.advice.estimation.position import PositionEstimator
from daas.advice.journey.commands import RefusedError, SetArrival
from daas.advice.journey.leg import Leg, leg_of
from daas.advice.journey.schedule import (
    AT_STOP,
    TRAIN_NUMBER,
    TRAIN_NUMBER_RULE,
    Schedule,
    TripMatch,
    direction_of,
)
from daas.advice.memory import Duty
from daas.model.line import Line
from daas.model.timetable import Call, Timetable, Trip

_OVERRUN = 50.0  # m past the mark within which a train has still called
_PLATFORM = 100.0  # m from the mark within which open doors, or going on, show a call
_TURNED = 25.0  # m that a train must go back before it has turned, not rolled
_NOTICE = 3.0  # s of countdown for a train that is found standing at a stop
_CLOCK_STEP = 30.0  # s by which the wall clock must jump for the trip to be guessed again


class Arrival(msgspec.Struct, frozen=True):
    haul: int
    at: float
    time: float | None  # None where the departure was not seen
    error: float | None


class Progress(msgspec.Struct):
    """Times are on the monotonic clock."""

    duty: Duty | None = None
    under_way: bool = False
    departed: float | None = None  # None under way: found in mid-haul
    seen_off: bool = False  # the departure was seen, not worked out
    ready: float = -math.inf  # when a train with no departure time may go
    fixed: bool = False  # this call has been given to the position estimator
    doors_opened: bool = False
    stood_at: float | None = None  # where the train last stood, on the file's line
    farthest: float = -math.inf
    ended: bool = False  # the train stands where its trip ended, or has only just left
    ended_due: float | None = None  # Unix seconds
    searched: float = -math.inf
    clock: float = math.nan  # the wall clock less the monotonic one
    arrival: Arrival | None = None
    linked: bool = False  # traffic control sends the journey of whichever trip is selected
    requested: tuple[str, float] | None = None  # that trip and when, until a journey comes


class Journey:
    def __init__(
        self,
        line: Line,
        timetable: Timetable,
        dwell: float,
        location: PositionEstimator,
        progress: Progress,
    ) -> None:
        self._line, self._dwell, self._location = line, dwell, location
        self.schedule = Schedule(line, timetable)
        self.progress = progress
        self.leg: Leg | None = None
        self._assign(progress.duty)

    @property
    def awaited(self) -> bool:
        """Whether traffic control has yet to send the trip."""
        requested, trips = self.progress.requested, self.schedule.trips
        return self.progress.linked and not (requested[0] in trips if requested else trips)

    def update(self, now: float, wall: float, doors_open: bool | None) -> None:
        """For a train whose position is known."""
        progress, standing = self.progress, self._location.wheel.standing
        stepped = abs(wall - now - progress.clock) > _CLOCK_STEP
        progress.clock = wall - now
        if self.leg and (self._off_leg(self.leg) or (stepped and self._guessed_by_clock(self.leg))):
            self._assign(None)
        if self.leg is None and now >= progress.searched + 1.0:
            self._search(now, wall)
        if standing:
            progress.stood_at = self._location.position
        if self.leg and standing:
            self._stand(self.leg, now, doors_open)
        elif self.leg:
            self._run(self.leg, now)
        elif standing and progress.ended:
            self._fix(now, self._nearest_stop(), doors_open)

    def due(self, leg: Leg, departed: float) -> float:
        """When the train should arrive."""
        return departed + leg.run_time if leg.arrival is None else leg.arrival - self.progress.clock

    def departure(self) -> float:
        """When a train at a stop should move off."""
        if self.leg and self.leg.departure is not None:
            return self.leg.departure - self.progress.clock
        return self.progress.ready

    def legs(self) -> list[Leg]:
        """One leg for each pair of stops that the train may run between: its own trip's first."""
        duties, duty = [], self.progress.duty
        if duty:
            ahead = range(duty.call, len(self._trip(duty).calls) - 1)
            duties = [replace(duty, call=call) for call in ahead if call not in duty.skipped]
        pairs: dict[tuple[int, int], Duty] = {}
        for trip in (*self.schedule.listed, *self.schedule.returns):
            for call, (origin, target) in enumerate(pairwise(trip.calls)):
                if (origin.stop, target.stop) not in pairs:
                    pairs[origin.stop, target.stop] = Duty(trip.id, 0.0, call)
        legs = map(self._leg, (*duties, *pairs.values()))
        return list({(leg.direction, leg.start, leg.end): leg for leg in legs}.values())

    def start(self, wall: float) -> None:
        """With nothing to say where the train is, take it to be where the next trip begins."""
        trip_match = self.schedule.best(self.schedule.listed, None, True, wall)
        if trip_match:
            self._place_at_start(trip_match.trip)

    def resume(self, duty: Duty, departed: float | None, now: float, wall: float) -> None:
        """Take up a remembered trip, if the timetable still has it. `departed` is Unix time."""
        trip, progress = self.schedule.trips.get(duty.trip), self.progress
        last = len(trip.calls) - 1 if trip else 0
        if 0 <= duty.call < last and last not in duty.skipped:
            self._assign(duty)
            progress.under_way, progress.seen_off = True, departed is not None
            progress.clock, progress.ready, progress.fixed = wall - now, now + _NOTICE, True
            progress.departed = None if departed is None else departed - progress.clock

    def select(self, trip_id: str, now: float, wall: float, anywhere: bool) -> None:
        """`anywhere`: nothing measures the position, so a standing train is where the trip says."""
        askable = self.progress.linked and TRAIN_NUMBER.fullmatch(trip_id)
        if trip := self.schedule.trips.get(trip_id):
            self._select(trip, now, wall, anywhere)
        elif askable:
            self._assign(None)
        else:
            rule = f": {TRAIN_NUMBER_RULE}" if self.progress.linked else ""
            raise RefusedError(f'the timetable has no trip "{trip_id}"{rule}')
        self.progress.requested = (trip_id, now) if askable else None

    def _select(self, trip: Trip, now: float, wall: float, anywhere: bool) -> None:
        location = self._location
        standing = location.wheel.standing
        if not standing and location.velocity * direction_of(trip) < 0:
            raise RefusedError(f'trip "{trip.id}" runs the other way')
        here = location.position if location.known else None
        trip_match = self.schedule.best((trip,), here, standing, wall)
        if anywhere and standing and (trip_match is None or here is None):
            self._place_at_start(trip)
            trip_match = self.schedule.best((trip,), None, True, wall)
        if trip_match is None:
            raise RefusedError(f'trip "{trip.id}" does not run from where the train is')
        self._join(trip_match, now, selected=True)

    def skip(self, stop: int | str | None) -> None:
        duty, call = self._call_ahead(stop)
        if call == len(self._trip(duty).calls) - 1:
            raise RefusedError("the last stop of a trip cannot be skipped")
        self._assign(replace(duty, skipped=(*duty.skipped, call)))

    def retime(self, order: SetArrival, wall: float) -> None:
        duty, call = self._call_ahead(order.stop)
        old = self._trip(duty).calls[call]
        arrival = None
        if order.arrival is not None:
            arrival = self.schedule.next_time(order.arrival, wall) - duty.day
        new = Call(old.stop, arrival, old.departure, order.run_time_s)
        self._assign(replace(duty, retimed=duty.retimed | {call: new}))

    def _call_ahead(self, stop: int | str | None) -> tuple[Duty, int]:
        duty = self.progress.duty
        if duty is None or self.leg is None:
            raise RefusedError("the train is on no trip")
        if stop is None:
            return duty, self.leg.call
        for index, call in enumerate(self._trip(duty).calls):
            named = stop in (call.stop + 1, self._line.stops[call.stop].name)
            if named and index > duty.call and index not in duty.skipped:
                return duty, index
        raise RefusedError(f'trip "{duty.trip}" has no call ahead at stop "{stop}"')

    def _trip(self, duty: Duty) -> Trip:
        return self.schedule.trips[duty.trip]

    def _assign(self, duty: Duty | None) -> None:
        if duty is None:
            self.progress.searched = -math.inf
        self.progress.duty = duty
        self.leg = None if duty is None else self._leg(duty)

    def _leg(self, duty: Duty) -> Leg:
        return leg_of(self._line, self._trip(duty), duty)

    def _place_at_start(self, trip: Trip) -> None:
        stop = self._line.stops[trip.calls[0].stop].position
        self._location.place_at_stop(stop, direction_of(trip))
        self.progress.stood_at = stop

    def _nearest_stop(self) -> float:
        here = self._location.position
        return min((stop.position for stop in self._line.stops), key=lambda at: abs(at - here))

    def _guessed_by_clock(self, leg: Leg) -> bool:
        duty = self.progress.duty
        return duty is not None and not duty.selected and leg.arrival is not None

    def _off_leg(self, leg: Leg) -> bool:
        """Whether the train has turned, or has been found somewhere else."""
        location = self._location
        here, slack = leg.direction * location.position, _PLATFORM + location.reach
        if not leg.start - slack < here < leg.end + 2 * slack:
            return True
        if leg.direction * location.velocity >= 0 or location.wheel.standing:
            self.progress.farthest = here
        return here < self.progress.farthest - _TURNED

    def _search(self, now: float, wall: float) -> None:
        progress, location, schedule = self.progress, self._location, self.schedule
        standing = location.wheel.standing
        if progress.ended and not standing:
            if abs(location.run - location.run_at_rest) < _TURNED:
                return
            progress.ended = False
            self._leave_terminus(now)
        progress.searched = now
        if standing:
            trips = sorted(schedule.listed, key=lambda t: direction_of(t) != location.heading)
            at_stop = abs(self._nearest_stop() - location.position) < _OVERRUN
            if not at_stop:
                trips = [t for t in trips if direction_of(t) == location.heading] or trips
        else:
            trips = [t for t in schedule.trips.values() if direction_of(t) * location.velocity > 0]
        after = progress.ended_due if progress.ended else None
        trip_match = schedule.best(tuple(trips), location.position, standing, wall, after)
        if trip_match:
            self._join(trip_match, now)
        elif standing:
            progress.ended = at_stop

    def _leave_terminus(self, now: float) -> None:
        """A train that leaves the end of the line, with nothing to say which way, has turned."""
        stood, stops = self.progress.stood_at, self._line.stops
        if stood is None or self._location.guided(now):
            return
        for stop, heading in ((stops[0].position, 1), (stops[-1].position, -1)):
            if abs(stood - stop) < _PLATFORM:
                self._location.place_at_stop(stop, heading)

    def _join(self, trip_match: TripMatch, now: float, selected: bool = False) -> None:
        progress, wheel, before = self.progress, self._location.wheel, self.leg
        self._assign(Duty(trip_match.trip.id, trip_match.day, trip_match.call, selected))
        leg = self.leg
        assert leg is not None
        if before and (before.start, before.direction) == (leg.start, leg.direction):
            return  # another trip over the same haul
        stood = progress.stood_at
        left_stop = stood is not None and abs(leg.direction * stood - leg.start) < _PLATFORM
        progress.under_way, progress.ended, progress.farthest = True, False, -math.inf
        progress.seen_off = left_stop and not wheel.standing and wheel.since > -math.inf
        progress.departed = wheel.since if progress.seen_off else None
        progress.ready = max(progress.ready, now + _NOTICE)

    def _window(self, leg: Leg, base: float, doors_open: bool | None = None) -> float:
        slack = self._location.reach if self._location.reach > 5.0 else 0.0
        return min((_PLATFORM if doors_open else base) + slack, 0.4 * (leg.end - leg.start))

    def _stand(self, leg: Leg, now: float, doors_open: bool | None) -> None:
        progress, location = self.progress, self._location
        location.heading = leg.direction
        here = leg.direction * location.position
        if here > leg.end - self._window(leg, AT_STOP, doors_open):
            self._arrive(leg, location.wheel.since)
            self._fix(now, leg.direction * leg.end, doors_open)
            return
        if here < leg.start + self._window(leg, AT_STOP, doors_open):
            progress.under_way, progress.departed = False, None
        if not progress.under_way:
            self._fix(now, leg.direction * leg.start, doors_open)
            if progress.doors_opened and not doors_open:
                progress.ready = min(progress.ready, now)
            progress.doors_opened = bool(doors_open)

    def _fix(self, now: float, stop: float, doors_open: bool | None) -> None:
        """Once a call. Where the doors are known, a standstill without them proves nothing."""
        progress, location = self.progress, self._location
        near = abs(stop - location.position) < _PLATFORM + location.reach
        if not progress.fixed and doors_open is not False and near:
            progress.fixed = True
            location.stand_at(now, stop, bool(doors_open))

    def _run(self, leg: Leg, now: float) -> None:
        progress, location = self.progress, self._location
        if not progress.under_way:
            progress.under_way, progress.seen_off = True, True
            progress.departed = max(location.wheel.since, now - 30.0)
        stood = progress.stood_at
        drew_up = stood is not None and leg.direction * stood > leg.end - self._window(
            leg, _PLATFORM
        )
        left = drew_up and leg.direction * location.velocity > 5.0 and location.wheel.trend > 0
        if leg.direction * location.position > leg.end + (
            0 if left else self._window(leg, _OVERRUN)
        ):
            self._arrive(leg, location.wheel.since if drew_up else now)
            progress.under_way, progress.seen_off, progress.ended = True, True, False
            progress.departed = location.wheel.since if drew_up else now

    def _arrive(self, leg: Leg, at: float) -> None:
        progress, duty, departed = self.progress, self.progress.duty, self.progress.departed
        assert duty is not None
        time = error = None
        if progress.seen_off and departed is not None:
            time, error = at - departed, at - self.due(leg, departed)
        progress.arrival = Arrival(leg.number, at, time, error)
        progress.under_way = progress.fixed = progress.doors_opened = progress.seen_off = False
        progress.departed, progress.ready = None, at + self._dwell
        if leg.call < len(self._trip(duty).calls) - 1:
            self._assign(replace(duty, call=leg.call))
        else:
            progress.ended, progress.ended_due = True, leg.arrival
            self._assign(None)
