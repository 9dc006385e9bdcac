"""The driver's reaction: advice given now acts a moment later, so that is what is planned from."""

import math
from typing import NamedTuple

import msgspec

from daas.advice.estimation.wheel import STILL
from daas.advice.guidance.following import Following

_LONGEST = 3.0  # s, or more for a slow driver: a later response is a missed advice, not a reaction
_SLOWEST = 6.0  # s, for any driver
_RAMP = 1.5  # s after that at which the effect of a change is measured
_CLEAR_CHANGE = 0.1  # m/s²
_STEADY = 0.25  # of the traction, by which it may have been changing before a trial
_LEAST_SPARE = 0.4  # s
_UNKNOWN_SPREAD = 0.4  # s
_PRIOR = 3  # trials that this guess counts for
_KNOWN = 12  # trials
_FORGETTING = 0.08  # the least weight of a new trial
_APPLIED = 2.0  # times the scatter, within which nearly every reaction has come
_EVEN, _MOST_SCATTER = 0.2, 0.6  # s; only a slow driver has more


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
    braking: bool = False  # the brake is on, so that only its effort is still to follow
    following: Following = msgspec.field(default_factory=Following)

    @property
    def effort_lead(self) -> float:
        """Seconds until a change of effort alone acts, which is sooner than a new mode."""
        return min(self.lead, self.following.lag) if self.uneven else self.lead

    @property
    def horizon(self) -> float:
        """Seconds until this cycle's advice acts."""
        return self.effort_lead if self.braking else self.lead

    @property
    def sooner(self) -> float:
        """Seconds by which that is less than the whole reaction."""
        return self.lead - self.horizon

    @property
    def application(self) -> float:
        """Seconds before it is needed at which the brake is called for, to be on by then."""
        return _APPLIED * self.scatter + self.sooner if self.uneven else 0.0

    @property
    def spare(self) -> float:
        """Seconds by which a slow reaction may exceed the usual one."""
        return _LEAST_SPARE + 3 * self.spread

    @property
    def scatter(self) -> float:
        """Seconds by which this driver's arrivals vary of themselves."""
        if not self.trials:
            return 0.0
        assumed = _PRIOR / (_PRIOR + self.trials)  # the share of the spread that no trial has shown
        seen = max(self.spread - assumed * _UNKNOWN_SPREAD, 0.0) / (1 - assumed)
        return min(1.5 * seen, max(_MOST_SCATTER, (self.lead - 1.0) / 2))

    @property
    def uneven(self) -> bool:
        return self.scatter > _EVEN

    @property
    def forbearance(self) -> float:
        """Further seconds of error that are not worth asking this driver for another change."""
        scatter = self.scatter
        return 0.3 * scatter + 2 * max(scatter - _MOST_SCATTER, 0.0)

    def moved_off(self, at: float, drag: float) -> None:
        """`at` is when the wheel was last still.

        Much else can delay a start, so starts count only until the driver is known.
        """
        told, self.told_to_go = self.told_to_go, None
        if told is not None and self.pushes and self.trials < _KNOWN:
            lag = at - told - STILL / max(self.pushes[-1][1] - drag, 0.1)
            if lag < _SLOWEST:
                self._learn(lag)

    def _learn(self, lag: float) -> None:
        """One trial counts for only so much, since it may have been a missed advice."""
        self.trials += 1
        most = 3 * self.spread + _LEAST_SPARE / 2
        off = min(max(lag, 0.0) - self.lead, most)
        weight = max(1 / (self.trials + 0.25), _FORGETTING)
        deviation = abs(off) * math.sqrt(1 - weight)  # the rest was the error of the lead
        self.spread += max(1 / (_PRIOR + self.trials), _FORGETTING) * (deviation - self.spread)
        self.lead += weight * off

    def eased(self, now: float, share: float) -> None:
        """The effort has been cut to this share, which is followed sooner than a new mode."""
        first = now - self.lead + self.following.lag
        self.pushes = [(at, push * share if at > first else push) for at, push in self.pushes]

    def forget(self) -> None:
        """For a while there has been no advice to follow."""
        self.pushes, self.trial, self.told_to_go, self.braking = [], None, None, False
        self.following.trial = None

    def ahead(self, now: float, here: Motion, drag: float, acceleration: float) -> Motion:
        """The train once the advice already given has acted. `drag` is resistance over inertia."""
        position, speed = here
        time, rate = now - self.lead, acceleration
        end = time + self.horizon
        for since, push in (*self.pushes, (end, 0.0)):
            if (since := min(since, end)) > time:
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

    def note_effort(self, now: float, push: float, called: float) -> None:
        """Record this cycle's advice: another effort, in the mode that was `called` then."""
        since = max(now - self.sooner, called)
        self.pushes, self.trial = [entry for entry in self.pushes if entry[0] < since], None
        self._append(now, since, push)

    def note(self, now: float, push: float, speed: float, drag: float, cut_off: bool) -> None:
        """Record this cycle's advice, given for the `speed` and `drag` ahead.

        `cut_off`: it has just gone from traction to coast.
        """
        pushes = self.pushes
        if self.trial and pushes:
            self._follow(self.trial, now, pushes[-1][1], speed, drag)
        elif cut_off:
            acted = [p for since, p in pushes if since <= now - max(self.lead, 0.5)]
            if acted and abs(acted[-1] - pushes[-1][1]) < _STEADY * acted[-1]:
                self.trial = _Trial(now, now, speed, acted[-1])
        self._append(now, now, push)

    def _append(self, now: float, since: float, push: float) -> None:
        pushes = self.pushes
        pushes.append((since, push))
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
            self._learn(lag)
