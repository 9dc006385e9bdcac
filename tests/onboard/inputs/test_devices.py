import time
from collections import Counter
from contextlib import closing

import can
import pytest

from daas.formats.bus.dbc import Decoder
from daas.formats.settings.can import CanSettings
from daas.formats.settings.serial import Port
from daas.onboard.clock import Clock, SteppedClock
from daas.onboard.inputs.adapters import bus_options
from daas.onboard.inputs.device import Device
from daas.onboard.inputs.inbox import Inbox, SerialLine
from daas.onboard.inputs.serial_port import SerialPort
from daas.onboard.inputs.train_bus import TrainBus

MOTION = b"t1008" + b"11" * 8
LAST = b"t200400000000"


def bus(counters, **keys):
    settings = CanSettings(**keys)
    return closing(TrainBus(settings, Decoder(settings), Clock(), counters))


def read_until(port, is_last):
    found, deadline = [], time.monotonic() + 30
    while not (found and is_last(found[-1])):
        assert time.monotonic() < deadline
        found += port.read()
    return found[:-1]


@pytest.mark.parametrize(
    ("line", "frames", "errors"),
    [
        (MOTION, 1, 0),
        (MOTION + b"ea5f", 1, 0),  # with the adapter's timestamp
        (b"t7FF0", 0, 0),
        (b"r1008", 0, 0),
        (b"z", 0, 0),
        (b"\a", 0, 1),
        (MOTION[:-2], 0, 1),
        (MOTION + b"1", 0, 1),
        (b"t100F" + b"11" * 64, 0, 1),
        (b"\xff\xfe" + MOTION, 0, 1),
        (b"t" * 3000, 0, 1),
    ],
)
def test_slcan_gives_sound_frames_only_and_always_reads_the_next(cable, line, frames, errors):
    counters = Counter()
    with bus(counters, interface="slcan", channel=str(cable.cab)) as port:
        cable.inject(line + b"\r" + LAST + b"\r")
        found = read_until(port, lambda frame: frame.message.arbitration_id == 0x200)
    assert [bytes(frame.message.data) for frame in found] == [b"\x11" * 8] * frames
    assert counters["can_errors"] == errors


def test_error_and_remote_frames_of_any_interface_are_not_passed_on():
    counters = Counter()
    with bus(counters, interface="virtual", channel="x") as port, can.Bus("x", "virtual") as train:
        for flags in ({"is_error_frame": True}, {"is_remote_frame": True}, {"data": bytes(8)}):
            train.send(can.Message(arbitration_id=0x100, is_extended_id=False, **flags))
        assert [len(frame.message.data) for frame in port.read()] == [8]
        assert train.recv(0) is None
    assert counters["can_errors"] == 1


def test_further_keys_reach_python_can_and_an_unknown_interface_is_refused():
    assert bus_options(CanSettings(bitrate=5, options={"fd": True})) == {"bitrate": 5, "fd": True}
    with pytest.raises(ValueError, match='did you mean "slcan"'):
        CanSettings(interface="slcna")


def test_a_sentence_after_a_line_that_would_not_end_is_read_whole(cable):
    with closing(SerialPort("gnss", Port(port=str(cable.cab)), Clock(), Counter())) as port:
        cable.inject(b"9" * 3000 + b"$GPGGA,1*00\r\nsecond\n\x02third\x03end\r")
        lines = [line.text for line in read_until(port, lambda line: line.text == b"end")]
    assert lines[0].endswith(b"9$GPGGA,1*00")
    assert len(lines[0]) <= 256
    assert lines[1:] == [b"second", b"\x02third"]


def test_what_piled_up_during_a_pause_is_never_taken_for_fresh():
    clock, counters, waiting = SteppedClock(0), Counter(), [b"before", b"in pause", b"behind it"]

    class Paused:
        def read(self):
            if not waiting:
                time.sleep(0.01)
                return []
            clock.advance(5.0 if waiting[0] == b"in pause" else 0.1)
            return [SerialLine(clock.now(), "gnss", waiting.pop(0))]

        def discard(self):
            waiting[:] = [b"after"]

        def close(self):
            pass

    inbox, taken = Inbox(clock, counters), []
    with Device("gnss", "a device", Paused, inbox, clock, counters):
        while len(taken) < 2:
            taken += [line.text for line in inbox.inputs(clock.now() + 1)]
    assert taken == [b"before", b"after"]


def test_a_flood_of_commands_is_bounded_and_taken_a_few_at_a_time():
    counters = Counter()
    inbox = Inbox(Clock(), counters)
    for number in range(10_000):
        inbox.put_command(b"%d" % number, False)
    batches = list(iter(lambda: inbox.commands(0.0), []))
    assert max(map(len, batches)) == 100
    assert batches[-1][-1].payload == b"9999"
    assert sum(map(len, batches)) + counters["commands_dropped"] == 10_000
    assert counters["commands_dropped"] > 5000
