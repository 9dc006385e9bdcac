"""Readiness and the watchdog, as sd_notify(3) defines them. Without systemd, nothing is sent."""

import contextlib
import os
import socket


class Notifier:
    def __init__(self, address: str | None) -> None:
        """`address` is that of NOTIFY_SOCKET, where a leading @ means the abstract namespace."""
        self._address = f"\0{address[1:]}" if address and address[0] == "@" else address

    @classmethod
    def from_environment(cls) -> "Notifier":
        return cls(os.environ.get("NOTIFY_SOCKET"))

    def send(self, *lines: str) -> None:
        if not self._address:
            return
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            out.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, self._address)
