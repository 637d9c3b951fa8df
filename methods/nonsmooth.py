"""Subgradient methods, for convex functions with kinks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from pepcert import (
    AdaptiveOracle,
    InputError,
    LipschitzConvex,
    Oracle,
    Setting,
    StopRun,
    guarantee,
    stepwise,
)

from ._guarantees import is_convex
from ._parameters import check_choice, positive, schedule
from ._steps import one, same_as


def _steps(h: Any, n: int) -> list[Any]:
    return schedule("h", 1 / math.sqrt(n + 1) if h is None else h, n)


def _subgradient_bound(s: Setting) -> float | None:
    steps = [float(h) for h in _steps(s.params["h"], s.horizon)[: s.n]]
    if not isinstance(s.function_class, LipschitzConvex) or not s.L or min(steps) <= 0:
        return None
    steps.append(steps[-1])  # The bound holds with any step from the last point.
    return s.L * (s.initial_bound + sum(h * h for h in steps)) / (2 * sum(steps))


def _mean_bound(s: Setting) -> float | None:
    is_constant = len(set(_steps(s.params["h"], s.horizon))) == 1
    return _subgradient_bound(s) if s.params["output"] == "mean" and is_constant else None


def _best_bound(s: Setting) -> float | None:
    return _subgradient_bound(s) if s.params["output"] == "last" else None


def _step(f: Oracle, x: Any, *, n: Any, h: Any = None, output: str = "last") -> Any:
    check_choice("output", output, "last", "mean")
    return x - (1 / (n + 1) ** 0.5 if h is None else one("h", h)) / f.L * f.grad(x)


@stepwise
def _mean_step(f: Oracle, mean: Any, x: Any, *, k: Any, n: Any, **params: Any) -> Any:
    x = _step(f, x, n=n, **params)
    return mean + (x - mean) / (k + 2), x


@guarantee(_mean_bound)
@guarantee(_best_bound, metric="min-gap")
@same_as(stepwise(_step), others=[("output", "mean", _mean_step)])
def subgradient(
    f: Oracle, x0: Any, n: int, *, h: Any = None, output: str = "last"
) -> Iterator[Any]:
    """The subgradient method on an L-Lipschitz function: x_{k+1} = x_k - (h_k / L) g_k.

    `h` is one number or a list. The default, 1/sqrt(n + 1), is the best constant step for R = 1;
    h = eps/L reaches the accuracy eps. `output` is "last", or "mean" for that of x_0, ..., x_k.

    Guarantee, for h = R/sqrt(n + 1): the least f(x_k) - f* over k <= n is at most L R/sqrt(n + 1),
    and so is the gap at the mean.
    Source: Nesterov, Introductory Lectures on Convex Optimization (2004).
    """
    check_choice("output", output, "last", "mean")
    x = mean = x0
    for count, step in enumerate(_steps(h, n), start=2):
        x = x - step / f.L * f.grad(x)
        mean = mean + (x - mean) / count
        yield x if output == "last" else mean


def _normalized_bound(s: Setting) -> float | None:
    bound = (s.initial_bound + s.notes["travel2"]) / (2 * s.notes["total"])
    return bound if is_convex(s.function_class) else None


@guarantee(_normalized_bound, metric="min-gap")
def subgradient_normalized(
    f: AdaptiveOracle, x0: Any, n: int, *, R: Any = 1, eps: Any = None
) -> Iterator[Any]:
    """The subgradient method with the step R/(|g_k| sqrt n); or eps/|g_k|^2, if `eps` is given.

    Guarantee, for L-Lipschitz f: the least gap over x_0, ..., x_{n-1} is at most L R/sqrt n; for
    the second rule, at most eps once n >= (L R/eps)^2.
    Source: Shor (1985); Nesterov, Introductory Lectures on Convex Optimization (2004).
    """

    def step(g: Any) -> float:
        if not (size := math.sqrt(g @ g)):
            raise StopRun("the subgradient is zero")
        return float(positive("eps", eps) / size**2 if eps else positive("R", R) / size / n**0.5)

    x, total, travel2 = x0, 0.0, 0.0
    for _ in range(n):
        h = f.choose(partial(step, g := f.grad(x)))
        length2 = h * eps if eps else R**2 / n
        f.require(h * h * (g @ g), length2, "the step has the length that its rule gives")
        x, total, travel2 = x - h * g, total + h, travel2 + length2
        f.note(total=total, travel2=travel2)
        yield x


def _strongly_convex_bound(s: Setting) -> float | None:
    M = s.params["M"]
    return None if M is None else 2 * float(M) ** 2 / (s.mu * (s.n + 2))


@guarantee(_strongly_convex_bound)
def subgradient_strongly_convex(
    f: AdaptiveOracle, x0: Any, n: int, *, M: Any = None
) -> Iterator[Any]:
    """For mu-strongly convex f: x_{k+1} = x_k - 2 g_k / (mu (k + 2)).

    The output is the mean of x_0, ..., x_k with weights 1, ..., k + 1. `M` bounds the subgradients
    at the iterates. A run checks it, and a certificate needs it unless f is smooth.

    Guarantee: f(mean) - f* <= 2 M^2 / (mu (n + 2)).
    Source: Lacoste-Julien, Schmidt and Bach (2012).
    """
    if not f.mu > 0:
        raise InputError("this subgradient method needs a strongly convex function: give mu > 0")

    def bounded(x: Any) -> Any:
        if M is not None:
            f.require(f.grad(x) @ f.grad(x), positive("M", M) ** 2, "|g|^2 <= M^2")
        return x

    x = mean = bounded(x0)
    for k in range(n):
        x = bounded(x - 2 / (f.mu * (k + 2)) * f.grad(x))
        mean = ((k + 1) * mean + 2 * x) / (k + 3)
        yield mean


def _dual_averaging_bound(s: Setting) -> float | None:
    if not isinstance(s.function_class, LipschitzConvex) or not s.L or s.n < 1:
        return None
    h = float(s.params["h"])
    return s.L * (s.initial_bound / (2 * h) + h) / math.sqrt(s.n + 1)


@guarantee(_dual_averaging_bound)
def dual_averaging(f: Oracle, x0: Any, n: int, *, h: Any = 1) -> Iterator[Any]:
    """Dual averaging: x_k = x_0 - (h / (L sqrt(k + 1))) (g_0 + ... + g_{k-1}). It needs no horizon.

    The output is the mean of x_0, ..., x_k.

    Guarantee: f(mean) - f* <= L (R^2/(2 h) + h) / sqrt(n + 1).
    Source: Nesterov (2009).
    """
    x, mean, total = x0, x0, 0 * x0
    for k in range(1, n + 1):
        total = total + f.grad(x)
        x = x0 - positive("h", h) / math.sqrt(k + 1) / f.L * total
        mean = mean + (x - mean) / (k + 1)
        yield mean


def polyak_step(f: Any, x0: Any, n: int) -> Iterator[Any]:
    """The subgradient method with Polyak's step h_k = (f(x_k) - f*)/|g_k|^2.

    It needs f*, so in a run the objective must have its optimum.

    Guarantee, for L-Lipschitz f: the least gap over x_0, ..., x_{n-1} is at most L R/sqrt n.
    Source: Polyak (1969).
    """

    def step(x: Any) -> float:
        if not (size := f.grad(x) @ f.grad(x)) or not f.value(x) > f.minimum:
            raise StopRun("the least value is reached")
        return float((f.value(x) - f.minimum) / size)

    x = x0
    for _ in range(n):
        h, g = f.choose(partial(step, x)), f.grad(x)
        # The values' rounding is in the step, so the rule can be required only nearly.
        f.require(
            h * (g @ g), (1 + 1e-9) * (f.value(x) - f.minimum), "the step is at most Polyak's"
        )
        f.require(f.value(x) - f.minimum, (1 + 1e-9) * h * (g @ g), "the step is at least Polyak's")
        x = x - h * g
        yield x


def adagrad_norm(f: AdaptiveOracle, x0: Any, n: int, *, R: Any = 1) -> Iterator[Any]:
    """AdaGrad-norm: x_{k+1} = x_k - h_k g_k, with h_k = R / sqrt(|g_0|^2 + ... + |g_k|^2).

    The output is the mean of x_0, ..., x_k. The method needs neither L nor the horizon.

    Guarantee: a gap of order log(n)/sqrt n on Lipschitz functions, and 1/n on smooth ones.
    Source: Streeter and McMahan (2010); Ward, Wu and Bottou (2019).
    """

    def step(total: Any) -> float:
        if not total:
            raise StopRun("the subgradient is zero")
        return float(positive("R", R) / math.sqrt(total))

    x, mean, total = x0, x0, 0
    for count in range(2, n + 2):
        total = total + (g := f.grad(x)) @ g
        h = f.choose(partial(step, total))
        f.require(h * h * total, R**2, "the step is no longer than its rule gives")
        x = x - h * g
        mean = mean + (x - mean) / count
        yield mean
