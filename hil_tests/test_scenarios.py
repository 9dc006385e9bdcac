"""Runs each file in scenarios/. Its faults follow each other in one run, each its own test."""

import contextlib
import time

import pytest

from hil_tests.bench import Bench
from hil_tests.judge import trial
from hil_tests.scenario import read_scenarios

SCENARIOS = read_scenarios()
STEPS = [
    pytest.param(name, fault, id=f"{name}-{fault.fault if fault else 'arrival'}")
    for name, scenario in SCENARIOS.items()
    for fault in (*scenario.faults, *[None] * bool(scenario.arrival))
]


class Benches:
    """Keeps one scenario running from test to test. After a failure it starts afresh."""

    def __init__(self, make):
        self._make, self._stack = make, contextlib.ExitStack()
        self._name = self._bench = None

    @contextlib.contextmanager
    def running(self, name):
        if name != self._name:
            self.close()
            self._bench = self._stack.enter_context(self._make(name))
            self._name = name
        try:
            yield self._bench
        except Exception:
            self.close()
            raise

    def close(self):
        self._name = None
        self._stack.close()


@pytest.fixture(scope="module")
def benches(request, tmp_path_factory, broker_at_hand):
    def make(name):
        return Bench(SCENARIOS[name], tmp_path_factory.mktemp(name), request.config.option)

    with contextlib.closing(Benches(make)) as kept:
        yield kept


@pytest.mark.parametrize(("name", "fault"), STEPS)
def test_scenario(benches, name, fault, request):
    with benches.running(name) as bench:
        if fault is None:
            arrives(bench, SCENARIOS[name].arrival)
            return
        verdict = trial(bench, fault)
        for figure in ("none_after_s", "advice_after_s", "queued_s", "attempts"):
            if (value := getattr(verdict, figure)) is not None:
                request.node.user_properties.append((figure, round(value, 2)))
        assert not verdict.wrong, "; ".join(verdict.wrong)
    assert not verdict.late, "; ".join(verdict.late)


def arrives(bench, expected):
    working = bench.rig.working
    deadline = time.monotonic() + 2 * sum(leg.run_time + 60 for leg in working.legs)
    while not working.done:
        assert time.monotonic() < deadline, "the train does not arrive"
        time.sleep(0.1)
    for haul in working.results:
        assert abs(haul.arrival_error_s) <= expected.within_s
        assert abs(haul.stop_error_m) <= expected.within_m
        assert haul.overspeed_kmh == 0
