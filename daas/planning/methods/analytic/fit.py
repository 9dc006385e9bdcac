"""The values at the cuts of a speed curve: those that keep every limit with the least charge.

The five conditions fix each section once its time and its end values are known. Those are the
unknowns here, and sequential quadratic programming finds them, starting from a smooth run.
"""

import numpy as np
from scipy.optimize import minimize

from daas.jit import allocating_kernel
from daas.model.drives.series_dc import SeriesDrive
from daas.model.physics import (
    Physics,
    brake_limit,
    physics_of,
    resistance,
    track_of,
    traction_limit,
)
from daas.model.units import Array
from daas.planning.haul import Haul
from daas.planning.methods.analytic.curve import SpeedCurve
from daas.planning.methods.smooth.reference import Reference

TICK = 0.25  # s between the nodes of a plan
_SHARES = np.sin(np.linspace(0.0, np.pi / 2, 25)) ** 2  # of a section's time: limits hold at these
_SPEED_IN_HAND = 0.004  # this and the next are for what happens between those samples
_FORCE_IN_HAND = 0.015
_SLOWEST = 2.0  # m/s, away from the ends
_GENTLEST = 0.1  # m/s², of moving off and of stopping
_SOFTNESS = 0.02  # of the rated force: rounds the corner where traction ends, for the search
_ITERATIONS = 60
_HAIR = 1e-6  # m short of a cut, where the limit before it still holds


@allocating_kernel
def forces(train: Physics, speeds: Array, accelerations: Array, tracks: np.ndarray) -> Array:
    """Rows of the force that each point needs, the most traction and the full service brake."""
    result = np.empty((3, len(speeds)))
    for index in range(len(speeds)):
        speed, track = speeds[index], track_of(tracks[index])
        result[0, index] = train.inertia * accelerations[index] + resistance(train, speed, track)
        result[1, index] = traction_limit(train, speed, track, 0.0)
        result[2, index] = brake_limit(train, speed, track)
    return result


def _extremes(haul: Haul, sections: Array) -> list[np.ndarray]:
    """For each sample, the worst track of its section: for traction, and for the brakes."""
    tracks = np.array([haul.train.track(haul.line, section) for section in sections])
    extremes = [tracks[:, 0].copy(), tracks[:, 0].copy()]
    for extreme, worst in zip(extremes, (np.max, np.min), strict=True):
        extreme["slope"], extreme["tunnel"] = worst(tracks["slope"], 1), worst(tracks["tunnel"], 1)
        extreme["supply"] = tracks["supply"].min(axis=1)
    return [np.repeat(extreme, len(_SHARES)) for extreme in extremes]


class _Problem:
    """The unknowns are the durations, the speeds at the inner cuts, and the accelerations."""

    def __init__(
        self, haul: Haul, drive: SeriesDrive, guide: Reference, cuts: Array, time: float
    ) -> None:
        self._haul, self._drive, self._guide, self._cuts = haul, drive, guide, cuts
        self._train, self._brake_share = physics_of(haul.train), 1 - haul.margins.brake_reserve
        sections = np.linspace(cuts[:-1], cuts[1:], 100, axis=1)
        self._tracks = _extremes(haul, sections)
        limits = [haul.limits.lowest(section[0], section[-1] - _HAIR) for section in sections]
        self._highest = np.repeat(limits, len(_SHARES)) * (1 - _SPEED_IN_HAND)
        self._durations = np.diff(np.interp(cuts, guide.positions, guide.times))
        self._time, self._speed = time, float(guide.speeds.max())
        self._scored: dict[bytes, Array] = {}

    def curve(self, unknowns: Array) -> SpeedCurve:
        count, guide = len(self._durations), self._guide
        durations = unknowns[:count] * self._durations
        inner = unknowns[count : 2 * count - 1] * self._speed
        return SpeedCurve(
            self._cuts,
            np.concatenate((guide.speeds[:1], inner, [0.0])),
            unknowns[2 * count - 1 :],
            durations * self._time / durations.sum(),
        )

    def _score(self, unknowns: Array) -> Array:
        """The mean relative current, then what is left of each limit."""
        key = unknowns.tobytes()
        if key not in self._scored:
            self._scored[key] = self._work_out(self.curve(unknowns))
        return self._scored[key]

    def _work_out(self, curve: SpeedCurve) -> Array:
        samples, drive = curve.sampled(_SHARES), self._drive
        times, speeds, gains = (
            values.ravel() for values in (samples.times, samples.speeds, samples.accelerations)
        )
        (pull, traction, _), (push, _, brake) = (
            forces(self._train, speeds, gains, tracks) for tracks in self._tracks
        )
        motoring = (pull + np.hypot(pull, _SOFTNESS * drive.rated_force)) / 2
        current = drive.current(np.minimum(motoring, traction)) / drive.rated_current
        easing = speeds[0] - _GENTLEST / 2 * times[: len(_SHARES)]  # from a start at the limit
        highest = self._highest.copy()
        highest[: len(easing)] = np.maximum(highest[0], easing)
        lowest = np.minimum(_SLOWEST, _GENTLEST / 2 * np.minimum(times, times[-1] - times))
        return np.concatenate(
            (
                [np.trapezoid(current, times) / times[-1]],
                (highest - speeds)[1:],
                (speeds - lowest)[1:-1],
                ((1 - _FORCE_IN_HAND) * traction - pull) / self._train.inertia,
                ((1 - _FORCE_IN_HAND) * self._brake_share * brake + push) / self._train.inertia,
            )
        )

    def _first_acceleration(self) -> tuple[float | None, float | None]:
        """Its bounds: a standing train moves off, and one that starts at the limit eases away."""
        speed = self._guide.speeds[0]
        if speed > self._highest[0]:
            return None, -_GENTLEST
        return (None, None) if speed else (_GENTLEST, None)

    def search(self) -> list[SpeedCurve]:
        """The curves that the search passed, least charge first."""
        guide, count = self._guide, len(self._durations)
        gains = np.interp(self._cuts, guide.positions[1:], guide.accelerations)
        gains[0], gains[-1] = (0.0 if guide.speeds[0] else 0.5), -0.5
        speeds = np.interp(self._cuts[1:-1], guide.positions, guide.speeds) / self._speed
        passed = [np.concatenate((np.ones(count), speeds, gains))]
        bounds = [
            *[(0.3, 3.0)] * count,
            *[(0.0, 3.0)] * (count - 1),
            self._first_acceleration(),
            *[(None, None)] * (count - 1),
            (None, -_GENTLEST),
        ]

        def note(unknowns: Array) -> None:
            passed.append(unknowns.copy())
            self._scored.clear()

        minimize(
            lambda unknowns: 10 * self._score(unknowns)[0],
            passed[0],
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": lambda unknowns: self._score(unknowns)[1:]},
            callback=note,
            options={"maxiter": _ITERATIONS, "ftol": 1e-5},
        )
        return [self.curve(x) for x in sorted(passed, key=lambda x: self._score(x)[0])]

    def is_safe(self, curve: SpeedCurve) -> bool:
        """Whether every step of the curve's plan keeps the limits and the forces."""
        positions, speeds = curve.nodes(TICK)
        steps, means = np.diff(positions), (speeds[:-1] + speeds[1:]) / 2
        if not (steps.min() > 0 and speeds[1:-1].min() > 0):
            return False
        gains = np.diff(speeds) * means / steps
        tracks = self._haul.train.track(self._haul.line, positions)
        force, traction, brake = forces(self._train, means, gains, tracks)
        limits = np.minimum(
            *(self._haul.limits.along(x) for x in (positions[:-1], positions[1:] - _HAIR))
        )
        return bool(
            np.all(np.maximum(speeds[:-1], speeds[1:]) <= limits + 1e-6)
            and np.all((force <= traction) & (-force <= self._brake_share * brake))
        )


def fitted(
    haul: Haul, drive: SeriesDrive, guide: Reference, cuts: Array, time: float
) -> SpeedCurve | None:
    """The best curve found with these cuts and this time, if any keeps the limits."""
    problem = _Problem(haul, drive, guide, cuts, time)
    return next(filter(problem.is_safe, problem.search()), None)
