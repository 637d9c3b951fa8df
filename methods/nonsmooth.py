"""Methods for convex functions with kinks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pepcert import LipschitzConvex, Oracle, Setting, guarantee

from ._guarantees import NONCONVEX
from ._parameters import schedule


def _steps(h: Any, n: int) -> list[Any]:
    return schedule("h", 1 / math.sqrt(n + 1) if h is None else h, n)


def _subgradient_bound(s: Setting) -> float | None:
    steps = [float(h) for h in _steps(s.params["h"], s.horizon)[: s.n]]
    if not isinstance(s.function_class, LipschitzConvex) or not s.L or min(steps) <= 0:
        return None
    steps.append(steps[-1])  # The bound holds with any step from the last point.
    return s.L * (s.initial_bound + sum(h * h for h in steps)) / (2 * sum(steps))


@guarantee(_subgradient_bound, metric="min-gap")
def subgradient(f: Oracle, x0: Any, n: int, *, h: Any = None) -> Iterator[Any]:
    """The subgradient method on an L-Lipschitz function: x_{k+1} = x_k - (h_k / L) g_k.

    `h` is one number or a list. The default, 1/sqrt(n + 1), is the best constant step for R = 1.

    Guarantee, for h = R/sqrt(n + 1): the least f(x_k) - f* over k <= n is at most L R/sqrt(n + 1).
    Source: Nesterov, Introductory Lectures on Convex Optimization (2004).
    """
    x = x0
    for step in _steps(h, n):
        x = x - step / f.L * f.grad(x)
        yield x


def _proximal_bound(s: Setting) -> float | None:
    total = float(sum(schedule("step", s.params["step"], s.n)))
    return (
        s.initial_bound / (4 * total)
        if total and not isinstance(s.function_class, NONCONVEX)
        else None
    )


@guarantee(_proximal_bound)
def proximal_point(f: Oracle, x0: Any, n: int, *, step: Any = 1) -> Iterator[Any]:
    """The proximal point method: x_{k+1} = argmin f(x) + |x - x_k|^2 / (2 step_k).

    `step` is one number or a list. It is not divided by L, since a convex function has none.

    Guarantee: f(x_n) - f* <= R^2 / (4 sum step_k).
    Source: Martinet (1970); the bound, Taylor, Hendrickx and Glineur (2017).
    """
    x = x0
    for size in schedule("step", step, n):
        x = f.prox(x, size)
        yield x
