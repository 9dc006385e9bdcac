"""The approach to a red signal: one steady speed, at which it clears before braking is due.

The solver could take the forecast as a window. But it would not know that braking is due sooner at
a higher speed, and for a late train it would crawl and then race at the signal. So the plan is
left as it is, and its speed is capped until the signal clears.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np

from daas.advice.guidance.cue import BRIEF, Change, Cue, holding
from daas.advice.guidance.reaction import Motion
from daas.advice.reasons import Reason
from daas.model.physics import Track, brake_limit, plain_resistance
from daas.model.units import Array, G
from daas.planning.haul import CRAWL, State
from daas.planning.plan import BRAKE, COAST, HOLD, TRACTION, Mode, Plan
from daas.planning.solver import Solver

_POINTS, _SPEEDS = np.linspace(0.0, 1.0, 49), np.linspace(0.0, 1.0, 13)
_EASING = 0.6  # of the service brake, with which the train is brought down to the approach speed
_EARLY, _LATE, _DRIFT = 1.5, 2.0, 0.05  # s, s and a share of the wait: a speed stays within these
_SETTLED = 15.0  # s before the forecast from which the speed is not raised again
_HOPELESS = 30.0  # s too early even at a crawl: the train may as well draw up and wait
_COASTING = 0.8  # of the speed that braking would leave: if coasting leaves this much, it will do
_STEP = 1.5  # m/s: a hold takes in a change of speed this small
_ROLLING = 20.0  # s of coasting before the braking for a signal that has no forecast
_BRISK = 2 * CRAWL  # a standing train waits until it can go at this; a slower one does not coast


class Forecast(NamedTuple):
    position: float  # of a red signal
    clears_in: float | None  # s on the plan's clock, with the margin; None if absent or overdue


class ApproachState(msgspec.Struct):
    speed: float | None = None  # that the train is held to
    signal: float = 0.0  # the position of the one that sets it
    coasts: bool = False  # down to that speed, or else it brakes
    mode: Mode = Mode.NONE  # that was last let through


class _Release(NamedTuple):
    """Where, how fast and when the train is expected to be free again."""

    position: float
    speed: float
    time: float


class Outlook(NamedTuple):
    """What is expected of the rest of the haul."""

    unhindered: Plan
    onward: Plan | None = None  # the fastest run from where a signal lets the train go,
    released: float = 0.0  # and when that is
    capped: Callable[[], Plan] | None = None

    def plan(self) -> Plan:
        return self.capped() if self.capped else self.unhindered

    def earliest_at(self, position: float) -> float:
        """The soonest that the signals allow."""
        if self.onward is None:
            return -math.inf
        start, first = self.unhindered.profile[0]["position"], self.onward.profile[0]["position"]
        if position < first:
            return float(self.released * (position - start) / (first - start))
        return self.released + self.onward.time_at(position)

    def time_at(self, position: float) -> float:
        return max(self.unhindered.time_at(position), self.earliest_at(position))


Reach = Callable[[float, float], float]  # m before a signal at which braking is due, at a speed


class Approach:
    """One cycle's view of the way from where the plan starts to the red signals on the haul."""

    def __init__(
        self,
        plan: Plan,
        solver: Solver,
        signals: Sequence[Forecast],
        reach: Reach,
        state: ApproachState,
    ) -> None:
        self._plan, self._solver, self._signals, self._reach = plan, solver, signals, reach
        self._physics = physics = solver.course.train
        self._state = state
        self._timed = [(at, time) for at, time in signals if time is not None]
        first = plan.profile[0]
        self._start = Motion(float(first["position"]), float(first["speed"]))
        track = Track(float(first["slope"]), float(first["tunnel"]), float(first["supply"]))
        self._drag = plain_resistance(physics, self._start.speed, track) / physics.inertia
        self._level = self._drag - G * track.slope * physics.mass / physics.inertia
        brake = _EASING * brake_limit(physics, self._start.speed, track) / physics.inertia
        self._braking = max(brake + self._drag, 0.1)
        self._release: _Release | None = None

    def ease(self, cue: Cue, standing: bool) -> Cue:
        """The cue, held to the approach speed."""
        state = self._state
        if all(state.signal != signal.position for signal in self._signals):
            state.speed = None
        waits = self._choose(standing) if self._timed else False
        if standing and waits:
            cue = Cue(Mode.STOPPED, None, 0.0, None, Reason.SIGNAL)
        elif cue.reason is not Reason.MOMENTUM:
            cue = self._roll_up(cue if state.speed is None else self._capped(cue))
        state.mode = cue.mode
        return cue

    def outlook(self) -> Outlook:
        if self._release is None:
            return Outlook(self._plan)
        position, speed, time = self._release
        stored = float(self._plan.profile[0]["stored"])
        onward = self._solver.fastest(State(position, speed, stored))
        return Outlook(self._plan, onward, time, partial(self._capped_plan, onward))

    def _capped_plan(self, onward: Plan) -> Plan:
        profile, speed, coasts = self._plan.profile, self._state.speed, self._state.coasts
        if speed is None:
            return self._plan
        positions, planned = profile["position"], profile["speed"]
        held = self._held(positions, np.array([speed]), coasts)[0]
        free = positions > onward.profile[0]["position"]
        after = np.interp(positions, onward.profile["position"], onward.profile["speed"])
        speeds = np.minimum(planned, np.where(free, after, held))
        slowed = np.where(held[:-1] > speed + _STEP, COAST if coasts else BRAKE, HOLD)
        modes = np.where(free[1:], TRACTION, slowed)
        modes = np.where(speeds[1:] < planned[1:] - 0.05, modes, profile["mode"][:-1])
        stored = float(profile[0]["stored"])
        return Plan.from_speeds(self._plan.haul, positions, speeds, modes, stored, self._physics)

    def _choose(self, standing: bool) -> bool:
        """Keep the speed while it will do, or find another. True if a standing train is to wait."""
        state = self._state
        kept = state.speed or math.inf
        (free, spare), signals, releases = self._spare(np.array([math.inf, kept]), state.coasts)
        wait, soonest = releases[1].time - spare, min(time for _, time in self._timed)
        settled = soonest < _SETTLED and state.speed is not None and self._start.speed > CRAWL
        overdue = state.speed is not None and state.signal not in dict(self._timed)
        if free > (0.0 if state.speed else -_EARLY):
            state.speed = state.speed if settled or overdue else None
            return False
        self._release = releases[1]
        if spare < -_EARLY or (spare > _LATE + _DRIFT * wait and not (settled or overdue)):
            speed, early = self._speed_for(coasts=False)
            if early > _HOPELESS * (1 if state.speed is None else 2):
                state.speed, self._release = None, releases[0]._replace(speed=0.0, time=wait)
                self._signals = [Forecast(at, None) for at, _ in self._signals]
                return standing
            coasts = False
            if self._start.speed > speed + _STEP and state.mode is not Mode.BRAKE:
                slower, too_early = self._speed_for(coasts=True)
                coasts = too_early <= 0 and slower > _COASTING * speed
                speed = slower if coasts else speed
            state.speed, state.coasts, state.signal = speed, coasts, signals[1]
            self._release = self._spare(np.array([speed]), coasts)[2][0]
        return standing and (state.speed or math.inf) < min(_BRISK, 0.9 * releases[0].speed)

    def _speed_for(self, coasts: bool) -> tuple[float, float]:
        """The highest that is slow enough, or the floor and the seconds that it is too early."""
        nodes = self._solver.course.nodes
        way = nodes[slice(*nodes["position"].searchsorted((self._start[0], self._timed[-1][0])))]
        floor = math.sqrt(way["momentum"].max(initial=CRAWL**2))  # for climbs and neutral sections
        top = max(float(self._plan.profile["speed"].max()), floor + 0.1)
        speeds = floor * (top / floor) ** _SPEEDS
        spare = self._spare(speeds, coasts)[0]
        if spare[0] <= 0:
            return floor, float(-spare[0])
        if spare[-1] >= 0:
            return top, 0.0
        last = int(np.argmax(spare < 0))
        pace = np.interp(0.0, spare[[last, last - 1]], 1 / speeds[[last, last - 1]])
        return float(1 / pace), 0.0

    def _held(self, positions: Array, speeds: Array, coasts: bool) -> Array:
        """By [speed, position]: down to each speed, and then that."""
        profile, (start, speed) = self._plan.profile, self._start
        lost = self._braking * (positions - start)
        if coasts:
            rise = np.cumsum(np.diff(profile["position"]) * profile["slope"][:-1])
            height = np.interp(positions, profile["position"], np.append(0.0, rise))
            weight = G * self._physics.mass / self._physics.inertia
            lost = self._level * (positions - start) + weight * height
        down = np.sqrt(np.maximum(np.minimum.accumulate(speed**2 - 2 * lost), 0.0))
        return np.maximum(speeds[:, None], down)

    def _spare(self, speeds: Array, coasts: bool) -> tuple[Array, list[float], list[_Release]]:
        """For each speed, the least time from a signal's clearing until braking for it is due.

        With it go that signal, and the train at that moment.
        """
        profile, start, rows = self._plan.profile, self._start.position, range(len(speeds))
        least = [(math.inf, 0.0, _Release(start, 0.0, 0.0))] * len(speeds)
        for signal, clears_in in self._timed:
            positions = start + _POINTS * max(signal - start, 1.0)
            planned = np.interp(positions, profile["position"], profile["speed"])
            run = np.minimum(planned, self._held(positions, speeds, coasts))
            steps = np.diff(np.interp(positions, profile["position"], profile["time"]))
            slow = 2 * (positions[1] - start) / np.maximum(run[:, 1:] + run[:, :-1], 0.1)
            held = run[:, 1:] < planned[1:]
            times = np.cumsum(np.where(held, np.maximum(slow, steps), steps), axis=1)
            knots = _SPEEDS[::2] * float(planned.max())
            reaches = [self._reach(signal, knot) for knot in knots.tolist()]
            past = positions + np.interp(run, knots, reaches) - signal
            for row, index in zip(rows, np.argmax(past >= 0, axis=1).tolist(), strict=True):
                release = _Release(start, float(run[row, 0]), 0.0)
                if index:
                    back = past[row, index] / (past[row, index] - past[row, index - 1])
                    before = times[row, index - 2] if index > 1 else 0.0
                    release = _Release(
                        float(positions[index] - back * (positions[1] - start)),
                        float(run[row, index] - back * (run[row, index] - run[row, index - 1])),
                        float(times[row, index - 1] - back * (times[row, index - 1] - before)),
                    )
                least[row] = min(least[row], (release.time - clears_in, signal, release))
        spare, signals, releases = zip(*least, strict=True)
        return np.array(spare), list(signals), list(releases)

    def _capped(self, cue: Cue) -> Cue:
        state = self._state
        target, speed, was = state.speed or 0.0, self._start.speed, state.mode
        if cue.mode is Mode.BRAKE and cue.target < target:
            return cue
        soon = cue.next if cue.next and cue.next.mode is Mode.BRAKE and cue.next.in_s < 10 else None
        slowing = Mode.COAST if state.coasts else Mode.BRAKE
        if speed > target + (0.1 if was is slowing else _STEP):
            rate = -max(self._level, self._drag, 0.01) if state.coasts else -self._braking
            time = (target - speed) / rate
            hold = Change(Mode.HOLD, time, time * (speed + target) / 2, target)
            if cue.mode is Mode.BRAKE:
                rate = min(rate, cue.acceleration or 0.0)
                return Cue(Mode.BRAKE, rate, target, hold, Reason.SIGNAL_APPROACH)
            force = None if state.coasts else rate
            return Cue(slowing, force, target, soon or hold, Reason.SIGNAL_APPROACH)
        if cue.mode is Mode.TRACTION and speed < target - (0.2 if was is Mode.TRACTION else _STEP):
            time = (target - speed) / max(cue.acceleration or 0.0, 0.01)
            if cue.target > target:
                cue.next = Change(Mode.HOLD, time, time * (speed + target) / 2, target)
                cue.target, cue.reason = target, Reason.SIGNAL_APPROACH
            return cue
        gains = cue.mode is Mode.COAST and self._drag < 0 and speed > target - 0.2
        if gains or (cue.mode is not Mode.COAST and cue.target > target):
            return Cue(Mode.HOLD, holding(speed, target), target, soon, Reason.SIGNAL_APPROACH)
        return cue

    def _roll_up(self, cue: Cue) -> Cue:
        """No power is put into a train that is about to be stopped."""
        (position, speed), (signal, clears_in) = self._start, self._signals[0]
        if clears_in is not None or cue.mode not in (Mode.TRACTION, Mode.HOLD):
            return cue
        room = signal - position - self._reach(signal, speed)
        rolling = self._state.mode is Mode.COAST
        if room > _ROLLING * speed * (2 if rolling else 1) or speed < (
            CRAWL if rolling else _BRISK
        ):
            return cue
        if room < BRIEF * speed and not rolling:
            return cue
        change = Change(Mode.BRAKE, max(room, 0.0) / speed, max(room, 0.0), speed)
        return Cue(Mode.COAST, None, min(cue.target, speed), change, Reason.SIGNAL_APPROACH)
