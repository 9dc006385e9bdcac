"""The driver's reaction: advice given now acts a moment later, so that is what is planned from."""

import math
from typing import NamedTuple

import msgspec

_LONGEST = 3.0  # s, or more for a slow driver: a later response is a missed advice, not a reaction
_SLOWEST = 6.0  # s, for any driver
_RAMP = 1.5  # s after that at which the effect of a change is measured
_CLEARLY, _FIRST_SIGN = 0.25, 0.8  # s by which a start must be slow to count, and its weight
_MOST_SIGN = 0.7  # s that one start may add, since it may have been a missed advice
_CLEAR_CHANGE = 0.2  # m/s²
_LEAST_SPARE = 0.4  # s
_UNKNOWN_SPREAD = 0.4  # s
_LEARNING = 0.25  # the weight of each trial in the spread
_MOST_SCATTER = 0.6  # s


class Motion(NamedTuple):
    position: float
    speed: float


class _Trial(msgspec.Struct):
    """Since traction was taken off: the speed ahead, had the driver reacted as expected."""

    start: float
    at: float
    speed: float
    push_before: float


class Reaction(msgspec.Struct):
    lead: float  # s from advice to its effect at the wheel, sensors and force ramps included
    spread: float = _UNKNOWN_SPREAD  # s: the mean deviation from that
    trials: int = 0
    pushes: list[tuple[float, float]] = []  # (since when, advised force over inertia)
    trial: _Trial | None = None
    told_to_go: float | None = None  # when traction was last advised to a standing train

    @property
    def spare(self) -> float:
        """Seconds by which a slow reaction may exceed the usual one."""
        return _LEAST_SPARE + 3 * self.spread

    @property
    def scatter(self) -> float:
        """Seconds of arrival error that a correction by this driver would only bring back."""
        if self.trials < 3:
            return 0.0
        assumed = (1 - _LEARNING) ** self.trials  # the share of the spread that no trial has shown
        seen = max(self.spread - assumed * _UNKNOWN_SPREAD, 0.0) / (1 - assumed)
        return min(1.5 * seen, max(_MOST_SCATTER, (self.lead - 1.0) / 2))

    def moved_off(self, at: float) -> None:
        """Until the reaction has been measured, a slow start is the best sign of a slow driver."""
        told, self.told_to_go = self.told_to_go, None
        lag = math.inf if told is None else at - told
        if self.trials < 2 and self.lead + _CLEARLY < lag < _SLOWEST:
            self.lead += min(_FIRST_SIGN * (lag - self.lead), _MOST_SIGN)

    def forget(self) -> None:
        """For a while there has been no advice to follow."""
        self.pushes, self.trial, self.told_to_go = [], None, None

    def ahead(self, now: float, here: Motion, drag: float, acceleration: float) -> Motion:
        """The train once the advice already given has acted. `drag` is resistance over inertia."""
        position, speed = here
        time, rate = now - self.lead, acceleration
        for since, push in (*self.pushes, (now, 0.0)):
            if since > time:
                duration = since - time if rate >= 0 else min(since - time, speed / -rate)
                position += (speed + rate * duration / 2) * duration
                speed, time = max(speed + rate * duration, 0.0), since
            rate = push - drag
        return Motion(position, speed)

    def surge(self, now: float, drag: float) -> float:
        """The speed that a slow driver has yet to gain from advice that the usual one has used."""
        end = now - self.lead
        time, gained, rate = end - self.spare, 0.0, 0.0
        for since, push in self.pushes:
            if since > time:
                gained, time = gained + rate * (min(since, end) - time), since
            if since >= end:
                break
            rate = max(push - drag, 0.0)
        return gained

    def note(self, now: float, push: float, speed: float, drag: float, eased: bool) -> None:
        """Record this cycle's advice, given for the `speed` and `drag` ahead.

        `eased`: it has just gone from traction to hold or coast.
        """
        pushes = self.pushes
        if self.trial and pushes:
            self._follow(self.trial, now, pushes[-1][1], speed, drag)
        elif eased and (acted := [p for since, p in pushes if since <= now - max(self.lead, 0.5)]):
            self.trial = _Trial(now, now, speed, acted[-1])
        pushes.append((now, push))
        while len(pushes) > 1 and pushes[1][0] < now - self.lead - self.spare:
            del pushes[0]

    def _follow(self, trial: _Trial, now: float, push: float, speed: float, drag: float) -> None:
        """A driver t seconds slower than expected has gained t times the change of acceleration."""
        trial.speed += (push - drag) * (now - trial.at)
        trial.at, change = now, trial.push_before - push
        longest = min(max(_LONGEST, 1.7 * self.lead), _SLOWEST)
        if now - trial.start < longest + _RAMP:
            return
        self.trial = None
        lag = self.lead + (speed - trial.speed) / change if change > _CLEAR_CHANGE else math.inf
        if -0.5 < lag < longest:
            self.trials += 1
            self.spread += _LEARNING * (abs(lag - self.lead) - self.spread)
            self.lead += max(1 / (self.trials + 0.25), 0.15) * (max(lag, 0.0) - self.lead)
