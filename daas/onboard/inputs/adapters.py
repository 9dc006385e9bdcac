"""What each of python-can's drivers must be told, to listen only and to take the bus's bitrates.

The drivers ignore keys that they do not know, and each names these things in its own way.
"""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import can

from daas.errors import BadInputError
from daas.formats.settings.can import CanSettings
from daas.onboard.inputs.netlink import InterfaceState

_FASTEST = 1_000_000  # bit/s, outside the data phase of CAN FD
_FD_CLOCK, _SAMPLE_POINT = 80_000_000, 80.0  # Hz and %, for a driver that takes only a bit timing
_ACCEPT = "or set can.listen_only = false to accept that"


class Driver(NamedTuple):
    passive: Mapping[str, Any] | None = None  # the options that make it listen only
    fd: Literal["data_bitrate", "fd_bitrate", "timing", "system"] | None = None  # what takes it
    kbits: tuple[float, ...] = ()  # the only bitrates that it takes
    data_kbits: tuple[float, ...] = ()
    wired: bool = True


DRIVERS = {
    "socketcan": Driver({}, "system"),  # root sets the mode, and we watch it
    "slcan": Driver(
        {"listen_only": True},
        "timing",
        (10, 20, 50, 83.3, 100, 125, 250, 500, 750, 1000),
        (2000, 5000),
    ),
    "pcan": Driver(  # it would take any other bitrate for 500 kbit/s
        {"state": can.BusState.PASSIVE},
        "timing",
        (5, 10, 20, 33, 47, 50, 83, 95, 100, 125, 250, 500, 800, 1000),
    ),
    # With two handles, it sets the mode on one and goes on the bus with the other.
    "kvaser": Driver({"driver_mode": False, "single_handle": True}, "data_bitrate"),
    "vector": Driver({"listen_only": True}, "data_bitrate"),
    "nixnet": Driver({"listen_only": True}, "fd_bitrate"),
    "systec": Driver(
        {"state": can.BusState.PASSIVE}, None, (10, 20, 50, 100, 125, 250, 500, 800, 1000)
    ),
    "seeedstudio": Driver(
        {"operation_mode": "silent"},
        None,
        (5, 10, 20, 50, 100, 125, 200, 250, 400, 500, 800, 1000),
    ),
    "cantact": Driver({"monitor": True}),
    "etas": Driver(None, "data_bitrate"),
    "ixxat": Driver(None, "data_bitrate"),
    "neovi": Driver(None, "data_bitrate"),
    "socketcand": Driver(None, "system"),
    "virtual": Driver({}, "system", wired=False),
    "udp_multicast": Driver({}, "system", wired=False),
}
_ANY_OTHER = Driver()


def bus_options(settings: CanSettings, *, sending: bool = False) -> dict[str, Any]:
    """What python-can is given besides the interface and the channel. Only the rig is `sending`."""
    driver = DRIVERS.get(settings.interface, _ANY_OTHER)
    options: dict[str, Any] = {"bitrate": settings.bitrate} if settings.bitrate else {}
    if settings.interface == "slcan":
        options["sleep_after_open"] = 0
    options |= {key: value for key, value in settings.options.items() if key != "listen_only"}
    if driver.wired:
        _check_bitrates(settings, driver)
        options |= _fd_options(settings, driver)
    passive = dict(driver.passive or {})
    if sending:
        return {key: value for key, value in options.items() if key not in passive}
    return options | passive if settings.listen_only else options


def caution(settings: CanSettings) -> str | None:
    """Why these settings may disturb the train's bus, unless they accept that."""
    if not settings.listen_only or DRIVERS.get(settings.interface, _ANY_OTHER).passive is not None:
        return None
    return (
        f"python-can's {settings.interface} driver cannot listen only, so the adapter acknowledges "
        f"frames and may send error flags; use it through socketcan, {_ACCEPT}"
    )


def interface_caution(settings: CanSettings, state: InterfaceState | None) -> str | None:
    """The same for a SocketCAN interface as it is now."""
    if not settings.listen_only or (state and (state.listen_only or state.virtual)):
        return None
    if state is None:
        return f"cannot tell whether {settings.channel} is listen-only; allow AF_NETLINK, {_ACCEPT}"
    return (
        f"{settings.channel} is not listen-only, so it acknowledges frames and may send error "
        f"flags; set it up with `listen-only on`, {_ACCEPT}"
    )


def silence(settings: CanSettings, errors: bool) -> str:
    """The likely causes of a channel that opens, and gives no frame."""
    if settings.interface == "slcan" and settings.listen_only:
        return (
            "the adapter's firmware may lack the listen-only command L, as a CANable's own does; "
            "otherwise check the bitrate and the wiring"
        )
    if errors:
        return "there are only errors, so check the bitrate, CAN FD and the wiring"
    alone = ", and that another node acknowledges" if settings.listen_only else ""
    return f"check the bitrate and the wiring{alone}"


def _has_own_timing(settings: CanSettings) -> bool:
    return any(key.startswith("f_clock") for key in settings.options)


def _check_bitrates(settings: CanSettings, driver: Driver) -> None:
    def check(key: str, rate: int | None, kbits: tuple[float, ...]) -> None:
        rates = [round(1000 * kbit) for kbit in kbits]
        if rate and rates and rate not in rates:
            raise BadInputError(
                f"can.{key}: {settings.interface} cannot take {rate} bit/s; "
                f"it takes {', '.join(map(str, rates))}"
            )

    nominal, data = settings.bitrate, settings.data_bitrate
    if nominal and nominal > _FASTEST:
        raise BadInputError(
            f"can.bitrate: {nominal} is over CAN's {_FASTEST} bit/s; is it the data_bitrate?"
        )
    if data and not driver.fd:
        raise BadInputError(
            f"can.data_bitrate: python-can's {settings.interface} driver has no CAN FD"
        )
    if data and nominal and data < nominal:
        raise BadInputError(f"can.data_bitrate: {data} is below the bitrate of {nominal}")
    by_timing = settings.interface == "pcan" and (settings.fd or _has_own_timing(settings))
    check("bitrate", nominal, () if by_timing else driver.kbits)
    check("data_bitrate", data if data != nominal else None, driver.data_kbits)


def _fd_options(settings: CanSettings, driver: Driver) -> dict[str, Any]:
    if settings.interface == "socketcan":
        return {"fd": True}  # or the socket would be given no FD frame; classic ones come as ever
    if not settings.fd or driver.fd in (None, "system") or _has_own_timing(settings):
        return {}
    nominal = settings.bitrate
    data = settings.data_bitrate or settings.options.get("fd_bitrate") or nominal
    if driver.fd != "timing":
        return {"fd": True, str(driver.fd): data} if data else {"fd": True}
    if driver.data_kbits and data == nominal:  # no switch of bitrate, so nothing to set
        return {}
    if not (nominal and data):
        raise BadInputError(f"can.bitrate: {settings.interface} needs it for CAN FD")
    try:
        timing = can.BitTimingFd.from_sample_point(
            _FD_CLOCK, nominal, _SAMPLE_POINT, data, _SAMPLE_POINT
        )
    except ValueError:
        raise BadInputError(
            f"can.data_bitrate: no bit timing gives {nominal} and {data} bit/s"
        ) from None
    return {"fd": True, "timing": timing}
