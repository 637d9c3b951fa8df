"""Gradient methods for a sum s + r of a smooth function and a simple one, found in `f.parts`.

For the last three, r is the indicator of a convex set Q.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import (
    AdaptiveOracle,
    Indicator,
    InputError,
    Oracle,
    Setting,
    Sum,
    guarantee,
    stationary,
    stepwise,
)

from ._guarantees import if_smooth_convex
from ._parameters import (
    check_choice,
    inside,
    model_gradient,
    positive,
    two_terms,
    with_prox,
    with_set,
)
from ._sequences import momenta, thetas, weights
from ._steps import next_momentum, only, same_as


def _proximal_bound(s: Setting, L: float) -> float | None:
    return L * s.initial_bound / (4 * s.n) if s.params["h"] == 1 else None


def _accelerated_bound(s: Setting, L: float) -> float:
    L, delta = float(s.params.get("L") or L), float(s.params.get("delta", 0))
    return 2 * L * s.initial_bound / (s.n + 1) ** 2 + s.n * delta


@guarantee(if_smooth_convex(_proximal_bound, composite=True))
@stationary
def proximal_gradient(f: Oracle, x: Any, *, h: Any = 1) -> Any:
    """Proximal gradient on s + r: x_{k+1} = prox_{(h/L) r}(x_k - (h/L) grad s(x_k)).

    Guarantee, for h = 1: f(x_n) - f* <= L R^2 / (4 n).
    Source: Lions and Mercier (1979); the bound, Taylor, Hendrickx and Glineur (2017).
    """
    smooth, simple = two_terms(f)
    step = h / smooth.L
    return simple.prox(x - step * smooth.grad(x), step)


@stepwise
def _fista_step(
    f: Oracle, x: Any, y: Any, t: Any = 1, *, k: Any, momentum: str = "nesterov"
) -> Any:
    smooth, simple = two_terms(f)
    beta, t = next_momentum(momentum, k, t)
    following = simple.prox(y - smooth.grad(y) / smooth.L, 1 / smooth.L)
    return following, following + beta * (following - x), t


@guarantee(if_smooth_convex(_accelerated_bound, composite=True))
@same_as(_fista_step)
def fista(f: Oracle, x0: Any, n: int, *, momentum: str = "nesterov") -> Iterator[Any]:
    """FISTA: x_{k+1} = prox_{r/L}(y_k - grad s(y_k)/L), y_{k+1} = x_{k+1} + beta_k (x_{k+1} - x_k).

    `momentum` is "nesterov" for beta_k = (t_k - 1)/t_{k+1}, as in `nesterov`, or "simple" for
    beta_k = k/(k + 3).

    Guarantee: f(x_n) - f* <= 2 L R^2 / (n + 1)^2.
    Source: Beck and Teboulle (2009).
    """
    smooth, simple = two_terms(f)
    x = y = x0
    for beta in momenta(momentum, n):
        x, previous = simple.prox(y - smooth.grad(y) / smooth.L, 1 / smooth.L), x
        y = x + beta * (x - previous)
        yield x


@guarantee(if_smooth_convex(_accelerated_bound, composite=True))
def fgm_composite(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """`fgm` on s + r, with v_{k+1} the minimizer of its estimate function.

    v_{k+1} = prox_{(A_{k+1}/L) r}(x_0 - sum_{i <= k} (a_i / L) grad s(y_i)), and
    y_k and x_{k+1} are the same averages as in `fgm`.

    Guarantee: f(x_n) - f* <= L R^2 / (2 A_n) <= 2 L R^2 / (n + 1)^2.
    Source: Tseng (2008); Nesterov (2013).
    """
    smooth, simple = two_terms(f)
    x, v, slope = x0, x0, 0 * x0
    for a, A in weights(n):
        # As a mean, the gradients' weights add up to the proximal step whatever the rounding.
        slope = slope + a / A * (smooth.grad(x + a / A * (v - x)) - slope)
        v = simple.prox(x0 - A / smooth.L * slope, A / smooth.L)
        x = x + a / A * (v - x)
        yield x


@guarantee(if_smooth_convex(_accelerated_bound, composite=True))
def similar_triangles(
    f: AdaptiveOracle, x0: Any, n: int, *, delta: Any = 0, L: Any = None
) -> Iterator[Any]:
    """The method of similar triangles, on s + r or on one function, with a_k and A_k as in `fgm`.

    x_{k+1} = (A_k y_k + a_k z_k)/A_{k+1}, z_{k+1} = prox_{(a_k/L) r}(z_k - (a_k/L) g_{k+1}), and
    the output y_{k+1} = (A_k y_k + a_k z_{k+1})/A_{k+1}. With `delta` > 0, g is the slope of any
    (delta, L) model of s. `L` is by default that of s.

    Guarantee: f(y_n) - f* <= 2 L R^2 / (n + 1)^2 + n delta.
    Source: Auslender and Teboulle (2006); Gasnikov and Nesterov (2018).
    """
    smooth, prox = with_prox(f)
    L = smooth.L if L is None else positive("L", L)
    y = z = x0
    for a, A in weights(n):
        z = prox(z - a / L * model_gradient(smooth, y + a / A * (z - y), delta, L), a / L)
        y = y + a / A * (z - y)
        f.note(A=A / L, z=z)
        yield y


def pogm(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """The proximal optimized gradient method, with OGM's theta_k, so that it depends on n.

    y_{k+1} = x_k - grad s(x_k)/L and x_{k+1} = prox_{gamma_{k+1} r}(z_{k+1}), where
    gamma_{k+1} = (2 theta_k + theta_{k+1} - 1)/(L theta_{k+1}), and z_{k+1} is OGM's next point
    plus ((theta_k - 1)/(L gamma_k theta_{k+1})) (z_k - x_k).

    Guarantee: none in closed form. For n = 3 to 20, its worst case is 0.56 times FISTA's.
    Source: Taylor, Hendrickx and Glineur (2017).
    """
    smooth, simple = two_terms(f)
    theta, x, y, push = thetas(n), x0, x0, 0 * x0
    for k in range(n):
        y, previous = x - smooth.grad(x) / smooth.L, y
        z = y + ((theta[k] - 1) * (y - previous + push) + theta[k] * (y - x)) / theta[k + 1]
        gamma = (2 * theta[k] + theta[k + 1] - 1) / theta[k + 1]
        x = simple.prox(z, gamma / smooth.L)
        push = (z - x) / gamma
        yield x


def _optista_bound(s: Setting, L: float) -> float | None:
    return L * s.initial_bound / (2 * (thetas(s.n)[-1] ** 2 - 1)) if s.n == s.horizon else None


@guarantee(if_smooth_convex(_optista_bound, composite=True))
def optista(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """OptISTA, whose worst case is the least of any method with n gradients and proximal steps.

    With OGM's theta_k and gamma_k = (2 theta_k/theta_n^2) (theta_n^2 - 2 theta_k^2 + theta_k), the
    output is y_{k+1} = prox_{(gamma_k/L) r}(y_k - (gamma_k/L) grad s(x_k)). Then
    z_{k+1} = x_k + (y_{k+1} - y_k)/gamma_k takes the place of the gradient step in OGM.

    Guarantee: f(y_n) - f* <= L R^2 / (2 (theta_n^2 - 1)).
    Source: Jang, Das Gupta and Ryu (2023).
    """
    smooth, simple = two_terms(f)
    theta, x, y, z = thetas(n), x0, x0, x0
    for k in range(n):
        gamma = 2 * theta[k] * (1 - (2 * theta[k] ** 2 - theta[k]) / theta[n] ** 2)
        y, before = simple.prox(y - gamma / smooth.L * smooth.grad(x), gamma / smooth.L), y
        z, previous = x + (y - before) / gamma, z
        x = z + ((theta[k] - 1) * (z - previous) + theta[k] * (z - x)) / theta[k + 1]
        yield y


def _projected_bound(s: Setting, L: float) -> float | None:
    h, delta = float(s.params["h"]), float(s.params["delta"])
    if not 0 < h <= 1 or s.params["L"] or (delta and s.params["output"] == "last"):
        return None
    return L * s.initial_bound / (2 * h * s.n) + delta


@stationary
def _projected_step(
    f: Oracle, x: Any, *, h: Any = 1, delta: Any = 0, L: Any = None, output: str = "last"
) -> Any:
    only(delta=(delta, 0), output=(output, "last"))
    function, Q = with_set(f)
    step = h / (function.L if L is None else positive("L", L))
    return Q.prox(x - step * function.grad(x), step)


@guarantee(if_smooth_convex(_projected_bound, composite=True))
@same_as(_projected_step)
def projected_gradient(
    f: Oracle, x0: Any, n: int, *, h: Any = 1, delta: Any = 0, L: Any = None, output: str = "last"
) -> Iterator[Any]:
    """Projected gradient: x_{k+1} is the projection of x_k - (h / L) g_k onto Q.

    With `delta` > 0, g_k is the slope of any (delta, L) model; `holder_constant` gives the L for
    a Hölder gradient. `L` is by default the function's. `output` is "last" or "mean".

    Guarantee, for h <= 1: f(mean of x_1, ..., x_n) - f* <= L R^2 / (2 h n) + delta.
    Source: Levitin and Polyak (1966); the model, Devolder, Glineur and Nesterov (2014).
    """
    check_choice("output", output, "last", "mean")
    function, Q = with_set(f)
    L = function.L if L is None else positive("L", L)
    x = mean = x0
    for k in range(1, n + 1):
        # The size of the step gives the normal vector its scale, in the metric gradient2.
        x = Q.prox(x - h / L * model_gradient(function, x, delta, L), h / L)
        mean = mean + (x - mean) / k
        yield x if output == "last" else mean


def holder_constant(L: float, nu: float, delta: float) -> float:
    """The constant of a (delta, .) model of f, given |grad f(x) - grad f(y)| <= L |x - y|^nu."""
    if not 0 <= nu <= 1:
        raise InputError(f"nu must lie between 0 and 1, got {nu}")
    power = (1 - nu) / (1 + nu)
    return float(L * (positive("L", L) * power / (2 * positive("delta", delta))) ** power)


@guarantee(if_smooth_convex(_accelerated_bound, composite=True))
def fgm_projected(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """`fgm` on a set: v_{k+1} is the projection of x_0 - sum_{i <= k} (a_i / L) grad f(y_i).

    Guarantee: f(x_n) - f* <= 2 L R^2 / (n + 1)^2.
    Source: Nesterov (2005).
    """
    with_set(f)
    return fgm_composite(f, x0, n)


def _frank_wolfe_bound(s: Setting, L: float) -> float | None:
    Q = s.function_class.parts[-1] if isinstance(s.function_class, Sum) else None
    return 2 * L * float(Q.D) ** 2 / (s.n + 2) if isinstance(Q, Indicator) and Q.D else None


@stepwise
def _toward_a_vertex(f: Any, x: Any, *, k: Any) -> Any:
    smooth, Q = with_set(f)
    return (k * x + 2 * Q.linear_minimizer(smooth.grad(x))) / (k + 2)


@guarantee(if_smooth_convex(_frank_wolfe_bound, composite=True))
@same_as(_toward_a_vertex, lambda f, x0: [inside(f, x0)[1]])
def frank_wolfe(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """Frank-Wolfe, from x_0 in Q: x_{k+1} = x_k + (2/(k + 2)) (y_k - x_k).

    y_k minimizes <grad f(x_k), y> over Q.

    Guarantee, for Q of diameter D: f(x_n) - f* <= 2 L D^2 / (n + 2).
    Source: Frank and Wolfe (1956); the bound, Jaggi (2013).
    """
    smooth, Q = with_set(f)
    x = Q.member(x0)
    for k in range(n):
        x = (k * x + 2 * Q.linear_minimizer(smooth.grad(x))) / (k + 2)
        yield x
