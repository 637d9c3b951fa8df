"""Nesterov's acceleration for smooth convex functions, in its two usual forms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pepcert import Oracle, Setting, guarantee

from ._guarantees import if_smooth_convex
from ._parameters import check_choice


def _bound(s: Setting, L: float) -> float:
    return 2 * L * s.initial_bound / (s.n + 1) ** 2


@guarantee(if_smooth_convex(_bound))
def nesterov(f: Oracle, x0: Any, n: int, *, output: str = "gradient-step") -> Iterator[Any]:
    """Nesterov's method in momentum form, from t_0 = 1 and t_{k+1} = (1 + sqrt(1 + 4 t_k^2))/2.

    x_{k+1} = y_k - grad f(y_k)/L, y_{k+1} = x_{k+1} + ((t_k - 1)/t_{k+1}) (x_{k+1} - x_k).
    `output` is "gradient-step" for x_k or "extrapolated" for y_k.

    Guarantee: f(x_n) - f* <= 2 L R^2 / (n + 1)^2.
    Source: Nesterov (1983).
    """
    check_choice("output", output, "gradient-step", "extrapolated")
    x = y = x0
    t = 1.0
    for _ in range(n):
        t, t_previous = (1 + math.sqrt(1 + 4 * t**2)) / 2, t
        x, previous = y - f.grad(y) / f.L, x
        y = x + (t_previous - 1) / t * (x - previous)
        yield x if output == "gradient-step" else y


@guarantee(if_smooth_convex(_bound))
def fgm(f: Oracle, x0: Any, n: int, *, output: str = "gradient-step") -> Iterator[Any]:
    """The fast gradient method in estimate-sequence form. Its iterates are those of `nesterov`.

    From A_0 = 0 and v_0 = x_0, with a_k = (1 + sqrt(1 + 4 A_k))/2 and A_{k+1} = A_k + a_k:
    y_k = (A_k x_k + a_k v_k)/A_{k+1}, v_{k+1} = v_k - (a_k / L) grad f(y_k), and
    x_{k+1} = (A_k x_k + a_k v_{k+1})/A_{k+1}, which is y_k - grad f(y_k)/L.
    `output` is "gradient-step" for x_k or "extrapolated" for y_k.

    Guarantee: f(x_n) - f* <= L R^2 / (2 A_n) <= 2 L R^2 / (n + 1)^2.
    Source: Nesterov (2005).
    """
    check_choice("output", output, "gradient-step", "extrapolated")
    y = v = x0
    a = A = 1.0
    for _ in range(n):
        g = f.grad(y) / f.L
        x, v = y - g, v - a * g
        a = (1 + math.sqrt(1 + 4 * A)) / 2
        A += a
        y = x + a / A * (v - x)
        yield x if output == "gradient-step" else y
