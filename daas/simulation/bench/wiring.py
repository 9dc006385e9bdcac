"""The rig's wires: what the simulated train senses goes out as CAN frames and serial lines."""

import contextlib
import logging
import time
from collections.abc import Sequence
from typing import Self

import can
import pynmea2
import serial
from can.interfaces.slcan import slcanBus

from daas.advice.events import BaliseRead, GnssFix, Reading
from daas.errors import BadInputError
from daas.formats.bus.sentences import RANGE_ERROR
from daas.formats.settings.can import CanSettings
from daas.formats.settings.serial import SerialSettings
from daas.onboard.inputs.adapters import bus_options
from daas.onboard.inputs.netlink import interface_state
from daas.simulation.bench.faults import Saboteur
from daas.simulation.bench.frames import Encoder
from daas.simulation.sensors import Sensed

log = logging.getLogger(__name__)

_WRITE_TIMEOUT = 0.3  # s; what nobody reads is lost, as on a real bus


class Wiring:
    """Open inside `with`. The ports and the channel of the settings are the rig's own ends."""

    def __init__(self, bus: CanSettings, devices: SerialSettings) -> None:
        self.saboteur = Saboteur(Encoder(bus))
        self.frames_heard = 0  # from others on the bus: the service must never send one
        self.sent_at = 0.0  # the Unix time at which the last frames were ready to go
        self._bus_settings, self._devices = bus, devices
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        settings, options = self._bus_settings, bus_options(self._bus_settings, sending=True)
        state = (
            interface_state(str(settings.channel)) if settings.interface == "socketcan" else None
        )
        if state and state.listen_only:
            raise BadInputError(
                f"{settings.channel} is listen-only, so the rig cannot send on it; "
                "name the rig's own interface with --channel"
            )
        with contextlib.ExitStack() as stack:
            try:
                self._bus = can.Bus(settings.channel, settings.interface, **options)
            except Exception as error:  # each of python-can's drivers fails in its own way
                raise BadInputError(
                    f"cannot open {settings.interface} channel {settings.channel}: "
                    f"{error.__cause__ or error}"
                ) from None
            stack.callback(self._shut_down)
            self._ports = {
                name: stack.enter_context(
                    serial.serial_for_url(port.port, port.baudrate, write_timeout=_WRITE_TIMEOUT)
                )
                for name, port in self._devices.ports().items()
            }
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def send(self, sensed: Sequence[Sensed]) -> None:
        for name, port in self._ports.items():
            lines = [line for event in sensed if (line := self._line(name, event))]
            with contextlib.suppress(OSError):
                port.write(self.saboteur.serial(lines))
        values = {event.signal: event.value for event in sensed if isinstance(event, Reading)}
        frames = self.saboteur.frames(values)
        self.sent_at = time.time()
        self._transmit(frames, self.saboteur.slcan_noise())
        with contextlib.suppress(can.CanError, ValueError, IndexError):
            self.frames_heard += self._bus.recv(0) is not None

    def send_other_traffic(self, seconds: float) -> None:
        """As much as a saturated bus carries in that time, while that fault is set.

        Over slcan it is one write, since python-can makes three system calls for each frame.
        """
        frames = self.saboteur.other_traffic(seconds)
        if isinstance(self._bus, slcanBus):
            self._transmit([], b"".join(map(_slcan_line, frames)))
        else:
            self._transmit(frames)

    def _transmit(self, frames: list[can.Message], raw: bytes = b"") -> None:
        try:
            if isinstance(self._bus, slcanBus):
                frames = [frame for frame in frames if not frame.is_error_frame]
                if raw:
                    self._bus.serialPortOrig.write(raw)
            for frame in frames:
                self._bus.send(frame, _WRITE_TIMEOUT)
        except (can.CanError, OSError) as error:
            log.warning("frames are being lost: %s", error.__cause__ or error)

    def _shut_down(self) -> None:
        with contextlib.suppress(can.CanError):
            self._bus.shutdown()

    def _line(self, device: str, event: Sensed) -> bytes | None:
        if device == "gnss" and isinstance(event, GnssFix):
            return _gga(event)
        if self._devices.balise and device == "balise" and isinstance(event, BaliseRead):
            wrapped = self._devices.balise.checksum
            return _sentence(f"PBAL,{event.id}") if wrapped else event.id.encode()
        return None


def _slcan_line(frame: can.Message) -> bytes:
    """Of a classic data frame with a standard id."""
    return f"t{frame.arbitration_id:03X}{frame.dlc}{frame.data.hex().upper()}\r".encode()


def _sentence(body: str) -> bytes:
    return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}".encode()


def _gga(fix: GnssFix) -> bytes:
    def angle(degrees: float, digits: int, sides: str) -> str:
        whole, minutes = divmod(round(abs(degrees) * 60, 5), 60)
        return f"{whole:0{digits}.0f}{minutes:08.5f},{sides[degrees < 0]}"

    place = f"{angle(fix.latitude, 2, 'NS')},{angle(fix.longitude, 3, 'EW')}"
    dilution = max(fix.accuracy / RANGE_ERROR, 0.5)
    clock = time.strftime("%H%M%S", time.gmtime())
    return _sentence(f"GPGGA,{clock},{place},1,10,{dilution:.1f},0.0,M,0.0,M,,")
