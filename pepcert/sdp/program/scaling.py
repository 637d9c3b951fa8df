"""Units for every vector, value and row, so that a solver sees numbers near 1."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pepcert.arrays import Floats
from pepcert.sdp.program.rows import Rows, Solution

_LEAST_SHARE = 0.03


class Scaling:
    def __init__(
        self, rows: Rows, sizes: Floats, value: float | None, columns: Floats | None = None
    ) -> None:
        """`sizes` are the expected norms of the vectors, and `value` the expected worst case."""
        self._sizes = sizes
        resized = replace(rows, left=rows.left * sizes, right=rows.right * sizes)
        norms, weights = np.maximum(resized.product_norms(), abs(rows.constant)), abs(rows.linear)
        self._columns = _units(norms, weights, value) if columns is None else columns
        norms = np.maximum(norms, (weights * self._columns).max(axis=1, initial=0))
        if columns is None and (holds := weights[:, -1:].any(axis=1)).any():
            # In a unit far below the terms of its rows, the objective needs huge multipliers.
            least = (norms[holds] / weights[holds, -1]).min() * _LEAST_SHARE
            self._columns[-1] = max(self._columns[-1], least)
        self._norms = np.where(norms > 0, norms, 1)
        self.value_unit = float(self._columns[-1]) if len(self._columns) else 1.0
        #: The rows in these units.
        self.rows = self.apply(rows)

    def for_rows(self, others: Rows) -> Scaling:
        """The same units of the variables, for other rows."""
        return Scaling(others, self._sizes, None, self._columns)

    def apply(self, rows: Rows) -> Rows:
        """Scale the same inequalities, in whatever form."""
        return Rows(
            rows.constant / self._norms,
            rows.linear * self._columns / self._norms[:, None],
            rows.left * self._sizes / self._norms[rows.owner, None],
            rows.right * self._sizes,
            rows.owner,
            rows.is_equality,
        )

    def invert(self, solution: Solution) -> Solution:
        return Solution(
            solution.factor * self._sizes[:, None],
            solution.y * self._columns,
            solution.multipliers * (self.value_unit / self._norms),
        )


def _units(norms: Floats, weights: Floats, value: float | None) -> Floats:
    """A free variable takes its unit from the smallest row that holds it, and passes it on."""
    columns = np.full(weights.shape[1], np.inf)
    if value:
        columns[-1] = value
    for _ in range(3):
        sized = (weights > 0) & (norms > 0)[:, None]
        units = np.divide(norms[:, None], weights, out=np.full(weights.shape, np.inf), where=sized)
        unknown = np.isinf(columns)
        columns[unknown] = units.min(axis=0, initial=np.inf)[unknown]
        known = np.where(np.isinf(columns), 0, columns)
        norms = np.maximum(norms, (weights * known).max(axis=1, initial=0))
    return np.where(np.isinf(columns), 1, columns)


def resize(rows: Rows, solution: Solution) -> Floats:
    """Factors on the vectors' units that bring this solution's G and dual slack nearer to 1."""
    gram = (solution.factor**2).sum(axis=1).clip(1)
    remainder = -rows.adjoint(solution.multipliers).diagonal() * gram / max(abs(solution.y[-1]), 1)
    return np.asarray(np.sqrt(gram) / remainder.clip(1, 1e8) ** 0.25)
