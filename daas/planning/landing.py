"""Moves a recipe's switching points: to their optimum at a price, then exactly onto a time.

The table is coarse and only has to name the phases. Everything here runs on the true dynamics.
"""

import math
from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine
from daas.planning.course import HOLDING
from daas.planning.driving import Outcome, Run, drive, kept
from daas.planning.haul import CRAWL
from daas.planning.knobs import Knob, end_of, knob_of, off_the_limit, part_brakings, setting, turn
from daas.planning.prices import price_of, rank_of
from daas.planning.recipe import EFFORT, KNOBS, LEAD, UNTIL, entries, tidy

ON_TIME = 1e-3  # s
GOOD_ENOUGH = 0.02  # of the charge for a phase: a smaller gain is not searched for


class Goal(NamedTuple):
    time: float
    tolerance: float  # s by which it may be missed, rather than add a phase
    under_way: int  # the mode being driven, or −1
    lowest_price: float
    highest_price: float  # of the table; switches follow higher prices too


@macro
def total(outcome: Outcome, price: float) -> float:
    return outcome.cost + price * outcome.time


@macro
def _vertex(
    a: float, b: float, c: float, fa: float, fb: float, fc: float
) -> tuple[float, float, float]:
    """The lowest point of the parabola through three points, its value and second derivative."""
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    bend = 2 * (right - left) / (c - a)
    if not bend > 0:
        return math.copysign(math.inf, fa - fc), fb if fa == fc else -math.inf, 0.0
    x = (a + b) / 2 - left / bend
    return x, fb - bend * (x - b) ** 2 / 2, bend


@subroutine
def _optimise(run: Run, recipe: np.ndarray, knob: Knob, price: float) -> None:
    """Turn a knob to where `cost + price·time` is least, by successive parabolas."""
    entry, enough = recipe[knob.entry], GOOD_ENOUGH * run.course.charge
    now, low, high = setting(recipe, knob), knob.low, knob.high
    entry["give"][knob.kind] = 0.0
    if knob.probe < 1e-5:
        return
    probe = knob.probe
    while True:
        b = min(max(now, low + probe), high - probe)
        a, c = max(b - probe, low), min(b + probe, high)
        before = turn(run, recipe, knob, a, False)
        middle = turn(run, recipe, knob, b, False)
        after = turn(run, recipe, knob, c, False)
        fa, fb, fc = total(before, price), total(middle, price), total(after, price)
        if knob.kind != LEAD or abs(before.time - after.time) > 1e-4 or probe >= 0.5:
            break
        probe = min(3 * probe, 0.5)  # a lead does nothing while the brake is on already
    delay = entry["delay"][knob.kind] = (after.time - before.time) / (c - a)
    bend = 0.0
    for _ in range(12):
        x, expected, bend = _vertex(a, b, c, fa, fb, fc)
        least = min(fa, fb, fc)
        if fb == least:
            if not least - expected > enough:
                break
        else:
            edge = a if fa < fc else c
            stuck = not (a < x < c or low + 1e-9 < edge < high - 1e-9)
            if stuck or fb - least < 1e-6 * enough:
                bend = 0.0
                break
            if least - expected < enough:
                break
            if not a < x < c:
                stride = min(max(abs(x - edge), 0.2 * (c - a)), 10 * (c - a))
                x = min(max(edge + math.copysign(stride, edge - b), low), high)
        fx = total(turn(run, recipe, knob, x, False), price)
        if x < a:
            a, b, c, fa, fb, fc = x, a, b, fx, fa, fb
        elif x > c:
            a, b, c, fa, fb, fc = b, c, x, fb, fc, fx
        elif fx < fb and x < b:
            b, c, fb, fc = x, b, fx, fb
        elif fx < fb:
            a, b, fa, fb = b, x, fb, fx
        elif x < b:
            a, fa = x, fx
        else:
            c, fc = x, fx
        if abs(fx - expected) < 2 * enough:  # the parabola was right
            break
    if bend > 0:
        entry["give"][knob.kind] = delay**2 / bend
    best, least = (b, fb) if fb <= min(fa, fc) else ((a, fa) if fa < fc else (c, fc))
    if least < total(kept(run), price) - 0.1 * enough:
        turn(run, recipe, knob, best, True)


@subroutine
def _uncover(run: Run, recipe: np.ndarray, knob: Knob, price: float) -> bool:
    """A switch does nothing while a limit holds the train. Try it just off the limit."""
    now, bar = setting(recipe, knob), total(kept(run), price) - GOOD_ENOUGH * run.course.charge
    for end in (knob.high, knob.low):
        value = off_the_limit(run, now, end) + math.copysign(knob.probe, end - now)
        hidden = abs(value - now) > 1.5 * knob.probe and knob.low < value < knob.high
        if hidden and total(turn(run, recipe, knob, value, False), price) < bar:
            turn(run, recipe, knob, value, True)
            return True
    return False


@subroutine
def polish(run: Run, recipe: np.ndarray, price: float, first: int, last: int) -> float:
    """Optimise each knob of some entries once, in a recipe whose run is kept. Returns the gain."""
    before = total(kept(run), price)
    for entry in range(min(last, entries(recipe) - 1), max(first, 0) - 1, -1):
        for kind in (LEAD, UNTIL, EFFORT):
            knob = knob_of(run, recipe, entry, kind)
            _optimise(run, recipe, knob, price)
            idle = kind == UNTIL and knob.probe > 0 and abs(recipe[entry]["delay"][kind]) < 1e-9
            if idle and _uncover(run, recipe, knob, price):
                _optimise(run, recipe, knob, price)
    return before - total(kept(run), price)


@macro
def softest(recipe: np.ndarray) -> tuple[int, int, float]:
    """The entry and kind of the knob that gives most, and what all give together."""
    best, best_kind, together = 0, UNTIL, 0.0
    for entry in range(entries(recipe)):
        for kind in range(KNOBS):
            together += abs(recipe[entry]["give"][kind])
            if recipe[entry]["give"][kind] > recipe[best]["give"][best_kind]:
                best, best_kind = entry, kind
    return best, best_kind, together


@subroutine
def reprice(
    run: Run, recipe: np.ndarray, price: float, goal: Goal, rounds: int
) -> tuple[float, bool]:
    """Find the price at which the best switches arrive nearly on time, and leave them there.

    Returns the last price tried, and whether it is that one.
    """
    train, enough = run.course.train, GOOD_ENOUGH * run.course.charge
    lowest, highest = rank_of(train, goal.lowest_price), rank_of(train, 10 * goal.highest_price)
    rank, trust = rank_of(train, price), 0.25
    cheap, dear = -math.inf, math.inf  # ranks known to be late, and early
    for _ in range(rounds):
        tidy(recipe, run.position, end_of(run), True)  # another price may want a phase back
        part_brakings(run, recipe)
        gain = polish(run, recipe, price, 0, len(recipe))
        late = kept(run).time - goal.time
        entry, kind, give = softest(recipe)
        most = recipe[entry]["give"][kind]
        wanted = rank_of(train, price + late / give) if give > 0 else math.copysign(math.inf, late)
        better = min(max(wanted, rank - trust), rank + trust)
        trust = 1.5 * trust if better != wanted else trust
        better = min(max(better, lowest), highest)
        # The softest switch will make up the rest alone. What does it lose by getting no help?
        near = most > 0 and late**2 * (1 / most - 1 / give) < 2 * enough
        if abs(late) < ON_TIME or (near and abs(better - rank) < 0.04):
            if gain < 20 * enough:
                return price if abs(late) < ON_TIME else price_of(train, better), True
            continue  # switches pull on each other: go round again
        if gain < 1e3 * enough:
            cheap, dear = (rank, dear) if late > 0 else (cheap, rank)
        if abs(better - rank) < 1e-9 or dear < cheap + 0.02:
            break
        bracketed = dear - cheap < math.inf
        rank = (cheap + dear) / 2 if bracketed and not cheap < better < dear else better
        price = price_of(train, rank)
    return price, False


@macro
def _secant(near: float, far: float, near_error: float, far_error: float, attempt: int) -> float:
    """The next guess inside a bracket. Every third halves it, lest a corner hold it up."""
    share = 0.5 if attempt % 3 == 2 else near_error / (near_error - far_error)
    return near + share * (far - near)


@subroutine
def land_knob(run: Run, recipe: np.ndarray, knob: Knob, time: float) -> None:
    """Turn one knob until the run is on time, or as near as it gets."""
    low, high = knob.low, knob.high
    near, near_error = setting(recipe, knob), kept(run).time - time
    delay = recipe[knob.entry]["delay"][knob.kind]
    if abs(delay) < 1e-9:  # the envelope hides it here; further off, the stronger control is faster
        control = recipe[knob.entry]["control"]
        other = recipe[knob.entry + 1]["control"] if knob.kind == UNTIL else HOLDING
        slower = knob.kind == LEAD or control < other
        delay = (1e-2 if slower else -1e-2) / knob.probe
    far, far_error, stride = near, near_error, -near_error / delay
    best, best_error = near, abs(near_error)
    for attempt in range(40):
        bracketed = near_error * far_error < 0
        if bracketed:
            x = _secant(near, far, near_error, far_error, attempt)
        else:
            x = min(max(near + stride, low), high)
        if best_error < ON_TIME or x == near:
            break
        error = turn(run, recipe, knob, x, False).time - time
        if abs(error) < best_error - 1e-9:
            best, best_error = x, abs(error)
        if error * near_error < 0:
            far, far_error = x, error
            continue
        closed = 1 - error / near_error
        stride = (x - near) * (min(1.02 * (1 - closed) / closed, 4.0) if closed > 0 else 4.0)
        near, near_error = x, error
    turn(run, recipe, knob, best, True)


@macro
def _capped(run: Run, recipe: np.ndarray, cap: float) -> float:
    for entry in range(entries(recipe)):
        recipe[entry]["cap"] = cap
    return drive(run, recipe).time


@subroutine
def land_cap(run: Run, recipe: np.ndarray, time: float) -> None:
    """Lose time by holding the highest speed that is slow enough, but never crawl."""
    fast, fast_error = 0.0, _capped(run, recipe, math.inf) - time
    if fast_error > -ON_TIME:
        return
    for node in range(run.first, len(run.marks) - 1):
        fast = max(fast, run.marks[node]["speed"], run.course.nodes[node]["limit"])
    slow, slow_error = CRAWL, _capped(run, recipe, CRAWL) - time
    for attempt in range(60 if slow_error > 0 else 0):
        cap = 1 / _secant(1 / slow, 1 / fast, slow_error, fast_error, attempt)
        error = _capped(run, recipe, cap) - time
        if abs(error) < ON_TIME:
            break
        if error > 0:
            slow, slow_error = cap, error
        else:
            fast, fast_error = cap, error


@subroutine
def land(run: Run, recipe: np.ndarray, goal: Goal) -> None:
    """Bring a recipe whose run is kept onto the goal's time, with the switch that minds least."""
    for _ in range(KNOBS * entries(recipe)):
        if abs(kept(run).time - goal.time) < ON_TIME:
            break
        entry, kind, _ = softest(recipe)
        recipe[entry]["give"][kind] = -recipe[entry]["give"][kind] - 1e-300  # marks it as used
        knob = knob_of(run, recipe, entry, kind)
        if knob.probe > 0:
            land_knob(run, recipe, knob, goal.time)
    for entry in range(entries(recipe)):
        for kind in range(KNOBS):
            recipe[entry]["give"][kind] = abs(recipe[entry]["give"][kind])
    tidy(recipe, run.position, end_of(run))
