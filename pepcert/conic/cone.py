"""Exact homogeneous equations on free numbers, nonnegative numbers and semidefinite matrices.

`centre` and `Minimizer` find points of such a cone in floats, and `exact_points` rounds them.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy import linalg, sparse

from pepcert.arrays import Floats, Indices, Mask
from pepcert.conic.dense import solve_dense
from pepcert.conic.rationals import solutions_near
from pepcert.exact.forms import Linear, add_linear
from pepcert.exact.numbers import to_float

#: What a block stands for, to the one who made it.
Key = Hashable
#: For each block, weights and vectors in its first coordinates. Its matrix is the sum of squares.
Point = dict[Key, list[tuple[fmpq, Linear]]]
_ONE = fmpq(1)
_RANK = 1e-11
_TOLERANCES = (1, 0.3, 0.1, 0.03, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9, 1e-11)


def pairs(size: int) -> Iterator[tuple[int, int]]:
    """The upper triangle, column by column."""
    return ((i, j) for j in range(size) for i in range(j + 1))


@dataclass(frozen=True)
class Block:
    """The matrix is B X B^T, for the basis B and a semidefinite X. A number has the order 1."""

    key: Key
    #: For each entry of X's upper triangle, its coefficient in each equation.
    columns: Mapping[tuple[int, int], Linear]
    basis: Sequence[Linear] = ({0: _ONE},)
    is_free: bool = False

    @property
    def size(self) -> int:
        return len(self.basis)

    def restricted(self, basis: Sequence[Linear]) -> Block:
        def column(p: int, q: int) -> Linear:
            products = itertools.product(basis[p].items(), basis[q].items())
            half = fmpq(1, 2) if p == q else _ONE
            return add_linear(
                (u * v * half * (1 + (a == b)), self.columns[min(a, b), max(a, b)])
                for (a, u), (b, v) in products
            )

        inner = [add_linear((c, self.basis[a]) for a, c in vector.items()) for vector in basis]
        return replace(
            self, basis=inner, columns={pair: column(*pair) for pair in pairs(len(basis))}
        )


class Cone:
    def __init__(self, blocks: Iterable[Block]) -> None:
        self.blocks = [block for block in blocks if block.size]
        self.columns = [block.columns[pair] for block in self.blocks for pair in pairs(block.size)]
        counts = [len(block.columns) for block in self.blocks]
        #: The column at which each block starts.
        self.starts = dict(
            zip((b.key for b in self.blocks), itertools.accumulate([0, *counts]), strict=False)
        )

    def __contains__(self, key: Key) -> bool:
        return key in self.starts

    def restricted(self, bases: Mapping[Key, Sequence[Linear]]) -> Cone:
        return Cone(b.restricted(bases[b.key]) if b.key in bases else b for b in self.blocks)

    def without(self, keys: Iterable[Key]) -> Cone:
        return self.restricted(dict.fromkeys(keys, ()))

    def with_number(self, key: Key) -> Cone:
        """One that is not negative, and is in no equation yet."""
        return Cone([*self.blocks, Block(key, {(0, 0): {}})])

    def with_equations(self, equations: Sequence[Mapping[Key, fmpq]]) -> Cone:
        """Each is a combination of the numbers that must be zero."""
        first = 1 + max(max(column, default=0) for column in self.columns)

        def extended(block: Block) -> Block:
            new = {
                first + r: row[block.key] for r, row in enumerate(equations) if row.get(block.key)
            }
            return (
                replace(block, columns={(0, 0): {**block.columns[0, 0], **new}}) if new else block
            )

        return Cone(map(extended, self.blocks))

    @cached_property
    def rows(self) -> list[Linear]:
        found: dict[int, dict[int, fmpq]] = {}
        for place, column in enumerate(self.columns):
            for row, c in column.items():
                found.setdefault(row, {})[place] = c
        return [*found.values()]

    @cached_property
    def entries(self) -> Indices:
        """For each column: its block's place, and its entry's row and column there."""
        listed = [(b, *pair) for b, block in enumerate(self.blocks) for pair in pairs(block.size)]
        return np.array(listed, int).reshape(-1, 3)

    @cached_property
    def is_free(self) -> Mask:
        return np.array([block.is_free for block in self.blocks], bool)[self.entries[:, 0]]

    @cached_property
    def is_diagonal(self) -> Mask:
        return np.asarray((self.entries[:, 1] == self.entries[:, 2]) & ~self.is_free)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The equations in floats, each with the largest coefficient 1."""
        values = [np.array(list(map(to_float, row.values()))) for row in self.rows]
        return sparse.csr_array(
            (
                np.concatenate([[], *(row / abs(row).max() for row in values)]),
                np.array([place for row in self.rows for place in row], int),
                np.cumsum([0, *map(len, values)]),
            ),
            (len(values), len(self.columns)),
        )

    def squares(self, point: Floats) -> Iterator[tuple[Block, Floats]]:
        """Each block that has a sign, with its matrix at this point."""
        for block in self.blocks:
            if not block.is_free:
                matrix, (j, i) = np.zeros((block.size, block.size)), np.tril_indices(block.size)
                start = self.starts[block.key]
                matrix[i, j] = matrix[j, i] = point[start : start + len(i)]
                yield block, matrix

    @cached_property
    def row_space(self) -> Floats:
        """An orthonormal basis of the equations' combinations."""
        return np.asarray(linalg.orth(self.matrix.T.toarray(), 1e-12))


class Centre(NamedTuple):
    #: The least eigenvalue of the point, whose mean eigenvalue is 1.
    margin: float
    point: Floats
    #: If the margin is 0: a combination of the equations that is semidefinite, as a point is.
    exposing: Floats


def centre(cone: Cone, signed: Mask | None = None) -> Centre:
    """The point with the greatest margin. Only the `signed` entries are held to their cones."""
    program = _Program(cone, ~cone.is_free if signed is None else signed)
    identity, rows = cone.is_diagonal[program.order].astype(float), program.rows
    count = identity.sum()
    if not len(rows) or np.linalg.norm(rows @ identity) ** 2 > count * (1 - 1e-12):
        # Either nothing binds, or the identity itself is a combination of the equations.
        point = np.zeros_like(identity) if len(rows) else identity
        return Centre(
            -1.0 if len(rows) else 1.0,
            program.completed(point),
            (cone.is_diagonal & program.signed).astype(float),
        )
    # With x = rest + margin identity and the trace fixed, the rest's trace is to be least.
    flat = rows - np.outer(rows @ identity, identity) / count
    rest, y = program.solve(flat, -rows @ identity, identity)
    margin = 1 - identity @ rest / count
    exposing = np.zeros(len(cone.columns))
    exposing[program.order] = -(y @ rows) * program.scale
    return Centre(margin, program.completed(rest + margin * identity), exposing)


class Minimizer:
    """Over the points of a cone at which the number `unit` is 1."""

    def __init__(self, cone: Cone, unit: Key) -> None:
        self._cone, self._program = cone, _Program(cone, ~cone.is_free)
        self._matrix = np.vstack([self._program.rows, self._row({unit: 1})])

    def least(self, cost: Mapping[Key, float]) -> dict[Key, float] | None:
        """Each number where the cost is least; None if there seems to be no least."""
        wanted = np.eye(len(self._matrix))[-1]
        x, _ = self._program.solve(self._matrix, wanted, self._row(cost))
        if abs(self._matrix @ x - wanted).max() > 1e-6 or abs(x).max() > 1e9:
            return None
        point = self._program.completed(x)
        return {key: float(point[start]) for key, start in self._cone.starts.items()}

    def is_fixed(self, key: Key) -> bool:
        """Whether the equations leave this number no choice."""
        row = self._row({key: 1})
        return bool(np.linalg.norm(row - self._span @ (row @ self._span)) < 1e-9)

    @cached_property
    def _span(self) -> Floats:
        return np.asarray(np.linalg.qr(self._matrix.T)[0])

    def _row(self, weights: Mapping[Key, float]) -> Floats:
        row = np.zeros(len(self._cone.columns))
        for key in weights.keys() & self._cone.starts.keys():
            row[self._cone.starts[key]] = weights[key]
        return np.asarray(
            row[self._program.order] + row[~self._program.signed] @ self._program.free
        )


class _Program:
    """The equations with the free entries eliminated, as orthonormal rows."""

    def __init__(self, cone: Cone, signed: Mask) -> None:
        entries, self.signed = cone.entries, signed
        self._orders = np.bincount(
            entries[signed & cone.is_diagonal, 0], minlength=len(cone.blocks)
        )
        is_matrix = signed & (self._orders[entries[:, 0]] > 1)
        self.order = np.r_[np.flatnonzero(signed & ~is_matrix), np.flatnonzero(is_matrix)]
        self.scale = np.where(cone.is_diagonal[self.order], 1, 0.5**0.5)
        matrix = cone.matrix.toarray()
        own = matrix[:, self.order] * self.scale
        U, lengths, axes = _svd(matrix[:, ~signed])
        along = U.T @ own
        #: The free entries, from the others.
        self.free = -(axes.T / lengths) @ along
        self.rows = _svd(own - U @ along)[2]

    def completed(self, x: Floats) -> Floats:
        point = np.zeros(len(self.signed))
        point[self.order], point[~self.signed] = x * self.scale, self.free @ x
        return point

    def solve(self, matrix: Floats, wanted: Floats, cost: Floats) -> tuple[Floats, Floats]:
        return solve_dense(matrix, wanted, cost, [int(n) for n in self._orders if n > 1])


def _svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    try:
        U, lengths, axes = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        U, lengths, axes = linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    kept = lengths > _RANK
    return U[:, kept], lengths[kept], axes[kept]


def exact_points(cone: Cone, point: Floats, unit: Key, *, finest: bool = False) -> Iterator[Point]:
    """In ever longer fractions, with the number `unit` at 1. `finest` skips the short ones."""
    place, count = cone.starts[unit], len(point)
    guess = point / point[place]
    equations = [*cone.rows, {place: fmpq(1), count: fmpq(-1)}]
    # The entries of matrices follow, so that the numbers which a reader sees are the short ones.
    is_number = np.array([block.size == 1 for block in cone.blocks])[cone.entries[:, 0]]
    sizes = np.where(cone.is_free, 1, np.minimum(abs(guess), 1)).clip(1e-12)
    order = np.lexsort((-abs(guess), is_number))
    tolerances = [t for t in _TOLERANCES if t <= 1e-4 or not finest]
    units = np.where(is_number, sizes, 1)
    for x in solutions_near(equations, guess, units, tolerances, order.tolist()):
        if (found := _as_squares(cone, x)) is not None:
            yield found


def _as_squares(cone: Cone, x: list[fmpq]) -> Point | None:
    point: Point = {}
    for block in cone.blocks:
        rows: list[dict[int, fmpq]] = [{} for _ in range(block.size)]
        for place, (i, j) in enumerate(pairs(block.size), cone.starts[block.key]):
            if x[place]:
                rows[i][j] = rows[j][i] = x[place]
        if (squares := _eliminated(rows)) is None:
            return None
        if not block.is_free and any(weight < 0 for weight, _ in squares):
            return None
        point[block.key] = [
            (w, add_linear((c, block.basis[i]) for i, c in v.items())) for w, v in squares
        ]
    return point


def _eliminated(matrix: list[dict[int, fmpq]]) -> list[tuple[fmpq, Linear]] | None:
    """A symmetric matrix as weighted squares of any sign; None if it has no such elimination."""
    rows: list[Linear] = [*matrix]
    squares: list[tuple[fmpq, Linear]] = []
    while left := [i for i, row in enumerate(rows) if row]:
        if (i := next((i for i in left if rows[i].get(i)), None)) is None:
            return None
        vector = {j: c / rows[i][i] for j, c in rows[i].items()}
        squares.append((rows[i][i], vector))
        rows = [
            add_linear([(fmpq(1), row), (-row[i], vector)]) if i in row else row for row in rows
        ]
    return squares
