"""Functions on which no method in the span of its gradients is fast.

On a quadratic, conjugate gradients reach the least gap in that span. The other quantities are
bounded through the coordinates that n gradients can reach.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

import pepcert as pc
import pepcert.methods as methods
from pepcert import problems
from pepcert.audits.stated.vocabulary import HORIZONS, SLIDES, Cases, book, seen, stating, worst

claim = stating("Lower bounds")


def _reach(f: pc.Objective, n: int) -> tuple[Any, Any, Any]:
    """The least gap and squared distance over the span of n gradients, and R^2."""
    assert f.optimum is not None
    assert f.hessian is not None
    x, span = f.x0, np.zeros(len(f.x0), bool)
    for _ in range(n):
        span |= abs(f.grad(x)) > 1e-13 * abs(f.grad(f.x0)).max()
        x = np.where(span, 1.0 + np.arange(len(x)), 0)  # A point in general position in the span.
    x = np.zeros(len(x))
    x[span] = np.linalg.solve(f.hessian(x)[np.ix_(span, span)], -f.grad(x)[span])
    error, solution = x - f.optimum.point, f.optimum.point
    return error @ f.hessian(x) @ error / 2, solution[~span] @ solution[~span], solution @ solution


@claim(f"{SLIDES}; {book('Exercise 1.3')}")
def lower_convex() -> Cases:
    """On the tridiagonal quadratic, gap >= 3 L R^2/(32 (n + 1)^2) and |x_n - x*|^2 >= R^2/8."""
    for n in HORIZONS:
        gap, distance2, R2 = _reach(problems.hard_smooth(n), n)
        yield seen(gap, 3 * R2 / (32 * (n + 1) ** 2), n, at_least=True, quantity="gap")
        yield seen(distance2, R2 / 8, n, at_least=True, quantity="distance2")


@claim(f"{SLIDES}; {book('Exercise 1.3')}")
def lower_strongly_convex() -> Cases:
    """On its strongly convex form, |x_n - x*| >= q^n R and gap >= (mu/2) q^(2n) R^2."""
    for root, n in itertools.product((10, 30), HORIZONS):
        gap, distance2, R2 = _reach(problems.hard_strongly_convex(n, mu=root**-2), n)
        least = ((root - 1) / (root + 1)) ** (2 * n) * R2
        yield seen(distance2, least, n, at_least=True, kappa=root**2, quantity="distance2")
        yield seen(gap, least / (2 * root**2), n, at_least=True, kappa=root**2, quantity="gap")


@claim(book("(2.37)"))
def lower_nonsmooth() -> Cases:
    """On a maximum of coordinates, a subgradient method has best gap >= L R/(2 sqrt(n + 1))."""
    for n in HORIZONS:
        yield from worst(
            methods.subgradient,
            problems.hard_nonsmooth(n),
            ">= L*R/(2*sqrt(n + 1))",
            [n],
            metric="min-gap",
        )
