"""How each fault is caused and cleared.

An injector is a generator: the fault is in force at its `yield`, and cleared after it. What it
gives to `later.callback` is checked once advice has come back.
"""

import contextlib
import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from daas.jit import cache_home, source_digest
from daas.simulation.bench.faults import Fault
from hil_tests.bench import PASSWORD, advising
from hil_tests.link_injectors import INJECTORS as _LINK

_ANYWHERE, _LOCAL = {}, {}


def inject(name, bench, later):
    if name in set(Fault):
        return _on_the_wire(Fault(name), bench)
    if name in _ANYWHERE:
        return _ANYWHERE[name](bench, later)
    if name not in _LOCAL | _LINK:
        known = ", ".join([*Fault, *_ANYWHERE, *_LOCAL, *_LINK])
        pytest.fail(f'no fault "{name}"; there are {known}')
    if bench.cab is None:
        pytest.skip("needs hands on the cab computer: see docs/fit/bench.md")
    if name in _LINK:
        return _LINK[name](bench, bench.cab.control, later)
    return _LOCAL[name](bench, bench.cab, later)


def anywhere(injector):
    _ANYWHERE[injector.__name__] = contextlib.contextmanager(injector)


def local(injector):
    _LOCAL[injector.__name__] = contextlib.contextmanager(injector)


def _until(condition, what, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)


@contextlib.contextmanager
def _on_the_wire(fault, bench):
    settings = bench.setup.settings
    needs = {
        Fault.CAN_FROZEN: ("a counter", settings.can.counters),
        Fault.CAN_BAD_CHECKSUM: ("a checksum", settings.can.checksums),
        Fault.CAN_GARBLED: ("an slcan pty", bench.cab),
        Fault.CAN_ERROR_FRAMES: ("an slcan pty", bench.cab),
    }
    if fault.startswith("serial"):
        needs[fault] = ("a GNSS line", settings.serial.gnss)
    what, present = needs.get(fault, ("", True))
    if not present:
        pytest.skip(f"needs {what}")
    bench.rig.wiring.saboteur.fault = fault
    try:
        yield
    finally:
        bench.rig.wiring.saboteur.fault = None


# Cables


@local
def adapter_unplugged(bench, cab, later):
    cab.cables["can"].unplug()
    yield
    cab.cables["can"].plug()


@local
def adapter_absent_at_start(bench, cab, later):
    cab.service.kill()
    cab.cables["can"].unplug()
    _start(bench, cab, "advice", lambda advice: advice["reason_code"] == "no_speed")
    yield
    cab.cables["can"].plug()


@local
def serial_unplugged(bench, cab, later):
    cables = cab.cables["gnss"], cab.cables["balise"]
    for cable in cables:
        cable.unplug()
    yield
    lines = _counter(bench, "gnss_lines")
    for cable in cables:
        cable.plug()
    later.callback(_until, lambda: _counter(bench, "gnss_lines") > lines, "GNSS to be read again")


# The broker


@local
def broker_absent_at_start(bench, cab, later):
    cab.service.kill()
    cab.broker.stop()
    cab.service.start()
    _until(lambda: "INFO: advising" in cab.service.logged(cab.service.started), "the loop to run")
    yield
    cab.broker.start()


@local
def broker_restarted(bench, cab, later):
    cab.broker.stop()
    yield
    cab.broker.start()
    later.callback(_takes_commands, bench)


@local
def broker_frozen(bench, cab, later):
    cab.broker.freeze()
    yield
    cab.broker.thaw()


@local
def wrong_password(bench, cab, later):
    def restart_expecting(password):
        cab.broker.stop()
        cab.expect_password(password)
        cab.broker.start()

    if not cab.has_passwords:
        pytest.skip("needs Mosquitto")
    restart_expecting("another")
    yield
    restart_expecting(PASSWORD)


@anywhere
def command_flood(bench, later):
    """5,000 commands at once, both sound and malformed."""
    if bench.cab and not bench.cab.broker.mosquitto:
        pytest.skip("needs Mosquitto: the flood holds up the embedded broker itself")
    for number in range(2500):
        sound = b'{"id": "flood-%d", "type": "low_adhesion", "active": false}' % number
        for payload in (sound, b"\xff{%d" % number):
            bench.subscriber.link.send("command", payload, qos=0)
    yield
    later.callback(_takes_commands, bench)


@anywhere
def oversized_command(bench, later):
    since = time.monotonic()
    padding = "x" * 2**20
    bench.subscriber.command(
        id="big", type="restriction", from_m=0, to_m=1e6, limit_kmh=5, _=padding
    )
    yield
    results = [heard.body for heard in bench.subscriber.heard("command/result", since)]
    assert not any(result["ok"] for result in results if result["id"] in (None, "big"))
    if bench.cab:  # a cab's broker may refuse it before the service can
        bench.subscriber.wait_for("command/result", lambda r: "at most" in str(r), since=since)
    later.callback(_takes_commands, bench)


# The computer


@local
def killed(bench, cab, later):
    _restrict(bench, later)
    cab.service.kill()
    yield
    cab.service.start()


@local
def killed_in_a_compile(bench, cab, later):
    def half_built():
        return list((cab.state / "tables").glob("*.partial"))

    cab.service.kill()
    shutil.rmtree(cab.state / "tables")
    cab.service.start()
    _until(half_built, "a compile")
    cab.service.kill()
    left = half_built()
    yield
    cab.service.start()
    later.callback(_until, lambda: not any(path.exists() for path in left), "a tidy folder")


@local
def killed_in_a_write(bench, cab, later):
    """A pipe in place of the file that is being written holds the service in the write."""
    _restrict(bench, later)
    partial = cab.state / "memory.partial"
    _until(lambda: not partial.exists(), "the last write to end")
    os.mkfifo(partial)
    _takes_commands(bench)
    _takes_commands(bench)  # so the loop runs on while the write hangs
    cab.service.kill()
    partial.unlink()
    partial.write_bytes((cab.state / "memory.json").read_bytes()[:50])
    yield
    cab.service.start()


@local
def terminated(bench, cab, later):
    cab.service.process.terminate()
    status = cab.service.process.wait(10)
    yield
    cab.service.start()
    assert status == 0


@local
def paused(bench, cab, later):
    cab.service.process.send_signal(signal.SIGSTOP)
    yield
    cab.service.process.send_signal(signal.SIGCONT)


@local
def clock_stepped(bench, cab, later):
    """An hour back, and forward again. The run time still counts from moving off."""
    since = time.monotonic()
    cab.service.process.send_signal(signal.SIGUSR1)
    yield
    cab.service.process.send_signal(signal.SIGUSR1)
    stepped = bench.subscriber.heard("advice", since)[-1].body
    assert time.time() - stepped["time"] > 3000
    assert abs(stepped["arrival_error_s"] or 0) < 60


@local
def disk_full(bench, cab, later):
    """No file of the process can grow, as on a full disk."""
    pid = cab.service.process.pid
    before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, before[1]))
    _restrict(bench, later)
    yield
    _until(lambda: _counter(bench, "tables_missing") == 0, "the table to be built in memory")
    resource.prlimit(pid, resource.RLIMIT_FSIZE, before)


@local
def disk_read_only(bench, cab, later):
    """From the start, and with no table built. Root must give up its right to write anywhere."""
    wrapper = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if wrapper and not (shutil.which("setpriv") and subprocess.call([*wrapper, "true"]) == 0):
        pytest.skip("root can write anywhere, and setpriv cannot prevent it here")
    cab.service.kill()
    shutil.rmtree(cab.state / "tables")
    subprocess.run(["chmod", "-R", "a-w", cab.state], check=True)
    _start(bench, cab, "status", lambda s: s["counters"].get("tables_missing") == 0, *wrapper)
    bench.subscriber.wait_for("advice", advising, since=time.monotonic())
    yield
    subprocess.run(["chmod", "-R", "u+w", cab.state], check=True)


@local
def damaged_table(bench, cab, later):
    """One bit is flipped in each table."""
    _until(lambda: list((cab.state / "tables").glob("*.table")), "a table")
    cab.service.kill()
    for path in (cab.state / "tables").rglob("*.table"):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 0x40
        path.write_bytes(content)
    yield
    cab.service.start()
    later.callback(_until, lambda: _counter(bench, "tables_built"), "the table to be built again")


@local
def damaged_state(bench, cab, later):
    cab.service.kill()
    memory = cab.state / "memory.json"
    memory.write_bytes(memory.read_bytes()[:-20])
    yield
    cab.service.start()
    later.callback(_until, lambda: _counter(bench, "memory_lost"), "the loss to be counted")


@local
def damaged_kernel_cache(bench, cab, later):
    """In a copy of the cache, an index and a kernel are cut short, as by a power loss."""
    cab.service.kill()
    environment = cab.service.environment
    cache = Path(environment.get("NUMBA_CACHE_DIR") or cache_home() / "kernels") / source_digest()
    copy = cab.folder / f"kernels-{time.time_ns()}"
    shutil.copytree(cache, copy / cache.name)
    environment["NUMBA_CACHE_DIR"] = str(copy)
    files = [*copy.rglob("physics.resistance-*.nbi"), *copy.rglob("physics.brake_limit-*.nbc")]
    assert files
    for path in files:
        path.write_bytes(path.read_bytes()[:40])
    yield
    cab.service.start()


@local
def second_instance(bench, cab, later):
    second = subprocess.Popen(cab.service.command, stderr=subprocess.PIPE, text=True)
    try:
        yield
        _, said = second.communicate(timeout=60)
    finally:
        second.kill()
    assert second.returncode == 3
    assert "another service is running" in said
    assert bench.subscriber.heard("status")[-1].body["state"] == "advising"


def _start(bench, cab, topic, wanted, *wrapper):
    cab.service.start(*wrapper)
    since = bench.subscriber.wait_for(
        "status", lambda status: status["state"] == "starting", since=cab.service.started
    ).at
    bench.subscriber.wait_for(topic, wanted, since=since, timeout=60)


def _counter(bench, name):
    return bench.subscriber.heard("status")[-1].body["counters"].get(name, 0)


def _takes_commands(bench):
    assert bench.command(type="low_adhesion", active=False)["ok"]


def _restrict(bench, later):
    """Restrict the rest of the line a little. It must still bind after the fault."""
    limit = bench.subscriber.heard("advice")[-1].body["limit_kmh"] - 2
    result = bench.command(type="restriction", from_m=0, to_m=1e6, limit_kmh=limit)
    assert result["ok"]

    def still_binds():
        advice = bench.subscriber.wait_for("advice", advising, since=time.monotonic()).body
        assert advice["limit_kmh"] <= limit
        assert bench.command(type="lift_restriction", restriction=result["id"])["ok"]

    later.callback(still_binds)
