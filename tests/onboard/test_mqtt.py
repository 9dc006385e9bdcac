import time

import pytest
from msgspec.structs import replace

from daas.advice.messages import Advice, Status
from daas.errors import BadInputError, CannotMeetError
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
