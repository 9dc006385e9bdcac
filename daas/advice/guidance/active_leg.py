"""One leg as it is to be driven today: its planning problem, and the limits to guard."""

from collections.abc import Iterable
from dataclasses import replace

from daas.advice.estimation.mass import mass_range
from daas.advice.guidance.guard.limits import LimitGuard
from daas.advice.guidance.replanning.planner import Planner
from daas.advice.journey.conditions import restrictions_on
from daas.advice.journey.leg import Leg
from daas.advice.memory import Orders
from daas.advice.options import Options
from daas.advice.track_profile import in_direction
from daas.model.line import Line, Restriction, Steps
from daas.model.physics import physics_of
from daas.model.train import Train
from daas.planning.haul import Haul
from daas.planning.table import Tables

_LATE = 3600.0  # s after its journey's end until which a train may meet low adhesion


def limits_of(
    line: Line, train: Train, restrictions: Iterable[Restriction] = (), advance: float = 0.0
) -> Steps:
    """What the train may do, by position of its front: tail and top speed included."""
    limits = line.limits_for(train.length, restrictions, advance)
    allowed = (min(limit, train.top_speed) for limit in limits.values)
    return Steps.of(zip(limits.starts, allowed, strict=True))


def haul_of(line: Line, train: Train, options: Options, orders: Orders, leg: Leg) -> Haul:
    line, _ = in_direction(line, train, leg.direction)
    restrictions = restrictions_on(line, orders.restrictions.values())
    reach = leg.end + options.margins.advance
    tail = leg.start - max(train.length, line.train_length)
    binding = (r for r in restrictions if r.start < reach and r.end > tail)
    lightest, heaviest = mass_range(train)
    first, last = line.period
    slippery = (area for area in line.low_adhesion if area.in_force(first, last + _LATE))
    adhesions = [area.adhesion for area in slippery if area.start < leg.end and area.end > tail]
    if adhesions := adhesions + [options.low_adhesion] * orders.low_adhesion:
        train = replace(train, adhesion=min(train.adhesion, *adhesions))
    masses = (lightest, train.mass, heaviest)
    return Haul(line, train, leg.start, leg.end, tuple(binding), options.margins, masses)


class ActiveLeg:
    def __init__(
        self, line: Line, train: Train, orders: Orders, leg: Leg, haul: Haul, tables: Tables
    ) -> None:
        self._train = train
        self.low_adhesion = orders.low_adhesion or haul.train.adhesion < train.adhesion
        self.line, self.track_profile = in_direction(line, train, leg.direction)
        self.planner = Planner(haul, tables)
        restrictions = restrictions_on(self.line, orders.restrictions.values())
        advance = haul.margins.advance
        permanent = limits_of(self.line, train, (), advance)
        guarded = limits_of(self.line, train, restrictions, advance) if restrictions else permanent
        self._guarded = guarded, permanent
        self.limits = limits_of(self.line, train, restrictions) if advance else guarded  # as signed
        self._set_estimates(train.mass, 1.0)

    def refresh(self, mass: float, resistance_scale: float, speed_error: float) -> int:
        """Take up new estimates and tables. Returns the tables' version."""
        if self._estimates != (mass, resistance_scale):
            self._set_estimates(mass, resistance_scale)
        return self.planner.refresh(mass, resistance_scale, speed_error)

    def _set_estimates(self, mass: float, resistance_scale: float) -> None:
        haul, self._estimates = self.planner.haul, (mass, resistance_scale)
        self.physics = [physics_of(s.train, mass, resistance_scale) for s in self.planner.setups]
        # Effort is a share of the controller's travel, which low adhesion does not shorten.
        self.controller = [physics_of(t, mass, resistance_scale) for t in self._train.setups()]
        weakest = self.physics[-1]
        self.guard = LimitGuard(*self._guarded, self.track_profile, weakest, haul.margins)
