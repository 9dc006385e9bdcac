"""One haul's account: its energy against the optimum, and the advice, for the time that it took."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from daas.advice.events import Signal
from daas.analysis.replay.accounts.causes import Causes, causes_of
from daas.analysis.replay.accounts.holds import Hold, holds_in
from daas.analysis.replay.accounts.optimum import Stretch, optimum_of
from daas.analysis.replay.accounts.runs import Run
from daas.analysis.replay.reconstruction.motion import Motion
from daas.model.line import Restriction
from daas.model.units import KMH, Array
from daas.planning.haul import Haul, Margins, Window

_PLACE_ERROR = 5.0  # m: a limit is not held against a train this near its edge
_DRIFT = 0.003  # more, of the way from a stop, where the log has no positions
_OVER = 1 * KMH
_TOO_DOUBTFUL = 0.25  # of the running time: with more in doubt, no cause is named
_SILENCE = 5.0  # s between two readings of the power, beyond which a stand was not logged


@dataclass(frozen=True, eq=False)
class Account:
    """Energies are in J. Differences count what is left in the store for what it saves later."""

    motion: Motion
    haul: Haul  # with the restrictions that the train met
    driven: Run
    holds: Sequence[Hold]
    optimum: Sequence[Stretch]  # held up as the run was
    advised: Sequence[Stretch]  # the same, with the margins of the advice
    unhindered: Stretch  # the optimum for the same time with no holds

    @cached_property
    def measured(self) -> float | None:
        power = self.motion.signal(Signal.POWER)
        if power is None or not power.values.any():  # a signal that is not connected
            return None
        drawn, times = power.integral(), self.driven.times
        modelled = np.append(0.0, np.cumsum(self.driven.ledger.net))
        energy = np.diff(drawn.at(times[[0, -1]]))
        for before, after in pairwise(self.motion.driven.movements):
            stand = np.array((before.end, after.start))
            if len(power.between(*stand).times) < (after.start - before.end) // _SILENCE:
                energy += np.diff(np.interp(stand, times, modelled) - drawn.at(stand))
        return float(energy[0])

    @property
    def net(self) -> float:
        return self.driven.net if self.measured is None else self.measured

    @cached_property
    def stored(self) -> Array:
        """At each point of the motion: measured, or else modelled."""
        measured = self.motion.stored
        return measured.at(self.motion.times) if measured else self.driven.ledger.stored

    @property
    def unexplained(self) -> float:
        """Measured, but not in the model."""
        if self.measured is None:
            return 0.0
        more_stored = float(self.stored[-1]) - self.driven.stored_after
        return self.measured - self.driven.net - self.driven.physics.store_efficiency * more_stored

    @property
    def optimal(self) -> float:
        return sum(stretch.best.net for stretch in self.optimum)

    @property
    def lost(self) -> float:
        """By the driving: the modelled energy beyond the optimum."""
        return self.driven.cost - _cost(self.optimum)

    @property
    def held_up(self) -> float:
        return max(_cost(self.optimum) - self.unhindered.best.cost, 0.0)

    @property
    def advice_saving(self) -> float:
        return min(self.driven.cost - _cost(self.advised), self.lost)

    @property
    def doubtful(self) -> float:
        """Seconds with no speed, or with one that is in doubt."""
        return sum(movement.doubtful for movement in self.motion.driven.movements)

    @property
    def too_fast(self) -> bool:
        return any(stretch.too_fast for stretch in self.optimum)

    @property
    def burnt(self) -> tuple[float, float]:
        """Beyond the optimum: in the friction brakes, and in the brake resistors."""
        own, best = self.driven.ledger, [stretch.best.ledger for stretch in self.optimum]
        return (
            float(own.friction.sum() - sum(ledger.friction.sum() for ledger in best)),
            float(own.dumped.sum() - sum(ledger.dumped.sum() for ledger in best)),
        )

    @cached_property
    def causes(self) -> Causes:
        """They never come to more than was lost: a mended run knows of no passing times."""
        found = np.zeros(len(Causes._fields))
        is_clear = self.doubtful < _TOO_DOUBTFUL * self.driven.duration
        for driven, best, train, _ in self.optimum if is_clear else ():
            if train and driven.cost > best.cost:
                found += _at_most(causes_of(driven, self.haul.limits), driven.cost - best.cost)
        return Causes(*_at_most(found.tolist(), max(self.lost, 0.0)).tolist())

    @cached_property
    def coasts_from(self) -> tuple[float, float]:
        """Where traction was all but over: in the run, and in the optimum."""
        return _end_of_traction([self.driven]), _end_of_traction([s.best for s in self.optimum])

    @cached_property
    def overspeed(self) -> tuple[float, float]:
        """The most that the logged speed was over a limit, and for how many seconds it was."""
        motion, limits = self.motion, self.haul.limits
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
    margins: Margins,
    windows: Sequence[Window] = (),
) -> Account:
    """`stored` is the energy in the store at the start, unless the log has it.

    `margins` are those of the advice. `windows` are the timetable's, in seconds from moving off.
    """
    stored = float(motion.stored.at(motion.times[:1])[0]) if motion.stored else stored
    curve = motion.times, motion.positions, motion.speeds, motion.forces
    driven = Run(motion.physics, *curve, motion.tracks, stored)
    haul, windows = replace(motion.haul, restrictions=restrictions), _as_passed(windows, motion)
    [unhindered] = optimum_of(haul, driven, (), windows)
    driven = _with_likely_setup(driven, unhindered)
    holds = holds_in(driven, haul.limits)
    optimum = optimum_of(haul, driven, holds, windows) if holds else None
    unhindered = unhindered._replace(driven=driven)
    advised = optimum_of(replace(haul, margins=margins), driven, holds, windows)
    return Account(motion, haul, driven, holds, optimum or [unhindered], advised, unhindered)


def _as_passed(windows: Sequence[Window], motion: Motion) -> list[Window]:
    """On the motion's clock, each widened to hold the time at which the train passed."""
    passed = np.interp([w.position for w in windows], motion.positions, motion.times).tolist()
    start = float(motion.times[0])
    return [
        Window(position, min(start + earliest, time), max(start + latest, time))
        for (position, earliest, latest), time in zip(windows, passed, strict=True)
    ]


def _with_likely_setup(driven: Run, planned: Stretch) -> Run:
    """No log says how many engines ran. The optimum's choice is assumed, if it can pull so hard."""
    if planned.train is None:
        return driven
    strength = planned.train.drive.traction(driven.speeds[1:])[-1]
    work, beyond = (np.maximum(driven.forces - f, 0) @ driven.lengths for f in (0, strength))
    return replace(driven, physics=planned.best.physics) if beyond < 0.08 * work else driven


def _cost(stretches: Sequence[Stretch]) -> float:
    return sum(stretch.best.cost for stretch in stretches)


def _at_most(parts: Sequence[float], total: float) -> Array:
    return np.asarray(np.array(parts) * min(total / max(sum(parts), 1e-9), 1.0))


def _end_of_traction(runs: Sequence[Run]) -> float:
    work = np.cumsum(np.concatenate([np.maximum(run.forces, 0.0) * run.lengths for run in runs]))
    ends = np.concatenate([run.positions[1:] for run in runs])
    return float(ends[np.searchsorted(work, 0.98 * work[-1])])
