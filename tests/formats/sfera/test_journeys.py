import datetime as dt

import pytest

from daas.errors import BadInputError
from daas.formats.lines import read_line
from daas.formats.reading import ReadContext
from daas.formats.timetables import read_timetable
from daas.formats.timetables.itineraries import run_times

JOURNEY = """<JourneyProfile>
  <SegmentProfileReference SP_ID="a">
    <TimingPointConstraints TP_StopSkipPass="Stopping_Point">
      <TimingPointReference><TP_ID_Reference TP_ID="1"/></TimingPointReference>
      <StoppingPointDepartureDetails departureTime="2026-03-01T23:59:00Z"/>
    </TimingPointConstraints>
  </SegmentProfileReference>
  <SegmentProfileReference SP_ID="b" SP_Direction="Reverse">
    <TimingPointConstraints TP_latestArrivalTime="2026-03-02T00:02:00Z"
        TP_PlannedLatestArrivalTime="2026-03-02T00:01:00Z">
      <TimingPointReference><TP_ID_Reference TP_ID="2"/></TimingPointReference>
    </TimingPointConstraints>
    <TemporaryConstraints startLocation="100" endLocation="200">
      <AdditionalSpeedRestriction ASR_Speed="18"/>
    </TemporaryConstraints>
  </SegmentProfileReference>
</JourneyProfile>"""
SEGMENTS = """<SegmentProfile SP_ID="a" SP_Length="1000">
  <SP_Points><TimingPoint TP_ID="1" location="50"><TP_Name name="Alpha"/></TimingPoint></SP_Points>
  <SP_Characteristics>
    <StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="72"/></StaticSpeedProfile>
    <Gradient><GradientStart gradientValue="2" gradientDirection="Downhill"/></Gradient>
  </SP_Characteristics>
</SegmentProfile>
<SegmentProfile SP_ID="b" SP_Length="800">
  <SP_Points><TimingPoint TP_ID="2" location="0"/><Signal/></SP_Points>
  <SP_Characteristics>
    <StaticSpeedProfile>
      <StaticSpeedProfileStart SSP_Speed="36"/>
      <StaticSpeedProfileChange location="300" SSP_Speed="54"/>
    </StaticSpeedProfile>
    <Gradient><GradientStart gradientValue="5" gradientDirection="Downhill"/></Gradient>
  </SP_Characteristics>
</SegmentProfile>"""


def message(*parts):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Reply xmlns="urn:x">{"".join(parts)}</Reply>\n'
    )


def test_a_reversed_segment_and_its_restriction_are_mirrored(write, encode):
    path = write("journey.xml", encode(message(JOURNEY, SEGMENTS.replace("Alpha", encode.name))))
    line = read_line(path)
    assert [(stop.position, stop.name) for stop in line.stops] == [(50, encode.name), (1800, "2")]
    limits = [line.limits.at(position) for position in (500, 1400, 1550, 1650, 1750)]
    assert limits == pytest.approx([20, 15, 10, 5, 10])
    assert line.gradients.values == (-0.002, 0.005)
    assert run_times(read_timetable(path, line).trips[0]) == [180]


def test_journey_and_segments_may_be_files_of_a_folder(write):
    write("sfera/journey.xml", message(JOURNEY))
    folder = write("sfera/segments.xml", message(SEGMENTS)).parent
    assert read_line(folder) == read_line(write("one.xml", message(JOURNEY, SEGMENTS)))


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('SP_ID="b" SP_L', 'SP_ID="c" SP_L', 'segment "b": its profile is missing'),
        ('"72"', '"NaN"', 'segment "a", StaticSpeedProfileStart: SSP_Speed "NaN" is not a number'),
        ('location="50"', 'location="5000"', "is off the segment"),
        ("</Reply>", "", "line 3.: is not valid XML"),
    ],
)
def test_a_mistake_is_named_with_its_segment(write, old, new, problem):
    with pytest.raises(BadInputError, match=problem):
        read_line(write("journey.xml", message(JOURNEY, SEGMENTS).replace(old, new)))


def test_the_infrabel_journey(shared):
    path, reading = shared / "data/sfera/SFERA_G2B_Reply_JP_request_9232.xml", ReadContext()
    line = read_line(path, reading)
    [trip] = read_timetable(path, line).trips
    assert (line.hauls, line.stops[-1].position, line.stops[4].name) == (8, 94535, "MECHELEN")
    assert line.limits.at(0) * 3.6 == pytest.approx(300)  # a change at 0 replaces the start
    assert (trip.id, trip.date) == ("9232", dt.date(2022, 5, 17))
    assert run_times(trip) == [450, 900, 240, 720, 660, 720, 210, 240]
    assert any('"arrivalWindow" of a stop' in note for note in reading.ignored)
    assert any('"Signal" (52×)' in note for note in reading.ignored)
