"""Proximal point methods."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import InputError, Oracle, Setting, Smooth, WeaklyConvex, guarantee, stationary

from ._guarantees import is_convex
from ._parameters import schedule
from ._steps import same_as


def _proximal_bound(s: Setting) -> float | None:
    total = float(sum(schedule("step", s.params["step"], s.n)))
    return s.initial_bound / (4 * total) if total and is_convex(s.function_class) else None


@stationary
def _step(f: Oracle, x: Any, *, step: Any = 1) -> Any:
    return f.prox(x, step)


@guarantee(_proximal_bound)
@same_as(_step)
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


def _weakly_convex_bound(s: Setting) -> float | None:
    cls, h = s.function_class, float(s.params["h"])
    if not isinstance(cls, WeaklyConvex | Smooth):
        return None
    rho = float(cls.rho if isinstance(cls, WeaklyConvex) else cls.L)
    return rho * s.initial_bound / (s.n * h * (1 - h / 2))


@guarantee(_weakly_convex_bound, metric="min-gradient2", initial="gap")
def proximal_weakly_convex(f: Any, x0: Any, n: int, *, h: Any = 0.5) -> Iterator[Any]:
    """Proximal steps of size h/rho on a rho-weakly convex function, for h < 1.

    The subgradient that a step uses is the gradient of the Moreau envelope at its start.

    Guarantee: the least squared norm of these is at most rho (f(x_0) - f*) / (n h (1 - h/2)).
    Source: Drusvyatskiy (2017); Davis and Drusvyatskiy (2019).
    """
    if not f.rho > 0:
        raise InputError("this function is convex, so rho is 0: use proximal-point")
    return proximal_point(f, x0, n, step=h / f.rho)
