"""A convex quadratic program on a chain, by a primal-dual interior-point method.

    minimise  g·x + x·H·x / 2 + Σ cap·max(row·x − bound, 0)

H is tridiagonal. A row has three neighbouring coefficients, or is one of a few dense ones, which
come in pairs of opposite sign. Rows may be broken at a price, so there is always an answer. An
iteration factors a banded matrix with a border, in a time that is linear in the chain's length.
"""

from typing import NamedTuple

import numpy as np

from daas.jit import macro, subroutine

_ITERATIONS = 60
_CONVERGED = 3e-8  # the mean product of a slack and its multiplier

ROW = np.dtype(
    [
        ("first", "i8"),  # the unknown of the first coefficient
        ("by", "f8", 3),
        *((name, "f8") for name in ("bound", "cap", "multiplier", "slack", "excess")),
        *((name, "f8") for name in ("weight", "residual", "step", "slack_step", "excess_step")),
    ]
)
# H has `diagonal`, and `coupling` to the unknown before. The rest is the factor L·D·Lᵀ.
UNKNOWN = np.dtype(
    [(name, "f8") for name in ("gradient", "diagonal", "coupling", "value", "d", "l1", "l2")]
)


class Program(NamedTuple):
    unknowns: np.ndarray  # of UNKNOWN, with two to spare
    rows: np.ndarray  # of ROW: first the pair of each dense row, and then the others
    dense: np.ndarray  # by [row, unknown]
    border: np.ndarray  # working memory, by [dense row, unknown and then dense row]
    step: np.ndarray  # working memory, by unknown and then dense row


@macro
def _product(program: Program, count: int, borders: int, index: int) -> float:
    row, x = program.rows[index], program.unknowns
    total = 0.0
    if index >= 2 * borders:
        for offset in range(3):
            total += row["by"][offset] * x[row["first"] + offset]["value"]
        return total
    for unknown in range(count):
        total += program.dense[index // 2, unknown] * x[unknown]["value"]
    return float(row["by"][0] * total)


@subroutine
def _solve_newton(program: Program, count: int, borders: int) -> None:
    """Factor the matrix that stands in the unknowns and the border, and solve for the step."""
    x, border, step = program.unknowns, program.border, program.step
    for i in range(count):  # d, l1 and l2 hold the diagonal and the two bands under it
        here, one, two = x[i], x[i + 1], x[i + 2]
        here["d"] = max(here["d"], 1e-3 * here["diagonal"])
        l1, l2 = one["l1"] / here["d"], two["l2"] / here["d"]
        one["d"] -= l1 * one["l1"]
        two["d"] -= l2 * two["l2"]
        two["l1"] -= l1 * two["l2"]
        one["l1"], two["l2"] = l1, l2
        for near in range(1, min(3, count - i)):
            step[i + near] -= (l1 if near == 1 else l2) * step[i]
    for k in range(borders):
        row = border[k]
        for i in range(count):
            row[i] = (
                program.dense[k, i]
                - x[i]["l1"] * row[max(i - 1, 0)]
                - x[i]["l2"] * row[max(i - 2, 0)]
            )
        for other in range(k + 1):
            total = 0.0
            for i in range(count + other):
                pivot = x[i]["d"] if i < count else border[i - count, i]
                total += row[i] * border[other, i] / pivot
            if other == k:
                row[count + k] = min(row[count + k] - total, 1e-12 * row[count + k])
            else:
                row[count + other] = -total
        for i in range(count + k):
            step[count + k] -= row[i] * step[i] / (x[i]["d"] if i < count else border[i - count, i])
    for k in range(borders - 1, -1, -1):
        step[count + k] /= border[k, count + k]
        for i in range(count + k):
            step[i] -= border[k, i] * step[count + k]
    for i in range(count - 1, -1, -1):
        step[i] /= x[i]["d"]
        for near in range(1, min(3, count - i)):
            step[i] -= (x[i + 1]["l1"] if near == 1 else x[i + 2]["l2"]) * step[i + near]


@subroutine
def minimise(program: Program, count: int, borders: int, rows: int, scale: float) -> None:
    """Leave the answer in the unknowns' `value`, and in the rows' `multiplier`.

    It starts `scale` inside the bounds, which is best about a tenth of the answer's size.
    """
    x, step = program.unknowns, program.step
    for unknown in x[: count + 2]:
        unknown["value"] = 0.0
    for row in program.rows[:rows]:
        row["slack"] = max(row["bound"], 0.0) + scale
        row["multiplier"] = min(scale / row["slack"], row["cap"] / 2)
        row["excess"] = scale / row["cap"]
    gap, taken = scale, 0.8
    for _ in range(_ITERATIONS):
        target = gap * max((1 - taken) ** 2, 0.003)
        for i in range(count + 2):
            here = x[i]
            here["d"], here["l1"], here["l2"] = here["diagonal"], here["coupling"], 0.0
            if i < count:
                pulls = (
                    here["coupling"] * x[max(i - 1, 0)]["value"]
                    + x[i + 1]["coupling"] * x[i + 1]["value"]
                )
                step[i] = -here["gradient"] - here["diagonal"] * here["value"] - pulls
        for index in range(rows):
            row = program.rows[index]
            taken_up, left = 1 / row["multiplier"], 1 / (row["cap"] - row["multiplier"])
            weight = row["weight"] = 1 / (row["slack"] * taken_up + row["excess"] * left)
            row["residual"] = (
                _product(program, count, borders, index) - row["bound"] + target * (taken_up - left)
            )
            force = row["multiplier"] + weight * row["residual"]
            if index >= 2 * borders:
                (a, b, c), i = row["by"], row["first"]
                for offset in range(min(3, count - i)):
                    step[i + offset] -= row["by"][offset] * force
                    x[i + offset]["d"] += weight * row["by"][offset] ** 2
                x[i + 1]["l1"] += weight * a * b
                x[i + 2]["l1"] += weight * b * c
                x[i + 2]["l2"] += weight * a * c
            elif index % 2:  # the border's unknown is the difference of the pair's new multipliers
                other, k = program.rows[index - 1], index // 2
                both = weight + other["weight"]
                program.border[k, count + k] = -1 / both
                step[count + k] = (
                    force - other["multiplier"] - other["weight"] * other["residual"]
                ) / both
        _solve_newton(program, count, borders)
        inverse = 1.0  # of the longest step that keeps all positive
        for index in range(rows):
            row, moved = program.rows[index], 0.0
            if index >= 2 * borders:
                for offset in range(min(3, count - row["first"])):
                    moved += row["by"][offset] * step[row["first"] + offset]
            else:
                for i in range(count):
                    moved += row["by"][0] * program.dense[index // 2, i] * step[i]
            change = row["step"] = row["weight"] * (moved + row["residual"])
            taken_up, left = 1 / row["multiplier"], 1 / (row["cap"] - row["multiplier"])
            row["slack_step"] = (target - row["slack"] * change) * taken_up - row["slack"]
            row["excess_step"] = (target + row["excess"] * change) * left - row["excess"]
            shrinks = -min(row["slack_step"] / row["slack"], row["excess_step"] / row["excess"])
            inverse = max(inverse, max(-change * taken_up, change * left, shrinks) / 0.995)
        taken, gap = 1 / inverse, 0.0
        for i in range(count):
            x[i]["value"] += taken * step[i]
        for row in program.rows[:rows]:
            row["multiplier"] += taken * row["step"]
            row["slack"] += taken * row["slack_step"]
            row["excess"] += taken * row["excess_step"]
            gap += row["slack"] * row["multiplier"] + row["excess"] * (
                row["cap"] - row["multiplier"]
            )
        gap /= 2 * rows
        if not gap > _CONVERGED:
            break
