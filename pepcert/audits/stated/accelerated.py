"""Momentum and acceleration on smooth convex functions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import pepcert as pc
import pepcert.methods as methods
from pepcert import problems
from pepcert.audits.stated.vocabulary import (
    HORIZONS,
    NOTES,
    SHORT,
    SLIDES,
    STRONGLY_CONVEX,
    Cases,
    book,
    seen,
    solved,
    stating,
    worst,
)
from pepcert.claims.check_claim import described
from pepcert.claims.verdicts import Case, Verdict
from pepcert.exact.numbers import constant
from pepcert.methods._sequences import thetas
from pepcert.model.quantities import measure
from pepcert.model.tracing import trace

claim = stating("Momentum and acceleration")

_Q = "((sqrt(kappa) - 1)/(sqrt(kappa) + 1))"
_NESTEROV = "(mu + L)/2*R**2*exp(-n/sqrt(kappa))"
# The square roots of kappa, so that the tuned steps are rational.
_ROOTS = (3, 10)


@claim(SLIDES)
def heavy_ball_quadratic() -> Cases:
    """Heavy ball tuned for quadratics has |x_n - x*| <= q^n R on them."""
    for root in _ROOTS:
        params = {
            "alpha": Fraction(2 * root, root + 1) ** 2,
            "beta": Fraction(root - 1, root + 1) ** 2,
        }
        cls = pc.Quadratic(Fraction(1, root**2))
        yield from worst(
            methods.heavy_ball, cls, f"{_Q}**(2*n)*R**2", metric="distance2", params=params
        )


@claim(SLIDES)
def heavy_ball_average() -> Cases:
    """At the mean of heavy ball's x_0, ..., x_n, gap <= L R^2 (beta + (1 - beta)^2/alpha) / (2 (n +
    1) min(1 - beta, 2 (1 - beta) - alpha)).
    """
    formula = "L*R**2*(beta + (1 - beta)**2/alpha)/(2*(n + 1)*min(1 - beta, 2*(1 - beta) - alpha))"
    params = [{"alpha": a, "beta": b} for a, b in ((0.5, 0.5), (0.9, 0.5), (0.05, 0.9))]
    return worst(methods.heavy_ball_averaged, pc.SmoothConvex(), formula, params=params)


@claim(SLIDES)
def heavy_ball_linear() -> Cases:
    """Heavy ball converges linearly for 0 < alpha < 2 and 0 <= beta < (alpha/(2 kappa) +
    sqrt(alpha^2/(4 kappa^2) + 4 (1 - alpha/2)))/2.
    """
    for cls, alpha in itertools.product(STRONGLY_CONVEX, (0.5, 1, 1.5)):
        half = alpha * float(cls.mu) / 2
        beta = round((half + math.sqrt(half**2 + 4 - 2 * alpha)) / 2 - 0.01, 2)
        found = pc.rate(methods.heavy_ball, cls, params={"alpha": alpha, "beta": beta})
        setting = described({"mu": cls.mu, "alpha": alpha, "beta": beta})
        verdict: Verdict = "proved" if found.status == "certified" else "undecided"
        yield Case(0, setting, verdict, 1, upper=found.rate, reason=found.reason, rate=found)


@claim(SLIDES)
def heavy_ball_cycles() -> Cases:
    """Heavy ball tuned for quadratics can cycle, at L = 25 and mu = 1: some cycle of length n stays
    away from x*.
    """
    problem, n, step, beta = pc.Problem(), 3, Fraction(1, 9), Fraction(4, 9)
    f = problem.function(pc.SmoothStronglyConvex(1, 25))
    solution, x = f.minimizer(), [problem.point() for _ in range(n)]
    for k in range(n):
        f._impose(x[k], (x[k] + beta * (x[k] - x[k - 1]) - x[(k + 1) % n]) / step)
    problem.require((x[0] - solution) ** 2 <= 1)
    problem.maximize((x[0] - solution) ** 2)
    yield solved(problem, ">= 1/2", n, L=25, mu=1, alpha=25 * step, beta=beta)


@claim(SLIDES)
def nag_convex() -> Cases:
    """Nesterov's method from t_0 = 0 has gap <= 2 L R^2/n^2."""
    return worst(methods.nesterov, pc.SmoothConvex(), "2*L*R**2/n**2", params={"t0": 0})


@claim(SLIDES)
def nag_strongly_convex() -> Cases:
    """With the momentum q, gap <= ((mu + L)/2) R^2 exp(-n/sqrt(kappa))."""
    return _with_momentum(1, HORIZONS)


@claim(SLIDES)
def nag_minus_sign() -> Cases:
    """With the momentum -q, as printed, the same bound."""
    return _with_momentum(-1, (1, 2, 3, 5, 10, 30, 60, 100))


def _with_momentum(sign: int, horizons: tuple[int, ...]) -> Cases:
    for root in _ROOTS:
        cls, beta = (
            pc.SmoothStronglyConvex(Fraction(1, root**2)),
            sign * Fraction(root - 1, root + 1),
        )
        yield from worst(
            methods.nesterov_strongly_convex, cls, _NESTEROV, horizons, params={"beta": beta}
        )


@claim(SLIDES)
def chebyshev() -> Cases:
    """Chebyshev's method has |x_n - x*| <= R/T_n((L + mu)/(L - mu)) on quadratics."""
    classes = [pc.Quadratic("1/10"), pc.Quadratic("1/100")]
    formula = "(R/cosh(n*acosh((L + mu)/(L - mu))))**2"
    return worst(methods.chebyshev, classes, formula, metric="distance2")


@claim(NOTES)
def fgm_estimate_sequence() -> Cases:
    """A_n f(x_n) <= min psi_n, the least value of the estimate function; checked with R^2/2 added
    to each side.
    """
    for n in HORIZONS:
        t = trace(methods.dual_gradient, pc.SmoothConvex(), n, {"accelerated": True})
        f, (path,) = t.function, t.paths
        totals: list[Any] = [0, *(constant(note["A"]) for note in path.notes)]
        slope, least = 0 * t.start, t.model._space.constant(0)
        for (before, after), note in zip(itertools.pairwise(totals), path.notes, strict=True):
            y = f._known_at(note["point"])
            slope, least = (
                slope + (after - before) * y.g,
                least + (after - before) * (y.f + y.g @ (t.start - y.x)),
            )
        excess = totals[-1] * f._known_at(path.output).f - least + slope**2 / 2
        t.model.require(measure(t, "distance2", t.start) <= 1)
        t.model.maximize(excess + measure(t, "distance2", t.start) / 2)
        yield solved(t.model, "1/2", n, L=1)


@claim(NOTES)
def fgm_gap() -> Cases:
    """The fast gradient method has gap <= R^2/(2 A_n) <= 2 L R^2/n^2."""

    def smaller(n: int) -> float:
        A = 0.0
        for _ in range(n):
            A += (1 + math.sqrt(1 + 4 * A)) / 2
        return min(1 / (2 * A), 2 / n**2)

    return worst(methods.fgm, pc.SmoothConvex(), smaller, all_n=["R**2/(2*A)", "2*L*R**2/n**2"])


@claim(f"{book('(1.39)')}; the constant is Nesterov's")
def nesterov_simple_momentum() -> Cases:
    """With the momentum k/(k + 3), gap <= 2 L R^2/(n + 1)^2."""
    return worst(
        methods.nesterov, pc.SmoothConvex(), "2*L*R**2/(n + 1)**2", params={"momentum": "simple"}
    )


@claim(f"{book('(1.40)')}; the constant is Nesterov's")
def nesterov_constant_momentum() -> Cases:
    """With the momentum q, gap <= ((L + mu)/2) R^2 (1 - 1/sqrt(kappa))^n."""
    cls, formula = pc.SmoothStronglyConvex("1/100"), "(L + mu)/2*R**2*(1 - 1/sqrt(kappa))**n"
    return worst(methods.nesterov_strongly_convex, cls, formula, params={"beta": Fraction(9, 11)})


def _optimal(n: int) -> float:
    return float(1 / (2 * thetas(n)[-1] ** 2))


@claim(book("(1.42)"))
def ogm_gap() -> Cases:
    """OGM has gap <= L R^2/(2 theta_n^2) <= L R^2/n^2."""
    return worst(
        methods.ogm,
        pc.SmoothConvex(),
        lambda n: min(_optimal(n), 1 / n**2),
        all_n=["L*R**2/n**2", "L*R**2/(2*theta**2)"],
    )


@claim(book("(1.41)"))
def ogm_theta_as_printed() -> Cases:
    """The same, if theta's recursion has 8 at every step, as printed. The steps use t_k, whose
    recursion has 4, and last t_n = theta_n.
    """

    def theta(n: int) -> float:
        return (1 + math.sqrt(1 + 8 * theta(n - 1) ** 2)) / 2 if n else 1

    def printed(f: Any, x0: Any, n: int) -> Iterator[Any]:
        t, x, total = [*thetas(n)[:-1], theta(n)], x0, 0 * x0
        for k in range(n):
            share, total = 1 / t[k + 1], total + t[k] * f.grad(x)
            x = x + share * (x0 - x) - ((1 - share) * f.grad(x) + 2 * share * total) / f.L
            yield x

    return worst(printed, pc.SmoothConvex(), lambda n: 1 / (2 * theta(n) ** 2), SHORT)


@claim(book("(1.43)"))
def ogm_huber() -> Cases:
    """On a Huber function of radius R/theta_n^2, OGM attains its bound."""
    for n in HORIZONS:
        gap = pc.run(methods.ogm, problems.huber(radius=2 * _optimal(n)), n).values[-1]
        yield seen(gap, _optimal(n), n, at_least=True)


@claim(book("Remark 1.5"))
def ogm_searching() -> Cases:
    """OGM with a line search, and the greedy span method, keep the bound gap <= L R^2/n^2."""
    for method in (methods.ogm_line_search, methods.greedy):
        for case in worst(method, pc.SmoothConvex(), "L*R**2/n**2", SHORT[:-1]):
            yield replace(case, setting={**case.setting, "method": method.__name__})


@claim(book("Remark 1.5"))
def greedy_exact() -> Cases:
    """The greedy span method has the very worst case of OGM."""
    return worst(methods.greedy, pc.SmoothConvex(), _optimal, SHORT[:-1])


@claim(book("(1.35) to (1.37)"))
def linear_coupling_constant() -> Cases:
    """Linear coupling with a constant step has, at the mean, gap <= sqrt(2 L R^2 D0)/n."""
    for h, n in itertools.product((1, 5), SHORT):
        t = trace(methods.linear_coupling, pc.SmoothConvex(), n, {"rule": "constant", "h": h})
        t.model.require(measure(t, "distance2", t.start) <= 1)
        t.model.require(measure(t, "gap", t.start) <= (gap := Fraction(1, 2 * h * h)))
        t.model.maximize(measure(t, "gap", t.paths[0].output))
        yield solved(t.model, "sqrt(2*L*D0)/n", n, L=1, D0=gap, h=h)


@claim(book("Remark 1.6"))
def linear_coupling_varying() -> Cases:
    """Linear coupling with varying or explicit steps has gap <= 2 L R^2/(n + 1)^2."""
    rules = [{"rule": "varying"}, {"rule": "explicit"}]
    return worst(methods.linear_coupling, pc.SmoothConvex(), "2*L*R**2/(n + 1)**2", params=rules)


@claim(book("Remark 5.3"))
def fgm_gradient() -> Cases:
    """The fast gradient method has |g_n| <= 2 L R/(n + 1)."""
    return worst(methods.fgm, pc.SmoothConvex(), "(2*L*R/(n + 1))**2", metric="gradient2")


@claim(book("Remark 5.3"))
def fgm_then_gd() -> Cases:
    """Half the steps fast and then half plain have least |g_k| <= 8 L R/n^(3/2)."""
    return worst(
        methods.chained,
        pc.SmoothConvex(),
        "64*L**2*R**2/n**3",
        (2, 4, 10, 30, 100),
        metric="min-gradient2",
        params={"second": "gd"},
    )


@claim(f"{book('Remark 5.3')}; the constant is Kim and Fessler's")
def ogm_g_gradient() -> Cases:
    """OGM-G has |g_n|^2 <= 2 L D0/theta_n^2."""
    return worst(
        methods.ogm_g,
        pc.SmoothConvex(),
        lambda n: 4 * _optimal(n),
        SHORT,
        metric="gradient2",
        initial="gap",
    )
