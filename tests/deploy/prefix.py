"""Reading, changing and running what has been installed under a prefix."""

import contextlib
import os
import re
import socket
import subprocess
import time


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))


def setting(unit, key):
    return re.findall(rf"^{key}=(.*)$", unit.read_text(), re.MULTILINE)


@contextlib.contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def broker_of(site, mosquitto, port):
    """The shipped settings, on another port and under the user who runs the tests."""
    settings = site / "broker/mosquitto.conf"
    edit(settings, "listener 1883 ", f"listener {port} ")
    if os.geteuid() == 0:
        (site / "broker/conf.d/user.conf").write_text("user root\n")
    with running([mosquitto, "-c", settings]) as process:
        for _ in range(3000):
            with socket.socket() as probe:
                if process.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.02)
        assert process.poll() is None
        yield
