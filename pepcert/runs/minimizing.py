"""Minimizing a smooth function to rounding error, for optima, proximal steps and searches."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.sparse.linalg import LinearOperator, cg

from pepcert.arrays import Floats, length

_MAX_NEWTON_STEPS = 200
_MEMORY = 12
_MAX_TRIALS = 60
# A step is taken if the slope at its end is within these shares of the first one.
_SHORT, _LONG = 0.5, 0.2

#: Moves, each with the change that it made in the gradient.
Pairs = deque[tuple[Floats, Floats]]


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
    if isinstance(hessian, LinearOperator) or sparse.issparse(hessian):
        return np.asarray(cg(hessian, -g, rtol=1e-6, maxiter=2000)[0])
    units = np.sqrt(abs(hessian.diagonal()))
    units[units == 0] = 1
    scaled = hessian / np.outer(units, units)
    return np.asarray(
        linalg.lstsq(scaled, -g / units, cond=1e-14, lapack_driver="gelsy")[0] / units
    )


def minimize_along(grad: Callable[[Floats], Floats], x: Floats, direction: Floats) -> Floats:
    """The first point downhill from x, on the line through it, where the slope changes sign."""

    def slope(step: float) -> float:
        return float(grad(x + step * direction) @ direction)

    if (first := slope(0)) == 0:
        return x
    short, long = 0.0, -math.copysign(1, first)
    while slope(long) * first > 0:  # If f has no minimum on the line, the oracle stops the run.
        short, long = long, 4 * long
    step = optimize.brentq(slope, short, long, xtol=1e-300, rtol=1e-13, disp=False)
    return np.asarray(x + step * direction)


def minimize_in_span(grad: Callable[[Floats], Floats], x: Floats, directions: Floats) -> Floats:
    """The minimizer over x + span(rows), by BFGS with exact searches, which need no values."""
    lengths = np.linalg.norm(directions, axis=1)
    axes = linalg.orth((directions[lengths > 0] / lengths[lengths > 0, None]).T, rcond=1e-10)
    inverse, slopes = np.eye(size := axes.shape[1]), grad(x) @ axes
    target = 1e-13 * np.linalg.norm(slopes)
    for _ in range(1 if size == 1 else 10 * size + 20):
        if not np.linalg.norm(slopes) > target:
            break
        previous, x = x, minimize_along(grad, x, axes @ (inverse @ -slopes))
        move, change = (x - previous) @ axes, grad(x) @ axes - slopes
        if not move @ change > 0:
            break
        turn = np.eye(size) - np.outer(move, change) / (move @ change)
        inverse = turn @ inverse @ turn.T + np.outer(move, move) / (move @ change)
        slopes = slopes + change
    return x


def no_pairs() -> Pairs:
    return deque(maxlen=_MEMORY)


def descend(
    gradient: Callable[[Floats], Floats],
    precondition: Callable[[Floats], Floats],
    x: Floats,
    g: Floats,
    pairs: Pairs,
) -> Iterator[tuple[Floats, Floats]]:
    """Points with their gradients, from x with gradient g, until rounding stops the descent.

    It is limited-memory BFGS, and reads no values, which rounding would blur.
    """
    while g.any():
        direction = -_inverse_times(g, precondition, pairs)
        if (found := _search(gradient, x, g, direction)) is None:
            return
        move, change = found[0] - x, found[1] - g
        if move @ change > 0:
            pairs.append((move, change))
        x, g = found
        yield x, g


def _inverse_times(g: Floats, precondition: Callable[[Floats], Floats], pairs: Pairs) -> Floats:
    if not pairs:
        return precondition(g)
    weights = []
    for move, change in reversed(pairs):
        weights.append(move @ g / (move @ change))
        g = g - weights[-1] * change
    move, change = pairs[-1]
    h = precondition(g) * (move @ change / (change @ precondition(change)))
    for (move, change), weight in zip(pairs, reversed(weights), strict=True):
        h = h + (weight - change @ h / (move @ change)) * move
    return h


def _search(
    gradient: Callable[[Floats], Floats], x: Floats, g: Floats, direction: Floats
) -> tuple[Floats, Floats] | None:
    unit = direction / (length(direction) or 1)
    if not (first := float(g @ unit)) < 0:
        return None
    short, long, step = (0.0, first), (np.inf, np.inf), 1.0
    for trial in range(_MAX_TRIALS):
        y, slope = x + step * direction, np.inf
        if np.isfinite(y @ y):
            if np.array_equal(y, x) and long[0] < np.inf:
                break
            if np.isfinite(new := gradient(y)).all():
                slope = float(new @ unit)
            if _SHORT * first <= slope <= -_LONG * first:
                return y, new
        short, long = ((step, slope), long) if slope < 0 else (short, (step, slope))
        if long[0] == np.inf:
            step *= np.clip(first / min(first - slope, first / 1e3), 2, 4.0 * 4**trial)
        elif long[0] > 100 * short[0] > 0:
            step = (short[0] * long[0]) ** 0.5
        elif long[0] - short[0] <= 1e-3 * long[0]:
            break
        else:
            least = 0.1 if short[0] else 0.1 / 4**trial
            share = np.clip(short[1] / (short[1] - long[1]), least, 0.9)
            step = short[0] + share * (long[0] - short[0])
    return None
