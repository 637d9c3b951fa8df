"""Gradient descent with a constant step or a schedule."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from typing import Any

from pepcert import Oracle, Setting, guarantee, stationary

from ._guarantees import if_smooth_convex
from ._parameters import schedule
from ._steps import one, same_as


def _bound(s: Setting, L: float) -> float | None:
    h = float(s.params["h"]) if isinstance(s.params["h"], numbers.Real) else 0
    if not 0 < h <= 1:
        return None
    return L * s.initial_bound / 2 * min(1 / (s.n * h), (1 - h * s.mu / L) ** s.n)


@stationary
def _step(f: Oracle, x: Any, *, h: Any = 1) -> Any:
    return x - one("h", h) / f.L * f.grad(x)


@guarantee(if_smooth_convex(_bound))
@same_as(_step)
def gd(f: Oracle, x0: Any, n: int, *, h: Any = 1) -> Iterator[Any]:
    """Gradient descent: x_{k+1} = x_k - (h_k / L) grad f(x_k).

    `h` is one number, a list with a step for each k, or "silver".

    Guarantee, for a constant 0 < h <= 1: f(x_n) - f* <= (L R^2/2) min(1/(n h), (1 - h mu/L)^n).
    For mu = 0 the worst case is L R^2 / (4 n h + 2).
    Source: Drori and Teboulle (2014). Silver steps: Altschuler and Parrilo (2023).
    """
    x = x0
    for step in (
        silver_steps(n, f.mu / f.L) if isinstance(h, str) and h == "silver" else schedule("h", h, n)
    ):
        x = x - step / f.L * f.grad(x)
        yield x


def silver_steps(n: int, q: float = 0) -> list[float]:
    """The first n silver steps, in units of 1/L, for the ratio q = mu/L.

    For q = 0, step k is 1 + rho^(v(k) - 1), with rho = 1 + sqrt 2 and v the 2-adic valuation; the
    schedule is designed for n = 2^j - 1. For q > 0 it is designed for n = 2^j, and other n are
    split into such blocks.
    """
    if q == 0:
        rho = 1 + math.sqrt(2)
        return [1 + rho ** ((k & -k).bit_length() - 2) for k in range(1, n + 1)]
    blocks = (_silver_block(j, float(q)) for j in range(n.bit_length()) if n >> j & 1)
    return [step for block in blocks for step in block]


def _silver_block(doublings: int, q: float) -> list[float]:
    def psi(t: float) -> float:
        return (1 + t / q) / (1 + t)

    z, steps = q, [psi(q)]
    for _ in range(doublings):
        xi = 1 - z
        stretch = xi + math.sqrt(1 + xi**2)
        y, z = z / stretch, z * stretch
        steps = [*steps[:-1], psi(y), *steps[:-1], psi(z)]
    return steps
