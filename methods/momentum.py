"""Heavy ball and its relatives, whose momentum is constant or tends to a constant."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pepcert import Oracle, Quadratic, Setting, guarantee, stationary, stepwise

from ._guarantees import if_smooth_convex
from ._parameters import inverse_condition_number
from ._steps import same_as


@stationary
def heavy_ball(f: Oracle, x: Any, previous: Any, *, alpha: Any = 1, beta: Any = 0.5) -> Any:
    """Heavy ball: x_{k+1} = x_k - (alpha / L) grad f(x_k) + beta (x_k - x_{k-1}), x_{-1} = x_0.

    Guarantee: the accelerated rate on quadratics only. Tuned for them, it can cycle on other
    smooth strongly convex functions.
    Source: Polyak (1964); the cycle, Lessard, Recht and Packard (2016).
    """
    return x - alpha / f.L * f.grad(x) + beta * (x - previous), x


def _averaged_bound(s: Setting, L: float) -> float | None:
    alpha, beta = float(s.params["alpha"]), float(s.params["beta"])
    if not (0 <= beta < 1 and 0 < alpha < 2 * (1 - beta)):
        return None
    factor = (beta + (1 - beta) ** 2 / alpha) / min(1 - beta, 2 * (1 - beta) - alpha)
    return L * s.initial_bound * factor / (2 * (s.n + 1))


@stepwise
def _averaged_step(
    f: Oracle, mean: Any, x: Any, previous: Any, *, k: Any, alpha: Any = 0.5, beta: Any = 0.5
) -> Any:
    following = x - alpha / f.L * f.grad(x) + beta * (x - previous)
    return mean + (following - mean) / (k + 2), following, x


@guarantee(if_smooth_convex(_averaged_bound))
@same_as(_averaged_step)
def heavy_ball_averaged(
    f: Oracle, x0: Any, n: int, *, alpha: Any = 0.5, beta: Any = 0.5
) -> Iterator[Any]:
    """The mean of the points x_0, ..., x_k of `heavy_ball`.

    Guarantee, for alpha <= 1 - beta: f(mean) - f* <= L R^2 (beta/(1 - beta) + (1 - beta)/alpha) /
    (2 (n + 1)). A larger bound holds up to alpha < 2 (1 - beta).
    Source: Ghadimi, Feyzmahdavian and Johansson (2015).
    """
    mean = x0
    for count, x in enumerate(heavy_ball(f, x0, n, alpha=alpha, beta=beta), start=2):
        mean = mean + (x - mean) / count
        yield mean


def _chebyshev_bound(s: Setting) -> float | None:
    if not isinstance(s.function_class, Quadratic) or not s.L:
        return None
    q = ((math.sqrt(s.L) - math.sqrt(s.mu)) / (math.sqrt(s.L) + math.sqrt(s.mu))) ** s.n
    return s.initial_bound * (2 * q / (1 + q * q)) ** 2


@guarantee(_chebyshev_bound, metric="distance2")
def chebyshev(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """Chebyshev's method for quadratics, with t_k = T_k((L + mu)/(L - mu)).

    It is heavy ball with the first step 2/(L + mu), and then the step 4 t_k/((L - mu) t_{k+1})
    and the momentum t_{k-1}/t_{k+1}.

    Guarantee: |x_n - x*| <= R / t_n, the least that any method has on all such quadratics.
    Source: Flanders and Shortley (1950); Young (1953).
    """
    q = inverse_condition_number(f, "chebyshev")
    contraction, x, previous = (1 - q) / (1 + q), x0, x0
    omega = 2  # One plus the momentum. Unlike t_k, it does not overflow.
    for k in range(n):
        omega = 1 / (1 - contraction**2 * omega / 4) if k else omega
        weight = omega if k else 1
        step = weight * 2 / (f.L + f.mu)
        x, previous = x - step * f.grad(x) + (weight - 1) * (x - previous), x
        yield x


def _constant_momentum_bound(s: Setting, L: float) -> float | None:
    if s.params["beta"] is not None:
        return None
    return (L + s.mu) / 2 * s.initial_bound * (1 - math.sqrt(s.mu / L)) ** s.n


@guarantee(if_smooth_convex(_constant_momentum_bound))
@stationary
def nesterov_strongly_convex(f: Oracle, x: Any, y: Any, *, beta: Any = None) -> Any:
    """Nesterov's constant momentum: by default beta = (1 - sqrt q)/(1 + sqrt q), q = mu/L.

    x_{k+1} = y_k - grad f(y_k)/L, y_{k+1} = x_{k+1} + beta (x_{k+1} - x_k).

    Guarantee: f(x_n) - f* <= ((L + mu)/2) R^2 (1 - sqrt q)^n.
    Source: Nesterov, Introductory Lectures on Convex Optimization (2004).
    """
    if beta is None:
        root = math.sqrt(inverse_condition_number(f, "nesterov-strongly-convex"))
        beta = (1 - root) / (1 + root)
    following = y - f.grad(y) / f.L
    return following, following + beta * (following - x)


@stationary
def triple_momentum(f: Oracle, x: Any, xi: Any, previous: Any) -> Any:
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
    y = xi + gamma * (xi - previous)
    following = xi + beta * (xi - previous) - alpha * f.grad(y)
    return following + delta * (following - xi), following, xi
