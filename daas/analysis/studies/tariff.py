"""What a run costs in money."""

from dataclasses import dataclass, replace

from daas.model.physics import physics_of
from daas.model.train import Train
from daas.model.units import KWH
from daas.planning.haul import Haul
from daas.planning.plan import Plan, account


@dataclass(frozen=True)
class Tariff:
    """In any one currency."""

    price: float  # of a kWh drawn, or of a litre of fuel
    feed_in: float  # paid for a kWh that the line takes back; at most the price

    def as_billed(self, haul: Haul) -> Haul:
        """The haul on which the least energy is the least money.

        Being paid half for what is fed back is, to the bill, a line that takes half of it.
        """
        receptivity = haul.train.receptivity * self.feed_in / self.price
        return replace(haul, train=replace(haul.train, receptivity=receptivity))

    def of(self, train: Train, billed: float) -> float:
        """The price of so many J, as `as_billed` counts them."""
        litres = train.drive.litres(billed)
        return self.price * (billed / KWH if litres is None else litres)


def as_run(plan: Plan, train: Train) -> Plan:
    """A plan that was made for the bill, with its energy counted on the line as it is."""
    haul = replace(plan.haul, train=replace(plan.haul.train, receptivity=train.receptivity))
    profile = plan.profile.copy()
    return Plan(haul, profile, account(physics_of(haul.train), profile))
