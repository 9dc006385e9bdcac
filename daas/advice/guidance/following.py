"""How soon a driver follows a change of effort alone, learnt as a light brake is made firm."""

import msgspec

_SOONEST = 0.65  # s: no driver is counted on to be quicker
_LIGHT = 0.2  # m/s² of brake, with more than which a braking times the whole reaction instead
_TAKEN_OFF = 1.0  # m/s by the brake, at which the advice and the train are timed
_NOISE = 0.3  # s, in one trial
_FORGETTING = 0.1  # the least weight of a new trial


class _Trial(msgspec.Struct):
    """Since the brake was called for."""

    at: float
    unbraked: float  # the speed, had there been no brake
    advised: float = 0.0  # m/s that the advice has taken off
    due: float | None = None  # when that came to `_TAKEN_OFF`


class Following(msgspec.Struct):
    mean: float = 0.0  # s, of the trials
    trials: int = 0
    trial: _Trial | None = None
    braking: bool = False

    @property
    def lag(self) -> float:
        """Seconds from the advice to its effect, as the sensors show it."""
        return max(self.mean, _SOONEST)

    def watch(self, now: float, brake: float, speed: float, drag: float, lead: float) -> None:
        """`brake` is the force advised so far over the inertia, and 0 unless it is for a stop.

        A lag well over the whole reaction, `lead`, was a missed advice and teaches nothing.
        """
        began, self.braking, trial = not self.braking, brake > 0, self.trial
        if began or not self.braking:
            self.trial = _Trial(now, speed) if 0 < brake <= _LIGHT else None
        elif trial:
            trial.unbraked -= drag * (now - trial.at)
            trial.advised += brake * (now - trial.at)
            trial.at = now
            if trial.due is None and trial.advised >= _TAKEN_OFF:
                trial.due = now
            if trial.unbraked - speed >= _TAKEN_OFF:
                self.trial = None
                if trial.due is not None and now - trial.due < lead + _NOISE:
                    self._learn(now - trial.due)

    def _learn(self, lag: float) -> None:
        self.trials += 1
        self.mean += max(1 / self.trials, _FORGETTING) * (lag - self.mean)
