"""Small exact computations that the search needs, guided by floats."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg

from pepcert.arrays import Floats
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import simplest_between


def as_matrix(rows: Sequence[Linear], width: int) -> fmpq_mat:
    matrix = fmpq_mat(len(rows), width)
    for r, row in enumerate(rows):
        for k, entry in row.items():
            matrix[r, k] = entry
    return matrix


def echelon(rows: Sequence[Linear], width: int) -> tuple[Linear, ...]:
    matrix, rank = as_matrix(rows, width).rref()
    return tuple({k: x for k, x in enumerate(row) if x} for row in matrix.tolist()[:rank])


def null_space(rows: Sequence[Linear], width: int) -> list[Linear]:
    reduced = {min(row): row for row in echelon(rows, width)}
    return [
        {free: fmpq(1)} | {pivot: -row[free] for pivot, row in reduced.items() if free in row}
        for free in range(width)
        if free not in reduced
    ]


def leading_columns(matrix: Floats, tolerance: float = 1e-11) -> list[int]:
    """As many independent columns as there are, the large ones by preference."""
    if not matrix.size:
        return []
    triangle, order = linalg.qr(matrix, mode="r", pivoting=True)
    lengths = abs(triangle.diagonal())
    return list(map(int, order[: np.count_nonzero(lengths > tolerance * lengths[0])]))


def unit_rows(matrix: Floats) -> Floats:
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.asarray(matrix / np.where(norms > 0, norms, 1))


def simplest_near(number: float, distance: float) -> fmpq:
    ends = (number - distance, number + distance)
    return simplest_between(*(fmpq(*float(end).as_integer_ratio()) for end in ends))


def recognized(directions: Floats, sizes: Floats, tolerance: float) -> list[Linear]:
    """The echelon form of these columns, which are in units of `sizes`, read as small fractions."""
    pivots = leading_columns(directions.T)
    scaled = np.linalg.solve(directions[pivots].T, directions.T)
    scaled[abs(scaled) < tolerance] = 0
    reduced = scaled * sizes / sizes[pivots, None]
    return [
        {k: simplest_near(x, tolerance * abs(x)) for k, x in enumerate(row) if x} for row in reduced
    ]


def solutions_near(
    equations: Sequence[Linear], guess: Floats, units: Floats, tolerances: Iterable[float]
) -> Iterator[list[fmpq]]:
    """Exact solutions in ever longer fractions. An equation's last column is its constant term.

    The smallest unknowns are rounded and the largest follow, so that signs are likely to stay.
    """
    order = [*np.argsort(-abs(guess) / units, kind="stable").tolist(), len(guess)]
    place = {k: position for position, k in enumerate(order)}
    rows = echelon([{place[k]: c for k, c in row.items()} for row in equations], len(order))
    if any(min(row) == len(guess) for row in rows):
        return
    previous = None
    for tolerance in tolerances:
        x = [*(simplest_near(guess[k], tolerance * units[k]) for k in order[:-1]), fmpq(1)]
        for row in rows:
            x[min(row)] -= sum(c * x[k] for k, c in row.items())
        if x != previous:
            yield [x[place[k]] for k in range(len(guess))]
        previous = x
