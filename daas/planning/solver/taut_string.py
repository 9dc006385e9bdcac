"""Which windows bind, and at about which prices: a string pulled taut through the windows.

The price of time is constant between windows and jumps only at one whose bound is touched. Each of
the table's prices takes a certain time to each window, so from a touched bound every later window
allows a range of prices. The string runs on until two such ranges have none in common.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

Bounds = Sequence[Sequence[float]]  # the earliest and latest time of each window and of the stop


def _knot_for(durations: list[tuple[int, float]], time: float, knots: int) -> float:
    """The price that takes a time, as an index with a fraction; or half a step off the table."""
    for (cheap, slow), (dear, fast) in pairwise(durations):
        if fast <= time < slow:
            return cheap + (dear - cheap) * (slow - time) / (slow - fast)
    return -0.5 if time >= durations[0][1] else knots - 0.5


def _pull(times: dict[int, list[float]], bounds: Bounds, knots: int) -> list[float]:
    """`times` are by price: at the start, and at each window."""
    known, prices, start = sorted(times.items()), list[float](), 0.0
    while (first := len(prices)) < len(bounds):
        low, high = (-1.0, first, 0.0), (float(knots), first, 0.0)  # with the window and its bound
        for index in range(first, len(bounds)):
            durations = [(knot, passing[index + 1] - passing[first]) for knot, passing in known]
            most, least = (_knot_for(durations, bound - start, knots) for bound in bounds[index])
            touched = high if least > high[0] else low if most < low[0] else None
            if touched:
                break
            low, high = (
                max(low, (least, index, bounds[index][1])),
                min(high, (most, index, bounds[index][0])),
            )
        price, last, due = touched or (least, index, 0.0)
        prices += [price] * (last + 1 - first)
        end = None if 0 <= price <= knots - 1 else times.get(0 if price < 0 else knots - 1)
        start = start + end[last + 1] - end[first] if end else due  # or as near to that as it gets
    return prices


def knots_through(
    bounds: Bounds, knots: int, guess: int, times_at: Callable[[int], list[float]]
) -> list[int]:
    """The index of the table's price up to each window. `times_at` rolls out one price.

    It is called only for those near where the string turns out to be.
    """
    times, wanted, prices = dict[int, list[float]](), {guess}, list[float]()
    for stride in range(3, knots):
        times |= {knot: [0.0, *times_at(knot)] for knot in wanted}
        prices = _pull(times, bounds, knots)
        ends = max(min(prices), min(times) - stride), min(max(prices), max(times) + stride)
        far = (
            end
            for end in ends
            if all(abs(end - k) > 1.5 for k in times) or not min(times) <= end <= max(times)
        )
        if not (wanted := {min(max(round(end), 0), knots - 1) for end in far} - times.keys()):
            break
    return [min(max(round(price), 0), knots - 1) for price in prices]
