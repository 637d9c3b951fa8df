"""Proving in integer arithmetic that a symmetric rational matrix is positive semidefinite."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import isqrt
from operator import mul

from flint import fmpz_mat

from pepcert.errors import RejectedError, check_limit
from pepcert.exact.forms import Linear
from pepcert.exact.statement import Coordinates, combine
from pepcert.proof.evidence import Matrix, symmetric_rows

MAX_ORDER = 600
_PRECISIONS = (64, 192, 640, 2304)
_FAILURE = "the remainder of the weighted sum of inequalities is not shown to be a sum of squares"

#: Every row of a symmetric matrix, cut down to some of the columns.
Strip = Callable[[range], list[Coordinates]]


class NotSingularError(RejectedError):
    """The matrix is not zero in a direction that was stated as null."""


def check_order(order: int) -> None:
    check_limit("rows of a matrix inequality", order, MAX_ORDER)


def is_semidefinite(matrix: Matrix) -> bool:
    """Whether the symmetric part of a small matrix is, singular or not."""
    check_order(len(matrix))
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
    check_in_strips(lambda _: rows, [range(len(rows))], kernel)


def check_in_strips(strip: Strip, parts: Sequence[range], kernel: Sequence[Linear]) -> None:
    """The same for a matrix that is too large to hold: `parts` are its columns, in order."""
    dropped: set[int] = set()
    for direction in kernel:
        # Adding multiples of the direction clears one more coordinate, and changes no value.
        support = [index for index, factor in direction.items() if factor]
        if not support or not dropped.isdisjoint(support):
            raise RejectedError("the stated null directions are not in echelon form")
        dropped.add(min(support))
    for precision in _PRECISIONS:
        triangle = _Triangle(precision)
        for columns in parts:
            rows = strip(columns)
            if not all(combine(direction, rows).is_zero() for direction in kernel):
                raise NotSingularError(f"{_FAILURE}: it is not zero in a stated direction")
            triangle.extend(rows, columns, dropped)
        if not triangle.entries or _is_definite(triangle.entries, precision):
            return
    raise RejectedError(_FAILURE)


class _Triangle:
    """The lower triangle of D S D, rounded down; D brings its diagonal near 4^precision."""

    def __init__(self, precision: int) -> None:
        self.entries: list[list[int]] = []
        self._precision = precision
        #: The power of 2 in D, for each row that is kept.
        self._shifts: dict[int, int] = {}

    def extend(self, rows: list[Coordinates], columns: range, dropped: set[int]) -> None:
        """Add these columns, which S's symmetry makes rows. One that is zero is left out."""
        fractions = [(row.numer(), row.denom()) for row in rows]
        for place, i in enumerate(columns):
            if i in dropped or not any(top[place] for top, _ in fractions):
                continue
            top, bottom = fractions[i]
            if top[place] <= 0:
                raise RejectedError(_FAILURE)
            own = self._precision - (top[place].bit_length() - bottom.bit_length()) // 2
            self._shifts[i], row = own, []
            for j, shift in self._shifts.items():
                (top, bottom), up = fractions[j], own + shift
                row.append(int((top[place] << max(up, 0)) // (bottom << max(-up, 0))))
            self.entries.append(row)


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
