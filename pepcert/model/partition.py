"""A split of the space into orthogonal blocks of coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Vector, same_vector
from pepcert.model.members import Derived, Points


class Partition:
    """`Problem.partition` makes one. Its blocks are numbered from 0."""

    def __init__(self, points: Points, blocks: int) -> None:
        if not isinstance(blocks, int) or blocks < 1:
            raise InputError(f"a partition needs a positive whole number of blocks, got {blocks!r}")
        self._points = points
        self._count = blocks
        self._splits: list[tuple[Vector, list[Vector]]] = []

    def __len__(self) -> int:
        return self._count

    def block(self, vector: Vector, k: int) -> Vector:
        """The vector with every coordinate outside block k set to zero."""
        if k not in range(self._count):
            raise InputError(f"the blocks are numbered 0 to {self._count - 1}, got {k!r}")
        space, vector = self._points.space, self._points.checked(vector)
        if same_vector(vector, space.zero()):
            return vector
        pieces = next(
            (pieces for whole, pieces in self._splits if same_vector(whole, vector)), None
        )
        if pieces is None:
            pieces = [space.vector(is_point=False) for _ in range(self._count - 1)]
            pieces.append(vector - sum(pieces))
            self._splits.append((vector, pieces))
            self._points.derived.append(Derived(f"{self._count} blocks", (vector,), (*pieces,)))
        return pieces[k]

    @property
    def _has_cut(self) -> bool:
        return self._count > 1 and bool(self._splits)

    def _orthogonality(self) -> Iterator[Constraint]:
        for (_, one), (_, other) in itertools.product(self._splits, repeat=2):
            for k, j in itertools.combinations(range(self._count), 2):
                yield one[k] @ other[j] == 0
