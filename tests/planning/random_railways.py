"""Seeded random hauls, with windows, zones and awkward trains, and what must hold of their plans.

`python -m tests.planning.random_railways 0 5000` judges that range of seeds.
"""

import math
import random
import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from daas.advice.guidance.replanning.planner import CYCLE_STEPS
from daas.analysis.benchmark.cases import plain_drive
from daas.errors import BadInputError
from daas.formats.examples import EXAMPLES
from daas.formats.trains import read_train
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.store import Store
from daas.model.train import Resistance, Train
from daas.model.units import KMH, TONNE, G
from daas.planning.haul import Haul, Margins, State, Window
from daas.planning.plan import MODES
from daas.planning.solver import Solver, checked_fastest
from daas.planning.table import compile_table

EXAMPLE_TRAINS = [read_train(path) for path in sorted(EXAMPLES.glob("trains/*.toml"))]


def random_train(dice):
    between, kind = dice.uniform, dice.choice(["unit", "unit", "weak brake", "freight", "example"])
    if kind == "example":
        return dice.choice(EXAMPLE_TRAINS)
    freight = kind == "freight"
    mass = (between(800, 3000) if freight else between(40, 500)) * TONNE
    pull, power = (
        (between(0.15, 0.35), between(2, 5)) if freight else (between(0.5, 1.3), between(5, 16))
    )
    electric = between(0.0, 0.12) if kind != "unit" else between(0.2, 1.1)
    friction = between(0.15, 0.4) if kind != "unit" else between(0.5, 1.0)
    recovery = dice.choice((0.0, 0.6, 0.85))
    store = Store(mass * between(30, 150), 400, 800, mass * between(2, 10), 0.95)
    return Train(
        kind,
        mass,
        dice.choice((70, 100, 140, 160)) * KMH,
        Resistance(
            mass * between(0.006, 0.02), mass * between(0, 4e-4), between(4, 60 if freight else 25)
        ),
        plain_drive(mass * pull, mass * power, mass * electric, mass * power, 0.86, recovery),
        friction_brake=mass * friction,
        rotating_share=0.06,
        length=between(300, 750) if freight else dice.choice((0, 60, 200)),
        max_acceleration=dice.choice((1.0, math.inf)),
        max_deceleration=between(0.6, 1.2),
        receptivity=dice.choice((1.0, 1.0, 0.3)),
        store=store if kind == "unit" and dice.random() < 0.25 else None,
    )


def random_line(dice):
    length = dice.choice((700, 2000, 5000, 12000)) * dice.uniform(0.7, 1.4)
    steepness = dice.choice((0.003, 0.01, 0.018))

    def places(most):
        return [0.0, *sorted(dice.uniform(0, length) for _ in range(dice.randint(0, most)))]

    def zones(longest, values):
        starts = [dice.uniform(0.05, 0.85) * length for _ in range(dice.choice((0, 0, 1, 2)))]
        return tuple(Zone(s, s + dice.uniform(10, longest), dice.uniform(*values)) for s in starts)

    return Line(
        "Random line",
        (Stop(0.0, "A"), Stop(length, "B")),
        Steps.of(
            (at, dice.choice((10, 30, 40, 60, 80, 80, 100, 120, 160)) * KMH) for at in places(6)
        ),
        Steps.of((at, min(max(dice.gauss(0, steepness), -0.04), 0.04)) for at in places(12)),
        neutral_sections=zones(min(500, length / 10), (0, 0)),
        power_limits=zones(length / 2, (4e5, 3e6)),
        tunnels=zones(length / 2, (1.2, 3.0)),
    )


def random_problem(seed):
    """A solver, a start, a time, windows, and whether some run is known to keep them all."""
    dice = random.Random(seed)
    margins = dice.choice((Margins(), Margins(2 * KMH, 0.06, dice.choice((0, 50)))))
    haul = replace(Haul.numbered(random_line(dice), random_train(dice), 1), margins=margins)
    state, fastest = haul.departure, checked_fastest(haul, haul.departure)
    solver = Solver(haul, compile_table(haul))
    if dice.random() < 0.4:
        position = dice.uniform(0, 0.9) * haul.end
        speed = solver.cruise(state, fastest.time * dice.uniform(1, 1.5)).speed_at(position)
        state = State(position, speed, state.stored / 2)
        checked_fastest(haul, state)
    slack = dice.choice((1.0, 1.03, 1.1, 1.1, 1.3, 2.0)) * dice.uniform(1, 1.05)
    witness = solver.cruise(state, solver.fastest(state).time * slack)
    keepable, windows = dice.random() < 0.75, []
    for _ in range(dice.choice((0, 1, 2, 4, 8))):
        position = state.position + dice.uniform(0.05, 0.95) * (haul.end - state.position)
        time = witness.time_at(position) * (1 if keepable else dice.uniform(0.8, 1.3))
        before, after = (dice.choice((0.0, 2.0, 10.0, math.inf)) for _ in range(2))
        windows.append(Window(position, time - before, time + after))
    return solver, state, witness, sorted(windows), keepable or not windows


def assert_sound(plan, state):
    """From positions and speeds: no stall, no broken limit, and no force that is not there."""
    haul, train, line = plan.haul, plan.haul.train, plan.haul.line
    position, speed, stored = (plan.profile[name] for name in ("position", "speed", "stored"))
    length, mean = np.diff(position), (speed[1:] + speed[:-1]) / 2
    assert (position[0], speed[0], position[-1]) == (state.position, state.speed, haul.end)
    assert speed[-1] < 0.02, "it does not stop"
    assert 0 < length.min() <= length.max() <= 25
    assert speed[1:-1].min(initial=1) > 0, "it stalls"
    middles = position[:-1] + length / 2
    limits = [line.limits.lowest(at - train.length, at + haul.margins.advance) for at in middles]
    highest = np.maximum(speed[1:], speed[:-1])
    assert np.all(highest <= np.minimum(limits, train.top_speed) + 1e-3), "it breaks a limit"

    davis, inertia, track = (
        train.resistance,
        train.mass * (1 + train.rotating_share),
        plan.profile[:-1],
    )
    drag = davis.constant + davis.linear * mean + track["tunnel"] * davis.quadratic * mean**2
    force = inertia * np.diff(speed**2) / (2 * length) + drag + train.mass * G * track["slope"]
    long, rounding = length > 0.5, 2e-3 * inertia
    brakes = train.drive.electric_brake(mean) + train.friction_brake
    assert np.all((force <= 1.03 * train.drive.traction(mean)[-1] + rounding)[long]), (
        "too much pull"
    )
    assert np.all((-force <= 1.03 * brakes + rounding)[long]), "too much brake"
    for zone in line.neutral_sections if train.drive.needs_contact_line else ():
        inside = long & (middles > zone.start) & (middles < zone.end + train.length)
        from_store = np.maximum(-np.diff(stored), 0.0) / length
        assert np.all((force <= from_store + rounding)[inside]), "power in a neutral section"


def judge(seed):
    """What came of a seed. Raises AssertionError for a plan that is wrong."""
    try:
        solver, state, witness, windows, keepable = random_problem(seed)
    except BadInputError:
        return "cannot be driven"
    time = witness.time
    plan = solver.solve(state, time, windows=windows)
    assert_sound(plan, state)
    assert plan.time < time + 0.05, f"{plan.time - time:.2f} s late at the stop"
    if keepable:
        errors = [window.error(plan.time_at(window.position)) for window in windows]
        worst = max(map(abs, [*errors, plan.time - time]))
        assert worst < 0.05, f"a time is missed by {worst:.2f} s"
        gross = max(witness.energy.drawn + witness.energy.from_storage, 2e7)
        assert plan.cost < witness.cost + 0.01 * gross, "dearer than a plain cruise"
    # And again as the cab would, from a little further on.
    point = plan.profile[len(plan.profile) // 3]
    there = State(point["position"], point["speed"], point["stored"])
    later = [Window(at, a - point["time"], b - point["time"]) for at, a, b in windows]
    again = solver.solve(
        there, time - point["time"] + 0.5, plan, MODES[point["mode"]], 0.7, later, CYCLE_STEPS
    )
    assert_sound(again, there)
    return "kept" if keepable else "missed by the least"


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:])
    counts = Counter()
    for seed in range(first, last):
        try:
            counts[judge(seed)] += 1
        except AssertionError as error:
            counts["wrong"] += 1
            print(f"seed {seed}: {error}", flush=True)
        if (seed + 1) % 500 == 0 or seed == last - 1:
            print(f"to seed {seed}: {dict(counts)}", flush=True)
    sys.exit(counts["wrong"] > 0)
