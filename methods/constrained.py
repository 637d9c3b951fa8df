"""Methods for a function plus the indicator of a convex set Q."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import Indicator, InputError, Oracle, Setting, Sum, guarantee, stationary

from ._guarantees import if_smooth_convex
from ._parameters import check_choice, positive
from ._steps import only, same_as
from ._terms import model_gradient, with_set
from .composite import accelerated_bound, fgm_composite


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


@guarantee(if_smooth_convex(accelerated_bound, composite=True))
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


@guarantee(if_smooth_convex(_frank_wolfe_bound, composite=True))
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
