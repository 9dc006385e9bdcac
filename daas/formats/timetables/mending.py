"""Times as timetable systems give them: missing, rounded to the minute, or partly out of date."""

from collections.abc import Sequence
from itertools import pairwise

from daas.formats.sheets.times import clock_text
from daas.formats.timetables.itineraries import Visit

_REST_OF_MINUTE = 59.0  # s


def mended(visits: Sequence[Visit], positions: Sequence[float]) -> tuple[list[Visit], list[str]]:
    """A trip that can be run, and remarks on what was changed. All times count from one midnight.

    No stop is lost, and none is left before its time. Stops out of order are left to be refused.
    """
    remarks: list[str] = []
    found = list(visits)
    stops = [index for index, visit in enumerate(visits) if not visit.passes]
    calls = [_standing(visits[index], remarks) for index in stops]
    _share_out(calls, [positions[index] for index in stops], remarks)
    for index, call in zip(stops, calls, strict=True):
        found[index] = call
    kept = found[:1]
    for first, last in pairwise(stops):
        due = found[last].arrival or found[last].departure
        for visit in found[first + 1 : last]:
            time, before = visit.arrival or visit.departure, kept[-1].leaves
            if time and before and due and not before.seconds < time.seconds < due.seconds:
                remarks.append(
                    f"{visit.place}: the passing time {clock_text(time.seconds)} is not between "
                    "the times around it; it is left out"
                )
            elif time:
                kept.append(visit._replace(arrival=time, departure=None))
        kept.append(found[last])
    return kept, remarks


def _standing(call: Visit, remarks: list[str]) -> Visit:
    if call.arrival and call.departure and call.departure.seconds < call.arrival.seconds:
        remarks.append(
            f"{call.place}: the departure is before the arrival; it is put off until then"
        )
        return call._replace(departure=call.arrival)
    return call


def _share_out(calls: list[Visit], positions: list[float], remarks: list[str]) -> None:
    """Calls with no time, or in the minute of the departure before, get theirs by distance."""
    first, leaves = 0, calls[0].leaves
    for index, call in enumerate(calls[1:], 1):
        comes, goes = call.arrival or call.departure, call.leaves
        if leaves and comes and goes and comes.seconds == leaves.seconds:
            remarks.append(
                f"{call.place}: is due as the stop before is left; the time is shared out"
            )
            latest = leaves._replace(seconds=leaves.seconds + _REST_OF_MINUTE)
            if goes.seconds > leaves.seconds:
                comes = min(latest, goes, key=lambda moment: moment.seconds)
            elif any(later.leaves for later in calls[index + 1 :]):
                continue
            else:
                comes = goes = latest
            calls[index] = call._replace(arrival=comes, departure=goes)
        if leaves and comes:
            start, end = positions[first], positions[index]
            for between in range(first + 1, index):
                share = min(max((positions[between] - start) / (end - start or 1.0), 0.0), 1.0)
                seconds = leaves.seconds + round(share * (comes.seconds - leaves.seconds))
                time = leaves._replace(seconds=seconds)
                calls[between] = calls[between]._replace(arrival=time, departure=time)
        if goes:
            first, leaves = index, goes
