"""One journey as a line and a timetable, from elements that have been parsed already."""

from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daas.formats.reading import ReadContext
from daas.formats.sfera.journeys import journey_from
from daas.formats.sfera.line import line_of
from daas.formats.sfera.timetable import timetable_of
from daas.model.line import Line
from daas.model.timetable import Timetable


class Run(NamedTuple):
    line: Line  # with the journey's timed restrictions and its stretches of low adhesion
    timetable: Timetable  # of one trip


def read_run(
    journey: Element,
    segments: Iterable[Element],
    trains: Iterable[Element],
    source: str,
    reading: ReadContext,
) -> Run:
    """`source` opens every message. Raises `BadInputError`, and changes no element."""
    parsed = journey_from(journey, list(segments), list(trains), source, reading)
    line = line_of(parsed, reading)
    return Run(line, timetable_of(parsed, line, reading))
