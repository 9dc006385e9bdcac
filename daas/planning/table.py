"""The table: the least `energy + price·time` from every node to the stop, by a backward pass."""

import hashlib
import math
from collections import OrderedDict
from typing import NamedTuple, Protocol

import numpy as np

from daas.errors import BadInputError
from daas.jit import kernel, macro, source_digest, subroutine
from daas.model.units import Array
from daas.planning.course import STEP, Course, course_of
from daas.planning.haul import CRAWL, Haul
from daas.planning.motion import move, outlay
from daas.planning.prices import price_knots


class Grid(NamedTuple):
    step: float = STEP
    speeds: int = 64
    prices: int = 32  # a whole number of vector registers
    levels: int = 5  # of the store


GRID = Grid()
MOST_BYTES = 2 * 2**30  # of one table


class Table(NamedTuple):
    # Price comes first, so that one rollout reads one run of memory. Each (price, mass, node) has
    # its own zero: only differences matter, and they stay exact in float32 on the longest haul.
    values: np.ndarray  # float32 J by [price, mass, node, level of the store, speed]
    prices: Array  # W, rising
    masses: Array


class Tables(Protocol):
    def get(self, haul: Haul) -> Table | None:
        """The haul's table, or None while it is being built."""


def _courses(haul: Haul, grid: Grid) -> list[Course]:
    """One for each mass. The usual one stands in for a mass that the brakes cannot hold."""
    usual, courses = course_of(haul, step=grid.step), []
    for mass in haul.masses or (haul.train.mass,):
        try:
            courses.append(
                usual if mass == usual.train.mass else course_of(haul, mass, 1, grid.step)
            )
        except BadInputError:
            courses.append(usual)
    return courses


def table_key(haul: Haul, grid: Grid = GRID) -> str:
    """A hash of all that the table is computed from, the compiler's source included."""
    digest = hashlib.sha256(repr((source_digest(), grid, CRAWL)).encode())
    for course in _courses(haul, grid):
        for field in (*course.train, *course[1:]):
            digest.update(np.asarray(field).tobytes())
    return digest.hexdigest()[:32]


def table_axes(haul: Haul, grid: Grid = GRID) -> tuple[tuple[int, ...], Array, Array]:
    """The shape, prices and masses of a haul's table."""
    courses = _courses(haul, grid)
    levels = grid.levels if haul.train.store else 1
    shape = (grid.prices, len(courses), len(courses[0].nodes), levels, grid.speeds)
    if (size := 4 * math.prod(shape)) > MOST_BYTES:
        raise BadInputError(
            f"{haul.line.file}: the table of the haul from {haul.line.chainage(haul.start):.0f} m "
            f"would take {size / 2**30:.1f} GiB; the limit is {MOST_BYTES / 2**30:g} GiB"
        )
    return (
        shape,
        price_knots(courses[0].train, grid.prices),
        np.array(haul.masses or (haul.train.mass,), float),
    )


@macro
def speed_cell(speed: float, ceiling: float, speeds: int) -> tuple[int, float, float, float, float]:
    """The first of four grid speeds around a speed, and their weights in a cubic.

    The grid is in fractions of the ceiling, so that no cell is wasted or infeasible. Straight
    lines between the cells would blur the table a little more at every step back from the stop.
    """
    place = (speed / ceiling if speed < ceiling else 1.0) * (speeds - 1)
    cell = min(max(int(place) - 1, 0), speeds - 4)
    a = place - cell
    b, c, d = a - 1, a - 2, a - 3
    return cell, -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6


@macro
def level_cell(stored: float, capacity: float, levels: int) -> tuple[int, int, float]:
    """The levels of the store on either side of an energy, and the weight of the upper one."""
    if levels == 1:
        return 0, 0, 0.0
    place = stored / capacity * (levels - 1)
    level = min(max(int(place), 0), levels - 2)
    return level, level + 1, place - level


@subroutine
def _back_up(
    course: Course, index: int, prices: np.ndarray, after: np.ndarray, best: np.ndarray
) -> None:
    """Bellman's equation for one node. `after` and `best` are by [level, speed, price]."""
    node, ahead = course.nodes[index], course.nodes[index + 1]
    levels, speeds, _ = best.shape
    capacity = course.train.capacity
    best.fill(math.inf)
    for row in range(speeds):
        speed = node["ceiling"] * row / (speeds - 1)
        for control in range(course.strongest + 1):
            step = move(course, index, node["position"], speed, control)
            cell, a, b, c, d = speed_cell(step.speed, ahead["ceiling"], speeds)
            w0, w1, w2, w3 = np.float32(a), np.float32(b), np.float32(c), np.float32(d)
            duration = np.float32(step.duration)
            for level in range(levels):
                energy, stored = outlay(course, index, step, capacity * level / max(levels - 1, 1))
                lower, upper, part = level_cell(stored, capacity, levels)
                cost, share = np.float32(energy), np.float32(part)
                low, high, out = after[lower, cell:], after[upper, cell:], best[level, row]
                for p in range(len(prices)):  # compiles to vector instructions
                    emptier = w0 * low[0, p] + w1 * low[1, p] + w2 * low[2, p] + w3 * low[3, p]
                    fuller = w0 * high[0, p] + w1 * high[1, p] + w2 * high[2, p] + w3 * high[3, p]
                    value = emptier + share * (fuller - emptier)
                    # Beside a stall the cubic could swing far under anything that is possible.
                    least = min(low[0, p], low[3, p], high[0, p], high[3, p]) - np.float32(
                        course.charge
                    )
                    out[p] = min(out[p], cost + prices[p] * duration + max(value, least))


@kernel
def _backward_pass(
    course: Course, prices: np.ndarray, values: np.ndarray, mass: int, layers: np.ndarray
) -> None:
    _, levels, speeds, _ = layers.shape
    last = len(course.nodes) - 1
    worth = course.train.capacity * course.train.store_efficiency  # a full store, on the next haul
    for level in range(levels):
        layers[last % 2, level].fill(-worth * level / max(levels - 1, 1))
    for index in range(last, -1, -1):
        layer = layers[index % 2]
        if index < last:
            _back_up(course, index, prices, layers[(index + 1) % 2], layer)
        for p in range(len(prices)):
            zero = layer[0, speeds - 1, p]
            for level in range(levels):
                for row in range(speeds):
                    layer[level, row, p] -= zero
                    values[p, mass, index, level, row] = layer[level, row, p]


def compile_table(haul: Haul, grid: Grid = GRID, out: np.ndarray | None = None) -> Table:
    """Compile a haul's table, into `out` if given. Other threads run meanwhile."""
    shape, prices, masses = table_axes(haul, grid)
    values = np.empty(shape, np.float32) if out is None else out
    layers = np.empty((2, *shape[3:], grid.prices), np.float32)
    for mass, course in enumerate(_courses(haul, grid)):
        _backward_pass(course, prices.astype(np.float32), values, mass, layers)
    values.flags.writeable = False  # as a mapped table is, so that one kernel serves both
    return Table(values, prices, masses)


class MemoryTables:
    """Compiles on demand, and keeps the most recently used tables up to a size."""

    def __init__(self, most_bytes: int = 2**30) -> None:
        self._most_bytes = most_bytes
        self._tables: OrderedDict[Haul, Table] = OrderedDict()

    def get(self, haul: Haul) -> Table:
        if haul not in self._tables:
            while sum(table.values.nbytes for table in self._tables.values()) > self._most_bytes:
                self._tables.popitem(last=False)
            self._tables[haul] = compile_table(haul)
        self._tables.move_to_end(haul)
        return self._tables[haul]
