"""The program on a chain, against SciPy's general solver."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from daas.planning.solver.quadratic import ROW, UNKNOWN, Program, minimise


@pytest.mark.parametrize("seed", range(5))
def test_the_answer_is_that_of_a_general_solver(seed):
    dice, count, borders = np.random.default_rng(seed), 7, 2
    x, rows = np.zeros(count + 3 + borders, UNKNOWN), np.zeros(2 * borders + count - 2, ROW)
    x["diagonal"], x["gradient"][:count] = 1e-9, dice.normal(0, 3, count)
    x["diagonal"][:count], x["coupling"][1:count] = dice.uniform(2, 3, count), -0.8
    dense, matrix = dice.normal(0, 1, (borders, len(x))), np.zeros((len(rows), count))
    rows["bound"], rows["cap"] = dice.uniform(0.1, 1, len(rows)), 1e4
    for index, row in enumerate(rows):
        if index < 2 * borders:
            row["by"][0] = (-1) ** index
            matrix[index] = row["by"][0] * dense[index // 2, :count]
        else:
            row["first"], row["by"] = index - 2 * borders, dice.normal(0, 1, 3)
            matrix[index, row["first"] : row["first"] + 3] = row["by"]
    hessian = np.diag(x["diagonal"][:count]) - 0.8 * (np.eye(count, k=1) + np.eye(count, k=-1))
    gradient, within = x["gradient"][:count].copy(), LinearConstraint(matrix, ub=rows["bound"])
    expected = minimize(
        lambda v: gradient @ v + v @ hessian @ v / 2, np.zeros(count), constraints=within, tol=1e-12
    )

    minimise(Program(x, rows, dense, np.zeros_like(dense)), count, borders, rows, 0.3)
    assert x["value"][:count] == pytest.approx(expected.x, abs=1e-4)
