"""The whole energy–time front of a haul, with a plan for each point."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from daas.errors import CannotMeetError
from daas.model.units import KN
from daas.planning.course import COASTING, Course
from daas.planning.haul import SHORTEST_PHASE, Haul, State
from daas.planning.methods.pareto.heating import heat_prices, rms_force
from daas.planning.methods.pareto.net import FLAT_OUT, Grid, Net, Stage
from daas.planning.methods.pareto.sets import LABEL, Sets, advance, unbeaten
from daas.planning.plan import HOLD, Plan
from daas.planning.recipe import recipe_of
from daas.planning.solver import Solver, checked_fastest

# A change of control. The switches of all runs form a tree.
_SWITCH = np.dtype([("before", "i4"), ("control", "i4"), ("effort", "f8"), ("position", "f8")])
_OVERRUN = 0.03  # of the time: runs this much too slow still show the way to one that is on time
_NEIGHBOURS = 4  # points of the front that are tried for one running time
_ON_TIME = 0.02  # s
_PHASE_WORTH, _SHORT_WORTH = 1e-3, 3e-3  # of the energy


def last_set(
    course: Course, stages: Iterable[Stage], stored: float, slack: float, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """The labels at the stop, and the switches that their trails point into.

    A label is dropped once it is `slack` seconds behind the flat-out run, which it cannot gain on.
    """
    start = np.array([(0.0, 0.0, stored, 0, 0)], LABEL)
    sets, latest = Sets(start, np.array([0, 1])), slack
    switches, count = [np.array([(-1, FLAT_OUT, 1.0, -math.inf)], _SWITCH)], 1
    for curves, moves in stages:
        latest += moves[0]["duration"].sum()  # the first move is the flat-out run's
        sets = advance(course.train, sets, moves, len(curves), latest, most)
        labels = sets.labels
        switched = np.flatnonzero(~np.isnan(moves["switch"])[labels["move"]])
        taken = labels["move"][switched]
        targets = moves["target"][taken]
        new = np.empty(len(switched), _SWITCH)
        new["before"], new["position"] = labels["trail"][switched], moves["switch"][taken]
        new["control"], new["effort"] = curves["control"][targets], curves["effort"][targets]
        labels["trail"][switched] = count + np.arange(len(new))
        switches.append(new)
        count += len(new)
    return sets.labels[: sets.first[1]], np.concatenate(switches)


def _along_fastest(
    course: Course, points: np.ndarray, start: float, end: float, control: int
) -> Iterator[tuple[float, int, float]]:
    """The controls that keep a run on the flat-out curve. Its braking is forced anyway."""
    first = max(np.searchsorted(points["position"], start, side="right") - 1, 0)
    for point in points[first : np.searchsorted(points["position"], end)]:
        before = control
        if point["force"] > 0 or control == FLAT_OUT:
            control = course.strongest
        elif point["mode"] == HOLD and control < COASTING:
            control = COASTING
        if control != before or (control == course.strongest and point["position"] <= start):
            yield max(point["position"], start), control, 1.0


def _recipe(course: Course, fastest: Plan, switches: np.ndarray, trail: int) -> np.ndarray:
    route = []
    while trail >= 0:
        trail, control, effort, position = switches[trail].tolist()
        route.append((position, control, effort))
    route.reverse()
    ends = [*(position for position, _, _ in route[1:]), math.inf]
    changes: list[tuple[float, int, float]] = []
    for (start, control, effort), end in zip(route, ends, strict=True):
        if control == FLAT_OUT:
            last = changes[-1][1] if changes else FLAT_OUT
            changes += _along_fastest(course, fastest.profile[:-1], start, end, last)
        else:
            changes.append((start, control, effort))
    return recipe_of(changes)


def _landed(solver: Solver, state: State, plan: Plan, time: float) -> Iterator[Plan]:
    """The plans that arrive on time by moving just one of a plan's switching points."""
    edges = [state.position, *plan.recipe["until"][:-1], plan.haul.end]
    for switch in range(len(plan.recipe) - 1):
        for far in (edges[switch], edges[switch + 2]):
            recipe, near = plan.recipe.copy(), edges[switch + 1]
            recipe["until"][switch] = far
            if (solver.follow(state, recipe).time > time) == (plan.time > time):
                continue
            for _ in range(30):
                middle = recipe["until"][switch] = (near + far) / 2
                trial = solver.follow(state, recipe)
                if abs(trial.time - time) < _ON_TIME / 10:
                    yield trial
                    break
                same_side = (trial.time > time) == (plan.time > time)
                near, far = (middle, far) if same_side else (near, middle)


def _with_burden(plan: Plan) -> float:
    """The cost, with what it is worth to have fewer phases and no short ones."""
    short = sum(phase.duration < SHORTEST_PHASE for phase in plan.phases[:-1])
    gross = plan.energy.drawn + plan.energy.from_storage
    return plan.cost + gross * (_PHASE_WORTH * math.log(len(plan.phases)) + _SHORT_WORTH * short)


@dataclass(frozen=True)
class Front:
    state: State
    runs: tuple[Plan, ...]  # all that the recursion brought to the stop, over the drive's setups
    heating_limit: float = math.inf  # N, r.m.s.

    def _is_cool(self, plan: Plan) -> bool:
        return math.isinf(self.heating_limit) or rms_force(plan) <= self.heating_limit

    @property
    def points(self) -> list[Plan]:
        """The runs within the heating limit that no other beats in both time and cost."""
        runs = [run for run in self.runs if self._is_cool(run)]
        times, costs = np.array([run.time for run in runs]), np.array([run.cost for run in runs])
        return [runs[index] for index in unbeaten(times, costs)]

    def _near(self, time: float) -> list[Plan]:
        """For each setup, the runs around a time: the nearest, and those on the front."""
        points, cool = self.points, [run for run in self.runs if self._is_cool(run)]
        groups = [points, *([run for run in cool if run.haul == h] for h in {r.haul for r in cool})]
        near = (sorted(runs, key=lambda run: abs(run.time - time))[:_NEIGHBOURS] for runs in groups)
        return list(dict.fromkeys(run for runs in near for run in runs))

    def _on_time(self, run: Plan, time: float) -> list[Plan]:
        """A run as the re-solver lands it, and with no more moved than has to be."""
        solver = Solver(run.haul)
        plans = [
            solver.solve(self.state, time, previous=run),
            *_landed(solver, self.state, run, time),
        ]
        return [plan for plan in plans if self._is_cool(plan)]

    def plan_for(self, time: float) -> Plan:
        """The front's plan for a running time, landed on it."""
        plans = [plan for run in self._near(time) for plan in self._on_time(run, time)]
        punctual = [plan for plan in plans if abs(plan.time - time) < _ON_TIME]
        if punctual:
            return min(punctual, key=_with_burden)
        if plans:  # flat-out, or more time than can be used without crawling
            return min(plans, key=lambda plan: abs(plan.time - time))
        coolest = min(rms_force(run) for run in self.runs if run.time <= time + _ON_TIME * 5)
        raise CannotMeetError(
            f"no run of {time:g} s keeps the motors under {self.heating_limit / KN:g} kN r.m.s.: "
            f"the coolest that was found needs {coolest / KN:.1f} kN"
        )


def front_of(
    haul: Haul,
    state: State,
    longest: float,
    heating_limit: float = math.inf,
    grid: Grid | None = None,
    on_pass: Callable[[], None] = lambda: None,
) -> Front:
    """The front from the fastest time up to `longest`."""
    grid, runs = grid or Grid.suited_to(haul.end - state.position), []
    checked_fastest(haul.setups()[0], state)
    for setup in haul.setups():
        solver = Solver(setup)
        course, fastest = solver.course, solver.fastest(state)
        slack = longest * (1 + _OVERRUN) - fastest.time
        for heat_price in heat_prices(fastest, heating_limit) if slack > 0 else ():
            stages = Net(course, fastest, grid, heat_price).stages()
            labels, switches = last_set(course, stages, state.stored, slack, grid.labels)
            recipes = (_recipe(course, fastest, switches, trail) for trail in labels["trail"])
            runs += [fastest, *(solver.follow(state, recipe) for recipe in recipes)]
            on_pass()
    return Front(state, tuple(runs), heating_limit)
