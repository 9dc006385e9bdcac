"""Gives a cue the mode that a driver would call it. It never adds traction."""

import math

from daas.advice.guidance.cue import Change, Cue, holding
from daas.advice.reasons import Reason
from daas.planning.haul import SHORTEST_PHASE
from daas.planning.plan import Mode

# Each pair is where a name is given, and where it is taken back.
_TRIFLE = (0.015, 0.04)  # m/s² of brake or traction that are as good as none
_SHORTFALL = (1.0, 0.3)  # m/s under its target at which a hold is traction
_FRESH_SHORTFALL = 3.0  # m/s, likewise, for a hold that has only just been called for
_MOMENT = 1.0  # s of coasting, that are not announced between a brake and a hold
_CLOSING = 6.0  # s from the stand within which the brake is on, however little is needed


def as_called(cue: Cue, speed: float, coasting: float, shown: Mode, fresh: bool = False) -> Cue:
    """`coasting` is the acceleration with no force, and `shown` the mode on display.

    `fresh`: a slow driver may not have reacted to that yet.
    """
    change = cue.next
    until_hold = change.in_s if change and change.mode is Mode.HOLD else math.inf
    push = 0.0 if cue.acceleration is None else cue.acceleration - coasting
    unbraked = cue.mode is Mode.BRAKE and -push < _TRIFLE[shown is not Mode.BRAKE]
    if unbraked and change and change.mode is Mode.STOPPED and change.in_s < _CLOSING:
        return cue
    passing = until_hold < _MOMENT and (unbraked or cue.mode is Mode.COAST)
    if shown is Mode.BRAKE and (passing or (unbraked and fresh)):  # a coast would only flicker
        return Cue(Mode.BRAKE, coasting - _TRIFLE[1], cue.target, change, cue.reason)
    if unbraked:
        return Cue(Mode.COAST, None, cue.target, _unless(change, Mode.COAST), cue.reason)
    if cue.acceleration is None:
        return cue
    if cue.mode is Mode.TRACTION and push < _TRIFLE[shown is not Mode.TRACTION] and speed > 1.0:
        target = min(cue.target, speed + _SHORTFALL[0])
        return Cue(Mode.HOLD, cue.acceleration, target, _unless(change, Mode.HOLD), cue.reason)
    short, brief = cue.target - speed, until_hold < SHORTEST_PHASE
    # A moment of traction between two holds would start the driver's reaction again.
    trim = shown is Mode.HOLD and short > -_SHORTFALL[1] and cue.reason is not Reason.MOMENTUM
    most = _FRESH_SHORTFALL if fresh and shown is Mode.HOLD else _SHORTFALL[0]
    if cue.mode is Mode.TRACTION is not shown and (brief or trim) and short < most:
        rate = min(cue.acceleration, holding(speed, cue.target))
        return Cue(Mode.HOLD, rate, cue.target, _unless(change, Mode.HOLD), cue.reason)
    least = _SHORTFALL[1] if shown is Mode.TRACTION else most
    if cue.mode is Mode.HOLD and push > _TRIFLE[1] and short > least:
        time = short / max(cue.acceleration, 0.05)
        hold = Change(Mode.HOLD, time, time * speed, cue.target)
        first = hold if change is None or change.in_s > time else change
        return Cue(Mode.TRACTION, cue.acceleration, cue.target, first, cue.reason)
    return cue


def _unless(change: Change | None, mode: Mode) -> Change | None:
    return None if change and change.mode is mode else change
