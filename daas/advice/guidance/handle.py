"""From a cue to where the driver's handle should be."""

from typing import NamedTuple

from daas.advice.guidance.cue import Cue
from daas.model.physics import (
    Physics,
    Track,
    brake_limit,
    notch_force,
    plain_resistance,
    traction_limit,
)
from daas.planning.plan import Mode

_LEAST = 0.01  # the effort that traction or braking is never advised under
_NEARLY = 0.97  # of a force: a notch that gives this much will do


class Handle(NamedTuple):
    force: float = 0.0
    effort: float = 0.0  # of the full traction or the full service brake
    notch: int | None = None


def handle_for(
    cue: Cue,
    physics: Physics,
    controller: Physics,
    brake_notches: tuple[float, ...],
    speed: float,
    track: Track,
    from_store: float = 0.0,
    off_line: bool = False,
) -> Handle:
    """`physics` bounds the force today; `controller` is the train on a good rail.

    `from_store` is the power that the store can give. With `off_line`, there is no other.
    """
    if cue.acceleration is None:
        return Handle()
    force = physics.inertia * cue.acceleration + plain_resistance(physics, speed, track)
    pulls = cue.mode is Mode.TRACTION or (cue.mode is Mode.HOLD and force >= 0)
    if pulls:
        fed = track._replace(supply=0.0) if off_line else track
        most = traction_limit(physics, speed, fed, from_store)
        full = traction_limit(controller, speed, track, from_store)
    else:
        most, full = brake_limit(physics, speed, track), brake_limit(controller, speed, track)
    size = min(
        max(force if pulls else -force, 0.0 if cue.mode is Mode.HOLD else _LEAST * most), most
    )
    effort = size / max(full, size, 1e-9)
    if pulls:
        notches = [notch_force(physics, notch, speed) for notch in range(physics.traction.shape[1])]
        return Handle(size, effort, _notch(notches, size))
    return Handle(-size, effort, _notch(brake_notches, effort))


def _notch(steps: list[float] | tuple[float, ...], wanted: float) -> int | None:
    """The weakest that is enough. A controller with one step has no notches to name."""
    if len(steps) == 1 or wanted == 0:
        return None
    return next((n for n, step in enumerate(steps, 1) if step >= _NEARLY * wanted), len(steps))
