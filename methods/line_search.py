"""Methods with an exact line search, for differentiable functions.

The search runs to rounding error. A certificate assumes only that it cut the slope along the line
by a factor of 10,000, since in floats no slope is exactly zero.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from pepcert import AdaptiveOracle, Setting, StopRun, guarantee

from ._guarantees import if_smooth_convex
from ._parameters import check_choice

_FLAT = 1e-4


def _search(f: AdaptiveOracle, x: Any, direction: Any, guess: float) -> float:
    from scipy.optimize import brentq

    def slope(step: float) -> float:
        return float(f.grad(x + step * direction) @ direction)

    first = slope(0)
    if not first < 0:
        raise StopRun("the gradient is zero, up to rounding")
    short, long = 0.0, guess
    while slope(long) < 0:  # If f has no minimum on the line, the oracle stops the run.
        short, long = long, 4 * long
    step = float(brentq(slope, short, long, xtol=1e-300, rtol=1e-12, disp=False))
    if not abs(slope(step)) <= _FLAT * -first:
        raise StopRun("the line search found no flat point: f has a kink, or x* is reached")
    return step


def _minimize_along(f: AdaptiveOracle, x: Any, direction: Any, guess: float) -> tuple[Any, float]:
    before = f.grad(x) @ direction
    step = f.choose(partial(_search, f, x, direction, guess))
    y = x + step * direction
    for after in (f.grad(y) @ direction, -f.grad(y) @ direction):
        f.require(after, _FLAT * -before, "the line search ends where f is flat along the line")
    return y, step


def _steepest_bound(s: Setting, L: float) -> float | None:
    return ((L - s.mu) / (L + s.mu)) ** (2 * s.n) * L / 2 * s.initial_bound


@guarantee(if_smooth_convex(_steepest_bound))
def steepest_descent(f: AdaptiveOracle, x0: Any, n: int) -> Iterator[Any]:
    """Gradient descent with the step that minimizes f along the gradient.

    Guarantee: each step multiplies f - f* by at most ((L - mu)/(L + mu))^2.
    Source: Cauchy (1847); the bound, de Klerk, Glineur and Taylor (2017).
    """
    x, step = x0, 1.0
    for _ in range(n):
        x, step = _minimize_along(f, x, -f.grad(x), step)
        yield x


def conjugate_gradients(
    f: AdaptiveOracle, x0: Any, n: int, *, rule: str = "polak-ribiere"
) -> Iterator[Any]:
    """Conjugate gradients: an exact search along p_k, then p_{k+1} = -g_{k+1} + beta_k p_k.

    `rule` is "polak-ribiere" (with beta_k cut off at 0) or "fletcher-reeves".

    Guarantee, on quadratics only: f(x_n) - f* <= L R^2 / (2 (2n + 1)^2), and x* after d steps.
    Source: Hestenes and Stiefel (1952); Fletcher and Reeves (1964); Polak and Ribiere (1969).
    """
    check_choice("rule", rule, "polak-ribiere", "fletcher-reeves")

    def beta(g: Any, previous: Any) -> float:
        change = g - previous if rule == "polak-ribiere" else g
        return max(float(g @ change / (previous @ previous)), 0)

    x, direction, step = x0, -f.grad(x0), 1.0
    for _ in range(n):
        previous = f.grad(x)
        x, step = _minimize_along(f, x, direction, step)
        yield x
        direction = f.choose(partial(beta, f.grad(x), previous)) * direction - f.grad(x)
