"""The linear system of an interior-point step: (M + D) m + F y = r and F^T m = e.

M holds the inner products of the rows' matrices, D is diagonal and F is the rows' linear part.
LAPACK is called directly, since at these sizes SciPy's checks take longer than the work.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from pepcert.arrays import Floats
from pepcert.sdp.program.rows import Rows

_MAX_ORTHOGONAL_ENTRIES = 3 * 10**7
_STRIP = 64


class NormalEquations:
    def __init__(self, rows: Rows, diagonal: Floats, *, care: int) -> None:
        """Factor M + D = R^T R: by Cholesky; with `care` 1, shifted; with 2, by QR.

        Forming M squares the condition number. That is fatal near a worst case where nearly all
        inequalities are active, such as a quadratic of curvature mu or L.
        """
        if care == 2 and len(rows) * rows.size**2 // 2 <= _MAX_ORTHOGONAL_ENTRIES:
            self._root = _orthogonal_root(rows, diagonal)
        else:
            self._root = _cholesky_root(rows, diagonal, shift=1e-14 if care else 0)
        factored, scales, _, _ = lapack.dgeqrf(blas.dtrsm(1, self._root, rows.linear, trans_a=1))
        self._triangle = factored[: len(scales)].copy(order="F")
        self._span = lapack.dorgqr(factored, scales, overwrite_a=True)[0]

    def solve(self, r: Floats, e: Floats) -> tuple[Floats, Floats]:
        u = blas.dtrsv(self._root, r, trans=1)
        along = u @ self._span - blas.dtrsv(self._triangle, e, trans=1)
        return blas.dtrsv(self._root, u - self._span @ along), blas.dtrsv(self._triangle, along)


def _orthogonal_root(rows: Rows, diagonal: Floats) -> Floats:
    root = np.diag(np.sqrt(diagonal)).T
    if not rows.size:
        return root
    return np.asarray(lapack.dtpqrt(0, min(32, len(rows)), root, rows.matrices().T, True, True)[0])


def _cholesky_root(rows: Rows, diagonal: Floats, shift: float) -> Floats:
    if len(rows) * (len(rows) + 1000) * rows.size < 8 * len(rows.owner) ** 2:  # Fewer flops.
        triangles = rows.matrices()
        matrix = triangles @ triangles.T
    else:
        matrix = _inner_products(rows)
    matrix.flat[:: len(rows) + 1] += diagonal + shift * matrix.diagonal()
    root, failure = lapack.dpotrf(matrix.T, clean=False, overwrite_a=True)
    if failure:
        raise LinAlgError
    return np.asarray(root)


def _inner_products(rows: Rows) -> Floats:
    """The lower triangle of M, for rows with their leading products first."""
    m, u, v = len(rows), rows.left / 2, rows.right

    def strip(these: slice, those: slice) -> Floats:
        # tr(sym(u v^T) sym(p q^T)) = (<u, p> <v, q> + <u, q> <v, p>) / 2
        straight, crossed = u[these] @ rows.left[those].T, u[these] @ v[those].T
        straight *= v[these] @ v[those].T
        crossed *= v[these] @ rows.left[those].T
        straight += crossed
        return straight

    matrix = np.zeros((m, m))
    for start in range(0, m, _STRIP):  # Strips stay in the cache, and skip the upper triangle.
        end = min(start + _STRIP, m)
        matrix[start:end, :end] = strip(slice(start, end), slice(end))
    if len(u) > m:
        owners, starts = np.unique(rows.owner[m:], return_index=True)
        further = np.add.reduceat(strip(slice(m, None), slice(None)), starts)
        matrix[owners] += further[:, :m]
        matrix[:, owners] += further[:, :m].T
        matrix[np.ix_(owners, owners)] += np.add.reduceat(further[:, m:], starts, axis=1)
    return matrix
