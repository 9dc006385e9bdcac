"""How the train's progress carries over when traffic control sends its journey anew."""

import dataclasses
from typing import NamedTuple

from msgspec.structs import replace

from daas.advice.estimation.position import PositionEstimator
from daas.advice.journey.leg import leg_of
from daas.advice.journey.progress import Progress
from daas.advice.memory import Duty
from daas.model.line import Line, Steps, Stop
from daas.model.timetable import Call, Timetable, Trip
from daas.planning.haul import Haul

# What the advisor has until the first journey comes.
NO_LINE = Line("no journey", (Stop(0.0, ""), Stop(0.0, "")), Steps((0.0,), (1.0,)))
NO_TRIPS = Timetable(())

_SAME_STATION = 1000.0  # m by which another platform may move a stop


class Itinerary(NamedTuple):
    """A trip with its line. That of a journey runs the way that positions rise."""

    line: Line
    trip: Trip

    @property
    def stops(self) -> list[Stop]:
        return [self.line.stops[call.stop] for call in self.trip.calls]

    def call_at(self, stop: Stop) -> int | None:
        """The index of its call at that station."""
        near = (
            (abs(own.position - stop.position), index)
            for index, own in enumerate(self.stops)
            if own.name == stop.name or own.position == stop.position
        )
        distance, index = min(near, default=(_SAME_STATION, 0))
        return index if distance < _SAME_STATION else None


def earlier_version(line: Line, timetable: Timetable, new: Itinerary) -> Itinerary | None:
    """The same train's trip in this timetable, if its positions mean the same places."""
    for trip in timetable.trips:
        if (trip.id, trip.date) == (new.trip.id, new.trip.date) and line.sense == new.line.sense:
            old = Itinerary(line, trip)
            names = [stop.name for stop in new.stops]
            calls = ((new.call_at(stop), stop.name) for stop in old.stops)
            if any(call is not None and names[call] == name for call, name in calls):
                return old
    return None


def unplaced(location: PositionEstimator) -> PositionEstimator:
    """With only what has been learnt of the wheel."""
    return PositionEstimator(
        location.wheel, scale=location.scale, scale_variance=location.scale_variance
    )


def carry_over(progress: Progress, old: Itinerary, new: Itinerary, position: float) -> None:
    """Put the duty in terms of the new version, or leave it to be searched for."""
    duty, progress.duty = progress.duty, None
    if duty is None or duty.trip != old.trip.id:
        return
    before, stops = old.stops, new.stops
    leg = leg_of(old.line, old.trip, duty)
    origin, target = new.call_at(before[duty.call]), new.call_at(before[leg.call])
    # A train that has yet to leave its stop, or to reach the next, has not passed it.
    here = min(max(position, leg.start), leg.end) if progress.under_way else leg.start
    call = max(sum(stop.position <= here for stop in stops) - 1, origin or 0)
    call = call if target is None else min(call, target - 1)
    if not 0 <= call < len(stops) - 1:
        return
    skipped = (new.call_at(before[index]) for index in duty.skipped)
    ahead = tuple(i for i in skipped if i is not None and i < len(stops) - 1)
    while call in ahead and call > 0:
        call -= 1
    if call != origin:
        progress.under_way, progress.seen_off = True, False
    progress.duty = replace(duty, call=call, skipped=ahead, retimed=_retimed(duty, old, new))


def same_problem(old: Haul, new: Haul) -> bool:
    """Whether a plan for one serves the other: their lines may differ, but only elsewhere."""
    if dataclasses.replace(old, line=new.line) != new:
        return False
    return old.line is new.line or _under_the_train(old) == _under_the_train(new)


def _under_the_train(haul: Haul) -> list[object]:
    line, first, last = haul.line, haul.start - haul.train.length, haul.end
    profiles = haul.limits, haul.supply, line.gradients, line.curvatures, line.tunnel_factors()
    return [
        (steps.at(first), [(at, steps.at(at)) for at in steps.starts[1:] if first < at <= last])
        for steps in profiles
    ]


def _retimed(duty: Duty, old: Itinerary, new: Itinerary) -> dict[int, Call]:
    """An arrival set by command holds until traffic control changes that call's times."""
    kept = {}
    for index, call in duty.retimed.items():
        if (found := new.call_at(old.stops[index])) is not None:
            was, now = old.trip.calls[index], new.trip.calls[found]
            if (was.arrival, was.departure) == (now.arrival, now.departure):
                kept[found] = Call(now.stop, call.arrival, call.departure, call.run_time)
    return kept
