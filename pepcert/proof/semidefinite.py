"""Proving in integer arithmetic that a symmetric rational matrix is positive semidefinite."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt
from operator import mul

from flint import fmpz_mat

from pepcert.exact.forms import Linear
from pepcert.exact.statement import Coordinates, combine
from pepcert.proof.evidence import Matrix, RejectedError, symmetric_rows

_PRECISIONS = (64, 192, 640, 2304)
_FAILURE = "the remainder of the weighted sum of inequalities is not shown to be a sum of squares"


def is_semidefinite(matrix: Matrix) -> bool:
    """Whether the symmetric part of a small matrix is, singular or not."""
    rows = symmetric_rows(matrix)
    try:
        check_semidefinite(rows, ())
    except RejectedError:
        return _survives_elimination(rows)
    return True


def _survives_elimination(rows: list[Coordinates]) -> bool:
    for k in range(len(rows)):
        row, pivot = rows[k], rows[k][k]
        if pivot < 0 or (pivot == 0 and not row.is_zero()):
            return False
        if pivot:
            rows[k + 1 :] = [later - row * (later[k] / pivot) for later in rows[k + 1 :]]
    return True


def check_semidefinite(rows: list[Coordinates], kernel: Sequence[Linear]) -> None:
    """Accept a matrix that is zero on `kernel` and positive definite beside it."""
    dropped: set[int] = set()
    for direction in kernel:
        if not combine(direction, rows).is_zero():
            raise RejectedError(f"{_FAILURE}: it is not zero in a stated direction")
        # Adding multiples of the direction clears one more coordinate, and changes no value.
        support = [index for index, factor in direction.items() if factor]
        if not support or not dropped.isdisjoint(support):
            raise RejectedError("the stated null directions are not in echelon form")
        dropped.add(min(support))
    kept = [i for i, row in enumerate(rows) if i not in dropped and not row.is_zero()]
    if any(rows[i][i] <= 0 for i in kept):
        raise RejectedError(_FAILURE)
    if kept and not any(_is_definite(_to_integers(rows, kept, p), p) for p in _PRECISIONS):
        raise RejectedError(_FAILURE)


def _to_integers(rows: list[Coordinates], kept: list[int], precision: int) -> list[list[int]]:
    """The lower triangle of D S D, rounded down; D brings its diagonal near 4^precision."""
    diagonal = [rows[i][i] for i in kept]
    shifts = [precision - (d.p.bit_length() - d.q.bit_length()) // 2 for d in diagonal]
    triangle, spare = [], max(0, -2 * min(shifts))
    for a, i in enumerate(kept):
        numerators, denominator = rows[i].numer(), rows[i].denom() << spare
        row = zip(kept[: a + 1], shifts, strict=False)
        scale = shifts[a] + spare
        triangle.append([int((numerators[j] << scale + shift) // denominator) for j, shift in row])
    return triangle


def _is_definite(triangle: list[list[int]], precision: int) -> bool:
    """Whether every symmetric matrix within 1 of these entries is positive definite.

    It is, if it exceeds some K K^T by a diagonally dominant matrix. How K is found does not matter.
    """
    size = len(triangle)
    factor = _rough_cholesky(triangle, margin=size << (precision + 3))
    if factor is None:
        return False
    K = fmpz_mat([row + [0] * (size - len(row)) for row in factor])
    half = fmpz_mat([[*row[:-1], *[0] * (size + 1 - len(row))] for row in triangle])
    excess = (half + half.transpose() - K * K.transpose()).tolist()
    return all(
        triangle[i][i] + row.pop(i) > sum(map(abs, map(int, row))) + size
        for i, row in enumerate(excess)
    )


def _rough_cholesky(triangle: list[list[int]], margin: int) -> list[list[int]] | None:
    factor: list[list[int]] = []
    for entries in triangle:
        row: list[int] = []
        for entry, earlier in zip(entries, factor, strict=False):
            row.append((entry - sum(map(mul, row, earlier))) // earlier[-1])
        pivot = entries[-1] - margin - sum(map(mul, row, row))
        if pivot <= 0:
            return None
        factor.append([*row, isqrt(pivot)])
    return factor
