"""An exact point of a cone, near one in floats."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.exact.forms import Linear, add_linear
from pepcert.potentials.cones.cone import Cone, Key, pairs
from pepcert.sdp.program.rational_matrices import solutions_near

#: For each block, weights and vectors in its first coordinates. Its matrix is the sum of squares.
Point = dict[Key, list[tuple[fmpq, Linear]]]
_TOLERANCES = (1, 0.3, 0.1, 0.03, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9, 1e-11)


def exact_points(cone: Cone, point: Floats, unit: Key, *, finest: bool = False) -> Iterator[Point]:
    """In ever longer fractions, with the number `unit` at 1. `finest` skips the short ones."""
    place, count = cone.starts[unit], len(point)
    guess = point / point[place]
    equations = [*cone.rows, {place: fmpq(1), count: fmpq(-1)}]
    # The entries of matrices follow, so that the numbers which a reader sees are the short ones.
    is_number = np.array([block.size == 1 for block in cone.blocks])[cone.entries[:, 0]]
    sizes = np.where(cone.is_free, 1, np.minimum(abs(guess), 1)).clip(1e-12)
    order = np.lexsort((-abs(guess), is_number))
    for x in solutions_near(
        equations, guess, np.where(is_number, sizes, 1), _TOLERANCES[7 * finest :], order.tolist()
    ):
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
