"""Facial reduction by signs: removing the directions in which the primal is unbounded.

If a variable can grow without hurting any row, the rows that it helps have zero multipliers in
every proof, and the remainder is singular. Rounding cannot hit such zeros, so they go first.
A vector whose squared norm can grow leaves the Gram matrix; its inner products with the others
stay, as free variables. Without strong convexity, x_0 - x* under an initial gap is such a vector.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pepcert.sdp.rows import Floats, Indices, Mask, Rows


@dataclass(frozen=True)
class _Removal:
    """Rows that any large enough value of a variable satisfies."""

    rows: Mask
    column: int | None = None  # A free variable, or
    vector: int | None = None  # the squared norm of a vector.


class Reduction:
    """`apply` has the smaller program, and `invert` takes its points back to the given rows."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._removals: list[_Removal] = []
        self._squares = rows.by_owner @ (rows.left * rows.right)
        # The columns are the values, the objective, and then freed inner products of two vectors.
        self._linear = rows.linear
        self.objective_column = rows.linear.shape[1] - 1
        self._pairs: list[tuple[int, int]] = []
        self.kept_rows = np.ones(len(rows), bool)
        self.kept_vectors = np.ones(rows.size, bool)
        while self._remove_vectors() | self._remove_columns():
            pass
        has_products = rows.in_basis(np.eye(rows.size)[:, self.kept_vectors]).product_norms() > 0
        self.kept_rows &= has_products | self._linear.any(axis=1) | (rows.constant < 0)
        self.kept_columns = self._independent_columns()

    @property
    def is_unbounded(self) -> bool:
        """Whether no multipliers can bound the objective."""
        return self.objective_column not in self.kept_columns

    @property
    def lifted_values(self) -> list[int]:
        columns = (removal.column for removal in self._removals)
        return [c for c in columns if c is not None and c < self.objective_column]

    def pair(self, column: int) -> tuple[int, int] | None:
        """The two vectors whose inner product the column is, if it is one."""
        return (
            self._pairs[column - self.objective_column - 1]
            if column > self.objective_column
            else None
        )

    def apply(self) -> Rows:
        rows, vectors = self._rows, self.kept_vectors
        linear = self._linear[:, self.kept_columns]
        smaller = Rows(
            rows.constant, linear, rows.left[:, vectors], rows.right[:, vectors], rows.owner
        )
        return smaller.take(self.kept_rows)

    def embed(self, factor: Floats, y: Floats) -> tuple[Floats, Floats]:
        """A point of the smaller program, with zeros for all that was removed."""
        full = np.zeros((self._rows.size, factor.shape[1]))
        full[self.kept_vectors] = factor
        columns = np.zeros(self._linear.shape[1])
        columns[self.kept_columns] = y
        return full, columns

    def invert(self, factor: Floats, y: Floats, level: float = 0) -> tuple[Floats, Floats]:
        """Put back what was removed, last first. An unbounded objective is set to `level`."""
        full, columns = self.embed(factor, y)
        if self.is_unbounded:
            columns[self.objective_column] = level
        placed = self.kept_vectors.copy()
        for removal in reversed(self._removals):
            if removal.column is not None:
                slope = self._linear[removal.rows, removal.column]
                shortfall = self._shortfall(removal.rows, full, columns)
                columns[removal.column] += np.sign(slope[0]) * (shortfall / abs(slope)).max()
            elif removal.vector is not None:
                full = self._place(removal.vector, removal.rows, full, columns, placed)
        return full, columns[: self.objective_column + 1]

    def _place(self, v: int, rows: Mask, full: Floats, columns: Floats, placed: Mask) -> Floats:
        """Turn the freed inner products of v into a vector, long enough for its rows."""
        products = np.zeros(len(full))
        for column, (first, other) in enumerate(self._pairs, start=self.objective_column + 1):
            if first == v:
                products[other], columns[column] = columns[column], 0
        if not (np.isfinite(full).all() and np.isfinite(products).all()):
            raise OverflowError
        if products.any():
            norms = np.linalg.norm(full[placed], axis=1).clip(np.finfo(float).tiny)
            known = full[placed] / norms[:, None]
            full[v] = np.linalg.lstsq(known, products[placed] / norms, rcond=1e-14)[0]
        placed[v] = True
        extra = np.zeros((len(full), 1))
        if rows.any():
            extra[v] = np.sqrt(
                (self._shortfall(rows, full, columns) / self._squares[rows, v]).max()
            )
        if any(
            columns[c]
            for c, pair in enumerate(self._pairs, self.objective_column + 1)
            if pair[1] == v
        ):
            # A vector still to be placed can have any product with v only if v is independent.
            extra[v] += np.linalg.norm(full[v]) or 1
        return np.hstack([full, extra]) if extra[v] else full

    def _shortfall(self, chosen: Mask, full: Floats, columns: Floats) -> Floats:
        """What the rows lack, with room to spare for rounding."""
        rows = self._rows.take(chosen).in_basis(full)
        linear = self._linear[chosen]
        slack = rows.constant + linear @ columns + rows.total((rows.left * rows.right).sum(axis=1))
        size = abs(rows.constant) + abs(linear) @ abs(columns) + rows.product_norms()
        return np.maximum(1e-3 * size - slack, 0)

    def _remove_vectors(self) -> bool:
        rows = self._rows
        growing = np.flatnonzero(
            self.kept_vectors & (self._squares[self.kept_rows] >= 0).all(axis=0)
        )
        for v in growing.tolist():
            helped = self.kept_rows & (self._squares[:, v] > 0)
            self._removals.append(_Removal(helped, vector=v))
            self.kept_rows = self.kept_rows & ~helped
            self.kept_vectors[v] = False
            cross = rows.by_owner @ (
                rows.left[:, [v]] * rows.right + rows.right[:, [v]] * rows.left
            )
            others = np.flatnonzero(self.kept_vectors & cross.any(axis=0))
            self._linear = np.hstack([self._linear, cross[:, others]])
            self._pairs += [(v, other) for other in others.tolist()]
        return len(growing) > 0

    def _remove_columns(self) -> bool:
        linear = self._linear[self.kept_rows]
        one_sided = (linear > 0).any(axis=0) != (linear < 0).any(axis=0)
        one_sided[self.objective_column] = False
        for column in np.flatnonzero(one_sided).tolist():
            if (helped := self.kept_rows & (self._linear[:, column] != 0)).any():
                self._removals.append(_Removal(helped, column=column))
                self.kept_rows = self.kept_rows & ~helped
        return bool(one_sided.any())

    def _independent_columns(self) -> Indices:
        """Fix redundant variables at zero. The earliest value goes first, so that f* = 0."""
        last = self.objective_column
        order = [*range(last - 1, -1, -1), *range(last + 1, self._linear.shape[1]), last]
        matrix = self._linear[self.kept_rows]
        for axis in (0, 1, 0):
            matrix = matrix / np.linalg.norm(matrix, axis=axis, keepdims=True).clip(1e-300)
        basis = np.zeros((len(order), len(matrix)))
        kept: list[int] = []
        for column in order:
            rest, known = matrix[:, column], basis[: len(kept)]
            for _ in range(2):
                rest = rest - (known @ rest) @ known
            if (norm := np.linalg.norm(rest)) > 1e-11:
                basis[len(kept)] = rest / norm
                kept.append(column)
        return np.array(kept, np.intp)
