"""A convex quadratic program on a chain, by a primal-dual interior-point method.

    minimise  g·x + x·H·x / 2 + Σ cap·max(row·x − bound, 0)

H is tridiagonal. A row has three neighbouring coefficients, or is one of a few dense ones, which
come in pairs of opposite sign. Rows may be broken at a price, so there is always an answer. An
iteration factors a banded matrix with a border, in a time that is linear in the chain's length.
"""

from typing import NamedTuple

import numpy as np

from daas.jit import macro, record, subroutine

_ITERATIONS = 60
_CONVERGED = 3e-8  # the mean product of a slack and its multiplier

ROW = record(
    ("first", "i8"),
    ("by", "f8", 3),  # the coefficients, from the `first` unknown on
    "bound cap value multiplier slack excess weight residual step slack_step excess_step",
)
# H has `diagonal`, and `coupling` to the unknown before. The factor L·D·Lᵀ has d, l1 and l2.
UNKNOWN = record("gradient diagonal coupling value step d l1 l2")


class Program(NamedTuple):
    unknowns: np.ndarray  # of UNKNOWN: the chain's, two that stay zero, and one for each dense row
    rows: np.ndarray  # of ROW: first the pair of each dense row, and then the others
    dense: np.ndarray  # by [dense row, unknown]
    border: np.ndarray  # of the factor, likewise


@macro
def _solve(program: Program, count: int, borders: int) -> None:
    """Factor the matrix that stands in the unknowns, and turn their steps into its solution."""
    x, border, first = program.unknowns, program.border, count + 2
    for i in range(count):
        here, one, two = x[i], x[i + 1], x[i + 2]
        here["d"] = max(here["d"], 1e-3 * here["diagonal"])
        l1, l2 = one["l1"] / here["d"], two["l2"] / here["d"]
        one["d"], two["d"] = one["d"] - l1 * one["l1"], two["d"] - l2 * two["l2"]
        one["l1"], two["l1"], two["l2"] = l1, two["l1"] - l1 * two["l2"], l2
        one["step"], two["step"] = one["step"] - l1 * here["step"], two["step"] - l2 * here["step"]
    for k in range(borders):
        row, here, one_back, two_back = border[k], x[first + k], 0.0, 0.0
        for i in range(first + k):
            entry = 0.0
            if i < count:
                entry = program.dense[k, i] - x[i]["l1"] * one_back - x[i]["l2"] * two_back
            for j in range(i if i >= first else 0):
                entry -= row[j] * border[i - first, j] * x[j]["d"]
            row[i], one_back, two_back = entry / x[i]["d"], entry, one_back
            here["d"] = min(here["d"] - row[i] * entry, -1e-16)
            here["step"] -= row[i] * x[i]["step"]
    for i in range(first + borders):
        x[i]["step"] /= x[i]["d"]
    for k in range(borders - 1, -1, -1):
        for i in range(first + k):
            x[i]["step"] -= border[k, i] * x[first + k]["step"]
    for i in range(count - 1, -1, -1):
        x[i]["step"] -= x[i + 1]["l1"] * x[i + 1]["step"] + x[i + 2]["l2"] * x[i + 2]["step"]


@subroutine
def minimise(program: Program, count: int, borders: int, rows: np.ndarray, scale: float) -> None:
    """Leave the answer in the unknowns' `value`, and in the rows' `multiplier` and `excess`.

    It starts `scale` inside the bounds, which is best about a tenth of the answer's size.
    """
    x, gap, taken = program.unknowns, scale, 0.8
    for here in x[: count + 2]:
        here["value"] = 0.0
    for row in rows:
        row["value"], row["slack"] = 0.0, max(row["bound"], 0.0) + scale
        row["multiplier"], row["excess"] = (
            min(scale / row["slack"], row["cap"] / 2),
            scale / row["cap"],
        )
    for _ in range(_ITERATIONS):
        target = gap * max((1 - taken) ** 2, 0.003)
        for i, here in enumerate(x[: count + 2]):
            pull = here["coupling"] * x[i - 1]["value"] + x[i + 1]["coupling"] * x[i + 1]["value"]
            here["step"] = -(here["gradient"] + here["diagonal"] * here["value"] + pull) * (
                i < count
            )
            here["d"], here["l1"], here["l2"] = here["diagonal"], here["coupling"], 0.0
        for index, row in enumerate(rows):
            used, left = 1 / row["multiplier"], 1 / (row["cap"] - row["multiplier"])
            weight = row["weight"] = 1 / (row["slack"] * used + row["excess"] * left)
            row["residual"] = row["value"] - row["bound"] + target * (used - left)
            row["step"] = row["multiplier"] + weight * row["residual"]
            if index >= 2 * borders:
                by, i = row["by"], row["first"]
                for offset in range(3):
                    x[i + offset]["step"] -= by[offset] * row["step"]
                    x[i + offset]["d"] += weight * by[offset] ** 2
                x[i + 1]["l1"] += weight * by[0] * by[1]
                x[i + 2]["l1"] += weight * by[1] * by[2]
                x[i + 2]["l2"] += weight * by[0] * by[2]
            elif index % 2:  # the pair's unknown is the difference of their new multipliers
                here, both = x[count + 2 + index // 2], weight + rows[index - 1]["weight"]
                here["d"], here["step"] = -1 / both, (row["step"] - rows[index - 1]["step"]) / both
        _solve(program, count, borders)
        inverse = 1.0  # of the longest step that keeps all positive
        for index, row in enumerate(rows):
            moved = 0.0
            for i in range(count if index < 2 * borders else 0):
                moved += row["by"][0] * program.dense[index // 2, i] * x[i]["step"]
            for offset in range(0 if index < 2 * borders else 3):
                moved += row["by"][offset] * x[row["first"] + offset]["step"]
            change = row["step"] = row["weight"] * (moved + row["residual"])
            row["residual"], used, left = (
                moved,
                1 / row["multiplier"],
                1 / (row["cap"] - row["multiplier"]),
            )
            row["slack_step"] = (target - row["slack"] * change) * used - row["slack"]
            row["excess_step"] = (target + row["excess"] * change) * left - row["excess"]
            shrinks = -min(row["slack_step"] / row["slack"], row["excess_step"] / row["excess"])
            inverse = max(inverse, max(-change * used, change * left, shrinks) / 0.995)
        taken, gap = 1 / inverse, 0.0
        for here in x[:count]:
            here["value"] += taken * here["step"]
        for row in rows:
            row["value"] += taken * row["residual"]
            row["multiplier"] += taken * row["step"]
            row["slack"] += taken * row["slack_step"]
            row["excess"] += taken * row["excess_step"]
            products = (row["slack"] - row["excess"]) * row["multiplier"] + row["excess"] * row[
                "cap"
            ]
            gap += products / (2 * len(rows))
        if not gap > _CONVERGED:
            break
