"""python-can's own drivers, with a cable or a stand-in for the maker's library behind them."""

import importlib.util
import socket
import struct
from collections import Counter
from contextlib import closing
from pathlib import Path
from unittest.mock import MagicMock

import can
import pytest
from can.interfaces import BACKENDS, slcan
from can.interfaces.kvaser import canlib, constants
from can.interfaces.pcan import basic, pcan
from can.interfaces.seeedstudio import SeeedBus
from can.interfaces.systec import UcanBus

from daas.advice.events import Signal
from daas.errors import BadInputError
from daas.formats.bus.dbc import Decoder
from daas.formats.settings.can import CanSettings
from daas.formats.settings.serial import SerialSettings
from daas.onboard.clock import Clock, SteppedClock
from daas.onboard.inputs import netlink
from daas.onboard.inputs.adapters import DRIVERS, bus_options, caution
from daas.onboard.inputs.device import Device, PortError
from daas.onboard.inputs.inbox import Inbox
from daas.onboard.inputs.netlink import InterfaceState
from daas.onboard.inputs.train_bus import TrainBus
from daas.simulation.bench.wiring import Wiring
from tests.onboard.waiting import until

LISTENING = InterfaceState(up=True, virtual=False, listen_only=True, fd=False)


def settings_of(interface, channel="can0", bitrate=250_000, **options):
    return CanSettings(interface=interface, channel=channel, bitrate=bitrate, options=options)


def opened(settings, clock=None, decoder=None):
    return closing(TrainBus(settings, decoder or Decoder(settings), clock or Clock(), Counter()))


def problem_after(seconds, bus, clock):
    for _ in range(seconds):
        clock.advance(1.0)
        bus.read()
    return bus.problem


@pytest.fixture
def pcan_library(monkeypatch):
    library = MagicMock()
    for call in (library.Initialize, library.InitializeFD, library.SetValue):
        call.return_value = basic.PCAN_ERROR_OK
    library.GetValue.return_value = basic.PCAN_ERROR_OK, b"4.9.0"
    monkeypatch.setattr(pcan, "PCANBasic", lambda: library)
    return library


@pytest.fixture
def socketcan(monkeypatch):
    """A virtual bus in its place. Gives the list whose last entry is the interface's state."""
    states, open_bus = [LISTENING], can.Bus
    monkeypatch.setattr(netlink, "interface_state", lambda _: states[-1])
    monkeypatch.setattr(can, "Bus", lambda channel, *_, **__: open_bus(channel, "virtual"))
    return states


@pytest.mark.parametrize(("options", "mode"), [({}, 1), ({"listen_only": False}, 0)])
def test_pcan_listens_only_before_it_goes_on_the_bus(pcan_library, options, mode):
    with opened(settings_of("pcan", "PCAN_USBBUS1", **options)):
        calls = [call for call in pcan_library.mock_calls if call[0] != "GetValue"]
    assert calls[0].args[1:] == (basic.PCAN_LISTEN_ONLY, mode)
    assert calls[1][0] == "Initialize"


def test_pcan_is_given_a_timing_for_both_bitrates(pcan_library):
    with opened(settings_of("pcan", "PCAN_USBBUS1", data_bitrate=2_000_000)):
        text = pcan_library.InitializeFD.call_args.args[1].decode()
    given = {key: int(value) for key, value in (pair.split("=") for pair in text.split(", "))}
    for phase, rate in (("nom", 250_000), ("data", 2_000_000)):
        quanta = 1 + given[f"{phase}_tseg1"] + given[f"{phase}_tseg2"]
        assert given["f_clock"] / given[f"{phase}_brp"] / quanta == rate


def test_kvaser_is_silent_before_it_goes_on_the_bus(monkeypatch):
    library = MagicMock()
    calls = "GetNumberOfChannels OpenChannel IoCtlInit SetBusParams SetBusParamsFd BusOn BusOff"
    for name in f"{calls} SetBusOutputControl SetAcceptanceFilter WriteSync Close".split():
        monkeypatch.setattr(canlib, f"can{name}", getattr(library, name), raising=False)
    monkeypatch.setattr(canlib, "kvReadTimer", MagicMock(), raising=False)
    with opened(settings_of("kvaser", 0, data_bitrate=2_000_000, driver_mode=True)):
        order = [call[0] for call in library.mock_calls]
    assert library.SetBusOutputControl.call_args.args[1] == constants.canDRIVER_SILENT
    assert order.index("SetBusOutputControl") < order.index("BusOn")
    assert library.SetBusParamsFd.call_args.args[1] == constants.canFD_BITRATE_2M_80P


def test_slcan_is_given_both_bitrates_and_never_opened_as_a_node(cable):
    with opened(settings_of("slcan", str(cable.cab), data_bitrate=5_000_000)):
        until(lambda: b"L\r" in cable.heard)
    assert bytes(cable.heard).split()[:4] == [b"C", b"S5", b"Y5", b"L"]
    assert b"O" not in cable.heard


def test_a_seeed_adapter_is_set_silent(cable):
    with opened(settings_of("seeedstudio", str(cable.cab))):
        until(lambda: len(cable.heard) >= 20)
    assert cable.heard[13] == SeeedBus.OPERATIONMODE["silent"]


@pytest.mark.parametrize("interface", sorted(BACKENDS))
def test_every_driver_is_told_in_its_own_words_or_warned_of(interface):
    settings, driver = settings_of(interface), DRIVERS.get(interface)
    if not driver or driver.passive is None:
        assert "cannot listen only" in caution(settings)
        assert caution(settings_of(interface, listen_only=False)) is None
        return
    file = Path(importlib.util.find_spec(BACKENDS[interface][0]).origin)
    files = file.parent.glob("*.py") if file.stem == "__init__" else [file]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    assert caution(settings) is None
    assert driver.passive.items() <= bus_options(settings).items()
    assert all(f'"{key}"' in source or f" {key}" in source for key in driver.passive)
    assert not driver.passive.keys() & bus_options(settings, sending=True).keys()


def test_the_bitrates_are_those_of_the_drivers():
    theirs = {
        "slcan": slcan.slcanBus._BITRATES,
        "pcan": basic.PCAN_BITRATES,
        "systec": UcanBus.BITRATES,
        "seeedstudio": SeeedBus.BITRATE,
    }
    ours = {name: {round(1000 * k) for k in it.kbits} for name, it in DRIVERS.items() if it.kbits}
    assert ours == {name: set(rates) for name, rates in theirs.items()}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (settings_of("slcan", bitrate=800_000), "cannot take 800000 bit/s; it takes 10000, "),
        (settings_of("pcan", bitrate=200_000), "pcan cannot take 200000"),
        (settings_of("slcan", data_bitrate=4_000_000), "it takes 2000000, 5000000"),
        (settings_of("socketcan", bitrate=2_000_000), "is it the data_bitrate"),
        (settings_of("gs_usb", data_bitrate=2_000_000), "has no CAN FD"),
        (settings_of("pcan", data_bitrate=79_000_000), "no bit timing"),
    ],
)
def test_a_bitrate_that_the_adapter_cannot_take_is_bad_settings(settings, words):
    with pytest.raises(BadInputError, match=words):
        bus_options(settings)


def test_what_only_the_driver_can_refuse_is_told_in_its_words(cable):
    with pytest.raises(PortError, match="the driver says: Port config must be a number"):
        opened(settings_of("serial", str(cable.cab), port="first"))


def test_socketcan_always_takes_fd_frames():
    assert bus_options(settings_of("socketcan"))["fd"] is True


def test_a_silent_slcan_channel_names_the_firmware_until_a_frame_comes(cable):
    clock = SteppedClock(0)
    with opened(settings_of("slcan", str(cable.cab)), clock) as bus:
        assert problem_after(2, bus, clock) is None
        assert "may lack the listen-only command L" in problem_after(2, bus, clock)
        cable.inject(b"t1020\rt7000\r")
        until(lambda: bus.read() or bus.problem is None)
        assert "MOTION (0x100) does not arrive, and the nearest ids that do are 0x102" in (
            problem_after(4, bus, clock)
        )


def test_socketcan_names_the_nearest_ids_and_only_then_filters(socketcan):
    clock, signals = SteppedClock(0), {Signal.SPEED: "MOTION.Speed", Signal.LOAD: "BODY.Load"}
    settings = CanSettings(signals=signals)
    decoder = Decoder(settings)
    with opened(settings, clock, decoder) as bus, can.Bus("can0") as train:

        def send(*ids):
            for number in ids:
                train.send(can.Message(0, number, False, data=bytes(8)))
            return [decoder.decode(frame.message, 0) for frame in bus.read()]

        send(0x100, 0x121)
        assert problem_after(4, bus, clock) == (
            "no frame has brought load: BODY (0x120) does not arrive, "
            "and the nearest ids that do are 0x121"
        )
        assert len(send(0x100, 0x120, 0x122)) == 2
        assert problem_after(1, bus, clock) is None


def test_an_interface_that_leaves_listen_only_is_noticed(socketcan):
    clock = SteppedClock(0)
    with opened(CanSettings(), clock) as bus:
        assert problem_after(1, bus, clock) is None
        socketcan.append(LISTENING._replace(listen_only=False))
        assert "can0 is not listen-only" in problem_after(1, bus, clock)
    with opened(settings_of("socketcan", listen_only=False), clock) as bus:
        assert problem_after(1, bus, clock) is None
    socketcan.append(LISTENING._replace(up=False))
    with pytest.raises(PortError, match="the interface is down"):
        opened(CanSettings())


def test_the_rig_will_not_stand_on_a_listening_interface(monkeypatch):
    monkeypatch.setattr("daas.simulation.bench.wiring.interface_state", lambda _: LISTENING)
    with pytest.raises(BadInputError, match="--channel"):
        Wiring(CanSettings(), SerialSettings()).__enter__()


def test_a_device_that_opens_but_cannot_be_read_is_one_steady_loss():
    counters, seen = Counter(), []

    class Down:
        def read(self):
            seen.append(device.problem)
            raise OSError("Network is down")

        def close(self):
            pass

    device = Device("can", "the bus", Down, Inbox(Clock(), counters), Clock(), counters, "beware")
    with device:
        until(lambda: len(seen) >= 3)
    assert seen[:3] == ["beware", *["the bus cannot be read; beware"] * 2]
    assert counters["can_losses"] == 1


def test_the_kernels_answer_is_understood():
    def attribute(kind, data):
        return struct.pack("HH", 4 + len(data), kind) + data + bytes(-len(data) % 4)

    modes = attribute(4, bytes(4)) + attribute(5, struct.pack("II", 0, 0x22))
    info = attribute(3, b"can0\0") + attribute(18, attribute(1, b"can\0") + attribute(2, modes))
    reply = struct.pack("IHHIIBxHiII", 32 + len(info), 16, 0, 1, 0, 0, 280, 2, 0xC1, 0) + info
    assert netlink.parse_link(reply) == LISTENING._replace(fd=True)
    assert netlink.interface_state("no such one") is None
    if hasattr(socket, "AF_NETLINK"):
        assert netlink.interface_state("lo") == LISTENING._replace(listen_only=False)
