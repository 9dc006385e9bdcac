"""Finds the set speeds: a Weyl sequence for a start, and Nelder–Mead from there."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from daas.errors import BadInputError, CannotMeetError
from daas.model.physics import Track
from daas.model.units import KMH, Array
from daas.planning.course import Course, course_of, curve_at
from daas.planning.haul import CRAWL, Haul, Margins, State
from daas.planning.methods.neutral import named_in_neutral
from daas.planning.methods.setpoints.regulator import TICK, Outcome, Regulator, Sections, regulate
from daas.planning.plan import BRAKE, COAST, HOLD, POINT, TRACTION, Plan

TOLERANCE = 0.01  # of the running time, either way
_AIM = 0.001  # of the running time: the search does not use the tolerance to save energy
_GUARD = Margins(speed=0.5 * KMH, brake_reserve=0.05)  # for the guard to catch up with
_LOWEST, _RESOLUTION = 1 * KMH, 0.1 * KMH  # of a set speed
_SECTION, _FEWEST, _MOST = 250.0, 4, 12  # m to a section, and the bounds on their number
_SLICES = 8  # of a train without cars
_WEYL_POINTS = 96
_TRIALS = 100  # of Nelder–Mead, per section and round
_PULSE = 3.0  # s: forces that come and go faster than this are the regulator holding a speed


def section_starts(haul: Haul, start: float, count: int | None) -> Array:
    """Sections of about equal length, cut at a change of limit or gradient where one is near."""
    count = count or min(max(round((haul.end - start) / _SECTION), _FEWEST), _MOST)
    length = (haul.end - start) / count
    starts = start + length * np.arange(count)
    for changes in (haul.line.gradients.starts, haul.limits.starts):  # a limit wins
        for index in range(1, count):
            even = start + length * index
            nearest = min(changes, key=lambda change: abs(change - even))
            if abs(nearest - even) < length / 3:
                starts[index] = nearest
    return starts


def weyl_points(count: int, dimensions: int) -> Array:
    """The fractional parts of n·√p, for a prime p on each axis: they fill the unit cube evenly."""
    primes: list[int] = []
    number = 1
    while len(primes) < dimensions:
        number += 1
        if all(number % prime for prime in primes):
            primes.append(number)
    return np.asarray(np.outer(np.arange(count), np.sqrt(primes)) % 1.0, float)


def _car_by_car(course: Course, haul: Haul) -> Course:
    """With a node, to the metre, wherever a car's centre meets a change of slope or tunnel.

    A mass that is spread over the length meets each change in even slices.
    """
    train, line = haul.train, haul.line
    lengths = np.array([car.length for car in train.cars])
    behind = np.cumsum(lengths) - lengths / 2
    if train.length and not (train.cars or train.point_mass):
        behind = np.linspace(0.0, train.length, _SLICES + 1)
    steps = (line.gradients, line.curvatures, line.tunnel_factors())
    centres = np.add.outer([at for each in steps for at in each.starts[1:]], behind).ravel()
    old = course.nodes
    centres = np.round(centres[(centres > haul.start) & (centres < haul.end)])
    crowded = np.isin(centres, (np.floor(old["position"]), np.ceil(old["position"])))
    positions = np.union1d(old["position"], centres[~crowded])
    nodes = old[np.searchsorted(old["position"], positions, side="right") - 1]
    for index in np.flatnonzero(nodes["position"] != positions):
        step = np.searchsorted(old["position"], positions[index]) - 1
        nodes[index]["ceiling"] = math.sqrt(max(curve_at(old, step, positions[index]), 0.0))
    nodes["position"] = positions
    nodes[list(Track._fields)][:-1] = haul.train.track(haul.line, positions)
    return course._replace(nodes=nodes)


def _modes(plan: Plan) -> np.ndarray:
    """By the sign of the force, but a train of short pulses is one phase of holding."""
    profile, nothing = plan.profile, 1e-3 * plan.haul.train.mass
    force = profile["force"][:-1]
    modes = np.select([force > nothing, force < -nothing], [TRACTION, BRAKE], COAST)
    edges = np.concatenate(([0], np.flatnonzero(np.diff(modes)) + 1, [len(modes)]))
    gain = np.abs(np.diff(profile["speed"][edges]))
    brief = np.diff(profile["time"][edges]) < _PULSE
    steady = brief | (gain < 0.1)
    steady[-1] = False
    for index in np.flatnonzero(steady):
        first, end = edges[index], edges[index + 1]
        alone = index > 0 and brief[index] and not steady[index - 1] and not steady[index + 1]
        modes[first:end] = modes[first - 1] if alone else HOLD
    return named_in_neutral(plan, modes)


class Search:
    """The set speeds of one setup of the drive, for one running time."""

    def __init__(
        self, haul: Haul, state: State, time: float, regulator: Regulator, starts: Array
    ) -> None:
        self._haul, self._state, self._time = haul, state, time
        self._regulator, self._starts = regulator, starts
        margins = Margins(
            haul.margins.speed + _GUARD.speed,
            1 - (1 - haul.margins.brake_reserve) * (1 - _GUARD.brake_reserve),
            haul.margins.advance,
        )
        try:
            self._course = _car_by_car(course_of(replace(haul, margins=margins)), haul)
        except BadInputError as error:
            raise CannotMeetError(f"with brake in hand for the speed regulator, {error}") from None
        # From here up the regulator pulls at every allowed speed.
        self._highest = float(self._course.nodes["limit"].max()) + regulator.dead_band
        longest = (
            2 * time + 4 * (haul.end - state.position) / self._course.nodes["limit"][:-1].min()
        )
        self._profile = np.zeros(
            int(min(longest / TICK, 4e6)) + len(self._course.nodes) + 400, POINT
        )
        start = self._profile[0]
        start["position"], start["speed"], start["stored"] = (
            state.position,
            state.speed,
            state.stored,
        )
        # Like any plan, this one does not crawl, unless nothing else takes long enough.
        self._lowest = min(CRAWL + regulator.dead_band, self._highest)
        if self._run(np.zeros(len(starts))).time < (1 - _AIM) * time:
            self._lowest = _LOWEST

    def _settable(self, speeds: Array) -> Array:
        return np.round(np.clip(speeds, self._lowest, self._highest) / _RESOLUTION) * _RESOLUTION

    def _run(self, speeds: Array) -> Outcome:
        sections = Sections(self._starts, self._settable(speeds))
        return regulate(self._course, self._regulator, sections, self._profile)

    def _shifted_onto_time(self, speeds: Array, halvings: int) -> Array:
        """The same speeds, all raised or lowered alike until the train is nearest to on time."""
        slow, fast = -self._highest, self._highest
        misses = {0.0: abs(self._run(speeds).time - self._time)}
        for _ in range(halvings):
            shift = (slow + fast) / 2
            late = self._run(speeds + shift).time - self._time
            misses[shift] = abs(late)
            slow, fast = (shift, fast) if late > 0 else (slow, shift)
        return self._settable(speeds + min(misses, key=misses.__getitem__))

    def _refined(self, speeds: Array, price: float) -> tuple[Array, float]:
        """One round of Nelder–Mead on an augmented Lagrangian. Returns the next price too."""
        stiffness = 0.1 * self._scale / _AIM / self._time**2

        def objective(trial: Array) -> float:
            outcome = self._run(trial)
            late = outcome.time - self._time
            return outcome.cost + price * late + stiffness * late**2 if outcome.points else 1e30

        steps = np.where(speeds > self._highest - 5 * KMH, -5 * KMH, 5 * KMH)
        simplex = np.vstack((speeds, speeds + np.diag(steps)))
        options = {"initial_simplex": simplex, "maxfev": _TRIALS * len(speeds), "adaptive": True}
        options |= {"xatol": _RESOLUTION, "fatol": 1e-4 * self._scale}
        best = minimize(objective, speeds, method="Nelder-Mead", options=options).x
        return self._settable(best), price + 2 * stiffness * (self._run(best).time - self._time)

    @property
    def _scale(self) -> float:
        """J: the kinetic energy at the mean speed, and the work against drag. Sets tolerances."""
        train, length = self._course.train, self._haul.end - self._state.position
        speed = length / self._time
        drag = train.drag_constant + speed * (train.drag_linear + speed * train.drag_quadratic)
        return train.inertia * speed**2 / 2 + drag * length

    def _rank(self, speeds: Array, price: float, aim: float) -> tuple[float, float]:
        outcome = self._run(speeds)
        late = outcome.time - self._time
        return max(abs(late) - aim * self._time, 0.0), outcome.cost + price * late

    def fastest(self) -> Array:
        return self._settable(np.full(len(self._starts), math.inf))

    def best(self) -> Array:
        """The set speeds that take least energy, or those that come nearest to the time."""
        if self._run(self.fastest()).time >= self._time:
            return self.fastest()
        price = 2 * self._scale / self._time
        span = self._highest - self._lowest
        cube = self._lowest + span * weyl_points(_WEYL_POINTS, len(self._starts))
        starts = [self._shifted_onto_time(point, 8) for point in cube]
        speeds = min(starts, key=lambda start: self._rank(start, price, TOLERANCE))
        found = [self._shifted_onto_time(speeds, 12)]
        for _ in range(3):
            speeds, price = self._refined(speeds, price)
            found.append(self._shifted_onto_time(speeds, 12))
        return min(found, key=lambda speeds: self._rank(speeds, price, _AIM))

    def plan(self, speeds: Array) -> Plan | None:
        """None if the regulator does not bring the train to the stop within the limits."""
        points = self._profile[: self._run(speeds).points]
        positions, limits = points["position"].copy(), self._haul.limits
        peaks = np.maximum(points["speed"][:-1], points["speed"][1:])
        if not len(points) or np.any(peaks > limits.along(positions[:-1]) + 1e-6):
            return None
        arguments = self._haul, positions, points["speed"]
        unnamed = Plan.from_speeds(*arguments, np.full(len(peaks), HOLD), self._state.stored)
        return Plan.from_speeds(*arguments, _modes(unnamed), self._state.stored)
