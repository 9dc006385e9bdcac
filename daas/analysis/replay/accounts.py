"""One haul's account: its energy against the optimum for the time that it took."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daas.advice.estimation.mass import mass_range
from daas.advice.events import Signal
from daas.analysis.replay.ledger import Ledger, ledger_of
from daas.analysis.replay.reconstruction.motion import Motion
from daas.model.line import Restriction
from daas.model.physics import Physics, physics_of, source_power
from daas.model.units import KMH, Array
from daas.planning.haul import Haul, State, Window
from daas.planning.plan import Plan
from daas.planning.solver import Solver, best_plan
from daas.planning.table import Tables

_LATER = 10.0  # m by which a coast must begin after the optimum's to be late
_PLACE_ERROR = 5.0  # m: a limit is not held against a train this near its edge
_DRIFT = 0.003  # more, of the way from a stop, where the log has no positions
_OVER = 1 * KMH


class Losses(NamedTuple):
    """J more than the optimum. They add up to the avoidable loss."""

    coasted_late: float
    friction_braking: float
    store_overflow: float
    other_driving: float
    unexplained: float  # measured, but not in the model


@dataclass(frozen=True, eq=False)
class Account:
    motion: Motion
    plan: Plan  # the optimum
    physics: Physics  # with the drive's setup that the train is taken to have used
    ledger: Ledger

    @cached_property
    def measured(self) -> float | None:
        power = self.motion.signal(Signal.POWER)
        if power is None or not power.values.any():  # a signal that is not connected
            return None
        return float(np.diff(power.integral().at(self.motion.times[[0, -1]]))[0])

    @property
    def net(self) -> float:
        return float(self.ledger.net.sum()) if self.measured is None else self.measured

    @cached_property
    def stored(self) -> Array:
        """At each point of the motion: measured, or else modelled."""
        measured = self.motion.stored
        return measured.at(self.motion.times) if measured else self.ledger.stored

    @cached_property
    def _planned_physics(self) -> Physics:
        return physics_of(self.plan.haul.train, self.physics.mass)

    @property
    def optimal(self) -> float:
        """With far too much time, the optimum arrives early and stands for the rest."""
        physics = self._planned_physics
        standing = physics.auxiliaries + source_power(physics, 0.0, 0.0)
        return self.plan.energy.net + standing * max(self.motion.duration - self.plan.time, 0.0)

    @cached_property
    def coasts_from(self) -> tuple[float, float]:
        """Where traction was all but over: in the run, and in the optimum."""
        profile = self.plan.profile
        return (
            _end_of_traction(self.motion.positions, self.motion.forces),
            _end_of_traction(profile["position"], profile["force"][:-1]),
        )

    @cached_property
    def losses(self) -> Losses:
        """Energy left in the store counts for what it saves on the next haul."""
        profile, ledger, worth = self.plan.profile, self.ledger, self.physics.store_efficiency
        times, speeds, forces = (profile[name] for name in ("time", "speed", "force"))
        supplies, stored = profile["supply"], profile["stored"][0]
        best = ledger_of(self._planned_physics, times, speeds, forces, supplies, stored)
        optimal = self.optimal - worth * self.plan.stored_at_stop
        modelled = float(ledger.net.sum() - worth * ledger.stored[-1])
        actual = modelled if self.measured is None else self.net - worth * float(self.stored[-1])
        friction = float(ledger.friction.sum() - best.friction.sum())
        overflow = float(ledger.dumped.sum()) - self.plan.energy.dumped
        rest = modelled - optimal - friction - overflow
        is_late = rest > 0 and self.coasts_from[0] > self.coasts_from[1] + _LATER
        late = rest if is_late else 0.0
        return Losses(late, friction, overflow, rest - late, actual - modelled)

    @cached_property
    def overspeed(self) -> tuple[float, float]:
        """The most that the logged speed was over a limit, and for how many seconds it was."""
        motion, limits = self.motion, self.plan.haul.limits
        positions, movements = motion.positions, motion.driven.movements
        reckoned = np.minimum(positions - positions[0], positions[-1] - positions)
        doubt = _PLACE_ERROR + _DRIFT * reckoned * (movements[0].chainages is None)
        limit = np.maximum(limits.along(positions - doubt), limits.along(positions + doubt))
        times, logged = np.hstack([move.speed for move in movements])
        highest = np.interp(motion.times, times, logged) + max(move.noise for move in movements)
        excess = np.minimum(motion.speeds / motion.scale, highest) - limit
        return max(float(excess.max()), 0.0), float(np.diff(motion.times) @ (excess[1:] > _OVER))


def account_of(
    motion: Motion,
    restrictions: tuple[Restriction, ...],
    stored: float,
    tables: Tables,
    windows: Sequence[Window] = (),
) -> Account:
    """`stored` is the energy in the store at the start, unless the log has it.

    `windows` are the timetable's, in seconds from moving off.
    """
    mass, measured = motion.physics.mass, motion.stored
    stored = float(measured.at(motion.times[:1])[0]) if measured else stored
    haul = _for_mass(replace(motion.haul, restrictions=restrictions), mass)
    state = State(haul.start, 0.0, stored)
    time = max(motion.duration, Solver(haul, mass=mass).fastest(state).time)
    plan = best_plan(haul, tables, state, time, mass, _as_passed(windows, motion), strict=False)
    # No log says how many engines ran. The optimum's choice is assumed, if it can pull so hard.
    strength = plan.haul.train.drive.traction(motion.speeds[1:])[-1]
    work, beyond = (
        np.maximum(motion.forces - f, 0) @ np.diff(motion.positions) for f in (0, strength)
    )
    physics = physics_of(plan.haul.train, mass) if beyond < 0.08 * work else motion.physics
    ledger = ledger_of(
        physics, motion.times, motion.speeds, motion.forces, motion.tracks["supply"], stored
    )
    return Account(motion, plan, physics, ledger)


def _as_passed(windows: Sequence[Window], motion: Motion) -> list[Window]:
    """Each widened to hold the time at which the train passed, so that the run keeps them all."""
    passed = np.interp([w.position for w in windows], motion.positions, motion.times)
    return [
        Window(window.position, min(window.earliest, time), max(window.latest, time))
        for window, time in zip(windows, (passed - motion.times[0]).tolist(), strict=True)
    ]


def _for_mass(haul: Haul, mass: float) -> Haul:
    """Give the table a load axis if it needs one: the same one for every load."""
    train = haul.train
    if abs(mass / train.mass - 1) < 1e-3:
        return haul
    lightest, heaviest = mass_range(train)
    return replace(haul, masses=(lightest, train.mass, heaviest))


def _end_of_traction(positions: Array, forces: Array) -> float:
    work = np.cumsum(np.maximum(forces, 0.0) * np.diff(positions))
    last = int(np.searchsorted(work, 0.98 * work[-1]))
    return float(positions[last + 1])
