"""PEPit's primitive steps, with its arguments and its returned tuples."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pepcert.compat.pepit.expressions import Expression, Point
from pepcert.compat.pepit.function import Function, Triplet, triplet
from pepcert.errors import unknown_name

__all__ = [
    "bregman_gradient_step",
    "bregman_proximal_step",
    "epsilon_subgradient_step",
    "exact_linesearch_step",
    "inexact_gradient_step",
    "inexact_proximal_step",
    "linear_optimization_step",
    "proximal_step",
    "shifted_optimization_step",
]


def proximal_step(x0: Point, f: Function, gamma: Any) -> Triplet:
    pep, inner = f._with(x0)
    x = x0._in(pep)
    return triplet(pep, inner._backward_afresh(x, gamma) if gamma else inner._ask(x, afresh=True))


def shifted_optimization_step(dir: Point, f: Function) -> Triplet:
    pep, inner = f._with(dir)
    return triplet(pep, inner._impose(pep.problem.point(), dir._in(pep)))


def linear_optimization_step(dir: Point, ind: Function) -> Triplet:
    return shifted_optimization_step(-dir, ind)


def bregman_gradient_step(gx0: Point, sx0: Point, mirror_map: Function, gamma: Any) -> Triplet:
    return shifted_optimization_step(sx0 - gamma * gx0, mirror_map)


def bregman_proximal_step(
    sx0: Point, mirror_map: Function, min_function: Function, gamma: Any
) -> tuple[Point, Point, Expression, Point, Expression]:
    pep, h = mirror_map._with(sx0)
    x = Point._of(pep, pep.problem.point())
    gx, fx = min_function.oracle(x)
    return *triplet(pep, h._impose(x._in(pep), (sx0 - gamma * gx)._in(pep))), gx, fx


def exact_linesearch_step(
    x0: Point, f: Function, directions: Iterable[Point], name: str = "new_x"
) -> Triplet:
    pep, inner = f._as_function(x0)
    x = inner.line_search(x0._in(pep), *(direction._in(pep) for direction in directions))
    return triplet(pep, inner._known_at(x), name)


def inexact_gradient_step(
    x0: Point, f: Function, gamma: Any, epsilon: Any, notion: str = "absolute"
) -> Triplet:
    if notion not in ("absolute", "relative"):
        raise unknown_name("notion", notion, ("absolute", "relative"))
    pep, inner = f._as_function(x0)
    direction = Point._of(pep, inner.noisy_grad(x0._in(pep), **{notion: epsilon}))
    return x0 - gamma * direction, direction, f(x0)


def epsilon_subgradient_step(
    x0: Point, f: Function, gamma: Any
) -> tuple[Point, Point, Expression, Expression]:
    pep, inner = f._as_function(x0)
    g, least = inner.epsilon_subgradient(x0._in(pep))
    direction, epsilon = Point._of(pep, g), Expression()
    pep.add_constraint(Expression._of(pep, least) <= epsilon)
    return x0 - gamma * direction, direction, f(x0), epsilon


def inexact_proximal_step(
    x0: Point, f: Function, gamma: Any, opt: str = "PD_gapII"
) -> tuple[Any, ...]:
    """Returns (x, gx, fx, w, v, fw, epsilon), where v is a subgradient at w."""
    if opt not in (known := ("PD_gapI", "PD_gapII", "PD_gapIII")):
        raise unknown_name("option", opt, known)
    pep, inner = f._with(x0)
    space, start = pep.problem._space, x0._in(pep)
    dual = space.vector(is_point=False)
    error = space.zero() if opt == "PD_gapIII" else space.vector(is_point=False)
    point = start - gamma * dual + error
    at_w = inner._impose(point if opt == "PD_gapII" else pep.problem.point(), dual)
    at_x = at_w if opt == "PD_gapII" else inner._ask(point, afresh=True)
    gap, epsilon = error**2 / 2 + gamma * (at_x.f - at_w.f - dual @ (at_x.x - at_w.x)), Expression()
    pep.add_constraint(Expression._of(pep, gap) <= epsilon)
    return *triplet(pep, at_x), *triplet(pep, at_w), epsilon
