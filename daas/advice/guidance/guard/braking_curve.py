"""A braking curve to one target, worked back over the real track as far as it is needed."""

from bisect import bisect_left

from daas.advice.track_profile import TrackProfile
from daas.model.physics import Physics, brake_limit, plain_resistance

WEAKEST_BRAKING = 0.08  # m/s²: no train is taken to brake worse
_STEP = 10.0  # m
_HAIR = 1e-6  # m: a zone that begins at the end of a step is not in it


class BrakingCurve:
    def __init__(
        self,
        physics: Physics,
        track_profile: TrackProfile,
        position: float,
        speed: float,
        share: float = 1.0,
    ) -> None:
        """Down to `speed` at `position`, with this share of the service brake."""
        self._physics, self._track_profile, self._position, self._share = (
            physics,
            track_profile,
            position,
            share,
        )
        self._squares = [speed**2]

    def distance(self, speed: float) -> float:
        """How far before the target braking must begin."""
        physics, squares = self._physics, self._squares
        while squares[-1] < speed**2:
            start = self._position - len(squares) * _STEP
            track = self._track_profile.over(start, start + _STEP - _HAIR)
            there = (squares[-1] + _STEP) ** 0.5  # about half way through the step
            force = self._share * brake_limit(physics, there, track)
            rate = (force + plain_resistance(physics, there, track)) / physics.inertia
            squares.append(squares[-1] + 2 * max(rate, WEAKEST_BRAKING) * _STEP)
        step = bisect_left(squares, speed**2)
        if step == 0:
            return 0.0
        return _STEP * (step - (squares[step] - speed**2) / (squares[step] - squares[step - 1]))
