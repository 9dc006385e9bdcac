"""The least energy for a driven run: over the same way, in the same time, with the same holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daas.analysis.replay.accounts.holds import Hold
from daas.analysis.replay.accounts.runs import Run
from daas.model.line import Steps
from daas.model.physics import Track, physics_of
from daas.model.train import Train
from daas.planning.haul import Haul, State, Window
from daas.planning.plan import Plan
from daas.planning.solver import Solver, best_plan
from daas.planning.table import MemoryTables

_SHORTEST = 50.0  # m: a shorter stretch leaves the driver no choice
_TOO_FAST = 1.0  # s by which a run may beat the fastest plan, within the error of the log
_RUN_OUT = 0.3  # m/s²: a deceleration that any train has


class Stretch(NamedTuple):
    """A part of a haul, as it was driven and at its best."""

    driven: Run
    best: Run  # the same driving, where there was no choice
    train: Train | None = None  # with the setup that was planned with, if there is a plan
    too_fast: bool = False  # no plan is as fast as the run was


def optimum_of(
    haul: Haul, driven: Run, holds: Sequence[Hold], windows: Sequence[Window]
) -> list[Stretch]:
    """The stretches in order. `windows` are on the clock of the run, which keeps them all."""
    stretches, stored = [], driven.stored
    for first, last, is_free in _parts(holds, len(driven.forces)):
        part = driven.part(first, last, float(driven.ledger.stored[first]))
        stretch = Stretch(part, replace(part, stored=stored))
        if is_free and part.lengths.sum() > _SHORTEST:
            stretch = _planned(haul, stretch, windows)
        stretches.append(stretch)
        stored = stretch.best.stored_after
    return stretches


def _parts(holds: Sequence[Hold], end: int) -> Iterator[tuple[int, int, bool]]:
    """The first and last point of each, and whether the driver was free on it."""
    done = 0
    for first, _, last in [*holds, Hold(end, end, end)]:
        if first > done:
            yield done, (done := first), True
        if last > done:
            yield done, (done := last), False


def _planned(haul: Haul, stretch: Stretch, windows: Sequence[Window]) -> Stretch:
    """The planner ends at a stop. So a stretch that ends at speed gets a run-out to one, with no
    more time than that takes from this speed. The run-out is then cut off the plan."""
    run, mass = stretch.best, stretch.best.physics.mass
    start, began = float(run.positions[0]), float(run.times[0])
    end = start + float(run.lengths.sum())
    limits = haul.limits.along(run.positions)
    haul = replace(haul, start=start, end=end, masses=(mass,))
    haul = _with_run_out(haul, float(run.speeds[-1])) if run.speeds[-1] else haul
    solver = Solver(haul, mass=mass)
    state = State(start, min(float(run.speeds[0]), solver.ceiling(start)), run.stored)
    fastest = solver.fastest(state)
    time = max(run.duration, fastest.time_at(end))
    if time > run.duration + _TOO_FAST or not fastest.profile["speed"][1:-1].all():
        return stretch._replace(too_fast=True)
    kept = [Window(at, a - began, b - began) for at, a, b in windows if start < at < end]
    if haul.end > end:
        kept.append(Window(end, time, time))
        time += fastest.time - fastest.time_at(end)
    plan = best_plan(haul, MemoryTables(), state, time, mass, kept, strict=False)
    best = _cut(plan, end, run)
    # A run-out leaves the planner no slack, and now and then it finds less than the driver did.
    if haul.end > end and best.cost > run.cost and (run.speeds <= limits).all():
        best = run
    return Stretch(stretch.driven, best, plan.haul.train)


def _with_run_out(haul: Haul, speed: float) -> Haul:
    """Level track beyond its end, with that speed as the limit and room to stop."""
    line, end, margins = haul.line, haul.end, haul.margins

    def until(steps: Steps, position: float, then: float) -> Steps:
        pairs = zip(
            (min(steps.starts[0], position - 1), *steps.starts[1:]), steps.values, strict=True
        )
        return Steps.of([*(pair for pair in pairs if pair[0] < position), (position, then)])

    line = replace(
        line,
        limits=until(line.limits, end + margins.advance, speed + margins.speed),
        gradients=until(line.gradients, end, 0.0),
        restrictions=tuple(one for one in line.restrictions if one.start < end),
        neutral_sections=tuple(zone for zone in line.neutral_sections if zone.start < end),
    )
    restrictions = tuple(one for one in haul.restrictions if one.start < end)
    length = speed**2 / (2 * _RUN_OUT) + 5 * speed
    return replace(haul, line=line, end=end + length, restrictions=restrictions)


def _cut(plan: Plan, end: float, driven: Run) -> Run:
    """The plan up to a position. With far too much time, it is early and stands for the rest."""
    points = plan.profile[plan.profile["position"] < end - 1e-6]
    physics = physics_of(plan.haul.train, driven.physics.mass)
    arrival, speed = plan.time_at(end), plan.speed_at(end)
    speeds = np.append(points["speed"], (speed, speed))
    lacking = driven.speeds[-1] ** 2 - speed**2 + speeds[0] ** 2 - driven.speeds[0] ** 2
    return Run(
        physics,
        driven.times[0] + np.append(points["time"], (arrival, max(arrival, driven.duration))),
        np.append(points["position"], (end, end)),
        speeds,
        np.append(points["force"], 0.0),
        np.append(points, points[-1])[list(Track._fields)],
        driven.stored,
        float(physics.inertia * lacking / 2),
    )
