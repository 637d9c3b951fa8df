"""Exact homogeneous equations on free numbers, nonnegative numbers and semidefinite matrices."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq
from scipy import linalg, sparse

from pepcert.arrays import Floats, Indices, Mask
from pepcert.exact.forms import Linear, add_linear
from pepcert.exact.numbers import to_float

#: A block's kind, and what tells it from the others of that kind.
Key = tuple[Any, ...]
_ONE = fmpq(1)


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
