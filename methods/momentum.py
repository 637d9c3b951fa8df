"""Methods with constant momentum."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pepcert import Oracle, Setting, guarantee

from ._guarantees import if_smooth_convex
from ._parameters import inverse_condition_number


def heavy_ball(f: Oracle, x0: Any, n: int, *, alpha: Any = 1, beta: Any = 0.5) -> Iterator[Any]:
    """Heavy ball: x_{k+1} = x_k - (alpha / L) grad f(x_k) + beta (x_k - x_{k-1}), x_{-1} = x_0.

    Guarantee: the accelerated rate on quadratics only. Tuned for them, it can cycle on other
    smooth strongly convex functions.
    Source: Polyak (1964); the cycle, Lessard, Recht and Packard (2016).
    """
    x = previous = x0
    for _ in range(n):
        x, previous = x - alpha / f.L * f.grad(x) + beta * (x - previous), x
        yield x


def _constant_momentum_bound(s: Setting, L: float) -> float:
    return (L + s.mu) / 2 * s.initial_bound * (1 - math.sqrt(s.mu / L)) ** s.n


@guarantee(if_smooth_convex(_constant_momentum_bound))
def nesterov_strongly_convex(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """Nesterov's method with constant momentum beta = (1 - sqrt q)/(1 + sqrt q), q = mu/L.

    x_{k+1} = y_k - grad f(y_k)/L, y_{k+1} = x_{k+1} + beta (x_{k+1} - x_k).

    Guarantee: f(x_n) - f* <= ((L + mu)/2) R^2 (1 - sqrt q)^n.
    Source: Nesterov, Introductory Lectures on Convex Optimization (2004).
    """
    root = math.sqrt(inverse_condition_number(f, "nesterov-strongly-convex"))
    beta = (1 - root) / (1 + root)
    x = y = x0
    for _ in range(n):
        x, previous = y - f.grad(y) / f.L, x
        y = x + beta * (x - previous)
        yield x


def triple_momentum(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """The triple momentum method, with rho = 1 - sqrt(mu/L) and xi_{-1} = xi_0 = x_0.

    y_k = xi_k + gamma (xi_k - xi_{k-1}),
    xi_{k+1} = xi_k + beta (xi_k - xi_{k-1}) - alpha grad f(y_k),
    and the output x_k = xi_k + delta (xi_k - xi_{k-1}).

    Guarantee: |x_n - x*| = O(rho^n).
    Source: Van Scoy, Freeman and Lynch (2018).
    """
    rho = 1 - math.sqrt(inverse_condition_number(f, "triple-momentum"))
    alpha = (1 + rho) / f.L
    beta = rho**2 / (2 - rho)
    gamma = rho**2 / ((1 + rho) * (2 - rho))
    delta = rho**2 / (1 - rho**2)
    xi = previous = x0
    for _ in range(n):
        y = xi + gamma * (xi - previous)
        xi, previous = xi + beta * (xi - previous) - alpha * f.grad(y), xi
        yield xi + delta * (xi - previous)
