"""An SFERA journey profile, as a trip."""

import datetime as dt
from pathlib import Path

from daas.errors import BadInputError
from daas.formats.reading import Problems, ReadContext
from daas.formats.sfera.files import read_journey
from daas.formats.sfera.journeys import Journey
from daas.formats.sfera.timing_points import TimingPoint
from daas.formats.sheets.times import DAY, Moment
from daas.formats.timetables.itineraries import Itinerary, StopFinder, Visit, timetable_from
from daas.formats.timetables.mending import mended
from daas.model.line import Line
from daas.model.timetable import Timetable


def read_timetable(path: Path, line: Line, reading: ReadContext) -> Timetable:
    return timetable_of(read_journey(path, reading), line, reading)


def timetable_of(journey: Journey, line: Line, reading: ReadContext) -> Timetable:
    source, finder = journey.source, StopFinder(line)
    times = (time for point in journey.points for time in (point.arrival, point.departure))
    first = next((time for time in times if time is not None), None)
    if first is None:
        raise BadInputError(f"{source}: has no journey profile with times")
    visits = [_visit(point, first - first % DAY) for point in journey.points]
    visits, remarks = mended(visits, [point.position for point in journey.points])
    reading.warnings += remarks
    reading.warnings += [
        f"{point.place}: the stop has no time; it gets one by distance"
        for point in journey.points[1:-1]
        if not point.passes and point.arrival is None and point.departure is None
    ]
    calls = [visit for visit in visits if not visit.passes]
    if not all(finder.near(visit.chainage or 0.0) for visit in calls):
        visits = [visit._replace(chainage=None) for visit in calls]
        finder.adopt([visit.names[0] for visit in visits], source, reading)
        reading.ignored.append(f"{source}: the passing points, as the line counts from elsewhere")
    itineraries = [Itinerary(journey.id, visits)]
    return timetable_from(itineraries, finder, None, source, reading, Problems())


def _visit(point: TimingPoint, midnight: float) -> Visit:
    """With its times in seconds from one midnight in UTC."""
    date = dt.datetime.fromtimestamp(midnight, dt.UTC).date()
    arrival, departure = (
        None if time is None else Moment(round(time - midnight, 3), date, 0.0)
        for time in (point.arrival, point.departure)
    )
    return Visit(
        point.place,
        point.names,
        point.position,
        arrival,
        departure,
        passes=point.passes,
        early_by=point.early_by,
    )
