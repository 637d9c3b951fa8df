"""The inequalities that are handed to the solver: a few at first, and more as they are violated."""

from __future__ import annotations

import numpy as np

from pepcert.sdp.chart import Chart
from pepcert.sdp.inequalities import Inequalities
from pepcert.sdp.reduction import Reduction
from pepcert.sdp.rows import Indices, Mask, Solution

# Up to this many inequalities, one solve with all of them is cheaper than several rounds.
_ALL_AT_ONCE = 320


class WorkingSet:
    def __init__(self, chart: Chart, inequalities: Inequalities) -> None:
        self._chart = chart
        self._inequalities = inequalities
        self._chosen = inequalities.neighbours() | (len(inequalities) <= _ALL_AT_ONCE)
        self._reduce()

    @property
    def numbers(self) -> Indices:
        return np.flatnonzero(self._chosen)

    def violated(self, point: Solution) -> Indices:
        """What a point of the reduced program breaks outside the set, worst first."""
        if self._chosen.all():
            return np.zeros(0, np.intp)
        full, columns = self.reduction.embed(point.factor, point.y)
        y = columns[: self.reduction.objective_column + 1]
        relative = []
        for rows in self._inequalities.in_chunks(self._chart.vectors @ full):
            slack = (
                rows.constant + rows.linear @ y + rows.total((rows.left * rows.right).sum(axis=1))
            )
            relative.append(slack / (abs(rows.constant) + rows.product_norms()).clip(1e-300))
        slacks = np.where(self._chosen, np.inf, np.concatenate(relative))
        return np.argsort(slacks, kind="stable")[: np.count_nonzero(slacks < 0)]

    def add(self, violated: Indices) -> None:
        self._chosen[violated[: max(200, int(self._chosen.sum()))]] = True
        self._reduce()

    def _reduce(self) -> None:
        """Reduce the set, having added every inequality that could forbid the reduction."""
        while True:
            self.reduction = Reduction(self._inequalities.rows(self.numbers, self._chart.vectors))
            if self._chosen.all():
                return
            needed = self._touching_removed() | self.reduction.is_unbounded
            if not (needed & ~self._chosen).any():
                return
            self._chosen |= needed

    def _touching_removed(self) -> Mask:
        removed = self._chart.vectors[:, ~self.reduction.kept_vectors]
        touching = []
        for rows in self._inequalities.in_chunks(removed):
            products = rows.left.any(axis=1) | rows.right.any(axis=1)
            values = rows.linear[:, self.reduction.lifted_values].any(axis=1)
            touching.append(values | (rows.total(products.astype(float)) > 0))
        return np.concatenate(touching)
