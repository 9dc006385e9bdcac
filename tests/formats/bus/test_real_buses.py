"""J1939, short and unlisted pages, and why a signal does not arrive."""

import can
import cantools.database
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from daas.advice.events import Reading, Signal
from daas.errors import BadInputError
from daas.formats.bus.bits import Bits
from daas.formats.bus.census import Census
from daas.formats.bus.dbc import Decoder
from daas.formats.settings.can import CanSettings
from daas.simulation.bench.frames import Encoder

HEAD = 'VERSION ""\nBS_:\nBU_: X\n'
BY_FORMAT = """BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_DEF_ "VFrameFormat" "J1939PG";
"""
BY_PROTOCOL = 'BA_DEF_ "ProtocolType" STRING;\nBA_ "ProtocolType" "J1939";\n'
PAGES = """BO_ 300 P: 8 X
 SG_ Page M : 0|4@1+ (1,0) [0|0] "" X
 SG_ Always : 8|8@1+ (1,0) [0|0] "km/h" X
 SG_ V m3 : 16|16@1+ (0.1,0) [0|0] "km/h" X
 SG_ Unused m3 : 32|32@1+ (1,0) [0|0] "" X
"""


def wheel(frame_id, name="W"):
    return f"""BO_ {frame_id | 1 << 31} {name}: 8 X
 SG_ V : 0|16@1+ (0.00390625,0) [0|0] "km/h" X
 SG_ Door : 16|2@1+ (1,0) [0|0] "" X
"""


@pytest.fixture
def settings(tmp_path):
    def make(text, speed="W.V", **keys):
        (tmp_path / "bus.dbc").write_text(HEAD + text)
        return CanSettings(**{"dbc": tmp_path / "bus.dbc", "signals": {Signal.SPEED: speed}} | keys)

    return make


def frame(text):
    """As candump writes it."""
    number, data = text.split("#")
    return can.Message(0, int(number, 16), len(number) > 3, data=bytes.fromhex(data))


def heard(decoder, text, at=0.0):
    """km/h, or the cause of a rejection."""
    events = decoder.decode(frame(text), at)
    return [round(e.value * 3.6, 2) if isinstance(e, Reading) else e.cause for e in events]


@pytest.mark.parametrize(
    ("dbc", "speed", "sent"),
    [
        ("j1939", "CCVS1.Speed", "18FEF100#FF0048FFFFFFFFFF"),
        ("short-page", "PAGES.Speed", "190#01201C"),
        ("unlisted-page", "M.Speed", "100#0148000000000000"),
    ],
)
def test_the_reference_cases_give_72_kmh(shared, dbc, speed, sent):
    settings = CanSettings(dbc=shared / f"data/cases/can/{dbc}.dbc", signals={Signal.SPEED: speed})
    assert heard(Decoder(settings), sent) == [72]


@pytest.mark.parametrize(
    ("text", "keys", "taken", "ignored"),
    [
        (wheel(0x18FE6EFE) + BY_FORMAT, {}, "0CFE6E0B 18FE6E00", "18FE6F0B 19FE6E0B 1AFE6E0B 66E"),
        (wheel(0x18FE6E00) + BY_PROTOCOL, {}, "0CFE6E0B", "18FE6F00"),
        (wheel(0x18FE6E00), {"j1939": True}, "0CFE6E0B", "18FE6F00"),
        (wheel(0x18FE6E00), {}, "18FE6E00", "0CFE6E00 18FE6E0B"),
        (wheel(0x18FE6E00) + BY_FORMAT, {"j1939": False}, "18FE6E00", "18FE6E0B"),
        (wheel(0x18FE6EFE) + BY_FORMAT, {"source_address": 11}, "0CFE6E0B", "18FE6EFE"),
        (wheel(0x18FE6EFE) + BY_FORMAT, {"source_address": {"W": 0}}, "0CFE6E00", "18FE6E0B"),
        (wheel(0x0C04FEFE) + BY_FORMAT, {}, "0C040B27 1804FF00", "0C050B27"),  # to any address
        (wheel(0x18FE6E00) + wheel(0x18FE6E0B, "Brakes") + BY_FORMAT, {}, "0CFE6E00", "18FE6E0B"),
        (wheel(0x18FF1021) + BY_FORMAT, {}, "0CFF1021", "18FF1022"),  # one maker's own
        (wheel(0x18FF10FE) + BY_FORMAT, {}, "0CFF1021", "18FF1121"),
    ],
)
def test_j1939_is_matched_by_parameter_group(settings, text, keys, taken, ignored):
    chosen = settings(text, **keys)
    for number in taken.split():
        assert heard(Decoder(chosen), f"{number}#0024") == [36]
    for number in ignored.split():
        assert heard(Decoder(chosen), f"{number}#0024") == []
    [sent] = Encoder(chosen).encode({Signal.SPEED: 10.0})
    assert Decoder(chosen).decode(sent, 0)[0].value == pytest.approx(10)


def test_the_top_of_a_j1939_range_is_no_measurement(settings):
    signals = {Signal.SPEED: "W.V", Signal.DOORS_OPEN: "W.Door"}
    decoder = Decoder(settings(wheel(0x18FE6EFE) + BY_FORMAT, signals=signals))
    assert heard(decoder, "18FE6E00#FFFAFC") == [251, 0]
    for data in ("00FBFE", "34FEFF", "FFFFFF"):
        assert heard(decoder, f"18FE6E00#{data}") == ["the train reports it as not available"] * 2


def test_two_senders_of_one_group_are_never_mixed(settings):
    decoder = Decoder(settings(wheel(0x18FE6E00) + BY_FORMAT))
    sent = [
        (0.0, "0B#0024", [36]),
        (0.1, "17#0025", []),
        (0.1, "21#FFFF", []),
        (0.2, "0B#0024", [36]),
        (0.6, "17#0025", [37]),  # the first has fallen silent
        (0.6, "00#FFFF", []),
        (0.7, "00#0026", [38]),  # the DBC's own
        (0.8, "17#0025", []),
    ]
    assert [heard(decoder, f"18FE6E{text}", at) for at, text, _ in sent] == [x[2] for x in sent]


@pytest.mark.parametrize(
    ("marks", "pinned", "words"),
    [("", 3, "set can.j1939 = true"), (BY_FORMAT, {"V": 3}, "names V, but the mapped J1939")],
)
def test_a_source_address_that_would_do_nothing_is_refused(settings, marks, pinned, words):
    with pytest.raises(BadInputError, match=words):
        Decoder(settings(wheel(0x18FE6E00) + marks, source_address=pinned))


@pytest.mark.parametrize(
    ("speed", "sent", "expected"),
    [
        ("P.V", "0300F401", [50]),
        ("P.V", "0300F4", ["its frame is too short"]),
        ("P.V", "", ["its frame is too short"]),
        ("P.V", "07", []),
        ("P.Always", "0932", [50]),
    ],
)
def test_a_signal_is_read_wherever_its_bytes_are(settings, speed, sent, expected):
    assert heard(Decoder(settings(PAGES, speed)), f"12C#{sent}") == expected


@given(
    start=st.integers(0, 63),
    length=st.integers(1, 64),
    kind=st.sampled_from(["0+", "0-", "1+", "1-"]),
    data=st.binary(min_size=8, max_size=8),
)
def test_any_signal_reads_as_cantools_reads_it(start, length, kind, data):
    assume((start if kind[0] == "1" else start ^ 7) + length <= 64)
    text = f'{HEAD}BO_ 1 M: 8 X\n SG_ S : {start}|{length}@{kind} (1,0) [0|0] "" X\n'
    [message] = cantools.database.load_string(text, "dbc").messages
    bits = Bits.of(message, message.signals[0])
    assert bits.read(data[: bits.end]) == message.decode(data)["S"]


@pytest.mark.parametrize(
    ("text", "speed", "sent", "cause"),
    [
        (PAGES, "P.V", "700 12D 001 0000012C 120", "that do are 0x0000012C, 0x12D, 0x120"),
        (PAGES, "P.V", "12C 12D", "P (0x12C) arrives, but never on that page"),
        (wheel(0x18FE6EFE), "W.V", "18FE6F00 0CFE6E0B", "0x0CFE6E0B, 0x18FE6F00; if this is J1939"),
    ],
)
def test_a_signal_that_never_arrives_is_explained(settings, text, speed, sent, cause):
    decoder = Decoder(settings(text, speed))
    census = Census(decoder)
    for message in (frame(f"{number}#00000000") for number in sent.split()):
        census.note((message.arbitration_id, message.is_extended_id))
        decoder.decode(message, 0)
    [remark] = census.missing([Signal.SPEED])
    assert cause in remark
