"""Dual methods, accuracy certificates and mirror-prox."""

from __future__ import annotations

import itertools
from typing import Any

import pepcert as pc
import pepcert.methods as methods
from pepcert.audits.stated.vocabulary import HORIZONS, SHORT, Cases, book, solved, stating, worst
from pepcert.exact.numbers import constant
from pepcert.model.oracle import Replay
from pepcert.model.quantities import measure
from pepcert.model.tracing import trace

claim = stating("Duality and saddle points")


@claim(book("(4.2) to (4.6)"))
def gd_primal_dual() -> Cases:
    """Gradient descent's mean is within L |x - x_0|^2/(2 n) of its averaged linear
    model at any x.
    """
    for n in SHORT:
        problem = pc.Problem()
        f, x, other = problem.function(pc.SmoothConvex()), [problem.point()], problem.point()
        for _ in range(n):
            x.append(x[-1] - f.grad(x[-1]))
        problem.require((other - x[0]) ** 2 <= 1)
        model = pc.expectation(f(y) + f.grad(y) @ (other - y) for y in x[:-1])
        problem.maximize(f(pc.expectation(x[1:])) - model)
        yield solved(problem, "L/(2*n)", n, L=1)


@claim(book("(4.13)"))
def dual_gradient() -> Cases:
    """The dual gradient method has f(X) + phi(Y) + 2 R |A Y - b| <= 2 L R^2/n, even with the mean
    of phi(y_k) for phi(Y).
    """
    for n in SHORT:
        t = trace(methods.dual_gradient, pc.SmoothConvex(), n)
        (path,), u = t.paths, t.model.direction()
        samples = [t.function._known_at(note["point"]) for note in path.notes]
        primal = pc.expectation(s.g @ (s.x - t.start) - s.f for s in samples)
        t.model.require(measure(t, "distance2", t.start) <= 1)
        t.model.require(u**2 <= 4)  # So the largest <u, residual> is 2 R |A Y - b|.
        t.model.maximize(
            t.function._known_at(path.output).f + primal + u @ path.notes[-1]["residual"]
        )
        yield solved(t.model, "2*L/n", n, L=1)


@claim(book("Exercise 5.9"))
def dual_accelerated() -> Cases:
    """Accelerated, it has |A Y - b| <= 8 L R/n^2."""
    for n in HORIZONS:
        t = trace(methods.dual_gradient, pc.SmoothConvex(), n, {"accelerated": True})
        t.model.require(measure(t, "distance2", t.start) <= 1)
        t.model.maximize(t.paths[0].notes[-1]["residual"] ** 2)
        yield solved(t.model, "(8*L/n**2)**2", n, L=1)


def _regret(method: Any, cls: Any, n: int, params: Any = None, choices: Any = None) -> Any:
    """The weighted mean of <A(y_k), y_k - x>, for any x within 1 of x_0."""
    t = trace(method, cls, n, params, choices and Replay(choices))
    other, notes = t.model.point(), t.paths[0].notes
    products = [t.function._known_at(note["y"]).g @ (note["y"] - other) for note in notes]
    t.model.require((other - t.start) ** 2 <= 1)
    t.model.maximize(pc.expectation(products, [1 / constant(note.get("L", 1)) for note in notes]))
    return t.model


@claim(book("(5.3)"))
def mirror_prox() -> Cases:
    """Euclidean mirror-prox has a mean of <g(y_k), y_k - x> of at most L |x - x_0|^2/(2 n)."""
    for n in SHORT[:-1]:
        yield solved(_regret(methods.mirror_prox, pc.Lipschitz(), n), "L/(2*n)", n, L=1)


@claim(book("Remark 5.1"))
def universal_mirror_prox() -> Cases:
    """Universal mirror-prox has a weighted mean of at most |x - x_0|^2/(2 S) + eps/2, with S the
    sum of the 1/L_k.
    """
    for choices, n in itertools.product(([1.0, 1.0, 1.0], [1.0, 0.5, 2.0]), (1, 2, 3)):
        model = _regret(methods.universal_mirror_prox, pc.Monotone(), n, {"eps": 0.1}, choices)
        total = sum(1 / constant(L) for L in choices[:n])
        yield solved(model, lambda eps, S=total: 1 / (2 * S) + eps / 2, n, eps=0.1, choices=choices)


@claim(book("Exercise 5.4"))
def mirror_prox_restart() -> Cases:
    """On a mu-strongly monotone operator, mirror-prox has mu |mean - x*|^2 <= L R^2/(2 n)."""
    classes = [pc.LipschitzStronglyMonotone(mu) for mu in ("1/2", "1/10")]
    return worst(methods.mirror_prox, classes, "L*R**2/(2*mu*n)", SHORT, metric="distance2")


@claim(book("(5.3)"))
def extragradient_saddle_gap() -> Cases:
    """At the mean, the duality gap against any point within 2 R of x_0 is at most 2 L R^2/n. Here
    that point is within R of x*.
    """
    options: dict[str, Any] = {"metric": "duality-gap", "params": {"h": 1, "output": "mean"}}
    return worst(methods.extragradient, pc.ConvexConcave(), "2*L*R**2/n", SHORT[:-1], **options)


@claim(book("Exercise 4.3"))
def augmented_lagrangian() -> Cases:
    """The multipliers' step is a gradient step on a model of the dual with L = 1/penalty, so the
    dual gap is at most R^2/(2 penalty n).
    """
    penalties = [{"penalty": 1}, {"penalty": 10}]
    return worst(
        methods.augmented_lagrangian, pc.Convex(), "R**2/(2*penalty*n)", SHORT, params=penalties
    )
