"""Traction is eased before it comes off, so that an uneven reaction matters less.

Half a second more or less of full power moves the end of a long coast by seconds.
"""

from daas.advice.guidance.cue import Cue
from daas.planning.plan import Mode, Plan

EASED = 0.375  # of the traction
_BEGINS, _GIVEN_UP = 0.4, 2.5  # s of the whole traction that are left
_MATTERS = 0.7  # s at the end of the coast, for a second of traction


def is_due(cue: Cue, plan: Plan, coasting: float, easing: bool) -> bool:
    """`coasting` is the acceleration with no force, and `easing` whether it has begun."""
    change = cue.next
    if cue.mode is not Mode.TRACTION or cue.acceleration is None or change is None:
        return False
    if change.mode is not Mode.COAST or change.in_s > (_GIVEN_UP if easing else _BEGINS):
        return False
    coast = next((phase.duration for phase in plan.phases if phase.mode is Mode.COAST), 0.0)
    return easing or (cue.acceleration - coasting) * coast > _MATTERS * change.speed


def ease(cue: Cue, coasting: float) -> None:
    """The same gain of speed, over a longer time."""
    assert cue.acceleration is not None
    assert cue.next is not None
    cue.acceleration = coasting + EASED * (cue.acceleration - coasting)
    cue.next.in_s /= EASED
    cue.next.in_m /= EASED
