"""What the running service says of an adapter and a broker that are not as they should be."""

from daas.formats.examples import EXAMPLES
from daas.simulation.bench.service_process import ServiceProcess, write_settings
from daas.simulation.bench.subscriber import Subscriber


def service(folder, broker, **can):
    settings = {
        "line": EXAMPLES / "lines/kyiv-haul.json",
        "train": EXAMPLES / "trains/kyiv-metro.toml",
        "run_times_s": [98],
        "can": can,
        "mqtt": {"port": broker.port},
    }
    return ServiceProcess(write_settings(folder / "daas.toml", settings))


def test_an_active_adapter_and_a_refused_subscription_are_named(tmp_path, strict_broker, cable):
    with (
        Subscriber(strict_broker.settings, ("status",)) as subscriber,
        service(tmp_path, strict_broker, interface="serial", channel=cable.cab) as running,
    ):
        heard = subscriber.wait_for(
            "status", lambda status: "no command can arrive" in str(status["reason"]), timeout=600
        )
    assert heard.body["state"] == "degraded"
    assert "serial driver cannot listen only" in heard.body["reason"]
    assert any(line.startswith("WARNING: python-can's serial") for line in running.logged())


def test_a_bitrate_that_the_adapter_cannot_take_stops_the_service(tmp_path, broker, cable):
    with service(
        tmp_path, broker, interface="slcan", channel=cable.cab, bitrate=800_000
    ) as running:
        assert running.process.wait(120) == 2
