"""An SFERA journey profile, as a trip."""

from pathlib import Path

from daas.errors import BadInputError
from daas.formats.reading import Problems, ReadContext
from daas.formats.sfera.journeys import Journey, read_journey
from daas.formats.timetables.itineraries import Itinerary, StopFinder, timetable_from
from daas.model.line import Line
from daas.model.timetable import Timetable


def read_timetable(path: Path, line: Line, reading: ReadContext) -> Timetable:
    return timetable_of(read_journey(path, reading), line, reading)


def timetable_of(journey: Journey, line: Line, reading: ReadContext) -> Timetable:
    path, finder = journey.source, StopFinder(line)
    visits = [v for v in journey.visits if not v.passes or v.arrival or v.departure]
    if not any(visit.arrival or visit.departure for visit in visits):
        raise BadInputError(f"{path}: has no journey profile with times")
    calls = [visit for visit in visits if not visit.passes]
    if not all(finder.near(visit.chainage or 0.0) for visit in calls):
        visits = [visit._replace(chainage=None) for visit in calls]
        finder.adopt([visit.names[0] for visit in visits], str(path), reading)
        reading.ignored.append(f"{path}: the passing points, as the line counts from elsewhere")
    itineraries = [Itinerary(journey.id, visits)]
    return timetable_from(itineraries, finder, None, path, reading, Problems())
