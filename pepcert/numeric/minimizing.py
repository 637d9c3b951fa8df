"""Minimizing a smooth convex function to rounding error, for optima and proximal steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, optimize
from scipy.sparse.linalg import LinearOperator, cg

from pepcert.numeric.simplex import Floats

_MAX_NEWTON_STEPS = 200


def minimize(
    value: Callable[[Floats], float],
    grad: Callable[[Floats], Floats],
    hessian: Callable[[Floats], Any] | None,
    x: Floats,
) -> Floats:
    """The caller judges the answer by its gradient. The Hessian may be a LinearOperator.

    SciPy's methods stop once values stop falling, which is at the square root of the precision.
    """
    if hessian is None:
        options = {"ftol": 0, "gtol": 0, "maxiter": 20_000, "maxfun": 50_000}
        return np.asarray(
            optimize.minimize(value, x, jac=grad, method="L-BFGS-B", options=options).x
        )
    for _ in range(_MAX_NEWTON_STEPS):
        level, g = value(x), grad(x)
        direction = _newton_direction(hessian(x), g)
        decrease, step = -float(g @ direction), 1.0
        if not decrease > 1e-12 * abs(level):  # Too small to see in values, so go by the gradient.
            if not np.linalg.norm(grad(x + direction)) < np.linalg.norm(g) / 2:
                break
        else:
            while (
                step > 1e-12 and not value(x + step * direction) <= level - 1e-4 * step * decrease
            ):
                step /= 2
        x = x + step * direction
    return x


def _newton_direction(hessian: Any, g: Floats) -> Floats:
    if isinstance(hessian, LinearOperator):
        return np.asarray(cg(hessian, -g, rtol=1e-6, maxiter=2000)[0])
    units = np.sqrt(abs(hessian.diagonal()))
    units[units == 0] = 1
    scaled = hessian / np.outer(units, units)
    return np.asarray(
        linalg.lstsq(scaled, -g / units, cond=1e-14, lapack_driver="gelsy")[0] / units
    )
