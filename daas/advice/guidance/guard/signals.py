"""The part of the guard that stops the train before a red signal. It is told of no forecast."""

from daas.advice.guidance.cue import Change, Cue, slowing
from daas.advice.guidance.guard.braking_curve import BrakingCurve
from daas.advice.guidance.guard.state import GuardInput, GuardState
from daas.advice.reasons import Reason
from daas.advice.track_profile import TrackProfile
from daas.model.physics import Physics, brake_limit
from daas.planning.plan import Mode

STANDOFF = 15.0  # m before a signal at which the train is to stand
DRAW_UP = 150.0  # m: a train that stands nearer than this to a red signal stays where it is
_NOTICE = 8.0  # s of countdown to the braking


class SignalGuard:
    def __init__(self, track_profile: TrackProfile, physics: Physics, brake_share: float) -> None:
        self._track_profile, self._physics, self._share = track_profile, physics, brake_share
        self._curves: dict[float, BrakingCurve] = {}

    def reach(self, signal: float, speed: float, inputs: GuardInput) -> float:
        """How far before a signal a train at this speed must be told to brake."""
        if signal not in self._curves:
            self._curves = dict(list(self._curves.items())[-7:])
            self._curves[signal] = BrakingCurve(
                self._physics, self._track_profile, signal - STANDOFF, 0.0, self._share
            )
        braking = self._curves[signal].distance(speed * (1 + inputs.speed_uncertainty))
        standoff = min(STANDOFF, signal - inputs.stop) if signal >= inputs.stop else STANDOFF
        return braking + inputs.spare * speed + inputs.position_uncertainty + standoff

    def check(self, cue: Cue, inputs: GuardInput, state: GuardState) -> Cue:
        """Once braking for a signal has begun, only its clearing or a stand ends it."""
        signal, (position, speed) = inputs.red_signal, inputs.ahead
        begun, state.stopping_for = state.stopping_for, None
        if signal is None:
            return cue
        if inputs.standing and signal < inputs.stop and signal < inputs.far + DRAW_UP:
            return Cue(Mode.STOPPED, None, 0.0, None, Reason.SIGNAL)
        gain = inputs.coasting if cue.acceleration is None else cue.acceleration
        room = signal - position - self.reach(signal, inputs.worst_speed(gain), inputs)
        if (room <= 0 or begun == signal) and not inputs.standing:
            state.stopping_for = signal
            return self._stop(cue, signal, inputs)
        wait = room / max(speed, 0.1)
        sooner = cue.next is None or wait < cue.next.in_s
        if wait < _NOTICE and sooner and cue.mode is not Mode.BRAKE:
            cue.next = Change(Mode.BRAKE, wait, room, speed)
        return cue

    def _stop(self, cue: Cue, signal: float, inputs: GuardInput) -> Cue:
        """The usual driver stands off from the signal, and the slowest still stops before it."""
        here, (position, speed) = inputs.here, inputs.ahead
        at_platform = signal >= inputs.stop
        mark = signal - STANDOFF - inputs.position_uncertainty
        mark = max(mark, inputs.stop) if at_platform else mark
        track = self._track_profile.track(position)
        planned = self._share * brake_limit(self._physics, speed, track) / self._physics.inertia
        # The share of the brake that the rest of the way needs, which may be steeper than here.
        share = self._curves[signal].distance(speed) / max(mark - position, 0.01)
        rate = min(
            slowing(speed, 0.0, mark - position),
            slowing(here.speed, 0.0, mark - here.position),
            0.0 if at_platform else slowing(speed, 0.0, signal - inputs.far),
            share * (inputs.coasting - planned),
            inputs.gentlest_braking,
        )
        if cue.mode is Mode.BRAKE and cue.acceleration is not None:
            rate = min(rate, cue.acceleration)
        distance = max(mark - position, 0.0)
        stand = Change(Mode.STOPPED, 2 * distance / max(speed, 0.1), distance, 0.0)
        reason = cue.reason if mark == inputs.stop else Reason.SIGNAL  # the platform comes first
        return Cue(Mode.BRAKE, rate, 0.0, stand, reason)
