import datetime as dt
import gzip
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daas.advice.events import Signal
from daas.errors import BadInputError
from daas.formats.logs.speed_traces import read_trace
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext

CLEAN = "time_s,speed_kmh,position_m\n0,0,1200\n0.5,1.8,1200.1\n1,3.6,1200.5\n"
EXPECTED = [0, 0, 1200, 0.5, 0.5, 1200.1, 1, 1, 1200.5]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
UKRAINIAN = "Час, с;Швидкість, км/год;Координата, м\n" + SEMICOLONS.partition("\n")[2]
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1251": UKRAINIAN.encode("cp1251"),
    "Windows-1252": f"Durchführung Zürich\n{CLEAN}".encode("cp1252"),
    "CR LF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "titles and empty rows": f"Train 7,,\n\n{CLEAN},,\n".replace("\n0.5", "\n\n0.5").encode(),
    "trailing columns": CLEAN.replace("\n", ",,\n").encode(),
    "case and spaces": CLEAN.replace("time_s,speed_kmh", " Time (s) , SPEED [km/h] ").encode(),
    "other words": CLEAN.replace("time_s,speed_kmh", "Log time (s),Wheel speed km/h").encode(),
    "a row of units": CLEAN.replace(
        "_s,speed_kmh,position_m", ",speed,position\ns,km/h,m"
    ).encode(),
    "other units and order": b"position_km,t_ms,v_mps\n1.2,0,0\n1.2001,500,0.5\n1.2005,1000,1\n",
    "chainage": b"time_s,speed_kmh,chainage\n0,0,1+200\n0.5,1.8,1+200.1\n1,3.6,1+200.5\n",
}


def read(path, warn=pytest.fail, zone=dt.UTC, **options):
    return list(read_trace(path, ReadContext(ReadOptions(**options)), zone, warn))


def flat(samples):
    return [number for time, values in samples for number in (time, *(v for _, v in values))]


@pytest.fixture
def trace(tmp_path):
    def write(content, name="trace.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them_give_the_clean_values(trace, form):
    assert flat(read(trace(SAVED[form]))) == pytest.approx(EXPECTED)


def test_a_gzipped_trace_and_a_workbook_are_read(trace, tmp_path):
    packed = trace(gzip.compress(SAVED["Windows-1251"]), "trace.csv.gz")
    assert flat(read(packed)) == pytest.approx(EXPECTED)
    book = openpyxl.Workbook()
    for row in (("Time (s)", "Speed (km/h)"), (0, 0), (0.5, 1.8)):
        book.active.append(row)
    book.save(tmp_path / "trace.xlsx")
    assert flat(read(tmp_path / "trace.xlsx")) == pytest.approx([0, 0, 0.5, 0.5])


def test_a_cut_gzip_is_refused_by_name(trace):
    with pytest.raises(BadInputError, match=r"trace.csv.gz: .* cut"):
        read(trace(gzip.compress(CLEAN.encode() * 500)[:-30], "trace.csv.gz"))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2026-06-30 23:59:59", "2026-07-01 00:00:00.5"),
        ("timestamp", "2026-06-30T20:59:59Z", "2026-07-01T00:00:00.5+03:00"),
        ("date,time", "30.06.2026,23:59:59", "01.07.2026,00:00:00.5"),
        ("date,time", "6/30/2026,11:59:59 PM", "7/1/2026,12:00:00.5 AM"),
        ("time", "23:59:59", "00:00:00.5"),
        ("time", "23:59:59", "24:00:00.5"),
        ("time_s", "1782853199", "1782853200.5"),
    ],
)
def test_clock_times_become_unix_time_across_midnight(trace, header, first, second):
    path = trace(f"{header},speed_kmh\n{first},0\n{second},1\n")
    samples = read(path, zone=ZoneInfo("Europe/Kyiv"), date="2026-06-30")
    assert [time for time, _ in samples] == [1782853199, 1782853200.5]


@pytest.mark.parametrize(
    ("text", "hint", "option"),
    [
        ("time_s,speed\n0,36\n", "speed_unit", {"speed_unit": "km/h"}),
        ("time,speed_kmh\n0,36\n", "time_unit", {"time_unit": "s"}),
        ("time,speed_kmh\n01/02/2026 08:00:00,36\n", "date_order", {"date_order": "day-first"}),
    ],
)
def test_what_a_file_leaves_open_is_asked_for_and_never_guessed(trace, text, hint, option):
    with pytest.raises(BadInputError, match=hint):
        read(trace(text))
    assert read(trace(text), **option)[0][1] == [(Signal.SPEED, pytest.approx(10))]


@pytest.mark.parametrize("bad", ["8O", "inf", "1e30", "9999"])
def test_a_bad_row_among_many_is_skipped_and_named(trace, bad):
    rows = [f"{second},{bad if second == 30 else 40}" for second in range(60)]
    warnings = []
    samples = read(trace("\n".join(["time_s,speed_kmh", *rows])), warnings.append)
    assert [time for time, _ in samples] == [second for second in range(60) if second != 30]
    assert "row 32" in warnings[0]


def test_missing_values_are_no_readings(trace):
    samples = read(trace("time_s,speed_kmh,position_m\n0,NaN,5\n1,36,\n2,,\n"))
    assert [[signal for signal, _ in values] for _, values in samples] == [["position"], ["speed"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no known row of headers"),
        ("time_s,speed_kmh\n", "no rows"),
        ("time_s,position_m\n0,0\n", "no known row of headers"),
        ("time_s,speed_kmh\n0,fast\n1,40\n", 'row 2: the speed "fast" is not a number'),
        ("time_s,speed_kmh\n0," + "1" * 70_000, "line 2: is over"),
    ],
    ids=["empty", "no rows", "no speed", "words", "endless line"],
)
def test_a_file_that_is_no_trace_is_refused(trace, text, message):
    with pytest.raises(BadInputError, match=message):
        read(trace(text))


@settings(max_examples=200)
@given(
    st.sampled_from(["time_s,speed_kmh", "date;time;speed_kmh", "time,speed_kmh,position_km"]),
    st.lists(
        st.sampled_from([*'019,;.:-+e\n\n"/ ', "2026-01-01 ", "23:59:59", "nan"]), max_size=40
    ),
)
def test_any_text_gives_finite_values_or_a_clear_error(tmp_path_factory, header, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_text(f"{header}\n{''.join(pieces)}")
    try:
        is_sound = all(abs(number) < 1e12 for number in flat(read(path, lambda _: None)))
    except BadInputError as error:
        is_sound = "fuzzed.csv" in str(error)
    assert is_sound
