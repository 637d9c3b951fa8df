"""Gradient descent: exact, with a line search, with noise, and at random."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import pepcert as pc
import pepcert.methods as methods
from pepcert.audits.stated.vocabulary import (
    HORIZONS,
    SHORT,
    SLIDES,
    STRONGLY_CONVEX,
    Cases,
    book,
    order_only,
    solved,
    stating,
    worst,
)
from pepcert.claims.verdicts import Case
from pepcert.model.quantities import measure
from pepcert.model.tracing import Method, trace

claim = stating("Gradient descent")


@claim(SLIDES)
def gd_quadratic() -> Cases:
    """On quadratics, with the step 2/(mu + L), |x_n - x*| <= r^n R and the gap is at most r^(2n)
    D0, for r = (kappa - 1)/(kappa + 1).
    """
    for mu, quantity in itertools.product(map(Fraction, ("1/10", "1/100")), ("distance2", "gap")):
        for case in worst(
            methods.gd,
            pc.Quadratic(mu),
            "((kappa - 1)/(kappa + 1))**(2*n)",
            metric=quantity,
            initial=quantity,
            params={"h": 2 / (1 + mu)},
        ):
            yield replace(case, setting={**case.setting, "metric": quantity})


@claim(SLIDES)
def gd_pl() -> Cases:
    """Under the Polyak-Lojasiewicz condition, with the step h/L <= 1/L, gap <= (1 -
    h mu/L)^n D0.
    """
    classes = [pc.SmoothLojasiewicz(mu, alpha=0) for mu in ("1/10", "1/100")]
    return worst(
        methods.gd, classes, "(1 - h*mu/L)**n", initial="gap", params=[{"h": 1}, {"h": 0.5}]
    )


@claim(SLIDES)
def gd_convex() -> Cases:
    """With the step h/L <= 1/L, gap <= L R^2/(2 h n)."""
    steps = [{"h": 1}, {"h": 0.5}, {"h": 0.1}]
    return worst(methods.gd, pc.SmoothConvex(), "L*R**2/(2*h*n)", params=steps)


@claim(f"{SLIDES}; {book('(1.16)')}")
def gd_strongly_convex() -> Cases:
    """With the step 1/L, gap <= (1 - mu/L)^n D0."""
    return worst(methods.gd, STRONGLY_CONVEX, "(1 - mu/L)**n", initial="gap")


@claim(book("(1.7)"))
def gd_descent() -> Cases:
    """On smooth f, a step h/L lowers f by at least h (1 - h/2) |g|^2/L."""
    for h in map(Fraction, ("1/2", "1", "3/2")):
        problem = pc.Problem()
        f, x = problem.function(pc.Smooth()), problem.point()
        problem.require(f.grad(x) ** 2 == 1)
        problem.maximize(f(x - h * f.grad(x)) - f(x))
        yield solved(problem, "-h*(1 - h/2)", 1, h=h, L=1)


@claim(book("(1.10)"))
def gd_nonconvex() -> Cases:
    """On smooth f, the least |g_k| over k = 1, ..., n is at most sqrt(2 L D0/n)."""
    for n in HORIZONS:
        t = trace(methods.gd, pc.Smooth(), n)
        t.model.require(measure(t, "gap", t.start) <= 1)
        t.model.maximize(*(measure(t, "gradient2", x) for x in t.paths[0].iterates[1:]))
        yield solved(t.model, "2*L/n", n, L=1)


@claim(book("(1.11)"))
def gd_last_iterate() -> Cases:
    """gap <= 2 L R^2/(n + 4)."""
    return worst(methods.gd, pc.SmoothConvex(), "2*L*R**2/(n + 4)")


@claim(book("(1.20)"))
def gd_mean() -> Cases:
    """At the mean of x_1, ..., x_n, gap <= L R^2/(2 n)."""
    return worst(methods.averaged, pc.SmoothConvex(), "L*R**2/(2*n)")


@claim(book("Remark 5.3"))
def gd_gradient() -> Cases:
    """|g_n| <= L R/(n + 1), and that is exact."""
    return worst(methods.gd, pc.SmoothConvex(), "(L*R/(n + 1))**2", metric="gradient2")


@claim(book("(1.12)"))
def gd_distance() -> Cases:
    """|x_n - x*|^2 <= R^2 exp(-mu n/L)."""
    return worst(methods.gd, STRONGLY_CONVEX, "R**2*exp(-n/kappa)", metric="distance2")


@claim(book("(1.24)"))
def gd_either_rate() -> Cases:
    """gap <= (L R^2/2) min(1/n, exp(-mu n/L))."""
    return worst(methods.gd, STRONGLY_CONVEX, "L*R**2/2*min(1/n, exp(-n/kappa))")


def _enclosed(
    method: Method, formula: str, horizons: Sequence[int], **options: Any
) -> Sequence[Case]:
    return pc.check_claim(method, pc.SmoothConvex(), horizons, formula, **options).cases


@claim(book("Remark 1.4"))
def steepest_descent_convex() -> Cases:
    """Steepest descent keeps the order of gradient descent, gap = O(L R^2/n)."""
    return order_only({"the gap": _enclosed(methods.steepest_descent, "L*R**2/n", SHORT)})


@claim(book("Remark 1.4"))
def steepest_descent_linear() -> Cases:
    """Steepest descent keeps the bound gap <= (1 - mu/L)^n D0."""
    return worst(methods.steepest_descent, STRONGLY_CONVEX, "(1 - mu/L)**n", SHORT, initial="gap")


@claim(book("chapter 1"))
def gd_relative_noise() -> Cases:
    """Under relative noise a, with the step (1 - a)/(L (1 + a)^2), gap <= (1 - (mu/L) (1 - a)^2/(1
    + a)^2)^n D0.
    """
    params = [
        {"relative": a, "h": (1 - a) / (1 + a) ** 2} for a in (Fraction(1, 10), Fraction(1, 2))
    ]
    formula = "(1 - ((1 - relative)/(1 + relative))**2/kappa)**n"
    return worst(methods.noisy, STRONGLY_CONVEX, formula, SHORT, initial="gap", params=params)


@claim(book("an expectation in chapter 1"))
def noise_conjecture() -> Cases:
    """Absolute noise delta should add only O(delta R) to the gap. Here that is gradient descent's,
    L R^2/(4 n + 2), and R = 1.
    """
    formula, params = "L*R**2/(4*n + 2) + absolute*R", {"absolute": 0.2, "relative": 0}
    return order_only(
        {
            words: _enclosed(methods.noisy, formula, (5, 15, 30), metric=metric, params=params)
            for words, metric in (("the last gap", "gap"), ("the best gap", "min-gap"))
        }
    )


@claim(book("the appendix"))
def sgd_minibatch() -> Cases:
    """Minibatch SGD with the step 1/(2L), variance D and batch r has, at the mean, E gap <= L R^2/n
    + D/(2 L r).
    """
    terms, formula = pc.SmoothConvex(0.5) + pc.SmoothConvex(0.5), "L*R**2/n + variance/(2*L*batch)"
    for variance in (0.1, 10):
        yield from worst(methods.sgd, terms, formula, (1, 2, 3), params={"variance": variance})
        yield from worst(
            methods.sgd, terms, formula, (1, 2), params={"variance": variance, "batch": 2}
        )


@claim(f"{book('the appendix')}; the constant is from Allen-Zhu et al.")
def coordinate_accelerated() -> Cases:
    """Accelerated coordinate descent has E gap <= 2 (sum sqrt(L_i))^2 R^2/(n + 1)^2."""
    for roots, n in itertools.product([(1, 1), (1, 3)], (1, 2, 3)):
        cls = pc.BlockSmoothConvex([root**2 for root in roots])
        for case in worst(
            methods.coordinate_accelerated, cls, f"2*{sum(roots)}**2*R**2/(n + 1)**2", [n]
        ):
            yield replace(case, setting={**case.setting, "L": str(list(cls.L))})
