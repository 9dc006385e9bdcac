"""What the guard is told in each cycle, and what it keeps from one to the next."""

import math
from typing import NamedTuple

import msgspec

from daas.advice.guidance.reaction import Motion
from daas.planning.plan import Mode

_GENTLEST = 0.1  # m/s² of braking that is worth the name


class GuardInput(NamedTuple):
    """The train, the driver and their uncertainties, as the guard needs them."""

    here: Motion
    ahead: Motion  # once the advice already given has acted
    spare: float  # s by which the driver may be slower than that
    surge: float  # m/s that they may gain for it
    position_uncertainty: float  # m by which the position may be wrong
    speed_uncertainty: float  # the share by which the speed may be
    coasting: float  # m/s² with no force
    permitted: float = math.inf  # by the train protection, now
    permitted_rate: float = 0.0  # m/s² by which that is changing, if it falls
    permitted_soon: float = math.inf  # and what it will be once the driver has reacted
    from_store: float = 0.0  # W that the store can give
    red_signal: float | None = None  # the position of the nearest that may be ahead
    stop: float = math.inf  # and of the haul's end
    standing: bool = False
    lead: float = 0.0  # s from `here` to `ahead`
    braking: bool = False  # the driver has been seen to brake

    @property
    def near(self) -> float:
        """The furthest back that the front may be when this cycle's advice acts."""
        return self.here.position - self.position_uncertainty

    @property
    def far(self) -> float:
        """And the furthest on."""
        return self.ahead.position + self.spare * self.ahead.speed + self.position_uncertainty

    @property
    def gentlest_braking(self) -> float:
        """The highest acceleration that counts as braking here."""
        return min(self.coasting, 0.0) - _GENTLEST

    def worst_speed(self, gain: float) -> float:
        """What the slowest driver may reach at this acceleration before the advice acts."""
        return self.ahead.speed + max(gain * self.spare, self.surge)


class GuardState(msgspec.Struct):
    """What the guard has begun, and sees through so that the advice does not flicker."""

    braking_for: float | None = None  # the position of a lower limit
    recovering: bool = False
    holding: bool = False
    off_line: bool = False  # for a neutral section, nothing may be drawn from the contact line
    store_spent: bool = False  # nor, until that is over, from the store
    mode: Mode = Mode.NONE  # that the guard last let through
    stopping_for: float | None = None  # the position of a red signal
