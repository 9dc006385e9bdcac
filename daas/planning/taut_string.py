"""Which windows bind, and at about which prices: a string pulled taut through the windows.

The price of time is constant between windows and jumps only at one whose bound is touched. Each of
the table's prices takes a certain time to each window, so from a touched bound every later window
allows a range of prices. The string runs on until two such ranges have none in common.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

from daas.planning.haul import Window

Times = dict[int, list[float]]  # by the index of a price: the time to each window


def _knot_for(durations: list[tuple[int, float]], time: float, knots: int) -> float:
    """The price, as an index with a fraction, that takes a time. Out of range, it is half off the table."""
    if time >= durations[0][1]:
        return -0.5
    for (cheap, slow), (dear, fast) in pairwise(durations):
        if fast <= time:
            return cheap + (dear - cheap) * (slow - time) / (slow - fast)
    return knots - 0.5


def _pull(times: Times, windows: Sequence[Window], knots: int) -> list[float]:
    """The price up to each window. The last is the stop, whose time is exact."""
    known, prices, start = sorted(times.items()), list[float](), 0.0
    for first in range(len(windows)):
        if first < len(prices):
            continue
        low, high = (-1.0, first, 0.0), (float(knots), first, 0.0)  # with the window and its bound
        for index in range(first, len(windows)):
            _, earliest, latest = windows[index]
            durations = [(k, t[index] - (t[first - 1] if first else 0.0)) for k, t in known]
            least = _knot_for(durations, latest - start, knots)
            most = _knot_for(durations, earliest - start, knots)
            if least > high[0] or most < low[0]:
                touched = high if least > high[0] else low
                break
            low, high = max(low, (least, index, latest)), min(high, (most, index, earliest))
        else:
            touched = (least, index, latest)
        price, last, due = touched
        prices += [price] * (last + 1 - first)
        if not 0 <= price <= knots - 1 and (end := times.get(0 if price < 0 else knots - 1)):
            due = start + end[last] - (end[first - 1] if first else 0.0)  # as near as it gets
        start = due
    return prices


def prices_through(
    windows: Sequence[Window], knots: int, guess: int, times_at: Callable[[int], list[float]]
) -> list[float]:
    """The price up to each window, as an index of the table's prices with a fraction.

    `times_at` rolls out one price. It is called only for those near where the string turns out to be.
    """
    times: Times = {}
    wanted, stride = {guess}, 2
    for _ in range(knots):
        times |= {knot: times_at(knot) for knot in wanted}
        prices, known = _pull(times, windows, knots), sorted(times)
        wanted, stride = set(), stride + 1
        if min(prices) < known[0]:
            wanted.add(max(known[0] - stride, 0))
        if max(prices) > known[-1]:
            wanted.add(min(known[-1] + stride, knots - 1))
        for price in (min(prices), max(prices)):
            if not wanted - times.keys() and min(abs(price - knot) for knot in known) > 1.5:
                wanted.add(min(max(round(price), 0), knots - 1))
        wanted -= times.keys()
        if not wanted:
            break
    return prices
