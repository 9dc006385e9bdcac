"""The faults of the link to traffic control. Each also shows that the right version binds."""

import contextlib
import random
import time

import pytest

from daas.formats import limits
from daas.formats.sfera.link.messages import node
from hil_tests.bench import PASSWORD, advising

INJECTORS = {}


def linked(injector):
    INJECTORS[injector.__name__] = contextlib.contextmanager(injector)


def limit_of(bench):
    return bench.subscriber.wait_for("advice", advising, since=time.monotonic()).body["limit_kmh"]


def binds(bench, limit):
    return bench.subscriber.wait_for(
        "advice", lambda advice: advice["limit_kmh"] == limit, since=time.monotonic(), timeout=10
    )


@contextlib.contextmanager
def _missing_an_update(bench, control, later):
    """The last journey holds, the status says so, and the new one binds afterwards."""
    limit = limit_of(bench)
    control.restrict(limit - 1)
    yield
    assert bench.subscriber.heard("status")[-1].body["link"]["state"] == "stale"
    assert limit_of(bench) == limit
    later.callback(binds, bench, limit - 1)


@contextlib.contextmanager
def _changing_nothing(bench, control, errors):
    limit, before, since = limit_of(bench), control.errors(), time.monotonic()
    yield
    deadline = time.monotonic() + 10
    while control.errors() < before + errors and time.monotonic() < deadline:
        time.sleep(0.05)
    assert control.errors() == before + errors
    shown = {heard.body["limit_kmh"] for heard in bench.subscriber.heard("advice", since)}
    assert shown - {None} == {limit}


@linked
def link_lost(bench, control, later):
    control.broker.stop()
    with _missing_an_update(bench, control, later):
        yield
    control.broker.start()


@linked
def link_lost_at_start(bench, control, later):
    limit = limit_of(bench)
    control.broker.stop()
    bench.cab.service.kill()
    bench.cab.service.start()
    bench.subscriber.wait_for(
        "status", lambda s: s["state"] == "starting", since=bench.cab.service.started
    )
    assert limit_of(bench) == limit
    with _missing_an_update(bench, control, later):
        yield
    control.broker.start()


@linked
def link_silent(bench, control, later):
    control.delay = None
    with _missing_an_update(bench, control, later):
        yield
    control.delay = 0.0


@linked
def link_slow(bench, control, later):
    """Every answer takes twice the time-out."""
    limit, control.delay = limit_of(bench), 2 * control.settings["timeout_s"]
    control.restrict(limit - 1)
    yield
    binds(bench, limit - 1)
    control.delay = 0.0


@linked
def link_refused(bench, control, later):
    reason = "Company unauthorised to access the data regarding this train"
    control.ground.answer = lambda *_: node(
        "DAS_HandshakeReject", node("HandshakeRejectReason", reason)
    )
    with _missing_an_update(bench, control, later):
        yield
    del control.ground.answer


@linked
def link_wrong_password(bench, control, later):
    if not bench.cab.has_passwords:
        pytest.skip("needs Mosquitto")
    control.broker.stop()
    control.expect_password("another")
    control.broker.start()
    with _missing_an_update(bench, control, later):
        yield
    control.broker.stop()
    control.expect_password(PASSWORD)
    control.broker.start()


@linked
def link_out_of_order(bench, control, later):
    limit = limit_of(bench)
    older, newer = control.restrict(limit + 1), control.restrict(limit - 1)
    control.send(newer)
    binds(bench, limit - 1)
    with _changing_nothing(bench, control, errors=0):
        control.send(older)
        yield


@linked
def link_repeated(bench, control, later):
    limit = limit_of(bench)
    event = control.restrict(limit - 1)
    control.send(event)
    binds(bench, limit - 1)
    with _changing_nothing(bench, control, errors=0):
        for _ in range(200):
            control.send(event)
        yield


def _never_served(control, limit):
    """An update that no request gets."""
    control.serving = False
    event, control.serving = control.restrict(limit), True
    return event


@linked
def link_oversized(bench, control, later):
    with _changing_nothing(bench, control, errors=1):
        control.send(_never_served(control, 20) + b" " * limits.FILE_BYTES)
        yield


@linked
def link_garbled(bench, control, later):
    event = _never_served(control, 20)
    garbled = random.Random(1).randbytes(2000), event[:-50], event.replace(b'"20"', b'"2O"')
    with _changing_nothing(bench, control, errors=len(garbled)):
        for payload in garbled:
            control.send(payload)
        yield
