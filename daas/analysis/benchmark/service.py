"""The service as a whole: a real process, fed over slcan on a pty and heard through a broker."""

import contextlib
import tempfile
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daas.errors import CannotMeetError
from daas.formats.examples import EXAMPLES
from daas.formats.settings import read_settings, read_setup
from daas.formats.storage.tables import TableFolder
from daas.onboard.warm_up import warm_up
from daas.simulation.bench.cable import Cable
from daas.simulation.bench.faults import Fault
from daas.simulation.bench.rig import RealTime, Rig, connected, crew, rewired
from daas.simulation.bench.service_process import ServiceProcess, resident_mb, write_settings
from daas.simulation.bench.subscriber import Subscriber
from daas.simulation.broker import Broker

STEPS = 4  # how often `measure_service` calls `on_step`


def measure_service(
    seconds: float = 30.0, on_step: Callable[[], None] = lambda: None
) -> dict[str, object]:
    """Run the demo line for `seconds` on a quiet bus, and half as long on a saturated one.

    Latency runs from just before the rig writes a tick's frames to the arrival of the advice at a
    subscriber. The rig and the broker share the computer with the service. It needs Linux.
    """
    with _bench() as bench:
        try:
            figures: dict[str, object] = {"first_advice_s": bench.first_advice()}
            on_step()
            figures["latency_ms"], figures["cpu_percent"] = bench.run(seconds)
            on_step()
            figures["rebuild_s"], figures["cycles_missed_in_rebuild"] = bench.rebuild()
            on_step()
            bench.rig.wiring.saboteur.fault = Fault.CAN_SATURATED
            saturated = bench.run(seconds / 2)
            figures["saturated_latency_ms"], figures["saturated_cpu_percent"] = saturated
            on_step()
        except TimeoutError as error:
            log = "; ".join(bench.service.logged()[-3:])
            raise CannotMeetError(f"the service cannot be measured: {error}; {log}") from None
        return figures | {
            "resident_mb": resident_mb(bench.service.process.pid),
            "broker": bench.broker,
        }


@dataclass
class _Bench:
    rig: Rig
    service: ServiceProcess
    subscriber: Subscriber
    broker: str
    state: Path
    sent: list[float]  # Unix times at which the rig began to write its frames

    def first_advice(self) -> float:
        first = self.subscriber.wait_for("advice", lambda a: a["mode"] != "none", timeout=120)
        self.subscriber.wait_for("advice", lambda advice: advice["speed_kmh"], timeout=120)
        return first.at - self.service.started

    def run(self, seconds: float) -> tuple[dict[str, float], float]:
        """Latencies in ms, and the service's share of one core in per cent."""
        began, used = time.monotonic(), self.service.cpu_seconds()
        time.sleep(seconds)
        share = (self.service.cpu_seconds() - used) / (time.monotonic() - began)
        offset = time.time() - time.monotonic()
        latencies = [
            heard.at + offset - self.sent[bisect_right(self.sent, heard.body["time"]) - 1]
            for heard in self.subscriber.heard("advice", began)
        ]
        median, p99 = (1e3 * np.percentile(latencies, (50, 99))).tolist()
        return {"median": median, "p99": p99}, 100 * share

    def rebuild(self) -> tuple[float, int]:
        """Seconds from a restriction to its table on disk, and the cycles missed meanwhile."""
        before = self.subscriber.wait_for("status", since=time.monotonic())
        self.subscriber.command(id="1", type="restriction", from_m=0, to_m=1e4, limit_kmh=58)
        while not any(self.state.glob("tables/temporary/*.table")):
            if time.monotonic() > before.at + 60:
                raise TimeoutError("no table was built for a restriction")
            time.sleep(0.005)
        built = time.monotonic()
        after = self.subscriber.wait_for("status", since=built + 0.5)
        missed = [status.body["counters"]["cycles_missed"] for status in (before, after)]
        return built - before.at, missed[1] - missed[0]


@contextlib.contextmanager
def _bench() -> Iterator[_Bench]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="daas-benchmark-")))
        broker, cable = stack.enter_context(Broker(folder)), stack.enter_context(Cable(folder))
        demo = read_settings(EXAMPLES / "demo.toml")
        settings = {
            "line": demo.line,
            "train": demo.train,
            "run_times_s": demo.run_times_s,
            "can": {"interface": "slcan", "channel": cable.cab, "bitrate": 500_000},
            "mqtt": {"port": broker.port},
        }
        path = write_settings(folder / "daas.toml", settings)
        setup = rewired(read_setup(path), str(cable.train), {})
        warm_up(setup.train)
        tables = TableFolder(setup.settings.state_dir / "tables")
        tables.build_all(setup.advisor(tables).hauls())

        subscriber = stack.enter_context(Subscriber(broker.settings, ("advice", "status")))
        subscriber.link.wait_connected()
        rig = Rig(*crew(setup, time.time()), *stack.enter_context(connected(setup)), RealTime())
        sent: list[float] = []
        stop = threading.Event()
        driving = threading.Thread(
            target=rig.run, args=(stop, lambda: sent.append(rig.wiring.sent_at))
        )
        driving.start()
        stack.callback(driving.join)
        stack.callback(stop.set)
        service = stack.enter_context(ServiceProcess(path))
        kind = "mosquitto" if broker.mosquitto else "amqtt"
        yield _Bench(rig, service, subscriber, kind, setup.settings.state_dir, sent)
