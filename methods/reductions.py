"""Methods that turn a nonsmooth or a constrained problem into easier ones, or into its dual.

A gradient method on the dual function recovers a primal point as it goes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pepcert import AdaptiveOracle, LipschitzConvex, Oracle, Setting, guarantee

from ._guarantees import if_smooth_convex, is_convex
from ._parameters import positive, two_terms, whole
from ._sequences import weights


def _smoothing_bound(s: Setting) -> float | None:
    if not isinstance(s.function_class, LipschitzConvex) or not s.L:
        return None
    width = float(s.params["width"] or 2 / (s.horizon + 1))
    return s.L * (2 * s.initial_bound / (width * (s.n + 1) ** 2) + width / 2)


@guarantee(_smoothing_bound)
def smoothing(f: Oracle, x0: Any, n: int, *, width: Any = None) -> Iterator[Any]:
    """Nesterov's smoothing of an L-Lipschitz f: acceleration on its Moreau envelope.

    The envelope with the step t = width/L is within width L/2 of f, and its gradient step is
    prox_{t f}. The momentum is k/(k + 3). The default width, 2/(n + 1), is the best for R = 1.

    Guarantee: f(x_n) - f* <= L (2 R^2/(width (n + 1)^2) + width/2), which is 2 L/(n + 1) for R = 1.
    Source: Nesterov (2005).
    """
    step = (2 / (n + 1) if width is None else positive("width", width)) / f.L
    x = y = x0
    for k in range(n):
        x, previous = f.prox(y, step), x
        y = x + (x - previous) * k / (k + 3)
        yield x


def _multiplier_bound(s: Setting) -> float | None:
    return (
        s.initial_bound / (4 * float(s.params["penalty"]) * s.n)
        if is_convex(s.function_class)
        else None
    )


@guarantee(_multiplier_bound)
def augmented_lagrangian(f: Any, x0: Any, n: int, *, penalty: Any = 1) -> Iterator[Any]:
    """The method of multipliers for min phi(y) with A y = b, seen on its dual function f.

    Minimizing the Lagrangian plus (penalty/2) |A y - b|^2 over y, and then moving the multiplier
    x by the penalty times the residual, is a proximal step on f. The residual is noted.

    Guarantee: f(x_n) - f* <= R^2/(4 penalty n), and the residual is at most R/(penalty n).
    Source: Hestenes (1969); Powell (1969); Rockafellar (1976).
    """
    x = x0
    for _ in range(n):
        x, previous = f.prox(x, positive("penalty", penalty)), x
        f.note(residual=(previous - x) / penalty)
        yield x


def sliding(f: Any, x0: Any, n: int, *, inner: int = 1) -> Iterator[Any]:
    """Gradient sliding on a smooth s plus a Lipschitz r, with one gradient of s a step.

    Step k, from 1, takes grad s at ((k - 1) y + 2 x)/(k + 1), for the output y. It then takes
    `inner` times k subgradient steps on r plus that linear model plus (L/k) |. - x|^2. Their last
    point is the next x, and their weighted mean moves y.

    Guarantee: a gap of eps with O(1/sqrt eps) gradients of s and O(1/eps^2) subgradients of r.
    Source: Lan (2016).
    """
    smooth, rough = two_terms(f, "a smooth one", "a Lipschitz one")
    x = y = x0
    for k in range(1, n + 1):
        g, u, mean = smooth.grad(((k - 1) * y + 2 * x) / (k + 1)), x, x
        for t in range(1, whole("inner", inner) * k + 1):
            u = (2 * x + t * u - (g + rough.grad(u)) * k / smooth.L) / (t + 2)
            mean = mean + (u - mean) * 2 * (t + 1) / (t * (t + 3))
        x, y = u, ((k - 1) * y + 2 * mean) / (k + 1)
        yield y


def _dual_bound(s: Setting, L: float) -> float:
    return L * s.initial_bound / (2 * float(s.notes["A"]))


@guarantee(if_smooth_convex(_dual_bound))
def dual_gradient(
    f: AdaptiveOracle,
    x0: Any,
    n: int,
    *,
    primal: Callable[[Any], Any] | None = None,
    accelerated: bool = False,
) -> Iterator[Any]:
    """For min phi(y) subject to A y = b: steps 1/L on f(x) = max_y <x, b - A y> - phi(y).

    The output is the mean X of x_1, ..., x_k. `primal(x)` is the maximizer y(x); each iterate
    then notes `primal`, the mean Y of y(x_0), ..., y(x_{k-1}). The note `residual` is b - A Y,
    the mean gradient. With `accelerated`, the steps and the weights are those of `fgm`.

    Guarantee, from x_0 = 0 and with R = |x*|: f(X) + phi(Y) + 2 R |A Y - b| <= 2 L R^2 / n.
    Source: Uzawa (1958); the bound, Gasnikov, Modern numerical optimization methods.
    """
    x, v, total, recovered = x0, x0, 0 * x0, 0

    def recover(point: Any, share: float) -> Any:
        nonlocal recovered
        recovered = recovered + share * (primal(point) - recovered)  # type: ignore[misc]
        return recovered

    for a, A in weights(n) if accelerated else ((1, k) for k in range(1, n + 1)):
        point = x + a / A * (v - x) if accelerated else v
        total = total + a * f.grad(point)
        v = x0 - total / f.L
        x = x + a * (v - x) / A
        f.note(A=A, point=point, residual=total / A)
        if primal is not None:
            f.note(primal=partial(recover, point, a / A))
        yield x
