"""A main-line haul with many windows: the advisor's whole cycle, and the gap to the baseline."""

import time as clock
from typing import Any

from daas.advice.advisor import Advisor
from daas.advice.events import Signal
from daas.advice.guidance.active_leg import haul_of
from daas.advice.journey.leg import legs_of
from daas.advice.memory import Orders
from daas.advice.messages import Message
from daas.advice.options import Options
from daas.analysis.benchmark.resolving import gap_percent, spread
from daas.errors import CannotMeetError
from daas.model.timetable import Call, PassingPoint, Timetable, Trip
from daas.model.units import KWH
from daas.onboard.warm_up import warm_up
from daas.planning.haul import Haul, Window
from daas.planning.solver import best_plan, checked_fastest
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import Loop, perturbation
from daas.simulation.drivers import HumanDriver
from daas.simulation.sensors import Sensors
from daas.simulation.train import SimulatedTrain
from daas.simulation.working import Working

WINDOWS = 15
_SLACK = 1.12  # each time over the fastest
_LEEWAY = 6.0  # s each way
_SPACING = 20.0  # m between the baseline's nodes
_NOON = 1.7e9  # Unix seconds; the trip has run times only
_SIGNALS = (Signal.SPEED, Signal.POSITION, Signal.FORCE)


class _TimedAdvisor(Advisor):
    seconds: list[float]

    def cycle(self, now: float, wall: float) -> list[Message]:
        began = clock.perf_counter()
        messages = super().cycle(now, wall)
        self.seconds.append(clock.perf_counter() - began)
        return messages


def timetabled(haul: Haul, count: int = WINDOWS) -> tuple[float, list[Window]]:
    """A running time and evenly spaced windows, as a timetable with one supplement has them."""
    fastest, gap = checked_fastest(haul, haul.departure), (haul.end - haul.start) / (count + 1)
    places = [haul.start + gap * (number + 1) for number in range(count)]
    times = [float(round(_SLACK * fastest.time_at(place))) for place in places]
    windows = [Window(at, t - _LEEWAY, t + _LEEWAY) for at, t in zip(places, times, strict=True)]
    return float(round(_SLACK * fastest.time)), windows


def measure_cycle(haul: Haul, time: float, windows: list[Window]) -> dict[str, Any]:
    """A line's first haul in the closed loop, with a human driver and a perturbed train."""
    line, train, options = haul.line, haul.train, Options(expects_position=True)
    points = tuple(
        PassingPoint(at, run_time=earliest, leeway=(0.0, latest - earliest))
        for at, earliest, latest in windows
    )
    trip = Trip("1", (Call(0), Call(1, run_time=time)), points)
    legs, tables = legs_of(line, trip), MemoryTables()
    for setup in haul_of(line, train, options, Orders(), legs[0]).setups():
        tables.get(setup)
    warm_up(train)
    advisor = _TimedAdvisor(line, train, Timetable((trip,)), tables, options)
    advisor.seconds = []
    build, flaws = perturbation(train, 1)
    working = Working(
        SimulatedTrain(line, train, haul.start, 1, build), HumanDriver(1), legs, _NOON
    )
    loop = Loop(working, Sensors(line, _SIGNALS, flaws, 1), advisor)
    while not working.done:
        if working.train.time > 2 * time + 120:
            raise CannotMeetError("the benchmark's train does not reach its stop")
        loop.step()
    [result] = working.results
    return {
        "cycle_ms": spread(advisor.seconds),
        "passing_error_s": result.passing_error_s,
        "arrival_error_s": result.arrival_error_s,
        "advice_changes": result.advice_changes,
    }


def measure_gap(haul: Haul, time: float, windows: list[Window]) -> dict[str, Any]:
    """Both solvers from the departure. Empty if IPOPT does not solve it."""
    from daas.analysis.benchmark.baseline import Baseline

    baseline = Baseline(haul.train, round((haul.end - haul.start) / _SPACING))
    optimum, tables = baseline.solve(haul, haul.departure, time, None, windows), MemoryTables()
    if not optimum.solved:
        return {}
    plan = best_plan(haul, tables, haul.departure, optimum.time, windows=windows, strict=False)
    return {
        "gap_percent": gap_percent(plan.energy, optimum.net_energy),
        "window_miss_s": max(abs(w.error(plan.time_at(w.position))) for w in windows),
        "baseline_kwh": optimum.net_energy / KWH,
        "baseline_ms": 1e3 * optimum.seconds,
    }
