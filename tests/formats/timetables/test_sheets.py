import datetime as dt

import openpyxl
import pytest

from daas.errors import BadInputError
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext
from daas.formats.timetables import read_timetable
from daas.formats.timetables.csv_writer import write_timetable
from daas.formats.timetables.itineraries import run_times
from daas.model.line import Line, Steps, Stop
from daas.model.timetable import Call, PassingPoint, Timetable, Trip


def line_of(*names):
    stops = tuple(Stop(1000.0 * index, name) for index, name in enumerate(names))
    return Line("line", stops, Steps((0.0,), (20.0,)))


LINE = line_of("Alpha", "Beta", "Gamma")
CLOCK = "stop,arrival,departure\nAlpha,,23:58:00\nBeta,23:59:30,24:00:00\nGamma,24:15:00,\n"
TRIPS = """\
trip,stop,km,type,arrival,departure,time zone
up,Alpha,,,,08:00,Europe/Kyiv
,Junction,0.4,pass,08:00:40,,
,Gamma,,,08:03,,
down,Gamma,,,,09:00,
down,Beta,,,|,,
down,Alpha,,,09:03,,
"""
SIDE_BY_SIDE = """\
Station,,101,103
Alpha,dep,23:58,8:00
Beta,arr,23:59:30,|
,dep,0:00,|
Gamma,arr,0:15,8:03
"""
IN_ROWS = """\
Train,Alpha dep,Beta (arr.),Beta (dep.),Gamma arr
101,23:58,23:59:30,0:00,0:15
103,8:00,|,|,8:03
"""
CALLS = (Call(0, None, 86280), Call(1, 86370, 86400), Call(2, 87300))


@pytest.fixture
def read(write):
    def read(text, line=LINE, **options):
        return read_timetable(write("times.csv", text), line, ReadContext(ReadOptions(**options)))

    return read


def test_any_encoding_gives_the_same_trip(read, encode):
    line = line_of(encode.name, "Beta", "Gamma")
    assert read(encode(CLOCK.replace("Alpha", encode.name.upper())), line).trips[0].calls == CALLS


def test_any_layout_gives_the_same_trip(read, lay_out):
    assert read(lay_out(CLOCK)).trips == (Trip("1", CALLS),)


@pytest.mark.parametrize(
    "header",
    [
        "Station name,Planned arrival,Planned departure",
        "Location,WTT Arr,WTT Dep",
        "Bahnhof,Ankunftszeit,Abfahrtszeit",
        "Gare,Arrivée,Départ",
        "Stop,STA,STD",
    ],
)
def test_times_under_other_headers_are_one_trip(read, header):
    assert read(CLOCK.replace("stop,arrival,departure", header)).trips == (Trip("1", CALLS),)


@pytest.mark.parametrize(
    "time",
    ["24:15:00", "24:15", "00:15:00", "0:15", "00.15", "0015", "0h15", "12:15 AM", "12:15:00 a.m."],
)
def test_times_past_midnight_in_any_spelling(read, time):
    assert read(CLOCK.replace("24:15:00", time)).trips[0].calls == CALLS


@pytest.mark.parametrize(
    "text",
    [
        "stop,run time (s)\nAlpha,\nBeta,90\nGamma,150\n",
        "stop,run time (s)\nAlpha,90\nBeta,150\nGamma,\n",
        "Станція;Час ходу, хв\n1;0\n2;1,5\n3;2,5\n",
        "from,to,running time (mm:ss)\nAlpha,Beta,1:30\nBeta,Gamma,2:30\n",
        "haul,time_s\n1,90\n2,150\n",
        "section,run time\nAlpha – Beta,0:01:30\nBeta-Gamma,2 min 30 s\n",
        "stop,run time (s)\nBeta,90\nGamma,150\n",
        "stop,run time (s)\nAlpha,90\nBeta,150\n",
        "run_time_s\n90\n150\n",
        "km,arrival (s),departure (s)\n0,,0\n1,90,120\n2,270,\n",
        "stop,departure,dwell (s)\nAlpha,8:00,\nBeta,8:02,30\nGamma,8:04:30,\n",
        "from,to,dep,arr\nAlpha,Beta,8:00,8:01:30\nBeta,Gamma,8:02,8:04:30\n",
        "stop,time\nAlpha,8:00\nBeta,8:01:30\nGamma,8:04\n",
        "From,To,Distance (m),Run time (s)\nAlpha,Beta,1000,90\nBeta,Gamma,1000,150\n",
        "Location,Scheduled running time (s)\nAlpha,\nBeta,90\nGamma,150\n",
        "stop,run time (min),run time (s)\nAlpha,,\nBeta,1,30\nGamma,2,30\n",
    ],
)
def test_each_form_gives_the_running_times(read, text):
    [trip] = read(text).trips
    assert ([call.stop for call in trip.calls], run_times(trip)) == ([0, 1, 2], [90, 150])


def test_trips_run_either_way_and_skip_stops(read):
    point = PassingPoint(400, 28840, name="Junction")
    up = Trip("up", (Call(0, None, 28800), Call(2, 28980)), (point,))
    down = Trip("down", (Call(2, None, 32400), Call(0, 32580)))
    assert read(TRIPS) == Timetable((up, down), "Europe/Kyiv")
    assert read(TRIPS, trip="down").trips == (down,)
    with pytest.raises(BadInputError, match='no trip "dwn"; did you mean "down"'):
        read(TRIPS, trip="dwn")


@pytest.mark.parametrize(
    "text",
    [
        SIDE_BY_SIDE,
        SIDE_BY_SIDE.replace("Station", "Train no."),
        SIDE_BY_SIDE.replace("Alpha", "Days,,Mo-Fr,Sa\nAlpha"),
        ",101,103\nAlpha,23:58,8:00\nBeta arr,23:59:30,\nBeta dep,0:00,\nGamma arr,0:15,8:03\n",
        IN_ROWS,
    ],
)
def test_the_printed_forms_give_the_same_trips(read, text):
    fast = Trip("103", (Call(0, None, 28800), Call(2, 28980)))
    assert read(text).trips == (Trip("101", CALLS), fast)


def test_a_circle_line_ends_where_it_starts(read):
    text = "stop,run time (s)\nHub,\nPark,90\nHub,95\n"
    assert [call.stop for call in read(text, line_of("Hub", "Park", "Hub")).trips[0].calls] == [
        0,
        1,
        2,
    ]


def test_a_line_with_no_names_takes_the_timetable_s(read):
    assert read(CLOCK, line_of("Stop 1", "Stop 2", "Stop 3")).trips[0].calls == CALLS


def dated(date):
    return f"stop,arrival,departure\nAlpha,,{date} 08:00\nGamma,{date} 08:03,\n"


@pytest.mark.parametrize(
    "date", ["2026-03-25", "25.03.2026", "25/03/26", "3/25/2026", "25 Mar 2026", "25-MAR-26"]
)
def test_dates_in_any_spelling(read, date):
    assert read(dated(date)).trips[0].date == dt.date(2026, 3, 25)


def test_day_or_month_first_is_asked(read):
    with pytest.raises(BadInputError, match=r"row 2.*day or month first.*--read date_order="):
        read(dated("03/04/2026"))
    assert read(dated("03/04/2026"), date_order="month-first").trips[0].date.month == 3


def test_running_times_hold_across_a_clock_change(read):
    text = "date,stop,time\n2026-10-25,Alpha,03:58\n2026-10-25,Beta,03:01\n2026-10-25,Gamma,03:05\n"
    assert run_times(read(text, time_zone="Europe/Kyiv").trips[0]) == [180, 240]


def test_an_offset_is_turned_into_the_time_zone(read):
    text = "stop,time\nAlpha,2026-07-01T05:00:00Z\nGamma,2026-07-01T07:03:00+02:00\n"
    calls = read(text, time_zone="Europe/Kyiv").trips[0].calls
    assert calls == (Call(0, None, 8 * 3600), Call(2, 8 * 3600 + 180))


def test_a_workbook_s_own_time_cells_are_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Stop", "Arrival", "Departure"])
    book.active.append(["Alpha", None, dt.time(23, 58)])
    book.active.append(["Beta", dt.time(23, 59, 30), dt.timedelta(hours=24)])
    book.active.append(["Gamma", 1 + 15 / 1440])
    book.active["B4"].number_format = "hh:mm"
    book.save(path := tmp_path / "times.xlsx")
    assert read_timetable(path, LINE).trips[0].calls == CALLS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLOCK.replace("Beta", "Betta"),
            'row 3: the line has no stop "Betta"; did you mean "Beta"',
        ),
        (CLOCK.replace("23:59:30", "23:50"), "row 3: the time 23:50:00 is earlier than 23:58:00"),
        (CLOCK.replace("23:59:30", "23:61"), 'row 3: the arrival "23:61" is not a time'),
        (CLOCK + "Beta,24:20,\n", 'row 5: the stop "Beta" is out of order'),
        ("stop,run time\nAlpha,\nBeta,90\n", "has no unit.*--read time_unit=s"),
        ("stop,run time\nAlpha,\nBeta,1:30\n", "minutes:seconds or hours:minutes"),
        ("stop,run time (s)\nAlpha,9\nBeta,90\nGamma,150\n", "lead to these stops or away"),
        ("stop,run time (s)\nAlpha,\nBeta,\nGamma,9\n", "row 3: has neither"),
        ("haul,run time (s)\n1,-5\n", "row 2: the running time -5 s is not between"),
        (CLOCK.replace("arrival,departure", "aankomst,vertrek"), "the times of one trip"),
        (IN_ROWS.replace("Gamma", "Gama"), 'row 2: the line has no stop "Gama"'),
        ("stop,time (s)\nAlpha,\nBeta,90\n", "from the last stop or the first"),
        ("a,b\n1,2\n", "no known row of headers"),
    ],
)
def test_a_mistake_is_named_with_its_row(read, text, message):
    with pytest.raises(BadInputError, match=message):
        read(text)


def test_what_is_written_is_read_back(tmp_path):
    line = line_of("=Alpha", "Beta", "Gamma")
    trips = (
        Trip("night", CALLS, (PassingPoint(1400, 86500, name="Bridge"),), dt.date(2026, 10, 24)),
        Trip("back", (Call(2), Call(0, run_time=181.25)), (PassingPoint(1000, None, 80, "Beta"),)),
    )
    timetable = Timetable(trips, "Europe/Kyiv")
    write_timetable(path := tmp_path / "out.csv", timetable, line)
    assert read_timetable(path, line) == timetable
    assert ",=" not in path.read_text()
    with pytest.raises(BadInputError, match="exists already"):
        write_timetable(path, timetable, line)
