import struct

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daas.advice.events import Reading, Rejected, Signal
from daas.errors import BadInputError
from daas.formats.bus.checksums import CHECKSUMS
from daas.formats.bus.dbc import Decoder
from daas.formats.settings.can import CanSettings
from daas.simulation.bench.frames import Encoder

FOREIGN = """VERSION ""
BS_:
BU_: X
BO_ 2566844926 RUN: 8 X
 SG_ V : 7|16@0+ (0.01,-10) [-10|200] "mph" X
 SG_ Km : 23|32@0+ (0.00001,0) [0|0] "km" X
 SG_ Alive : 51|4@0+ (1,0) [0|15] "" X
 SG_ Sum : 63|8@0+ (1,0) [0|255] "" X
BO_ 5 PAGES: 5 X
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" X
 SG_ Soc m1 : 8|8@1+ (0.004,0) [0|1] "" X
 SG_ Odo m2 : 8|16@1+ (0.1,0) [0|6553.5] "m" X
 SG_ Other m3 : 8|16@1+ (1,0) [0|0] "rpm" X
BO_ 6 REAL: 8 X
 SG_ F : 0|32@1- (1,0) [0|0] "N" X
 SG_ Bare : 32|8@1+ (1,0) [0|0] "" X
BO_ 7 FLAWED: 1 X
 SG_ A : 0|8@1+ (1,0) [0|0] "m" X
 SG_ B : 4|8@1+ (1,0) [0|0] "m" X
VAL_ 2566844926 V 1000 "Standstill" 20000 "SPEED_SNA" ;
SIG_VALTYPE_ 6 F : 1;
"""
SIGNALS = {
    Signal.SPEED: "RUN.V",
    Signal.POSITION: "RUN.Km",
    Signal.STORAGE_SOC: "PAGES.Soc",
    Signal.ODOMETER: "PAGES.Odo",
    Signal.FORCE: "REAL.F",
}


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    dbc = tmp_path_factory.mktemp("dbc") / "foreign.dbc"
    dbc.write_text(FOREIGN)
    return lambda **keys: CanSettings(**{"dbc": dbc, "signals": SIGNALS} | keys)


def run(raw_speed=3000, alive=0, total=0, length=8, **flags):
    data = struct.pack(">HIBB", raw_speed, 123456, alive, total)[:length]
    return can.Message(arbitration_id=0x18FEF1FE, data=data, **flags)


def short(frame_id, data):
    return can.Message(arbitration_id=frame_id, is_extended_id=False, data=data)


def values(events):
    return {e.signal: e.value if isinstance(e, Reading) else e.cause for e in events}


def test_an_extended_big_endian_frame_in_foreign_units_gives_si(settings):
    assert values(Decoder(settings()).decode(run(), 1.0)) == pytest.approx(
        {Signal.SPEED: 20 * 1609.344 / 3600, Signal.POSITION: 1234.56}
    )


def test_each_page_of_a_multiplexed_message_gives_its_own_signals(settings):
    decoder = Decoder(settings())
    pages = [values(decoder.decode(short(5, [page, 125, 0, 0, 0]), 0)) for page in (1, 2, 3, 9)]
    assert pages == [{Signal.STORAGE_SOC: 0.5}, {Signal.ODOMETER: 12.5}, {}, {}]


@pytest.mark.parametrize(
    ("frame", "signal", "cause"),
    [
        (run(20000), Signal.SPEED, "not available"),
        (run(65535), Signal.SPEED, "out of range"),
        (run(length=3), Signal.SPEED, "too short"),
        (short(6, struct.pack("<fI", float("nan"), 0)), Signal.FORCE, "not available"),
        (short(6, struct.pack("<fI", 1e30, 0)), Signal.FORCE, "out of range"),
    ],
)
def test_what_is_no_measurement_is_rejected_with_its_cause(settings, frame, signal, cause):
    assert cause in values(Decoder(settings()).decode(frame, 0))[signal]


def test_a_named_value_that_is_a_measurement_is_read(settings):
    assert values(Decoder(settings()).decode(run(1000), 0))[Signal.SPEED] == 0


def test_error_remote_and_foreign_frames_give_nothing(settings):
    same_number = can.Message(arbitration_id=5, is_extended_id=True, data=[1, 125, 0, 0, 0])
    for frame in (run(is_error_frame=True), run(is_remote_frame=True), same_number):
        assert Decoder(settings()).decode(frame, 0) == []


def test_a_repeated_counter_is_rejected_but_a_lost_frame_is_not(settings):
    decoder = Decoder(settings(counters=("RUN.Alive",)))
    kinds = [type(decoder.decode(run(alive=count), 0)[0]) for count in (14, 15, 15, 15, 0, 3)]
    assert kinds == [Reading, Reading, Rejected, Rejected, Reading, Reading]


def test_a_wrong_checksum_rejects_the_frame(settings):
    decoder = Decoder(settings(checksums={"RUN.Sum": "sum"}))
    total = sum(run().data) % 256
    assert isinstance(decoder.decode(run(total=total), 0)[0], Reading)
    assert "checksum" in decoder.decode(run(total=total ^ 1), 0)[0].cause


def test_the_crcs_give_their_catalogued_check_values():
    assert CHECKSUMS["crc8-sae-j1850"](b"123456789") == 0x4B
    assert CHECKSUMS["crc8-autosar"](b"123456789") == 0xDF


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"signals": {Signal.SPEED: "RUN.v"}}, 'did you mean "RUN.V"'),
        ({"signals": {Signal.SPEED: "REAL.Bare"}}, r"no unit; set speed under \[can.units\]"),
        ({"signals": {Signal.SPEED: "PAGES.Other"}}, '"rpm"'),
        ({"signals": {Signal.SPEED: "FLAWED.A"}}, "does not fit"),
        ({"checksums": {"RUN.Alive": "xor"}}, "one byte"),
        ({"counters": ("FLAWED.A",)}, "FLAWED"),
    ],
)
def test_settings_that_the_dbc_cannot_meet_are_refused(settings, keys, words):
    with pytest.raises(BadInputError, match=f"foreign.dbc.*{words}"):
        Decoder(settings(**keys))


def test_a_setting_settles_a_missing_unit(settings):
    decoder = Decoder(settings(signals={Signal.SPEED: "REAL.Bare"}, units={Signal.SPEED: "km/h"}))
    assert decoder.decode(short(6, [0, 0, 0, 0, 36, 0, 0, 0]), 0)[0].value == pytest.approx(10)


def test_a_dbc_in_any_encoding_gives_the_same_readings(write, encode):
    text = f'{FOREIGN}CM_\xa0"{encode.name}";\n'
    frame = can.Message(arbitration_id=0x18FEF1FE, data=struct.pack(">HIH", 6000, 0, 0))
    settings = CanSettings(dbc=write("saved.dbc", encode(text)), signals={Signal.SPEED: "RUN.V"})
    assert Decoder(settings).decode(frame, 0)[0].value == pytest.approx(22.352)  # 50 mph


def test_a_file_that_is_no_dbc_is_refused(tmp_path):
    (tmp_path / "x.dbc").write_text("speed,position\n")
    with pytest.raises(BadInputError, match=r"x\.dbc: this is not a DBC file"):
        Decoder(CanSettings(dbc=tmp_path / "x.dbc"))


@given(speed=st.floats(0, 80), distance=st.floats(0, 40_000), soc=st.floats(0, 1))
def test_the_rig_encodes_what_the_service_decodes(settings, speed, distance, soc):
    both = settings(counters=("RUN.Alive",), checksums={"RUN.Sum": "crc8-autosar"})
    sent = {
        Signal.SPEED: speed,
        Signal.POSITION: distance,
        Signal.ODOMETER: distance,
        Signal.STORAGE_SOC: soc,
    }
    decoder, frames = Decoder(both), Encoder(both).encode(sent)
    read = values(event for frame in frames for event in decoder.decode(frame, 0))
    wrapped = (read.pop(Signal.ODOMETER) - sent.pop(Signal.ODOMETER) + 1) % 6553.6 - 1
    assert abs(wrapped) < 0.051
    assert read == pytest.approx(sent, abs=0.0051)
    assert frames[-1].arbitration_id == 0x18FEF1FE
