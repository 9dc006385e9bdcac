import queue
import time

import pytest
from msgspec.structs import replace

from daas.advice.messages import Advice, Status
from daas.errors import BadInputError, CannotMeetError
from daas.onboard.connection import Connection
from daas.onboard.mqtt import Link
from daas.planning.plan import Mode
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.broker import Broker


def advice(seq):
    return Advice(seq=seq, time=0.0, valid_for_s=0.5, mode=Mode.COAST)


@pytest.mark.parametrize("embedded", [False, True])
def test_status_is_retained_and_advice_is_not(tmp_path, embedded):
    with Broker(tmp_path, embedded=embedded) as broker, Subscriber(broker.settings) as early:
        early.link.wait_connected()
        with Link(broker.settings, "test", will=Status(state="offline")) as link:
            link.wait_connected()
            link.publish(advice(1))
            early.wait_for("advice")
        early.wait_for("status", lambda status: status["state"] == "offline")
        with Subscriber(broker.settings) as late:
            assert late.wait_for("status").retained
            assert late.heard("advice") == []


@pytest.mark.timed
def test_a_frozen_broker_is_left_no_backlog(broker, subscriber):
    with Link(broker.settings, "test") as link:
        link.wait_connected()
        broker.freeze()
        link.publish(advice(0))
        time.sleep(0.2)
        for seq in range(1, 100):
            link.publish(advice(seq))
        time.sleep(0.25)
        broker.thaw()
        while not any(heard.body["seq"] == 100 for heard in subscriber.heard("advice")):
            link.publish(advice(100))
            time.sleep(0.05)
    assert {heard.body["seq"] for heard in subscriber.heard("advice")} == {0, 100}


def test_a_failing_handler_does_not_end_the_client(broker, subscriber):
    def handle(payload, _retained):
        link.publish(advice(int(payload)))

    with Link(broker.settings, "test", {"command": handle}) as link:
        link.wait_connected()
        subscriber.link.send("command", b"no number")
        subscriber.link.send("command", b"7")
        assert subscriber.wait_for("advice").body["seq"] == 7


@pytest.mark.timed
def test_an_absent_broker_is_named_with_the_cause(broker):
    broker.stop()
    with Link(broker.settings, "test") as link:
        link.publish(advice(1))
        with pytest.raises(CannotMeetError, match=f"{broker.port}: cannot connect: .*refused"):
            link.wait_connected(1.0)
    assert link.dropped == 1


def test_a_file_that_is_no_certificate_is_bad_input(broker, tmp_path):
    (tmp_path / "ca.pem").write_text("nothing")
    with pytest.raises(BadInputError, match=r"ca\.pem: cannot be used for TLS"):
        Link(replace(broker.settings, ca_file=tmp_path / "ca.pem"), "test")


def into(heard):
    return lambda *message: heard.put(message)


def test_a_retained_command_is_marked_even_for_a_subscriber_that_was_there(broker, subscriber):
    heard = queue.Queue()
    with Link(broker.settings, "test", {"command": into(heard)}) as link:
        link.wait_connected()
        subscriber.link.send("command", b"kept", retain=True)
        subscriber.link.send("command", b"live")
        assert [heard.get(timeout=30) for _ in range(2)] == [(b"kept", True), (b"live", False)]


@pytest.mark.parametrize(("embedded", "version"), [(False, 5), (True, 4)])
def test_topics_change_while_running_and_large_payloads_are_left_out(tmp_path, embedded, version):
    heard, ready = queue.Queue(), queue.Queue()
    with Broker(tmp_path, embedded=embedded) as broker:
        connection = Connection(
            broker.settings,
            "test",
            {"trains/7/#": into(heard)},
            will=("gone", b"7"),
            on_ready=lambda: ready.put(True),
            most_bytes=100,
        )
        with connection:
            ready.get(timeout=30)
            assert connection.version == version
            for payload in (b"x" * 101, b"x" * 50_000, b"x" * 100):
                assert connection.send_to("trains/7/cab", payload)
            assert heard.get(timeout=30) == (b"x" * 100, False)

            connection.subscribe({"trains/8": into(heard)})
            ready.get(timeout=30)
            connection.send_to("trains/7/cab", b"old")
            connection.send_to("trains/8", b"new")
            assert heard.get(timeout=30) == (b"new", False)
            assert connection.connections == 1
            assert connection.oversized >= 1


def test_a_broker_that_is_slow_to_answer_is_still_spoken_to_in_version_5(broker):
    broker.freeze()
    with Connection(broker.settings, "test", keepalive=1) as connection:
        while connection.problem == "not connected yet":
            time.sleep(0.05)
        assert connection.problem == "it does not answer"
        broker.thaw()
        connection.wait_connected(30)
        assert connection.version == 5


def test_what_waits_for_a_frozen_broker_is_bounded(broker):
    with Connection(broker.settings, "test", keepalive=60) as connection:
        connection.wait_connected()
        broker.freeze()
        queued = sum(connection.send_to("topic", b"x") for _ in range(1500))
        broker.thaw()
    assert queued <= 1100
    assert connection.dropped == 1500 - queued


def test_a_refused_subscription_is_a_problem_but_advice_goes_on(strict_broker):
    with (
        Subscriber(strict_broker.settings, ("advice",)) as display,
        Link(strict_broker.settings, "test", {"command": print}) as link,
    ):
        display.link.wait_connected()
        with pytest.raises(CannotMeetError, match=r"subscription to daas/command \(not authorized"):
            link.wait_connected()
        assert not link.connected
        link.publish(advice(1))
        assert display.wait_for("advice").body["seq"] == 1
