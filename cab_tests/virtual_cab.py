"""A cab computer in QEMU: Debian, two CAN controllers on one bus, a screen, and no network."""

import base64
import json
import re
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from cab_tests.stages import ANY_PROCESSOR, run

PATIENCE = 1800  # s. Emulation may be very slow, so this only ends a wait for what never comes.

_COMPUTER = [
    *("-accel", "tcg", "-cpu", "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt", "-smp", "1", "-m", "3G"),
    # Its clocks count instructions, so that a busy host cannot trip its watchdogs.
    *("-icount", "shift=0", "-rtc", "clock=vm"),
    *(
        "-nic",
        "none",
        "-display",
        "none",
        "-vga",
        "none",
        "-device",
        "virtio-vga,xres=1024,yres=600",
    ),
    *("-object", "can-bus,id=bus0", *("-device", "kvaser_pci,canbus=bus0") * 2),
    "-no-reboot",  # after a warm start the emulated controllers only overflow
]
_KERNEL_OPTIONS = "root=/dev/vda rw console=ttyS0 quiet systemd.debug_shell=ttyS1"


class VirtualCab:
    """Its disk holds the system, and each of `sticks` under /media. It runs inside `with`."""

    def __init__(self, folder, system, **sticks):
        self.folder, self._system = folder, system
        self._disk, self._qemu = folder / "disk.img", None
        root = folder / "root"
        folder.mkdir(parents=True)
        run("cp", "--archive", "--link", system, root)
        for name, stick in sticks.items():
            run("cp", "--archive", "--link", stick, root / "media" / name)
        drop_in = root / "etc/systemd/system/daas.service.d/emulation.conf"
        drop_in.parent.mkdir()
        variables = " ".join(f"{key}={value}" for key, value in ANY_PROCESSOR.items())
        drop_in.write_text(f"[Service]\nEnvironment={variables}\n")
        self._exports = f"export {variables} SYSTEMD_PAGER= SYSTEMD_COLORS=0 LANG=C.UTF-8"
        run("mke2fs", "-q", "-t", "ext4", "-d", root, self._disk, "6G")
        run("rm", "-r", root)

    def __enter__(self):
        self._sockets = tempfile.TemporaryDirectory()  # their paths must be short
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.cut_power()
        self._sockets.cleanup()
        self._disk.unlink()

    def start(self):
        [kernel], [initrd] = (
            self._system.glob(f"boot/{name}-*") for name in ("vmlinuz", "initrd.img")
        )
        sockets = Path(self._sockets.name)
        self._qemu = subprocess.Popen(
            [
                "qemu-system-x86_64",
                *_COMPUTER,
                *("-kernel", kernel, "-initrd", initrd, "-append", _KERNEL_OPTIONS),
                *("-drive", f"file={self._disk},format=raw,if=virtio"),
                *("-chardev", f"file,id=log,path={self.folder / 'console.log'},append=on"),
                *("-serial", "chardev:log", "-serial", f"unix:{sockets}/shell,server=on,wait=off"),
                *("-qmp", f"unix:{sockets}/monitor,server=on,wait=off"),
            ],
            stdin=subprocess.DEVNULL,
        )
        self._shell = self._connect("shell")
        self._read(rb"# $")
        self._shell.sendall(b"stty -echo -onlcr; PS1=; exec sh\n")
        self._read(rb"exec sh")
        self.run("systemctl is-system-running --wait", check=False)

    def cut_power(self):
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
            self._qemu = None

    def reboot(self):
        self._shell.sendall(b"systemctl reboot\n")
        self._qemu.wait(PATIENCE)
        self.start()

    def run(self, script, *, check=True):
        """What a shell script of root's prints. With `check`, it must succeed."""
        coded = base64.encodebytes(f"{self._exports}\n{script}".encode()).decode()
        lines = f"base64 -d >/run/script <<END\n{coded}END\n"
        lines += 'sh -e /run/script </dev/null >/run/output 2>&1; set -- $?; echo "<<$1"'
        self._shell.sendall(f"{lines}; base64 /run/output; echo '>>'\n".encode())
        found = self._read(rb"<<(\d+)\s([\w+/=\s]*)>>")
        printed = base64.b64decode(found[2]).decode(errors="replace").strip()
        with (self.folder / "shell.log").open("a") as log:
            print(f"# {script}\n{printed}", file=log)
        assert not check or found[1] == b"0", f"{script}\n{printed}"
        return printed

    def screen(self):
        """As a picture in the folder."""
        file = self.folder / "screen.png"
        picture = {"execute": "screendump", "arguments": {"filename": str(file), "format": "png"}}
        with self._connect("monitor") as monitor, monitor.makefile() as replies:
            for request in ({"execute": "qmp_capabilities"}, picture):
                monitor.sendall(json.dumps(request).encode())
                reply = next(r for r in map(json.loads, replies) if {"return", "error"} & r.keys())
                assert "return" in reply, reply
        return file

    def _connect(self, name):
        while self._qemu.poll() is None:
            connection = socket.socket(socket.AF_UNIX)
            if connection.connect_ex(f"{self._sockets.name}/{name}") == 0:
                connection.settimeout(PATIENCE)
                return connection
            connection.close()
            time.sleep(0.1)
        raise AssertionError("QEMU did not start")

    def _read(self, pattern):
        heard = b""
        while not (found := re.search(pattern, heard)):
            more = self._shell.recv(65536)
            assert more, f"the cab has stopped; see {self.folder / 'console.log'}"
            heard += more
        return found
