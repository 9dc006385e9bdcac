"""What the studies have in common: runs over several hauls, and their energy like for like."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from daas.model.units import KWH
from daas.planning.haul import Haul
from daas.planning.plan import Plan
from daas.planning.solver import checked_fastest

Row: TypeAlias = dict[str, float | str | None]  # for printing: units are in the keys
Advance: TypeAlias = Callable[[], None]  # called as each piece of a long job is done

USUAL_MARGIN = 0.1  # of the fastest time, where no running time is given


def used(plan: Plan) -> float:
    """J: net energy, and what the run took from the store and did not put back."""
    store = plan.haul.train.store
    return plan.cost + (store.efficiency * float(plan.profile[0]["stored"]) if store else 0.0)


def energy_row(plans: Sequence[Plan]) -> Row:
    """The energies of runs by one train, added up."""
    train, drawn = plans[0].haul.train, sum(plan.energy.drawn for plan in plans)
    row: Row = {
        "drawn_kwh": drawn / KWH,
        "net_kwh": sum(plan.energy.net for plan in plans) / KWH,
        "used_kwh": sum(used(plan) for plan in plans) / KWH,
    }
    litres = train.drive.litres(drawn)
    return row if litres is None else row | {"fuel_litres": litres}


def fastest_times(hauls: Sequence[Haul]) -> list[float]:
    return [checked_fastest(haul, haul.departure).time for haul in hauls]


def usual_time(hauls: Sequence[Haul]) -> float:
    return float(sum(math.ceil(time * (1 + USUAL_MARGIN)) for time in fastest_times(hauls)))
