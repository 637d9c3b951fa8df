"""A Hessian, as a matrix or by its products: shifted systems, and the rounding of gradients."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, cg

from pepcert.arrays import EPS, Floats, length
from pepcert.errors import InputError
from pepcert.model.oracle import StopRun
from pepcert.runs.objective import Objective, checked_answer

#: In a higher dimension, a Hessian is used by its products wherever the objective allows that.
DENSE_ORDER = 3000
NOT_CONVEX = "the Hessian has a negative eigenvalue, but this step needs a convex f"
_CLEARLY = 1e-9
# A factor for a shift within this ratio of the wanted one is as good a preconditioner.
_SAME_SHIFT = 2.0
_MAX_PRODUCTS = 500
_NUDGE = 1e-9
_ULPS, _PROBES = 128, 4


class Curvature:
    """It keeps its last Cholesky factor, which serves all shifts near its own."""

    def __init__(self, hessian: Floats | Callable[[Floats], Floats]) -> None:
        self.matrix = hessian if isinstance(hessian, np.ndarray) else None
        self.times: Callable[[Floats], Floats] = (
            hessian.__matmul__ if isinstance(hessian, np.ndarray) else hessian
        )
        self._factored: tuple[float, Floats] | None = None

    def solve(self, g: Floats, shift: float, tolerance: float = 0.05) -> Floats:
        """About (H + shift I)^-1 g: from a factor with a shift like this one, or by iterations."""
        if self.matrix is None:
            system = LinearOperator(g.shape * 2, lambda h: self.times(h) + shift * h, dtype=float)
            size = length(g) or 1.0
            return np.asarray(cg(system, g / size, rtol=tolerance, maxiter=_MAX_PRODUCTS)[0] * size)
        known = self._factored
        if known is None or not known[0] / _SAME_SHIFT <= shift <= known[0] * _SAME_SHIFT:
            known = self._factored = shift, cholesky(self.matrix, shift)
        return np.asarray(blas.dtrsv(known[1], blas.dtrsv(known[1], g, trans=1)))

    def magnitude(self, x: Floats) -> Floats:
        """About |H| |x|, entry by entry: what the gradient is a sum of."""
        if self.matrix is not None:
            return np.asarray(abs(self.matrix) @ abs(x))
        return abs(self.times(x * signs(len(x))))

    def along(self, h: Floats) -> float:
        """<H h, h> / |h|^2."""
        unit = h / length(h)
        curvature = float(unit @ self.times(unit))
        if curvature < 0 and curvature < -_CLEARLY * length(self.magnitude(unit)):
            raise StopRun(NOT_CONVEX)
        return max(curvature, 0)

    @property
    def is_singular(self) -> bool:
        if self.matrix is None:
            return False
        factor, failed = lapack.dpotrf(self.matrix)
        return bool(failed or (factor.diagonal() ** 2 <= 4 * EPS * self.matrix.diagonal()).any())


def curvature_at(objective: Objective, x: Floats, count: Callable[[str], None]) -> Curvature:
    """`count` is told of each call of the objective."""
    is_large, product = len(x) > DENSE_ORDER, objective.hessian_product

    def by_products(times: Callable[[Floats], Any]) -> Curvature:
        def counted(h: Floats) -> Floats:
            count("hessian_product")
            return _finite(checked_answer(times(h), "hessian_product", x.shape))

        return Curvature(counted)

    if product is not None and (objective.hessian is None or is_large):
        return by_products(lambda h: product(x, h))
    if objective.hessian is None:
        raise InputError(f"the method needs `hessian`, which {objective.name!r} does not have")
    count("hessian")
    answer = objective.hessian(x)
    if isinstance(answer, LinearOperator) or (is_large and sparse.issparse(answer)):
        return by_products(answer.__matmul__)
    matrix = _finite(checked_answer(answer, "hessian", x.shape * 2))
    if matrix.diagonal().min() < -_CLEARLY * abs(matrix.diagonal()).max():
        raise StopRun(NOT_CONVEX)
    return Curvature(matrix)


def cholesky(matrix: Floats, shift: float | Floats) -> Floats:
    """The upper factor of matrix + diag(shift), raised as far as rounding makes necessary."""
    diagonal = matrix.diagonal()
    for jitter in (0, 1e-13 * abs(diagonal), _CLEARLY * (abs(diagonal).max() or 1)):
        shifted = matrix.copy().T  # Symmetric, so this is the same matrix in LAPACK's order.
        shifted[np.diag_indices_from(shifted)] += shift + jitter
        factor, failed = lapack.dpotrf(shifted, overwrite_a=True, clean=True)
        if not failed:
            return np.asarray(factor)
    raise StopRun(NOT_CONVEX)


def signs(size: int, seed: int = 0) -> Floats:
    """A direction along which the terms of a product do not cancel, but by chance."""
    return np.random.default_rng(seed).choice([-1.0, 1.0], size)


def _finite(array: Floats) -> Floats:
    if not np.isfinite(array).all():
        raise StopRun("the Hessian is not finite")
    return array


def gradient_scale(grad: Callable[[Floats], Floats], x: Floats, g: Floats, seed: int = 0) -> Floats:
    """About |H| |x|, from gradients alone: how far each entry moves as x moves by its own size."""
    change = abs(grad(x * (1 + _NUDGE * signs(len(x), seed))) - g) / _NUDGE
    return np.where(np.isfinite(change), change, 0)


def is_zero_up_to_rounding(
    grad: Callable[[Floats], Floats], x: Floats, subgradient: Floats
) -> bool:
    """Whether changes in the last digits of x move each entry by as much as its size.

    That holds at any scale of f and of each variable.
    """
    g = grad(x)
    scale = np.max([gradient_scale(grad, x, g, seed) for seed in range(_PROBES)], axis=0)
    return bool((abs(subgradient) <= _ULPS * EPS * (scale + abs(g - subgradient))).all())
