"""The linear system of an interior-point step on one semidefinite block."""

from __future__ import annotations

from collections.abc import Sized
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from pepcert.arrays import Floats, Indices
from pepcert.sdp.program.rows import Rows
from pepcert.threads import blas_threads, cores

_MAX_ORTHOGONAL_ENTRIES = 3 * 10**7
_STRIP, _FEW_LONG = 64, 8
# In rows.
_WORTH_SINGLE, _WORTH_THREADS = 700, 1200
# A direction is long if it has this share of the longest one's length.
_LONG = 3e-3
# Columns that are this far from dependent can be factored by Cholesky too.
_APART = 1e-6


class NormalEquations:
    """The linear system of an interior-point step: (M + D) m + F y = r and F^T m = e.

    M holds the inner products of the rows' matrices, D is diagonal and F is the rows' linear part.
    LAPACK is called directly, since at these sizes SciPy's checks take longer than the work.
    """

    def __init__(self, rows: Rows, diagonal: Floats, basis: Floats, *, care: int) -> None:
        """Factor M + D = R^T R, for rows that are written in this basis.

        Forming M squares the condition number. That is fatal near a worst case where nearly all
        inequalities are active, such as a quadratic of curvature mu or L. So with `care` 1 the
        entries between long directions, which dwarf the rest, are left out of M and brought in by
        QR. With `care` 2 all entries are. With `care` -1, a large M is in single precision, which
        takes half the time and serves for about half of a solve.
        """
        if care < 0 and is_single(rows):
            single: list[Any] = [side.astype(np.float32) for side in (rows.left, rows.right)]
            rows = replace(rows, left=single[0], right=single[1])
        with blas_threads(cores() if len(rows) >= _WORTH_THREADS else 1):
            self._factor(rows, diagonal, basis, max(care, 0))

    def _factor(self, rows: Rows, diagonal: Floats, basis: Floats, care: int) -> None:
        long = rows.size if care == 2 else 0
        if care and rows.size and (care == 1 or not _is_affordable(rows, long)):
            _, lengths, axes = np.linalg.svd(basis)
            rows, long = rows.in_basis(axes.T), int((lengths > _LONG * lengths[0]).sum())
            long = long if _is_affordable(rows, long) else 0
        if long < rows.size:
            self._root = _cholesky_root(rows, long, diagonal, shift=1e-14 if care else 0)
        else:
            self._root = np.diag(np.sqrt(diagonal)).T
        if long:
            part = replace(rows, left=rows.left[:, :long], right=rows.right[:, :long]).matrices()
            self._root = lapack.dtpqrt(0, min(32, len(rows)), self._root, part.T, True, True)[0]
        trsm, self._trsv = blas.get_blas_funcs(["trsm", "trsv"], [self._root])
        if rows.size:
            columns = trsm(1, self._root, rows.linear, trans_a=1).astype(float, copy=False)
        else:
            columns = rows.linear / self._root.diagonal()[:, None]
        self._columns, self._span = columns, None
        self._triangle, failure = lapack.dpotrf(square := blas.dsyrk(1, columns, trans=1))
        if care or failure or (self._triangle.diagonal() ** 2 < _APART * square.diagonal()).any():
            factored, scales, _, _ = lapack.dgeqrf(columns)
            self._triangle = factored[: len(scales)].copy(order="F")
            self._span = lapack.dorgqr(factored, scales, overwrite_a=True)[0]

    def solve(self, r: Floats, e: Floats) -> tuple[Floats, Floats]:
        u = self._trsv(self._root, r, trans=1)
        if self._span is None:
            y = lapack.dpotrs(self._triangle, u @ self._columns - e)[0]
            return self._trsv(self._root, u - self._columns @ y), y
        along = u @ self._span - blas.dtrsv(self._triangle, e, trans=1)
        return self._trsv(self._root, u - self._span @ along), blas.dtrsv(self._triangle, along)


def is_single(rows: Sized) -> bool:
    """Whether the least care means single precision."""
    return len(rows) >= _WORTH_SINGLE


def _is_affordable(rows: Rows, long: int) -> bool:
    return len(rows) * long**2 // 2 <= _MAX_ORTHOGONAL_ENTRIES


def _cholesky_root(rows: Rows, long: int, diagonal: Floats, shift: float) -> Floats:
    if len(rows) * (len(rows) + 1000) * rows.size < 4 * len(rows.owner) ** 2:  # Fewer flops.
        triangles = rows.matrices()
        if long:
            triangles = triangles[:, np.triu_indices(rows.size)[1] >= long]
        matrix = triangles @ triangles.T
    else:
        matrix = _inner_products(rows, long)
    matrix.flat[:: len(rows) + 1] += diagonal + shift * matrix.diagonal()
    root, failure = lapack.get_lapack_funcs("potrf", [matrix])(
        matrix.T, clean=False, overwrite_a=True
    )
    if failure:
        raise LinAlgError
    return np.asarray(root)


def _inner_products(rows: Rows, long: int) -> Floats:
    """The lower triangle of M, for rows whose products are in order."""
    m, u, v, half = len(rows), rows.left, rows.right, rows.left / 2
    starts = np.searchsorted(rows.owner, np.arange(m + 1))

    def times(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
        """<a, b> <c, d>, without the part in which both products are over long directions."""
        first, second = a[:, long:] @ b[:, long:].T, c[:, long:] @ d[:, long:].T
        if not long:
            return np.multiply(first, second, out=first)
        first *= second + c[:, :long] @ d[:, :long].T
        second *= a[:, :long] @ b[:, :long].T
        return np.add(first, second, out=first)

    def fill(start: int) -> None:
        """Strips stay in the cache, and skip the upper triangle."""
        end = min(start + _STRIP, m)
        these, those = slice(starts[start], starts[end]), slice(starts[end])
        # tr(sym(u v^T) sym(p q^T)) = (<u, p> <v, q> + <u, q> <v, p>) / 2
        strip = times(half[these], u[those], v[these], v[those])
        strip += times(half[these], v[those], v[these], u[those])
        if len(strip) > end - start:
            strip = np.equal.outer(np.arange(start, end), rows.owner[these]) @ strip
        matrix[start:end, :end] = strip if starts[end] == end else _summed(strip, starts[: end + 1])

    matrix, strips = np.zeros((m, m), u.dtype), range(0, m, _STRIP)
    if m >= _WORTH_THREADS and cores() > 1:
        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(fill, strips))
    else:
        list(map(fill, strips))
    return matrix


def _summed(strip: Floats, starts: Indices) -> Floats:
    """The sums of the columns from each start to the next."""
    counts = np.diff(starts)
    if np.count_nonzero(counts > 1) > _FEW_LONG:
        return np.add.reduceat(strip, starts[:-1], axis=1)
    sums = strip.take(starts[:-1], axis=1)
    for row in np.flatnonzero(counts > 1).tolist():
        sums[:, row] = strip[:, starts[row] : starts[row + 1]].sum(axis=1)
    return sums
