"""Methods that draw at random. A run follows its `seed`; a certificate bounds the expectation.

A finite sum is f = f_1 + ... + f_m, with the terms in `f.parts`, so m grad f_i estimates grad f.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pepcert import AdaptiveOracle, Setting, guarantee, stationary, stepwise

from ._guarantees import if_smooth_convex, is_convex
from ._parameters import check_choice, whole
from ._steps import same_as


def _sgd_bound(s: Setting) -> float | None:
    h, D = float(s.params["h"]), s.params["variance"]
    if D is None or not s.L or h > 0.5 or s.params["output"] != "mean":
        return None
    bound = s.L * s.initial_bound / (2 * h * s.n) + h * float(D) / (s.L * s.params["batch"])
    return bound if is_convex(s.function_class) else None


@guarantee(_sgd_bound)
def sgd(
    f: AdaptiveOracle,
    x0: Any,
    n: int,
    *,
    h: Any = 0.5,
    batch: int = 1,
    variance: Any = None,
    output: str = "mean",
    seed: int = 0,
) -> Iterator[Any]:
    """Minibatch SGD: x_{k+1} = x_k - (h / L) g_k, with g_k the mean of `batch` draws of m grad f_i.

    `variance` is a bound D on E |m grad f_i - grad f|^2 at the iterates. A run checks it, and a
    certificate needs it. `output` is "mean", of x_1, ..., x_k, or "last".

    Guarantee, for h <= 1/2: E f(mean) - f* <= L R^2 / (2 h n) + h D / (L batch).
    Source: Robbins and Monro (1951); the bound, Dekel, Gilad-Bachrach, Shamir and Xiao (2012).
    """
    check_choice("output", output, "mean", "last")
    terms, random, size = f.parts, f.random(seed), whole("batch", batch)
    m, x, mean = len(terms), x0, x0
    for k in range(1, n + 1):
        if variance is not None:
            errors = [m * term.grad(x) - f.grad(x) for term in terms]
            f.require(sum(e @ e for e in errors) / m, variance, "the variance is within its bound")
        x = x - h / f.L * m / size * sum(terms[random.choice(m)].grad(x) for _ in range(size))
        mean = mean + (x - mean) / k
        yield mean if output == "mean" else x


def svrg(
    f: AdaptiveOracle, x0: Any, n: int, *, h: Any = 0.25, epoch: int | None = None, seed: int = 0
) -> Iterator[Any]:
    """SVRG: x_{k+1} = x_k - (h / L_max) (m grad f_i(x_k) - m grad f_i(y) + grad f(y)).

    L_max is the largest constant of an m f_i. Every `epoch` steps, 2 m by default, the snapshot y
    moves to the current point.

    Guarantee, for mu > 0, a small h and epochs of order L_max/mu: a linear rate in expectation.
    Source: Johnson and Zhang (2013).
    """
    terms, random = f.parts, f.random(seed)
    m, x = len(terms), x0
    step = h / (m * max(term.L for term in terms))
    length = 2 * m if epoch is None else whole("epoch", epoch)
    for k in range(n):
        if k % length == 0:  # At the snapshot every draw gives the same step.
            y, full = x, f.grad(x)
            x = x - step * full
        else:
            term = terms[random.choice(m)]
            x = x - step * (m * (term.grad(x) - term.grad(y)) + full)
        yield x


@stationary
def coordinate_descent(f: Any, x: Any, *, blocks: int = 2, seed: int = 0) -> Any:
    """Random coordinate descent: x_{k+1} = x_k - grad_i f(x_k) / L_i, for a uniform block i.

    Guarantee, for m blocks: E f(x_n) - f* <= (m/(m + n)) (R_L^2 / 2 + f(x_0) - f*), where R_L^2 is
    the sum of L_i |x_0 - x*|_i^2.
    Source: Nesterov (2012).
    """
    i = f.random(seed).choice(m := whole("blocks", blocks))
    return x - f.block_grad(x, i, m) / f.block_L(m)[i]


def _accelerated_bound(s: Setting, L: float) -> float:
    return float(2 * s.params["blocks"] ** 2 * L * s.initial_bound / (s.n + 1) ** 2)


@guarantee(if_smooth_convex(_accelerated_bound))
def coordinate_accelerated(
    f: Any, x0: Any, n: int, *, blocks: int = 2, seed: int = 0
) -> Iterator[Any]:
    """Linear coupling on one block i, drawn with p_i = sqrt(L_i)/S, where S = sum sqrt(L_i).

    x = (2 z_k + k y_k)/(k + 2), the output y_{k+1} = x - grad_i f(x)/L_i, and
    z_{k+1} = z_k - ((k + 2)/(2 S^2 p_i)) grad_i f(x).

    Guarantee: E f(y_n) - f* <= 2 S^2 R^2 / (n + 1)^2.
    Source: Allen-Zhu, Qu, Richtárik and Yuan (2016); Nesterov and Stich (2017).
    """
    m, random, y, z = whole("blocks", blocks), f.random(seed), x0, x0
    L = f.block_L(m)
    roots = [math.sqrt(L_i) for L_i in L]
    for k in range(n):
        x, i = (2 * z + k * y) / (k + 2), random.choice(m, roots)
        g = f.block_grad(x, i, m)
        y, z = x - g / L[i], z - (k + 2) / (2 * sum(roots) * roots[i]) * g
        yield y


def _noise_bound(s: Setting, L: float) -> float | None:
    h, q = float(s.params["h"]), s.mu / L
    if s.params["beta"] or s.params["output"] != "last" or not 0 < h <= 1:
        return None
    factor = (1 - h * q) ** 2
    floor = (h / L) ** 2 * float(s.params["variance"]) * sum(factor**k for k in range(s.n))
    return factor**s.n * s.initial_bound + floor


def _noisy_step(
    f: Any, x: Any, previous: Any, *, h: Any = 0.5, beta: Any = 0, variance: Any = 0.01, **_: Any
) -> Any:
    return x - h / f.L * f.stochastic_grad(x, variance=variance) + beta * (x - previous), x


@stepwise
def _noisy_mean_step(f: Any, mean: Any, x: Any, previous: Any, *, k: Any, **params: Any) -> Any:
    x, previous = _noisy_step(f, x, previous, **params)
    return mean + (x - mean) / (k + 1), x, previous


@guarantee(if_smooth_convex(_noise_bound), metric="distance2")
@same_as(stationary(_noisy_step), others=[("output", "mean", _noisy_mean_step)])
def stochastic_gradient(
    f: Any,
    x0: Any,
    n: int,
    *,
    h: Any = 0.5,
    beta: Any = 0,
    variance: Any = 0.01,
    output: str = "last",
    seed: int = 0,
) -> Iterator[Any]:
    """SGD on any unbiased gradients g_k: x_{k+1} = x_k - (h/L) g_k + beta (x_k - x_{k-1}).

    `variance` bounds E |g_k - grad f(x_k)|^2. `output` is "last", or "mean" of x_1, ..., x_k.

    Guarantee, for beta = 0 and h <= 1, with r = (1 - h mu/L)^2: E |x_n - x*|^2 <= r^n R^2 +
    (h/L)^2 variance (1 + r + ... + r^(n-1)).
    Source: Robbins and Monro (1951); with momentum, Polyak (1964).
    """
    check_choice("output", output, "last", "mean")
    f.random(seed)
    x = previous = mean = x0
    for k in range(1, n + 1):
        g = f.stochastic_grad(x, variance=variance)
        x, previous = x - h / f.L * g + beta * (x - previous), x
        mean = mean + (x - mean) / k
        yield x if output == "last" else mean


@stationary
def error_feedback(f: Any, x: Any, lost: Any = 0, *, h: Any = 0.5, error: Any = 0.25) -> Any:
    """Compressed gradient descent that sends, with each step, what the earlier ones left out.

    v_k = e_k + (h/L) grad f(x_k), x_{k+1} = x_k - C(v_k), and e_{k+1} = v_k - C(v_k), for any
    compression with |C(v) - v|^2 <= error |v|^2.

    Guarantee, for mu > 0 and a small h: a linear rate.
    Source: Seide, Fu, Droppo, Li and Yu (2014); Stich, Cordonnier and Jaggi (2018).
    """
    wanted = lost + h / f.L * f.grad(x)
    sent = f.compressed(wanted, error)
    return x - sent, wanted - sent
