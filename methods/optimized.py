"""Methods whose worst case is the least possible for their metric."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pepcert import InputError, Oracle, Setting, guarantee, stepwise

from ._guarantees import if_smooth_convex
from ._sequences import thetas
from ._steps import same_as


def _ogm_bound(s: Setting, L: float) -> float | None:
    return L * s.initial_bound / (2 * thetas(s.n)[-1] ** 2) if s.n == s.horizon else None


@stepwise
def _ogm_step(f: Oracle, x: Any, y: Any, theta: Any = 1, *, last: bool) -> Any:
    following = (1 + (1 + (8 if last else 4) * theta**2) ** 0.5) / 2
    z = x - f.grad(x) / f.L
    return z + (theta - 1) / following * (z - y) + theta / following * (z - x), z, following


@guarantee(if_smooth_convex(_ogm_bound))
@same_as(_ogm_step)
def ogm(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """The optimized gradient method. Its last step differs from the others, so it depends on n.

    y_{k+1} = x_k - grad f(x_k)/L,
    x_{k+1} = y_{k+1} + ((theta_k - 1)/theta_{k+1}) (y_{k+1} - y_k)
                      + (theta_k/theta_{k+1}) (y_{k+1} - x_k),
    with theta_0 = 1 and theta_{k+1} = (1 + sqrt(1 + 4 theta_k^2))/2; 8 replaces 4 in the last step.

    Guarantee: f(x_n) - f* <= L R^2 / (2 theta_n^2).
    Source: Kim and Fessler (2016).
    """
    theta = thetas(n)
    x = y = x0
    for k in range(n):
        y, previous = x - f.grad(x) / f.L, y
        x = y + (theta[k] - 1) / theta[k + 1] * (y - previous) + theta[k] / theta[k + 1] * (y - x)
        yield x


def _ogm_g_bound(s: Setting, L: float) -> float | None:
    return 2 * L * s.initial_bound / thetas(s.n)[-1] ** 2 if s.n == s.horizon else None


@guarantee(if_smooth_convex(_ogm_g_bound), metric="gradient2", initial="gap")
def ogm_g(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """OGM-G, which makes the gradient small. Its t_k is OGM's theta_{n-k}, so it depends on n.

    y_{k+1} = x_k - grad f(x_k)/L,
    x_{k+1} = y_{k+1} + c_k ((t_k - 1)/t_k) (y_{k+1} - y_k) + c_k (y_{k+1} - x_k),
    with c_k = (2 t_{k+1} - 1)/(2 t_k - 1).

    Guarantee: |grad f(x_n)|^2 <= 2 L (f(x_0) - f*) / t_0^2.
    Source: Kim and Fessler (2021).
    """
    t = thetas(n)[::-1]
    x = y = x0
    for k in range(n):
        c = (2 * t[k + 1] - 1) / (2 * t[k] - 1)
        y, previous = x - f.grad(x) / f.L, y
        x = y + c * (t[k] - 1) / t[k] * (y - previous) + c * (y - x)
        yield x


def _next_weight(A: float, q: float) -> float:
    return ((1 + q) * A + 2 * (1 + math.sqrt(1 + A) * math.sqrt(1 + q * A))) / (1 - q) ** 2


def _item_bound(s: Setting, L: float) -> float:
    A = 0.0
    for _ in range(s.n):
        A = _next_weight(A, s.mu / L)
    return s.initial_bound / (1 + s.mu / L * A)


@stepwise
def _item_step(f: Oracle, z: Any, x: Any, A: float = 0) -> Any:
    q = f.mu / f.L
    if q >= 1:
        raise InputError("item needs mu < L")
    A_next = ((1 + q) * A + 2 * (1 + ((1 + A) * (1 + q * A)) ** 0.5)) / (1 - q) ** 2
    beta = A / ((1 - q) * A_next)
    delta = ((1 - q) ** 2 * A_next - (1 + q) * A) / (2 * (1 + q + q * A))
    y = z + beta * (x - z)
    g = f.grad(y) / f.L
    return z + q * delta * (y - z) - delta * g, y - g, A_next


@guarantee(if_smooth_convex(_item_bound), metric="distance2")
@same_as(_item_step)
def item(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """The information-theoretic exact method, with q = mu/L < 1 and A_0 = 0.

    A_{k+1} = ((1 + q) A_k + 2 (1 + sqrt((1 + A_k)(1 + q A_k))))/(1 - q)^2,
    y_k = (1 - beta_k) z_k + beta_k x_k, x_{k+1} = y_k - grad f(y_k)/L, and the output
    z_{k+1} = (1 - q delta_k) z_k + q delta_k y_k - (delta_k / L) grad f(y_k).

    Guarantee: |z_n - x*|^2 <= R^2 / (1 + q A_n).
    Source: Taylor and Drori (2023).
    """
    q = float(f.mu / f.L)
    if q >= 1:
        raise InputError("item needs mu < L")
    x = z = x0
    A = 0.0
    for _ in range(n):
        A = min(A, 1e100)  # Only ratios of A matter by then, and it would overflow.
        A_next = _next_weight(A, q)
        beta = A / ((1 - q) * A_next)
        delta = ((1 - q) ** 2 * A_next - (1 + q) * A) / (2 * (1 + q + q * A))
        y = z + beta * (x - z)
        g = f.grad(y) / f.L
        x, z, A = y - g, z + q * delta * (y - z) - delta * g, A_next
        yield z
