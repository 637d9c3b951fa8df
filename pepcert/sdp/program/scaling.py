"""Units and sizes for every vector, value and row, so that a solver sees numbers near 1."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pepcert.arrays import Floats, Mask
from pepcert.sdp.program.chart import Chart, is_projection, slope
from pepcert.sdp.program.inequalities import Inequalities, mix
from pepcert.sdp.program.rows import Rows, Solution

_LEAST_SHARE = 0.03
#: What using all of a size limit costs, as a share of the value.
_PRICE = 1e-6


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


def implied_sizes(chart: Chart, inequalities: Inequalities) -> Floats:
    """Guess each unknown's size from the constraints, where no probe meets them.

    An adaptive run's constants span many orders of magnitude, and its gradients with them.
    """
    rows = inequalities.rows(np.flatnonzero(inequalities.beside_pairs()), chart.basis.vectors)
    squares = rows.by_owner @ (rows.left * rows.right)
    involved = rows.by_owner @ (abs(rows.left) + abs(rows.right)) > 0
    newest = np.where(involved, np.arange(rows.size), -1).max(axis=1, initial=-1)
    sizes = np.zeros(rows.size)
    points = [k for k, vector in enumerate(chart.statement.vectors) if vector.is_point]
    steps = chart.basis.vectors[[k for k in points if k not in chart.position]]
    starts = (mix(q.base, chart.basis.vectors) for q in chart.queries.values() if q.step)
    steps, radius = np.vstack([steps, *starts]), 1.0  # A proximal step starts from a point too.
    latest = slope(chart.statement)
    for v, index in enumerate(chart.statement.unknowns):
        # A row with -c |v|^2 in it keeps v near the size of its other terms.
        limiting = (newest == v) & (squares[:, v] < 0) & ~rows.linear.any(axis=1)
        rest = rows.take(limiting)
        others = abs(rest.constant) + rest.total(
            np.linalg.norm(rest.left * sizes, axis=1) * np.linalg.norm(rest.right * sizes, axis=1)
        )
        limits = np.sqrt(others / -squares[limiting, v])
        limits = limits[limits > 0]
        if index in chart.points:
            sizes[v] = radius = limits.min() if len(limits) else radius
        else:  # A step along a gradient moves no further than the points are apart.
            step = abs(steps[:, v]).max(initial=0)
            sizes[v] = min([*limits, radius / step] if step else limits, default=latest)
            is_normal = index in chart.queries and is_projection(chart.queries[index])
            latest = latest if is_normal else sizes[v]
    return sizes


@dataclass(frozen=True)
class SizeLimit:
    """Keeps an instance small where it could recede for ever at no loss.

    It adds a first variable, the share of the limit that is used, and two last rows that say so.
    A solver's iterates would fill any limit, and large entries cost the digits that rounding
    needs. So size also has a price, too small to move the value.
    """

    #: For each unknown vector.
    limit: float
    #: The expected value, in the rows' units.
    value: float

    def apply(self, rows: Rows, is_equality: Mask) -> Rows:
        size = self.widened(rows.size_row(self.limit * (1 + rows.size)))
        share = np.eye(1, size.linear.shape[1])
        at_most = replace(
            size.take(np.zeros(1, bool)),
            constant=np.ones(1),
            linear=-share,
            is_equality=size.is_equality,
        )
        at_least = replace(size, constant=np.zeros(1), linear=size.linear + share)
        return Rows.stack([self.widened(replace(rows, is_equality=is_equality)), at_least, at_most])

    def widened(self, rows: Rows) -> Rows:
        price = rows.linear[:, -1:] * (_PRICE * self.value)
        return replace(rows, linear=np.hstack([price, rows.linear]))

    def invert(self, found: Solution, count: int) -> tuple[Solution, bool]:
        """The solution of the `count` rows that were given, and whether the limit held it down."""
        y = found.y[1:].copy()
        y[-1] += _PRICE * self.value * found.y[0]
        multipliers = np.delete(found.multipliers, [count, count + 1])
        return replace(found, y=y, multipliers=multipliers), bool(found.y[0] > 0.5)
