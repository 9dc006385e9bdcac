"""The scale of the price of time, in W: geometric for a train in a hurry, and even through zero.

A price is negative where a second more costs energy, because the train may not crawl.
"""

import math

import numpy as np

from daas.jit import formula
from daas.model.physics import Physics
from daas.model.units import Array
from daas.planning.haul import CRAWL

_UNHURRIED = (-12.0, -3.0, 0.0)  # the table's lowest prices, in units
UNIT_KNOT = len(_UNHURRIED)  # the next is the unit itself


@formula
def unit_price(train: Physics) -> float:
    """About the price at which holding a crawl is optimal."""
    crawling = CRAWL**2 * (train.drag_linear + 2 * train.drag_quadratic * CRAWL)
    return max(crawling, 0.02 * train.inertia)


@formula
def rank_of(train: Physics, price: float) -> float:
    """Where a price stands on the scale. For all but the lowest, this is a logarithm."""
    return math.asinh(price / unit_price(train))


@formula
def price_of(train: Physics, rank: float) -> float:
    return unit_price(train) * math.sinh(rank)


def price_range(train: Physics) -> tuple[float, float]:
    """From giving energy away to lose time, to nearly flat-out."""
    unit = unit_price(train)
    return _UNHURRIED[0] * unit, max(6 * float(train.power.max()), 100 * unit)


def price_knots(train: Physics, count: int) -> Array:
    unit = unit_price(train)
    hurried = np.geomspace(unit, price_range(train)[1], count - UNIT_KNOT)
    return np.concatenate((unit * np.array(_UNHURRIED), hurried))
