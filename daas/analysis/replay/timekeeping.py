"""Which trip a haul belonged to, and how it kept that trip's times."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from daas.advice.journey.leg import leg_of
from daas.advice.journey.schedule import Schedule, TripMatch, leaves_at
from daas.advice.memory import Duty
from daas.analysis.replay.reconstruction.matching import Leg
from daas.model.line import Line
from daas.model.timetable import Timetable, Trip
from daas.planning.haul import Window

_ASTRAY = 3 * 3600.0  # s off every trip: the log's clock is not the timetable's
_SOME_DAY = 1.7e9  # Unix seconds, for a log with no clock


class Timing(NamedTuple):
    trip: Trip
    named: bool  # the trip is known, not just one that has this haul
    wall: float  # of moving off; the timetable's own time where the log has none
    scheduled: float | None  # the running time
    allowed: float | None  # from moving off until it was due
    windows: tuple[Window, ...] = ()  # in seconds from moving off


class Timekeeper:
    """Takes the hauls of one log in order: a late train stays on its trip."""

    def __init__(self, line: Line, timetable: Timetable, passing_window: float = 0.0) -> None:
        self._passing_window = passing_window
        self._line, self._schedule = line, Schedule(line, timetable)
        self._trips: dict[Leg, list[Trip]] = {}
        for trip in (*self._schedule.listed, *self._schedule.returns):
            for origin, destination in pairwise(trip.calls):
                self._trips.setdefault(Leg(origin.stop, destination.stop), []).append(trip)
        self._last: TripMatch | None = None

    def timing(self, leg: Leg, wall: float | None, recorded: str | None) -> Timing | None:
        """`recorded` is the trip that the service was on. None for a haul that no trip has."""
        trips, last = self._trips.get(leg, []), self._last
        chosen = [trip for trip in trips if trip.id == recorded]
        if (
            not chosen
            and last
            and last.trip in trips
            and last.trip.calls[last.call + 1].stop == leg.origin
        ):
            chosen = [last.trip]
        here = self._line.stops[leg.origin].position
        placing = self._schedule.best(tuple(chosen or trips), here, True, wall or _SOME_DAY)
        self._last = placing
        if placing is None:
            return None
        timing = self._timing(placing, wall, len(chosen or trips) == 1, len(trips) == 1)
        if timing is None:
            return None
        booked = leg_of(self._line, placing.trip, Duty(placing.trip.id, placing.day, placing.call))
        if timing.wall == _SOME_DAY:  # nothing says when it left, so clock times mean nothing
            points = tuple(point for point in booked.passing_points if point.clock_time is None)
            booked = replace(booked, passing_points=points)
        windows = booked.windows(0.0, self._passing_window, timing.wall)
        return timing._replace(windows=tuple(windows))

    @staticmethod
    def _timing(placing: TripMatch, wall: float | None, chosen: bool, only: bool) -> Timing | None:
        """`chosen`: there is one trip that it can be. `only`: no other trip has this haul."""
        origin, destination = placing.trip.calls[placing.call : placing.call + 2]
        leaves = leaves_at(origin)
        arrives = destination.arrival
        if arrives is None and destination.run_time is None:
            arrives = destination.departure
        if arrives is None:
            run_time = destination.run_time
            return Timing(placing.trip, chosen, wall or _SOME_DAY, run_time, run_time)
        scheduled, due = None if leaves is None else arrives - leaves, placing.day + arrives
        if wall is not None and abs(due - wall) < _ASTRAY + (scheduled or 0.0):
            return Timing(placing.trip, True, wall, scheduled, due - wall)
        if scheduled is None:
            return None
        return Timing(placing.trip, only, due - scheduled, scheduled, scheduled)
