"""Tensor methods of order p = 1, 2 or 3, for convex f whose p-th derivative is M-Lipschitz.

T(x) minimizes the order-p Taylor model plus p M |y - x|^(p+1)/(p+1)!. The parameter `M` is a
number or "adaptive". By default it is the objective's own, and adaptive where there is none.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pepcert import AdaptiveOracle, Setting, guarantee

from ._tensor_search import Stepper, norm, require_small_error


def _step(f: AdaptiveOracle, stepper: Stepper, x: Any, L: float) -> tuple[Any, Any]:
    """The step that `stepper` has just found from x, and the gradient at its end."""
    if stepper.order > 1:
        y = f.inner_point(lambda: stepper.point)
        return y, require_small_error(f, x, y, L)
    y = x - f.grad(x) / L
    change = f.grad(y) - f.grad(x)
    f.require(change @ change, f.grad(x) @ f.grad(x), "the gradient is M-Lipschitz along the step")
    return y, f.grad(y)


def tensor_plain(
    f: AdaptiveOracle, x0: Any, n: int, *, order: int = 2, M: Any = None
) -> Iterator[Any]:
    """The plain tensor method: x_{k+1} = T(x_k).

    Guarantee: f(x_n) - f* = O(M D^(p+1) / n^p), with D the radius of the first sublevel set.
    Source: Nesterov (2021), Implementable tensor methods in unconstrained convex optimization.
    """
    stepper, x = Stepper(f, order, M), x0
    for _ in range(n):
        x, _ = _step(f, stepper, x, f.choose(lambda x=x: stepper.plain(lambda: x)))  # type: ignore[misc]
        yield x


def cubic_newton(f: AdaptiveOracle, x0: Any, n: int, *, M: Any = None) -> Iterator[Any]:
    """Newton's method with cubic regularization: the plain tensor method of order 2.

    Guarantee: f(x_n) - f* = O(M D^3 / n^2).
    Source: Nesterov and Polyak (2006).
    """
    return tensor_plain(f, x0, n, order=2, M=M)


def _accelerated_bound(s: Setting) -> float:
    p = s.params["order"]
    return float(s.initial_bound ** ((p + 1) / 2) / ((p + 1) * s.notes["A"]))


@guarantee(_accelerated_bound)
def tensor_accelerated(
    f: AdaptiveOracle, x0: Any, n: int, *, order: int = 2, M: Any = None
) -> Iterator[Any]:
    """Nesterov's accelerated tensor method, from A_0 = 0.

    v_k minimizes |v - x_0|^(p+1)/(p+1) + sum_{i <= k} a_i <grad f(x_i), v>, and
    x_{k+1} = T((A_k x_k + a v_k)/(A_k + a)). Here a is as large as the estimate sequence allows:
    a^(p+1) = K (A_k + a)^p, with K = 2^(1-p) p! (p+1)^(p-1) / (p^p M).

    Guarantee: f(x_n) - f* <= R^(p+1) / ((p+1) A_n), with A_n >= K (n/(p+1))^(p+1).
    Source: Nesterov (2021), Implementable tensor methods in unconstrained convex optimization.
    """
    stepper = Stepper(f, order, M)
    p, x, v, s, A = stepper.order, x0, x0, 0 * x0, 0.0

    def weight() -> float:
        K = 2 ** (1 - p) * math.factorial(p) * (p + 1) ** (p - 1) / (p**p * stepper.M)
        a: float = K
        for _ in range(200):
            a = float((K * (A + a) ** p) ** (1 / (p + 1)))
        return a

    def place(a: float) -> Any:
        return x + a / (A + a) * (v - x)

    for _ in range(n):
        L, a = f.choose(lambda: (stepper.plain(lambda: place(weight())), weight()))
        x, g = _step(f, stepper, place(a), L)
        s, A = s + a * g, A + a
        f.note(A=A)
        yield x
        v = x0 - f.choose(lambda s=s: (norm(s) or 1) ** (1 / p - 1)) * s  # type: ignore[misc]
