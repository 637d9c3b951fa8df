"""Points deep inside the primal's feasible set, and the inequalities that leave it no inside."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pepcert.arrays import Mask
from pepcert.sdp.program.rows import Rows, Solution
from pepcert.sdp.solvers import Backend

_NO_MARGIN = 1e-8
_BINDS = 1e-6


def deepest_point(rows: Rows, backend: Backend) -> Solution | None:
    """Maximize the least slack of scaled rows, up to 1. That slack is appended to y."""
    widened = replace(rows, linear=np.hstack([rows.linear, -1.0 * ~rows.is_equality[:, None]]))
    at_most_one = replace(
        widened.take(np.zeros(len(rows), bool)),
        constant=np.ones(1),
        linear=-np.eye(widened.linear.shape[1])[-1:],
        is_equality=np.zeros(1, bool),
    )
    solution = backend(Rows.stack([widened, at_most_one]), 0.01)
    return solution and replace(solution, multipliers=solution.multipliers[:-1])


def implied_equalities(rows: Rows, backend: Backend) -> Mask:
    """The inequalities that hold with equality at every feasible point.

    A normal at a convex combination of known points of a set is orthogonal to them all, say.
    """
    binds, others = np.zeros(len(rows), bool), rows.linear[:, -1] == 0
    # The objective can always give way, so its rows never bind.
    deepest = deepest_point(replace(rows, linear=rows.linear[:, :-1]).take(others), backend)
    if deepest is not None and deepest.y[-1] <= _NO_MARGIN:
        binds[others] = deepest.multipliers > _BINDS
    return binds & ~rows.is_equality
