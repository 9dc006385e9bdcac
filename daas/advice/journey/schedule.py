"""The timetable against the clock: service days, and which trip a train is likely to be on."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from daas.advice.messages import TripChoice
from daas.model.line import Line
from daas.model.timetable import Call, Timetable, Trip, day_start

AT_STOP = 20.0  # m either side of the mark
TRAIN_NUMBER = re.compile("[0-9A-Za-z_-]{1,8}")  # of a trip that traffic control can be asked for
TRAIN_NUMBER_RULE = "a train's number is 1 to 8 digits or letters"
_UNTIMED = 1800.0  # s: a trip by run times fits as well as one by the clock that is this far off
_OFF_CALENDAR = 86_400.0  # s: a trip that does not run that day is taken only for want of another


def direction_of(trip: Trip) -> int:
    return 1 if trip.calls[-1].stop > trip.calls[0].stop else -1


def leaves_at(call: Call) -> float | None:
    return call.arrival if call.departure is None else call.departure


class TripMatch(NamedTuple):
    """A trip on one day, and the call that the train is at or has left."""

    trip: Trip
    call: int
    day: float  # see `day_start`


class Schedule:
    def __init__(self, line: Line, timetable: Timetable) -> None:
        self._line, self._zone = line, timetable.time_zone
        self.listed = timetable.trips
        self.returns = tuple(self._returns())
        self.trips = {trip.id: trip for trip in (*self.returns, *self.listed)}

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self._zone)

    def _returns(self) -> Iterator[Trip]:
        """Where run times are given for one direction only, they serve for the way back too."""
        if len(self.listed) != 1:
            return
        trip = self.listed[0]
        times = [call.run_time for call in trip.calls[:0:-1]]
        if None not in times and trip.calls[-1].stop in (0, self._line.hauls):
            calls = zip(trip.calls[::-1], [None, *times], strict=True)
            back = tuple(Call(call.stop, run_time=time) for call, time in calls)
            yield replace(trip, id=f"{trip.id} back", calls=back, passing_points=())

    def choices(self) -> list[TripChoice]:
        stops = self._line.stops
        return [
            TripChoice(
                trip.id,
                stops[trip.calls[0].stop].name,
                stops[trip.calls[-1].stop].name,
                _clock_face(leaves_at(trip.calls[0])),
            )
            for trip in (*self.listed, *self.returns)
        ]

    def days(self, trip: Trip, wall: float) -> list[float]:
        """The starts of the service days on which the trip may be running now."""
        today = dt.datetime.fromtimestamp(wall, ZoneInfo(self._zone)).date()
        around = [today + dt.timedelta(days) for days in (0, -1, 1)]
        return [day_start(day, self._zone) for day in ([trip.date] if trip.date else around)]

    def _date(self, day: float) -> dt.date:
        return dt.datetime.fromtimestamp(day + 12 * 3600, ZoneInfo(self._zone)).date()

    def next_time(self, time: dt.time, wall: float) -> float:
        """The Unix time nearest to now at which the local clock shows this."""
        zone = ZoneInfo(self._zone)
        today = dt.datetime.fromtimestamp(wall, zone).date()
        moments = (
            dt.datetime.combine(today + dt.timedelta(days), time.replace(fold=fold), zone)
            for days in (0, -1, 1)
            for fold in (0, 1)
        )
        return min((moment.timestamp() for moment in moments), key=lambda at: abs(at - wall))

    def call_at(self, trip: Trip, position: float, standing: bool) -> tuple[int, float] | None:
        """The call that a train here has left, and the share of that haul that it has run."""
        direction = direction_of(trip)
        here = direction * position
        marks = [direction * self._line.stops[call.stop].position for call in trip.calls]
        for index, (start, end) in enumerate(pairwise(marks)):
            short = min(AT_STOP, (end - start) / 3) if standing else 0.0
            if start - 2.5 * AT_STOP <= here < end - short:
                return index, max(here - start, 0.0) / (end - start)
        return None

    def best(
        self,
        trips: tuple[Trip, ...],
        position: float | None,
        standing: bool,
        wall: float,
        after: float | None = None,
    ) -> TripMatch | None:
        """The trip that is due here nearest to now; the earlier in `trips` of two as good.

        Without a position, each trip is taken at its first stop. A train that has just ended a
        trip due at `after` takes the first that leaves from then on, however late it is itself.
        """
        best, least = None, float("inf")
        days: dict[dt.date | None, list[float]] = {}
        for trip in trips:
            found = (0, 0.0) if position is None else self.call_at(trip, position, standing)
            if found is None:
                continue
            due = _due(trip, *found)
            if trip.date not in days:
                days[trip.date] = self.days(trip, wall)
            for day in days[trip.date]:
                if due is None:
                    misfit = _UNTIMED
                elif after is None:
                    misfit = abs(day + due - wall)
                else:
                    misfit = day + due - after if day + due >= after else float("inf")
                if trip.days is not None and self._date(day) not in trip.days:
                    misfit += _OFF_CALENDAR
                if misfit < least:
                    best, least = TripMatch(trip, found[0], day), misfit
        return best


def _clock_face(seconds: float | None) -> str | None:
    return None if seconds is None else f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}"


def _due(trip: Trip, call: int, share: float) -> float | None:
    """Roughly when the trip is that far along a haul, in seconds of its day."""
    leaves, arrives = leaves_at(trip.calls[call]), trip.calls[call + 1].arrival
    if leaves is None or arrives is None:
        return arrives if leaves is None else leaves
    return leaves + share * (arrives - leaves)
