"""Facial reduction by signs: removing the directions in which the primal is unbounded.

If a variable can grow without hurting any row, the rows that it helps have zero multipliers in
every proof, and the remainder is singular. Rounding cannot hit such zeros, so they go first.
A vector whose squared norm can grow leaves the Gram matrix; its inner products with the others
stay, as free variables. Without strong convexity, x_0 - x* under an initial gap is such a vector.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from pepcert.arrays import Floats, Indices, Mask
from pepcert.conic.rationals import first_independent, unit_rows
from pepcert.sdp.program.rows import Rows, without_noise

_HELPED = 1e-6


@dataclass(frozen=True)
class _Removal:
    """Rows that any large enough value of a variable satisfies."""

    rows: Mask
    column: int | None = None  # A free variable,
    vector: int | None = None  # the squared norm of a vector, or
    direction: Floats | None = None  # several free variables together.
    #: Whether the row is an equality, which one value of a free variable satisfies.
    is_solved: bool = False


class Reduction:
    """`apply` has the smaller program, and `invert` takes its points back to the given rows."""

    def __init__(self, rows: Rows, removed_vectors: Mask | None = None) -> None:
        """What is given as removed goes first, and cannot be put back by `invert`."""
        self.rows = rows
        self._removals: list[_Removal] = []
        self._squares = rows.summed(rows.left * rows.right)
        # The columns are the values, the objective, and then freed inner products of two vectors.
        self._linear = rows.linear
        self.objective_column = rows.linear.shape[1] - 1
        self._pairs: list[tuple[int, int]] = []
        self.kept_rows = np.ones(len(rows), bool)
        self.kept_vectors = np.ones(rows.size, bool)
        if removed_vectors is not None:
            for v in np.flatnonzero(removed_vectors).tolist():
                self._free(v, with_square=True)
        self._finish()

    def _finish(self) -> None:
        while self._remove_vectors() | self._remove_columns() or self._remove_solvable():
            pass
        rows = self.rows
        left, right = (side[:, self.kept_vectors].any(axis=1) for side in (rows.left, rows.right))
        has_products = rows.total(np.asarray(left & right, float)) > 0
        self.kept_rows = self.kept_rows & (
            has_products
            | self._linear.any(axis=1)
            | (rows.constant < 0)
            | (rows.is_equality & (rows.constant != 0))
        )
        self.kept_columns = self._independent_columns()

    def deeper(self) -> Reduction | None:
        """Remove also the rows that free variables help by growing together; None if none do."""
        more = copy.copy(self)
        more._removals, more._pairs = [*self._removals], [*self._pairs]
        more.kept_vectors = self.kept_vectors.copy()
        while not more.is_unbounded:
            columns, kept = more.kept_columns[:-1], more.kept_rows
            found = _growing_together(
                more._linear[np.ix_(kept, columns)], self.rows.is_equality[kept]
            )
            if found is None:
                break
            direction, helped = np.zeros(more._linear.shape[1]), kept.copy()
            direction[columns], helped[kept] = found
            more._removals.append(_Removal(helped, direction=direction))
            more.kept_rows = kept & ~helped
            more._finish()
        return more if len(more._removals) > len(self._removals) else None

    @property
    def is_unbounded(self) -> bool:
        """Whether no multipliers can bound the objective."""
        return self.objective_column not in self.kept_columns

    @property
    def lifted_values(self) -> list[int]:
        columns = (removal.column for removal in self._removals)
        return [c for c in columns if c is not None and c < self.objective_column]

    @property
    def growing(self) -> list[int | tuple[int, int]]:
        """What was removed, in order: a value, or the inner product of two vectors."""

        def variable(removal: _Removal) -> int | tuple[int, int]:
            if removal.column is None:
                return removal.vector or 0, removal.vector or 0
            return self.pair(removal.column) or removal.column

        return [variable(removal) for removal in self._removals if not removal.is_solved]

    def pair(self, column: int) -> tuple[int, int] | None:
        """The two vectors whose inner product the column is, if it is one."""
        if column <= self.objective_column:
            return None
        a, b = sorted(self._pairs[column - self.objective_column - 1])
        return a, b

    def only(self, chosen: Mask) -> Reduction:
        """The same variables, with fewer of the rows that are kept."""
        fewer = copy.copy(self)
        fewer.kept_rows = self.kept_rows & chosen
        return fewer

    def apply(self) -> Rows:
        """The smaller program."""
        linear = self._linear[np.ix_(self.kept_rows, self.kept_columns)]
        return replace(self._in_kept_vectors(self.rows.take(self.kept_rows)), linear=linear)

    def restrict(self, others: Rows, short: Rows | None = None) -> Rows:
        """Any rows in the remaining variables; with the products of `short`, if that is given."""
        is_product = self.kept_columns > self.objective_column
        linear = np.zeros((len(others), len(is_product)))
        linear[:, ~is_product] = others.linear[:, self.kept_columns[~is_product]]
        if is_product.any():
            a, b = np.array(self._pairs)[
                self.kept_columns[is_product] - self.objective_column - 1
            ].T
            parts = others.left[:, a] * others.right[:, b], others.left[:, b] * others.right[:, a]
            sums = (others.by_owner @ sum(parts), others.by_owner @ sum(map(abs, parts)))
            linear[:, is_product] = without_noise(*sums) / (1 + (a == b))
        return replace(self._in_kept_vectors(short or others), linear=linear)

    def _in_kept_vectors(self, rows: Rows) -> Rows:
        left, right = rows.left[:, self.kept_vectors], rows.right[:, self.kept_vectors]
        return replace(rows, left=left, right=right)

    def embed(self, factor: Floats, y: Floats) -> tuple[Floats, Floats]:
        """A point of the smaller program, with zeros for all that was removed."""
        full = np.zeros((self.rows.size, factor.shape[1]))
        full[self.kept_vectors] = factor
        columns = np.zeros(self._linear.shape[1])
        columns[self.kept_columns] = y
        return full, columns

    def invert(self, factor: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Put back what was removed, last first. Returns the Gram matrix and y."""
        full, columns = self.embed(factor, y)
        gram, placed = full @ full.T, self.kept_vectors.copy()
        for removal in reversed(self._removals):
            if removal.is_solved:
                (row,), alone = self._linear[removal.rows], self.rows.take(removal.rows)
                miss = alone.constant + row @ columns + alone.apply(gram)
                columns[removal.column] -= miss[0] / row[removal.column]
            elif removal.column is not None:
                slope = self._linear[removal.rows, removal.column]
                shortfall = self._shortfall(removal.rows, gram, columns)
                columns[removal.column] += np.sign(slope[0]) * (shortfall / abs(slope)).max()
            elif (direction := removal.direction) is not None:
                slope = self._linear[removal.rows, : len(direction)] @ direction
                shortfall = self._shortfall(removal.rows, gram, columns)
                columns[: len(direction)] += direction * (shortfall / slope).max()
            elif removal.vector is not None:
                self._place(removal.vector, removal.rows, gram, columns, placed)
        return gram, columns[: self.objective_column + 1]

    def _place(self, v: int, rows: Mask, gram: Floats, columns: Floats, placed: Mask) -> None:
        """Move the freed inner products of v into the Gram matrix, and make v long enough."""
        is_awaited = False
        for column, (first, other) in enumerate(self._pairs, start=self.objective_column + 1):
            if first == v:
                gram[v, other] = gram[other, v] = columns[column]
                columns[column] = 0
            is_awaited |= other == v
        if gram[v].any():
            known = placed & (gram.diagonal() > 0)
            norms = np.sqrt(gram.diagonal()[known])
            products = gram[v, known] / norms
            lengths, axes = np.linalg.eigh(gram[np.ix_(known, known)] / np.outer(norms, norms))
            gram[v, v] = 4 * ((products @ axes) ** 2 / lengths.clip(1e-17)).sum()
        if rows.any():
            gram[v, v] += (self._shortfall(rows, gram, columns) / self._squares[rows, v]).max()
        if is_awaited and not gram[v, v]:  # A later vector may need a product with this one.
            gram[v, v] = 1
        placed[v] = True

    def _shortfall(self, chosen: Mask, gram: Floats, columns: Floats) -> Floats:
        """What the rows lack, with room to spare for rounding."""
        rows, linear = self.rows.take(chosen), self._linear[chosen]
        slack = rows.constant + linear @ columns + rows.apply(gram)
        magnitudes = replace(rows, left=abs(rows.left), right=abs(rows.right)).apply(abs(gram))
        return np.maximum(
            1e-3 * (abs(rows.constant) + abs(linear) @ abs(columns) + magnitudes) - slack, 0
        )

    def _remove_vectors(self) -> bool:
        can_grow = ~self._hurts(self._squares) & self.kept_vectors
        for v in np.flatnonzero(can_grow).tolist():
            helped = self.kept_rows & (self._squares[:, v] > 0)
            self._removals.append(_Removal(helped, vector=v))
            self.kept_rows = self.kept_rows & ~helped
            self._free(v, with_square=False)
        return bool(can_grow.any())

    def _hurts(self, columns: Floats) -> Mask:
        """Which columns lower an inequality, or change an equality, by growing."""
        kept, is_equality = columns[self.kept_rows], self.rows.is_equality[self.kept_rows]
        return np.asarray((kept < 0).any(axis=0) | kept[is_equality].any(axis=0))

    def _free(self, v: int, *, with_square: bool) -> None:
        rows = self.rows
        parts = rows.left[:, [v]] * rows.right, rows.right[:, [v]] * rows.left
        cross = without_noise(rows.by_owner @ sum(parts), rows.by_owner @ sum(map(abs, parts)))
        cross[:, v] = self._squares[:, v] if with_square else 0
        others = np.flatnonzero(self.kept_vectors & cross.any(axis=0))
        self.kept_vectors[v] = False
        self._linear = np.hstack([self._linear, cross[:, others]])
        self._pairs += [(v, other) for other in others.tolist()]

    def _remove_columns(self) -> bool:
        one_sided = self._hurts(self._linear) != self._hurts(-self._linear)
        one_sided[self.objective_column] = False
        for column in np.flatnonzero(one_sided).tolist():
            if (helped := self.kept_rows & (self._linear[:, column] != 0)).any():
                self._removals.append(_Removal(helped, column=column))
                self.kept_rows = self.kept_rows & ~helped
        return bool(one_sided.any())

    def _remove_solvable(self) -> bool:
        """An equality says nothing if one of its free variables is in no other row."""
        holds, count = (self._linear != 0) & self.kept_rows[:, None], len(self._removals)
        is_lone = (holds.sum(axis=0) == 1) & holds[self.rows.is_equality].any(axis=0)
        is_lone[self.objective_column] = False
        for column in np.flatnonzero(is_lone).tolist():
            if (row := holds[:, column] & self.kept_rows).any():
                self._removals.append(_Removal(row, column=column, is_solved=True))
                self.kept_rows = self.kept_rows & ~row
        return len(self._removals) > count

    def _independent_columns(self) -> Indices:
        """Fix redundant variables at zero. The earliest value goes first, so that f* = 0."""
        last = self.objective_column
        order = [*range(last - 1, -1, -1), *range(last + 1, self._linear.shape[1]), last]
        matrix = self._linear[self.kept_rows]
        for axis in (0, 1, 0):
            matrix = matrix / np.linalg.norm(matrix, axis=axis, keepdims=True).clip(1e-300)
        return np.array(order, np.intp)[first_independent(matrix.T[order])]


def _growing_together(linear: Floats, is_equality: Mask) -> tuple[Floats, Mask] | None:
    """A direction for these free variables that hurts no row, and the rows that it helps."""
    from scipy.optimize import LinearConstraint, milp

    if not linear.size:
        return None
    units = 1 / np.linalg.norm(linear, axis=0)
    matrix = unit_rows(linear * units)
    within = LinearConstraint(sparse.csr_array(matrix), 0, 1.0 * ~is_equality)
    found = milp(-matrix.sum(axis=0), constraints=within, bounds=(-np.inf, np.inf))
    if found.x is None or not (helped := matrix @ found.x > _HELPED).any():
        return None
    # The other rows must stay as they are to the last digit, not just to a tolerance.
    others, direction = matrix[~helped], found.x
    if len(others):
        direction -= linalg.lstsq(others, others @ direction, 1e-12, lapack_driver="gelsy")[0]
    is_sound = (matrix[helped] @ direction > _HELPED / 2).all()
    return (direction * units, helped) if is_sound else None
