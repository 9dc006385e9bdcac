"""GPX, NMEA and tables of latitude and longitude, as files: their forms and their faults."""

import datetime as dt
import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daas.advice.events import Signal
from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.logs import read_samples
from daas.formats.logs.samples import Gnss
from daas.formats.read_options import ReadOptions
from daas.formats.reading import ReadContext
from tests.tracks import NOON, sentence

POINTS = """\
<trkpt lat="50.5" lon="-4.25"><ele>12.5</ele><time>2026-03-10T12:00:00Z</time>{}</trkpt>
<trkpt lon="-4.25" lat="50.5001"><ele>12.5</ele><time>2026-03-10T14:00:01+02:00</time>{}</trkpt>
"""


def gpx(points=POINTS, speed="<speed>10.29</speed>"):
    return f"<gpx xmlns:g='urn:g'><trk><trkseg>{points.format(speed, speed)}</trkseg></trk></gpx>"


def nmea(*kinds, clocks=("120000.00", "120001.00")):
    bodies = {
        "GGA": "GPGGA,{},{},1,08,1.0,12.5,M,,M,,",
        "RMC": "GNRMC,{},A,{},20.0,0.0,100326,,,A",
        "VTG": "GPVTG,0.0,T,,M,20.0,N,37.0,K,A",
        "ZDA": "GPZDA,{},10,03,2026,00,00",
        "GSV": "GPGSV,1,1,01,07,79,048,42",
    }
    places = ("5030.000,N,00415.000,W", "5030.006,N,00415.000,W")
    moments = zip(clocks, places, strict=True)
    return "".join(sentence(bodies[kind].format(*at)) for at in moments for kind in kinds)


TABLE = """\
time,latitude,longitude,altitude (m),speed (m/s)
2026-03-10 12:00:00,50.5,-4.25,12.5,10.29
2026-03-10 12:00:01,50.5001,-4.25,12.5,10.29
"""
FORMS = {
    "1.0.gpx": gpx(),
    "extension.gpx": gpx(speed="<extensions><g:e><g:speed>10.29</g:speed></g:e></extensions>"),
    "two tracks.gpx": gpx().replace("\n<trkpt", "</trkseg></trk><trk><trkseg><trkpt"),
    "packed.gpx.gz": gzip.compress(gpx().encode()),
    "wide.gpx": gpx().encode("utf-16"),
    "a.nmea": nmea("GGA", "GSV", "RMC"),
    "other order.log": nmea("RMC", "GGA"),
    "no RMC.txt": nmea("GGA", "VTG", "ZDA"),
    "stamped.txt": nmea("GGA", "RMC").replace("$", "NMEA,$").replace("\r", ",1773144000\r"),
    "no checksums.nmea": "\n".join(line[:-3] for line in nmea("GGA", "RMC").splitlines()),
    "a.csv": TABLE,
    "commas.csv": TABLE.replace(",", ";").replace(".", ","),
    "sides.csv": TABLE.replace("-4.25", "4°15'W").replace("50.5,", "N 50.5°,"),
    "twice.csv": TABLE.replace("m/s)", "m/s),lat,x").replace("10.29", "10.29,1,2"),
    "short names.csv": TABLE.replace("time,latitude,longitude", "tst,Lat (°),long"),
}


@pytest.fixture
def read(tmp_path):
    def samples(name, content, warn=pytest.fail, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        reading = ReadContext(ReadOptions(**options))
        start, *rest = read_samples(tmp_path / name, reading, dt.UTC, warn)
        return [(start.wall + s[0], dict(s[1])) for s in rest if isinstance(s, tuple)]

    return samples


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_fixes(read, name):
    rest = {Gnss.LONGITUDE: -4.25, Gnss.HEIGHT: 12.5, Signal.SPEED: pytest.approx(10.29, abs=2e-3)}
    assert read(name, FORMS[name]) == [
        (NOON, {Gnss.LATITUDE: 50.5, **rest}),
        (NOON + 1, {Gnss.LATITUDE: pytest.approx(50.5001, abs=1e-9), **rest}),
    ]


def test_nmea_with_no_date_takes_the_one_given_and_passes_midnight(read):
    log = nmea("GGA", clocks=("235959", "000000"))
    assert [time for time, _ in read("a.nmea", log)] == [86_399, 86_400]
    times = [time for time, _ in read("a.nmea", log, date="2026-03-10")]
    assert times == [NOON + 43_199, NOON + 43_200]


def test_a_lost_fix_is_none_and_dead_reckoning_is_marked(read):
    place = "5030.000,N,00415.000,W"
    log = "".join(sentence(f"GPGGA,12000{q},{place},{q},08,1.0,,M,,M,,") for q in (0, 1, 6, 8))
    table = "time_s,lat,lon,position_type\n0,5,4,NONE\n1,5,4,SINGLE\n2,5,4,PROPAGATED\n3,0,0,\n"
    for samples in (read("a.nmea", log), read("a.csv", table)):
        assert [Gnss.RECKONED in values for _, values in samples] == [False, True]


def test_a_garbled_or_cut_sentence_is_skipped_with_a_warning(read):
    warnings, log = [], nmea("GGA", "RMC")
    samples = read("a.nmea", log.replace("5030.000", "5930.000", 1) + log[:30], warnings.append)
    assert [values[Gnss.LATITUDE] for _, values in samples] == pytest.approx([50.5, 50.5001])
    assert "line 1" in warnings[0]
    assert "bad checksum; skipped 2" in warnings[0]


def test_a_bad_coordinate_does_not_cost_the_speed(read):
    warnings = []
    samples = read("a.csv", TABLE.replace("50.5,", "north,"), warnings.append)
    assert samples[0][1] == {Signal.SPEED: 10.29}
    assert 'row 2: the latitude "north" is not in degrees' in warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.gpx", "", "is not valid XML"),
        ("a.gpx", gpx()[:150], "is not valid XML"),
        ("a.gpx", "<kml/>", 'is not GPX: it begins with "kml"'),
        ("a.gpx", gpx().replace("trkpt", "rtept"), "has no track points"),
        ("a.gpx", gpx().replace("time>", "name>"), "point 1: has no time"),
        ("a.gpx", gpx().replace("50.5", "95"), "the latitude 95 ° is not between"),
        ("a.gpx", gpx().replace("-4.25", "NaN"), 'the longitude "NaN" is not a number'),
        ("a.gpx", gpx().replace("2026-03", "2026-13"), "is not a time"),
        ("a.gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]>' + gpx(), "has a DOCTYPE"),
        ("a.gpx", "<gpx>" + "<trk>" * 99, "is nested more than 32 deep"),
        ("a.gpx.gz", gzip.compress(gpx().encode(), mtime=0)[:60], "cut or damaged"),
        ("a.nmea", "", "has no NMEA sentence with a fix"),
        ("a.nmea", sentence("GPRMC,120000,V,,,,,,,100326,,,N") * 9, "no NMEA sentence with a fix"),
        ("a.nmea", nmea("GGA").replace("W", "E"), "line 1.*has a bad checksum"),
        ("a.nmea", sentence("GPGGA,120000,9930.0,N,00415.0,W,1,,,,,,,,"), "line 1.*is wrong"),
        ("a.nmea", "$" * 70_000, "line 1: is over 65536 characters"),
        ("a.csv", "time_s,lat,lon\n0,6512345,512345\n", "row 2: the latitude .* is not between"),
        ("a.blf", "LOGG", "is not a GPX, NMEA or table log"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_with_the_cause(read, name, content, cause):
    with pytest.raises(BadInputError, match=cause):
        read(name, content)


def test_a_file_that_unpacks_past_the_limit_is_refused(read):
    with pytest.raises(BadInputError, match="is over 32 MiB"):
        read("a.gpx.gz", gzip.compress(b" " * (limits.FILE_BYTES + 9), 1))
    with pytest.raises(BadInputError, match="no NMEA fix in the 1000000 lines"):
        read("a.nmea.gz", gzip.compress(b"\n" * 1_000_009, 1))


@settings(max_examples=150)
@given(st.sampled_from(["1.0.gpx", "no checksums.nmea", "sides.csv"]), st.data())
def test_damage_anywhere_gives_fixes_on_earth_or_a_refusal(tmp_path_factory, name, data):
    text, path = FORMS[name], tmp_path_factory.getbasetemp() / name
    at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 12))
    path.write_text(
        text[:at] + data.draw(st.text("0189-+.,e<nafiNS\n", max_size=6)) + text[at + cut :]
    )
    try:
        samples = list(read_samples(path, ReadContext(), dt.UTC, lambda _: None))
    except BadInputError:
        return
    for values in (dict(sample[1]) for sample in samples if isinstance(sample, tuple)):
        assert abs(values.get(Gnss.LATITUDE, 0)) <= 90
        assert abs(values.get(Gnss.LONGITUDE, 0)) <= 180
