"""The stages, speeds and moves that the Pareto recursion runs on.

On a square grid of speeds a train cannot coast: it has to pull or brake a little to meet each next
grid speed. Here the speeds of a stage lie on a net of curves, each of which one control drives
exactly. A move follows its curve, or switches to another where the two cross. Curve 0 is the
flat-out run, which bounds all others. Speeds are kept squared, as that is linear over a stage.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daas.jit import allocating_kernel, formula, kernel
from daas.model.physics import electric_brake, resistance, source_power, track_of
from daas.planning.course import BRAKING, COASTING, FIRST_NOTCH, HOLDING, Course
from daas.planning.haul import CRAWL
from daas.planning.methods.pareto.sets import MOVE
from daas.planning.motion import acceleration
from daas.planning.plan import Plan

FLAT_OUT = -1  # the control of curve 0
CURVE = np.dtype(
    [
        ("control", "i8"),
        ("effort", "f8"),
        ("family", "i8"),  # the curves of one control and effort
        ("start", "f8"),  # m²/s², at the two ends of the stage
        ("end", "f8"),
        ("open", "?"),  # whether a run may be on it at the end of the stage
    ]
)

_TOUCH = 1e-6  # m²/s² within which two curves meet
_HEADROOM = 1.05  # curves begin this far over the highest speed, and come down across it
_MERGE = 3  # curves this many times closer than the finest spacing become one
_LATE_BRAKING = 0.4  # how far over its curve, in speed squared, electric braking may begin
_TOLL = 6e-4  # of the flat-out run's energy per phase
_GENTLE = (0.5, 0.75)  # further efforts, for when the motors must be spared


@dataclass(frozen=True)
class Grid:
    """How many curves span the speeds, and how many labels a node keeps."""

    coasting: int = 320
    holding: int = 64
    steep: int = 20  # of each notch and brake
    labels: int = 48

    @classmethod
    def suited_to(cls, length: float) -> "Grid":
        """On a long haul, where the last coast begins is a smaller part of the whole."""
        return cls(coasting=min(max(round(cls.coasting * (5e3 / length) ** 0.5), 96), cls.coasting))


class Span(NamedTuple):
    """A stage on the track."""

    step: int  # of the course
    position: float
    length: float


class Tolls(NamedTuple):
    """What a move costs besides its energy."""

    switch: float  # J for a change of control, so that runs do not chatter
    heat: float  # J per N²·s of motor force


class Stage(NamedTuple):
    curves: np.ndarray  # of CURVE: the nodes that the moves lead to
    moves: np.ndarray  # of MOVE, in order of target


@kernel
def _drive(course: Course, span: Span, curves: np.ndarray, ceiling: float) -> None:
    """Work out where each curve ends, and whether a run may follow it there."""
    curves[0]["end"], curves[0]["open"] = ceiling, True
    track = track_of(course.nodes[span.step])
    for curve in curves[1:]:
        control, start = curve["control"], curve["start"]
        rate = acceleration(course, control, curve["effort"], math.sqrt(start), track, span.length)
        end = curve["end"] = start + 2 * rate * span.length
        if control == BRAKING:
            allowed = True
        elif control == HOLDING:
            allowed = abs(rate) < 1e-9 and end >= CRAWL**2
            curve["end"] = start
        else:
            pulls = control >= FIRST_NOTCH and (rate > 0 or control == course.strongest)
            allowed = pulls or end >= CRAWL**2
        curve["open"] = allowed and _TOUCH < end < ceiling - _TOUCH
        if control == HOLDING and not allowed:
            curve["end"] = math.nan  # it crosses nothing


@formula
def _crossing(one: np.void, other: np.void) -> float:
    """The share of the stage at which one curve meets another, or −1."""
    before, after = one["start"] - other["start"], one["end"] - other["end"]
    if abs(after) < _TOUCH:
        return 1.0 if other["control"] == FLAT_OUT else -1.0
    if abs(before) < _TOUCH and not math.isnan(after):
        return 0.0 if after < 0 or other["control"] != FLAT_OUT else -1.0
    return float(before / (before - after)) if before * after < 0 else -1.0


@formula
def _part(
    course: Course, span: Span, move: np.void, part: int, ends: tuple[float, float], share: float
) -> float:
    """Fill in one part of a move. Returns its heat: motor force squared, by time."""
    train, length, track = course.train, share * span.length, track_of(course.nodes[span.step])
    mean = max((math.sqrt(max(ends[0], 0.0)) + math.sqrt(max(ends[1], 0.0))) / 2, 1e-9)
    rate = (ends[1] - ends[0]) / (2 * max(length, 1e-9))
    force = train.inertia * rate + resistance(train, mean, track)
    move["duration"][part], move["power"][part] = length / mean, source_power(train, force, mean)
    return float(max(force, -electric_brake(train, mean, track)) ** 2 * length / mean)


@allocating_kernel
def _moves(
    course: Course,
    span: Span,
    curves: np.ndarray,
    reached: np.ndarray,
    onward: np.ndarray,
    tolls: Tolls,
) -> np.ndarray:
    """Every move from a curve that was reached. `onward` is each one's node after the stage."""
    found = []
    for source in np.flatnonzero(reached):
        one = curves[source]
        last = _crossing(one, curves[0]) if source else -1.0  # no run goes above the flat-out one
        for target in range(len(curves)):
            if curves[target]["open"]:
                if target == source:
                    found.append((onward[target], source, target, 1.0))
                elif curves[target]["family"] != one["family"]:
                    share = _crossing(one, curves[target])
                    if share >= 0 and (last < 0 or share <= last):
                        found.append((onward[target], source, target, share))
    found.sort()
    moves = np.empty(len(found), MOVE)
    for index, (node, source, target, share) in enumerate(found):
        move, one, other = moves[index], curves[source], curves[target]
        between = one["start"] + share * (one["end"] - one["start"])
        heat = _part(course, span, move, 0, (one["start"], between), share)
        heat += _part(course, span, move, 1, (between, other["end"]), 1 - share)
        move["source"], move["target"] = source, node
        move["supply"] = course.nodes[span.step]["supply"]
        move["switch"] = span.position + share * span.length if source != target else math.nan
        # Idling costs the same on all runs of one time. Left in, it would hide the slow ones.
        idling = course.idle * (move["duration"][0] + move["duration"][1])
        move["toll"] = tolls.heat * heat - idling + (tolls.switch if source != target else 0.0)
    return moves


class Net:
    """The curves between a start and the stop. `heat_price` is J per N²·s of motor force."""

    def __init__(self, course: Course, fastest: Plan, grid: Grid, heat_price: float = 0.0) -> None:
        self._course, self._fastest, self._grid = course, fastest, grid
        per_phase = (fastest.energy.drawn + fastest.energy.from_storage) / len(fastest.phases)
        self._tolls = Tolls(max(course.charge, _TOLL * per_phase), heat_price)
        self._top = (_HEADROOM * fastest.profile["speed"].max()) ** 2
        weakest = BRAKING if course.train.electric_brake.any() else COASTING
        families = [(control, 1.0) for control in range(weakest, course.strongest + 1)]
        if heat_price:
            gentle = sorted({weakest, course.strongest} - {COASTING})
            families += [(control, effort) for control in gentle for effort in _GENTLE]
        self._families = np.zeros(len(families), CURVE)
        self._families["control"], self._families["effort"] = np.transpose(families)
        self._families["family"] = np.arange(1, len(families) + 1)
        aimed = (self._families["control"] == BRAKING) & (self._families["effort"] == 1)
        self._brakes = np.repeat(self._families[aimed], grid.steep)
        self._rungs = np.concatenate([self._ladder(family) for family in self._families[~aimed]])
        self._rung_places = self._places(self._rungs)

    def _spacing(self, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A family's count of rungs, which are even in speed if it is level, else in its square."""
        grid, level = self._grid, (controls == COASTING) | (controls == HOLDING)
        count = np.where(controls == COASTING, grid.coasting, grid.holding)
        return np.where(level, count, grid.steep), np.where(level, 2.0, 1.0)

    def _ladder(self, family: np.void) -> np.ndarray:
        """Where a family's curves are born."""
        count, power = self._spacing(family["control"])
        rungs = np.full(count, family)
        rungs["start"] = self._top * (np.arange(1, count + 1) / count) ** power
        return rungs

    def _places(self, curves: np.ndarray) -> np.ndarray:
        """One rising scale for all families, on which the rungs of each are 1 apart."""
        count, power = self._spacing(curves["control"])
        return np.asarray(
            curves["family"] * 1e6 + count * (curves["start"] / self._top) ** (1 / power)
        )

    def _filled(self, curves: np.ndarray) -> np.ndarray:
        """The curves, followed by a new one at every rung that has none near."""
        places = np.concatenate(([-np.inf], np.sort(self._places(curves)), [np.inf]))
        after = np.searchsorted(places, self._rung_places)
        gap = np.minimum(places[after] - self._rung_places, self._rung_places - places[after - 1])
        return np.concatenate((curves, self._rungs[gap > 0.7]))

    def _aimed_brakes(self, eased: float) -> np.ndarray:
        """Electric braking from on and above the curve that ends just at a limit or the stop."""
        curves = self._brakes.copy()
        heights = (np.arange(len(curves)) / self._grid.steep) ** 2
        curves["start"] = eased * (1.001 + _LATE_BRAKING * heights)
        return curves

    def _first_curves(self) -> np.ndarray:
        """Every control from the speed at the start, and holding at every limit."""
        limits = np.unique(self._course.nodes["limit"][:-1]) ** 2
        levels = np.repeat(self._families[self._families["control"] == HOLDING], len(limits))
        levels["start"] = limits
        curves = np.concatenate((np.zeros(1, CURVE), self._families))
        curves["start"], curves["control"][0] = self._fastest.profile["speed"][0] ** 2, FLAT_OUT
        return self._filled(np.concatenate((curves, levels[limits < self._top])))

    def _next_curves(self, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The curves of the next stage, and the index among them of each of these."""
        ended = curves.copy()
        ended["start"] = np.where(curves["control"] == HOLDING, curves["start"], curves["end"])
        highest = self._top * np.where(curves["control"] == BRAKING, 1 + _LATE_BRAKING, 1.0)
        goes_on = (ended["start"] > _TOUCH) & (ended["start"] <= highest) | curves["open"]
        kept = np.flatnonzero(goes_on)
        kept = kept[np.argsort(self._places(ended[kept]))]
        ended = ended[kept]
        cell = np.floor(np.sqrt(ended["start"] / self._top) * self._grid.coasting * _MERGE)
        # Those that merge go on at the lowest of their speeds, so no run gains by it.
        first = (np.diff(cell, prepend=-1) != 0) | (np.diff(ended["family"], prepend=-1) != 0)
        first |= ended["control"] == HOLDING
        onward = np.full(len(curves), -1)
        onward[kept] = np.cumsum(first) - 1
        return self._filled(ended[first]), onward

    def stages(self) -> Iterator[Stage]:
        """The stages in turn. The run starts on node 0, and ends on node 0 of the last."""
        course, profile = self._course, self._fastest.profile
        positions = profile["position"]
        steps = np.searchsorted(course.nodes["position"], positions[:-1], side="right") - 1
        nodes, left = course.nodes[steps], course.nodes["position"][steps + 1] - positions[:-1]
        eased = nodes["eased"] + 2 * nodes["easing"] * left
        within = nodes["eased"] <= np.minimum(self._top, nodes["limit"] ** 2)
        in_sight = within & np.append(True, ~within[:-1] | (eased[:-1] < eased[1:]))
        curves, reached = self._first_curves(), np.ones(1, bool)
        for index, step in enumerate(steps.tolist()):
            if in_sight[index]:
                curves = np.concatenate((curves, self._aimed_brakes(eased[index])))
            span = Span(step, positions[index], positions[index + 1] - positions[index])
            _drive(course, span, curves, profile["speed"][index + 1] ** 2)
            following, onward = self._next_curves(curves)
            moves = _moves(course, span, curves, reached, onward, self._tolls)
            curves, reached = following, np.zeros(len(following), bool)
            reached[moves["target"]] = True
            yield Stage(curves, moves)
