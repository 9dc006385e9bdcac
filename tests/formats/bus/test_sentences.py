import contextlib
import functools
import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daas.advice.events import BaliseRead, Reading
from daas.formats.bus.sentences import GarbledError, SentenceParser
from daas.formats.settings.serial import BalisePort, GnssPort, SerialSettings

GGA = "GNGGA,101500.00,5027.0000,N,03031.5000,W,1,09,0.5,180.0,M,27.0,M,,"
RMC = "GPRMC,101500.00,A,3330.0000,S,15115.0000,E,10.0,90.0,010226,,,A"


def sentence(body):
    return b"$%s*%02X" % (body.encode(), functools.reduce(operator.xor, body.encode(), 0))


@pytest.fixture
def parser():
    return SentenceParser(SerialSettings())


def test_gga_gives_signed_degrees_and_an_accuracy(parser):
    (fix,) = parser.parse("gnss", b"\xff\x00" + sentence(GGA), 3.0)
    assert (fix.at, fix.latitude, fix.longitude, fix.accuracy) == (3.0, 50.45, -30.525, 2.0)


def test_rmc_serves_only_while_gga_gives_no_fix(parser):
    (fix,) = parser.parse("gnss", sentence(RMC), 0)
    assert (fix.latitude, fix.longitude) == (-33.5, 151.25)
    parser.parse("gnss", sentence(GGA), 0)
    assert parser.parse("gnss", sentence(RMC), 0) == []
    assert len(parser.parse("gnss", sentence(RMC), 1)) == 1  # GGA has stopped


@pytest.mark.parametrize(
    "unusable", [GGA.replace("W,1", "W,0"), GGA.replace("W,1", "W,"), GGA.replace("0.5", "nan")]
)
def test_an_unusable_gga_does_not_silence_rmc(parser, unusable):
    parser.parse("gnss", sentence(GGA), 0)
    for second in (1, 2):
        with contextlib.suppress(GarbledError):
            assert parser.parse("gnss", sentence(unusable), second) == []
        assert parser.parse("gnss", sentence(RMC), second)[0].latitude == -33.5


def test_a_fix_corrected_by_sbas_is_a_fix(parser):
    assert parser.parse("gnss", sentence(GGA.replace("W,1", "W,9")), 0)[0].latitude == 50.45


@pytest.mark.parametrize(
    "body",
    [
        "GPGGA,,,,,,0,00,99.99,,,,,,",
        GGA.replace("W,1", "W,6"),
        RMC.replace(",A,", ",V,"),
        "GPGSV,1,1,00",
        "GPXYZ,1",
    ],
)
def test_a_sentence_without_a_measured_fix_gives_nothing(parser, body):
    assert parser.parse("gnss", sentence(body), 0) == []


@pytest.mark.parametrize(
    "line",
    [
        sentence(GGA).replace(b"5027", b"5028"),
        b"$" + GGA.encode(),
        sentence(GGA.replace("5027.0000", "")),
        sentence(GGA.replace("5027", "9927")),
        sentence(GGA.replace("0.5", "nan")),
        b"\xfe\x80",
    ],
)
def test_a_damaged_line_is_garbled(parser, line):
    with pytest.raises(GarbledError):
        parser.parse("gnss", line, 0)


def test_a_balise_is_read_from_a_sentence_or_as_a_bare_id(parser):
    assert parser.parse("balise", sentence("PBAL,B-17"), 1.0) == [BaliseRead(1.0, "B-17")]
    bare = SentenceParser(SerialSettings(balise=BalisePort(port="x", checksum=False)))
    assert bare.parse("balise", b"\x020A1B\x03", 1.0) == [BaliseRead(1.0, "0A1B")]


@given(
    device=st.sampled_from(["gnss", "balise"]),
    kind=st.sampled_from(["GPGGA", "GPRMC", "PBAL", "PUBX", "PASH", "PGRM", "PTNL", "CCGPQ"]),
    fields=st.lists(st.sampled_from(["", "A", "N", "E", "1", "5027.5", "x", "-1"]), max_size=14),
)
def test_a_sound_sentence_with_any_fields_raises_nothing_else(device, kind, fields):
    with contextlib.suppress(GarbledError):
        events = SentenceParser(SerialSettings()).parse(
            device, sentence(",".join([kind, *fields])), 0
        )
        assert len(events) <= 1


def test_rmc_gives_a_speed_only_to_a_cab_with_no_bus():
    alone = SentenceParser(SerialSettings(gnss=GnssPort(port="x", alone=True)))
    body = "GNRMC,120000,A,5030.000,N,03030.000,E,{},0.0,100326,,,{}"

    def speeds(parser, *fields):
        events = parser.parse("gnss", sentence(body.format(*fields)), 0.0)
        return [event.value for event in events if isinstance(event, Reading)]

    assert speeds(alone, 36, "A") == [pytest.approx(18.52)]
    assert speeds(alone, 36, "E") == speeds(alone, "", "A") == []
    assert speeds(SentenceParser(SerialSettings()), 36, "A") == []
    with pytest.raises(GarbledError):
        speeds(alone, "nan", "A")
