"""Improves a recipe where no price of time settles its switches.

Where cost is straight or concave in time, a switch jumps from end to end as the price passes one
value. So here the run stays on time: one switch loses a second, and another buys it back for less.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import subroutine
from daas.planning.course import COASTING, STEP
from daas.planning.driving import Run, drive, kept
from daas.planning.knobs import end_of, knob_of, off_the_limit, set_to, setting, start_of, turn
from daas.planning.landing import GOOD_ENOUGH, ON_TIME, Goal, land_knob
from daas.planning.recipe import KNOBS, UNTIL, entries, split, tidy

_TRADES = 16
_STRIDES = 12  # of one trade


class _Offer(NamedTuple):
    entry: int
    kind: int
    stride: float
    price: float  # W


@subroutine
def _best_offer(run: Run, recipe: np.ndarray, slower: bool, taken: _Offer) -> _Offer:
    """The turn that saves most for a second lost, or costs least for one gained."""
    now, sign = kept(run), 1.0 if slower else -1.0
    best = _Offer(-1, 0, 0.0, -sign * math.inf)
    for entry in range(entries(recipe)):
        for kind in range(KNOBS):
            knob = knob_of(run, recipe, entry, kind)
            if knob.probe < 1e-5 or (entry == taken.entry and kind == taken.kind):
                continue
            was = setting(recipe, knob)
            edge = off_the_limit(run, was, knob.low) if kind == UNTIL else was
            below = (edge if edge < was - STEP else was) - knob.probe  # a limit hides all between
            for value in (max(below, knob.low), min(was + knob.probe, knob.high)):
                tried = turn(run, recipe, knob, value, False)
                delay = tried.time - now.time
                if sign * delay > ON_TIME / 10:
                    recipe[entry]["delay"][kind] = delay / (value - was)
                    price = (now.cost - tried.cost) / delay
                    if sign * price > sign * best.price:
                        best = _Offer(entry, kind, value - was, price)
    return best


@subroutine
def _exchange(run: Run, recipe: np.ndarray, lose: _Offer, gain: _Offer, time: float) -> float:
    """Trade between two knobs, in longer strides while that pays. Returns the saving."""
    first = least = kept(run).cost
    stride, growth = lose.stride, 3.0
    for _ in range(_STRIDES):
        if abs(stride) < 0.5 * abs(lose.stride):
            break
        giver = knob_of(run, recipe, lose.entry, lose.kind)
        taker = knob_of(run, recipe, gain.entry, gain.kind)
        given, taken = setting(recipe, giver), setting(recipe, taker)
        turn(run, recipe, giver, min(max(given + stride, giver.low), giver.high), True)
        taker = knob_of(run, recipe, gain.entry, gain.kind)
        if taker.probe > 0:
            land_knob(run, recipe, taker, time)
        now = kept(run)
        cost = now.cost + gain.price * (now.time - time)
        if abs(now.time - time) < ON_TIME and cost < least - 1.0:
            least = cost
        else:
            set_to(recipe, giver, given)
            set_to(recipe, taker, taken)
            drive(run, recipe)
            growth = 1 / 3
        stride *= growth
    return first - least


@subroutine
def trade(run: Run, recipe: np.ndarray, price: float, goal: Goal) -> float:
    """Improve a recipe that is on time and whose run is kept. Returns what a second is worth."""
    for _ in range(_TRADES):
        lose = _best_offer(run, recipe, True, _Offer(-1, 0, 0.0, 0.0))
        gain = _best_offer(run, recipe, False, lose)
        if lose.entry < 0 or gain.entry < 0:
            price = price if lose.entry < 0 else lose.price
            break
        price = lose.price
        enough = GOOD_ENOUGH * run.course.charge
        if lose.price <= gain.price or _exchange(run, recipe, lose, gain, goal.time) < enough:
            break
    return min(max(price, goal.lowest_price), 10 * goal.highest_price)


@subroutine
def dawdle(run: Run, recipe: np.ndarray, control: int, goal: Goal) -> float:
    """Lose time with a control before a recipe's first coast. Returns what a second is worth.

    On a descent that costs nothing, and the speed that is needed later can still be gathered.
    """
    entry, count = 0, entries(recipe)
    while entry < count - 1 and recipe[entry]["control"] != COASTING:
        entry += 1
    if recipe[entry]["control"] == COASTING and count < len(recipe):
        split(recipe, entry, start_of(run, recipe, entry))
        recipe[entry]["control"] = control
        drive(run, recipe)
        knob = knob_of(run, recipe, entry, UNTIL)
        if knob.probe > 0:
            land_knob(run, recipe, knob, goal.time)
    on_time = abs(drive(run, recipe).time - goal.time) < ON_TIME
    price = trade(run, recipe, 0.0, goal) if on_time else 0.0
    tidy(recipe, run.position, end_of(run))
    return price
