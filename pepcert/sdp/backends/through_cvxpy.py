"""General conic solvers, through one vectorised cvxpy constraint."""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from pepcert.sdp.rows import Rows, Solution


def formulate(rows: Rows, row_margin: float = 0, trace_reward: float = 0) -> cp.Problem:
    """The program, with the variables "G" and "y" and the rows as its one constraint."""
    y = cp.Variable(rows.linear.shape[1], name="y")
    slack = rows.constant + sparse.csr_array(rows.linear) @ y
    objective = y[-1]
    if rows.size:
        gram = cp.Variable((rows.size, rows.size), PSD=True, name="G")
        i, j = np.triu_indices(rows.size)
        triangles = sparse.coo_array(rows.matrices() * np.where(i == j, 1, np.sqrt(2)))
        places = (triangles.row, (i * rows.size + j)[triangles.col])
        matrix = sparse.csr_array((triangles.data, places), (len(rows), rows.size**2))
        slack = slack + matrix @ cp.vec(gram, order="C")
        if trace_reward:
            objective = objective + trace_reward * cp.trace(gram)
    return cp.Problem(cp.Maximize(objective), [slack >= row_margin])


def solve_with_scs(rows: Rows, accuracy: float) -> Solution | None:
    tolerance = _tolerance(rows, accuracy)
    return _solve(rows, accuracy, cp.SCS, eps_abs=tolerance, eps_rel=tolerance, max_iters=50_000)


def solve_with_clarabel(rows: Rows, accuracy: float) -> Solution | None:
    tolerance = _tolerance(rows, accuracy) / 10
    options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    return _solve(rows, accuracy, cp.CLARABEL, **options)


def _tolerance(rows: Rows, accuracy: float) -> float:
    return accuracy / (10 * (rows.size + 1))


def _solve(rows: Rows, accuracy: float, solver: str, **options: Any) -> Solution | None:
    # These solvers end on the boundary or just outside it. Tightening the rows and rewarding the
    # trace leaves both the primal and the dual point a margin in the true program.
    margin = accuracy / (rows.size + 1)
    problem = formulate(rows, margin / 4, margin)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=solver, **options)
    except cp.SolverError:
        return None
    values = {variable.name(): variable.value for variable in problem.variables()}
    multipliers = problem.constraints[0].dual_value
    if multipliers is None or any(value is None for value in values.values()):
        return None
    eigenvalues, eigenvectors = np.linalg.eigh(values.get("G", np.zeros((0, 0))))
    factor = eigenvectors * np.sqrt(eigenvalues.clip(margin * 1e-3))
    return Solution(factor, values["y"], np.asarray(multipliers).clip(0))
