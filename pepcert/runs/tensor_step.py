"""The tensor step of order 1, 2 or 3, solved to a checked residual."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from pepcert.arrays import Floats
from pepcert.errors import InputError
from pepcert.model.oracle import StopRun

_EPS = float(np.finfo(float).eps)
_TARGET, _ACCEPTED = 1e-13, 1e-8  # Residuals, relative to the gradient.
_MAX_ITERATIONS = 2000


@dataclass(frozen=True, eq=False)
class TensorStep:
    point: Floats
    #: The norm of the model's gradient at the point.
    residual: float
    #: About how far rounding can move a gradient of f here. No test finer than this can pass.
    noise: float
    #: Whether the residual is within 1e-8 of the gradient. With too small an M it may not be.
    solved: bool


class TaylorModel:
    """The derivatives of f at x. The Hessian is factored once, for every M and L."""

    def __init__(
        self, x: Floats, gradient: Floats, hessian: Floats | None, third: Callable[[Floats], Floats]
    ) -> None:
        self._x, self._gradient, self._third = x, gradient, third
        if hessian is None:
            return
        if not np.isfinite(hessian).all():
            raise StopRun("the Hessian is not finite")
        curvatures, self._axes = linalg.eigh(hessian, driver="evd", check_finite=False)
        if curvatures[0] < -1e-9 * abs(curvatures[-1]):
            raise StopRun(
                "the Hessian has a negative eigenvalue, but a tensor step needs a convex f"
            )
        self._curvatures = curvatures.clip(0)

    def step(self, order: int, M: float, L: float) -> TensorStep:
        size, reach = float(np.linalg.norm(self._gradient)), float(np.linalg.norm(self._x))
        if order == 1:
            noise = 16 * _EPS * (size + (M + L) * reach)
            return TensorStep(self._x - self._gradient / (M + L), 0, noise, True)
        g, curvatures = self._gradient @ self._axes, self._curvatures + L
        weight = M / math.factorial(order - 1)
        if order == 2:
            h = _regularized_newton(g, curvatures, weight, 1)
            residual = float(np.linalg.norm(g + (curvatures + weight * np.linalg.norm(h)) * h))
        else:
            h, residual = self._bregman_descent(g, curvatures, weight)
        noise = 16 * _EPS * (size + curvatures[-1] * (reach + float(np.linalg.norm(h))))
        return TensorStep(self._x + self._axes @ h, residual, noise, residual <= _ACCEPTED * size)

    def _bregman_descent(
        self, g: Floats, curvatures: Floats, weight: float
    ) -> tuple[Floats, float]:
        """Minimize the third-order model relative to d(h) = <H h, h>/2 + weight |h|^4 / 4.

        The model is d plus the linear and the cubic term. For a valid M its curvature is at most
        twice that of d (Nesterov, 2021), and it is usually near it, so the constant starts at 1.
        """

        def at(h: Floats) -> tuple[float, Floats, Floats]:
            cubic = self._third(self._axes @ h) @ self._axes
            value = (g + cubic / 6 + (curvatures / 2 + weight * (h @ h) / 4) * h) @ h
            d_gradient = (curvatures + weight * (h @ h)) * h
            return float(value), g + cubic / 2 + d_gradient, d_gradient

        h, value, slope, d_gradient = 0 * g, 0.0, g, 0 * g
        best, least, constant, idle = h, float(np.linalg.norm(g)), 1.0, 0
        target = _TARGET * least
        for _ in range(_MAX_ITERATIONS):
            if least <= target or idle > 40:
                break
            trial = _regularized_newton(slope / constant - d_gradient, curvatures, weight, 2)
            new_value, new_slope, new_d_gradient = at(trial)
            overshot = new_slope @ (trial - h) > -0.5 * slope @ (trial - h)
            if overshot or new_value > value + 1e-12 * abs(value):
                constant, idle = 1.5 * constant, idle + 1
                continue
            h, value, slope, d_gradient = trial, new_value, new_slope, new_d_gradient
            constant, idle = max(1, constant / 1.1), idle + 1
            if (residual := float(np.linalg.norm(slope))) < least:
                best, least, idle = h, residual, 0
        return best, least


def check_step(order: object, M: float, L: float) -> None:
    if order not in (1, 2, 3):
        raise InputError(f"the order of a tensor step is 1, 2 or 3, got {order!r}")
    if not (0 <= M < math.inf and 0 <= L < math.inf) or (order == 1 and M + L == 0):
        raise InputError(f"a tensor step needs finite M >= 0 and L >= 0, got M = {M} and L = {L}")


def _regularized_newton(g: Floats, curvatures: Floats, weight: float, power: int) -> Floats:
    """Solve g + (curvatures + weight |h|^power) h = 0 by a scalar equation in log |h|."""
    size = float(np.linalg.norm(g))
    if size == 0:
        return g
    if weight == 0:
        if curvatures[0] <= _EPS * curvatures[-1]:
            raise StopRun("the Hessian is singular, and the step has no regularization")
        return -g / curvatures

    def solution(log_length: float) -> Floats:
        return -g / (curvatures + weight * math.exp(power * log_length))

    def excess(log_length: float) -> float:
        return math.log(linalg.norm(solution(log_length), check_finite=False)) - log_length

    longest = (size / weight) ** (1 / (power + 1))
    shortest = size / (curvatures[-1] + weight * longest**power)
    bracket = math.log(shortest) - 1, math.log(longest) + 1
    return solution(optimize.brentq(excess, *bracket, xtol=1e-15))
