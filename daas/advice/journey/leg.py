"""A leg: from one call of a trip to the next that is not skipped, with its times."""

from dataclasses import dataclass, replace

from daas.advice.journey.schedule import direction_of
from daas.advice.memory import Duty
from daas.model.line import Line
from daas.model.timetable import PassingPoint, Trip
from daas.planning.haul import Window


@dataclass(frozen=True)
class Leg:
    """Positions rise the way the train runs."""

    direction: int
    number: int  # of the haul on the line, from 1: the first one, if stops are skipped
    start: float
    end: float
    name: str  # of the stop at the end
    call: int  # the index in the trip of the call at the end
    departure: float | None  # Unix seconds
    arrival: float | None
    run_time: float  # from moving off; it counts where there is no arrival
    passing_points: tuple[PassingPoint, ...]  # with Unix clock times

    def windows(self, departed: float, widening: float, clock: float = 0.0) -> list[Window]:
        """The passing points' windows, on a clock that is `clock` seconds behind Unix time.

        `departed` is on that clock too. `widening` is the leeway each way of a single time.
        """
        windows = []
        for point in self.passing_points:
            before, after = point.leeway or (widening, widening)
            if point.clock_time is None:
                time = departed + (point.run_time or 0.0)
            else:
                time = point.clock_time - clock
            windows.append(Window(point.position, time - before, time + after))
        return windows


def leg_of(line: Line, trip: Trip, duty: Duty) -> Leg:
    last = duty.call + 1
    while last in duty.skipped:
        last += 1
    origin, *calls = (duty.retimed.get(i, trip.calls[i]) for i in range(duty.call, last + 1))
    direction, stops = direction_of(trip), line.stops
    start, end = (direction * stops[call.stop].position for call in (origin, calls[-1]))
    arrival, run_time = None, 0.0
    for call in calls[-1:] if last in duty.retimed else calls:
        clock_time = call.departure if call.arrival is None else call.arrival
        if call.run_time is None or call.arrival is not None:
            arrival = duty.day + (clock_time or 0.0)
        elif arrival is None:
            run_time += call.run_time
        else:
            arrival += call.run_time
    first_end = direction * stops[calls[0].stop].position  # run times count from the last call
    passing = (
        replace(
            p, position=at, clock_time=None if p.clock_time is None else duty.day + p.clock_time
        )
        for p in trip.passing_points
        if start < (at := direction * p.position) < (first_end if p.clock_time is None else end)
    )
    return Leg(
        direction,
        origin.stop + (direction > 0),
        start,
        end,
        stops[calls[-1].stop].name,
        last,
        None if origin.departure is None else duty.day + origin.departure,
        arrival,
        run_time,
        tuple(sorted(passing, key=lambda point: point.position)),
    )


def legs_of(line: Line, trip: Trip, day: float = 0.0) -> list[Leg]:
    """As the timetable has them. For `day`, see `timetable.day_start`."""
    return [leg_of(line, trip, Duty(trip.id, day, call)) for call in range(len(trip.calls) - 1)]
