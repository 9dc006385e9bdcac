import datetime as dt
import re
import zipfile

import pytest

from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext
from daas.formats.sheets.times import clock_text
from daas.formats.timetables import read_timetable
from daas.formats.timetables.itineraries import run_times
from daas.model.timetable import Call

LINE = read_line(EXAMPLES / "lines/demo-line.json")
REPEATS = "trip_id,start_time,end_time,headway_secs\nlate,06:00:00,06:10:00,300\n"
FEED = {
    "agency.txt": "agency_name,agency_timezone\nMetro,Europe/Kyiv\n",
    "routes.txt": "route_id,route_short_name,route_type\nm,M1,1\nb,Bus,3\n",
    "trips.txt": "route_id,service_id,trip_id\nm,week,late\nm,sunday,back\nb,week,bus\n",
    "stops.txt": "stop_id,stop_name,parent_station\nH,Harbour,\nH1,Platform 1,H\n"
    "O,Old Market,\nU,University,\nX,Airport,\n",
    "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    "start_date,end_date\nweek,1,1,1,1,1,0,0,20260302,20260308\n",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20260303,2\nsunday,20260308,1\n",
    "stop_times.txt": """trip_id,arrival_time,departure_time,stop_id,stop_sequence
late,24:15:00,24:15:30,O,20
late,24:13:00,24:13:20,H1,9
late,24:17:40,24:17:40,U,100
late,24:30:00,24:30:00,X,101
back,8:00:00,8:00:00,U,1
back,,,O,2
back,8:04:50,8:04:50,H,3
bus,9:00:00,9:00:00,H,1
bus,9:20:00,9:20:00,U,2
""",
}


@pytest.fixture
def read(tmp_path):
    def read(files=FEED, **options):
        with zipfile.ZipFile(path := tmp_path / "feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(f"feed/{name}", content)
        return read_timetable(path, LINE, ReadContext(ReadOptions(**options)))

    return read


def test_the_rail_trips_on_the_line_are_read(read):
    timetable = read()
    late, back = timetable.trips
    assert timetable.time_zone == "Europe/Kyiv"
    assert late.calls == (Call(0, None, 87200), Call(1, 87300, 87330), Call(2, 87460))
    assert sorted(day.day for day in late.days) == [2, 4, 5, 6]
    assert back.days == {dt.date(2026, 3, 8)}
    assert run_times(back) == [165, 125]  # 1,650 m and 1,250 m at 10 m/s


def test_a_folder_in_any_encoding_is_the_same(read, write, encode):
    for name, text in FEED.items():
        path = write(f"feed/{name}", encode(text.replace("Airport", encode.name)))
    assert read_timetable(path.parent, LINE) == read_timetable(path, LINE) == read()


def test_any_layout_is_the_same(read, lay_out):
    assert read({name: lay_out(text) for name, text in FEED.items()}) == read()


def test_whole_numbers_may_have_been_saved_with_decimals(read):
    saved = {name: re.sub(r",(\d{1,3})(?=[,\n])", r",\1.0", text) for name, text in FEED.items()}
    assert read(saved) == read()


@pytest.mark.parametrize(
    ("name", "old", "warning"),
    [
        ("calendar_dates.txt", "sunday", 'the calendar lacks the services "sunday"'),
        ("stop_times.txt", "late", 'stop_times.txt, row 2: trips.txt has no trip "Late"'),
        ("frequencies.txt", "late", 'frequencies.txt, row 2: trips.txt has no trip "Late"'),
    ],
)
def test_an_id_that_leads_nowhere_is_warned_of(write, name, old, warning):
    for file, text in (FEED | {"frequencies.txt": REPEATS}).items():
        path = write(f"feed/{file}", text.replace(old, old.title(), 1) if file == name else text)
    read_timetable(path.parent, LINE, reading := ReadContext())
    assert any(warning in found for found in reading.warnings)


@pytest.mark.parametrize(
    ("options", "ids"),
    [({"trip": "back"}, ["back"]), ({"date": "2026-03-04"}, ["late"]), ({"route": "Bus"}, ["bus"])],
)
def test_options_pick_the_trips(read, options, ids):
    assert [trip.id for trip in read(**options).trips] == ids


def test_a_trip_at_a_headway_is_repeated(read):
    first, second, _ = read(FEED | {"frequencies.txt": REPEATS}).trips
    assert (first.id, second.id) == ("late@06:00:00", "late@06:05:00")
    assert (second.calls[0].departure, run_times(second)) == (21900, [100, 130])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("stop_times.txt", "24:15:00", "soon", 'stop_times.txt, row 2: arrival_time "soon"'),
        ("stop_times.txt", "stop_sequence", "order", "has no header with"),
        ("stops.txt", "ar", "az", "no trip calls at two of the line's stops"),
        ("calendar.txt", "week,1", "week,x", 'row 2: monday "x" is not a whole number'),
        ("calendar_dates.txt", "08,1", "08,3", 'row 3: exception_type "3" is not 1 to 2'),
        ("agency.txt", "Kyiv", "Kyif", 'did you mean "Europe/Kyiv"'),
    ],
)
def test_a_mistake_is_named(read, name, old, new, message):
    with pytest.raises(BadInputError, match=message):
        read(FEED | {name: FEED[name].replace(old, new)})


@pytest.fixture
def trips(write):
    """The trips of a feed with these rows of stop times, and the warnings."""

    def trips(*rows, **files):
        header = "trip_id,stop_sequence,stop_id,arrival_time,departure_time,"
        header += "pickup_type,drop_off_type,timepoint\n"
        times = header + "".join(f"late,{n},{row}\n" for n, row in enumerate(rows))
        named = {f"{name}.txt": text for name, text in files.items()}
        for name, text in (FEED | named | {"stop_times.txt": times}).items():
            path = write(f"feed/{name}", text)
        timetable = read_timetable(path.parent, LINE, reading := ReadContext())
        return timetable.trips, "\n".join(reading.warnings)

    return trips


def clock(trip):
    times = (time for call in trip.calls for time in (call.arrival, call.departure))
    return " ".join(clock_text(time) for time in times if time is not None)


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        # The hauls are 1,250 m and 1,650 m long.
        (("H,8:00,8:00", "O,8:00,8:00", "U,8:04:50,"), "08:00:00 08:02:05 08:02:05 08:04:50"),
        (("H,8:00,8:00", "O,8:00,8:03", "U,8:06,8:06"), "08:00:00 08:00:59 08:03:00 08:06:00"),
        (("H,8:00,8:00", "O,8:03,8:03", "U,8:03,8:03"), "08:00:00 08:03:00 08:03:00 08:03:59"),
        (("H,8:00,8:00", "O,8:00,8:00", "U,8:00,8:00"), "08:00:00 08:00:25 08:00:25 08:00:59"),
        (("H,23:58,23:58", "O,,", "U,0:02:50,"), "23:58:00 24:00:05 24:00:05 24:02:50"),
        (("H,8:00,8:00", "O,8:02,8:07,1,1", "U,8:10,"), "08:00:00 08:02:00 08:07:00 08:10:00"),
        (("X,7:50,7:50", "H,,", "O,8:00,8:00"), "07:55:00 08:00:00"),
        (("O,7:57,7:57", "H,8:00,8:00", "H1,8:02,8:02"), "07:57:00 08:00:00"),
        (("H,8:00,8:00", ",,", "O,8:03,8:03"), "08:00:00 08:03:00"),
    ],
)
def test_no_stop_and_no_trip_is_lost_to_the_way_its_times_are_written(trips, rows, times):
    [trip], warnings = trips(*rows)
    assert clock(trip) == times
    assert "trips are left out" not in warnings


@pytest.mark.parametrize(
    ("row", "times"),
    [("O,8:02,8:02,1,1", [28920]), ("O,8:02,8:02,1,1,0", []), ("O,8:00,8:00,1,1", [])],
)
def test_a_call_with_no_boarding_and_no_stand_is_a_time_to_keep_if_it_is_exact(trips, row, times):
    [trip], _ = trips("H,8:00,8:00", row, "U,8:05,8:05")
    assert [call.stop for call in trip.calls] == [0, 2]
    assert [point.clock_time for point in trip.passing_points] == times


@pytest.mark.parametrize(
    ("periods", "departures"),
    [
        (["6:00:00,6:20:00,600,1"], ["06:11:00", "06:21:00"]),
        (["6:00:00,6:10:01,600,1", "6:10:00,6:15:00,240,1"], ["06:11:00", "06:21:00", "06:25:00"]),
        (["23:50:00,0:05:00,600,1"], ["24:01:00", "24:11:00"]),
        (["6:00:00,6:00:00,600,0"], ["06:11:00"]),
    ],
)
def test_a_headway_counts_from_the_trip_s_first_stop_even_off_the_line(trips, periods, departures):
    listing = "trip_id,start_time,end_time,headway_secs,exact_times\n"
    listing += "".join(f"late,{period}\n" for period in periods)
    found, warnings = trips("X,0:58,1:00", "H,1:10,1:11", "O,1:14,1:14", frequencies=listing)
    assert [clock(trip).split()[0] for trip in found] == departures
    assert ("promises a headway and no times" in warnings) == periods[0].endswith("0")


@pytest.mark.parametrize("end", ["20991231", "99991231"])
def test_a_calendar_of_any_length_runs_to_its_end(trips, end):
    calendar = FEED["calendar.txt"].replace("20260302,20260308", f"19990101,{end}")
    [trip], _ = trips("H,8:00,8:00", "O,8:03,8:03", calendar=calendar)
    days = (2026, 3, 2), (2026, 3, 3), (2099, 12, 31), (2099, 12, 27), (1998, 12, 31)
    assert [dt.date(*day) in trip.days for day in days] == [True, False, True, False, False]
    assert trip.days.last >= dt.date(2099, 12, 31)


@pytest.mark.parametrize(
    ("case", "times"),
    [
        ("gtfs-headway", "06:07:00 06:09:00"),
        ("gtfs-crossing", "08:00:00 08:02:00 08:08:00 08:10:00"),
        ("gtfs-same-minute", "08:00:00 08:01:00 08:01:00 08:02:00"),
    ],
)
def test_the_reference_cases(shared, case, times):
    line = read_line(shared / "data/cases/gtfs-line.csv")
    assert clock(read_timetable(shared / "data/cases" / case, line).trips[0]) == times
