"""Methods that step in the geometry of a mirror map, with divergence V.

On a function plus an indicator, the steps stay in the set. A certificate covers every mirror map
that is 1-strongly convex, and so starts from V(x*, x_0): the initial quantity "divergence".
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import LipschitzConvex, RelativelySmooth, Setting, Sum, guarantee, stationary, stepwise

from ._parameters import inside, positive
from ._steps import same_as


def _step(h: Any, n: int) -> Any:
    return (2 / (n + 1)) ** 0.5 if h is None else positive("h", h)


def _mirror_bound(s: Setting) -> float | None:
    cls = s.function_class.parts[0] if isinstance(s.function_class, Sum) else s.function_class
    h = float(_step(s.params["h"], s.horizon))
    if not isinstance(cls, LipschitzConvex):
        return None
    return float(cls.L) * (s.initial_bound / (h * (s.n + 1)) + h / 2)


@stepwise
def _mean_step(f: Any, mean: Any, x: Any, *, k: Any, n: Any, h: Any = None) -> Any:
    function = f.parts[0]
    x = f.mirror_step(x, _step(h, n) / function.L * function.grad(x))
    return mean + (x - mean) / (k + 2), x


@guarantee(_mirror_bound, initial="divergence")
@same_as(_mean_step, lambda f, x0, **_: [inside(f, x0)[1]] * 2)
def mirror_descent(f: Any, x0: Any, n: int, *, h: Any = None) -> Iterator[Any]:
    """Mirror descent: x_{k+1} minimizes (h / L) <g_k, x> + V(x, x_k) over the set.

    The output is the mean of x_0, ..., x_k. The default h = sqrt(2/(n + 1)) is best for V = 1.

    Guarantee, for L-Lipschitz f: f(mean) - f* <= L (V(x*, x_0) / (h (n + 1)) + h/2).
    Source: Nemirovski and Yudin (1983); Beck and Teboulle (2003).
    """
    function, x = inside(f, x0)
    mean, step = x, _step(h, n) / function.L
    for k in range(2, n + 2):
        x = f.mirror_step(x, step * function.grad(x))
        mean = mean + (x - mean) / k
        yield mean


def _relative_bound(s: Setting) -> float | None:
    if not isinstance(s.function_class, RelativelySmooth) or not s.L or s.params["h"] != 1:
        return None
    return s.L * s.initial_bound * min(1 / s.n, (1 - s.mu / s.L) ** (s.n - 1))


@stationary
def _bregman_step(f: Any, x: Any, *, h: Any = 1) -> Any:
    return f.mirror_step(x, h / f.parts[0].L * f.parts[0].grad(x))


@guarantee(_relative_bound, initial="divergence")
@same_as(_bregman_step, lambda f, x0, **_: [inside(f, x0)[1]])
def bregman_gradient(f: Any, x0: Any, n: int, *, h: Any = 1) -> Iterator[Any]:
    """The Bregman gradient method: x_{k+1} minimizes (h / L) <grad f(x_k), x> + V(x, x_k).

    Guarantee, for h = 1 and relatively smooth f: f(x_n) - f* <= L V(x*, x_0) / n, and at most
    L V(x*, x_0) (1 - mu/L)^(n - 1).
    Source: Bauschke, Bolte and Teboulle (2017); Lu, Freund and Nesterov (2018).
    """
    function, x = inside(f, x0)
    for _ in range(n):
        x = f.mirror_step(x, h / function.L * function.grad(x))
        yield x
