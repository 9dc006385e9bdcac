import gzip
import struct
import time
import zlib
from zoneinfo import ZoneInfo

import can
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daas.errors import BadInputError
from daas.formats.logs.can_logs import read_frames

START = 1_750_000_000.0


@pytest.fixture(autouse=True)
def computer_zone(monkeypatch):
    """Sets this process's zone, at first to UTC: python-can writes ASC headers in it."""

    def set_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    set_to("UTC")
    yield set_to
    monkeypatch.undo()
    time.tzset()


def write_log(path, count=20):
    with can.Logger(path) as log:
        for n in range(count):
            log(can.Message(START + n / 10, 0x120, is_extended_id=False, data=[n, 1], channel=0))
    return path


@pytest.mark.parametrize("name", ["a.log", "a.asc", "a.blf", "a.trc", "a.csv"])
@pytest.mark.parametrize("zipped", [False, True])
def test_frames_come_back_with_their_times(tmp_path, name, zipped):
    path = write_log(tmp_path / name)
    if zipped:
        packed = gzip.compress(path.read_bytes())
        path = tmp_path / f"2025.06.15.{name.upper()}.gz"
        path.write_bytes(packed)
    frames = list(read_frames(path))
    assert [frame.data[0] for frame in frames] == list(range(20))
    assert frames[-1].timestamp == pytest.approx(START + 1.9, abs=0.002)


def test_logs_of_other_tools_give_what_python_can_reads(shared):
    samples = [path for path in (shared / "data/can-logs").iterdir() if path.suffix]
    assert len(samples) >= 6
    for path in samples:
        with can.LogReader(path) as log:
            assert [f.data for f in read_frames(path)] == [f.data for f in log], path


@pytest.mark.parametrize(
    ("name", "bad"), [("a.log", "(17.0) can0 12"), ("a.asc", " 1.0 1 120 Rx d 2 ZZ 01")]
)
def test_a_garbled_line_costs_only_itself(tmp_path, name, bad):
    path = write_log(tmp_path / name)
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:12], bad, *lines[12:]]))
    warnings = []
    assert [frame.data[0] for frame in read_frames(path, warnings.append)] == list(range(20))
    assert len(warnings) == 1
    assert "line 13" in warnings[0]


def test_an_asc_date_in_another_language_is_done_without(tmp_path):
    path = tmp_path / "a.asc"
    path.write_text(
        "date lun. févr. 3 10:00:00 2025\nbase dec timestamps absolute\n"
        "internal events logged\n 1.5 1 288 Rx d 1 17\n"
    )
    [frame] = read_frames(path)
    assert (frame.timestamp, frame.arbitration_id, frame.data) == (1.5, 288, b"\x11")


@pytest.mark.parametrize(("name", "hours"), [("a.asc", 3), ("a.blf", 3), ("a.log", 0)])
def test_a_header_of_local_time_is_read_in_the_given_zone(tmp_path, computer_zone, name, hours):
    path = write_log(tmp_path / name)
    computer_zone("EST5")
    first = next(read_frames(path, pytest.fail, ZoneInfo("Europe/Kyiv")))
    assert first.timestamp == pytest.approx(START - 3600 * hours, abs=0.002)


@pytest.mark.parametrize(
    ("date", "seconds"),
    [
        ("Sun Mar 29 12:30:00.250 am 2026", 1800.25),
        ("Sun Mar 29 02:30:00 am 2026", 9000),  # the computer's clocks skip this hour
        ("Sun Mar 29 12:30:00 PM 2026", 45000),
        ("Sun Mar 29 1:30:00 pm 2026", 48600),
        ("Son Mär 29 13:30:00.000 2026", 48600),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_asc_date_in_each_of_its_forms(tmp_path, computer_zone, date, seconds, encoding):
    computer_zone("CET-1CEST,M3.5.0,M10.5.0/3")
    path = tmp_path / "a.asc"
    text = f"date {date}\nbase hex timestamps absolute\ninternal events logged\n"
    path.write_text(f"{text} 1.5 1 120 Rx d 1 17\n", encoding)
    [frame] = read_frames(path, pytest.fail)
    assert frame.timestamp == 1_774_742_400 + seconds + 1.5


def test_a_cut_gzip_gives_the_frames_before_the_cut(tmp_path):
    packed = gzip.compress(write_log(tmp_path / "a.log", 250).read_bytes() * 40)
    (tmp_path / "a.log.gz").write_bytes(packed[: len(packed) * 3 // 4])
    warnings = []
    assert len(list(read_frames(tmp_path / "a.log.gz", warnings.append))) > 1000
    assert "cut or damaged" in warnings[0]


@pytest.mark.parametrize(
    "content", [b"\0" * 40_000_000, b"LOBJ\x20\0\1\0" + b"\0" * 64], ids=["bomb", "endless"]
)
def test_a_blf_block_cannot_blow_up_or_hang(tmp_path, content):
    path = write_log(tmp_path / "a.blf")
    block = struct.pack("<H6xL4x", 2, len(content)) + zlib.compress(content)
    header = struct.pack("<4sHHLL", b"LOBJ", 16, 1, 16 + len(block), 10)
    path.write_bytes(path.read_bytes()[:144] + header + block)
    with pytest.raises(BadInputError, match="impossible size"):
        list(read_frames(path))


def test_an_endless_line_is_refused(tmp_path):
    (tmp_path / "a.log.gz").write_bytes(gzip.compress(b"1" * 10_000_000))
    with pytest.raises(BadInputError, match="line 1: is over"):
        list(read_frames(tmp_path / "a.log.gz"))


@settings(max_examples=150)
@given(
    st.sampled_from(["a.log", "a.asc", "a.blf", "a.trc", "a.csv"]),
    st.integers(0, 600),
    st.binary(max_size=8),
    st.integers(0, 2000),
)
def test_damage_gives_frames_or_a_clear_error(tmp_path_factory, name, place, junk, length):
    path = write_log(tmp_path_factory.getbasetemp() / name, 8)
    whole = path.read_bytes()
    path.write_bytes((whole[:place] + junk + whole[place + len(junk) :])[:length])
    try:
        outcome = len(list(read_frames(path)))
    except BadInputError as error:
        outcome = name in str(error)
    assert outcome
