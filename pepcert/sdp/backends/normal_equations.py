"""The linear system of an interior-point step: (M + D) m + F y = r and F^T m = e.

M holds the inner products of the rows' matrices, D is diagonal and F is the rows' linear part.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from pepcert.sdp.rows import Floats, Rows

_MAX_ORTHOGONAL_ENTRIES = 3 * 10**7


class NormalEquations:
    def __init__(self, rows: Rows, diagonal: Floats, *, carefully: bool) -> None:
        """Factor M + D = R^T R: by Cholesky, or `carefully` by QR, without forming M.

        Forming M squares the condition number. That is fatal near a worst case where nearly all
        inequalities are active, such as a quadratic of curvature mu or L.
        """
        if carefully and len(rows) * rows.size**2 // 2 <= _MAX_ORTHOGONAL_ENTRIES:
            self._root = _orthogonal_root(rows, diagonal)
        else:
            self._root = _cholesky_root(rows, diagonal, shift=1e-14 if carefully else 0)
        self._span, self._triangle = np.linalg.qr(_divide(self._root, rows.linear, transposed=True))

    def solve(self, r: Floats, e: Floats) -> tuple[Floats, Floats]:
        u = _divide(self._root, r, transposed=True)
        along = self._span.T @ u - _divide(self._triangle, e, transposed=True)
        return _divide(self._root, u - self._span @ along), _divide(self._triangle, along)


def _divide(upper: Floats, right_side: Floats, *, transposed: bool = False) -> Floats:
    solution = linalg.solve_triangular(upper, right_side, trans=int(transposed), check_finite=False)
    return np.asarray(solution)


def _orthogonal_root(rows: Rows, diagonal: Floats) -> Floats:
    root = np.diag(np.sqrt(diagonal))
    if not rows.size:
        return root
    block = min(32, len(rows))
    return np.asarray(linalg.lapack.dtpqrt(0, block, root.T, rows.matrices().T, True, True)[0])


def _cholesky_root(rows: Rows, diagonal: Floats, shift: float) -> Floats:
    if rows.size**2 < 4 * len(rows.owner):
        triangles = rows.matrices()
        matrix = triangles @ triangles.T
    else:
        # tr(sym(u v^T) sym(p q^T)) = (<u, p> <v, q> + <u, q> <v, p>) / 2
        u, v = rows.left, rows.right
        products = u @ u.T
        products *= v @ v.T
        cross = u @ v.T
        cross *= v @ u.T
        products += cross
        matrix = rows.by_owner @ (rows.by_owner @ products).T / 2
    matrix[np.diag_indices(len(rows))] += diagonal + shift * matrix.diagonal()
    return np.asarray(linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False))
