"""A slower train ahead, the block signals that it holds at red, and what is known of them.

All its figures are illustrative.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from daas.advice.guidance.guard.braking_curve import BrakingCurve
from daas.advice.journey.leg import Leg
from daas.model.physics import physics_of
from daas.planning.haul import Haul, State
from daas.planning.plan import Plan
from daas.planning.solver import Solver, stall_of
from daas.simulation.sight import signal_force
from daas.simulation.train import SimulatedTrain

_SLOWER = (1.1, 1.4)  # its running times over the fastest
_HEAD_START = (1.5, 3.0)  # blocks that it has run when we move off
_HALTS_EVERY, _DWELL = 4000.0, (30.0, 90.0)  # m and s, of its calls at places that we pass
_BLOCK = 1.3  # a block's length over the braking distance from the highest limit
_SHORTEST_BLOCK = 300.0  # m
_STOOD = 300.0  # m before a red signal within which a stand is a stop at it


@dataclass(frozen=True)
class TrainAhead:
    forecast_error: float = 20.0  # s by which traffic control's forecasts are wrong, at most
    sighting: float = 300.0  # m from which a driver can read a lineside signal


@dataclass
class _BlockSignal:
    """Times are seconds from our moving off."""

    position: float
    turns_red: float
    clears: float
    forecast: float
    red: bool = False


def _stopping_train(
    like: SimulatedTrain, leg: Leg, uniform: Callable[[float, float], float]
) -> Callable[[float], float]:
    """The time by position of a train that is built like ours, but calls at halts on the way."""
    length, slower = leg.end - leg.start, uniform(*_SLOWER)
    count = int(length / _HALTS_EVERY + uniform(0.5, 1.5))
    halts = (leg.start + (n + uniform(-0.25, 0.25)) * length / count for n in range(1, count))
    runs, leaves = [], 0.0
    for start, end in pairwise((leg.start, *halts, leg.end)):
        run = _cruise(like, start, end, slower)
        if stall_of(run) is not None:  # it could not start from here, so it does not call
            return _cruise(like, leg.start, leg.end, slower).time_at
        runs.append((start, leaves, run))
        leaves += run.time + uniform(*_DWELL)

    def time_at(position: float) -> float:
        _, left, run = next(each for each in runs[::-1] if each[0] <= position)
        return left + run.time_at(position)

    return time_at


def _cruise(like: SimulatedTrain, start: float, end: float, slower: float) -> Plan:
    solver = Solver(Haul(like.line, like.train, start, end))
    return solver.cruise(State(start), slower * solver.fastest(State(start)).time)


class Traffic:
    """One run's signals. Each haul has its own train ahead, which leaves the line at the stop."""

    def __init__(self, ahead: TrainAhead, seed: int | str, name: str = "signal") -> None:
        """`name` begins the id of each command."""
        self._ahead, self._seed, self._name = ahead, seed, name
        self._signals: list[_BlockSignal] = []  # those not yet passed
        self._expected: tuple[float, BrakingCurve] | None = None  # red, by the lineside signals
        self._sent, self._was_moving = 0, False
        self.stops = self.passed_at_red = 0  # on this haul

    def begin(self, train: SimulatedTrain, leg: Leg) -> None:
        """Our train has moved off."""
        uniform = random.Random(f"traffic {self._seed} {leg.number}").uniform
        length = leg.end - leg.start
        top = max(train.limits.at(leg.start + length * n / 100) for n in range(100))
        braking = BrakingCurve(physics_of(train.train), train.track_profile, leg.end, 0.0)
        block = max(_BLOCK * braking.distance(top), _SHORTEST_BLOCK)
        time_at = _stopping_train(train, leg, uniform)
        lead = time_at(leg.start + uniform(*_HEAD_START) * block)
        self._signals, self._expected, self.stops, self.passed_at_red = [], None, 0, 0
        for number in range(1, math.ceil(length / block - 0.5)):
            at, error = leg.start + number * block, self._ahead.forecast_error * uniform(-1, 1)
            clears = time_at(min(at + block + train.train.length, leg.end)) - lead
            self._signals.append(_BlockSignal(at, time_at(at) - lead, clears, clears + error))

    def step(self, train: SimulatedTrain, time: float) -> list[dict[str, object]]:
        """Set the signals, `time` seconds after moving off. Returns traffic control's commands."""
        commands: list[dict[str, object]] = []
        for signal in self._signals:
            if (signal.turns_red <= time < signal.clears) != signal.red:
                signal.red, self._sent = not signal.red, self._sent + 1
                where = {"position_m": round(train.line.chainage(signal.position), 1)}
                what = {"type": "signal", "clears_in_s": round(max(signal.forecast - time, 0), 1)}
                what = what if signal.red else {"type": "signal_cleared"}
                commands.append({"id": f"{self._name} {self._sent}", **what, **where})
        if self._signals and train.position > self._signals[0].position:
            self.passed_at_red += self._signals.pop(0).red
        self._look(train, time)
        red = self._signals and self._signals[0].position < train.position + _STOOD
        self.stops += bool(red and self._was_moving and train.speed == 0)
        self._was_moving = train.speed > 0
        return commands

    def force(self, train: SimulatedTrain) -> float:
        """The most that a driver who goes by the lineside signals would use."""
        return math.inf if self._expected is None else signal_force(train, *self._expected)

    def _look(self, train: SimulatedTrain, time: float) -> None:
        """A signal in sight shows red, or yellow if the next one is red. So does the starter."""
        in_sight = (
            self._signals and self._signals[0].position < train.position + self._ahead.sighting
        )
        if not (in_sight or time < 1.0 or not self._signals):
            return
        red = next((s.position for s in self._signals[: 2 if in_sight else 1] if s.red), None)
        if red is None:
            self._expected = None
        elif self._expected is None or self._expected[0] != red:
            self._expected = red, BrakingCurve(train.physics, train.track_profile, red, 0.0)
