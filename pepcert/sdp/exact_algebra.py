"""Small exact computations that the search needs, guided by floats."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg

from pepcert.model.forms import Linear
from pepcert.sdp.rows import Floats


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
