"""A smooth objective with an l1 penalty, a box, or both."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepcert.arrays import EPS, Floats, length
from pepcert.classes.nonsmooth import Convex, Indicator
from pepcert.errors import InputError
from pepcert.problems.constants import nonnegative
from pepcert.runs.objective import Objective, computed_optimum
from pepcert.runs.run import as_objective, run

_MAX_STEPS = 200


def penalized(
    smooth: Objective, *, l1: float = 0, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
) -> Objective:
    """`smooth` plus l1 |x|_1, on the box from `lower` to `upper`, as a sum of two terms.

    The start is moved into the box. The optimum is computed if `smooth` has mu > 0 and a Hessian.
    """
    smooth, weight = as_objective(smooth), nonnegative(l1, "l1")
    try:
        low, high = (
            np.broadcast_to(np.array(end, float), smooth.x0.shape) for end in (lower, upper)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"each end of the box is a number, or a vector of {len(smooth.x0)} numbers"
        ) from None
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise InputError("the box is empty: `lower` must not be above `upper`")
    terms = {f"{weight:g} |x|_1": weight, "box": np.isfinite([low, high]).any()}
    simple = Objective(
        lambda x: weight * abs(x).sum() if ((low <= x) & (x <= high)).all() else np.inf,
        lambda x: weight * np.sign(x),
        smooth.x0.clip(low, high),
        function_class=Convex() if weight else Indicator(),
        prox=lambda x, step: (x - np.clip(x, -step * weight, step * weight)).clip(low, high),
        separable=True,
        name=" + ".join(name for name, is_used in terms.items() if is_used) or "0",
    )
    whole = Objective.from_parts(replace(smooth, x0=simple.x0, optimum=None), simple)
    mu = float(smooth.function_class._constant("mu")) if smooth.function_class else 0
    if not (mu > 0 and smooth._has_curvature):
        return whole
    x = _minimizer(whole)
    g = np.asarray(smooth.grad(x), float)
    # The subdifferential is a box too, so its least element is read off.
    least = np.where(x == low, -np.inf, g + np.where(x > 0, weight, -weight))
    greatest = np.where(x == high, np.inf, g + np.where(x < 0, -weight, weight))
    slope = length(np.clip(0, least, greatest)) + 8 * EPS * length(abs(g) + weight)
    return replace(whole, optimum=computed_optimum(x, whole.value(x), slope, mu))


def _minimizer(whole: Objective) -> Floats:
    def proximal_points(f: Any, x: Any, n: int) -> Iterator[Any]:
        L = 1.0
        for _ in range(n):
            step = f.lazy_prox(x, L)
            if step.solved or step.residual <= 8 * step.noise:
                yield (x := step.point)
            if step.slope <= 4 * step.noise:
                return
            L = L / 16 if step.solved else min(4 * L, math.sqrt(np.finfo(float).max))

    return run(proximal_points, whole, _MAX_STEPS, norm="hessian").x
