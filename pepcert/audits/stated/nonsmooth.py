"""Subgradient methods and their restarts."""

from __future__ import annotations

import math
from fractions import Fraction

import pepcert as pc
import pepcert.methods as methods
from pepcert import problems
from pepcert.audits.stated.vocabulary import (
    HORIZONS,
    SHORT,
    Cases,
    book,
    order_only,
    seen,
    solved,
    stating,
    worst,
)

claim = stating("Subgradient methods")

# The book counts the points x_0, ..., x_{N-1}, so its N is n + 1; a square makes the step rational.
_SQUARES = (3, 8, 15)


@claim(book("(2.35)"))
def subgradient_best() -> Cases:
    """With the step R/(L sqrt(n + 1)), or eps/L^2 for that eps, the best of x_0, ..., x_n has gap
    <= L R/sqrt(n + 1).
    """
    return worst(
        methods.subgradient,
        pc.LipschitzConvex(),
        "L*R/sqrt(n + 1)",
        (1, 2, *_SQUARES),
        metric="min-gap",
    )


@claim(book("(2.35)"))
def subgradient_mean() -> Cases:
    """And so has their mean."""
    return worst(
        methods.subgradient,
        pc.LipschitzConvex(),
        "L*R/sqrt(n + 1)",
        (1, 2, *_SQUARES),
        params={"output": "mean"},
    )


@claim(book("Exercise 2.6"))
def subgradient_normalized() -> Cases:
    """The steps R/(|g| sqrt n), and eps/|g|^2 with eps = L R/sqrt n, have best gap
    <= L R/sqrt n.
    """
    for n in HORIZONS:
        for f in (problems.hard_nonsmooth(n - 1), problems.hard_nonsmooth(3)):
            for rule, params in (("R", {}), ("eps", {"eps": 1 / math.sqrt(n)})):
                values = pc.run(methods.subgradient_normalized, f, n, params=params).values[:n]
                assert f.optimum is not None
                name = "hard for this n" if len(f.x0) == n and n != 4 else "hard for n = 3"
                yield seen(
                    values.min() - f.optimum.value, 1 / math.sqrt(n), n, problem=name, rule=rule
                )


@claim(book("Exercise 2.1"))
def subgradient_smooth() -> Cases:
    """On smooth f, the step 1/(2L) gives, at the mean of x_0, ..., x_n, gap <= 2 L R^2/(n + 1)."""
    return worst(
        methods.averaged, pc.SmoothConvex(), "2*L*R**2/(n + 1)", params={"h": 0.5, "start": True}
    )


@claim(book("Exercise 2.6"))
def mirror_descent() -> Cases:
    """Mirror descent has, at the mean of x_0, ..., x_n, gap <= L sqrt(2 V(x*, x_0)/(n + 1))."""
    for n in _SQUARES[:2]:
        step = {"h": Fraction(1, math.isqrt(n + 1))}
        yield from worst(
            methods.mirror_descent,
            pc.LipschitzConvex(),
            "L*sqrt(2*initial/(n + 1))",
            [n],
            initial="divergence",
            initial_bound="1/2",
            params=step,
        )


@claim(book("Remark 1.5"))
def greedy_nonsmooth() -> Cases:
    """If each subgradient is chosen orthogonal to the earlier ones, the greedy span method has
    gap <= L R/sqrt(n + 1).
    """
    params = {"subgradient": "orthogonal"}
    return worst(
        methods.greedy, pc.LipschitzConvex(), "L*R/sqrt(n + 1)", _SQUARES[:2], params=params
    )


@claim(book("Exercise 2.3"))
def restart_epoch() -> Cases:
    """For mu-strongly convex f with |g| <= L, an epoch of n + 1 = 64 L^2/(mu R)^2 points halves the
    distance to x*.
    """
    mu, n, step = Fraction(1), 63, Fraction(1, 8)
    problem = pc.Problem()
    f = problem.function(pc.StronglyConvex(mu))
    solution, x = f.minimizer(), [problem.point()]
    for _ in range(n + 1):
        problem.require(f.grad(x[-1]) ** 2 <= 1)
        x.append(x[-1] - step * f.grad(x[-1]))
    problem.require((x[0] - solution) ** 2 <= 1)
    problem.maximize((pc.expectation(x[:-1]) - solution) ** 2)
    yield solved(problem, "1/4", n, L=1, mu=mu, R=1)


@claim("Lacoste-Julien, Schmidt and Bach")
def subgradient_strongly_convex() -> Cases:
    """For mu-strongly convex f with |g| <= M, the weighted mean has gap <= 2 M^2/(mu (n + 2))."""
    classes = [pc.StronglyConvex(1), pc.StronglyConvex("1/10")]
    return worst(
        methods.subgradient_strongly_convex, classes, "2*M**2/(mu*(n + 2))", SHORT, params={"M": 1}
    )


@claim(book("Remark 4.1"))
def smoothing() -> Cases:
    """Smoothing and then acceleration has gap = O(L R/n)."""
    check = pc.check_claim(methods.smoothing, pc.LipschitzConvex(), (5, 10, 20), "L*R/n")
    return order_only({"the gap": check.cases})


@claim(book("on sliding"))
def sliding() -> Cases:
    """Sliding has gap = O(L R^2/n^2) with n gradients of the smooth term, given enough subgradients
    of the other. Here that one is 1/10-Lipschitz, and step k takes k of them.
    """
    cls = pc.SmoothConvex() + pc.LipschitzConvex("1/10")
    return order_only(
        {"the gap": pc.check_claim(methods.sliding, cls, (2, 4, 6), "L*R**2/n**2").cases}
    )
