"""Moving a solver's point into few dimensions, where its worst-case function can be drawn."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pepcert.sdp.program.rows import Rows, Solution

_NEGLIGIBLE = 2e-3
_MAX_UNKNOWNS = 1500
_STEPS = 6


def lower_rank(rows: Rows, solution: Solution) -> Solution | None:
    """Drop the tiny dimensions, then restore every row's slack by Gauss-Newton steps."""
    if rows.is_equality.any():  # Meeting them exactly takes dimensions to spare.
        return None
    axes, lengths, _ = np.linalg.svd(solution.factor, full_matrices=False)
    rank = np.count_nonzero(lengths > _NEGLIGIBLE * lengths.max(initial=0))
    wanted = rows.slack(solution.factor, solution.y)
    if not 0 < rank < len(lengths) or rank * rows.size > _MAX_UNKNOWNS or wanted.min() <= 0:
        return None
    factor, y = axes[:, :rank] * lengths[:rank], solution.y.copy()
    y[-1] -= 2e-8 * abs(y[-1])  # Fewer dimensions leave less room, so give up a little value.
    wanted = np.maximum(wanted, rows.slack(solution.factor, y))
    for _ in range(_STEPS):
        slack = rows.slack(factor, y)
        if (slack > 0.05 * wanted).all():
            return replace(solution, factor=factor, y=y)
        left, right = rows.left @ factor, rows.right @ factor
        slopes = rows.left[:, :, None] * right[:, None] + rows.right[:, :, None] * left[:, None]
        jacobian = np.hstack([rows.by_owner @ slopes.reshape(len(left), -1), rows.linear[:, :-1]])
        # A row may move by about its own slack; the unknowns by little enough to stay linear.
        system = np.vstack([jacobian / wanted[:, None], 1e4 * np.eye(jacobian.shape[1])])
        miss = np.concatenate([1 - slack / wanted, np.zeros(jacobian.shape[1])])
        change = np.linalg.lstsq(system, miss, rcond=None)[0]
        factor = factor + change[: factor.size].reshape(factor.shape)
        y[:-1] += change[factor.size :]
    return None
