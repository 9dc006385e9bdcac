"""What any driver does by eye: stop at the mark, and with no advice keep limits and signals."""

import math
from bisect import bisect_right

from daas.advice.guidance.guard.braking_curve import BrakingCurve
from daas.simulation.train import SimulatedTrain

_IN_SIGHT = 250.0  # m
_CLOSE = 6.0  # s from a stand, where the driver's eyes are on the mark alone
_ALONGSIDE = 30.0  # m, likewise
_LAST_MOMENT = 0.98  # of the brake: needing more, a driver brakes whatever the advice says
_TOO_SOON = 0.35  # of the brake: needing less, a driver rolls on
_HALTING = 0.2  # m/s: from here on the brake stays applied
_MISAIMED = 3.0  # m by which braking must be off the mark before the driver sees it
_CREEP = 2.5  # m/s
_UNADVISED = 0.75  # of the brake, that a driver plans with when there is no advice
_SHORT_OF_A_SIGNAL = 20.0  # m
_UNDER = 1.0  # m/s under the limit


def force_for(train: SimulatedTrain, acceleration: float) -> float:
    return train.physics.inertia * acceleration + train.drag


def lag(train: SimulatedTrain) -> float:
    """Seconds lost while the force ramps from what it is to the full brake."""
    swing = max(train.force + train.full_brake, 0.0) / train.physics.inertia
    return swing**2 / (2 * train.build.jerk * max(train.full_brake / train.physics.inertia, 0.1))


class Platform:
    """The stop ahead, as the driver sees it."""

    def __init__(self, train: SimulatedTrain, mark: float) -> None:
        self.mark = mark
        self._curve = BrakingCurve(train.physics, train.track_profile, mark, 0.0)
        self._closing = False

    def need(self, train: SimulatedTrain) -> float:
        """The share of the full brake that a stop at the mark takes from here."""
        distance, stopping = self.mark - train.position, self._curve.distance(train.speed)
        if distance > 2 * stopping + _IN_SIGHT:
            return 0.0
        return stopping / max(distance - train.speed * (lag(train) + 0.05), 1e-3)

    def correct(self, train: SimulatedTrain, force: float, aim: float | None) -> float:
        """The force to use instead of the one in mind. That is meant to stop in `aim` metres."""
        distance, speed, need = self.mark - train.position, train.speed, self.need(train)
        self._closing = self._closing and speed > 0
        if need == 0:
            return force
        steady = force_for(train, -(speed**2) / (2 * max(distance, 1e-3)))
        aimed = aim is not None and abs(aim - distance) < _MISAIMED + 0.5 * speed
        braking = aimed or need > (_LAST_MOMENT if aim is None else _TOO_SOON)
        close = distance < _CLOSE * speed / 2 or (distance < _ALONGSIDE and need > _TOO_SOON)
        if self._closing or (braking and close):
            self._closing = True
            return steady if speed > _HALTING else min(steady, force_for(train, -0.5))
        if need > _LAST_MOMENT:
            return min(force, train.drag - need * (train.full_brake + train.drag))
        if aim is None or distance > _IN_SIGHT or (aimed and speed > _CREEP):
            return force
        if need < _TOO_SOON:
            return force_for(train, (_CREEP - speed) / 3) if speed < _CREEP else max(force, 0.0)
        return max(force, steady)


def route_force(train: SimulatedTrain) -> float:
    """The most force that a driver who knows the route would use here."""
    limits, speed, inertia = train.limits, train.speed, train.physics.inertia
    gain = max(train.force - train.drag, 0.0) / inertia
    allowed = (train.limit - _UNDER - speed - gain**2 / (2 * train.build.jerk)) / 2.0
    rate = _UNADVISED * max(train.full_brake + train.drag, 0.1 * inertia) / inertia
    front = train.position + speed * (lag(train) + 1.0)
    first = bisect_right(limits.starts, train.position)
    last = bisect_right(limits.starts, front + (speed + 2) ** 2 / (2 * rate))
    for start, limit in zip(limits.starts[first:last], limits.values[first:last], strict=True):
        curve = (max(limit - _UNDER, limit / 2) ** 2 + 2 * rate * max(start - front, 0.0)) ** 0.5
        allowed = min(
            allowed,
            (curve - speed) / 1.0 - (rate if start > front and speed > limit - _UNDER else 0.0),
        )
    return force_for(train, allowed)


def unadvised_force(train: SimulatedTrain, platform: Platform) -> float:
    """Drive at the limit, and stop with brake in hand."""
    force, need = route_force(train), platform.need(train)
    if need < _UNADVISED * (0.8 if train.force < 0 else 1.0):
        return platform.correct(train, force, None)
    distance = max(platform.mark - train.position, 1e-3)
    steady = force_for(train, -(train.speed**2) / (2 * distance))
    return min(force, platform.correct(train, steady, distance))


def signal_force(train: SimulatedTrain, signal: float, curve: BrakingCurve) -> float:
    """The most force that a driver would use who expects a signal to be red."""
    distance, speed = signal - _SHORT_OF_A_SIGNAL - train.position, train.speed
    if speed < _HALTING and distance < _ALONGSIDE:
        return force_for(train, -0.5)
    need = curve.distance(speed) / max(distance - speed * (lag(train) + 0.5), 1e-3)
    if need < _UNADVISED * (0.5 if train.force < 0 else 1.0):
        return math.inf
    steady = force_for(train, -(speed**2) / (2 * max(distance, 1e-3)))
    return min(steady, train.drag - min(need, 1.0) * (train.full_brake + train.drag))
