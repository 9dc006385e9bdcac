"""What Linux knows of a SocketCAN interface, by rtnetlink(7). Asking needs no privilege."""

import socket
import struct
from typing import NamedTuple

_HEADER = struct.Struct("IHHII")  # nlmsghdr: length, type, flags, sequence, port
_LINK = struct.Struct("BxHiII")  # ifinfomsg: family, type, index, flags, change
_ATTRIBUTE = struct.Struct("HH")  # length, type
_RTM_NEWLINK, _RTM_GETLINK, _NLM_F_REQUEST = 16, 18, 1
_IFF_UP = 1
_IFLA_LINKINFO, _IFLA_INFO_KIND, _IFLA_INFO_DATA = 18, 1, 2
_IFLA_CAN_CTRLMODE = 5  # a mask, then the flags
_CAN_CTRLMODE_LISTENONLY, _CAN_CTRLMODE_FD = 0x02, 0x20


class InterfaceState(NamedTuple):
    up: bool
    virtual: bool  # it has no wire
    listen_only: bool
    fd: bool


def interface_state(name: str) -> InterfaceState | None:
    """None if there is no such interface, or if we may not ask."""
    try:
        link = _LINK.pack(socket.AF_UNSPEC, 0, socket.if_nametoindex(name), 0, 0)
        header = _HEADER.pack(_HEADER.size + _LINK.size, _RTM_GETLINK, _NLM_F_REQUEST, 1, 0)
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
            kernel.settimeout(0.2)
            kernel.send(header + link)
            return parse_link(kernel.recv(65536))
    except (OSError, ValueError, AttributeError):  # the last where this is not Linux
        return None


def parse_link(reply: bytes) -> InterfaceState | None:
    length, kind, *_ = _HEADER.unpack_from(reply)
    if kind != _RTM_NEWLINK:
        return None
    flags = _LINK.unpack_from(reply, _HEADER.size)[3]
    attributes = _attributes(reply[_HEADER.size + _LINK.size : length])
    info = _attributes(attributes.get(_IFLA_LINKINFO, b""))
    driver = info.get(_IFLA_INFO_KIND, b"").rstrip(b"\0")
    details = _attributes(info.get(_IFLA_INFO_DATA, b"")) if driver == b"can" else {}
    _, mode = struct.unpack("II", details.get(_IFLA_CAN_CTRLMODE, bytes(8)))
    return InterfaceState(
        up=bool(flags & _IFF_UP),
        virtual=driver in (b"vcan", b"vxcan"),
        listen_only=bool(mode & _CAN_CTRLMODE_LISTENONLY),
        fd=bool(mode & _CAN_CTRLMODE_FD),
    )


def _attributes(data: bytes) -> dict[int, bytes]:
    found, at = {}, 0
    while at + _ATTRIBUTE.size <= len(data):
        length, kind = _ATTRIBUTE.unpack_from(data, at)
        found[kind & 0x3FFF] = data[at + _ATTRIBUTE.size : at + length]  # less its two flags
        at += max((length + 3) // 4 * 4, _ATTRIBUTE.size)
    return found
