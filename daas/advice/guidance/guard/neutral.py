"""The part of the guard that takes the power off for neutral sections.

Power is off from when the slowest driver could be in a section until the tail is surely clear of
it. A store may still be used, until it is spent.
"""

import math
from bisect import bisect_right

from daas.advice.guidance.cue import BRIEF, Change, Cue
from daas.advice.guidance.guard.state import GuardInput, GuardState
from daas.advice.reasons import Reason
from daas.advice.track_profile import TrackProfile
from daas.model.physics import Physics, traction_limit
from daas.planning.haul import CRAWL, SHORTEST_PHASE
from daas.planning.plan import Mode

_POWERED = (Mode.TRACTION, Mode.HOLD)
_JITTER = 2.0  # m by which the position may step back from one cycle to the next
_USEFUL = 0.03  # m/s² of traction that a store must give to be worth advising
_BRAKING, _FIRM = 0.02, 0.15  # m/s² of brake in a hold: any at all, and more than it trims with
_SAG = 0.5  # m/s under its target at which a hold on a descent has become a coast


class NeutralGuard:
    def __init__(self, track_profile: TrackProfile, physics: Physics) -> None:
        self._track_profile, self._physics = track_profile, physics
        starts, values = track_profile.supply.starts, track_profile.supply.values
        neutral = [index for index, supply in enumerate(values) if supply == 0]
        # By position of the front, tail included. The last is never reached.
        self._starts = [*(starts[index] for index in neutral), math.inf]
        self._ends = [*(starts[index + 1] for index in neutral), math.inf]

    def strands(self, position: float, position_uncertainty: float, from_store: float) -> bool:
        """Whether a train that stands here may have no power to move off with."""
        start, _ = self._section(position - position_uncertainty)
        return start <= position + position_uncertainty and not self._store_pull(
            position, 0.0, from_store
        )

    def cut(self, cue: Cue, inputs: GuardInput, state: GuardState) -> Cue:
        """The cue, with no more power than there will be."""
        was_off, state.off_line = state.off_line, self._is_due(cue, inputs, state)
        if not state.off_line:
            state.store_spent = False
            return cue
        pull = self._store_pull(*inputs.ahead, inputs.from_store)
        state.store_spent = not pull or (was_off and state.store_spent)
        if cue.mode is Mode.BRAKE or _holds_by_brake(cue, inputs, state):
            return cue
        if not state.store_spent:
            if cue.acceleration is not None:
                cue.acceleration = min(cue.acceleration, inputs.coasting + pull)
            return cue
        speed, left = inputs.ahead.speed, self._left(inputs)
        at_end = math.sqrt(max(speed**2 + 2 * inputs.coasting * left, 0.0))
        change, target = cue.next, cue.target
        if cue.mode in _POWERED:
            target = min(target, at_end)
            if change is None or change.in_m > left + BRIEF * speed:
                change = Change(cue.mode, 0.0, 0.0, at_end)  # `announce` says when
            elif change.mode is Mode.COAST:
                change = None
        return Cue(Mode.COAST, None, target, change, Reason.NEUTRAL_SECTION)

    def announce(self, cue: Cue, inputs: GuardInput, state: GuardState) -> None:
        """Count down to when the power must come off, or may come on again."""
        was, state.mode = state.mode, cue.mode
        start, end = self._section(inputs.near - _JITTER)
        if start == math.inf:
            return
        if state.off_line:
            if not state.store_spent:
                return
        elif end <= inputs.near or self._store_pull(*inputs.ahead, inputs.from_store):
            return
        change, speed = cue.next, max(inputs.ahead.speed, 0.1)
        to_cut, left = start - inputs.far, self._left(inputs)
        pulls = cue.mode is Mode.TRACTION or (cue.mode is Mode.HOLD and inputs.coasting <= 0)
        if pulls and not state.off_line:
            coast = _coast_in(to_cut, cue, inputs)
            if change is None or coast.in_m < change.in_m:
                cue.next = coast
            if was is Mode.TRACTION and coast.in_s < BRIEF:  # too little is left for a hold
                cue.mode = state.mode = was
            return
        if change is None or change.mode not in _POWERED:
            return
        barred = to_cut - SHORTEST_PHASE * speed < change.in_m < left
        if barred and cue.mode is Mode.COAST:
            mean = (speed + change.speed) / 2
            cue.next = Change(change.mode, left / mean, left, change.speed)
        elif barred and (change.mode is Mode.TRACTION or inputs.coasting <= 0):
            change.mode = Mode.COAST

    def _section(self, position: float) -> tuple[float, float]:
        """The first that has not been cleared from here."""
        index = min(bisect_right(self._ends, position), len(self._ends) - 1)
        return self._starts[index], self._ends[index]

    def _left(self, inputs: GuardInput) -> float:
        """Metres until the power may come on again. Sections close together count as one."""
        _, end = self._section(inputs.near - _JITTER)
        reach = inputs.far - inputs.near + SHORTEST_PHASE * inputs.ahead.speed
        for index in range(bisect_right(self._ends, end), len(self._ends) - 1):
            if self._starts[index] > end + reach:
                break
            end = self._ends[index]
        return max(end + _JITTER - inputs.near, 0.0) if end < math.inf else 0.0

    def _is_due(self, cue: Cue, inputs: GuardInput, state: GuardState) -> bool:
        """Whether the line's power is to be left alone. A mere moment of it is not advised."""
        start, _ = self._section(inputs.near - (_JITTER if state.off_line else 0.0))
        speed = inputs.ahead.speed
        if start <= inputs.far:
            return True
        if speed < CRAWL:  # a slow train needs all the power that it can get
            return state.off_line and start <= inputs.far + _JITTER
        if state.off_line and cue.mode in _POWERED and cue.next and cue.next.in_s < BRIEF:
            return cue.next.mode not in _POWERED or start <= inputs.far + SHORTEST_PHASE * speed
        would_begin = state.off_line or (cue.mode in _POWERED and state.mode not in _POWERED)
        return would_begin and start <= inputs.far + SHORTEST_PHASE * speed

    def _store_pull(self, position: float, speed: float, from_store: float) -> float:
        """The traction that the store alone gives, in m/s²; 0 if that is of no use."""
        if from_store <= 0:
            return 0.0
        track = self._track_profile.track(position)._replace(supply=0.0)
        pull = traction_limit(self._physics, speed, track, from_store) / self._physics.inertia
        return pull if pull > _USEFUL else 0.0


def _holds_by_brake(cue: Cue, inputs: GuardInput, state: GuardState) -> bool:
    if cue.mode is not Mode.HOLD or cue.acceleration is None:
        return False
    brake, descends = inputs.coasting - cue.acceleration, inputs.coasting > 0
    if state.mode is Mode.HOLD:
        return brake > _FIRM or (descends and inputs.ahead.speed > cue.target - _SAG)
    return descends and brake > _BRAKING


def _coast_in(distance: float, cue: Cue, inputs: GuardInput) -> Change:
    """When `sight.far` will have run this distance. It gains on a train that gathers speed."""
    speed = inputs.ahead.speed
    gain = max(cue.acceleration or 0.0, 0.0) if cue.mode is Mode.TRACTION else 0.0
    closing = speed + gain * inputs.spare
    wait = 2 * distance / max(closing + math.sqrt(closing**2 + 2 * gain * distance), 0.1)
    return Change(Mode.COAST, wait, wait * (speed + gain * wait / 2), speed + gain * wait)
