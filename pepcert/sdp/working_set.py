"""The inequalities that are handed to the solver: a few at first, and more as they are violated."""

from __future__ import annotations

import numpy as np

from pepcert.arrays import Indices, Mask
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.rows import Solution

# Up to this many inequalities, one solve with all of them is cheaper than several rounds.
_ALL_AT_ONCE = 320
_ALL_IF_NEEDED = 3000


class WorkingSet:
    def __init__(self, chart: Chart, inequalities: Inequalities) -> None:
        self._chart = chart
        self._inequalities = inequalities
        self._chosen = inequalities.neighbours() | (len(inequalities) <= _ALL_AT_ONCE)
        self._reduce()

    def widen(self) -> None:
        """Take all inequalities, unless they are too many."""
        if not self._chosen.all() and len(self._chosen) <= _ALL_IF_NEEDED:
            self._chosen[:] = True
            self._reduce()

    def violated(self, point: Solution) -> Indices:
        """What a point of the reduced program breaks outside the set, worst first."""
        if self._chosen.all():
            return np.zeros(0, np.intp)
        full, columns = self.face.reduction.embed(point.factor, point.y)
        y = columns[: self.face.reduction.objective_column + 1]
        relative = self._inequalities.relative_slacks(self._chart.basis.vectors @ full, y)
        slacks = np.where(self._chosen, np.inf, relative)
        return np.argsort(slacks, kind="stable")[: np.count_nonzero(slacks < 0)]

    @property
    def others(self) -> Indices:
        return np.flatnonzero(~self._chosen)

    def add(self, numbers: Indices) -> None:
        self._chosen[numbers] = True
        self._reduce()

    def _reduce(self) -> None:
        """Reduce the set, having added every inequality that could forbid the reduction."""
        while True:
            numbers, basis = np.flatnonzero(self._chosen), self._chart.basis
            self.face = Face(
                basis, numbers, Reduction(self._inequalities.rows(numbers, basis.vectors))
            )
            if self._chosen.all():
                return
            needed = self._touching_removed() | self.face.reduction.is_unbounded
            if not (needed & ~self._chosen).any():
                return
            self._chosen |= needed

    def _touching_removed(self) -> Mask:
        removed = self._chart.basis.vectors[:, ~self.face.reduction.kept_vectors]
        reduction = self.face.reduction
        return self._inequalities.touching(
            removed, reduction.lifted_values, up_to_slopes=not reduction.has_free_products
        )
