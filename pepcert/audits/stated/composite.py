"""Methods on a set or a sum."""

from __future__ import annotations

from fractions import Fraction

import pepcert as pc
import pepcert.methods as methods
from pepcert.audits.stated.vocabulary import SHORT, Cases, book, solved, stating, worst
from pepcert.model.quantities import measure
from pepcert.model.tracing import trace

claim = stating("Sets, sums and models")

_CONSTRAINED = pc.SmoothConvex() + pc.Indicator()
_COMPOSITE = pc.SmoothConvex() + pc.Convex()


@claim(book("(2.22)"))
def projected_gradient() -> Cases:
    """Projected gradient with the step h/L has, at the mean, gap <= L R^2/(2 h n) + delta."""
    formula, mean = "L*R**2/(2*h*n) + delta", {"output": "mean"}
    yield from worst(
        methods.projected_gradient,
        _CONSTRAINED,
        formula,
        SHORT[:-1],
        params=[mean | {"h": 1}, mean | {"h": 0.5}],
    )
    inexact = mean | {"delta": 0.1, "L": 1}
    yield from worst(
        methods.projected_gradient,
        pc.Convex() + pc.Indicator(),
        formula,
        (1, 2, 3, 5),
        params=inexact,
    )


@claim(book("(2.5)"))
def holder_model() -> Cases:
    """If subgradients differ by at most L_0, then f has a (delta, L) model with L = L_0^2/(2
    delta).
    """
    for delta in (Fraction(1, 10), Fraction(1)):
        problem = pc.Problem()
        f, x, y = problem.function(pc.Convex()), problem.point(), problem.point()
        problem.require((f.grad(y) - f.grad(x)) ** 2 <= 1)
        L = methods.holder_constant(1, 0, float(delta))
        problem.maximize(f(y) - f(x) - f.grad(x) @ (y - x) - L / 2 * (y - x) ** 2)
        yield solved(problem, "delta", 1, L_0=1, delta=delta)


@claim(book("(2.25)"))
def accuracy_certificate() -> Cases:
    """For all x in the set, the mean of <g_k, x_k - x> over k < n is at most (f(x_0) - f(x_n) +
    (L/2) |x - x_0|^2)/n.
    """
    for n in SHORT[:-1]:
        problem = pc.Problem()
        f, Q = problem.function(pc.SmoothConvex()), problem.function(pc.Indicator())
        x = [Q.member(problem.point())]
        other = Q.member(problem.point())
        for _ in range(n):
            x.append(Q.project(x[-1] - f.grad(x[-1])))
        problem.require((other - x[0]) ** 2 <= 1)
        problem.maximize(sum((f.grad(y) @ (y - other) for y in x[:-1]), f(x[-1]) - f(x[0])) / n)
        yield solved(problem, "L/(2*n)", n, L=1)


@claim(book("(3.15)"))
def proximal_gradient_mean() -> Cases:
    """Proximal gradient has, at the mean, gap <= L R^2/(2 n)."""
    return worst(
        methods.averaged, _COMPOSITE, "L*R**2/(2*n)", SHORT, params={"method": "proximal-gradient"}
    )


@claim(book("(3.21)"))
def proximal_point_mean() -> Cases:
    """The proximal point method with the step 1/L has, at the mean, gap <= L R^2/(2 n)."""
    return worst(
        methods.averaged, pc.Convex(), "R**2/(2*n)", SHORT, params={"method": "proximal-point"}
    )


@claim("Taylor, Hendrickx and Glineur")
def proximal_point_last() -> Cases:
    """And at its last point, gap <= L R^2/(4 n)."""
    return worst(methods.proximal_point, pc.Convex(), "R**2/(4*n)")


@claim(f"{book('Exercise 3.7')}; the constants are from the literature")
def similar_triangles() -> Cases:
    """Similar triangles with a (delta, L) model has gap <= 2 L R^2/(n + 1)^2 + n delta."""
    formula = "2*L*R**2/(n + 1)**2 + n*delta"
    yield from worst(methods.similar_triangles, pc.SmoothConvex(), formula)
    yield from worst(methods.similar_triangles, _COMPOSITE, formula, SHORT)
    yield from worst(
        methods.similar_triangles,
        pc.Convex(),
        formula,
        (1, 2, 3, 5),
        params={"delta": 0.01, "L": 1},
    )


@claim(book("Exercise 3.7"))
def similar_triangles_distance() -> Cases:
    """Similar triangles keeps |z_n - x*| <= R."""
    for n in SHORT:
        t = trace(methods.similar_triangles, pc.SmoothConvex(), n)
        t.model.require(measure(t, "distance2", t.start) <= 1)
        t.model.maximize(measure(t, "distance2", t.paths[0].notes[-1]["z"]))
        yield solved(t.model, "1", n, L=1)


@claim(book("Remark 1.2"))
def frank_wolfe() -> Cases:
    """Frank-Wolfe on a set of diameter D has gap <= 2 L D^2/n."""
    return worst(
        methods.frank_wolfe, pc.SmoothConvex() + pc.Indicator(D=1), "2*L*D**2/n", SHORT[:-1]
    )


@claim(book("Remark 4.1"))
def regularization() -> Cases:
    """With mu = eps/R^2, an eps/2-solution of f + (mu/2) |x - x_0|^2 is an eps-solution of f."""
    for eps in (Fraction(1, 100), Fraction(1)):
        problem = pc.Problem()
        f = problem.function(pc.Convex())
        solution, x0, y = f.minimizer(), problem.point(), problem.point()
        best = f.prox(x0, 1 / eps)
        problem.require((x0 - solution) ** 2 <= 1)
        problem.require(f(y) - f(best) + eps / 2 * ((y - x0) ** 2 - (best - x0) ** 2) <= eps / 2)
        problem.maximize(f(y) - f(solution))
        yield solved(problem, "eps", 1, eps=eps)


@claim(book("(2.22) and (2.29)"))
def mirror_descent_smooth() -> Cases:
    """Mirror descent on a smooth function, with the step 1/L, has at the mean gap <= L V(x*,
    x_0)/n.
    """
    params = {"method": "bregman-gradient"}
    return worst(
        methods.averaged,
        pc.SmoothConvex(),
        "L*initial/n",
        (1, 2, 3, 5),
        initial="divergence",
        params=params,
    )


@claim(book("Exercise 3.10"))
def bregman_gradient() -> Cases:
    """Under relative smoothness the Bregman gradient method has best gap <= L V(x*, x_0)/n."""
    return worst(
        methods.bregman_gradient,
        pc.RelativelySmooth(),
        "L*initial/n",
        (1, 2, 3, 5),
        initial="divergence",
    )


@claim(f"{book('Exercise 3.11')}; the constant is Lu, Freund and Nesterov's")
def bregman_gradient_linear() -> Cases:
    """And with relative strong convexity, gap <= mu V(x*, x_0)/((1 - mu/L)^-n - 1)."""
    formula = "mu*initial/((1 - mu/L)**-n - 1)"
    return worst(
        methods.bregman_gradient,
        pc.RelativelySmooth("1/10"),
        formula,
        (1, 2, 3, 5),
        initial="divergence",
    )
