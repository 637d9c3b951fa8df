"""General conic solvers, through one vectorised cvxpy constraint."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import linalg, sparse

from pepcert.arrays import Floats
from pepcert.conic.dense import square_root
from pepcert.processes import Lost, each
from pepcert.sdp.program.rows import Rows, Solution

_SCS_INTERRUPTED = -5
# A solver's options, given a tolerance and a limit on first-order iterations.
_Options = Callable[[float, int], dict[str, Any]]
_LEAST_SHARE = 1e-8
# Up to this order, a solve takes less time than starting a process.
_SMALL = 30


def formulate(rows: Rows, row_margin: float = 0, trace_reward: float = 0) -> cp.Problem:
    """The program, with the variables "G" and "y" and one constraint for each kind of row."""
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
    constraints = [slack[np.flatnonzero(~rows.is_equality)] >= row_margin]
    if rows.is_equality.any():
        constraints.append(slack[np.flatnonzero(rows.is_equality)] == 0)
    return cp.Problem(cp.Maximize(objective), constraints)


def solve_with_scs(
    rows: Rows, accuracy: float, reserve: object = None, deadline: float = math.inf, **_: object
) -> Solution | None:
    def options(tolerance: float, effort: int) -> dict[str, Any]:
        tolerances = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": effort}
        return {"solver": cp.SCS, **tolerances, **_time_left("time_limit_secs", deadline)}

    return _apart(rows, accuracy, options)


def solve_with_clarabel(
    rows: Rows, accuracy: float, reserve: object = None, deadline: float = math.inf, **_: object
) -> Solution | None:
    def options(tolerance: float, effort: int) -> dict[str, Any]:
        tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        return {"solver": cp.CLARABEL, **tolerances, **_time_left("time_limit", deadline)}

    return _apart(rows, accuracy, options)


def _time_left(option: str, deadline: float) -> dict[str, float]:
    return {} if deadline == math.inf else {option: max(deadline - time.monotonic(), 1e-3)}


def _apart(rows: Rows, accuracy: float, options: _Options) -> Solution | None:
    """A large solve hears neither Ctrl-C nor the clock, and aborts if memory runs short."""
    work = partial(_solve, accuracy=accuracy, options=options)
    if rows.size <= _SMALL:
        return work(rows)
    ((_, found),) = each(work, lambda _: rows, 1, 1, apart=True)
    if found is Lost.DIED:
        raise MemoryError("the solver's process died, most likely for lack of memory")
    return None if isinstance(found, Lost) else found


def _solve(rows: Rows, accuracy: float, options: _Options) -> Solution | None:
    """These solvers end on the boundary or just outside it, where rounding would fail.

    So the optimum is moved towards an inner point, from a rough solve with wide margins.
    """
    most = 10_000 if accuracy > 1e-9 else 50_000
    optimum = _solve_once(rows, 0, options(accuracy / (10 * (rows.size + 1)), most))
    if optimum is None:
        return None
    best = optimum
    for total_margin, effort in ((1e-1, 600), (1e-2, most), (1e-5, most)):
        margin = total_margin / (rows.size + 1)
        inner = _solve_once(rows, margin, options(margin / 1000, effort))
        if inner is not None and (moved := _move_inside(rows, optimum, inner)) is not None:
            best = moved
            # A first, loose request often needs the multipliers alone, and those come cheaply.
            if accuracy > 1e-7 or rows.slack(moved.factor, moved.y)[~rows.is_equality].min() > 0:
                break
    return best


def _solve_once(rows: Rows, margin: float, options: dict[str, Any]) -> Solution | None:
    # Equalities are met only up to rounding, which a singular G has no room for.
    floor = np.eye(rows.size) * margin / 30 * rows.is_equality.any()
    rows = replace(rows, constant=rows.constant + rows.apply(floor))
    problem = formulate(rows, row_margin=margin / 30, trace_reward=margin)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            _solve_until_interrupted(problem, options)
    except BaseException as error:
        # A panic in Clarabel's Rust code is no Exception, and its class cannot be imported.
        if not isinstance(error, cp.SolverError) and type(error).__name__ != "PanicException":
            raise
        return None
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.USER_LIMIT):
        return None
    values = {variable.name(): variable.value for variable in problem.variables()}
    factor = square_root(values.get("G", np.zeros((0, 0))) + floor)
    multipliers = np.zeros(len(rows))
    # cvxpy's sign for an equality is the opposite of that for `>=`.
    for constraint, kind, sign in zip(problem.constraints, (False, True), (1, -1), strict=False):
        multipliers[rows.is_equality == kind] = sign * constraint.dual_value
    return Solution(factor, values["y"], rows.signed(multipliers, least=1e-16))


def _solve_until_interrupted(problem: cp.Problem, options: dict[str, Any]) -> None:
    """SCS keeps Ctrl-C to itself, and tells of it in its raw answer only."""
    own = {key: value for key, value in options.items() if key != "solver"}
    data, chain, inverse = problem.get_problem_data(options["solver"], solver_opts=own)
    raw = chain.solve_via_data(problem, data, solver_opts=own)
    if isinstance(raw, dict) and raw["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    problem.unpack_results(raw, chain, inverse)


def _move_inside(rows: Rows, optimum: Solution, inner: Solution) -> Solution | None:
    """Mix in a little of the inner point; None if its multipliers are not strictly feasible."""
    outer_dual, inner_dual = rows.balanced(optimum.multipliers), rows.balanced(inner.multipliers)
    try:
        ratios = linalg.eigvalsh(-rows.adjoint(outer_dual), -rows.adjoint(inner_dual))
    except linalg.LinAlgError:
        return None
    multipliers = outer_dual + _share(ratios) * (inner_dual - outer_dual)
    room = rows.slack(inner.factor, inner.y)[~rows.is_equality]
    share = (
        _share(rows.slack(optimum.factor, optimum.y)[~rows.is_equality] / room)
        if room.min() > 0
        else 0
    )
    if miss := abs(rows.slack(optimum.factor, optimum.y)[rows.is_equality]).max(initial=0):
        least = np.linalg.eigvalsh(inner.factor @ inner.factor.T).min(initial=1)
        share = max(share, min(3 * miss / max(least, miss), 1e-3))
    gram = (1 - share) * optimum.factor @ optimum.factor.T + share * inner.factor @ inner.factor.T
    return Solution(square_root(gram), optimum.y + share * (inner.y - optimum.y), multipliers)


def _share(ratios: Floats) -> float:
    """How much of the inner point lifts every slack above zero, given outer over inner slacks."""
    deficit = -1.1 * float(ratios.min(initial=0)) + _LEAST_SHARE
    return deficit / (1 + deficit)
