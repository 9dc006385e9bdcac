"""Damaged files end in a clear error or in sound values, never in a traceback.

`DAAS_FUZZ=20000 pytest tests/formats/test_fuzzing.py` makes a longer run.
"""

import dataclasses
import io
import itertools
import json
import math
import os
import random
import re
import zipfile
from contextlib import suppress

import can
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daas.errors import BadInputError
from daas.formats.bus.dbc import Decoder
from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.settings import read_settings
from daas.formats.settings.can import CanSettings
from daas.formats.sheets import times
from daas.formats.text import numerals
from daas.formats.timetables import read_timetable
from daas.formats.timetables.itineraries import run_times
from daas.formats.trains import read_train
from tests.formats.bus import test_dbc
from tests.formats.lines import test_sheets as test_line_sheets
from tests.formats.lines import test_ttobench, test_zones
from tests.formats.logs import test_speed_traces
from tests.formats.sfera import test_journeys as test_sfera
from tests.formats.sfera import test_zones as test_sfera_zones
from tests.formats.timetables import test_gtfs, test_windows
from tests.formats.timetables import test_sheets as test_timetables
from tests.formats.trains import test_railtoolkit

ROUNDS = int(os.environ.get("DAAS_FUZZ", "60"))
WORDS = """nan inf -1 0 1e999 1e-320 1e308 99999999999999999999 1,250 12+345 24:00 0:00 1:00+99
true null [] {} [[]] "" ² ٣ é 2026-02-30 03/04/05 pass stop km | - # *a &a \\ud800"""
TOKENS = [*WORDS.split(), "", " ", "\n", ",", ";", '"', "\0"]


def damaged(content, rng):
    pieces = re.findall(rb"[\w.:+-]+|.", content, re.S)
    for _ in range(rng.choice((1, 1, 2, 4))):
        at = rng.randrange(len(pieces))
        words = [i for i, piece in enumerate(pieces) if piece[:1].isalnum()] or [at]
        match rng.randrange(8):
            case 0:
                del pieces[max(at, 1) : at + rng.randrange(1, 30)]
            case 1:
                pieces[at:at] = pieces[at : at + rng.randrange(1, 30)]
            case 2:
                pieces[at] = rng.randbytes(1)
            case 3 | 4:
                pieces[rng.choice(words)] = pieces[rng.choice(words)]
            case _:
                pieces[rng.choice(words)] = rng.choice(TOKENS).encode()
    return b"".join(pieces)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook():
    book = openpyxl.Workbook()
    for rows in test_line_sheets.TABLES.values():
        for row in rows:
            book.active.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def numbers_in(value):
    if dataclasses.is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    if isinstance(value, tuple):
        return [number for part in value for number in numbers_in(part)]
    return [value] if isinstance(value, float) else []


def line(path):
    result = read_line(path)
    assert all(map(math.isfinite, numbers_in(result)))
    positions = tuple(stop.position for stop in result.stops)
    for rising in (
        positions,
        result.limits.starts,
        result.gradients.starts,
        result.curvatures.starts,
    ):
        assert list(rising) == sorted(rising)
    assert min(result.limits.values) > 0
    assert all(zone.start < zone.end for zone in result.zones)


def train(path):
    assert not any(map(math.isnan, numbers_in(read_train(path))))


def timetable_on(line):
    def read(path):
        for trip in read_timetable(path, line).trips:
            assert all(1 <= time <= 86_400 for time in run_times(trip))
            assert all(map(math.isfinite, numbers_in(trip)))

    return read


def windows(path):
    assert all(window.earliest <= window.latest for window in test_windows.windows_in(path))


def bus(path):
    decoder = Decoder(CanSettings(dbc=path, signals=test_dbc.SIGNALS))
    for (id, is_extended), byte in itertools.product(decoder.ids, (0, 1, 255)):
        frame = can.Message(arbitration_id=id, is_extended_id=is_extended, data=[byte] * 8)
        assert all(math.isfinite(getattr(event, "value", 0)) for event in decoder.decode(frame, 0))


def trace(path):
    samples = test_speed_traces.read(path, warn=lambda _: None)
    assert all(map(math.isfinite, test_speed_traces.flat(samples)))


def example(name):
    return (EXAMPLES / name).read_bytes()


SFERA = test_sfera.message(test_sfera.JOURNEY, test_sfera.SEGMENTS)
SFERA_ZONES = test_sfera_zones.journey_xml(
    test_sfera_zones.rated(3000, (300, 0), (450, 1500)) + test_sfera_zones.current(900, (800, 0)),
    (
        test_sfera_zones.tunnel("Starts", 'startLocation="1500" tunnelFactor="50"'),
        test_sfera_zones.signal(3, "Powerless") + test_sfera_zones.signal(90, "Electrical"),
        test_sfera_zones.tunnel("Ends", 'endLocation="200"'),
    ),
    test_sfera_zones.constraint('<TractionTotalCurrent maxCurValue="200"/>'),
    window='arrivalWindow="PT30S"',
)
trips = timetable_on(test_timetables.LINE)
SEEDS = {
    "line.json": (line, example("lines/demo-line.json").partition(b',\n  "coord')[0] + b"}"),
    "line.csv": (line, test_line_sheets.WIDE),
    "long.csv": (line, test_line_sheets.LONG),
    "stacked.csv": (
        line,
        "\n".join(map(test_line_sheets.csv_of, test_line_sheets.TABLES.values())),
    ),
    **{f"{form}.csv": (line, text) for form, text in test_line_sheets.FORMS.items()},
    "line.xlsx": (line, workbook()),
    "line.yaml": (line, test_railtoolkit.PATHS.partition("  - id: new")[0]),
    "line.xml": (line, SFERA),
    "zones.json": (line, json.dumps(test_zones.TRACK)),
    "zones.csv": (line, test_zones.WIDE),
    **{f"zones, {form}.csv": (line, text) for form, text in test_zones.FORMS.items()},
    "zones.xml": (line, SFERA_ZONES),
    "windows.csv": (windows, test_windows.NIGHT),
    "train.toml": (train, re.sub(rb" *#.*", b"", example("starter/train.toml"))),
    "train.json": (train, json.dumps(test_ttobench.TRAIN)),
    "train.yaml": (train, test_railtoolkit.STOCK),
    "daas.toml": (read_settings, re.sub(rb" *#.*", b"", example("starter/daas.toml"))),
    "clock.csv": (trips, test_timetables.TRIPS),
    "dated.csv": (trips, test_timetables.dated("25.03.2026")),
    "hauls.csv": (trips, "haul,from,to,run time (mm:ss)\n1,1,2,1:30\n2,2,3,2:30\n"),
    "across.csv": (trips, test_timetables.SIDE_BY_SIDE),
    "down.csv": (trips, test_timetables.IN_ROWS),
    "train.dbc": (bus, test_dbc.FOREIGN),
    "trace.csv": (trace, test_speed_traces.CLEAN),
    "times.xml": (timetable_on(test_timetables.line_of("Alpha", "2")), SFERA),
    "feed.zip": (
        timetable_on(test_gtfs.LINE),
        test_gtfs.FEED | {"frequencies.txt": test_gtfs.REPEATS},
    ),
}


@pytest.mark.parametrize("name", SEEDS)
def test_damage_never_ends_in_a_traceback(write, name):
    def as_bytes(content):
        return content.encode() if isinstance(content, str) else content

    (read, seed), rng = SEEDS[name], random.Random(name)
    read(write(name, zipped(seed) if isinstance(seed, dict) else seed))
    for _ in range(ROUNDS):
        if not isinstance(seed, dict):
            content = damaged(as_bytes(seed), rng)
        elif rng.random() < 0.2:
            content = damaged(zipped(seed), rng)
        else:
            member = rng.choice([name for name in seed if "theme" not in name])
            content = zipped(seed | {member: damaged(as_bytes(seed[member]), rng)})
        with suppress(BadInputError):
            read(write(name, content))


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_a_number_survives_any_marks(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert numerals.parse_number(text) == hundredths / 100


@given(st.integers(0, 48 * 3600 * 10))
def test_a_clock_time_survives_being_written(tenths):
    assert times.parse_clock(times.clock_text(tenths / 10)).seconds == pytest.approx(tenths / 10)


@given(st.text("0123456789+-.,:' eEkmhpz½²٣", max_size=14))
def test_any_text_is_a_finite_value_or_none(text):
    moment = times.parse_clock(text)
    values = (numerals.parse_number(text), numerals.parse_chainage(text), moment and moment.seconds)
    assert all(value is None or math.isfinite(value) for value in values)
