"""The scale of the price of time, in W. It is negative where a second more costs energy."""

import numpy as np

from daas.jit import formula
from daas.model.physics import Physics
from daas.model.units import Array
from daas.planning.haul import CRAWL

_UNHURRIED = (-12.0, -3.0, 0.0)  # the table's lowest prices, in units; the next is the unit


@formula
def unit_price(train: Physics) -> float:
    """About the price at which holding a crawl is optimal."""
    crawling = CRAWL**2 * (train.drag_linear + 2 * train.drag_quadratic * CRAWL)
    return max(crawling, 0.02 * train.inertia)


def price_knots(train: Physics, count: int) -> Array:
    """From giving energy away to lose time, through a geometric progression, to nearly flat-out."""
    unit = unit_price(train)
    highest = max(6 * float(train.power.max()), 100 * unit)
    hurried = np.geomspace(unit, highest, count - len(_UNHURRIED))
    return np.concatenate((unit * np.array(_UNHURRIED), hurried))
