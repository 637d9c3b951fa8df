"""The inequalities that are handed to the solver: a few at first, and more as they are violated.

A few inequalities leave more directions unbounded than all of them do. So what is removed is
decided on all, and the few are made just enough to pin down the variables that remain.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from pepcert.arrays import Floats, Indices, Mask
from pepcert.conic.rationals import unit_rows
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.chart import Basis
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rows import Rows, Solution

# Up to this many inequalities, one solve with all of them is cheaper than several rounds.
_ALL_AT_ONCE = 260
# All inequalities are held as rows only while their number times the unknowns stays below this.
_MOST_ENTRIES = 10**7


class WorkingSet:
    def __init__(self, basis: Basis, inequalities: Inequalities) -> None:
        self._basis, self._inequalities = basis, inequalities
        self._chosen = inequalities.neighbours() | (len(inequalities) <= _ALL_AT_ONCE)
        self.can_hold_all = len(inequalities) * basis.vectors.shape[1] <= _MOST_ENTRIES
        #: The reduction of all inequalities, where it may differ from that of the chosen ones.
        self._whole: Face | None = None
        self._reduce()
        #: Whether the others may forbid the reduction, so that it serves an upper bound alone.
        self.is_partial = bool(self._needed().any())

    def complete(self) -> None:
        """Reduce as all inequalities allow."""
        if self.is_partial and self.can_hold_all:
            every = np.arange(len(self._inequalities))
            self._adopt(Face.of(self._inequalities, self._basis, every))
        while self._whole is None and self.face.reduction.is_unbounded and self._needed().any():
            self.add(np.flatnonzero(self._needed()))
        self.is_partial = False

    @property
    def size(self) -> int:
        return int(self.face.reduction.kept_rows.sum())

    @property
    def others(self) -> Indices:
        return np.flatnonzero(~self._chosen)

    def add(self, numbers: Indices) -> None:
        self._chosen[numbers] = True
        self._reduce()

    def remove_growing_values(self) -> bool:
        """Reduce further, by a linear program. Returns whether that removed anything."""
        if not self.can_hold_all or self.face.reduction.deeper() is None:
            return False
        every = np.arange(len(self._inequalities))
        whole = self._whole or Face.of(self._inequalities, self._basis, every)
        if (deeper := whole.reduction.deeper()) is None or deeper.is_unbounded:
            return False
        self._adopt(replace(whole, reduction=deeper))
        return True

    def violated(self, point: Solution) -> Indices:
        """What a point of the reduced program breaks outside the set, worst first."""
        if self._chosen.all():
            return np.zeros(0, np.intp)
        if self._whole is None:
            full, columns = self.face.reduction.embed(point.factor, point.y)
            y = columns[: self.face.reduction.objective_column + 1]
            slacks = self._inequalities.relative_slacks(self._basis.vectors @ full, y)[self.others]
        else:
            rows = self._whole.reduction.only(~self._chosen).apply().in_basis(point.factor)
            sizes = rows.product_norms() + abs(rows.linear) @ abs(point.y)
            slacks = rows.slack(np.eye(rows.size), point.y) / sizes.clip(1e-300)
        return self.others[np.argsort(slacks, kind="stable")[: np.count_nonzero(slacks < 0)]]

    def _adopt(self, whole: Face) -> None:
        self._whole, kept = whole, whole.reduction.kept_rows
        if not whole.reduction.is_unbounded:
            self._chosen[kept] |= _pinning(whole.reduction.apply(), self._chosen[kept])
        self._chosen |= ~kept | whole.reduction.is_unbounded
        self._reduce()

    def _reduce(self) -> None:
        if (whole := self._whole) is None:
            self.face = Face.of(self._inequalities, self._basis, np.flatnonzero(self._chosen))
        else:
            self.face = Face(whole.basis, whole.numbers, whole.reduction.only(self._chosen))

    def _needed(self) -> Mask:
        """The other inequalities that could forbid the reduction of the chosen ones."""
        if self._chosen.all():
            return ~self._chosen
        reduction = self.face.reduction
        removed = self._basis.vectors[:, ~reduction.kept_vectors]
        touching = self._inequalities.touching(removed, reduction.lifted_values)
        return (touching | (reduction.is_unbounded and not touching.any())) & ~self._chosen


def _pinning(rows: Rows, chosen: Mask) -> Mask:
    """The rows that limit a variable, or a mix of free ones, which the chosen leave open."""
    values = rows.linear[:, :-1]
    variables = np.hstack([rows.summed(rows.left * rows.right), values, -values])
    limits = (variables < 0) | ((variables != 0) & rows.is_equality[:, None])
    chosen = chosen | limits[:, ~limits[chosen].any(axis=0)].any(axis=1)
    linear: Floats = unit_rows(unit_rows(rows.linear.T).T)
    open_directions = linalg.null_space(np.linalg.qr(linear[chosen], mode="r"), 1e-10)
    return np.asarray(chosen | (abs(linear @ open_directions) > 1e-9).any(axis=1))
