"""Passing points with an earliest and a latest time."""

import datetime as dt
from math import inf

import pytest

from daas.advice.journey.leg import legs_of
from daas.errors import BadInputError
from daas.formats.reading import ReadContext
from daas.formats.timetables import read_timetable
from daas.formats.timetables.csv_writer import write_timetable
from daas.model.line import Line, Steps, Stop
from daas.model.timetable import Call, PassingPoint, Timetable, Trip

LINE = Line("line", (Stop(0.0, "Quay"), Stop(9000.0, "Hill")), Steps((0.0,), (30.0,)))
NIGHT = """\
stop,km,type,arrival,departure,earliest,latest,time zone
Quay,,,,23:58:00,,,Europe/Kyiv
Bridge,2.0,pass,,,23:59:40,00:00:20,
Cutting,3.0,pass,00:00:10,,23:59:55,00:01:00,
Crossing,4.5,pass,,,00:01:00,,
Yard,6.0,pass,00:02:30,,,,
Junction,7.5,pass,,,,00:09:00,
Hill,,,00:05:00,,,,
"""
WINDOWS = [
    (2000, 100, 140),
    (3000, 115, 180),
    (4500, 180, inf),
    (6000, 265, 275),
    (7500, -inf, 660),
]


def windows_in(path, reading=None):
    """In seconds from the departure, with single times widened by 5 s."""
    [leg] = legs_of(LINE, read_timetable(path, LINE, reading).trips[0])
    return leg.windows(0.0, 5.0, leg.departure or 0.0)


def test_windows_may_overlap_be_open_and_pass_midnight(write, lay_out):
    assert windows_in(write("t.csv", lay_out(NIGHT))) == WINDOWS


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("earliest,latest", "не раніше,не пізніше"),
        ("earliest,latest", "Не ранее,Не позднее"),
        ("earliest,latest", "frühestens,spätestens"),
        (",00:", ",24:"),
        ("time zone\nQuay,,,,23:58:00,,,", "date,time zone\nQuay,,,,23:58:00,,,2027-02-03,"),
    ],
)
def test_other_spellings_give_the_same_windows(write, old, new):
    assert windows_in(write("t.csv", NIGHT.replace(old, new))) == WINDOWS


def test_a_window_may_open_on_the_evening_before_the_trip(write):
    text = "stop,km,type,time,earliest,latest\nQuay,,,0:01,,\n,2,pass,,23:59,0:03\nHill,,,0:09,,\n"
    assert windows_in(write("t.csv", text)) == [(2000, -120, 120)]


@pytest.mark.parametrize("column", ["run time (s)", "arrival (s)"])
def test_plain_seconds_make_a_window_too(write, column):
    text = f"stop,km,type,{column},earliest (s),latest (s)\nQuay,,,0,,\n"
    text += ",2,pass,,90,130\n,5,pass,,,250\nHill,,,420,,\n"
    assert windows_in(write("t.csv", text)) == [(2000, 90, 130), (5000, -inf, 250)]


def test_a_window_at_a_stop_is_said_to_be_unused(write):
    text, reading = NIGHT.replace("00:05:00,,,", "00:05:00,,00:04:00,"), ReadContext()
    assert windows_in(write("t.csv", text), reading) == WINDOWS
    assert ["not used at stops" in warning for warning in reading.warnings] == [True]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("23:59:40,00:00:20", "00:00:20,23:59:40", "row 3: the earliest time 24:00:20 is after"),
        ("23:59:40,00:00:20", ",23:57:00", "row 3: the latest time 23:57:00 is earlier than 23:58"),
        ("23:59:55", "00:00:15", "row 4: the time 24:00:10 is outside its own window"),
        ("23:59:40", "soon", 'row 3: the earliest "soon" is not a time of day'),
        ("2.0,pass", "2.0,", 'row 3: has only a window; a passing point needs "pass"'),
        (",,00:09:00", ",00:06:00,00:09:00", "row 8: the time 00:05:00 is earlier than 24:06:00"),
        ("Bridge,2.0", "Bridge,", "row 3: .*a passing point that is not a stop needs its position"),
        ("earliest", "earlest", 'did you mean "earliest"'),
    ],
)
def test_a_mistake_gets_one_line(write, old, new, message):
    with pytest.raises(BadInputError, match=message) as error:
        windows_in(write("t.csv", NIGHT.replace(old, new)))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("date", [None, dt.date(2027, 2, 3)])
def test_what_is_written_is_read_back(tmp_path, date):
    leeways = [(20, 20), (45, 0), (0, inf), None, (inf, 12.5), (0, 0)]

    def points(key, start):
        return tuple(
            PassingPoint(1000.0 * n, leeway=leeway, **{key: start + 60.0 * n})
            for n, leeway in enumerate(leeways, 1)
        )

    trips = (
        Trip("night", (Call(0, None, 86300), Call(1, 86800)), points("clock_time", 86300), date),
        Trip("any", (Call(0), Call(1, run_time=500)), points("run_time", 0)),
    )
    write_timetable(path := tmp_path / "out.csv", Timetable(trips, "Europe/Kyiv"), LINE)
    assert read_timetable(path, LINE).trips == trips
