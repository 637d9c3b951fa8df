"""Small exact computations that the search needs, guided by floats."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg

from pepcert.arrays import Floats
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import to_float
from pepcert.exact.rounding import simplest_between

_BLOCK = 32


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


def first_independent(vectors: Floats, tolerance: float = 1e-11) -> list[int]:
    """Which of these unit vectors are not in the span of those before them."""
    if vectors.shape[1] > 2 * len(vectors):  # The triangle has the same angles between them.
        vectors = np.transpose(np.linalg.qr(vectors.T, mode="r"))
    basis, kept = np.zeros((min(vectors.shape), vectors.shape[1])), list[int]()
    for start in range(0, len(vectors), _BLOCK):
        block, first = vectors[start : start + _BLOCK], len(kept)
        for _ in range(2 if first else 0):
            block = block - (block @ basis[:first].T) @ basis[:first]
        for k, rest in enumerate(block, start):
            known = basis[first : len(kept)]
            rest = rest - (known @ rest) @ known
            if rest @ rest <= tolerance**2:
                continue
            # What is left of a vector that nearly cancels needs a second pass, against them all.
            known = known if rest @ rest > 1e-4 else basis[: len(kept)]
            rest = rest - (known @ rest) @ known
            if (norm := np.sqrt(rest @ rest)) > tolerance and len(kept) < len(basis):
                basis[len(kept)] = rest / norm
                kept.append(k)
    return kept


def with_pivots(directions: Sequence[Linear], sizes: Floats) -> dict[int, Linear]:
    """The same span, each direction replacing one unknown, on which it alone is 1."""
    if not directions:
        return {}
    matrix = as_matrix(directions, len(sizes))
    floats = np.array([list(map(to_float, row)) for row in matrix.tolist()]) / sizes
    pivots = leading_columns(np.linalg.qr(unit_rows(floats).T)[0].T, 0)
    square = as_matrix(
        [dict(enumerate(d.get(k, fmpq(0)) for k in pivots)) for d in directions], len(pivots)
    )
    return {
        pivot: {k: x for k, x in enumerate(row) if x}
        for pivot, row in zip(pivots, square.solve(matrix).tolist(), strict=True)
    }


def unit_rows(matrix: Floats) -> Floats:
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.asarray(matrix / np.where(norms > 0, norms, 1))


def simplest_within(low: float, high: float) -> fmpq:
    return simplest_between(*(fmpq(*float(end).as_integer_ratio()) for end in (low, high)))


def simplest_near(number: float, distance: float) -> fmpq:
    return simplest_within(number - distance, number + distance)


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
    equations: Sequence[Linear],
    guess: Floats,
    units: Floats,
    tolerances: Iterable[float],
    order: Sequence[int] | None = None,
) -> Iterator[list[fmpq]]:
    """Exact solutions in ever longer fractions. An equation's last column is its constant term.

    The smallest unknowns are rounded and the largest follow, so that signs are likely to stay. An
    `order` says instead which should follow first.
    """
    order = [*(order or np.argsort(-abs(guess) / units, kind="stable").tolist()), len(guess)]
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
